"""Direct and iterated forecasts of autoregressions, of one series or of several."""

from collections.abc import Mapping
from functools import partial
from typing import Any, get_args

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, as_pandas, frozen
from mcsim._core.checks import check_flag, check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._regression.fitting import (
    SINGULAR,
    Criterion,
    check_window_size,
    fit_regression,
)
from mcsim.forecast._windows.axes import Windows, for_each_window
from mcsim.forecast._windows.schedule import Schedule, explain_gaps, make_schedule
from mcsim.forecast._windows.series import lagged_block


def autoregression(
    y: Series,
    *,
    lags: int | Criterion,
    window: Windows,
    intercept: bool = True,
    horizon: int = 1,
    iterated: bool = False,
    max_lags: int | None = None,
) -> SameKind:
    """Forecast y[t] from its own values up to row t - horizon.

    The direct forecast regresses y[s] on y[s - horizon], ..., y[s - horizon - lags + 1]. The
    iterated one fits the one-step model and applies it `horizon` times. Marcellino, Stock and
    Watson (2006) compare the two.

    Parameters
    ----------
    y : (time,) or (time, reps)
    lags : int, "aic" or "bic"
        A criterion chooses in each window among 0 to `max_lags` lags (from 1, without an
        intercept), all fitted to the same observations of the regression that will be used.
    window : as in `ols`
        Its size counts the observations regressed; their lags reach further back.
    intercept : bool
    horizon : int
    iterated : bool
    max_lags : int, optional
        By default 12 (size / 100)^(1/4), rounded down, but at most half as many coefficients in
        an equation as the window has observations.

    Returns
    -------
    Like `y`; NaN before the first forecast and where the window is singular at the most lags.

    Examples
    --------
    >>> import mcsim as mc
    >>> mc.forecast.autoregression([8.0, 4.0, 2.0, 1.0], lags=1, window=mc.Rolling(2))
    array([nan, nan, nan,  1.])
    """
    if not isinstance(window, Window):
        options: Any = {"intercept": intercept, "horizon": horizon, "iterated": iterated}
        one = partial(autoregression, y, lags=lags, max_lags=max_lags, **options)
        return for_each_window(one, window)
    data = Data(y, "y")
    z, rows = data.values[:, None], data.rows()
    out = _forecast(data, z, rows, lags, max_lags, window, intercept, horizon, iterated)
    return data.path(out[:, 0])


def vector_autoregression(
    z: Series,
    *,
    lags: int | Criterion,
    window: Windows,
    intercept: bool = True,
    horizon: int = 1,
    iterated: bool = False,
    max_lags: int | None = None,
) -> SameKind:
    """Forecast each series of z[t] from the values of all of them up to row t - horizon.

    Parameters
    ----------
    z : (time, series, reps), a DataFrame, a dict of series, or one sample's (time, series)
    lags, window, intercept, horizon, iterated, max_lags
        As in `autoregression`. With m series and n observations, a criterion chooses one number
        of lags p for all equations, to minimise log det(E'E / n) + c p m^2 / n. E holds the
        residuals, and c is 2 for "aic" and log n for "bic".

    Returns
    -------
    Like `z`; NaN before the first forecast and where the window is singular at the most lags.

    Examples
    --------
    >>> import mcsim as mc
    >>> z = mc.dgp.VAR([[0.5, 0.2], [0.0, 0.7]]).sample(100, reps=8)
    >>> vector_autoregression(z, lags="aic", max_lags=4, window=mc.Rolling(60)).shape
    (100, 2, 8)
    """
    if not isinstance(window, Window):
        options: Any = {"intercept": intercept, "horizon": horizon, "iterated": iterated}
        one = partial(vector_autoregression, z, lags=lags, max_lags=max_lags, **options)
        return for_each_window(one, window)
    check_flag("iterated", iterated)
    several = Several.alone(z := as_pandas(z), "z")
    data = several.data
    data.taken_regressors.clear()  # The lags are taken here, so nothing can look ahead.
    rows = data.rows({"z": several.values})
    out = _forecast(
        data, several.values, rows, lags, max_lags, window, intercept, horizon, iterated
    )
    if isinstance(z, Mapping):
        return {name: data.path(out[:, j]) for j, name in enumerate(z)}
    if np.ndim(z) == 1:
        return data.path(out[:, 0])
    return data.path(out, labels=getattr(z, "columns", None))


def _forecast(
    data: Data,
    z: Array,
    rows: slice,
    lags: int | Criterion,
    max_lags: int | None,
    window: Window,
    intercept: bool,
    horizon: int,
    iterated: bool,
) -> Array:
    """The forecasts of z (time, m, reps), from its usable `rows`."""
    check_flag("intercept", intercept)
    horizon, m = check_integer("horizon", horizon), z.shape[1]
    most, criterion = _read_lags(lags, max_lags, window.size, m)
    step, available = 1 if iterated else horizon, rows.stop - rows.start
    if step + most - 1 >= available:
        raise InputError(
            f"{most} lags are too many for the {available} observations of {data.name}"
        )
    usable = slice(rows.start + step + most - 1, rows.stop)
    schedule = make_schedule(data, usable, window, horizon, takes_weights=True)
    check_window_size(window, most * m + intercept, m if criterion else 0)
    past, recursive = frozen(lagged_block(z, range(step, step + most))), step < horizon
    fit = fit_regression(
        z, past, schedule, window, intercept, with_coefficients=recursive, criterion=criterion
    )
    if recursive:
        _iterate(z, fit.coefficients, schedule, fit.forecast)
    explain_gaps(data, fit.forecast, slice(schedule.first, rows.stop), SINGULAR)
    return fit.forecast


def _read_lags(
    lags: int | Criterion, max_lags: int | None, size: int, m: int
) -> tuple[int, Criterion | None]:
    """The most lags that a fit can have, and the criterion that chooses among them."""
    if not isinstance(lags, str):
        if max_lags is not None:
            raise InputError(f"max_lags goes with lags='aic' or 'bic', not with lags={lags!r}")
        return check_integer("lags", lags), None
    check_option("lags, unless it is a whole number,", lags, get_args(Criterion))
    if max_lags is None:
        max_lags = max(1, min(int(12 * (size / 100) ** 0.25), (size // 2 - 1) // m))
    return check_integer("max_lags", max_lags), lags


@kernel
def _iterate(z: Array, coefficients: Array, schedule: Schedule, out: Array) -> None:
    (_, m, reps), k, horizon = z.shape, coefficients.shape[2] - 1, schedule.horizon
    # The newest values come first, so that any k in a row are the regressors of the m before them.
    path = np.empty((horizon * m + k, reps))
    for t in range(schedule.first, schedule.stop):
        for j in range(k):
            for r in range(reps):
                path[horizon * m + j, r] = z[t - horizon - j // m, j % m, r]
        for known in range(horizon * m, 0, -m):
            for i in range(m):
                new, own = path[known - m + i], coefficients[t, i]
                for r in range(reps):
                    new[r] = own[k, r]
                for j in range(k):
                    for r in range(reps):
                        new[r] += own[j, r] * path[known + j, r]
        for i in range(m):
            for r in range(reps):
                out[t, i, r] = path[i, r]
