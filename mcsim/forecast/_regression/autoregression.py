"""Direct and iterated autoregressive forecasts."""

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._regression.least_squares import SINGULAR, fit_regression
from mcsim.forecast._windows.schedule import Schedule, explain_gaps, make_schedule


def autoregression(
    y: Series,
    *,
    lags: int,
    window: Window,
    intercept: bool = True,
    horizon: int = 1,
    iterated: bool = False,
) -> Series:
    """Forecast y[t] from its own values up to row t - horizon.

    The direct forecast regresses y[s] on y[s - horizon], ..., y[s - horizon - lags + 1]. The
    iterated one fits the one-step model and applies it `horizon` times. Marcellino, Stock and
    Watson (2006) compare the two.

    Parameters
    ----------
    y : (time,) or (time, reps)
    lags : int
    window : Rolling, Expanding or Fixed
        Its size counts the observations regressed; their lags reach further back.
    intercept : bool
    horizon : int
    iterated : bool

    Returns
    -------
    Like `y`; NaN before the first forecast and where the window is singular.

    Examples
    --------
    >>> import mcsim as mc
    >>> mc.forecast.autoregression([8.0, 4.0, 2.0, 1.0], lags=1, window=mc.Rolling(2))
    array([nan, nan, nan,  1.])
    """
    data = Data(y, "y")
    lags, horizon = check_integer("lags", lags), check_integer("horizon", horizon)
    rows = data.rows()
    step = 1 if iterated else horizon
    lost = step + lags - 1
    if lost >= rows.stop - rows.start:
        raise InputError(
            f"{lags} lags are too many for the {rows.stop - rows.start} observations of y"
        )
    schedule = make_schedule(data, slice(rows.start + lost, rows.stop), window, horizon)
    past = np.full((data.nobs, lags, data.reps), np.nan)
    for j in range(lags):
        past[step + j :, j] = data.values[: -step - j]
    recursive = step < horizon
    out, coefficients = fit_regression(
        data, data.values, frozen(past), schedule, intercept, with_coefficients=recursive
    )
    if recursive:
        _iterate(data.values, coefficients, schedule, out)
    explain_gaps(data, out, slice(schedule.first, rows.stop), SINGULAR)
    return data.path(out)


@kernel
def _iterate(y: Array, coefficients: Array, schedule: Schedule, out: Array) -> None:
    lags, reps, horizon = coefficients.shape[1] - 1, y.shape[1], schedule.horizon
    path = np.empty((lags + horizon, reps))
    for t in range(schedule.first, schedule.stop):
        for s in range(lags):
            for r in range(reps):
                path[s, r] = y[t - horizon - lags + 1 + s, r]
        for s in range(lags, lags + horizon):
            for r in range(reps):
                path[s, r] = coefficients[t, lags, r]
            for j in range(lags):
                for r in range(reps):
                    path[s, r] += coefficients[t, j, r] * path[s - 1 - j, r]
        for r in range(reps):
            out[t, r] = path[lags + horizon - 1, r]
