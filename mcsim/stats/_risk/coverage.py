"""Kupiec's and Christoffersen's likelihood-ratio tests of a value at risk."""

import numpy as np

from mcsim._core.arrays import Series
from mcsim._core.checks import check_flag
from mcsim._core.memory import check_limit
from mcsim._core.test_result import TestResult
from mcsim.stats._inference.tails import chi_square_pvalues
from mcsim.stats._risk.exact import (
    MOST_JOINT_HITS,
    SMALLEST_PVALUE,
    coverage_distribution,
    coverage_ratio,
    independence_distribution,
    independence_ratio,
    joint_distribution,
)
from mcsim.stats._risk.hits import GAP, find_hits
from mcsim.stats._risk.sizes import measured_size, with_size

EXACT_INSTEAD = "leave out asymptotic=True for a p-value that holds in finite samples"


def kupiec(y: Series, var: Series, *, quantile: float, asymptotic: bool = False) -> TestResult:
    """Test that a value at risk is hit as often as it should be (Kupiec, 1995).

    With k hits in n observations and q the quantile, the statistic is
    2 [k log(k / (n q)) + (n - k) log((n - k) / (n - n q))]. The p-value is the binomial
    probability of a statistic at least as large, which takes the hits as independent.

    Parameters
    ----------
    y, var : arrays (time,) or (time, reps), Series or DataFrames
        `var` is the forecast `quantile`-quantile of y[t], usually negative. A hit is y <= var.
    quantile : float
        The probability of a hit: 0.01 for a 99% value at risk.
    asymptotic : bool
        Take the p-value from chi-squared(1).

    Returns
    -------
    TestResult
        `details` holds the `hits`, the `expected` hits and the test's `size` at 5% for this length.

    Examples
    --------
    >>> round(kupiec(np.zeros(250), -1.0, quantile=0.01).pvalue, 3)  # No hit in a year.
    0.095
    """
    check_flag("asymptotic", asymptotic)
    hits = find_hits(y, quantile, 2, var=var)
    data, nobs = hits.data, hits.nobs
    statistic = hits.where_whole(coverage_ratio(nobs, hits.total, quantile))
    if asymptotic:
        pvalue = chi_square_pvalues(statistic, 1)
    else:
        pvalue = hits.where_whole(coverage_distribution(nobs, quantile).tail(statistic))
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        tail="upper",
        name="Kupiec test",
        null=f"the probability of a hit is {quantile:g}",
        alternative=f"the probability of a hit is not {quantile:g}",
        distribution="chi-squared(1)" if asymptotic else "exact (binomial)",
        nobs=nobs,
        reason=data.explain_nan(statistic, GAP),
        details=hits.details(quantile),
    )
    size = coverage_distribution(nobs, quantile).size(1 if asymptotic else None)
    return with_size(result, size, EXACT_INSTEAD)


def christoffersen(
    y: Series, var: Series, *, quantile: float, asymptotic: bool = False, coverage: bool = True
) -> TestResult:
    """Test that hits have the right probability and are independent (Christoffersen, 1998).

    The statistic is Kupiec's plus the likelihood ratio of a first-order Markov chain against
    independence, on the nobs - 1 transitions. The p-value is exact, down to 1e-16: it adds up
    the probabilities of all sequences of hits whose statistic is at least as large.

    Parameters
    ----------
    y, var, quantile
        As in `kupiec`.
    asymptotic : bool
        Take the p-value from chi-squared(2), or chi-squared(1) without `coverage`.
    coverage : bool
        If False, test independence alone; the exact p-value then holds the number of hits fixed.

    Returns
    -------
    TestResult
        `details` is that of `kupiec`, with `repeats`, the number of hits that follow a hit.

    Examples
    --------
    >>> y = np.zeros(250)
    >>> y[100:103] = -2.0  # About the right number of hits, but all in a row.
    >>> christoffersen(y, -1.0, quantile=0.01).rejects(0.01)
    True
    """
    check_flag("asymptotic", asymptotic)
    check_flag("coverage", coverage)
    hits = find_hits(y, quantile, 3, var=var)
    data, nobs, days = hits.data, hits.nobs, hits.days
    expected = nobs * min(quantile, 1 - quantile)
    repeats = np.count_nonzero(days[1:] & days[:-1], axis=0)
    statistic = independence_ratio(nobs, hits.total, repeats, days[0], days[-1])
    if coverage:
        statistic += coverage_ratio(nobs, hits.total, quantile)
    if asymptotic:
        pvalue = chi_square_pvalues(statistic, 1 + coverage)
    elif coverage:
        remedy = "asymptotic=True is accurate at this length"
        check_limit("the expected number of hits", expected, MOST_JOINT_HITS, remedy)
        pvalue = np.maximum(joint_distribution(nobs, quantile).tail(statistic), SMALLEST_PVALUE)
    else:
        pvalue = np.empty(data.reps)
        for total in np.unique(hits.total).tolist():
            same = hits.total == total
            pvalue[same] = independence_distribution(nobs, total).tail(statistic[same])
        pvalue = np.maximum(pvalue, SMALLEST_PVALUE)
    statistic = hits.where_whole(statistic)
    null, alternative = "hits are independent", "a hit depends on the one before"
    if coverage:
        null += f", with probability {quantile:g}"
        alternative += f", or its probability is not {quantile:g}"
    result = TestResult(
        data.scalar(statistic),
        data.scalar(hits.where_whole(pvalue)),
        tail="upper" if asymptotic or coverage else None,
        name=f"Christoffersen test of {'conditional coverage' if coverage else 'independence'}",
        null=null,
        alternative=alternative,
        distribution=f"chi-squared({1 + coverage})" if asymptotic else "exact",
        nobs=nobs,
        reason=data.explain_nan(statistic, GAP),
        details=hits.details(quantile) | {"repeats": data.scalar(repeats)},
    )
    if coverage and expected > MOST_JOINT_HITS:
        size = 0.05  # The limit as the sample grows.
    elif coverage:
        size = joint_distribution(nobs, quantile).size(2 if asymptotic else None)
    else:
        test = "christoffersen, independence" + (", asymptotic" if asymptotic else "")
        size = measured_size(test, nobs, quantile)
    return with_size(result, size, EXACT_INSTEAD)
