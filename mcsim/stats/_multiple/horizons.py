"""Quaedvlieg's tests of two forecasts over several horizons at once."""

import dataclasses
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, as_floats, frozen, is_pandas
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import studentise
from mcsim.stats._inference.block_length import BlockLength
from mcsim.stats._inference.cautions import ROBUST_SCHEME, column_cautions, first_of, with_cautions
from mcsim.stats._inference.forecast_inputs import take_several
from mcsim.stats._inference.tails import pvalues
from mcsim.stats._inference.variance import Lags, long_run, why_undefined
from mcsim.stats._multiple.cautions import cautioned
from mcsim.stats._multiple.samples import JointScheme, Samples

_WEAKEST = (
    "the test rejects equal accuracy at 5%, but the second forecast is not significantly better "
    f"at its weakest horizon; {ROBUST_SCHEME}, or details['strict']"
)


def uniform_spa(
    d: Any,
    *,
    rng: np.random.Generator | int,
    lags: Lags = "andrews",
    draws: int = 999,
    scheme: JointScheme = "stationary",
    block_length: BlockLength | None = None,
    horizon: int = 1,
) -> TestResult:
    """Quaedvlieg's (2021) test that the second forecast is better at every horizon.

    The statistic is min_h sqrt(n) mean(d_h) / omega_h, with a quadratic-spectral long-run variance.
    It is compared with its values on resamples of d less its mean, each studentised by the
    variance of its own blocks. The p-value is (1 + draws at least as large) / (1 + draws).

    That p-value is for equal accuracy at all horizons. If the second forecast is better at some
    and only as good at one, it rejects far too often. `details["strict"]`, the largest of the
    horizons' own p-values, holds its level there too; on real data a caution says when the two
    disagree at 5%. With scheme="robust" the p-value is the strict one, from each horizon's robust
    t test (`diebold_mariano` with kernel="robust"), and nothing is drawn.

    Parameters
    ----------
    d : array (time, horizon) or (time, horizon, reps), DataFrame or dict of series
        The loss of the first forecast less that of the second. Only the observations that all
        horizons have are used.
    rng, scheme, block_length, horizon
        As in `spa`, with the longest horizon. The paper's program takes scheme="block" and
        block_length=3.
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
    test = _smallest_t(several, rng, lags, draws, scheme, block_length, horizon)
    data, null = several.data, "the two forecasts have the same expected loss at every horizon"
    if scheme == "robust":
        null = "at some horizon, the second forecast is no better than the first"
    elif data.real:
        weak = np.ravel((test.pvalue <= 0.05) & (test.details["strict"] > 0.05))
        each = first_of([_WEAKEST if found else None for found in weak], column_cautions(test))
        test = with_cautions(test, data, each)
    return dataclasses.replace(
        test,
        name="Test of uniform superior predictive ability",
        null=null,
        alternative="the second forecast has the smaller expected loss at every horizon",
    )


def average_spa(
    d: Any,
    *,
    rng: np.random.Generator | int,
    weights: Any = None,
    lags: Lags = "andrews",
    draws: int = 999,
    scheme: JointScheme = "stationary",
    block_length: BlockLength | None = None,
    horizon: int = 1,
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
    test = _smallest_t(one, rng, lags, draws, scheme, block_length, horizon)
    return dataclasses.replace(
        test,
        name="Test of average superior predictive ability",
        null="on average over the horizons, the second forecast is no better than the first",
        alternative="on average over the horizons, the second forecast is better",
        details={k: v for k, v in test.details.items() if k not in ("statistics", "strict")},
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
    horizon: int,
) -> TestResult:
    options: dict[str, Any] = {"draws": draws, "scheme": scheme, "block_length": block_length}
    samples = Samples(several, "d", rng=rng, horizon=horizon, **options)
    data, block = several.data, frozen(samples.values.reshape(samples.nobs, -1))
    if samples.rotation and lags != "andrews":
        raise InputError("scheme='robust' chooses its own variance; leave out lags")
    kernel = "robust" if samples.rotation else "quadratic-spectral"
    mean, variance, *_ = long_run(block, horizon, None if samples.rotation else lags, kernel)
    each = studentise(mean, variance, samples.nobs**0.5)[0].reshape(samples.count, -1)
    statistic, distribution = each.min(axis=0), samples.distribution
    if samples.rotation:
        pvalue = strict = pvalues(statistic, "greater", samples.rotation.cosines)
        distribution = f"Student t({samples.rotation.cosines})"
    else:
        pvalue, strict = np.where(np.isnan(statistic), np.nan, _bootstrap(samples, each))
    cause = why_undefined(block, np.isnan(each).ravel(), kernel, "a loss difference")
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        distribution=distribution,
        nobs=samples.nobs,
        reason=data.explain_nan(pvalue, cause),
        details={"statistics": several.each(each), "strict": data.scalar(strict)} | samples.details,
    )
    return cautioned(result, samples, pvalue, 0, 0.05)


def _bootstrap(samples: Samples, each: Array) -> Array:
    """The p-values (2, reps) of the smallest t statistic: the paper's, and the strict one."""
    extreme = samples.blank(2)
    for r, centred, _, _, resampler in samples:
        # A draw whose statistic is undefined counts as extreme.
        drawn = resampler.t_statistics(centred)
        extreme[0, r] = np.sum(~(drawn < each[:, r].min()).any(axis=0))
        extreme[1, r] = np.sum(~(drawn < each[:, r, None]), axis=1).max()
    samples.fill(extreme)
    return samples.pvalues(extreme)
