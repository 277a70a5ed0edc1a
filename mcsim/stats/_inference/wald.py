"""Several moments: their long-run covariance matrix, and the test that all are zero."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, frozen
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim._numerics.factorisations import orthonormalise
from mcsim._numerics.long_run import moving_products
from mcsim._numerics.matrices import quadratic_form
from mcsim.stats._inference.bandwidth import automatic_lags
from mcsim.stats._inference.cautions import serial_cautions, with_cautions
from mcsim.stats._inference.forecast_inputs import common_rows, take_several
from mcsim.stats._inference.mean_test import Wording
from mcsim.stats._inference.robust import cosine_transform, cosine_weights
from mcsim.stats._inference.tails import wald_pvalues
from mcsim.stats._inference.variance import (
    COSINE_KERNELS,
    GENERAL_KERNELS,
    KERNELS,
    Kernel,
    Lags,
    choose_lags,
    lag_weights,
    why_undefined,
)

_WORDING = Wording(
    "Wald test", "d", "every mean is zero", {"two-sided": "at least one mean is not zero"}
)


class Estimator(NamedTuple):
    """A long-run covariance's options, checked. Lags from a rule are one a replication."""

    horizon: int
    lags: Any
    kernel: str
    rule: str | None = None

    def details(self, data: Data) -> dict[str, Any]:
        return {"kernel": self.kernel, "lags": data.scalar(self.lags) if self.rule else self.lags}


def long_run_covariance(
    d: Any, *, horizon: int = 1, lags: Lags | None = None, kernel: Kernel | None = None
) -> Any:
    """Estimate the long-run covariance matrix, the limit of nobs x Var(mean of d).

    The estimate is G_0 + sum_j w_j (G_j + G_j'), where G_j is the autocovariance matrix at lag j,
    about the mean and with the divisor nobs.

    Parameters
    ----------
    d : array (time, k) or (time, k, reps), DataFrame or dict of series
        Only the observations that all k series have are used.
    horizon, lags, kernel
        As in `long_run_variance`. All k series share their weights: a rule takes the most lags
        that any of them needs, and "robust" fits one spectrum and takes k - 1 more cosines. With
        "uniform" weights the matrix need not be positive definite.

    Returns
    -------
    (k, k, reps), or for one sample (k, k) or a DataFrame

    Examples
    --------
    >>> long_run_covariance(np.array([[1.0, 0.0], [3.0, 1.0], [2.0, 1.0], [6.0, 2.0]]), lags=1)
    array([[2.75 , 1.125],
           [1.125, 0.5  ]])
    """
    several = take_several(d, "d")
    centred = _centred(several.values[common_rows(several, "d", 2)])[1]
    matrix = long_run_matrix(centred, choose_estimator(centred, horizon, lags, kernel, KERNELS))
    matrix[..., ~np.isfinite(matrix).all(axis=(0, 1))] = np.nan
    several.data.explain_nan(matrix, "d is too large to square; rescale it")
    return several.each_pair(matrix)


def wald(
    d: Any, *, horizon: int = 1, lags: Lags | None = None, kernel: Kernel | None = None
) -> TestResult:
    """Test that k series all have mean zero.

    The statistic is W = nobs m' inv(S) m, for the means m and S from `long_run_covariance`. It is
    compared with chi-square(k). With v cosines, under "cosine" or "robust", W (v - k + 1) / (v k)
    is compared with F(k, v - k + 1). To test that no mean is positive, use `spa(0 * d[:, 0], -d)`.

    Parameters
    ----------
    d : array (time, k) or (time, k, reps), DataFrame or dict of series
    horizon, lags, kernel
        As in `long_run_covariance`, but not "fixed-b".

    Returns
    -------
    TestResult
        Its `details` hold the means, the kernel and the lags.

    Examples
    --------
    >>> d = np.random.default_rng(1).standard_normal((200, 3)) + [0, 0.5, 0]
    >>> wald(d, kernel="robust").rejects(0.05)
    True
    """
    several = take_several(d, "d")
    values = several.values[common_rows(several, "d", several.values.shape[1] + 1)]
    means, centred = _centred(values)
    estimator = choose_estimator(centred, horizon, lags, kernel)

    def cause(undefined: Any) -> str:
        own = centred[..., undefined].reshape(len(values), -1)
        degenerate: Any = ~(np.isfinite(own).all(axis=0) & own.any(axis=0))
        if degenerate.any():
            given = values[..., undefined].reshape(own.shape)
            return why_undefined(given, degenerate, "", "a series of d")
        return not_invertible("the series of d", estimator)

    details = {"means": several.each(means)}
    return wald_test(
        several.data, len(values) * means, centred, _WORDING, estimator, cause, details
    )


def choose_estimator(
    scores: Array, horizon: int, lags: Any, kernel: Any, kernels: tuple[str, ...] = GENERAL_KERNELS
) -> Estimator:
    """Check the options for scores (time, k, reps), and fill in the kernel and the lags."""
    nobs, count, reps = scores.shape
    kernel, chosen = choose_lags(nobs, horizon, lags, kernel, kernels)
    if kernel == "robust" and lags is None:
        # Each further moment uses up one degree of freedom.
        chosen = min(chosen + count - 1, nobs - 1)
    if not isinstance(chosen, str):
        return Estimator(horizon, chosen, kernel)
    block = frozen(scores.reshape(nobs, -1))
    with np.errstate(invalid="ignore", over="ignore"):
        each = automatic_lags(block, block.mean(axis=0), chosen, kernel, horizon - 1)
    return Estimator(horizon, each.reshape(count, reps).max(axis=0), kernel, chosen)


def long_run_matrix(scores: Array, estimator: Estimator) -> Array:
    """The weighted lagged products of (time, k, reps), about zero, as (k, k, reps)."""
    nobs, (_, lags, kernel, rule) = len(scores), estimator
    with np.errstate(invalid="ignore", over="ignore"):
        if kernel in COSINE_KERNELS:
            rows = _cosines(scores, lags, kernel == "robust")
            return np.einsum("tir,tjr->ijr", rows, rows) / lags
        if rule or kernel == "quadratic-spectral":
            return _spectral_products(scores, lag_weights(kernel, lags, nobs)) / nobs
        wide, flat = moving_products(scores, lags + 1), kernel == "uniform" and lags > 0
        # A flat window is the difference of two triangular ones.
        return (wide - moving_products(scores, lags) if flat else wide / (lags + 1)) / nobs


def wald_test(
    data: Data,
    sums: Array,
    scores: Array,
    wording: Wording,
    estimator: Estimator,
    cause: Any,
    details: dict[str, Any] | None = None,
) -> TestResult:
    """Test that `sums` (k, reps) has mean zero, with the variance of the scores' sums.

    `cause` takes a mask of the undefined replications, and says why they are.
    """
    (nobs, count, _), (horizon, lags, kernel, rule) = scores.shape, estimator
    # Orthonormal scores leave the statistic as it is, and do not square a large level.
    both = np.empty((nobs + 1, *sums.shape))
    both[:nobs], both[nobs] = scores, sums
    orthonormalise(both, nobs, count)
    basis, sums = both[:nobs], both[nobs]
    if kernel in ("uniform", "bartlett") and not rule and lags == 0:
        statistic = (sums * sums).sum(axis=0)
    else:
        statistic = quadratic_form(sums, nobs * long_run_matrix(basis, estimator))
    pvalue, distribution = wald_pvalues(statistic, count, degrees(estimator, count))
    undefined = np.isnan(statistic)
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        tail="upper",
        name=wording.name,
        null=wording.null,
        alternative=wording.alternatives["two-sided"],
        distribution=distribution,
        nobs=nobs,
        reason=data.explain_nan(statistic, cause(undefined)) if undefined.any() else None,
        details=(details or {}) | estimator.details(data),
    )
    if not data.real:
        return result
    each = serial_cautions(scores, wording.series, horizon, rule or lags, kernel)
    return with_cautions(result, data, each)


def degrees(estimator: Estimator, count: int) -> float:
    """The degrees of freedom of the covariance of `count` moments, if the test allows for them."""
    if estimator.kernel not in COSINE_KERNELS:
        return math.inf
    if estimator.lags < count:
        raise InputError(
            f"a joint test of {count} moments needs at least {count} cosines, and there are "
            f"{estimator.lags}; ask for more with lags="
        )
    return estimator.lags


def not_invertible(what: str, estimator: Estimator) -> str:
    cause = f"{what} are collinear"
    if estimator.kernel == "uniform" and estimator.lags:
        cause += (
            ", or the variance matrix is not positive definite; use kernel='bartlett' or 'robust'"
        )
    return cause


def _centred(values: Array) -> tuple[Array, Array]:
    """The means, and the series less them. Measured from its first row, a constant leaves zeros."""
    with np.errstate(invalid="ignore", over="ignore"):
        centred = values - values[0]
        offset = centred.mean(axis=0)
        centred -= offset
        return values[0] + offset, centred


def _cosines(scores: Array, count: int, robust: bool) -> Array:
    cosines = cosine_transform(scores)
    rows = cosines[1 : count + 1].copy()
    if robust:
        # The spectrum is fitted to orthonormal series, so that mixing the moments changes nothing.
        cosines[0] = 0.0
        cosines = np.ascontiguousarray(cosines)
        orthonormalise(cosines, len(cosines), scores.shape[1])
        rows *= cosine_weights(cosines, count)
    return rows


def _spectral_products(scores: Array, weights: Array) -> Array:
    """Products at all lags, with weights (lag, reps), by Fourier transform."""
    length = 2 * len(scores)
    window = 2 * np.fft.rfft(np.insert(weights, 0, 0.5, axis=0), length, axis=0).real
    window[1:-1] *= 2
    spectrum = np.fft.rfft(scores, length, axis=0)
    weighted = window[:, None] * spectrum.conj()
    return np.einsum("fir,fjr->ijr", spectrum, weighted).real / length
