"""Mean and least-squares forecasts."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, as_pandas, frozen, is_pandas
from mcsim._core.checks import check_flag, check_number
from mcsim._core.errors import InputError
from mcsim._core.missing import FAILED
from mcsim._core.several import column_names
from mcsim._core.windows import Window, check_window
from mcsim.forecast._regression.fitting import SINGULAR, Fit, fit_mean, fit_regression, window_sizes
from mcsim.forecast._windows.axes import SeriesAxis, Windows, for_each_window, has_series_axis
from mcsim.forecast._windows.schedule import Schedule, blank_forecast, explain_gaps, make_schedule


def mean(y: Series, *, window: Windows, horizon: int = 1) -> SameKind:
    """Forecast y[t] by the mean of a window that ends at row t - horizon.

    Parameters
    ----------
    y : (time,), (time, reps) or (time, series, reps)
    window : as in `ols`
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
    if not isinstance(window, Window):
        return for_each_window(partial(mean, y, horizon=horizon), window)
    if has_series_axis(y):
        axis = SeriesAxis(y, shared_rows=True)
        return axis.unfold(mean(axis.y, window=window, horizon=horizon))
    data = Data(y, "y")
    schedule = make_schedule(data, data.rows(), window, horizon, takes_weights=True)
    return data.path(fit_mean(data.values, schedule, window))


def ols(
    y: Series,
    x: Series,
    *,
    window: Windows,
    intercept: bool = True,
    horizon: int = 1,
    pooled: bool = False,
) -> SameKind:
    """Forecast y[t] by a + b'x[t], with a and b fitted on a window that ends at row t - horizon.

    Parameters
    ----------
    y : (time,), (time, reps) or (time, series, reps)
        Several series, like the columns of a DataFrame, each get their own regression.
    x : one regressor, k of them on a second axis, or a dict of them
        Row t must hold what was known at t - horizon; `lag` shifts a series. A DGP's `x` needs
        no lag only if the DGP has the same `horizon`. Several series share the regressors of
        (time, k, reps). To give each its own, use a dict, whose entries may be shaped like `y`,
        or (time, k, series, reps).
    window : Rolling, Expanding, Fixed, Discounted or Weighted
        It starts at the first row that has `y` and all of `x`. A list of windows gives a forecast
        for each, on a second axis, and a dict of windows a dict of forecasts.
    intercept : bool
    horizon : int
    pooled : bool
        Fit one a and b to all series of a panel. The window counts dates. An `x` that is shaped
        like `y` is then one regressor, of which each series has its own.

    Returns
    -------
    Like `y`; NaN before the first forecast and where the window is singular.

    Examples
    --------
    >>> import mcsim as mc
    >>> mc.forecast.ols([1.0, 3.0, 5.0, 0.0], [0, 1, 2, 3], window=mc.Expanding(2))
    array([nan, nan,  5.,  7.])
    """
    if not isinstance(window, Window):
        one = partial(ols, y, x, intercept=intercept, horizon=horizon, pooled=pooled)
        return for_each_window(one, window)
    check_flag("pooled", pooled)
    if has_series_axis(y):
        axis = SeriesAxis(y, shared_rows=True)
        own = pooled and getattr(x, "shape", None) == axis.shape
        x, units = axis.fold(x, "x") if own else axis.fold_regressors(x), axis.shape[1]
        return axis.unfold(_regress(axis.y, x, window, intercept, horizon, units if pooled else 1))
    if not pooled:
        return _regress(y, x, window, intercept, horizon)
    y, x = as_pandas(y), as_pandas(x)
    if not (is_pandas(y) and y.ndim == 2):
        raise InputError("pooled=True needs a panel: y as (time, series, reps) or a DataFrame")
    own = is_pandas(x) and x.ndim == 2 and (x.shape == y.shape or set(x) == set(y))
    return _regress(y, {"x": x} if own else x, window, intercept, horizon, y.shape[1])


def ols_coefficients(
    y: Series, x: Series, *, window: Window, intercept: bool = True, horizon: int = 1
) -> SameKind:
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
    data, regressors, schedule, wanted = _prepare(y, x, window, horizon)
    target = data.values[:, None]
    fit = fit_regression(target, regressors, schedule, window, intercept, with_coefficients=True)
    out, names = _coefficients(fit, x, schedule, intercept)
    explain_gaps(data, out[:, 0], wanted, SINGULAR)
    return data.path(out[:, 0], labels=names)


@dataclass(frozen=True, eq=False)
class WindowFits:
    """What `ols_fits` found. Model j uses the first j regressors, for j from 0 to k.

    Row t comes from the window that ends at t - horizon. On real data the arrays are DataFrames,
    and `coefficients[j]` is model j's.

    Attributes
    ----------
    forecasts : (time, model, reps)
    coefficients : (time, model, coefficient, reps)
        The intercept comes first; a regressor that a model lacks has 0.
    variance : (time, model, reps)
        RSS / (n - p), for n observations and p coefficients.
    aic, bic : (time, model, reps)
        n log(2 pi RSS / n) + n + c p, with c = 2 or log n, as in statsmodels.
    nobs : (time,)
        The n. With weights w it is (sum w)^2 / sum w^2, and RSS / n is a weighted mean.
    """

    forecasts: SameKind
    coefficients: SameKind
    variance: SameKind
    aic: SameKind
    bic: SameKind
    nobs: SameKind


def ols_fits(
    y: Series, x: Series, *, window: Window, intercept: bool = True, horizon: int = 1
) -> WindowFits:
    """Fit y to each leading subset of the regressors, in each window, from one factorisation.

    The arguments are those of `ols`, for one series and one window. All models are fitted to the
    same observations. One that is singular in a window is NaN there.

    Examples
    --------
    >>> import mcsim as mc
    >>> y = mc.dgp.AR(0.5).sample(100, reps=8)
    >>> fits = ols_fits(y, mc.forecast.lag(y, [1, 2, 3]), window=mc.Rolling(60))
    >>> fits.bic.shape, mc.forecast.select(y, fits.forecasts, scores=fits.bic).shape
    ((100, 4, 8), (100, 8))
    """
    data, regressors, schedule, wanted = _prepare(y, x, window, horizon)
    options: Any = {"with_coefficients": True, "subsets": True}
    fit = fit_regression(data.values[:, None], regressors, schedule, window, intercept, **options)
    coefficients, names = _coefficients(fit, x, schedule, intercept)
    explain_gaps(data, fit.forecast, wanted, SINGULAR)
    span, sizes = slice(schedule.first, schedule.stop), np.arange(fit.squares.shape[1])
    weight, n = (part[:, None, None] for part in window_sizes(schedule, window))
    p = (sizes + intercept)[:, None]
    singular = np.isnan(coefficients[span, :, 0])
    mean_square = np.where(singular, FAILED, np.maximum(fit.squares[span], 0.0) / weight)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = n * (np.log(2 * np.pi * mean_square) + 1)
    if (n <= p).any():
        raise InputError(
            f"the weights of {window!r} are worth {n.min():.3g} observations, too few for "
            f"{p.max()} coefficients"
        )
    variance, nobs = mean_square * (n / (n - p)), np.full(data.nobs, np.nan)
    nobs[span] = n.ravel()
    by_model: Any = coefficients[..., 0] if data.single else coefficients
    if data.index is not None and data.single:
        import pandas

        columns = pandas.MultiIndex.from_product([sizes, names])
        by_model = pandas.DataFrame(by_model.reshape(data.nobs, -1), data.index, columns)
        nobs = pandas.Series(nobs, data.index)
    aic, bic = (data.path(deviance + cost * p, span) for cost in (2, np.log(n)))
    return WindowFits(data.path(fit.forecast), by_model, data.path(variance, span), aic, bic, nobs)


def pretest(
    y: Series,
    x: Series,
    *,
    window: Window,
    level: float = 0.05,
    intercept: bool = True,
    horizon: int = 1,
) -> SameKind:
    """Forecast as `ols` where the slopes are significant, and with zero slopes elsewhere.

    In each window the homoskedastic Wald statistic of the k slopes, with the residual variance
    divided by its degrees of freedom, is compared with chi-square(k) at `level`. For one
    regressor that is the two-sided normal test. The other arguments are those of `ols`, for one
    window without weights.
    """
    level = check_number("level", level, above=0, below=1)
    check_window(window)
    return _regress(y, x, window, intercept, horizon, level=level)


def _prepare(
    y: Series, x: Series, window: Window, horizon: int
) -> tuple[Data, Array, Schedule, slice]:
    """The inputs as blocks, their schedule, and the rows that should all get a forecast."""
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    rows = data.rows({"x": regressors})
    schedule = make_schedule(data, rows, window, horizon, takes_weights=True)
    return data, regressors, schedule, slice(schedule.first, rows.stop)


def _regress(
    y: Series,
    x: Series,
    window: Window,
    intercept: bool,
    horizon: int,
    units: int = 1,
    level: float | None = None,
) -> SameKind:
    """With `units`, the columns of y are (units, reps), and the units are pooled."""
    data, regressors, schedule, wanted = _prepare(y, x, window, horizon)
    target, critical_value = data.values[:, None], 0.0
    if level is not None:
        from scipy.special import chdtri

        critical_value = float(chdtri(regressors.shape[1], level))
    if units > 1:
        target = target.reshape(data.nobs * units, 1, -1)
        by_unit = regressors.reshape(data.nobs, -1, units, target.shape[2]).swapaxes(1, 2)
        regressors = frozen(by_unit.reshape(len(target), -1, target.shape[2]))
    fit = fit_regression(
        target, regressors, schedule, window, intercept, critical_value=critical_value, units=units
    )
    out = fit.forecast.reshape(data.values.shape)
    explain_gaps(data, out, wanted, SINGULAR)
    return data.path(out)


def _coefficients(
    fit: Fit, x: Series, schedule: Schedule, intercept: bool
) -> tuple[Array, list[Any]]:
    """Each fit's coefficients with the intercept first, all NaN where any is, and their names."""
    nobs, fits, count, reps = fit.coefficients.shape
    k, span = count - 1, slice(schedule.first, schedule.stop)
    order = [k, *range(k)] if intercept else list(range(k))
    out, found = blank_forecast((nobs, fits, len(order), reps), schedule), fit.coefficients[span]
    for place, j in enumerate(order):
        out[span, :, place] = found[:, :, j]
    if np.isnan(found.min()):
        np.copyto(out[span], np.nan, where=np.isnan(found).any(axis=2, keepdims=True))
    names = [*(column_names(x) or range(k)), "intercept"]
    return out, [names[j] for j in order]
