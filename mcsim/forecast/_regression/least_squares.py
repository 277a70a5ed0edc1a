"""Mean and least-squares forecasts."""

from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen, is_pandas
from mcsim._core.checks import check_flag, check_number
from mcsim._core.errors import InputError
from mcsim._core.windows import Window
from mcsim._numerics.compile.lanes import LANES
from mcsim.forecast._regression.kernels import window_line, window_mean, window_slope
from mcsim.forecast._regression.large import large_regression
from mcsim.forecast._regression.several import MOST_UNROLLED, window_regression
from mcsim.forecast._windows.schedule import Schedule, blank_forecast, explain_gaps, make_schedule

SINGULAR = "their windows are singular (a regressor is constant or collinear there)"
# Fitting LANES replications at once may take this many spare numbers, or twice the input's.
_SPARE_NUMBERS = 2**20
# With more regressors than this, lanes that are mostly empty do not pay.
_MOST_IN_EMPTY_LANES = 24


class Fit(NamedTuple):
    """Forecasts (time, reps) and, if asked for, their coefficients (time, k + 1, reps)."""

    forecast: Array
    coefficients: Array


def mean(y: Series, *, window: Window, horizon: int = 1) -> Series:
    """Forecast y[t] by the mean of a window that ends at row t - horizon.

    Parameters
    ----------
    y : (time,) or (time, reps)
    window : Rolling, Expanding or Fixed
    horizon : int

    Returns
    -------
    Like `y`, and NaN before the first forecast.

    Examples
    --------
    >>> import mcsim as mc
    >>> mc.forecast.mean([1.0, 3.0, 5.0, 7.0], window=mc.Rolling(2))
    array([nan, nan,  2.,  4.])
    """
    data = Data(y, "y")
    schedule = make_schedule(data, data.rows(), window, horizon)
    return data.path(fit_mean(data.values, schedule))


def ols(
    y: Series, x: Series, *, window: Window, intercept: bool = True, horizon: int = 1
) -> Series:
    """Forecast y[t] by a + b'x[t], with a and b fitted on a window that ends at row t - horizon.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x : like `y`, or with a second axis of k regressors
        Row t must hold what was known at t - horizon; `lag` shifts a series. A DGP's `x` needs
        no lag only if the DGP has the same `horizon`.
    window : Rolling, Expanding or Fixed
        It starts at the first row that has `y` and all of `x`.
    intercept : bool
    horizon : int

    Returns
    -------
    Like `y`; NaN before the first forecast and where the window is singular.

    Examples
    --------
    >>> import mcsim as mc
    >>> mc.forecast.ols([1.0, 3.0, 5.0, 0.0], [0, 1, 2, 3], window=mc.Expanding(2))
    array([nan, nan,  5.,  7.])
    """
    return _regress(y, x, window, intercept, horizon, level=None)


def ols_coefficients(
    y: Series, x: Series, *, window: Window, intercept: bool = True, horizon: int = 1
) -> Series:
    """The coefficients behind each forecast of `ols`, which takes the same arguments.

    Returns
    -------
    (time, k) or (time, k, reps), with the intercept first if there is one. Row t comes from the
    window that ends at t - horizon; it is NaN before the first, and where the window is singular.

    Examples
    --------
    >>> import mcsim as mc
    >>> ols_coefficients([1.0, 3.0, 5.0, 0.0], [0, 1, 2, 3], window=mc.Rolling(3))[-1]
    array([1., 2.])
    """
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    rows = data.rows({"x": regressors})
    schedule = make_schedule(data, rows, window, horizon)
    fit = fit_regression(data, data.values, regressors, schedule, intercept, with_coefficients=True)
    k, span = regressors.shape[1], slice(schedule.first, schedule.stop)
    order = [k] * bool(intercept) + list(range(k))
    out = blank_forecast((data.nobs, len(order), data.reps), schedule)
    found = fit.coefficients[span]
    out[span] = np.where(np.isnan(found).any(axis=1, keepdims=True), np.nan, found[:, order])
    explain_gaps(data, out, slice(schedule.first, rows.stop), SINGULAR)
    names = [*(x.columns if is_pandas(x) and x.ndim == 2 else range(k)), "intercept"]
    return data.path(out, labels=[names[j] for j in order])


def pretest(
    y: Series,
    x: Series,
    *,
    window: Window,
    level: float = 0.05,
    intercept: bool = True,
    horizon: int = 1,
) -> Series:
    """Forecast as `ols` where the slopes are significant, and with zero slopes elsewhere.

    In each window the homoskedastic Wald statistic of the k slopes, with the residual variance
    divided by its degrees of freedom, is compared with chi-square(k) at `level`. For one
    regressor that is the two-sided normal test. The other arguments are those of `ols`.
    """
    level = check_number("level", level, above=0, below=1)
    return _regress(y, x, window, intercept, horizon, level)


def _regress(
    y: Series, x: Series, window: Window, intercept: bool, horizon: int, level: float | None
) -> Series:
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    rows = data.rows({"x": regressors})
    schedule = make_schedule(data, rows, window, horizon)
    critical_value = 0.0
    if level is not None:
        from scipy.special import chdtri

        critical_value = float(chdtri(regressors.shape[1], level))
    out = fit_regression(
        data, data.values, regressors, schedule, intercept, critical_value
    ).forecast
    explain_gaps(data, out, slice(schedule.first, rows.stop), SINGULAR)
    return data.path(out)


def fit_mean(y: Array, schedule: Schedule) -> Array:
    """Window means of a checked block."""
    padded = _whole_lanes(y)
    out = blank_forecast(padded.shape, schedule)
    window_mean(padded, schedule, out)
    return out if padded is y else out[:, : y.shape[1]].copy()


def fit_regression(
    data: Data,
    y: Array,
    x: Array,
    schedule: Schedule,
    intercept: bool,
    critical_value: float = 0.0,
    with_coefficients: bool = False,
) -> Fit:
    """Least-squares forecasts of a checked block; see `window_regression` for the options."""
    check_flag("intercept", intercept)
    k, intercept = x.shape[1], bool(intercept)
    needed = k + intercept + (critical_value > 0)
    if schedule.size < needed:
        raise InputError(
            f"a window of {schedule.size} observations is too small for {k + intercept} "
            f"coefficients; it needs at least {needed}"
        )
    in_lanes = _suits_lanes(x, schedule)
    if in_lanes:
        y, x = _whole_lanes(y), _whole_lanes(x)
    out = blank_forecast(y.shape, schedule)
    coefficients = np.empty((data.nobs * with_coefficients, k + 1, y.shape[1]))
    if not in_lanes:
        large_regression(y, x, schedule, intercept, critical_value, out, coefficients)
    elif k == 1 and not critical_value and not with_coefficients:
        (window_line if intercept else window_slope)(y, x.reshape(y.shape), schedule, out)
    else:
        unrolled = (0,) * k if k <= MOST_UNROLLED else ()
        window_regression(y, x, schedule, intercept, critical_value, out, coefficients, unrolled)
    if y.shape[1] == data.reps:
        return Fit(out, coefficients)
    return Fit(out[:, : data.reps].copy(), coefficients[..., : data.reps].copy())


def _suits_lanes(x: Array, schedule: Schedule) -> bool:
    """Whether the kernels that fit LANES replications at once are worth their sums and padding."""
    nobs, k, reps = x.shape
    tails = min(schedule.size, schedule.stop - schedule.first) if schedule.drops_old_rows else 1
    spare = (tails + 3) * (k + 1) * (k + 4) // 2 * LANES + nobs * (k + 2) * (-reps % LANES)
    enough = k <= _MOST_IN_EMPTY_LANES or reps >= LANES
    return enough and spare <= max(_SPARE_NUMBERS, 2 * nobs * (k + 1) * reps)


def _whole_lanes(block: Array) -> Array:
    if not (spare := -block.shape[-1] % LANES):
        return block
    return frozen(np.concatenate([block, np.zeros((*block.shape[:-1], spare))], axis=-1))
