"""Moments of the forecast errors of one-predictor regressions."""

from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array, empty_block, frozen
from mcsim._core.windows import Expanding, Window
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, TILE_ROWS, load, load_some, spread, store
from mcsim.forecast._regression.least_squares import mean, ols
from mcsim.stats._inference.variance import long_run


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
    first = window._first_row(0, horizon)
    if isinstance(window, Expanding) and horizon == 1 and lags is None:
        errors = empty_block(y.shape)
        sums = _expanding_sums(y, x.reshape(len(x), -1), first, errors)
        mse, fourth, distance = sums[..., : y.shape[1]] / (len(y) - first)
        return PoolMoments(errors[first:] ** 2, mse, fourth - mse**2, distance)
    moments = np.empty((3, x.shape[1], y.shape[1]))
    errors = (y - mean(y, window=window, horizon=horizon))[first:]
    for j in range(x.shape[1]):
        own = (y - ols(y, x[:, j : j + 1], window=window, horizon=horizon))[first:]
        moments[:2, j] = long_run(frozen(own**2), horizon, lags, "bartlett")[:2]
        moments[2, j] = ((own - errors) ** 2).mean(axis=0)
    return PoolMoments(errors**2, *moments)


@kernel
def _expanding_sums(y: Array, x: Array, first: int, errors: Array) -> Array:
    """Fill in the benchmark's errors, and sum e_j^2, e_j^4 and (e_0 - e_j)^2 from row `first`.

    `x` is (time, predictors x reps), and the sums are (3, predictors, at least reps). Each fit
    follows Welford's update, in which y - mean is the benchmark's error.
    """
    nobs, reps = y.shape
    predictors, level = x.shape[1] // reps, y[0].copy()
    steps = np.empty(nobs)
    for t in range(1, nobs):
        steps[t] = step = 1 / (t + 1)
        for r in range(reps):
            errors[t, r] = y[t, r] - level[r]
            level[r] += step * errors[t, r]
    shape = (3, predictors, reps + LANES)
    fits, sums = np.zeros(shape), np.zeros(shape)
    for start in range(1, nobs, TILE_ROWS):
        for j in range(predictors):
            for r in range(0, reps, LANES):
                at = j * reps + r  # Lanes beyond the last replication hold what nobody reads.
                centre = load_some(x, 0, at) if start == 1 else load(fits, 0, j, r)
                sxx, sxy = load(fits, 1, j, r), load(fits, 2, j, r)
                squares = fourths = gaps = spread(0.0)
                for t in range(start, min(start + TILE_ROWS, nobs)):
                    deviation, error = load_some(x, t, at) - centre, load_some(errors, t, r)
                    if t >= first:
                        gap = sxy / sxx * deviation
                        loss = (error - gap) * (error - gap)
                        squares, fourths = squares + loss, fourths + loss * loss
                        gaps += gap * gap
                    centre, weighted = centre + steps[t] * deviation, (1 - steps[t]) * deviation
                    sxx, sxy = sxx + weighted * deviation, sxy + weighted * error
                store(centre, fits, 0, j, r)
                store(sxx, fits, 1, j, r)
                store(sxy, fits, 2, j, r)
                store(load(sums, 0, j, r) + squares, sums, 0, j, r)
                store(load(sums, 1, j, r) + fourths, sums, 1, j, r)
                store(load(sums, 2, j, r) + gaps, sums, 2, j, r)
    return sums
