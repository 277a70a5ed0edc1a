"""One GARCH fit: standardising the data, and the choice of starting points."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._core.checks import check_flag
from mcsim._core.errors import InputError
from mcsim._core.running import report_trouble
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES
from mcsim.forecast._volatility.likelihood import BETA, MU, OMEGA, screen, variances
from mcsim.forecast._volatility.newton import FALL, RISE, SLACK, minimise, to_parameters

CONVERGED, UNFINISHED, IMPOSSIBLE = range(3)
FEWEST = 10


def _starts(pairs: list[tuple[float, float]]) -> Array:
    """Rows omega, alpha and beta, for pairs of alpha and persistence, with the variance 1."""
    alpha, persistence = np.array(pairs).T
    return np.array([1 - persistence, alpha, persistence - alpha])


# The search begins at the best of these LANES points.
_GRID = _starts(
    [(a, 0.99) for a in (0.03, 0.06, 0.1, 0.15)]
    + [(a, 0.965) for a in (0.04, 0.07, 0.11, 0.17)]
    + [(a, 0.92) for a in (0.05, 0.09, 0.14, 0.22)]
    + [(0.08, 0.8), (0.2, 0.8), (0.15, 0.5), (0.4, 0.7)]
)
# Where clustering is faint, the likelihood has several peaks, and each of these is tried too.
_FURTHER = _starts(
    [
        (0.0, 0.999),
        (0.01, 0.98),
        (0.05, 0.9),
        (0.05, 0.6),
        (0.02, 0.02),
        (0.3, 0.3),
        (0.3, 0.98),
        (0.7, 0.9),
    ]
)
# Clustering is clear from this likelihood ratio against a constant variance, scaled for kurtosis.
_CLEAR = 12.0


def check_model(nobs: int, mean: bool, asymmetric: bool) -> None:
    check_flag("mean", mean)
    check_flag("asymmetric", asymmetric)
    if nobs < FEWEST:
        raise InputError(f"a GARCH fit needs at least {FEWEST} observations, not {nobs}")


def report_failures(counts: NDArray[Any]) -> None:
    """`counts` is (status, reps)."""
    report_trouble("GARCH fits did not converge; their best point is used", counts[UNFINISHED])
    report_trouble(
        "GARCH fits failed, as y is constant or has a gap there; they give NaN", counts[IMPOSSIBLE]
    )


@kernel
def standardise(y: Array, mean: bool, z: Array) -> tuple[float, float]:
    """Fill z with (y - centre) / scale, and return those; the scale is NaN for a constant y."""
    n, centre, squares = len(y), 0.0, 0.0
    if mean:
        for t in range(n):
            centre += y[t] - y[0]  # So that a constant is its own mean, exactly.
        centre = y[0] + centre / n
    for t in range(n):
        squares += (y[t] - centre) ** 2
    scale = math.sqrt(squares / n) if 0 < squares < np.inf else np.nan
    for t in range(n):
        z[t] = (y[t] - centre) / scale
    return centre, scale


@kernel
def estimate(
    y: Array, mean: bool, asymmetric: bool, theta: Array, h: Array
) -> tuple[int, float, float]:
    """Fill `theta` and the variances `h`, on the scale of y.

    Return the status, the variance of the next observation, and the log likelihood.
    """
    n = len(y)
    z, values, point, best = np.empty(n), np.empty(LANES), np.empty(6), np.empty(6)
    centre, scale = standardise(y, mean, z)
    if np.isnan(scale):
        theta[:] = np.nan
        h[:] = np.nan
        return IMPOSSIBLE, np.nan, np.nan
    screen(z, _GRID, values)
    _begin(_GRID[:, np.argmin(values)], asymmetric, best)
    least, converged = minimise(z, best, mean, asymmetric)
    to_parameters(best, asymmetric, theta)
    following = variances(z, theta, h)
    spread = 0.0
    for t in range(n):
        spread += ((z[t] - theta[MU]) ** 2 / h[t] - 1) ** 2
    if not (converged and n - 2 * least > _CLEAR * max(spread / (2 * n), 1)):
        for j in range(_FURTHER.shape[1]):
            _begin(_FURTHER[:, j], asymmetric, point)
            value, reached = minimise(z, point, mean, asymmetric)
            if value < least - 1e-6 or (reached and not converged and value < least + 1e-6):
                least, converged, best, point = value, reached, point, best
        to_parameters(best, asymmetric, theta)
        following = variances(z, theta, h)
    theta[MU], theta[OMEGA] = centre + scale * theta[MU], scale**2 * theta[OMEGA]
    for t in range(n):
        h[t] *= scale**2
    loglikelihood = -least - n * math.log(math.sqrt(2 * math.pi) * scale)
    return CONVERGED if converged else UNFINISHED, scale**2 * following, loglikelihood


@kernel
def _begin(start: Array, asymmetric: bool, point: Array) -> None:
    omega, alpha, beta = start[0], start[1], start[2]
    point[MU], point[OMEGA], point[BETA], point[SLACK] = 0.0, omega, beta, 1 - alpha - beta
    point[RISE], point[FALL] = (alpha / 2, alpha / 2) if asymmetric else (alpha, 0.0)
