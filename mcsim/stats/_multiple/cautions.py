"""Signs that a comparison of many means should not be trusted."""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from mcsim._core.running import needed_replications, report_trouble
from mcsim.stats._inference.cautions import (
    ROBUST_SCHEME,
    Cautions,
    Result,
    first_of,
    short_blocks,
    too_persistent,
    with_cautions,
)
from mcsim.stats._multiple.samples import ROUNDING, Samples

# Factors by which noisy standard errors may raise the error rate: beyond the first a finding gets
# a caution, and beyond the second any result does.
_NOTABLE_INFLATION, _GROSS_INFLATION = 1.5, 4.0


def report_constant(found: Any) -> None:
    """Tell of the replications in which a loss difference is a constant other than zero."""
    if np.any(found[: needed_replications(len(found))]):
        report_trouble(
            "a loss difference is a constant other than zero, so it is taken as certain; check "
            "that one series is not a shifted copy of another"
        )


def cautioned(
    result: Result, samples: Samples, smallest: Any, comparisons: int, level: float
) -> Result:
    """Add any caution on real data, given the smallest p-values and the t statistics' number."""
    if not samples.data.real:
        return result
    series = samples.compared()
    with np.errstate(invalid="ignore", over="ignore"):
        varies = series.std(axis=0) > ROUNDING * np.abs(samples.values).max(axis=0)
    series = np.where(varies, series, 0.0)
    if samples.rotation:
        each = too_persistent(series, samples.horizon, "a loss difference")
    else:
        each = first_of(
            short_blocks(series, samples.lengths, ROBUST_SCHEME),
            _few_blocks(samples, np.ravel(smallest) <= level, comparisons, level),
        )
    return with_cautions(result, samples.data, each, smallest)


def _few_blocks(samples: Samples, found: Any, comparisons: int, level: float) -> Cautions:
    """Standard errors that are too noisy for so many t statistics.

    The draws hold them fixed, but each has only about nobs / length degrees of freedom. At the
    critical value z, that multiplies a tail area by about exp(z^4 / (4 degrees)).
    """
    blocks = samples.nobs / samples.lengths
    z = NormalDist().inv_cdf(level / comparisons) if comparisons else 0.0
    limit = np.where(found, math.log(_NOTABLE_INFLATION), math.log(_GROSS_INFLATION))
    return [
        f"with about {count:.0f} blocks for {samples.count:,} series, the standard errors are "
        f"noisy, and the p-values too small if many are equally good; {ROBUST_SCHEME}"
        if few
        else None
        for count, few in zip(blocks, z**4 / (4 * blocks) > limit, strict=True)
    ]
