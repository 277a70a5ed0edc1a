"""Signs that a bootstrap of many means should not be trusted.

scripts/many_model_sizes.py measures the cases that they describe.
"""

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from mcsim._core.errors import ReliabilityWarning, warn
from mcsim._core.running import needed_replications, report_trouble
from mcsim.stats._inference.cautions import LARGEST_T
from mcsim.stats._multiple.samples import ROUNDING, Samples

_SMALLEST_SHARE = 0.7  # Of the variance of a mean, that the blocks must capture.
_FEWEST_BLOCKS = 5  # With fewer, and more models than observations, the caution is a warning.
_LARGEST_INFLATION = 1.5  # Of the error rate.


def report_constant(found: Any) -> None:
    """Tell of the replications in which a loss difference is a constant other than zero."""
    if np.any(found[: needed_replications(len(found))]):
        report_trouble(
            "a loss difference is a constant other than zero, so it is taken as certain; check "
            "that one series is not a shifted copy of another"
        )


def warn_if_persistent(samples: Samples) -> None:
    """On real data, warn if the blocks are too short for an AR(1) like these differences."""
    if not samples.data.real:
        return
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        centred = samples.compared()
        centred = centred - centred.mean(axis=0)
        squares = (centred * centred).sum(axis=0)
        varies = np.sqrt(squares / samples.nobs) > ROUNDING * np.abs(samples.values).max(axis=0)
        each = (centred[1:] * centred[:-1]).sum(axis=0)[varies] / squares[varies]
    rho, length = each.mean() if each.size else 0.0, samples.lengths.min()
    kept = rho * (1 - 1 / length)
    share = (1 + kept) / (1 - kept) * (1 - rho) / (1 + rho)
    if rho * samples.nobs**0.5 > LARGEST_T and share < _SMALLEST_SHARE:
        warn(
            f"the loss differences are so autocorrelated ({rho:.2f} at lag 1) that blocks of "
            f"{length:g} may miss {1 - share:.0%} of the variance of their means, which makes the "
            "p-values too small; longer blocks help only in a long series",
            ReliabilityWarning,
        )


def few_blocks(samples: Samples, comparisons: int, level: float) -> dict[str, str]:
    """A caution for `details`, if the standard errors are too noisy for so many t statistics.

    The draws hold them fixed, but each has only about nobs / length degrees of freedom. At the
    critical value z, that multiplies a tail area by about exp(z^4 / (4 degrees)).
    """
    blocks = samples.nobs / samples.lengths.max()
    z = NormalDist().inv_cdf(level / max(comparisons, 1))
    if comparisons < 1 or z**4 / (4 * blocks) < math.log(_LARGEST_INFLATION):
        return {}
    remedy = "" if samples.automatic or blocks == samples.nobs else "; try block_length='auto'"
    caution = (
        f"with about {blocks:.0f} blocks for {samples.count:,} models, the standard errors are "
        f"noisy, and the p-values too small if many models are equally good{remedy}"
    )
    if samples.data.real and blocks < _FEWEST_BLOCKS and samples.nobs < samples.count:
        warn(caution, ReliabilityWarning)
    return {"caution": caution}
