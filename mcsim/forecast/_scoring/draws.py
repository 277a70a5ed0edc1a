"""Scores of a density that is given as draws (time, draw, reps)."""

import math

import numpy as np

from mcsim._core.arrays import Array, Data, frozen
from mcsim._core.errors import InputError
from mcsim._core.running import report_trouble
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._scoring.inputs import undefined_unless

# So many draws are sorted at a time, which keeps them in the cache until they are summed.
_CHUNK_VALUES = 2**15
# Draws that differ by less than this share of their size are equal but for rounding.
_ROUNDING = 1e-14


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


def sample_pit(y: Array, draws: Array, uniforms: Array | None) -> Array:
    count, ties = draws.shape[1], np.count_nonzero(draws == y[:, None], axis=1)
    below = np.count_nonzero(draws < y[:, None], axis=1)
    if uniforms is None:
        share = (below + ties) / count
        report_trouble(
            "outcomes equal some of their draws, as counts do, so even correct forecasts have no "
            "uniform pit; pass rng= to break the ties at random",
            np.count_nonzero(ties, axis=0),
        )
    else:
        share = (below + uniforms * (ties + 1)) / (count + 1)
    return np.where(np.isnan(y) | np.isnan(draws).any(axis=1), np.nan, share)


def sample_log_score(data: Data, draws: Array) -> Array:
    """By a normal kernel; or for counts, where that is narrower than their steps, by shares."""
    y, count = data.values, draws.shape[1]
    widths, ties = _bandwidths(draws), np.count_nonzero(draws == y[:, None], axis=1)
    of_counts = np.zeros(data.reps, bool)
    if ties.any():
        fractions = (np.abs(draws - np.rint(draws)) > 0).any(axis=1) | (np.abs(y - np.rint(y)) > 0)
        of_counts = ~fractions.any(axis=0) & ties.any(axis=0) & (widths > 0).any(axis=0)
    by_share = of_counts & (widths < 1) & ~np.isnan(y)
    equal = (widths == 0) & ~by_share
    widths = undefined_unless(data, widths, equal, "the draws must not all be equal")
    out = _kernel_log_score(y, draws, widths)
    with np.errstate(divide="ignore", over="ignore"):
        out[by_share] = np.log(count / ties[by_share])
        expected = np.where(of_counts, 10 + 2 * count * np.exp(-out), 1)
    report_trouble(
        "outcomes are counts that none of their draws equals, so their log score is infinite; "
        "pass the forecast distribution itself, or use crps",
        np.count_nonzero(by_share & (ties == 0), axis=0),
    )
    report_trouble(
        "outcomes equal several of their draws. Such a forecast has no density, and its log score "
        "cannot be trusted; use crps",
        np.count_nonzero((ties > expected) & ~by_share & ~equal, axis=0),
    )
    return out


def _bandwidths(draws: Array) -> Array:
    """Silverman's rule, for each set of draws."""
    if draws.shape[1] < 2:
        raise InputError("the log score needs at least two draws")
    with np.errstate(invalid="ignore"):
        least, low, high, most = np.quantile(draws, [0, 0.25, 0.75, 1], axis=1)
        deviation, noise = draws.std(axis=1, ddof=1), _ROUNDING * np.abs(high)
        spread = np.where(high - low > noise, np.minimum(deviation, (high - low) / 1.34), deviation)
        spread[most - least <= noise] = 0
    return frozen(1.06 * spread * draws.shape[1] ** -0.2)


@kernel
def _kernel_log_score(y: Array, draws: Array, bandwidth: Array) -> Array:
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
