"""The distribution of Kolmogorov's statistic: exact, or by a bootstrap under dependence."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, frozen
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.bootstrap import resamples
from mcsim.stats._inference.robust import cosine_count

# Kolmogorov's exact tail is slow, so it is kept at these steps of the statistic.
_STEP = 1 / 256


@functools.lru_cache(maxsize=2**16)
def _log_kolmogorov_tail(step: float, nobs: int) -> float:
    from scipy.stats import kstwo

    return math.log(max(kstwo.sf(step * _STEP / math.sqrt(nobs), nobs), 1e-300))


def kolmogorov_pvalues(statistic: Array, nobs: int) -> Array:
    steps = statistic / _STEP
    below = np.floor(np.nan_to_num(steps))
    knots = np.union1d(below, below + 1)
    return np.exp(np.interp(steps, knots, [_log_kolmogorov_tail(k, nobs) for k in knots.tolist()]))


def bootstrap_weights(
    stream: np.random.Generator, scheme: str, length: float, nobs: int, draws: int
) -> Array:
    """What each observation counts for in each draw (time, draw), less the draw's mean."""
    if scheme == "weighted":
        length = check_integer("block_length", length)
        if length >= nobs:
            raise InputError(f"block_length must be below the {nobs} observations, not {length}")
        weights = np.zeros((nobs, draws))
        weights[: nobs - length + 1] = stream.standard_normal((nobs - length + 1, draws))
        weights = weights.cumsum(axis=0) / math.sqrt(length)
        weights[length:] -= weights[:-length].copy()
    else:
        drawn = resamples(np.arange(1.0, nobs + 1), draws, stream, scheme, length)
        cells = (np.abs(drawn).astype(np.intp) - 1) * draws + np.arange(draws)
        totals = np.bincount(cells.ravel(), np.sign(drawn).ravel(), nobs * draws)
        weights = totals.reshape(nobs, draws).astype(float)
    return frozen(weights - weights.mean(axis=0))


@kernel
def count_larger(weights: Array, order: NDArray[np.intp], observed: Array) -> Array:
    """Summed in the order of a replication's transforms, the weights give a draw of n (F - r)."""
    nobs, draws = weights.shape
    counts = np.zeros(len(order))
    for r in range(len(order)):
        sums, largest = np.zeros(draws), np.zeros(draws)
        for t in range(nobs):
            row = weights[order[r, t]]
            for d in range(draws):
                sums[d] += row[d]
                size = abs(sums[d])
                largest[d] = size if size > largest[d] else largest[d]
        for d in range(draws):
            counts[r] += largest[d] >= observed[r]
    return counts


def count_larger_rotations(
    values: Array, observed: Array, stream: np.random.Generator, horizon: int, draws: int
) -> Array:
    """The robust scheme: rotations of the slowest cosines of 1(pit <= r) - r, for every r at once.

    Centred at r, and not at the empirical distribution, the draws keep the part of the variance
    that lies in the mean. That is most of it where few observations are independent.
    """
    nobs = len(values)
    # Overlap halves the spectrum at nobs / horizon cosines, so fewer are taken.
    count = cosine_count(nobs, 2 * horizon)
    basis = np.cos(np.pi / nobs * np.outer(np.arange(nobs) + 0.5, np.arange(count + 1)))
    normal = stream.standard_normal((count + 1, draws))
    directions = normal / np.linalg.norm(normal, axis=0)
    weights = frozen(basis / np.linalg.norm(basis, axis=0) @ directions)
    order = np.ascontiguousarray(np.argsort(values, axis=0).T)
    return _count_larger_about_r(weights, weights.sum(axis=0), values, order, observed)


@kernel
def _count_larger_about_r(
    weights: Array, totals: Array, values: Array, order: NDArray[np.intp], observed: Array
) -> Array:
    nobs, draws = weights.shape
    counts = np.zeros(len(order))
    for r in range(len(order)):
        sums, largest = np.zeros(draws), np.zeros(draws)
        for t in range(nobs):
            row, at = weights[order[r, t]], values[order[r, t], r]
            for d in range(draws):
                before = sums[d] - at * totals[d]
                sums[d] += row[d]
                size = max(abs(before), abs(before + row[d]))
                largest[d] = size if size > largest[d] else largest[d]
        for d in range(draws):
            counts[r] += largest[d] >= observed[r]
    return counts
