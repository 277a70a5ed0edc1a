"""Many models against one benchmark: the SPA test, the reality check and StepM."""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, Series
from mcsim._core.checks import check_flag, check_number
from mcsim._core.several import Several
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.block_length import BlockLength
from mcsim.stats._multiple.cautions import cautioned, report_constant
from mcsim.stats._multiple.rotation import Rotation
from mcsim.stats._multiple.samples import JointScheme, Sample, Samples, count_reaching
from mcsim.stats._multiple.selection import SuperiorModels

_POOR = 4.0  # In standard errors below the benchmark.


def spa(
    benchmark: Series,
    losses: Any,
    *,
    rng: np.random.Generator | int,
    studentize: bool = True,
    draws: int = 999,
    scheme: JointScheme = "stationary",
    block_length: BlockLength | None = None,
    horizon: int = 1,
) -> TestResult:
    """Hansen's (2005) test that no model has a smaller expected loss than the benchmark.

    With d_k the benchmark's loss less that of model k, the statistic is
    max(0, max_k sqrt(n) mean(d_k) / omega_k). omega_k^2 is n times the exact variance of a
    resampled mean, and stays fixed over the draws. A resampled mean is centred by g(mean(d_k)):

    - consistent: g(x) = x if x >= -omega_k sqrt(2 log log n / n), else 0;
    - lower: g(x) = max(x, 0);
    - upper: g(x) = x.

    A p-value is (1 + draws at least as large) / (1 + draws), so a statistic of 0 gives 1. A model
    that is identical to the benchmark changes nothing. For nested models use `nested_bootstrap`.
    A bootstrap rejects too often with many models, in short samples and with persistent losses.
    scheme="robust" holds its size there.

    Parameters
    ----------
    benchmark : array (time,) or (time, reps), or Series
        The benchmark's losses.
    losses : array (time, model) or (time, model, reps), DataFrame or dict of series
        Only the observations that the benchmark and all models have are used.
    rng, scheme, block_length
        As in `resample`. "auto" looks at the d_k. The scheme may also be "robust": omega_k^2 is
        then the long-run variance of kernel="robust", raised for skewness and to the models' mean
        persistence, and the draws are random rotations of the cosines behind it. It has no blocks.
    horizon : int
        Errors of forecasts this far ahead overlap. It limits the robust scheme's cosines, and
        makes a bootstrap's default blocks up to twice as long as the horizon.
    studentize : bool
        With False, the statistic is max_k sqrt(n) mean(d_k), which may be negative.
    draws : int

    Returns
    -------
    TestResult
        With the consistent p-value. `details` holds the three under "lower", "consistent" and
        "upper", each model's statistic under "statistics", and under "best" the model with the
        largest: its position from 0, or for one sample its name.

    Examples
    --------
    >>> noise = np.random.default_rng(1).standard_normal((3, 200))
    >>> test = spa(noise[0], {"ar": noise[1], "var": noise[2] - 1}, rng=1)
    >>> test.pvalue, test.details["best"]
    (0.001, 'var')
    """
    several, samples = _take(
        benchmark, losses, rng, studentize, draws, scheme, block_length, horizon
    )
    each, extreme, ratio = samples.blank(samples.count), samples.blank(3), samples.blank()
    constant = np.zeros(samples.reps, dtype=bool)
    bound = math.sqrt(2 * math.log(math.log(samples.nobs)))
    floor = 0.0 if studentize else -np.inf
    for sample in samples:
        r = sample.position
        t, shown, statistics, scale, errors = _standardise(samples, sample, studentize)
        each[:, r], ratio[r], constant[r] = shown, statistics.max(), np.isinf(t).any()
        extreme[:, r] = _count_maxima(statistics, t < -bound, scale, errors, samples.draws, floor)
    samples.fill(each, extreme, ratio)
    report_constant(constant)
    data, statistic = several.data, each.max(axis=0)
    best: Any = np.where(np.isnan(statistic), np.nan, each.argmax(axis=0))
    if data.single:
        best = None if np.isnan(best[0]) else (several.names or range(len(each)))[int(best[0])]
    lower, consistent, upper = map(
        data.scalar, samples.pvalues(extreme, ratio if studentize else None, samples.count)
    )
    found = {"lower": lower, "consistent": consistent, "upper": upper, "best": best}
    result = TestResult(
        data.scalar(np.maximum(statistic, 0) if studentize else statistic),
        consistent,
        name="Test of superior predictive ability" + ("" if studentize else ", not studentised"),
        null="no model has a smaller expected loss than the benchmark",
        alternative="at least one model has a smaller expected loss than the benchmark",
        distribution=samples.distribution,
        nobs=samples.nobs,
        reason=samples.reason(statistic),
        details=found | {"statistics": several.each(each)} | samples.details,
    )
    return cautioned(result, samples, consistent, samples.count if studentize else 0, 0.05)


def reality_check(
    benchmark: Series,
    losses: Any,
    *,
    rng: np.random.Generator | int,
    draws: int = 999,
    scheme: JointScheme = "stationary",
    block_length: BlockLength | None = None,
    horizon: int = 1,
) -> TestResult:
    """White's (2000) test that no model has a smaller expected loss than the benchmark.

    The statistic is max_k sqrt(n) mean(d_k), for d_k the benchmark's loss less that of model k.
    This is `spa` without studentising and with the upper p-value, and it takes the same arguments.
    Poor or noisy models cost it power, which `spa` keeps.

    Examples
    --------
    >>> noise = np.random.default_rng(1).standard_normal((3, 200))
    >>> reality_check(noise[0], {"ar": noise[1], "var": noise[2] - 1}, rng=1).pvalue
    0.001
    """
    options: dict[str, Any] = {"draws": draws, "scheme": scheme, "block_length": block_length}
    test = spa(benchmark, losses, rng=rng, horizon=horizon, studentize=False, **options)
    return dataclasses.replace(test, pvalue=test.details["upper"], name="Reality check")


def stepm(
    benchmark: Series,
    losses: Any,
    *,
    rng: np.random.Generator | int,
    level: float = 0.05,
    studentize: bool = True,
    draws: int = 999,
    scheme: JointScheme = "stationary",
    block_length: BlockLength | None = None,
    horizon: int = 1,
) -> SuperiorModels:
    """Find the models that beat the benchmark, by Romano and Wolf's (2005) stepwise test.

    The models are ranked by t_k = sqrt(n) mean(d_k) / omega_k, as in `spa`. Each t_k is compared
    with the largest resampled, centred statistic among that model and those ranked below it. Its
    adjusted p-value (Romano and Wolf, 2016) is the largest such p-value from the top down to it.

    Parameters
    ----------
    benchmark, losses, rng, studentize, draws, scheme, block_length, horizon
        As in `spa`.
    level : float
        The bound on the probability of finding any model superior that is not.

    Returns
    -------
    SuperiorModels
        With `pvalues` and `superior`, one a model. From `analyse`, return `size`, `selection` or
        `familywise_error(no_better)`.

    Examples
    --------
    >>> noise = np.random.default_rng(1).standard_normal((3, 200))
    >>> stepm(noise[0], {"ar": noise[1], "var": noise[2] - 1}, rng=1).conclusion()
    'At a family-wise level of 5%, 1 of 2 models beats the benchmark: var.'
    """
    level = check_number("level", level, above=0, below=1)
    several, samples = _take(
        benchmark, losses, rng, studentize, draws, scheme, block_length, horizon
    )
    samples.check_reachable(level)
    each, extreme, ratios = samples.blank(3, samples.count)
    constant = np.zeros(samples.reps, dtype=bool)
    for sample in samples:
        r = sample.position
        t, shown, statistics, scale, errors = _standardise(samples, sample, studentize)
        each[:, r], ratios[:, r], constant[r] = shown, statistics, np.isinf(t).any()
        order = np.argsort(statistics)
        counts = _count_steps(statistics, order, scale, errors, samples.draws)
        extreme[order[::-1], r] = np.maximum.accumulate(counts[::-1])
    samples.fill(each, extreme, ratios)
    report_constant(constant)
    pvalues = samples.pvalues(extreme, ratios if studentize else None, samples.count)
    result = SuperiorModels(
        several.each(pvalues),
        level=level,
        models=several.names or tuple(range(samples.count)),
        statistic=("studentised " if studentize else "") + "mean loss of the benchmark less each",
        distribution=samples.distribution,
        nobs=samples.nobs,
        reason=samples.reason(extreme),
        details={"statistics": several.each(each)} | samples.details,
    )
    return cautioned(
        result, samples, pvalues.min(axis=0), samples.count if studentize else 0, level
    )


def _take(
    benchmark: Series,
    losses: Any,
    rng: np.random.Generator | int,
    studentize: bool,
    draws: int,
    scheme: str,
    block_length: float | str | None,
    horizon: int,
) -> tuple[Several, Samples]:
    check_flag("studentize", studentize)
    data = Data(benchmark, "benchmark")
    several = Several.beside(data, losses, "losses")
    options: dict[str, Any] = {"draws": draws, "scheme": scheme, "block_length": block_length}
    return several, Samples(
        several, "losses", rng=rng, horizon=horizon, benchmark=data.values, **options
    )


class _Standardised(NamedTuple):
    """The models' t statistics, the statistics that are shown, and those that meet the draws.

    `scale` turns a mean into the last, and `errors` are the draws of the means.
    """

    t: Array
    shown: Array
    statistics: Array
    scale: Array
    errors: Array


def _standardise(samples: Samples, sample: Sample, studentize: bool) -> _Standardised:
    _, centred, mean, rounding, resampler = sample
    root, rotated = math.sqrt(resampler.nobs), isinstance(resampler, Rotation)
    if rotated:
        error = np.sqrt(np.square(centred[1:]).mean(axis=0))
    else:
        error = np.sqrt(resampler.variances(centred) / resampler.nobs)
    varies, mean = error > rounding, np.where(np.abs(mean) > rounding, mean, 0.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.where(mean == 0, 0.0, mean / (varies * error))
        scale = np.where(varies, 1 / error if studentize else root, 0.0)
        shown = statistics = t if studentize else root * mean
        if rotated and studentize:
            length = np.sqrt(np.square(centred).sum(axis=0))
            scale, statistics = (
                np.where(varies, 1 / length, 0.0),
                np.where(mean == 0, 0.0, mean / length),
            )
        elif rotated:
            # A very poor model's mean is no noise, and would swamp the draws of all the others.
            centred[0] = np.maximum(mean, -_POOR * error)
    return _Standardised(t, shown, statistics, scale, samples.resampled_means(sample))


@kernel
def _count_maxima(
    statistics: Array, poor: Any, scale: Array, errors: Array, draws: int, floor: float
) -> Array:
    """How many draws reach the largest statistic, under the lower, consistent and upper centre."""
    maxima, largest = np.full((3, draws), floor), floor
    for k in range(len(errors)):
        largest = max(largest, statistics[k])
        lower, consistent = min(statistics[k], 0.0), statistics[k] if poor[k] else 0.0
        for b in range(draws):
            drawn = scale[k] * errors[k, b]
            maxima[0, b] = max(maxima[0, b], drawn + lower)
            maxima[1, b] = max(maxima[1, b], drawn + consistent)
            maxima[2, b] = max(maxima[2, b], drawn)
    counts = np.zeros(3)
    for centre in range(3):
        counts[centre] = count_reaching(maxima[centre], largest)
    return counts


@kernel
def _count_steps(statistics: Array, order: Any, scale: Array, errors: Array, draws: int) -> Array:
    """From the lowest statistic up, how many draws reach it, among that model and those below."""
    maxima, counts = np.full(draws, -np.inf), np.empty(len(order))
    for place, k in enumerate(order):
        for b in range(len(maxima)):
            maxima[b] = max(maxima[b], scale[k] * errors[k, b])
        counts[place] = count_reaching(maxima, statistics[k])
    return counts
