"""Combining forecasts, and choosing among them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcsim._core.arrays import (
    Array,
    Data,
    SameKind,
    Series,
    as_pandas,
    empty_block,
    frozen,
    is_pandas,
)
from mcsim._core.errors import InputError
from mcsim._core.missing import present_span
from mcsim._core.several import Several, column_names, is_several, model_blocks
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._regression.fitting import SINGULAR, fit_mean, fit_regression
from mcsim.forecast._scoring.loss import Loss, block_difference, block_loss, only_rows
from mcsim.forecast._windows.schedule import blank_forecast, explain_gaps, make_schedule

_TWO_OR_MORE = (
    "{}s must be two or more series: a list, a dict, a DataFrame, or an array with the "
    "models on its second axis"
)


def equal_weights(*forecasts: Series) -> SameKind:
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


def inverse_mse(y: Series, forecasts: Series, *, window: Window, horizon: int = 1) -> SameKind:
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


def checked_forecasts(data: Data, forecasts: Any, noun: str = "forecast") -> dict[str, Array]:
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


def rotate(
    y: Series,
    forecasts: Series,
    instruments: Series | None = None,
    *,
    window: Window,
    horizon: int = 1,
    loss: Loss = "squared",
    asymmetry: float | None = None,
    quantile: float | None = None,
) -> SameKind:
    """At each row use the forecast that is expected to be best (Zhu and Timmermann, 2021).

    For each rival of the first forecast, loss(first) - loss(rival) is regressed on a constant and
    the instruments, over a window that ends at row t - horizon. The rival with the largest
    predicted gain at row t is used, or the first forecast if no gain is positive.

    Parameters
    ----------
    y : (time,) or (time, reps)
    forecasts : two or more series like `y`
        A list, a dict, a DataFrame, or an array with the models on its second axis.
    instruments : like the `x` of `ols`, optional
        Row t must hold what was known at t - horizon. Without them, the gain is the window's mean.
    window : Rolling, Expanding, Fixed, Discounted or Weighted
        It starts at the first row that all inputs have.
    horizon : int
    loss, asymmetry, quantile
        As in `loss`.

    Examples
    --------
    >>> import mcsim as mc
    >>> rotate([1.0, 5.0, 5.0], [[1.0, 1.0, 1.0], [4.0, 4.0, 4.0]], window=mc.Rolling(1))
    array([nan,  1.,  4.])
    """
    data = Data(y, "y")
    blocks = checked_forecasts(data, forecasts)
    first, *rivals = blocks.values()
    if instruments is not None:
        blocks["instruments"] = data.regressors(instruments, "instruments")
    rows = data.rows(blocks)
    schedule = make_schedule(data, rows, window, horizon, takes_weights=True)
    span = slice(schedule.first, schedule.stop)
    chosen, best_gain = first, frozen(np.zeros((1, data.reps)))
    for position, rival in enumerate(rivals, 1):
        difference = frozen(block_difference(data, first, rival, loss, asymmetry, quantile))
        if instruments is None:
            out = fit_mean(difference, schedule, window)
        else:
            fit = fit_regression(difference[:, None], blocks["instruments"], schedule, window)
            out = fit.forecast[:, 0]
        to_beat = best_gain
        if position < len(rivals):
            best_gain = frozen(np.maximum(best_gain, out[span]))
        has_gaps = _choose(chosen[span], to_beat, rival[span], out[span])
        chosen = frozen(out)
    if has_gaps:
        explain_gaps(data, out, slice(schedule.first, rows.stop), SINGULAR)
    return data.path(out)


def select(
    y: Series,
    forecasts: Series,
    *,
    scores: Series | None = None,
    window: Window | None = None,
    horizon: int = 1,
    loss: Loss = "squared",
    asymmetry: float | None = None,
    quantile: float | None = None,
) -> SameKind:
    """At each row use the forecast with the lowest score, or with the lowest past mean loss.

    A tie goes to the earlier forecast. Where any score is unknown, so is the choice.

    Parameters
    ----------
    y : (time,) or (time, reps)
    forecasts : two or more series like `y`
        A list, a dict, a DataFrame, or an array with the models on its second axis.
    scores : like `forecasts`, optional
        Row t must hold what was known when the forecasts of y[t] were made, such as the criteria
        of `ols_fits`. Named scores are matched to named forecasts.
    window : Rolling, Expanding, Fixed, Discounted or Weighted, optional
        In place of `scores`: score by the mean loss over a window that ends at row t - horizon.
    horizon, loss, asymmetry, quantile
        As in `rotate`; they go with `window`.

    Examples
    --------
    >>> select([0.0, 0.0], [[1.0, 2.0], [3.0, 4.0]], scores=[[5.0, 9.0], [7.0, 8.0]])
    array([1., 4.])
    """
    if (scores is None) == (window is None):
        raise InputError("select needs either scores, or a window over which to score past losses")
    options: Any = {"horizon": horizon, "loss": loss, "asymmetry": asymmetry, "quantile": quantile}
    if window is not None:
        return rotate(y, forecasts, window=window, **options)
    if list(options.values()) != [1, "squared", None, None]:
        raise InputError(
            "horizon and the loss's options go with a window; scores are used as given"
        )
    data = Data(y, "y")
    blocks = checked_forecasts(data, forecasts)
    names, scored = column_names(forecasts), column_names(scores)
    if names and scored and names != scored:
        if set(names) != set(scored):
            raise InputError(f"scores has the names {scored}, but forecasts has {names}")
        named: Any = as_pandas(scores)
        scores = {name: named[name] for name in names}
    ranks = list(checked_forecasts(data, scores, "score").values())
    if len(ranks) != len(blocks):
        raise InputError(f"there are {len(ranks)} series of scores for {len(blocks)} forecasts")
    chosen, *rivals = blocks.values()
    lowest = ranks[0]
    for rival, rank in zip(rivals, ranks[1:], strict=True):
        chosen, lowest = np.where(rank < lowest, rival, chosen), np.minimum(lowest, rank)
    out = np.where(np.isnan(lowest), lowest, chosen)
    explain_gaps(data, out, slice(*present_span(out)), "a score or the chosen forecast is missing")
    return data.path(out)


@kernel
def _choose(chosen: Array, to_beat: Array, rival: Array, gains: Array) -> bool:
    """Overwrite the rival's `gains` with the better forecast, and tell whether any is NaN.

    One row of `to_beat` may stand for all.
    """
    gaps = 0
    for t in range(rival.shape[0]):
        s = min(t, len(to_beat) - 1)
        for r in range(rival.shape[1]):
            candidate, new, old, current = rival[t, r], gains[t, r], to_beat[s, r], chosen[t, r]
            # An unknown gain makes the choice unknown, whatever later rivals offer.
            choice = np.nan if new != new else (candidate if new > old else current)
            gains[t, r] = choice
            gaps += choice != choice
    return gaps > 0
