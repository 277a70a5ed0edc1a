"""Scores of a density that is given as draws (time, draw, reps)."""

import math

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._core.errors import InputError
from mcsim._numerics.compile.jit import kernel

# So many draws are sorted at a time, which keeps them in the cache until they are summed.
_CHUNK_VALUES = 2**15


def sample_crps(y: Array, draws: Array, fair: bool) -> Array:
    nobs, count, reps = draws.shape
    if fair and count < 2:
        raise InputError("the fair CRPS needs at least two draws; for one forecast use `loss`")
    out, together = np.empty(y.shape), max(_CHUNK_VALUES // (count * reps), 1)
    # The i-th lowest draw exceeds i of the others, and falls short of the rest.
    weights = (2 * np.arange(count) - (count - 1)) / (count * (count - fair))
    for start in range(0, nobs, together):
        rows = slice(start, start + together)
        ordered = np.array(draws[rows].swapaxes(1, 2), order="C").reshape(-1, count)
        ordered.sort()
        _ordered_crps(y[rows].reshape(-1), ordered, weights, out[rows].reshape(-1))
    return out


def sample_pit(y: Array, draws: Array) -> Array:
    share = np.count_nonzero(draws <= y[:, None], axis=1) / draws.shape[1]
    return np.where(np.isnan(y) | np.isnan(draws).any(axis=1), np.nan, share)


def bandwidths(draws: Array) -> Array:
    """Silverman's rule, for each set of draws."""
    if draws.shape[1] < 2:
        raise InputError("the log score needs at least two draws")
    low, high = np.quantile(draws, [0.25, 0.75], axis=1)
    deviation = draws.std(axis=1, ddof=1)
    spread = np.where(high > low, np.minimum(deviation, (high - low) / 1.34), deviation)
    return frozen(1.06 * spread * draws.shape[1] ** -0.2)


@kernel
def kernel_log_score(y: Array, draws: Array, bandwidth: Array) -> Array:
    nobs, count, reps = draws.shape
    out = np.empty((nobs, reps))
    for t in range(nobs):
        for r in range(reps):
            nearest, total, factor = np.inf, 0.0, 0.5 / bandwidth[t, r] ** 2
            for d in range(count):
                nearest = min(nearest, (y[t, r] - draws[t, d, r]) ** 2)
            for d in range(count):  # Measured from the nearest draw, so that nothing underflows.
                total += math.exp(factor * (nearest - (y[t, r] - draws[t, d, r]) ** 2))
            mass = math.sqrt(2 * math.pi) * bandwidth[t, r] * count
            out[t, r] = factor * nearest - math.log(total / mass)
    return out


@kernel
def _ordered_crps(y: Array, ordered: Array, weights: Array, out: Array) -> None:
    count = len(weights)
    for i in range(len(y)):
        distance, spread = 0.0, 0.0
        for d in range(count):
            error = ordered[i, d] - y[i]
            distance += abs(error)
            spread += weights[d] * error
        out[i] = distance / count - spread
