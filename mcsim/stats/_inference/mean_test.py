"""The t test of a zero mean with a long-run variance, which most tests here come down to."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data
from mcsim._core.checks import check_flag
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import studentise
from mcsim.stats._inference.cautions import plain_autocorrelation
from mcsim.stats._inference.limits import fixed_b_scores
from mcsim.stats._inference.tails import TAIL_OF, check_alternative, pvalues
from mcsim.stats._inference.variance import long_run, why_undefined


class Wording(NamedTuple):
    """What a test prints: its name, the series it averages, its null and its alternatives."""

    name: str
    series: str
    null: str
    alternatives: dict[str, str]
    caution: str = ""


EQUAL_ACCURACY = "the two forecasts have the same expected loss"
UNEQUAL_ACCURACY = {
    "two-sided": "the forecasts differ in expected loss",
    "greater": "the second forecast has the smaller expected loss",
    "less": "the first forecast has the smaller expected loss",
}


def mean_test(
    data: Data,
    block: Array,
    wording: Wording,
    *,
    alternative: str,
    horizon: int = 1,
    lags: Any = None,
    kernel: str | None = None,
    hln: bool = False,
    centre: bool = True,
) -> TestResult:
    """Test that the columns of `block`, which has no rows left to skip, have mean zero."""
    check_alternative(alternative)
    check_flag("hln", hln)
    nobs = len(block)
    mean, variance, kernel, lags = long_run(block, horizon, lags, kernel, centre)
    scale, df = math.sqrt(nobs), math.inf
    if kernel == "cosine":
        df = lags
    elif hln and kernel != "fixed-b":
        scale, df = math.sqrt((nobs - horizon) * (nobs - horizon + 1) / nobs), nobs - 1
    statistic, defined = studentise(mean, variance, scale)
    if kernel == "fixed-b":
        fraction = (lags + 1) / nobs
        pvalue = pvalues(fixed_b_scores(statistic, fraction), alternative)
        distribution = f"fixed-b limit at b = {fraction:.3g}"
    else:
        pvalue = pvalues(statistic, alternative, df)
        distribution = "standard normal" if df == math.inf else f"Student t({df})"
    reason = None
    if not defined:
        cause = why_undefined(block, np.isnan(statistic), kernel, wording.series)
        reason = data.explain_nan(statistic, cause)
    caution = wording.caution
    if data.real and type(lags) is int and lags == 0 and (found := plain_autocorrelation(block)):
        caution = (
            f"{wording.series} is autocorrelated ({found:.2f} at lag 1) and its variance has no "
            "lags, so the test rejects too often; give horizon, lags or kernel"
        )
    return TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        tail=TAIL_OF[alternative],
        name=wording.name,
        null=wording.null,
        alternative=wording.alternatives[alternative],
        distribution=distribution,
        nobs=nobs,
        reason=reason,
        details={
            "mean": data.scalar(mean),
            "variance": data.scalar(variance),
            "kernel": kernel,
            "lags": lags if type(lags) is int else data.scalar(lags),
        }
        | ({"caution": caution} if caution else {}),
    )
