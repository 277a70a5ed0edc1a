"""Variance forecasts from averages of the past: EWMA and HAR."""

from collections.abc import Sequence

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.running import report_trouble
from mcsim._core.windows import Expanding, Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._regression.least_squares import ols
from mcsim.forecast._windows.schedule import Schedule, blank_forecast, make_schedule


def ewma(y: Series, *, decay: float = 0.94, horizon: int = 1) -> SameKind:
    """Forecast the variance of y[t] by an exponentially weighted mean of past squares.

    h_t = decay h_(t-1) + (1 - decay) y_(t-1)^2, as in RiskMetrics (1996), with the mean of y
    taken as 0. The first forecast is the first square, so nothing comes from the future; its
    weight after n more observations is decay^n, so leave the early forecasts out of a comparison.

    Parameters
    ----------
    y : (time,) or (time, reps)
    decay : float
    horizon : int
        The forecast uses data up to row t - horizon, and is the same for every later period.

    Returns
    -------
    Like `y`, and NaN before the first forecast.

    Examples
    --------
    >>> ewma([2.0, 0.0, 1.0, 5.0], decay=0.5)
    array([nan, 4. , 2. , 1.5])
    """
    decay = check_number("decay", decay, above=0, below=1)
    data = Data(y, "y")
    schedule = make_schedule(data, data.rows(), Expanding(1), horizon)
    out = blank_forecast(data.values.shape, schedule)
    _smooth(data.values, schedule, decay, out)
    return data.path(out)


def har(
    realized: Series, *, window: Window, horizon: int = 1, periods: Sequence[int] = (1, 5, 22)
) -> SameKind:
    """Forecast realized[t] by the heterogeneous autoregression of Corsi (2009).

    It is `ols` on a constant and the means of the last 1, 5 and 22 values up to row t - horizon.
    Least squares can forecast a variance of 0 or less; such forecasts are counted in a warning,
    and left as they are. To model logarithms or volatilities, pass those.

    Parameters
    ----------
    realized : (time,) or (time, reps)
    window : Rolling, Expanding, Fixed, Discounted or Weighted
        It starts at the first observation that has the longest mean before it.
    horizon : int
    periods : sequence of int
        The lengths of the means.

    Returns
    -------
    Like `realized`, and NaN before the first forecast.

    Examples
    --------
    >>> import mcsim as mc
    >>> sample = mc.dgp.Volatility(mc.dgp.GARCH(0.05, 0.10, 0.85), intraday=78).sample(600)
    >>> int(np.isfinite(har(sample.realized, window=mc.Rolling(500))).sum())
    78
    """
    horizon = check_integer("horizon", horizon)
    lengths = [check_integer("each of periods", p) for p in np.ravel(periods).tolist()]
    if not lengths or len(set(lengths)) < len(lengths):
        raise InputError(f"periods must be different lengths, such as (1, 5, 22), not {periods!r}")
    data = Data(realized, "realized")
    skipped = max(lengths) + horizon - 1
    rows = data.rows(minimum=skipped + 1)
    usable = slice(rows.start + skipped, rows.stop)
    make_schedule(data, usable, window, horizon, takes_weights=True)  # For its errors.
    means = np.full((data.nobs, len(lengths), data.reps), np.nan)
    total = np.zeros((data.nobs - skipped, data.reps))
    for length in range(1, max(lengths) + 1):
        total += data.values[max(lengths) - length : data.nobs - horizon - length + 1]
        if length in lengths:
            means[skipped:, lengths.index(length)] = total / length
    forecast = ols(realized, means, window=window, horizon=horizon)
    is_variance = ~(data.values < 0).any(axis=0)
    low = np.count_nonzero(np.asarray(forecast).reshape(data.values.shape) <= 0, axis=0)
    report_trouble("HAR forecasts of a variance are not positive", low * is_variance)
    return forecast


@kernel
def _smooth(y: Array, schedule: Schedule, decay: float, out: Array) -> None:
    for r in range(y.shape[1]):
        out[schedule.first, r] = y[schedule.start, r] ** 2
    for t in range(schedule.first + 1, schedule.stop):
        before, known, row = out[t - 1], y[t - schedule.horizon], out[t]
        for r in range(y.shape[1]):
            row[r] = decay * before[r] + (1 - decay) * known[r] ** 2
