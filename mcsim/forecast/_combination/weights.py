"""Combinations of forecasts."""

from collections.abc import Mapping

from mcsim._core.arrays import Array, Data, Series, empty_block, frozen, is_pandas
from mcsim._core.errors import InputError
from mcsim._core.several import Several, is_several, model_blocks
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._regression.fitting import fit_mean
from mcsim.forecast._scoring.loss import block_loss, only_rows
from mcsim.forecast._windows.schedule import blank_forecast, explain_gaps, make_schedule

_TWO_OR_MORE = (
    "{}s must be two or more series: a list, a dict, a DataFrame, or an array with the "
    "models on its second axis"
)


def equal_weights(*forecasts: Series) -> Series:
    """The mean of two or more forecasts, NaN where any is missing.

    Give them one by one, or as a list, a dict, a DataFrame or an array (time, model) or
    (time, model, reps). Stock and Watson (2004) find this simple combination hard to beat.

    Examples
    --------
    >>> equal_weights([1.0, 2.0], [3.0, 6.0])
    array([2., 4.])
    """
    given = forecasts[0] if len(forecasts) == 1 else forecasts
    if isinstance(given, list | tuple) and len(given) > 1:
        data = Data(given[0], "forecast 1")
    elif isinstance(given, Mapping) or getattr(given, "ndim", 0) > 1:
        data = Several.alone(given, "forecasts").data
    else:
        raise InputError(_TWO_OR_MORE.format("forecast"))
    blocks = checked_forecasts(data, given)
    rows = data.rows(blocks)
    one, other, *rest = blocks.values()
    total = one + other
    for block in rest:
        total += block
    total /= len(blocks)
    return data.path(only_rows(total, rows))


def inverse_mse(y: Series, forecasts: Series, *, window: Window, horizon: int = 1) -> Series:
    """Combine forecasts with weights proportional to 1 / MSE over a window of past errors.

    The weights are those of Bates and Granger (1969), without the errors' covariances.

    Parameters
    ----------
    y : (time,) or (time, reps)
    forecasts : two or more series like `y`
        A list, a dict, a DataFrame, or an array with the models on its second axis.
    window : Rolling, Expanding, Fixed, Discounted or Weighted
        It starts at the first row that all forecasts have, and ends at row t - horizon.
    horizon : int

    Examples
    --------
    >>> import mcsim as mc
    >>> inverse_mse([0.0, 0.0], [[1.0, 10.0], [2.0, 0.0]], window=mc.Rolling(1))
    array([nan,  8.])
    """
    data = Data(y, "y")
    blocks = checked_forecasts(data, forecasts)
    rows = data.rows(blocks)
    schedule = make_schedule(data, rows, window, horizon, takes_weights=True)
    span = slice(schedule.first, schedule.stop)
    out = blank_forecast(data.values.shape, schedule)
    total_weight = empty_block(out[span].shape)
    for position, block in enumerate(blocks.values(), 1):
        recent = fit_mean(frozen(block_loss(data, block, "squared")), schedule, window)
        first, last = position == 1, position == len(blocks)
        _add_weighted(block[span], recent[span], out[span], total_weight, first, last)
    explain_gaps(data, out, slice(schedule.first, rows.stop), "a forecast has an MSE of zero")
    return data.path(out)


def checked_forecasts(data: Data, forecasts: Series, noun: str = "forecast") -> dict[str, Array]:
    """Take two or more forecasts of `data` as blocks, named for error messages."""
    blocks = {}
    if is_pandas(forecasts) and forecasts.ndim == 2:
        forecasts = [column for _, column in forecasts.items()]
    if isinstance(forecasts, list | tuple):
        named = {f"{noun} {position}": values for position, values in enumerate(forecasts, 1)}
        blocks = {name: data.series(values, name) for name, values in named.items()}
    elif is_several(data, forecasts):
        blocks = model_blocks(data, forecasts, f"{noun}s")
    if len(blocks) < 2:
        raise InputError(_TWO_OR_MORE.format(noun))
    return blocks


@kernel
def _add_weighted(
    forecast: Array, mse: Array, total: Array, total_weight: Array, first: bool, last: bool
) -> None:
    """Add to the sums, which the first forecast starts and the last turns into their ratio."""
    for t in range(forecast.shape[0]):
        for r in range(forecast.shape[1]):
            weight = 1.0 / mse[t, r]
            weighted = weight * forecast[t, r]
            if not first:
                weighted, weight = weighted + total[t, r], weight + total_weight[t, r]
            total[t, r], total_weight[t, r] = weighted / weight if last else weighted, weight
