"""The backtests of one group, in numbers and in words."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.remedies import option
from mcsim._core.test_result import TestResult
from mcsim.data.tables import Records
from mcsim.stats._risk.sizes import POOR
from mcsim.studies._backtest import battery

_FEWEST_HITS = {"shortfall_calibration": 2, "exceedance_residuals": 3}
_CLAIMS = {
    "kupiec": "hits are too {direction}",
    "christoffersen": "hits cluster, or have the wrong frequency",
    "dynamic_quantile": "hits can be predicted, or have the wrong frequency",
    "shortfall_calibration": "the value at risk or the shortfall is wrong on average",
    "exceedance_residuals": "hits are {severity} than the shortfall says",
}


def group_results(
    records: Records, group: int, columns: Array, quantile: float, as_losses: bool, seed: int
) -> dict[str, TestResult]:
    y, var, es, volatility, *_ = *(column[:, None] for column in columns.T), None, None
    try:
        return battery.backtests(y, var, es, volatility, quantile, seed)
    except InputError as error:  # The tests' own advice is in their arguments.
        if "wrong sign" not in str(error):
            raise
        flag = ("leave out " if as_losses else "use ") + option("as_losses", True)
        where = f" for {records.group_text(group)}" * bool(records.groups.shape[1])
        problem = f"{np.mean(y <= var):.0%} of the rows{where} are hits, so the forecasts"
        if str(error).startswith("es"):
            problem = f"{records.names[1]} lies above {records.names[0]} in most rows{where}: "
            problem += "they are swapped, or"
        raise InputError(
            f"{problem} have the wrong sign. A value at risk is a low quantile of "
            f"{records.layout.actual}, and usually negative; to change the forecasts' sign, " + flag
        ) from None


def group_rows(
    results: dict[str, TestResult], shape: tuple[int, ...], quantile: float, level: float, seed: int
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    nobs, hits = shape[0], int(results["kupiec"].details["hits"][0])
    counts = {"nobs": nobs, "hits": hits, "expected": nobs * quantile}
    accepted = battery.accepted_hits(nobs, quantile, level)
    powers = battery.simulated_power(nobs, quantile, level, shape[1] > 2, shape[1] > 3, seed)
    powers = powers | {
        "kupiec": (battery.coverage_power(nobs, accepted, battery.doubled(quantile)), 0.0)
    }
    rows = [
        {"test": test, "statistic": result.statistic[0], "pvalue": result.pvalue[0]}
        | counts
        | {"size": result.details["size"], "power": powers[test][0], "power_mcse": powers[test][1]}
        | {"conclusion": _conclusion(test, result, hits, nobs * quantile, level)}
        for test, result in results.items()
    ]
    rate = battery.detectable_rate(nobs, accepted, quantile)
    return counts | {"fewest": accepted[0], "most": accepted[1], "detectable_rate": rate}, rows


def _conclusion(test: str, result: TestResult, hits: int, expected: float, level: float) -> str:
    if hits < _FEWEST_HITS.get(test, 0):
        return "no conclusion: there are too few hits to judge the shortfall"
    if np.isnan(result.pvalue[0]):
        return "no conclusion: all hits miss the shortfall by the same amount"
    rejects = result.pvalue[0] <= level
    claim = _CLAIMS[test].format(
        direction="frequent" if hits > expected else "rare",
        severity="worse" if result.statistic[0] < 0 else "milder",
    )
    size = result.details["size"]
    caution = f"; but at 5% this test rejects {size:.0%} of correct forecasts" * bool(
        rejects and size > POOR
    )
    return f"{'evidence' if rejects else 'no evidence'} that {claim}{caution}"
