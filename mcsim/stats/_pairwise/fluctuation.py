"""The Giacomini-Rossi fluctuation test."""

import functools
import math

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_number
from mcsim._core.errors import InputError
from mcsim._core.streams import generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.long_run import studentise
from mcsim.stats._inference.cautions import serial_cautions, with_cautions
from mcsim.stats._inference.limits import (
    critical_values,
    fluctuation_quantiles,
    tabulate,
    upper_pvalues,
)
from mcsim.stats._inference.mean_test import UNEQUAL_ACCURACY
from mcsim.stats._inference.tails import TAIL_OF, Alternative, check_alternative
from mcsim.stats._inference.variance import (
    Kernel,
    Lags,
    choose_lags,
    long_run,
    why_undefined,
)

_KERNELS = ("uniform", "bartlett", "quadratic-spectral", "robust")
# The robust statistic's distribution is simulated from this many samples of at most this length.
_SAMPLES, _LONGEST = 10_000, 500
_ROOT = 0.85


def fluctuation(
    d: Series,
    *,
    fraction: float = 0.3,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    alternative: Alternative = "two-sided",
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
        As in `long_run_variance`, but not "fixed-b" or "cosine". A change in the mean looks like
        persistence, so "robust" first takes out a shift in the window that stands out most. Its
        p-value is the larger of those under independent normal data and an AR(1) whose root is
        max(0.85, 1 - 0.5 / horizon), each from 10,000 samples with a fixed seed.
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
    weights, given = choose_lags(nobs, horizon, lags, kernel, _KERNELS)
    steady = _without_shift(block, window) if kernel == "robust" else block
    mean, variance, _, lags = long_run(steady, horizon, lags, kernel)
    undefined = np.isnan(studentise(mean, variance, 1.0)[0])
    path = np.full(data.values.shape, np.nan)
    scale = np.where(undefined, np.nan, window * variance) ** -0.5
    lowest, highest = _moving_sums(block, window, scale, path[rows])
    sign = -1 if alternative == "less" else 1
    size = {"two-sided": np.maximum(highest, -lowest), "greater": highest, "less": -lowest}
    sides = 2 if alternative == "two-sided" else 1
    distribution = f"extreme of Brownian increments over a fraction {window / nobs:.3g}"
    if kernel == "robust":
        steps = min(nobs, max(_LONGEST, lags + 1))
        root = max(_ROOT, 1 - 0.5 / horizon) ** (nobs / steps)
        quantiles = _simulated_quantiles(steps, round(window * steps / nobs), lags, root)[sides - 1]
        distribution = f"simulated, for a fraction {window / nobs:.3g} and {lags} cosines"
    else:
        quantiles = fluctuation_quantiles(window / nobs, sides)
    statistic = sign * size[alternative]
    reason = None
    if undefined.any():
        reason = data.explain_nan(statistic, why_undefined(block, undefined, weights, "d"))
    result = TestResult(
        data.scalar(statistic),
        data.scalar(upper_pvalues(size[alternative], quantiles)),
        tail=TAIL_OF[alternative],
        name="Giacomini-Rossi fluctuation test",
        null="the two forecasts have the same expected loss at every date",
        alternative=f"at some dates {UNEQUAL_ACCURACY[alternative]}",
        distribution=distribution,
        nobs=nobs,
        reason=reason,
        details={
            "path": data.path(path),
            "window": window,
            "critical_values": {a: sign * c for a, c in critical_values(quantiles).items()},
            "kernel": weights,
            "lags": lags if type(lags) is int else data.scalar(lags),
        },
    )
    if not data.real:
        return result
    return with_cautions(
        result, data, serial_cautions(steady[:, None], "d", horizon, given, weights)
    )


def _without_shift(d: Array, window: int) -> Array:
    """Move the window whose mean is furthest from the rest to their level."""
    nobs = len(d)
    with np.errstate(invalid="ignore", over="ignore"):
        sums = np.insert((d - d.mean(axis=0)).cumsum(axis=0), 0, 0.0, axis=0)
        moving = sums[window:] - sums[:-window]
        start = np.abs(moving).argmax(axis=0)
        shift = moving[start, np.arange(d.shape[1])] * nobs / (window * (nobs - window))
        since = np.arange(nobs)[:, None] - start
        return frozen(d - shift * ((since >= 0) & (since < window)))


@functools.lru_cache(maxsize=64)
def _simulated_quantiles(nobs: int, window: int, cosines: int, persistence: float) -> Array:
    """For one side and for two. The path and the cosines are dependent, so no table would do."""
    stream, found, width = generator(0, "fluctuation"), [], 250
    for root in (0.0, persistence):
        extremes = []
        for _ in range(_SAMPLES // width):
            d = stream.standard_normal((nobs, width))
            d[0] /= math.sqrt(1 - root * root)
            for t in range(1, nobs if root else 0):
                d[t] += root * d[t - 1]
            variance = long_run(_without_shift(d, window), 1, cosines, "robust").variance
            scale = (window * variance) ** -0.5
            extremes.append(_moving_sums(frozen(d), window, scale, np.empty(d.shape)))
        sides = np.hstack(extremes) * [[-1], [1]]
        found.append([tabulate(sides.ravel()), tabulate(sides.max(axis=0))])
    return np.max(found, axis=0)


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
