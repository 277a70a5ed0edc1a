"""How the tests behave on a DGP fitted to one series of loss differences."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.shocks import Shocks, for_sample
from mcsim._core.test_result import TestResult
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.studies._calibration.loss_model import LossModel, fit_loss_model
from mcsim.studies._calibration.shifts import conditional_statistics, unconditional_statistics
from mcsim.studies._comparison.pairs import POWER, ROBUST, UNCONDITIONAL, conditional_test
from mcsim.studies._power import rate_in_cell

# The gains of a power curve, as multiples of the one that an ideal test detects.
CURVE = tuple(2 ** (k / 2) for k in range(-7, 6))
# Its null is stronger than equal accuracy: nothing known in advance predicts the difference.
CONDITIONAL = "gw"
_BLOCK_VALUES = 2**19


class Study(NamedTuple):
    """The fit, the gain at which power is given, each test's numbers, and the test to use."""

    model: LossModel
    gain: float
    tests: dict[str, dict[str, float]]
    recommended: str | None


def study_tests(
    d: Array,
    *,
    horizon: int,
    level: float,
    reps: int,
    seed: int,
    gain: float | None = None,
    instruments: Array | None = None,
    curve: Sequence[float] = CURVE,
) -> Study:
    """Fit, simulate with and without gains, and recommend. `instruments` is (time, k, 1)."""
    model, z = fit_loss_model(d, horizon, seed), NormalDist().inv_cdf
    ideal = (z(1 - level / 2) + z(POWER)) * math.sqrt(model.long_run_variance / len(d))
    gain = ideal if gain is None else gain
    gains = [0.0, gain, *(ideal * multiple for multiple in curve)]
    draws = _simulate(model, len(d), gains, horizon, instruments, reps, seed)
    observed = {name: test(d[:, None], horizon) for name, test in UNCONDITIONAL.items()}
    observed[CONDITIONAL] = conditional_test(d[:, None], horizon, instruments)
    tests = {name: _summary(test, draws[name], gains, level) for name, test in observed.items()}
    return Study(model, gain, tests, _recommend(tests, level))


def _simulate(
    model: LossModel,
    nobs: int,
    gains: list[float],
    horizon: int,
    instruments: Array | None,
    reps: int,
    seed: int,
) -> dict[str, Array]:
    """Around each test's own null: its p-values there, then its statistics at each gain."""
    width = min(max(_BLOCK_VALUES // nobs, 8), 128)
    shifts = np.array(gains)
    draws = {
        name: np.empty((1 + len(gains), reps + width)) for name in (*UNCONDITIONAL, CONDITIONAL)
    }
    for start in range(0, reps, width):
        shocks = Shocks(seed, width, start // width)
        equal = model.dgp.simulate(for_sample(shocks, "calibrate:"), nobs)
        unpredictable = model.unpredictable.simulate(for_sample(shocks, "calibrate:"), nobs)
        block = slice(start, start + width)
        for name, run in UNCONDITIONAL.items():
            test = run(equal, horizon)
            draws[name][:, block] = np.vstack([test.pvalue, unconditional_statistics(test, shifts)])
        test = conditional_test(unpredictable, horizon, instruments)
        shifted = conditional_statistics(unpredictable, horizon, instruments, shifts[1:])
        draws[CONDITIONAL][:, block] = np.vstack([test.pvalue, test.statistic, shifted])
    return {name: values[..., :reps] for name, values in draws.items()}


def _summary(
    observed: TestResult, draws: Array, gains: list[float], level: float
) -> dict[str, float]:
    pvalues, sizes = draws[0], np.abs(draws[1:])
    defined = ~np.isnan(pvalues)
    count = defined.sum()
    size = np.mean(pvalues[defined] <= level) if count else np.nan
    powers, influences = zip(*(rate_in_cell(row, sizes[:1], level) for row in sizes), strict=True)
    actual = abs(observed.statistic[0])
    usable = count and not np.isnan(actual)
    return {
        "size": size,
        "size_mcse": math.sqrt(size * (1 - size) / max(count, 1)),
        "power": powers[1],
        "power_mcse": math.sqrt(np.sum(influences[1] ** 2)) if count else np.nan,
        "calibrated_pvalue": simulated_pvalue(np.sum(sizes[0] >= actual), count)
        if usable
        else np.nan,
        "detectable_gain": _crossing([0.0, *gains[2:]], [powers[0], *powers[2:]]),
        "undefined": 1 - count / len(defined),
    }


def _crossing(gains: list[float], powers: list[float]) -> float:
    """Where the power first reaches its target; normal scores make the curve nearly straight."""
    for k in range(1, len(gains)):
        if powers[k - 1] < POWER <= powers[k]:
            pair = np.clip([POWER, *powers[k - 1 : k + 1]], 1e-4, 1 - 1e-4)
            target, *scores = map(NormalDist().inv_cdf, pair)
            return float(np.interp(target, scores, gains[k - 1 : k + 1]))
    return np.nan


def _recommend(tests: dict[str, dict[str, Any]], level: float) -> str | None:
    """The most powerful test whose size is within half the level of it, or else the nearest.

    A test that needs little correction depends least on the fit being right. The robust test needs
    no calibration, and gives up power for that.
    """
    usable = [
        name
        for name, found in tests.items()
        if name not in (CONDITIONAL, ROBUST) and not np.isnan(found["calibrated_pvalue"])
    ]

    def rank(name: str) -> tuple[float, float]:
        return max(abs(tests[name]["size"] - level), level / 2), -tests[name]["power"]

    return min(usable, key=rank, default=None)
