"""Rules that choose a long-run variance's lags from the data."""

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.long_run import autocovariances

RULES = ("andrews", "newey-west")
# For each kernel: its order q, the constant of its best bandwidth, and the pilot lags' rate.
_KERNELS = {"bartlett": (1, 1.1447, 2 / 9), "quadratic-spectral": (2, 1.3221, 2 / 25)}


def automatic_lags(block: Array, mean: Array, rule: str, kernel: str, fewest: int) -> Array:
    """Each column's lags, from the bandwidth constant x (curvature^2 nobs)^(1 / (2q + 1)).

    The curvature is sum |j|^q g_j / sum g_j. Andrews takes it from an AR(1) with the sample's
    first autocorrelation; Newey and West cut both sums at floor(4 (nobs / 100)^rate) lags.
    """
    nobs = len(block)
    order, constant, rate = _KERNELS[kernel]
    pilot = 1 if rule == "andrews" else min(int(4 * (nobs / 100) ** rate), nobs - 1)
    gamma = autocovariances(block, mean, pilot)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if rule == "andrews":
            rho = gamma[1] / gamma[0]
            curvature = 2 * rho / (1 - rho**2 if order == 1 else (1 - rho) ** 2)
        else:
            powers = np.arange(pilot + 1)[:, None] ** order
            curvature = 2 * (powers * gamma).sum(axis=0) / (2 * gamma.sum(axis=0) - gamma[0])
        bandwidth = constant * (curvature**2 * nobs) ** (1 / (2 * order + 1))
    lags = np.floor(bandwidth) if kernel == "bartlett" else bandwidth - 1
    return np.clip(np.where(gamma[0] == 0, 0.0, lags), fewest, nobs - 1)
