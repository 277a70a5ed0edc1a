"""The backtests of one group, in numbers and in words."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim.data.tables import Records
from mcsim.stats._risk.sizes import POOR
from mcsim.studies._backtest import battery
from mcsim.studies._backtest.diagnoses import wrong_sign
from mcsim.studies._comparison.frames import robust_last
from mcsim.studies._comparison.pairs import POWER, holm
from mcsim.studies._comparison.verdict import all_of, pvalue_words

_MOST_DRAWS = 200_000
_FEWEST_HITS = {"shortfall_calibration": 2, "exceedance_residuals": 3}
_CLAIMS = {
    "kupiec": "hits are too {direction}",
    "independence": "hits cluster",
    "christoffersen": "hits cluster, or have the wrong frequency",
    "dynamic_quantile": "hits can be predicted, or have the wrong frequency",
    "shortfall_calibration": "the value at risk or the shortfall is wrong on average",
    "exceedance_residuals": "hits are {severity} than the shortfall says",
}


class Design(NamedTuple):
    """The options of a backtest, checked."""

    quantile: float
    as_losses: bool
    tail: str
    horizon: int
    level: float
    seed: int


def group_results(
    records: Records, group: int, columns: Array, design: Design
) -> dict[str, TestResult]:
    inputs = [*(column[:, None] for column in columns.T), None, None][:4]
    options = (inputs, design.quantile, design.horizon, design.seed)
    try:
        results = battery.backtests(*options)
        if design.horizon == 1 and (
            draws := _more_draws(results, design.level / len(records.groups))
        ):
            results = battery.backtests(*options, draws=draws)
        return results
    except InputError as error:  # The tests' own advice is in their arguments.
        if "wrong sign" not in str(error):
            raise
        where = f" for {records.group_text(group)}" if records.groups.shape[1] else ""
        share = np.mean(columns[:, 0] <= columns[:, 1])
        problem = f"{share:.0%} of the rows{where} are hits, so the forecasts have the wrong sign"
        if str(error).startswith("es"):
            problem = f"{records.names[1]} is milder than {records.names[0]} in most rows{where}: "
            problem += "they are swapped, or have the wrong sign"
        raise wrong_sign(problem, records.layout.actual, design.as_losses, design.tail) from None


def _more_draws(results: dict[str, TestResult], level: float) -> int:
    """The draws that a p-value at its floor needs to get below an adjusted level, or else 0."""
    needed = min(max(math.ceil(8 / level), 9999), _MOST_DRAWS)
    if "exceedance_residuals" in results:
        test = results["exceedance_residuals"]
        # The combined test gives it a quarter of the level.
        if level / 4 < test.pvalue[0] < 0.0015 and battery.resolution(test)[0] < 0.001:
            return needed
    return needed if level < results["dynamic_quantile"].pvalue[0] <= 1e-4 else 0


def group_rows(
    results: dict[str, TestResult], columns: Array, powers: dict[str, Any], design: Design
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    nobs, hits = len(columns), int(np.sum(columns[:, 0] <= columns[:, 1]))
    quantile, level = design.quantile, design.level
    counts = {"nobs": nobs, "hits": hits, "expected": nobs * quantile}
    reach = dict.fromkeys(("fewest", "most", "detectable_rate"), np.nan)
    if design.horizon == 1:
        accepted = battery.accepted_hits(nobs, quantile, level)
        exact = battery.coverage_power(nobs, accepted, battery.doubled(quantile))
        powers = powers | {"kupiec": (exact, 0.0)}
        reach = dict(
            zip(reach, (*accepted, battery.detectable_rate(nobs, accepted, quantile)), strict=True)
        )
    rows = [
        {"test": test, "statistic": result.statistic[0], "pvalue": result.pvalue[0]}
        | counts
        | {"size": result.details["size"], "power": powers[test][0], "power_mcse": powers[test][1]}
        | {"conclusion": _conclusion(test, results, hits, nobs * quantile, level)}
        | {"caution": _caution(result)}
        for test, result in results.items()
    ]
    return counts | reach, rows


def test_table(rows: list[dict[str, Any]], several: bool, level: float) -> pd.DataFrame:
    """The tests, each adjusted across `several` groups."""
    tests = pd.DataFrame(rows)
    tests["caution"] = pd.Series([row["caution"] for row in rows], dtype=object)
    if several:
        pvalues = tests.groupby("test")["pvalue"].transform(lambda p: holm(p.to_numpy()))
        tests.insert(tests.columns.get_loc("nobs"), "adjusted_pvalue", pvalues)
        lost = (tests["pvalue"] <= level) & (pvalues > level)
        tests.loc[lost, "conclusion"] += ", but not after adjustment"
    return robust_last(tests, "combined")


def verdict(records: Records, tests: pd.DataFrame, summary: pd.DataFrame, level: float) -> str:
    """What the combined test finds, from tables that still have the column `group`."""
    own, name, several = (
        tests[tests["test"] == "combined"],
        records.names[0],
        "adjusted_pvalue" in tests,
    )
    pvalues = own["adjusted_pvalue" if several else "pvalue"].to_numpy()
    worst, failed = int(own["pvalue"].to_numpy().argmin()), int(np.sum(pvalues <= level))
    row, rate = own.iloc[worst], summary["detectable_rate"].iloc[worst]
    lead = f"{name} {'fails' if failed else 'passes'} the backtest:"
    if several:
        outcome = f"fails the backtest in {failed:,} of" if failed else "passes the backtest in all"
        lead = (
            f"{name} {outcome} {len(own):,} groups, after adjusting for their number. In the worst "
            f"({records.group_text(row['group'])}),"
        )
    if "rank" in summary:
        what = "models" if len(summary) == records.groups["var"].nunique() else "cases"
        outcome = f"{failed:,} of {len(own):,} {what} {'fails' if failed == 1 else 'fail'}"
        outcome = outcome if failed else f"{all_of(len(own))} {what} pass"
        lead = f"{outcome} the backtest, after adjusting for their number. In the worst "
        lead += f"({records.group_text(row['group'])}),"
    words = (
        f"{lead} there is {row['conclusion']} ({pvalue_words(pvalues[worst], several)}; hits: "
        f"{row['hits']:,} against {row['expected']:,.1f} expected)."
    )
    if "rank" in summary:
        firsts = (
            records.groups["var"].iloc[summary.loc[summary["rank"] == 1, "group"]].value_counts()
        )
        often = f" most often, in {firsts.iloc[0]:,} groups" if records.groups.shape[1] > 1 else ""
        words += f" {firsts.index[0]} has the lowest loss{often}."
    if np.isnan(rate):
        return words
    return (
        f"{words} With {POWER:.0%} power, Kupiec's test on these {row['nobs']:,} observations "
        f"would detect a hit rate of {rate:.1%}."
    )


def _conclusion(
    test: str, results: dict[str, TestResult], hits: int, expected: float, level: float
) -> str:
    rejects = results[test].pvalue[0] <= level
    if hits < _FEWEST_HITS.get(test, 0):
        return "no conclusion: there are too few hits to judge the shortfall"
    if np.isnan(results[test].pvalue[0]):
        return "no conclusion: all hits miss the shortfall by the same amount"
    claims = [test]
    if test == "combined":
        parts = results[test].details["parts"]
        claims = [part for part, pvalue in parts.items() if pvalue[0] <= level]
        if not claims:
            size = " or size," if "exceedance_residuals" in parts else ""
            return f"no evidence that hits have the wrong frequency{size} or cluster"
    worse = "exceedance_residuals" in claims and results["exceedance_residuals"].statistic[0] < 0
    words = " and that ".join(_CLAIMS[claim] for claim in claims).format(
        direction="frequent" if hits > expected else "rare", severity="worse" if worse else "milder"
    )
    size = results[test].details["size"]
    if rejects and size > POOR:
        words += f"; but at 5% this test rejects {size:.0%} of correct forecasts"
    return f"{'evidence' if rejects else 'no evidence'} that {words}"


def _caution(result: TestResult) -> str | None:
    return result.caution and f"{result.caution.split(';')[0]}; go by the combined test"
