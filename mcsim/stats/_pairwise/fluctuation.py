"""The Giacomini-Rossi fluctuation test."""

import numpy as np

from mcsim._core.arrays import Array, Data, Series
from mcsim._core.checks import check_number
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.long_run import studentise
from mcsim.stats._inference.limits import critical_values, fluctuation_quantiles, upper_pvalues
from mcsim.stats._inference.mean_test import UNEQUAL_ACCURACY
from mcsim.stats._inference.tails import TAIL_OF, check_alternative
from mcsim.stats._inference.variance import choose_lags, long_run, why_undefined


def fluctuation(
    d: Series,
    *,
    fraction: float = 0.3,
    horizon: int = 1,
    lags: int | str | None = None,
    kernel: str | None = None,
    alternative: str = "two-sided",
) -> TestResult:
    """Giacomini and Rossi's (2010) test that two forecasts are equally accurate at every date.

    The path is the sum of d over a moving window of m observations, over sqrt(m x long-run
    variance), with the variance from the whole sample. The statistic is the path's largest
    absolute value, or for one-sided tests its maximum or minimum.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    fraction : float
        The window as a share of the observations, from 0.05 to 0.95; m is rounded.
    horizon, lags, kernel
        As in `long_run_variance`, but not "fixed-b" or "cosine".
    alternative : {"two-sided", "greater", "less"}
        "greater" says that the second forecast is better at some time.

    Returns
    -------
    TestResult
        Its `details` hold the path (like d, dated at each window's last row), the window m, and
        the critical values at 1%, 5% and 10%.

    Examples
    --------
    >>> fluctuation([1.0] * 16 + [-1.0] * 16, fraction=0.5).statistic
    4.0
    """
    check_alternative(alternative)
    fraction = check_number("fraction", fraction, at_least=0.05, at_most=0.95)
    data = Data(d, "d")
    rows = data.rows(minimum=3)
    block = data.values[rows]
    nobs, window = len(block), round(fraction * len(block))
    if not 2 <= window < nobs:
        raise InputError(
            f"the series is too short: a fraction {fraction:g} of {nobs} observations makes a "
            f"window of {window}, which must have at least 2 of them and be able to move"
        )
    choose_lags(nobs, horizon, lags, kernel, ("uniform", "bartlett", "quadratic-spectral"))
    mean, variance, kernel, lags = long_run(block, horizon, lags, kernel)
    undefined = np.isnan(studentise(mean, variance, 1.0)[0])
    path = np.full(data.values.shape, np.nan)
    scale = np.where(undefined, np.nan, window * variance) ** -0.5
    lowest, highest = _moving_sums(block, window, scale, path[rows])
    sign = -1 if alternative == "less" else 1
    size = {"two-sided": np.maximum(highest, -lowest), "greater": highest, "less": -lowest}
    quantiles = fluctuation_quantiles(window / nobs, 2 if alternative == "two-sided" else 1)
    statistic = sign * size[alternative]
    reason = None
    if undefined.any():
        reason = data.explain_nan(statistic, why_undefined(block, undefined, kernel, "d"))
    return TestResult(
        data.scalar(statistic),
        data.scalar(upper_pvalues(size[alternative], quantiles)),
        tail=TAIL_OF[alternative],
        name="Giacomini-Rossi fluctuation test",
        null="the two forecasts have the same expected loss at every date",
        alternative=f"at some dates {UNEQUAL_ACCURACY[alternative]}",
        distribution=f"extreme of Brownian increments over a fraction {window / nobs:.3g}",
        nobs=nobs,
        reason=reason,
        details={
            "path": data.path(path),
            "window": window,
            "critical_values": {a: sign * c for a, c in critical_values(quantiles).items()},
            "kernel": kernel,
            "lags": lags if type(lags) is int else data.scalar(lags),
        },
    )


@kernel
def _moving_sums(d: Array, window: int, scale: Array, path: Array) -> tuple[Array, Array]:
    """Write the scaled moving sums into `path`, and return their minimum and maximum."""
    n, reps = d.shape
    total, lowest, highest = np.zeros(reps), np.empty(reps), np.empty(reps)
    for t in range(window):
        for r in range(reps):
            total[r] += d[t, r]
    for r in range(reps):
        path[window - 1, r] = lowest[r] = highest[r] = total[r] * scale[r]
    for t in range(window, n):
        for r in range(reps):
            total[r] += d[t, r] - d[t - window, r]
            value = path[t, r] = total[r] * scale[r]
            lowest[r] = lowest[r] if lowest[r] < value else value
            highest[r] = highest[r] if highest[r] > value else value
    return lowest, highest
