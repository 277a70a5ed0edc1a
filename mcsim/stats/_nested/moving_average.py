"""A moving average fitted by conditional least squares."""

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.factorisations import TOLERANCE, solve_system

_MOST_STEPS, _MOST_HALVINGS = 500, 30
_TOLERANCE = 1e-8  # On the relative fall of the sum of squares.


@kernel
def fit_moving_average(series: Array, order: int) -> tuple[Array, Array, bool]:
    """The coefficients of an invertible MA(order), its innovations, and whether it converged.

    Gauss-Newton steps from zero, halved until they improve the fit. Innovations before the sample
    are zero, so the fitted filter gives the series back exactly.
    """
    nobs = len(series)
    theta, trial, step = np.zeros(order), np.zeros(order), np.zeros(order)
    innovations, slopes = np.empty(nobs), np.empty(nobs)
    matrix, floors = np.zeros((order + 1, order + 1)), np.empty(order)
    squares = _invert(series, theta, innovations)
    for _ in range(_MOST_STEPS if order else 0):
        # The derivative of innovation t by theta_j is minus slopes[t - j].
        _invert(innovations, theta, slopes)
        for i in range(order):
            matrix[order, i] = _lagged_product(innovations, 0, slopes, i + 1)
            for j in range(i + 1):
                matrix[i, j] = _lagged_product(slopes, j + 1, slopes, i + 1)
            floors[i] = TOLERANCE * matrix[i, i]
        solve_system(matrix, floors, step)
        found = np.inf
        for halving in range(_MOST_HALVINGS):
            for j in range(order):
                trial[j] = theta[j] + step[j] * 0.5**halving
            found = _invert(series, trial, slopes) if _is_invertible(trial) else np.inf
            if found < squares:
                break
        if not found < squares:
            return theta, innovations, True
        theta, trial, innovations, slopes = trial, theta, slopes, innovations
        if found > squares * (1 - _TOLERANCE):
            return theta, innovations, True
        squares = found
    return theta, innovations, order == 0


@kernel
def _invert(series: Array, theta: Array, out: Array) -> float:
    """Write the innovations of `series` under `theta`, and return their sum of squares."""
    squares = 0.0
    for t in range(len(series)):
        value = series[t]
        for j in range(min(t, len(theta)) - 1, -1, -1):
            value -= theta[j] * out[t - 1 - j]
        out[t] = value
        squares += value * value
    return squares


@kernel
def _lagged_product(one: Array, lag: int, other: Array, longer: int) -> float:
    total = 0.0
    for t in range(len(one) - longer):
        total += one[np.uint64(t + longer - lag)] * other[t]
    return total


@kernel
def _is_invertible(theta: Array) -> bool:
    """The Levinson recursion, run backwards, must meet no reflection of size 1 or more."""
    a = theta.copy()
    for last in range(len(a) - 1, -1, -1):
        reflection = a[last]
        if not abs(reflection) < 1:
            return False
        for j in range((last + 1) // 2):
            low, high = a[j], a[last - 1 - j]
            a[j] = (low - reflection * high) / (1 - reflection**2)
            a[last - 1 - j] = (high - reflection * low) / (1 - reflection**2)
    return True
