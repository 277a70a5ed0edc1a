"""Each forecast against the first, in every group."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mcsim import forecast, stats
from mcsim._core.arrays import Array, Series
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim.data.tables import Codes, Records
from mcsim.stats._inference.cautions import Cautions, noisy_variance, serial_cautions, short_blocks
from mcsim.studies._comparison.scores import Scores, fewest_observations

TEST_NAMES = {
    "dm": "Diebold-Mariano",
    "dm_fixed_b": "Diebold-Mariano, fixed-b",
    "dm_cosine": "Diebold-Mariano, cosine",
    "subsample": "Subsample t, 4 blocks",
    "gw": "Giacomini-White",
    "cw": "Clark-West",
    "average_spa": "On average over horizons",
    "uniform_spa": "At every horizon",
    "dm_robust": "Robust",
    "across": "Across series",
}
# The test that gives the verdict, and the power at which a gain counts as detectable.
ROBUST, POWER = "dm_robust", 0.8
REMEDY = "go by the robust test"
UNCONDITIONAL: dict[str, Callable[[Series, int], TestResult]] = {
    "dm": lambda d, h: stats.diebold_mariano(d, horizon=h),
    "dm_fixed_b": lambda d, h: stats.diebold_mariano(d, horizon=h, kernel="fixed-b"),
    "dm_cosine": lambda d, h: stats.diebold_mariano(d, horizon=h, kernel="cosine"),
    "subsample": lambda d, _: stats.subsample_t(d, blocks=4),
    ROBUST: lambda d, h: stats.diebold_mariano(d, horizon=h, kernel="robust"),
}
Row = dict[str, Any]


def conditional_test(d: Series, horizon: int, instruments: Series | None = None) -> TestResult:
    known = forecast.lag(d, horizon) if instruments is None else instruments
    return stats.giacomini_white(d, known, intercept=True, horizon=horizon)


def untestable(records: Records, scores: Scores, place: int) -> dict[int, str]:
    """The groups in which a pair cannot be tested, and why."""
    first, second = records.names[0], records.names[scores.models[place]]
    counts, needed = scores.counts, fewest_observations(records.overlaps)
    same = scores.means(np.abs(scores.difference(place))[:, None])[:, 0] == 0
    reasons = dict.fromkeys(
        np.flatnonzero(same).tolist(),
        f"{first} and {second} are identical, or have the same loss in every row, so there is "
        "nothing to test",
    )
    for group in np.flatnonzero(counts < needed).tolist():
        reasons[group] = too_short(records, needed[group], counts[group])
    return reasons


def too_short(records: Records, needed: int, count: int) -> str:
    if records.layout.across:
        return f"a test across series needs {needed} of them, and there are {count}"
    return f"the series is too short: {needed} usable observations are needed, and it has {count}"


def across_rows(
    records: Records, scores: Scores, place: int, groups: list[int], level: float
) -> Iterator[Row]:
    """For each group, Student's t test of the series' mean loss differences."""
    for members, at, _ in scores.blocks(groups, records.overlaps):
        d, nobs = scores.difference(place)[at], len(at)
        test = stats.diebold_mariano(d)
        gains = _gains(test, d.var(axis=0, ddof=1), nobs - 1, level)
        gains["loss"] = scores.losses[at, 0].mean(axis=0)
        for k, group in enumerate(members):
            row = row_of(group, scores.models[place], "across", test, k, None)
            yield row | {name: values[k] for name, values in gains.items()}


def pair_rows(
    records: Records, scores: Scores, place: int, groups: list[int], level: float
) -> Iterator[Row]:
    """A row for each group and test, with the `reason` if the test is undefined."""
    d = scores.difference(place)

    def run(test: str, at: Codes, horizon: int) -> TestResult:
        if test in UNCONDITIONAL:
            return UNCONDITIONAL[test](d[at], horizon)
        if test == "cw" and scores.adjustments is not None:
            adjusted = d[at] + scores.adjustments[at, place]
            return stats.diebold_mariano(
                adjusted, horizon=horizon, hln=False, alternative="greater"
            )
        known = scores.instruments[at].transpose(0, 2, 1) if scores.instruments.size else None
        try:
            return conditional_test(d[at], horizon, known)
        except InputError:
            blank = np.full(at.shape[1], np.nan)
            return TestResult(blank, blank, nobs=0, reason="the instruments have too few values")

    def cautions(test: str, result: TestResult, at: Codes, horizon: int) -> Cautions:
        """What the library would say of each group alone, with advice that suits a comparison."""
        series, name, remedy = d[at][:, None], "the loss difference", REMEDY
        if test == "subsample":
            return short_blocks(series, len(at) / result.details["blocks"], remedy)
        if test == "gw":
            lags, moments = (
                np.full(at.shape[1], horizon - 1),
                1 + max(scores.instruments.shape[1], 1),
            )
            remedy = "mc.stats.giacomini_white has kernel='robust'"
            return noisy_variance(len(at), lags, "uniform", moments, remedy)
        if test == "cw" and scores.adjustments is not None:
            series = series + scores.adjustments[at, place][:, None]
            name, remedy = "the adjusted loss difference", "mc.stats.clark_west has kernel='robust'"
        lags, kernel = result.details["lags"], result.details["kernel"]
        return serial_cautions(series, name, horizon, lags, kernel, remedy)

    tests = [*UNCONDITIONAL, "gw"] if scores.adjustments is None else [*UNCONDITIONAL, "gw", "cw"]
    for members, at, horizon in scores.blocks(groups, records.overlaps):
        robust = run(ROBUST, at, horizon)
        gains = _gains(robust, robust.details["variance"], robust.details["lags"], level)
        gains["loss"] = scores.losses[at, 0].mean(axis=0)
        for test in tests:
            block = robust if test == ROBUST else run(test, at, horizon)
            each = cautions(test, block, at, horizon)
            for k, group in enumerate(members):
                # A block has one reason for all its columns, and one span of instruments.
                found, j = (
                    (run(test, at[:, [k]], horizon), 0) if np.isnan(block.pvalue[k]) else (block, k)
                )
                row = row_of(group, scores.models[place], test, found, j, each[k])
                if test == ROBUST:
                    row |= {name: values[k] for name, values in gains.items()}
                elif test in UNCONDITIONAL:
                    row["robust_pvalue"] = robust.pvalue[k]
                yield row


def _gains(test: TestResult, variance: Array, df: Any, level: float) -> dict[str, Array]:
    """The mean gain in loss, its interval, and the smallest gain that has the power POWER."""
    from scipy.special import stdtrit

    gain, variance = test.details["mean"], np.where(np.isnan(test.pvalue), np.nan, variance)
    error, critical = np.sqrt(variance / (test.nobs or 1)), -stdtrit(df, level / 2)
    return {
        "gain": gain,
        "lower": gain - critical * error,
        "upper": gain + critical * error,
        "detectable_gain": (critical + stdtrit(df, POWER)) * error,
    }


def row_of(
    group: int, model: int, test: str, result: TestResult, column: int, caution: str | None
) -> Row:
    pvalue = float(result.pvalue[column])
    reason = None
    if np.isnan(pvalue):
        # The tests' own advice is about arguments that a comparison does not have.
        reason = re.sub(
            r"; use kernel='bartlett' or 'robust'(, which cannot be negative)?",
            "",
            str(result.reason),
        )
        reason = re.sub(r"\bd\b", "the loss difference", reason)
    statistic = float(result.statistic[column])
    return {
        "group": group,
        "model": model,
        "test": test,
        "statistic": statistic,
        "pvalue": pvalue,
        "nobs": result.nobs,
        "reason": reason,
        "caution": None if reason else caution,
        "robust_pvalue": np.nan,
    }


def holm(pvalues: Array) -> Array:
    """Holm's adjusted p-values, which hold under any dependence. NaN does not count."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
