"""The subsample t test."""

import math

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_integer
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import plain_moments, studentise
from mcsim.stats._inference.cautions import short_blocks, with_cautions
from mcsim.stats._inference.mean_test import EQUAL_ACCURACY, UNEQUAL_ACCURACY
from mcsim.stats._inference.tails import TAIL_OF, Alternative, check_alternative, pvalues
from mcsim.stats._inference.variance import why_undefined


def subsample_t(
    d: Series, *, blocks: int = 2, alternative: Alternative = "two-sided"
) -> TestResult:
    """Ibragimov and Mueller's (2010) t test on the means of consecutive blocks of d.

    The statistic is sqrt(K) x mean / standard deviation of the K block means, against Student t
    with K - 1 degrees of freedom. It needs no long-run variance.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    blocks : int
        K. Nothing is dropped: if K does not divide n, the first blocks have one more.
    alternative : {"two-sided", "greater", "less"}
        "greater" says that the second forecast is better.

    Examples
    --------
    >>> round(subsample_t([1.0, 3.0, 2.0, 6.0]).statistic, 6)
    3.0
    """
    check_alternative(alternative)
    blocks = check_integer("blocks", blocks, 2)
    data = Data(d, "d")
    values = data.values[data.rows(minimum=blocks)]
    mean, variance = plain_moments(_block_means(values, blocks), True)
    statistic, defined = studentise(mean, variance, math.sqrt(blocks - 1))
    reason = None
    if not defined:
        cause = why_undefined(values, np.isnan(statistic), "", "d")
        cause = cause.replace("long-run variance", "variance of the block means")
        reason = data.explain_nan(statistic, cause)
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalues(statistic, alternative, blocks - 1)),
        tail=TAIL_OF[alternative],
        name="Subsample t test",
        null=EQUAL_ACCURACY,
        alternative=UNEQUAL_ACCURACY[alternative],
        distribution=f"Student t({blocks - 1})",
        nobs=len(values),
        reason=reason,
        details={"mean": data.scalar(mean), "blocks": blocks},
    )
    if not data.real:
        return result
    remedy = "use diebold_mariano with kernel='robust'"
    return with_cautions(result, data, short_blocks(values[:, None], len(values) / blocks, remedy))


def _block_means(values: Array, blocks: int) -> Array:
    size, longer = divmod(len(values), blocks)
    means = np.empty((blocks, values.shape[1]))
    for k in range(blocks):
        start = k * size + min(k, longer)
        means[k] = plain_moments(values[start : start + size + (k < longer)], True)[0]
    return frozen(means)
