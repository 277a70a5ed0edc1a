"""The backtests, and their power at a given length."""

import functools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrc, gammaln, stdtr

from mcsim import stats
from mcsim._core.arrays import Array
from mcsim._core.test_result import TestResult
from mcsim.stats._risk.coverage import coverage_ratio
from mcsim.stats._risk.hits import TIE
from mcsim.stats._risk.sizes import measured_size
from mcsim.studies._comparison.pairs import POWER

TEST_NAMES = {
    "kupiec": "Kupiec",
    "christoffersen": "Christoffersen",
    "dynamic_quantile": "Dynamic quantile",
    "shortfall_calibration": "Shortfall calibration",
    "exceedance_residuals": "Exceedance residuals",
    "combined": "Combined",
}
_REPS, _FEWEST_REPS = 1000, 32
_LENGTH_RATIO = 1.5
_VALUES, _BLOCK_VALUES = 10**7, 2**21


def backtests(
    inputs: Sequence[Any], quantile: float, horizon: int, rng: Any, **draws: Any
) -> dict[str, TestResult]:
    """The tests on blocks (time, reps) of y, var, es and volatility; the last two may be None.

    Outcomes that overlap are split into `horizon` series that do not. Each test then takes its
    smallest p-value times their number, which holds however they depend on each other.
    """
    if horizon == 1:
        return _one_step(*inputs, quantile=quantile, rng=rng, **draws)
    each = [
        _one_step(
            *(v[k::horizon] if np.ndim(v) else v for v in inputs),
            quantile=quantile,
            rng=rng,
            **draws,
        )
        for k in range(horizon)
    ]
    return {name: _smallest([tests[name] for tests in each]) for name in each[0]}


def _smallest(tests: list[TestResult]) -> TestResult:
    pvalues = np.array([test.pvalue for test in tests])
    best = np.nan_to_num(pvalues, nan=np.inf).argmin(axis=0), np.arange(pvalues.shape[1])
    details = dict(tests[0].details)
    if "hits" in details:
        details["hits"] = np.array([test.details["hits"] for test in tests])[best]
    if "parts" in details:
        parts = {name: [test.details["parts"][name] for test in tests] for name in details["parts"]}
        details["parts"] = {name: len(tests) * np.fmin.reduce(own) for name, own in parts.items()}
    statistic = np.array([test.statistic for test in tests])[best]
    return TestResult(statistic, np.minimum(len(tests) * pvalues[best], 1.0), details=details)


def _one_step(
    y: Array, var: Array, es: Any, volatility: Any, *, quantile: float, rng: Any, **draws: Any
) -> dict[str, TestResult]:
    tests = {
        "kupiec": stats.kupiec(y, var, quantile=quantile),
        "christoffersen": stats.christoffersen(y, var, quantile=quantile),
        "dynamic_quantile": stats.dynamic_quantile(y, var, quantile=quantile, **draws),
    }
    if es is not None:
        tests["shortfall_calibration"] = stats.shortfall_calibration(
            y, var, es, quantile=quantile, volatility=volatility
        )
        tests["exceedance_residuals"] = stats.exceedance_residuals(
            y, var, es, rng=rng, volatility=volatility, quantile=quantile, **draws
        )
    independence = stats.christoffersen(y, var, quantile=quantile, coverage=False)
    parts = {"independence": independence} | tests
    return tests | {"combined": combined(parts, quantile)}


def combined(tests: dict[str, TestResult], quantile: float) -> TestResult:
    """The smallest of the parts' p-values, each over its share of the level.

    The number of hits has half of the level. Their independence, and their size if there is a
    shortfall, share the rest. The first two are exact, whatever the returns' tails.
    """
    kupiec, residuals = tests["kupiec"], tests.get("exceedance_residuals")
    parts = {"kupiec": 2 * kupiec.pvalue, "independence": 2 * tests["independence"].pvalue}
    if residuals is not None:
        parts["independence"] *= 2
        parts["exceedance_residuals"] = 4 * _shortfall_pvalue(residuals)
    smallest = np.fmin.reduce(list(parts.values()))
    name = "combined" if residuals is None else "combined, es"
    details = {"parts": parts, "size": measured_size(name, kupiec.nobs or 1, quantile)}
    return TestResult(smallest, np.minimum(smallest, 1.0), details=details)


def _shortfall_pvalue(residuals: TestResult) -> Array:
    """The bootstrap's, or Student's if that is smaller and hits are worse than forecast.

    The bootstrap's spread grows with the error, so its p-value levels off. Student's does not, and
    on that side the residuals' skewness makes it conservative.
    """
    student = 2 * stdtr(residuals.details["hits"] - 1, residuals.statistic)
    return np.fmin(np.maximum(residuals.pvalue, resolution(residuals)), student)


def resolution(residuals: TestResult) -> Array:
    """The smallest p-value that resamples of so few hits can support."""
    hits = np.maximum(residuals.details["hits"], 1.0)
    return hits ** (1 - hits)


def doubled(quantile: float) -> float:
    """The probability of a hit at which power is given."""
    return min(2 * quantile, (1 + quantile) / 2)


def accepted_hits(nobs: int, quantile: float, level: float) -> tuple[int, int]:
    """The fewest and the most hits that Kupiec's test does not reject."""
    hits = np.arange(nobs + 1)
    ratios = coverage_ratio(nobs, hits, quantile)
    ways = gammaln(nobs + 1) - gammaln(hits + 1) - gammaln(nobs - hits + 1)
    chances = np.exp(ways + hits * np.log(quantile) + (nobs - hits) * np.log1p(-quantile))
    order = np.argsort(ratios)
    tails = np.cumsum(chances[order][::-1])[::-1]
    accepted = hits[tails[np.searchsorted(ratios[order], ratios - TIE * (1 + ratios))] > level]
    return int(accepted[0]), int(accepted[-1])


def coverage_power(nobs: int, accepted: tuple[int, int], rate: Any) -> Any:
    """Kupiec's exact power when hits have the probability `rate`."""
    return bdtrc(accepted[1], nobs, rate) + (
        bdtr(accepted[0] - 1, nobs, rate) if accepted[0] else 0
    )


def detectable_rate(nobs: int, accepted: tuple[int, int], quantile: float) -> float:
    """The lowest probability of a hit above `quantile` that Kupiec's test finds with 80% power."""
    rates = np.geomspace(quantile, 1, 4000)
    powers = np.maximum.accumulate(coverage_power(nobs, accepted, rates))
    return float(np.interp(POWER, powers, rates, right=np.nan))


def powers(lengths: Sequence[int], **design: Any) -> dict[int, dict[str, tuple[float, float]]]:
    """`simulated_power` by length. Among many lengths it is interpolated from a few of them."""
    distinct = sorted(set(lengths))
    count = 1 + math.ceil(math.log(distinct[-1] / distinct[0], _LENGTH_RATIO))
    grid = (
        distinct
        if len(distinct) <= count
        else np.geomspace(distinct[0], distinct[-1], count).round()
    )
    found = [simulated_power(int(nobs), **design) for nobs in grid]

    def at(nobs: int, name: str, part: int) -> float:
        return float(np.interp(np.log(nobs), np.log(grid), [own[name][part] for own in found]))

    return {n: {name: (at(n, name, 0), at(n, name, 1)) for name in found[0]} for n in distinct}


@functools.lru_cache(maxsize=256)
def simulated_power(
    nobs: int, quantile: float, level: float, kinds: int, horizon: int, seed: int
) -> dict[str, tuple[float, float]]:
    """Each test's power, with its standard error, when hits are twice as frequent as forecast.

    The outcomes are sums of `horizon` independent normals. The forecasts are those of a standard
    normal, but the outcomes' scale is larger; near the median, where no scale would do, their mean
    is lower. `kinds` counts the value at risk, the shortfall and the volatility.
    """
    normal, rng = NormalDist(), np.random.default_rng(seed)
    var, true = normal.inv_cdf(quantile), normal.inv_cdf(doubled(quantile))
    scale, shift = (var / true, 0.0) if quantile <= 0.125 else (1.0, var - true)
    es = -normal.pdf(var) / quantile if kinds > 1 else None
    reps, width = min(max(_VALUES // nobs, _FEWEST_REPS), _REPS), max(_BLOCK_VALUES // nobs, 1)
    rejections: dict[str, int] = {}
    for start in range(0, reps, width):
        shocks = rng.standard_normal((nobs + horizon - 1, min(width, reps - start)))
        y = shift + scale * sum(shocks[k : k + nobs] for k in range(horizon)) / horizon**0.5
        draws = max(199, min(round(10 * horizon / level) - 1, 9999 if horizon == 1 else 999))
        inputs = (y, np.full_like(y, var), es, 1.0 if kinds > 2 else None)
        tests = backtests(inputs, quantile, horizon, rng, draws=draws)
        for name, test in tests.items():
            rejections[name] = rejections.get(name, 0) + int(test.rejects(level).sum())
    return {name: (k / reps, (k * (reps - k) / reps**3) ** 0.5) for name, k in rejections.items()}
