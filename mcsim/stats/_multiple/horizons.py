"""Quaedvlieg's tests of two forecasts over several horizons at once."""

import dataclasses
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, as_floats, frozen, is_pandas
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.several import Several
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import studentise
from mcsim.stats._inference.variance import long_run, why_undefined
from mcsim.stats._multiple.samples import Samples, take_several

_KERNEL = "quadratic-spectral"


def uniform_spa(
    d: Any,
    *,
    rng: np.random.Generator | int,
    lags: int | str = "andrews",
    draws: int = 999,
    scheme: str = "stationary",
    block_length: float | str | None = None,
) -> TestResult:
    """Quaedvlieg's (2021) test that the second forecast is better at every horizon.

    The statistic is min_h sqrt(n) mean(d_h) / omega_h, with a quadratic-spectral long-run variance.
    It is compared with its values on resamples of d less its mean, each studentised by the
    variance of its own blocks. The p-value is (1 + draws at least as large) / (1 + draws).

    That p-value is for equal accuracy at all horizons. If the second forecast is better at some
    and only as good at one, it rejects far too often. `details["strict"]`, the largest of the
    horizons' own p-values, holds its level there too; on real data a warning says when the two
    disagree at 5%.

    Parameters
    ----------
    d : array (time, horizon) or (time, horizon, reps), DataFrame or dict of series
        The loss of the first forecast less that of the second. Only the observations that all
        horizons have are used.
    rng, scheme, block_length
        As in `resample`. The paper's program takes scheme="block" and block_length=3.
    lags : int or {"andrews", "newey-west"}
        The bandwidth less 1, as in `long_run_variance`. The paper's program takes the bandwidth
        1.3 n^(1/5), however much the errors overlap.
    draws : int

    Returns
    -------
    TestResult
        `details["statistics"]` holds each horizon's t statistic.

    Examples
    --------
    >>> d = np.random.default_rng(1).standard_normal((200, 3)) + [0.5, 0.4, 0.6]
    >>> uniform_spa(d, rng=1).pvalue
    0.001
    """
    several = take_several(d, "d")
    test = _smallest_t(several, rng, lags, draws, scheme, block_length)
    strict = test.details["strict"]
    if several.data.real and np.any((test.pvalue <= 0.05) & (strict > 0.05)):
        warn(
            "the uniform test rejects equal accuracy at 5%, but the second forecast is not "
            "significantly better at its weakest horizon; details['strict'] has that p-value",
            ReliabilityWarning,
        )
    return dataclasses.replace(
        test,
        name="Test of uniform superior predictive ability",
        null="the two forecasts have the same expected loss at every horizon",
        alternative="the second forecast has the smaller expected loss at every horizon",
    )


def average_spa(
    d: Any,
    *,
    rng: np.random.Generator | int,
    weights: Any = None,
    lags: int | str = "andrews",
    draws: int = 999,
    scheme: str = "stationary",
    block_length: float | str | None = None,
) -> TestResult:
    """Quaedvlieg's (2021) test that the second forecast is better on average over the horizons.

    It is `uniform_spa` on the one series sum_h w_h d_h, and takes the same arguments.

    Parameters
    ----------
    weights : list, or dict or Series by the horizons' names, optional
        One for each horizon, none negative. By default they are equal.

    Examples
    --------
    >>> d = np.random.default_rng(1).standard_normal((200, 3)) + [0.9, -0.2, 0.6]
    >>> average_spa(d, rng=1).pvalue
    0.001
    """
    several = take_several(d, "d")
    with np.errstate(invalid="ignore"):
        average = np.einsum("h,thr->tr", _weights(weights, several), several.values)
    one = Several(several.data, frozen(average[:, None]), None)
    test = _smallest_t(one, rng, lags, draws, scheme, block_length)
    return dataclasses.replace(
        test,
        name="Test of average superior predictive ability",
        null="on average over the horizons, the second forecast is no better than the first",
        alternative="on average over the horizons, the second forecast is better",
        details={key: test.details[key] for key in ("draws", "scheme", "block_length")},
    )


def _weights(given: Any, several: Several) -> Array:
    count = several.values.shape[1]
    if given is None:
        return np.full(count, 1 / count)
    if isinstance(given, dict) or is_pandas(given):
        names = several.names or range(count)
        if set(given.keys()) != set(names):
            raise InputError(f"weights is for {list(given.keys())}, but d has {list(names)}")
        given = [given[name] for name in names]
    weights = as_floats(given, "weights")
    if weights.shape != (count,) or not (weights.min() >= 0 and 0 < weights.sum() < np.inf):
        raise InputError(
            f"weights must be {count} numbers, one a horizon, none negative and not all zero"
        )
    return weights / weights.sum()


def _smallest_t(
    several: Several,
    rng: np.random.Generator | int,
    lags: int | str,
    draws: int,
    scheme: str,
    block_length: float | str | None,
) -> TestResult:
    samples = Samples(several, "d", rng=rng, draws=draws, scheme=scheme, block_length=block_length)
    data, block = several.data, frozen(samples.values.reshape(samples.nobs, -1))
    mean, variance, *_ = long_run(block, 1, lags, _KERNEL)
    each = studentise(mean, variance, samples.nobs**0.5)[0].reshape(samples.count, -1)
    statistic, extreme = each.min(axis=0), samples.blank(2)
    for r, centred, _, _, resampler in samples:
        # A draw whose statistic is undefined counts as extreme.
        drawn = resampler.t_statistics(centred)
        extreme[0, r] = np.sum(~(drawn < statistic[r]).any(axis=0))
        extreme[1, r] = np.sum(~(drawn < each[:, r, None]), axis=1).max()
    samples.fill(extreme)
    pvalue, strict = np.where(np.isnan(statistic), np.nan, samples.pvalues(extreme))
    cause = why_undefined(block, np.isnan(each).ravel(), _KERNEL, "a loss difference")
    return TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        distribution=samples.distribution,
        nobs=samples.nobs,
        reason=data.explain_nan(pvalue, cause),
        details={"statistics": several.each(each), "strict": data.scalar(strict)} | samples.details,
    )
