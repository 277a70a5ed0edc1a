"""Non-standard limit laws, read from the tables that scripts/critical_values.py simulates.

A table holds a law's quantiles at evenly spaced normal scores. A statistic is turned into the
normal score with the same tail area, by interpolation, and beyond the table by extrapolation.
"""

import functools
from pathlib import Path

import numpy as np

from mcsim._core.arrays import Array

TABLES = Path(__file__).with_name("_limits.npz")
# Extrapolation follows the slope of this many steps of the table, as the last one is noisy.
_SLOPE_STEPS = 5


@functools.cache
def _table(name: str) -> Array:
    with np.load(TABLES, allow_pickle=False) as tables:
        return tables[name].astype(np.float64)


def _between(rows: Array, grid: Array, point: float) -> Array:
    """Interpolate the first axis of a table."""
    upper = min(max(int(np.searchsorted(grid, point)), 1), len(grid) - 1)
    weight = (point - grid[upper - 1]) / (grid[upper] - grid[upper - 1])
    return (1 - weight) * rows[upper - 1] + weight * rows[upper]


def _scores(statistic: Array, quantiles: Array) -> Array:
    scores, k = _table("scores"), _SLOPE_STEPS
    below = np.minimum(statistic - quantiles[0], 0) / (quantiles[k] - quantiles[0])
    above = np.maximum(statistic - quantiles[-1], 0) / (quantiles[-1] - quantiles[-1 - k])
    return np.interp(statistic, quantiles, scores) + (below + above) * (scores[k] - scores[0])


def fixed_b_scores(statistic: Array, fraction: float) -> Array:
    """Scores of a t statistic whose Bartlett bandwidth is this fraction of the sample."""
    return _scores(statistic, _between(_table("fixed_b"), _table("fixed_b_fractions"), fraction))
