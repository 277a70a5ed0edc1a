"""Variance forecasts from GARCH fits on moving windows."""

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series
from mcsim._core.checks import check_integer
from mcsim._core.running import needed_replications
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._volatility.estimate import check_model, estimate, report_failures
from mcsim.forecast._volatility.likelihood import MU, OMEGA, next_variance, persistence
from mcsim.forecast._windows.schedule import Schedule, fit_span, make_schedule


def garch(
    y: Series,
    *,
    window: Window,
    refit: int = 1,
    horizon: int = 1,
    mean: bool = True,
    asymmetric: bool = False,
) -> SameKind:
    """Forecast the variance of y[t] by a GARCH(1,1) or GJR fit on data up to row t - horizon.

    Each fit is that of `fit_garch` on its window alone, start values included. Beyond one step,
    h_(t+1) = omega + (alpha + gamma / 2 + beta) h_t. The forecast is for the one period t, not
    for the sum of the periods up to it.

    Parameters
    ----------
    y : (time,) or (time, reps)
    window : Rolling, Expanding or Fixed
    refit : int
        Fit for the first forecast and for every `refit`-th after it. In between, and under a
        Fixed window, the parameters stay while the variance follows the new data.
    horizon : int
    mean, asymmetric : bool
        As in `fit_garch`.

    Returns
    -------
    Like `y`, and NaN before the first forecast. Fits that fail are counted in a warning: one
    that does not converge keeps its best point, and a constant window gives NaN.

    Examples
    --------
    >>> import mcsim as mc
    >>> y = mc.dgp.GARCH(0.05, 0.10, 0.85).sample(600)
    >>> int(np.isfinite(garch(y, window=mc.Rolling(500), refit=20)).sum())
    100
    """
    data = Data(y, "y")
    schedule = make_schedule(data, data.rows(), window, horizon)
    refit = check_integer("refit", refit)
    check_model(schedule.size, mean, asymmetric)
    needed = needed_replications(data.reps)
    out, counts = np.full((needed, data.nobs), np.nan), np.zeros((needed, 3), np.intp)
    for r in range(needed):
        series = data.values[:, r].copy()
        _forecasts(series, schedule, refit, bool(mean), bool(asymmetric), out[r], counts[r])
    copies = np.arange(data.reps) % needed
    report_failures(counts[copies].T)
    return data.path(np.ascontiguousarray(out[copies].T))


@kernel
def _forecasts(
    y: Array,
    schedule: Schedule,
    refit: int,
    mean: bool,
    asymmetric: bool,
    out: Array,
    counts: Array,
) -> None:
    theta, fitted = np.empty(5), np.empty(len(y))
    h, known = np.nan, 0  # The variance of row `known`, given the rows before it.
    for t in range(schedule.first, schedule.stop):
        if t == schedule.first or (schedule.adds_new_rows and (t - schedule.first) % refit == 0):
            start, known = fit_span(schedule, t)
            status, h, _ = estimate(y[start:known], mean, asymmetric, theta, fitted[start:known])
            counts[status] += 1
        while known <= t - schedule.horizon:
            h = next_variance(theta, y[known] - theta[MU], h)
            known += 1
        out[t] = h
        for _ in range(schedule.horizon - 1):
            out[t] = theta[OMEGA] + persistence(theta) * out[t]
