"""A test's statistics when a gain is added to the loss differences, without testing again.

A power curve has 15 gains, and these shortcuts make it cost about as much as one.
"""

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel

_NOT_POSITIVE = 1e-12


def unconditional_statistics(test: TestResult, gains: Array) -> Array:
    """(gain, reps). A gain moves the mean and leaves the variance as it is."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return test.statistic * (1 + gains[:, None] / test.details["mean"])


def conditional_statistics(
    d: Array, horizon: int, instruments: Array | None, gains: Array
) -> Array:
    """Giacomini and White's, (gain, reps).

    The scores are (d + gain) u, for u a constant and the instruments, so their sums and variances
    follow from those of (d u, u). A gain in a lagged d only adds to u what its constant spans.
    """
    if instruments is None:
        d, known = d[horizon:], d[:-horizon, None]
    else:
        present = ~np.isnan(instruments).any(axis=(1, 2))
        d, known = d[present], instruments[present]
        known = np.broadcast_to(known - known.mean(axis=0), (*known.shape[:2], d.shape[1]))
    sums, products = _moments(frozen(d), frozen(known), horizon - 1)
    k = known.shape[1] + 1
    mix = np.array([np.hstack([np.eye(k), gain * np.eye(k)]) for gain in gains])[:, None]
    total = mix @ sums.T[..., None]
    variance = mix @ ((products + products.swapaxes(0, 1)).T / 2) @ mix.swapaxes(2, 3)
    with np.errstate(invalid="ignore", divide="ignore"):
        scale = np.diagonal(variance, axis1=2, axis2=3)[..., None] ** -0.5
        correlation = scale * variance * scale.swapaxes(2, 3)
    roots, vectors = np.linalg.eigh(np.where(np.isfinite(correlation), correlation, 0.0))
    roots[roots <= _NOT_POSITIVE] = np.nan
    with np.errstate(invalid="ignore"):
        return ((vectors.swapaxes(2, 3) @ (scale * total))[..., 0] ** 2 / roots).sum(axis=2)


@kernel
def _moments(d: Array, known: Array, lags: int) -> tuple[Array, Array]:
    """The sums of b = (d u, u), and of b[t] times b[t] plus twice the `lags` before it."""
    nobs, k, reps = known.shape[0], known.shape[1] + 1, known.shape[2]
    recent = np.zeros((lags + 1, 2 * k, reps))
    sums, window = np.zeros((2 * k, reps)), np.zeros((2 * k, reps))
    products = np.zeros((2 * k, 2 * k, reps))
    for t in range(nobs):
        b = recent[t % (lags + 1)]
        for i in range(2 * k):
            for r in range(reps):
                u = known[t, i % k - 1, r] if i % k else 1.0
                value = d[t, r] * u if i < k else u
                window[i, r] += value - b[i, r]
                sums[i, r] += value
                b[i, r] = value
        for i in range(2 * k):
            for j in range(2 * k):
                for r in range(reps):
                    products[i, j, r] += b[i, r] * (2 * window[j, r] - b[j, r])
    return sums, products
