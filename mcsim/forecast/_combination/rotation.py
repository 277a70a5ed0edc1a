"""Conditional rotation between forecasts."""

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._combination.weights import checked_forecasts
from mcsim.forecast._regression.least_squares import SINGULAR, fit_mean, fit_regression
from mcsim.forecast._scoring.loss import Loss, block_difference
from mcsim.forecast._windows.schedule import explain_gaps, make_schedule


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
) -> Series:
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
    window : Rolling, Expanding or Fixed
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
    schedule = make_schedule(data, rows, window, horizon)
    span = slice(schedule.first, schedule.stop)
    chosen, best_gain = first, frozen(np.zeros((1, data.reps)))
    for position, rival in enumerate(rivals, 1):
        difference = frozen(block_difference(data, first, rival, loss, asymmetry, quantile))
        if instruments is None:
            out = fit_mean(difference, schedule)
        else:
            out = fit_regression(data, difference, blocks["instruments"], schedule, True).forecast
        to_beat = best_gain
        if position < len(rivals):
            best_gain = frozen(np.maximum(best_gain, out[span]))
        has_gaps = _choose(chosen[span], to_beat, rival[span], out[span])
        chosen = frozen(out)
    if has_gaps:
        explain_gaps(data, out, slice(schedule.first, rows.stop), SINGULAR)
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
