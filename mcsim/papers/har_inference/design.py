"""The simulation behind Table 1: tests of a true zero slope, with autocorrelated scores."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import mcsim as mc

__all__ = ["table1"]

REPS = 100_000
CHI_SQUARED, FIXED_B = stats.chi2.isf(0.05, 1), 4.9523  # The second is the authors', at b = 0.095.
# Each test's kernel, its lags or cosines, and its 5% critical value.
TESTS: dict[str, Any] = {
    "nw_textbook": ("bartlett", 5, CHI_SQUARED),
    "nw_fixed_b": ("bartlett", 19, FIXED_B),
    "ewc": ("cosine", 14, stats.f.isf(0.05, 1, 14)),
    "ewc_13": ("cosine", 13, stats.f.isf(0.05, 1, 13)),  # As the table's label implies.
}


def regressor_and_error(rho: float) -> mc.DGP:
    """x and u are independent AR(1)s, so that the autocorrelation of x u is rho."""
    return mc.dgp.VAR([math.sqrt(rho), math.sqrt(rho)])


def analyse(sample: NDArray[np.float64], null_imposed: str) -> dict[str, Any]:
    """The statistic is T b^2 over the long-run variance of the scores."""
    x, u = (sample - sample.mean(axis=0)).swapaxes(0, 1)
    x = x / x.std(axis=0)
    b = (x * u).mean(axis=0)
    scores = x * u if null_imposed == "yes" else x * (u - b * x)
    tests = {}
    for name, (kernel, lags, critical) in TESTS.items():
        statistic = len(x) * b**2 / mc.stats.long_run_variance(scores, kernel=kernel, lags=lags)
        tests[name] = mc.TestResult(statistic, critical_values={0.05: critical}, tail="upper")
    return {"rejects": mc.Labelled("test", tests)}


table1 = mc.Experiment(
    dgp=regressor_and_error,
    analyse=analyse,
    grid={"rho": [0.3, 0.5, 0.7], "null_imposed": ["no", "yes"]},
    nobs=200,
    levels=[0.05],
    reps=REPS,
    seed=1,
)
