"""The critical values of Table I: the largest standardised moving sum of independent normals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["table1"]

REPS = 10_000
SIDES: dict[str, Any] = {"two": "two-sided", "one": "greater"}


def analyse(d: NDArray[np.float64], mu: float) -> dict[str, Any]:
    """The window holds the share mu of the sample; the two-sided test takes absolute sums."""
    quantiles = {}
    for sides, alternative in SIDES.items():
        test = mc.stats.fluctuation(d, fraction=mu, alternative=alternative)
        quantiles[sides] = mc.Quantiles(test.statistic, [0.95, 0.90])
    return {"critical_value": mc.Labelled("sides", quantiles)}


# A maximum over a grid falls short of its limit, so a finer grid shows by how much.
table1 = mc.Experiment(
    dgp=mc.dgp.Normal(),
    analyse=analyse,
    grid={"mu": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], "nobs": [1000, 5000]},
    reps=REPS,
    seed=1,
)
