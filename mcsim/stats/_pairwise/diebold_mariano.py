"""The Diebold-Mariano test."""

from mcsim._core.arrays import Data, Series
from mcsim._core.test_result import TestResult
from mcsim.stats._inference.mean_test import (
    ALWAYS_A_CAUTION,
    EQUAL_ACCURACY,
    UNEQUAL_ACCURACY,
    Wording,
    mean_test,
)
from mcsim.stats._inference.tails import Alternative
from mcsim.stats._inference.variance import Kernel, Lags

_WORDING = Wording("Diebold-Mariano test", "d", EQUAL_ACCURACY, UNEQUAL_ACCURACY, ALWAYS_A_CAUTION)


def diebold_mariano(
    d: Series,
    *,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    hln: bool = True,
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Diebold and Mariano's (1995) test that two forecasts have the same expected loss.

    The statistic is mean(d) / sqrt(long-run variance / nobs). The defaults are those of R's
    `dm.test`, except that a variance that is not positive gives NaN, with the reason.

    The defaults reject far too often if d is autocorrelated beyond the horizon; kernel="robust"
    holds its size. One step ahead, the test rejects too seldom if the forecasts differ only by
    estimation noise, as with nested models: use `nested_bootstrap` there.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    horizon, lags, kernel
        As in `long_run_variance`: a flat window to lag horizon - 1, or, if `lags` is given,
        Bartlett weights 1 - j / (lags + 1). The kernel "fixed-b" takes its p-value from the
        fixed-b limit, and "cosine" and "robust" from Student t with one degree of freedom for
        each cosine; `hln` has no effect on these three.
    hln : bool
        Multiply by Harvey, Leybourne and Newbold's (1997) factor sqrt((n - h)(n - h + 1)) / n, for
        n observations and horizon h, and use Student t(n - 1). Otherwise use the normal.
    alternative : {"two-sided", "greater", "less"}
        "greater" says that the second forecast is better.

    Returns
    -------
    TestResult
        Its `details` hold the mean, the long-run variance, the kernel and the lags.

    Examples
    --------
    >>> test = diebold_mariano([0.8, -0.2, 1.1, 0.4, 0.9, 0.3], alternative="greater")
    >>> round(test.statistic, 3), round(test.pvalue, 3)
    (2.828, 0.018)
    """
    data = Data(d, "d")
    return mean_test(
        data,
        data.values[data.rows(minimum=2)],
        _WORDING,
        alternative=alternative,
        horizon=horizon,
        lags=lags,
        kernel=kernel,
        hln=hln,
    )
