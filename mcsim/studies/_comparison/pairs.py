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
}
UNCONDITIONAL: dict[str, Callable[[Series, int], TestResult]] = {
    "dm": lambda d, h: stats.diebold_mariano(d, horizon=h),
    "dm_fixed_b": lambda d, h: stats.diebold_mariano(d, horizon=h, kernel="fixed-b"),
    "dm_cosine": lambda d, h: stats.diebold_mariano(d, horizon=h, kernel="cosine"),
    "subsample": lambda d, _: stats.subsample_t(d, blocks=4),
}
Row = dict[str, Any]


def conditional_test(d: Series, horizon: int, instruments: Series = None) -> TestResult:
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
        reasons[group] = (
            f"the series is too short: {needed[group]} usable observations are needed, and it has "
            f"{counts[group]}"
        )
    return reasons


def pair_rows(records: Records, scores: Scores, place: int, groups: list[int]) -> Iterator[Row]:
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

    tests = [*UNCONDITIONAL, "gw", *["cw"] * (scores.adjustments is not None)]
    for members, at, horizon in scores.blocks(groups, records.overlaps):
        for test in tests:
            block = run(test, at, horizon)
            for k, group in enumerate(members):
                # A block has one reason for all its columns, and one span of instruments.
                found, j = (
                    (run(test, at[:, [k]], horizon), 0) if np.isnan(block.pvalue[k]) else (block, k)
                )
                yield row_of(group, scores.models[place], test, found, j)


def row_of(group: int, model: int, test: str, result: TestResult, column: int) -> Row:
    pvalue = float(result.pvalue[column])
    reason = None
    if np.isnan(pvalue):
        # The tests' own advice is about arguments that a comparison does not have.
        reason = re.sub(
            r"; (use|try) kernel='bartlett'(, which cannot be negative)?", "", str(result.reason)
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
    }


def holm(pvalues: Array) -> Array:
    """Holm's adjusted p-values, which hold under any dependence. NaN does not count."""
    order = np.argsort(pvalues)[: np.count_nonzero(~np.isnan(pvalues))]
    adjusted = np.full(len(pvalues), np.nan)
    adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def conclusion(row: Row, level: float) -> str:
    if np.isnan(row["pvalue"]):
        return f"no conclusion: {row['reason']}"
    first, second, test, rejects = row["first"], row["second"], row["test"], row["pvalue"] <= level
    claims = {
        "gw": "one can tell in advance which will do better",
        "cw": f"the larger model, {second}, has predictive content",
        "average_spa": f"{second} is more accurate than {first} on average over the horizons",
        "uniform_spa": f"{second} is more accurate than {first} at every horizon",
    }
    if test in claims:
        words = f"{'evidence' if rejects else 'no evidence'} that {claims[test]}"
    elif rejects:
        better, worse = (second, first) if row["statistic"] > 0 else (first, second)
        words = f"{better} is more accurate than {worse}"
    else:
        words = "no significant difference in accuracy"
    return words + ", but not after adjustment" * (
        rejects and row.get("adjusted_pvalue", 0) > level
    )
