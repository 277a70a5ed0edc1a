"""Moments of the forecast errors of one-predictor regressions."""

from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._core.jit import kernel
from mcsim._core.windows import Expanding, Window
from mcsim.forecast._least_squares import mean, ols
from mcsim.stats._variance import long_run


class PoolMoments(NamedTuple):
    """The benchmark's squared errors (forecasts, reps), and three moments (predictors, reps)."""

    benchmark_loss: Array
    mse: Array
    variance: Array  # Of the squared errors.
    distance: Array  # The mean squared gap between the two forecasts.


def pool_moments(
    y: Array, x: Array, window: Window, horizon: int, lags: int | str | None
) -> PoolMoments:
    """Forecast with one predictor at a time, never holding all their forecasts."""
    first = window.size + horizon - 1
    moments = np.empty((3, x.shape[1], y.shape[1]))
    if isinstance(window, Expanding) and horizon == 1 and lags is None:
        errors = np.empty(y.shape)
        _expanding_moments(y, x, first, errors, moments)
        return PoolMoments(errors[first:] ** 2, *moments)
    errors = (y - mean(y, window=window, horizon=horizon))[first:]
    for j in range(x.shape[1]):
        own = (y - ols(y, x[:, j], window=window, horizon=horizon))[first:]
        moments[:2, j] = long_run(frozen(own**2), horizon, lags, "bartlett")[:2]
        moments[2, j] = ((own - errors) ** 2).mean(axis=0)
    return PoolMoments(errors**2, *moments)


@kernel
def _expanding_moments(y: Array, x: Array, first: int, errors: Array, moments: Array) -> None:
    """Welford's updates, in which the deviation of y from its mean is the benchmark's error."""
    nobs, predictors, reps = x.shape
    state = np.empty((6, reps))
    centre, sxx, sxy = state[0], state[1], state[2]
    squares, fourths, gaps = state[3], state[4], state[5]
    for r in range(reps):
        centre[r] = y[0, r]
    for t in range(1, nobs):
        step = 1 / (t + 1)
        for r in range(reps):
            errors[t, r] = y[t, r] - centre[r]
            centre[r] += step * errors[t, r]
    for j in range(predictors):
        for r in range(reps):
            centre[r] = x[0, j, r]
            sxx[r] = sxy[r] = squares[r] = fourths[r] = gaps[r] = 0.0
        for t in range(1, nobs):
            step, row, error = 1 / (t + 1), x[t, j], errors[t]
            if t >= first:
                for r in range(reps):
                    gap = sxy[r] / sxx[r] * (row[r] - centre[r])
                    loss = (error[r] - gap) * (error[r] - gap)
                    squares[r] += loss
                    fourths[r] += loss * loss
                    gaps[r] += gap * gap
            for r in range(reps):
                deviation = row[r] - centre[r]
                centre[r] += step * deviation
                weighted = (1 - step) * deviation
                sxx[r] += weighted * deviation
                sxy[r] += weighted * error[r]
        for r in range(reps):
            mse = squares[r] / (nobs - first)
            moments[0, j, r] = mse
            moments[1, j, r] = fourths[r] / (nobs - first) - mse * mse
            moments[2, j, r] = gaps[r] / (nobs - first)
