"""Non-standard limit distributions, from the tables that scripts/critical_values.py simulates.

A table holds quantiles at evenly spaced normal scores. A statistic is turned into the
normal score with the same tail area, by interpolation, and beyond the table by extrapolation.
"""

import functools
import math
from pathlib import Path
from statistics import NormalDist

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim.stats._inference.tails import pvalues

TABLES = Path(__file__).with_name("limits.npz")
# Extrapolation follows the slope of this many steps of the table, as the last one is noisy.
_SLOPE_STEPS = 5
_USUAL_SCORES = {level: NormalDist().inv_cdf(1 - level) for level in (0.01, 0.05, 0.1)}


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


def tabulate(draws: Array) -> Array:
    """Simulated statistics as a row of a table."""
    return np.quantile(draws, pvalues(_table("scores"), "less"))


def fixed_b_scores(statistic: Array, fraction: float) -> Array:
    """Scores of a t statistic whose Bartlett bandwidth is this fraction of the sample."""
    return _scores(statistic, _between(_table("fixed_b"), _table("fixed_b_fractions"), fraction))


def fluctuation_quantiles(fraction: float, sides: int) -> Array:
    """Quantiles of the largest standardised moving sum (sides=1), or absolute sum (sides=2)."""
    return _between(_table("fluctuation")[sides - 1], _table("fluctuation_fractions"), fraction)


def nested_quantiles(test: str, scheme: str, ratio: float, extra: int) -> Array:
    """Quantiles of a nested-model statistic, for `ratio` forecasts to a row of the first fit."""
    ratios, extras = _table("nested_ratios"), _table("nested_extras")
    if extra > extras[-1]:
        raise InputError(
            f"the limit is tabulated for up to {extras[-1]:g} extra parameters, not {extra}; "
            "clark_west needs no table"
        )
    if not ratios[0] <= ratio <= ratios[-1]:
        raise InputError(
            f"the limit is tabulated for {ratios[0]:g} to {ratios[-1]:g} times as many forecasts "
            f"as observations in the first fit, not {ratio:.3g}; clark_west needs no table"
        )
    by_extra = _between(_table(f"{test}_{scheme}"), np.log(ratios), math.log(ratio))
    return _between(by_extra, extras, extra) * nested_scale(test, scheme, ratio)


def nested_scale(test: str, scheme: str, ratio: float) -> float:
    """Roughly how a limit grows with the ratio. It is taken out of the table, to flatten it."""
    if test == "mse_t":
        return 1.0 if scheme == "expanding" else math.sqrt(1 + ratio)
    if scheme == "expanding":
        return math.sqrt(math.log1p(ratio))
    return math.sqrt(ratio * (1 + ratio) if test == "mse_f" else ratio)


def upper_pvalues(statistic: Array, quantiles: Array) -> Array:
    return pvalues(_scores(statistic, quantiles), "greater")


def critical_values(quantiles: Array) -> dict[float, float]:
    """Upper critical values at the usual levels."""
    found = np.interp(list(_USUAL_SCORES.values()), _table("scores"), quantiles)
    return dict(zip(_USUAL_SCORES, found.tolist(), strict=True))
