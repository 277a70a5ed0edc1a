"""Signs in real data that a test's p-value should not be trusted.

Each check gives a sentence or None for every column. Its limits mark where a test at 5% begins
to reject about 8% of true nulls, and raise a false alarm on 1% to 2% of independent series.
"""

import dataclasses
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, TypeVar

import numpy as np

from mcsim._core.arrays import Array, Data, frozen
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import bartlett_moments
from mcsim.stats._inference.robust import cosine_count
from mcsim.stats._inference.variance import long_run

Cautions = Sequence[str | None]
Result = TypeVar("Result")
ROBUST_KERNEL = "use kernel='robust'"
ROBUST_SCHEME = "use scheme='robust'"
# An autocorrelation is plain beyond this size and this t statistic.
_PLAIN_CORRELATION, _PLAIN_T = 0.15, 2.1
_SWING_SCORE = 2.75  # The slowest cosines exceed the variance this much in 0.3% of samples.
_LARGEST_SHORTFALL = 1.3  # The robust variance over the test's own.
_SMALLEST_SHARE = 0.85  # Of the variance of a mean, that blocks must capture.
_FEWEST_DEGREES = 10  # Of a variance whose noise the test ignores.
_FEWEST_INDEPENDENT = 6
# The sum of a kernel's squared weights, for each lag that it takes.
_SQUARED_WEIGHTS = {"uniform": 2.0, "bartlett": 2 / 3, "quadratic-spectral": 1.0}


def with_cautions(result: Result, data: Data, each: Cautions, pvalue: Any = None) -> Result:
    """Give a result its caution. For several series, `details["cautions"]` has each one's."""
    given: Any = result
    undefined = np.isnan(np.ravel(given.pvalue if pvalue is None else pvalue))
    each = [None if nan else caution for nan, caution in zip(undefined, each, strict=True)]
    details = dict(given.details)
    if not data.single:
        details["cautions"] = data.scalar(np.array(each, dtype=object))
    return dataclasses.replace(given, caution=summarise(data, each), details=details)


def column_cautions(result: TestResult) -> Cautions:
    """Each series' caution, from a result on real data."""
    each = result.details.get("cautions", [result.caution] * np.size(result.pvalue))
    return [caution if isinstance(caution, str) else None for caution in each]


def summarise(data: Data, each: Cautions) -> str | None:
    """One sentence for all series."""
    found = [column for column, caution in enumerate(each) if caution]
    if not found or data.single:
        return each[0]
    name = found[0] if data.columns is None else data.columns[found[0]]
    return f"in {len(found)} of {len(each)} series, such as {name}, {each[found[0]]}"


def first_of(*checks: Cautions) -> Cautions:
    return [next(filter(None, found), None) for found in zip(*checks, strict=True)]


def serial_cautions(
    scores: Array, name: str, horizon: int, lags: Any, kernel: str, remedy: str = ROBUST_KERNEL
) -> Cautions:
    """For a test that the means of (time, k, reps) are zero, with this long-run variance."""
    nobs, moments, reps = scores.shape
    block = frozen(scores.reshape(nobs, -1))
    if nobs < 2 * horizon + 3:
        few = f"{nobs} observations are too few for even a robust test at horizon {horizon}"
        return [few] * reps
    if kernel == "robust":
        return too_persistent(scores, horizon, name)
    own = long_run(block, horizon, lags, kernel)
    found = first_of(
        _missed(block, own.variance, own.lags, horizon, name, remedy),
        noisy_variance(nobs, np.broadcast_to(own.lags, moments * reps), kernel, moments, remedy),
    )
    return first_of(*(found[k * reps : (k + 1) * reps] for k in range(moments)))


def short_blocks(series: Array, lengths: Any, remedy: str) -> Cautions:
    """For blocks of series (time, k, reps), if they are too short for an AR(1) like these."""
    nobs, count, reps = series.shape
    each = autocorrelations(series.reshape(nobs, -1), 1)
    correlations, t = (np.nan_to_num(part).reshape(count, reps) for part in each)
    # One series may stand out among many, or all be a little autocorrelated.
    alone = np.where(t > NormalDist().inv_cdf(1 - 0.01 / count), correlations, 0.0).max(axis=0)
    r = np.maximum(alone, np.where(t.mean(axis=0) > _PLAIN_T, correlations.mean(axis=0), 0.0))
    kept = r * (1 - 1 / np.broadcast_to(lengths, reps))
    share = (1 + kept) / (1 - kept) * (1 - r) / (1 + r)
    return [
        f"the series are so autocorrelated ({correlation:.2f} at lag 1) that blocks of "
        f"{length:.3g} may miss {1 - part:.0%} of the variance of a mean, which makes p-values too "
        f"small; {remedy}"
        if part < _SMALLEST_SHARE
        else None
        for correlation, length, part in zip(r, np.broadcast_to(lengths, reps), share, strict=True)
    ]


def plain_autocorrelation(block: Array, lag: int = 1) -> Array:
    """Each column's autocorrelation at `lag` if it is plainly positive, or else 0."""
    correlation, t = autocorrelations(block, lag)
    return np.where((correlation > _PLAIN_CORRELATION) & (t > _PLAIN_T), correlation, 0.0)


def autocorrelations(block: Array, lag: int) -> tuple[Array, Array]:
    """With t statistics that allow for heteroskedasticity, and for dependence at shorter lags."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        centred = block - block.mean(axis=0)
        centred /= np.abs(centred).max(axis=0)
        products = frozen(centred[lag:] * centred[:-lag])
        correlation = products.sum(axis=0) / (centred**2).sum(axis=0)
        mean, variance = bartlett_moments(products, min(2 * lag - 1, len(products)), False)
        return correlation, mean * np.sqrt(len(products) / variance)


def too_persistent(series: Array, horizon: int, name: str) -> Cautions:
    """For the robust tests, on series (time, k, reps)."""
    nobs, count, _ = series.shape
    each = plain_autocorrelation(series.reshape(nobs, -1), horizon)
    correlation = each.reshape(count, -1).mean(axis=0)
    root = correlation ** (1 / horizon)
    independent = nobs * (1 - root) / (1 + root)
    return [
        f"{name} is so persistent ({r:.2f} at lag {horizon}) that its {nobs} observations are "
        f"worth fewer than {_FEWEST_INDEPENDENT} independent ones, and even the robust test "
        "rejects too often; only a longer sample helps"
        if r and count < _FEWEST_INDEPENDENT
        else None
        for r, count in zip(correlation, independent, strict=True)
    ]


def _missed(block: Array, own: Array, lags: Any, horizon: int, name: str, remedy: str) -> Cautions:
    """Autocorrelation that the test's variance leaves out."""
    count, correlation = cosine_count(len(block), horizon), plain_autocorrelation(block, horizon)
    slow = long_run(block, horizon, count, "cosine").variance
    # Wilson and Hilferty's approximation to the quantile of a mean of squared normals.
    chance = (1 - 2 / (9 * count) + _SWING_SCORE * (2 / (9 * count)) ** 0.5) ** 3
    swings = slow > own * max(chance, _LARGEST_SHORTFALL)
    short = np.less(lags, horizon)
    if np.any((correlation > 0) & ~short):
        robust = long_run(block, horizon, None, "robust").variance
        short = short | (robust > _LARGEST_SHORTFALL * own)
    found: list[str | None] = [None] * len(own)
    ending = f"than the test allows for, so it rejects too often; {remedy}"
    for j in np.flatnonzero(swings):
        found[j] = f"{name} has larger slow swings {ending}"
    for j in np.flatnonzero((correlation > 0) & short):
        found[j] = f"{name} is more autocorrelated ({correlation[j]:.2f} at lag {horizon}) {ending}"
    return found


def noisy_variance(nobs: int, lags: Array, kernel: str, moments: int, remedy: str) -> Cautions:
    """So many lags that the variance is noisy. The other kernels' tests allow for that."""
    degrees = nobs / (1 + _SQUARED_WEIGHTS.get(kernel, 0.0) * lags)
    return [
        f"{nobs} observations are too few for a variance with {count:.0f} lags, so the test "
        f"rejects too often; {remedy}"
        if kernel in _SQUARED_WEIGHTS and count >= 1 and few
        else None
        for count, few in zip(lags, degrees < _FEWEST_DEGREES * moments, strict=True)
    ]
