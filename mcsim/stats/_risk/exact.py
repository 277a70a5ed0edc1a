"""The likelihood ratios of a sequence of hits, and their exact distributions."""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtri, gammaln, xlogy

from mcsim._core.arrays import Array
from mcsim.stats._risk.hits import TIE

# Christoffersen's distribution leaves out sequences that are together less likely than this.
SMALLEST_PVALUE = 1e-16
# It then holds up to 25 million values.
MOST_JOINT_HITS = 60_000


class _Discrete(NamedTuple):
    """A statistic's values in rising order, and the probability of each or a larger one."""

    values: Array
    tails: Array

    @classmethod
    def of(cls, values: Array, log_weights: Array) -> "_Discrete":
        order = np.argsort(values)
        tails = np.cumsum(np.exp(log_weights - log_weights.max())[order][::-1])[::-1]
        return cls(values[order], np.append(tails / tails[0], 0.0))

    def tail(self, statistic: Array) -> Array:
        return self.tails[np.searchsorted(self.values, statistic - TIE * (1 + statistic))]

    def size(self, df: int | None) -> float:
        """How often a 5% test rejects, with p-values from chi-squared(df) or exact ones."""
        if df is not None:
            return float(self.tail(chdtri(df, 0.05)))
        beyond = self.values[np.count_nonzero(self.tails > 0.05) - 1]
        return float(self.tails[np.searchsorted(self.values, beyond + TIE * (1 + beyond))])


def coverage_ratio(nobs: int, hits: Any, quantile: float) -> Array:
    misses, expected = nobs - hits, nobs * quantile
    ratio = xlogy(hits, hits / expected) + xlogy(misses, misses / (nobs - expected))
    return np.maximum(2 * ratio, 0)


def independence_ratio(nobs: int, hits: Any, repeats: Any, first: Any, last: Any) -> Array:
    """The likelihood ratio of the two-by-two table of yesterday's and today's hits."""
    pairs, yesterday, today = nobs - 1, hits - last, hits - first
    cells = (repeats, yesterday - repeats, today - repeats, pairs - yesterday - today + repeats)
    margins = (yesterday, pairs - yesterday, today, pairs - today)
    ratio = sum(xlogy(n, n / pairs) for n in cells) - sum(xlogy(n, n / pairs) for n in margins)
    return np.maximum(2 * ratio, 0)


def _log_choose(n: Any, k: Any) -> Array:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _log_probability(nobs: int, hits: Any, quantile: float) -> Array:
    """Of one sequence with so many hits."""
    return hits * np.log(quantile) + (nobs - hits) * np.log1p(-quantile)


def _log_splits(items: Any, runs: Any) -> Array:
    """The log of the number of ways to cut `items` into `runs` that are not empty."""
    possible = (runs >= 1) & (runs <= items)
    ways = _log_choose(np.where(possible, items - 1, 0), np.where(possible, runs - 1, 0))
    return np.where(possible | ((items == 0) & (runs == 0)), ways, -np.inf)


def _sequences(nobs: int, hits: int) -> tuple[Array, Array]:
    """The independence statistics of sequences with so many hits, and the log of their number.

    The statistic depends only on the number of runs of hits and on the first and last day.
    """
    mean = hits * (nobs - hits) / nobs
    reach = 10 * mean / np.sqrt(nobs) + 30  # Ten standard deviations, and room for skewness.
    likely = np.arange(max(int(mean - reach), 0), min(int(mean + reach), hits) + 1)
    runs, first, last = (part.ravel() for part in np.meshgrid(likely, [0, 1], [0, 1]))
    ways = _log_splits(hits, runs) + _log_splits(nobs - hits, runs + 1 - first - last)
    kept = np.isfinite(ways)
    return independence_ratio(nobs, hits, hits - runs[kept], first[kept], last[kept]), ways[kept]


@functools.lru_cache(maxsize=64)
def coverage_distribution(nobs: int, quantile: float) -> _Discrete:
    hits = np.arange(nobs + 1)
    weights = _log_choose(nobs, hits) + _log_probability(nobs, hits, quantile)
    return _Discrete.of(coverage_ratio(nobs, hits, quantile), weights)


@functools.lru_cache(maxsize=1024)
def independence_distribution(nobs: int, hits: int) -> _Discrete:
    return _Discrete.of(*_sequences(nobs, hits))


@functools.lru_cache(maxsize=32)
def joint_distribution(nobs: int, quantile: float) -> _Discrete:
    totals = np.arange(nobs + 1)
    each = _log_probability(nobs, totals, quantile)
    values, weights = [], []
    for hits in totals[_log_choose(nobs, totals) + each > np.log(1e-6 * SMALLEST_PVALUE)].tolist():
        statistics, ways = _sequences(nobs, hits)
        values.append(statistics + coverage_ratio(nobs, hits, quantile))
        weights.append(ways + each[hits])
    return _Discrete.of(np.concatenate(values), np.concatenate(weights))
