"""The rules that weight candidate regressions."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.compile.tiles import empty_tiles
from mcsim.forecast._averaging.active_set import best_weights
from mcsim.forecast._averaging.candidates import Fits, Sample, kernel_reach
from mcsim.forecast._averaging.nested_fits import combine
from mcsim.forecast._averaging.simplex import subtract_from

LOCAL_METHODS = ("tvjma", "aicc", "saicc")
CROSS_VALIDATED = ("tvjma", "jma")
METHODS = (*LOCAL_METHODS, "jma", "mma", "saic", "sbic")


class Weighted(NamedTuple):
    """One method's result on a sample."""

    method: str
    average: Array  # (rows, reps), with a last row for x_next if there is one.
    weights: Array  # Tiles, for each row or for all at once.
    candidates: Array  # Tiles of the models' fits, less the sample's level.
    bandwidth: float | None


def weigh(
    sample: Sample, methods: Sequence[str], bandwidth: float | None, leave_out: int
) -> Iterator[Weighted]:
    """Apply each method; the local ones share one set of fits, and the others another."""
    fits_by_reach: dict[float, Fits] = {}
    for method in methods:
        local = method in LOCAL_METHODS
        reach = (
            kernel_reach(bandwidth, sample.nobs, max(sample.candidates.sizes)) if local else np.inf
        )
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            if reach not in fits_by_reach:
                fits_by_reach[reach] = sample.fit(reach)
            fits = fits_by_reach[reach]
            weights = _weights(method, sample, fits, reach, leave_out)
            average = np.empty((fits.fitted.shape[1], len(weights) * LANES))
            combine(fits.fitted, weights, average)
            average = average[:, : sample.reps] + sample.level
        yield Weighted(
            method, average, weights, fits.fitted, reach / sample.nobs if local else None
        )


def _weights(method: str, sample: Sample, fits: Fits, reach: float, leave_out: int) -> Array:
    if method in CROSS_VALIDATED:
        residuals = fits.jackknife if leave_out == 1 else sample.cross_validate(reach, leave_out)
        return best_weights(residuals, reach, fits.barred, sample.reps)
    if method == "mma":
        return _mallows(sample, fits)
    criterion = _criterion(method, sample, fits) + fits.barred
    excess = criterion - criterion.min(axis=1, keepdims=True)
    if method == "aicc":
        first_minimum = (excess == 0) & ((excess == 0).cumsum(axis=1) == 1)
        shares = first_minimum.astype(np.float64)
    else:
        shares = np.exp(-0.5 * excess)
    return (shares / shares.sum(axis=1, keepdims=True))[:, None]


def _criterion(method: str, sample: Sample, fits: Fits) -> Array:
    nobs, log_rss = sample.nobs, np.log(np.maximum(fits.rss, np.finfo(float).tiny))
    if method in LOCAL_METHODS:
        return log_rss + (nobs + fits.degrees) / np.maximum(nobs - fits.degrees - 2, 0)
    return nobs * log_rss + sample.ranks * (2 if method == "saic" else np.log(nobs))


def _mallows(sample: Sample, fits: Fits) -> Array:
    largest = sample.ranks.max(axis=1, keepdims=True)
    rss = np.where(sample.ranks == largest, fits.rss, np.inf).min(axis=1, keepdims=True)
    residuals = empty_tiles(*fits.jackknife.shape[:-1])
    subtract_from(sample.bases[0], fits.fitted, residuals)
    penalty = rss / (sample.nobs - largest) * sample.ranks + fits.barred
    return best_weights(residuals, np.inf, penalty, sample.reps)
