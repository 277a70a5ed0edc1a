"""Tests of a density forecast through its probability integral transforms."""

import functools
import math
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_flag, check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.memory import check_draws, check_fits
from mcsim._core.running import report_trouble
from mcsim._core.streams import as_generator, generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.stats._inference.block_length import (
    SCHEMES,
    BlockLength,
    Scheme,
    automatic_lengths,
    describe,
    is_auto,
)
from mcsim.stats._inference.cautions import ROBUST_SCHEME
from mcsim.stats._inference.tails import chi_square_pvalues
from mcsim.stats._risk.kolmogorov import (
    bootstrap_weights,
    count_larger,
    count_larger_rotations,
    kolmogorov_pvalues,
)
from mcsim.stats._risk.sizes import measured_size, with_size

# From this length on, chi-squared is about as close to the truth as the simulation would be.
_LONG_ENOUGH = 100
# Steps in pit add up to their width times sqrt(n) to a statistic whose 5% point is 1.36.
_COARSE = 0.15
SIMULATED = 49_999


def berkowitz(pit: Series, *, asymptotic: bool = False) -> TestResult:
    """Test that one-step density forecasts are right, by a likelihood ratio (Berkowitz, 2001).

    If they are, z = Phi^-1(pit) is independent standard normal. The alternative is a stationary
    Gaussian AR(1), fitted by its exact likelihood, so the test sees only a wrong mean, variance
    or first autocorrelation. Below 100 observations the p-value comes from 49,999 simulated
    samples with a fixed seed, and from there on from chi-squared(3).

    Parameters
    ----------
    pit : array (time,) or (time, reps), Series or DataFrame
        From `mc.forecast.pit`. A value of exactly 0 or 1 is moved inwards by half the smallest
        gap between values, with a warning.
    asymptotic : bool
        Use chi-squared(3) at any length.

    Returns
    -------
    TestResult
        `details` holds the `mean`, the innovations' `variance` and the `autocorrelation` of z,
        and the measured `size` at 5%.

    Examples
    --------
    >>> berkowitz(np.random.default_rng(1).uniform(0.2, 0.8, 200)).rejects()  # Too wide.
    True
    """
    check_flag("asymptotic", asymptotic)
    data, values = _transforms(pit, 5)
    nobs = len(values)
    statistic, *fitted = likelihood_ratios(frozen(ndtri(_inside(values))))
    if asymptotic or nobs >= _LONG_ENOUGH:
        pvalue, distribution = chi_square_pvalues(statistic, 3), "chi-squared(3)"
    else:
        larger = SIMULATED - np.searchsorted(simulated_ratios(nobs), statistic)
        pvalue = np.where(np.isnan(statistic), np.nan, simulated_pvalue(larger, SIMULATED))
        distribution = f"simulated, {SIMULATED} samples"
    names = ("mean", "variance", "autocorrelation")
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        tail="upper",
        name="Berkowitz test",
        null="the transforms are independent and uniform",
        alternative="their normal quantiles have the wrong mean, variance or autocorrelation",
        distribution=distribution,
        nobs=nobs,
        reason=data.explain_nan(statistic, "pit is constant, or has a missing value"),
        details={name: data.scalar(value) for name, value in zip(names, fitted, strict=True)},
    )
    test = "berkowitz, asymptotic" if asymptotic else "berkowitz"
    return with_size(result, measured_size(test, nobs, 1.0), "leave out asymptotic=True")


def rossi_sekhposyan(
    pit: Series,
    *,
    horizon: int = 1,
    rng: np.random.Generator | int | None = None,
    draws: int = 999,
    scheme: Scheme | Literal["weighted", "robust"] = "weighted",
    block_length: BlockLength | None = None,
) -> TestResult:
    """Test that density forecasts' transforms are uniform (Rossi and Sekhposyan, 2019).

    The statistic is sqrt(n) sup |F(r) - r|, with F the empirical distribution of `pit`. One step
    ahead, correct forecasts have independent transforms, and the p-value is Kolmogorov's for n
    observations, to five digits. Further ahead they overlap, and it comes from a bootstrap.

    Parameters
    ----------
    pit : array (time,) or (time, reps), Series or DataFrame
    horizon : int
    rng : Generator or int
        Needed beyond one step, as are the following.
    draws : int
    scheme : {"weighted", "robust", "stationary", "block", "wild"}
        "weighted" gives every run of `block_length` observations a normal weight, as theirs does;
        the last three are those of `resample`. All four reject too often if nobs is below about
        40 times the horizon. "robust" holds its size: it weights by slow cosines, centres the draws
        at r, and has no blocks.
    block_length : number or "auto", optional
        By default the larger of ceil(nobs^(1/3)) and twice the horizon. "auto" is the rule of
        `resample` on the transforms, with "weighted" taken as "block".

    Returns
    -------
    TestResult
        `details` holds the measured `size` at 5% and, beyond one step, `draws` and `block_length`.

    Examples
    --------
    >>> rossi_sekhposyan(np.random.default_rng(1).uniform(0.2, 0.8, 200)).rejects()
    True
    """
    horizon, draws = check_integer("horizon", horizon), check_integer("draws", draws)
    check_option("scheme", scheme, ("weighted", "robust", *SCHEMES))
    data, values = _transforms(pit, 2 if horizon == 1 else 4 * horizon)
    nobs, details = len(values), {}
    ordered = np.sort(values, axis=0)
    if (ties := ordered[1:] == ordered[:-1]).any():
        coarse = ties.any(axis=0) & (math.sqrt(nobs) * _resolution(ordered) > _COARSE)
        what = "series of pit had steps so wide that the test rejects too often; use more draws"
        report_trouble(what, coarse)
    middles = (np.arange(nobs)[:, None] + 0.5) / nobs
    statistic = math.sqrt(nobs) * (np.abs(ordered - middles).max(axis=0) + 0.5 / nobs)
    if horizon > 1:
        check_draws(draws, nobs)
        check_fits(f"a bootstrap of {draws:,} draws", 40 * draws * nobs, "use fewer draws")
    if horizon == 1:
        pvalue, distribution = kolmogorov_pvalues(statistic, nobs), "exact (Kolmogorov)"
    elif rng is None:
        raise InputError(f"at horizon {horizon} the p-value comes from a bootstrap: pass rng=")
    elif scheme == "robust":
        if block_length is not None:
            raise InputError("scheme='robust' has no blocks; leave out block_length")
        larger = count_larger_rotations(values, statistic, as_generator(rng), horizon, draws)
        pvalue = np.where(np.isnan(statistic), np.nan, simulated_pvalue(larger, draws))
        distribution, details = f"{draws} rotations of cosines", {"draws": draws}
    else:
        if block_length is None:
            block_length = max(math.ceil(nobs ** (1 / 3) - 1e-9), 2 * horizon)
        lengths: Any = block_length
        if automatic := is_auto(block_length):
            lengths = automatic_lengths(values[:, None], scheme.replace("weighted", "block"))
        larger = _count_larger(values, statistic, as_generator(rng), scheme, lengths, draws)
        pvalue = np.where(np.isnan(statistic), np.nan, simulated_pvalue(larger, draws))
        distribution = describe(scheme, draws, lengths, automatic)
        details = {"draws": draws, "block_length": data.scalar(lengths) if automatic else lengths}
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        tail="upper" if horizon == 1 else None,
        name="Rossi-Sekhposyan test",
        null="the transforms are uniform",
        alternative="the density forecasts are not calibrated",
        distribution=distribution,
        nobs=nobs,
        reason=data.explain_nan(statistic, "pit has a missing value"),
        details=details,
    )
    test = "rossi_sekhposyan, robust" if scheme == "robust" and horizon > 1 else "rossi_sekhposyan"
    return with_size(result, measured_size(test, nobs, 1 / horizon), ROBUST_SCHEME)


def _count_larger(
    values: Array,
    statistic: Array,
    stream: np.random.Generator,
    scheme: str,
    lengths: Any,
    draws: int,
) -> Array:
    """The draws that reach each statistic, given one block length or one a replication."""
    nobs, order = len(values), np.ascontiguousarray(np.argsort(values, axis=0).T)
    observed = math.sqrt(nobs) * statistic
    if not isinstance(lengths, np.ndarray):
        weights = bootstrap_weights(stream, scheme, lengths, nobs, draws)
        return count_larger(weights, order, observed)
    # One seed for all lengths, so that no replication's draws depend on another's length.
    seed, larger = int(stream.integers(2**63)), np.empty(len(order))
    for length in np.unique(lengths).tolist():
        own = lengths == length
        weights = bootstrap_weights(as_generator(seed), scheme, length, nobs, draws)
        larger[own] = count_larger(weights, order[own], observed[own])
    return larger


def _transforms(pit: Series, minimum: int) -> tuple[Data, Array]:
    data = Data(pit, "pit")
    values = data.values[data.rows(minimum=minimum)]
    outside = (values < 0) | (values > 1)
    if outside.any():
        raise InputError(
            f"pit must lie between 0 and 1, unlike {values[outside][0]:g}; "
            "mc.forecast.pit(y, density) makes it"
        )
    return data, values


def _resolution(ordered: Array) -> Array:
    gaps = np.diff(ordered, axis=0)
    return np.where(gaps > 0, gaps, 1.0).min(axis=0)


def _inside(values: Array) -> Array:
    """Move 0 and 1, whose normal quantiles are infinite, by half the values' resolution."""
    edges = np.count_nonzero((values == 0) | (values == 1), axis=0)
    if not edges.any():
        return values
    report_trouble("values of pit were exactly 0 or 1, and were moved inwards", edges)
    margin = np.maximum(_resolution(np.sort(values, axis=0)) / 2, np.finfo(float).eps)
    return np.where(values == 0, margin, np.where(values == 1, 1 - margin, values))


@functools.lru_cache(maxsize=32)
def simulated_ratios(nobs: int) -> Array:
    normals = generator(0, "berkowitz").standard_normal((nobs, SIMULATED))
    return np.sort(likelihood_ratios(frozen(normals))[0])


def likelihood_ratios(z: Array) -> tuple[Array, Array, Array, Array]:
    """The statistic, and the AR(1) that maximises the likelihood: mean, variance and slope."""
    n, level = len(z), z.mean(axis=0)
    x = z - level
    squares, lagged = np.einsum("tr,tr->r", x, x), np.einsum("tr,tr->r", x[1:], x[:-1])
    ends, inner = x[0] + x[-1], squares - x[0] ** 2 - x[-1] ** 2

    def given(rho: Array) -> tuple[Array, Array]:
        """The best mean of x, and the sum of squared innovations, at this slope."""
        mean = rho * ends / (n - (n - 2) * rho)
        return mean, squares - 2 * rho * lagged + rho**2 * inner - (1 - rho) * rho * ends * mean

    rho = np.zeros(z.shape[1])
    for step in 0.5 ** np.arange(1, 41):  # Bisection on the sign of the likelihood's derivative.
        mean, left = given(rho)
        slope = rho * (inner + (n - 2) * mean**2 + 2 * mean * ends) - lagged
        slope -= mean * ends + (n - 1) * mean**2
        rho -= step * np.sign(n * slope * (1 - rho**2) + rho * left)
    mean, left = given(rho)
    variance = np.where(np.ptp(z, axis=0) > 0, left / n, np.nan)
    statistic = squares + n * level**2 - n * (np.log(variance) + 1) + np.log1p(-(rho**2))
    return np.maximum(statistic, 0), level + mean, variance, rho
