"""Long-run variances: the choice of kernel and lags, and the estimate."""

import math
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Data, Series
from mcsim._core.checks import check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._numerics import long_run as sums
from mcsim.stats._inference.bandwidth import RULES, automatic_lags
from mcsim.stats._inference.robust import cosine_count, robust_variance

Kernel = Literal["uniform", "bartlett", "quadratic-spectral", "cosine", "fixed-b", "robust"]
Lags = int | Literal["andrews", "newey-west"]
KERNELS = get_args(Kernel)
# The fixed-b limit is tabulated for one mean only.
GENERAL_KERNELS = tuple(kernel for kernel in KERNELS if kernel != "fixed-b")
# For these, `lags` counts cosines, and so degrees of freedom.
COSINE_KERNELS = ("cosine", "robust")
# What is left of a difference of two sums when it is zero but for rounding.
_CANCELLED = 1e-12


class LongRun(NamedTuple):
    """Means and long-run variances (reps,), with the kernel and the lags that were used."""

    mean: Array
    variance: Array
    kernel: str
    lags: Any


def long_run_variance(
    d: Series, *, horizon: int = 1, lags: Lags | None = None, kernel: Kernel | None = None
) -> Any:
    """Estimate the long-run variance, the limit of nobs x Var(mean of d).

    The estimate is g_0 + 2 sum_j w_j g_j, where g_j is the autocovariance at lag j, about the
    mean and with the divisor nobs.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
    horizon : int
        Errors of forecasts this far ahead overlap for horizon - 1 lags, so no default or
        automatic choice takes fewer.
    lags : int or {"andrews", "newey-west"}, optional
        A number, or a rule that chooses it from each series: Andrews' (1991) AR(1) plug-in, or
        Newey and West's (1994) nonparametric one.
    kernel : str, optional
        By default "uniform" without `lags`, and "bartlett" with them.

        - "uniform": w_j = 1 up to `lags`, by default horizon - 1. It can be negative.
        - "bartlett": w_j = 1 - j / (lags + 1), by default with horizon - 1 lags (Newey and West,
          1987).
        - "quadratic-spectral": its bandwidth is lags + 1, by default from Andrews' rule.
        - "fixed-b": Bartlett weights, by default with lags + 1 = ceil(1.3 sqrt(nobs)). Tests
          then allow for the noise of the estimate (Kiefer and Vogelsang, 2005).
        - "cosine": the mean square of the projections on the slowest cosines. Here `lags`
          counts the cosines, by default floor(0.4 nobs^(2/3)), and at most nobs / horizon
          (Lazarus, Lewis, Stock and Watson, 2018).
        - "robust": as "cosine", after each projection is rescaled for the persistence that the
          series shows. By default there are floor(0.5 nobs^(2/3)) cosines, at most 64 and
          nobs / horizon, and at least 2. Tests hold their size best with it.

    Returns
    -------
    float, or one for each column. A negative estimate is NaN.

    Examples
    --------
    >>> long_run_variance([1.0, 3.0, 2.0, 6.0], lags=1)
    2.75
    """
    data = Data(d, "d")
    block = data.values[data.rows(minimum=2)]
    found = long_run(block, horizon, lags, kernel)
    variance = found.variance
    variance[(variance < 0) | np.isinf(variance)] = np.nan
    if data.real:
        data.explain_nan(variance, why_undefined(block, np.isnan(variance), found.kernel, "d"))
    return data.scalar(variance)


def long_run(block: Array, horizon: int, lags: Any, kernel: Any, centre: bool = True) -> LongRun:
    """Check the options and estimate. Cosines are the same whether or not they are centred."""
    kernel, lags = choose_lags(len(block), horizon, lags, kernel)
    if type(lags) is int and kernel in ("uniform", "bartlett", "fixed-b"):
        if lags == 0:
            return LongRun(*sums.plain_moments(block, centre), kernel, lags)
        mean, variance = sums.bartlett_moments(block, lags + 1, centre)
        if kernel == "uniform":
            # A flat window is the difference of two triangular ones.
            wide = (lags + 1) * variance
            variance = wide - lags * sums.bartlett_moments(block, lags, centre)[1]
            variance[np.abs(variance) < _CANCELLED * wide] = 0.0
        return LongRun(mean, variance, kernel, lags)
    mean = sums.plain_moments(block, True)[0]
    if kernel == "cosine":
        return LongRun(mean, sums.cosine_variance(block, mean, lags), kernel, lags)
    if kernel == "robust":
        return LongRun(mean, robust_variance(block, mean, lags), kernel, lags)
    if isinstance(lags, str):
        lags = automatic_lags(block, mean, lags, kernel, horizon - 1)
    origin = mean if centre else np.zeros_like(mean)
    if kernel == "bartlett":
        return LongRun(mean, sums.bartlett_each(block, origin, lags), kernel, lags)
    with np.errstate(invalid="ignore", over="ignore"):
        gamma = sums.fourier_autocovariances(block - origin, len(block) - 1)
        variance = gamma[0] + 2 * (lag_weights(kernel, lags, len(block)) * gamma[1:]).sum(axis=0)
    return LongRun(mean, variance, kernel, lags)


def choose_lags(
    nobs: int, horizon: int, lags: Any, kernel: Any, kernels: tuple[str, ...] = KERNELS
) -> tuple[str, Any]:
    """Fill in the default kernel and lags, and refuse what the sample cannot support."""
    horizon = check_horizon(horizon, nobs)
    if kernel is None:
        kernel = "uniform" if lags is None else "bartlett"
    else:
        check_option("kernel", kernel, kernels)
    if lags is None:
        return kernel, _default_lags(nobs, horizon, kernel)
    if isinstance(lags, str):
        if lags not in RULES:
            raise InputError(
                f"lags must be a whole number, 'andrews' or 'newey-west', not {lags!r}"
            )
        if kernel not in ("bartlett", "quadratic-spectral"):
            raise InputError(
                f"lags={lags!r} needs the kernel 'bartlett' or 'quadratic-spectral', not {kernel!r}"
            )
        return kernel, lags
    lags = check_integer("lags", lags, 1 if kernel in COSINE_KERNELS else 0)
    if lags >= nobs:
        raise InputError(f"too many lags: {nobs} observations allow at most {nobs - 1}, not {lags}")
    return kernel, lags


def check_horizon(horizon: int, nobs: int) -> int:
    horizon = check_integer("horizon", horizon)
    if horizon >= nobs:
        raise InputError(
            f"the series is too short: horizon {horizon} needs at least {horizon + 1} usable "
            f"observations, and there are {nobs}"
        )
    return horizon


def why_undefined(block: Array, undefined: NDArray[np.bool_], kernel: str, name: str) -> str:
    """Name the causes for which the `undefined` columns have no positive long-run variance."""
    columns = block[:, undefined]
    finite = columns[:, np.isfinite(columns).all(axis=0)]
    size = np.abs(finite).max(axis=0, initial=0)
    extreme = (size > 1e150) | ((size > 0) & (size < 1e-140))
    constant = np.ptp(finite[:, ~extreme], axis=0) <= 1e-14 * size[~extreme]
    remedy = (
        "; use kernel='bartlett' or 'robust', which cannot be negative"
        if kernel == "uniform"
        else ""
    )
    causes = {
        f"{name} has a missing or infinite value": finite.shape != columns.shape,
        f"{name} is too large or too small to square; rescale it": extreme.any(),
        f"{name} is zero throughout, as when the forecasts are identical": (size == 0).any(),
        f"{name} is constant, so its variance is zero": (constant & (size[~extreme] > 0)).any(),
        f"the long-run variance of {name} is not positive{remedy}": not constant.all(),
    }
    return ", or ".join(cause for cause, found in causes.items() if found)


def _default_lags(nobs: int, horizon: int, kernel: str) -> int | str:
    if kernel == "quadratic-spectral":
        return "andrews"
    if kernel == "fixed-b":
        return min(max(math.ceil(1.3 * math.sqrt(nobs)), horizon), nobs) - 1
    if kernel == "cosine":
        # The small addition keeps 1000^(2/3) from rounding down to 99.
        return max(min(int(0.4 * nobs ** (2 / 3) + 1e-9), nobs // horizon), 1)
    if kernel == "robust":
        return cosine_count(nobs, horizon)
    return horizon - 1


def lag_weights(kernel: str, lags: Any, nobs: int) -> Array:
    """Bartlett or quadratic-spectral weights from lag 1 on, for one or each column's `lags`."""
    share = np.arange(1, nobs)[:, None] / (lags + 1)
    if kernel == "bartlett":
        return np.maximum(1 - share, 0.0)
    z = 1.2 * np.pi * share
    return 3 * (np.sin(z) / z - np.cos(z)) / z**2
