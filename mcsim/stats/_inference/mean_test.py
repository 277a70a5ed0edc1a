"""The t test of a zero mean with a long-run variance, which most tests here come down to."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data
from mcsim._core.checks import check_flag
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import studentise
from mcsim.stats._inference.cautions import serial_cautions, with_cautions
from mcsim.stats._inference.limits import fixed_b_scores
from mcsim.stats._inference.tails import TAIL_OF, check_alternative, pvalues
from mcsim.stats._inference.variance import COSINE_KERNELS, long_run, why_undefined


class Wording(NamedTuple):
    """What a test prints: its name, the series it averages, its null and its alternatives."""

    name: str
    series: str
    null: str
    alternatives: dict[str, str]
    # Details that are there whatever the data.
    details: tuple[tuple[str, Any], ...] = ()


# Released programs read details["caution"] of some tests without asking whether there is one.
ALWAYS_A_CAUTION = (("caution", ""),)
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
    reason: str | None = None,
) -> TestResult:
    """Test that the columns of `block`, which has no rows left to skip, have mean zero.

    `reason` is for a caller that has already said why some columns are NaN.
    """
    check_alternative(alternative)
    check_flag("hln", hln)
    nobs = len(block)
    given = lags
    mean, variance, kernel, lags = long_run(block, horizon, lags, kernel, centre)
    scale, df = math.sqrt(nobs), math.inf
    if kernel in COSINE_KERNELS:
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
    if not defined and reason is None:
        cause = why_undefined(block, np.isnan(statistic), kernel, wording.series)
        reason = data.explain_nan(statistic, cause)
    result = TestResult(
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
            **dict(wording.details),
        },
    )
    if not data.real:
        return result
    each = serial_cautions(block[:, None], wording.series, horizon, given, kernel)
    return with_cautions(result, data, each)
