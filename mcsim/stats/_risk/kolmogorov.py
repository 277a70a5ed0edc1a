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
