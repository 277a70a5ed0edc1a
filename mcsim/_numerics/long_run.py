"""The sums behind long-run variances and covariances.

Centred sums take one pass: they are accumulated about the first row, which is within
sqrt(nobs) standard deviations of the mean, so a large level costs no accuracy.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, TILE_ROWS, load, load_some, root, spread, store

# Up to here, summing each projection is faster than a cosine transform, which costs n log n.
_MOST_DIRECT_COSINES = 50


@kernel
def plain_moments(d: Array, centre: bool) -> tuple[Array, Array]:
    """The mean, and the mean square about it (or about zero)."""
    n, reps = d.shape
    totals, squares = np.zeros(reps + LANES), np.zeros(reps + LANES)
    for first in range(0, n, TILE_ROWS):
        for r in range(0, reps, LANES):
            origin = load_some(d, 0, r) if centre else spread(0.0)
            total = square = spread(0.0)
            for t in range(first, min(first + TILE_ROWS, n)):
                x = load_some(d, t, r) - origin
                total, square = total + x, square + x * x
            store(load(totals, r) + total, totals, r)
            store(load(squares, r) + square, squares, r)
    for r in range(reps):
        offset = totals[r] / n
        totals[r] = offset + (d[0, r] if centre else 0.0)
        squares[r] = squares[r] / n - (offset * offset if centre else 0.0)
    return totals[:reps], squares[:reps]


@kernel
def bartlett_moments(d: Array, width: int, centre: bool) -> tuple[Array, Array]:
    """The mean and the Bartlett variance with width - 1 lags, at a cost free of the lags.

    That variance is the sum of squares of all moving sums of `width` rows, those that hang over
    either end included, over n x width.
    """
    n, reps = d.shape
    totals, squares = np.zeros(reps + LANES), np.zeros(reps + LANES)
    movings, overhang = np.zeros(reps + LANES), np.zeros(reps + LANES)
    for first in range(0, n + width - 1, TILE_ROWS):
        for r in range(0, reps, LANES):
            origin = load_some(d, 0, r) if centre else spread(0.0)
            moving, total, square = load(movings, r), spread(0.0), spread(0.0)
            for t in range(first, min(first + TILE_ROWS, n + width - 1)):
                entering = load_some(d, t, r) if t < n else origin
                moving += entering - (load_some(d, t - width, r) if t >= width else origin)
                total, square = total + moving, square + moving * moving
                if not width <= t < n:
                    lacking = width - min(t + 1, n) + max(t + 1 - width, 0)
                    store(load(overhang, r) + float(lacking) * moving, overhang, r)
            store(moving, movings, r)
            store(load(totals, r) + total, totals, r)
            store(load(squares, r) + square, squares, r)
    counts = width * (n * width - (width * width - 1) / 3)  # The sums' squared lengths, added up.
    for r in range(reps):
        offset = totals[r] / (n * width)
        if centre:
            squares[r] += offset * (offset * counts - 2 * (width * totals[r] - overhang[r]))
        squares[r] /= n * width
        totals[r] = offset + (d[0, r] if centre else 0.0)
    return totals[:reps], squares[:reps]


@kernel
def bartlett_each(d: Array, mean: Array, lags: Array) -> Array:
    """Bartlett variances with each column's own number of lags."""
    n, reps = d.shape
    variance = np.full(reps, np.nan)
    for r in range(reps):
        if lags[r] >= 0:
            width = int(lags[r]) + 1
            moving = squares = 0.0
            for t in range(n + width - 1):
                entering = d[t, r] if t < n else mean[r]
                moving += entering - (d[t - width, r] if t >= width else mean[r])
                squares += moving * moving
            variance[r] = squares / (n * width)
    return variance


@kernel
def bartlett_deviation(series: Array, total: Any, lags: int) -> Any:
    """The Bartlett standard deviation of the sum of a tile (time, LANES), inside a kernel."""
    count = len(series)
    mean, moving, squares = total / float(count), spread(0.0), spread(0.0)
    for t in range(count + lags):
        entering = load(series, t) if t < count else mean
        moving += entering - (load(series, t - lags - 1) if t > lags else mean)
        squares += moving * moving
    return root(squares / (lags + 1.0))


@kernel
def moving_products(scores: Array, width: int) -> Array:
    """The products of all moving sums, those over either end included."""
    n, k, reps = scores.shape
    out, moving, nothing = np.zeros((k, k, reps)), np.zeros((k, reps)), np.zeros((k, reps))
    for t in range(n + width - 1):
        entering = scores[t] if t < n else nothing
        leaving = scores[t - width] if t >= width else nothing
        for i in range(k):
            for r in range(reps):
                moving[i, r] += entering[i, r] - leaving[i, r]
            for j in range(i + 1):
                for r in range(reps):
                    out[i, j, r] += moving[i, r] * moving[j, r]
    for i in range(k):
        for j in range(i):
            for r in range(reps):
                out[j, i, r] = out[i, j, r]
    return out


def fourier_autocovariances(centred: Array, lags: int) -> Array:
    """Autocovariances of each column from lag 0 to `lags`, at a cost of n log n."""
    nobs = len(centred)
    length = 1 << (nobs + lags).bit_length()
    spectrum = np.fft.rfft(centred, length, axis=0)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, length, axis=0)[: lags + 1] / nobs


@kernel
def autocovariances(d: Array, mean: Array, lags: int) -> Array:
    """Autocovariances from lag 0 to `lags`, with the divisor n."""
    n, reps = d.shape
    out = np.zeros((lags + 1, reps))
    for t in range(n):
        for j in range(min(t, lags) + 1):
            for r in range(reps):
                out[j, r] += (d[t, r] - mean[r]) * (d[t - j, r] - mean[r])
    for j in range(lags + 1):
        for r in range(reps):
            out[j, r] /= n
    return out


def cosine_variance(d: Array, mean: Array, terms: int) -> Array:
    """The mean square of the projections on the `terms` slowest cosines."""
    if terms <= _MOST_DIRECT_COSINES:
        return _direct_cosine_variance(d, mean, terms)
    from scipy.fft import dct

    with np.errstate(invalid="ignore", over="ignore"):
        return (dct(d - mean, axis=0, norm="ortho")[1 : terms + 1] ** 2).mean(axis=0)


@kernel
def _direct_cosine_variance(d: Array, mean: Array, terms: int) -> Array:
    n, reps = d.shape
    projections = np.zeros((terms, reps))
    for t in range(n):
        for j in range(terms):
            weight = math.cos(math.pi * (j + 1) * (t + 0.5) / n)
            for r in range(reps):
                projections[j, r] += weight * (d[t, r] - mean[r])
    variance = np.zeros(reps)
    for j in range(terms):
        for r in range(reps):
            variance[r] += projections[j, r] ** 2 * (2 / (n * terms))
    return variance


@kernel
def studentise(mean: Array, variance: Array, scale: float) -> tuple[Array, bool]:
    """scale x mean / sqrt(variance), and whether it is defined in every column.

    A variance no larger than the rounding error of the data counts as zero.
    """
    statistic = np.empty(len(mean))
    defined = True
    for r in range(len(mean)):
        positive = (1e-15 * mean[r]) ** 2 < variance[r] < np.inf
        statistic[r] = scale * mean[r] / math.sqrt(variance[r]) if positive else np.nan
        defined &= positive
    return statistic, defined
