"""The robust option: a series' slowest cosines, rescaled to have the variance of its mean.

The projections Z_1, Z_2, ... of a series on cosines are nearly independent and normal, and their
variances trace its spectrum. Z_0 is sqrt(nobs) times the mean. Once Z_1 to Z_v are rescaled by a
fitted spectrum, Z_0 is one of v + 1 like draws under the null, and every robust test follows from
that. docs/methods/robust.md has the formulas and the reasons for the constants.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._numerics.compile.jit import kernel

# More cosines would add under a point of power, and let more persistence through.
_MOST_COSINES = 64
# A slow component is looked for in this many times as many cosines as the test takes.
_REACH = 8
# Its possible spectra at frequency zero, as multiples of the rest's.
_HEIGHTS = (1.5, 4.0, 12.0, 36.0)
# It counts if its likelihood ratio is above 1, and above the observations over this number.
_OBSERVATIONS_PER_RATIO = 30


class _Spectra(NamedTuple):
    """Candidates (shape, 1 + cosines): their inverses, and the mean of their logarithms."""

    inverse: Array
    mean_log: Array


def cosine_count(nobs: int, horizon: int) -> int:
    """The number of cosines, and so the degrees of freedom."""
    # The small addition keeps 1000^(2/3) from rounding down.
    count = min(int(0.5 * nobs ** (2 / 3) + 1e-9), nobs // horizon, _MOST_COSINES)
    return min(max(count, 2), nobs - 1)


def cosine_transform(centred: Array) -> Array:
    """The orthonormal DCT-II along time."""
    from scipy.fft import dct

    return dct(centred, axis=0, norm="ortho")


def cosine_weights(cosines: Array, count: int, shared: bool = True) -> Array:
    """What rescales Z_1 to Z_count of a transform (time, series, reps).

    The series of a replication share their weights, or else each has its own, for at least their
    mean autocorrelation. Series that are zero have no say.
    """
    nobs, series, reps = cosines.shape
    flat, angles = frozen(cosines.reshape(nobs, -1)), _angles(nobs)
    spectra = _spectra(min(_REACH * count, nobs - 1))
    each = _autocorrelations(flat, angles).reshape(series, reps)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        some = ~np.isnan(each)
        total = np.maximum(some.sum(axis=0), 1)
        r = np.where(some, each, 0.0).sum(axis=0) / total
        if shared:
            # If the series differ by more than chance, lean to the persistent ones.
            spread = np.where(some, (each - r) ** 2, 0.0).sum(axis=0) / total
            r += np.sqrt(np.maximum(spread - np.abs(1 - r * r) / nobs, 0.0))
        r = np.broadcast_to(r, each.shape) if shared else np.fmax(each, r)
        r = np.clip(r + (1 + 5 * r) / nobs, 0.0, 1 - 1 / nobs).ravel()
        slope = frozen(2 * r / (1 - r) ** 2)
        fits = _weighted_squares(flat, slope, angles, spectra.inverse)
        losses = (np.log(fits) + spectra.mean_log[:, None]).reshape(-1, series, reps)
        evidence = np.where(some, losses[0] - losses, 0.0) * ((spectra.inverse.shape[1] - 1) / 2)
    if shared:
        evidence = evidence.sum(axis=1, keepdims=True) / np.sqrt(total)
    evidence[0] = max(math.log(nobs / _OBSERVATIONS_PER_RATIO), 0.0)
    slow = spectra.inverse.T[: count + 1, evidence.argmax(axis=0)]
    gain = 1 + slope.reshape(series, reps) * (1 - angles[1 : count + 1, None, None])
    return np.sqrt(gain * slow[1:] / slow[0])


def robust_variance(block: Array, mean: Array, count: int) -> Array:
    """Each column's long-run variance: the mean square of its rescaled cosines."""
    with np.errstate(invalid="ignore", over="ignore"):
        cosines = cosine_transform(block - mean)
        rescaled = cosines[1 : count + 1] * cosine_weights(cosines[:, None], count)[:, 0]
        return (rescaled * rescaled).mean(axis=0)


@functools.lru_cache(maxsize=16)
def _angles(nobs: int) -> Array:
    return frozen(np.cos(np.pi / nobs * np.arange(nobs)))


@functools.lru_cache(maxsize=16)
def _spectra(reach: int) -> _Spectra:
    """A flat spectrum, then 1 + height / (1 + (j / width)^2): noise plus a slow AR(1)."""
    widths = 1.5 * 2.0 ** np.arange(max(math.floor(math.log2(reach / 4.5)), 0) + 1)
    j = np.arange(reach + 1)
    slow = [1 + height / (1 + (j / width) ** 2) for width in widths for height in _HEIGHTS]
    shapes = np.array([np.ones(reach + 1), *slow])
    return _Spectra(frozen(1 / shapes), np.log(shapes[:, 1:]).mean(axis=1))


@kernel
def _autocorrelations(cosines: Array, angles: Array) -> Array:
    """The first autocorrelation of each series, if it is mirrored at both ends."""
    nobs, columns = cosines.shape
    squares, products = np.zeros(columns), np.zeros(columns)
    for j in range(1, nobs):
        for c in range(columns):
            square = cosines[j, c] * cosines[j, c]
            squares[c] += square
            products[c] += square * angles[j]
    for c in range(columns):
        products[c] /= squares[c]
    return products


@kernel
def _weighted_squares(cosines: Array, slope: Array, angles: Array, inverse: Array) -> Array:
    """For each spectrum and column, the sum of Z_j^2 / spectrum_j once an AR(1) is taken out."""
    shapes, columns = len(inverse), cosines.shape[1]
    sums, squares = np.zeros((shapes, columns)), np.empty(columns)
    for j in range(1, inverse.shape[1]):
        for c in range(columns):
            squares[c] = (1 + slope[c] * (1 - angles[j])) * cosines[j, c] * cosines[j, c]
        for shape in range(shapes):
            weight = inverse[shape, j]
            for c in range(columns):
                sums[shape, c] += weight * squares[c]
    return sums
