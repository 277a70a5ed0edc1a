"""Backtest a value at risk and an expected shortfall."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.checks import check_flag, check_integer, check_number
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.remedies import joined, option
from mcsim.data.layout import Layout
from mcsim.data.tables import Records
from mcsim.studies._backtest import battery
from mcsim.studies._backtest.verdicts import group_results, group_rows, test_table, verdict
from mcsim.studies._comparison.frames import dated_index, labelled
from mcsim.studies._comparison.question import intake, with_own_names
from mcsim.studies._comparison.words import cautions, sample_words

_FEWEST_OBSERVATIONS = 11  # For the dynamic quantile test's regression.


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` found. With groups, every table starts with their columns.

    Attributes
    ----------
    verdict : str
        What the combined test finds, in words.
    summary : DataFrame
        A row a group: `nobs`, `hits`, `expected` hits, the `fewest` and the `most` that Kupiec's
        test accepts, and the `detectable_rate` of hits, which it finds with 80% power.
    tests : DataFrame
        A row a test: `test, statistic, pvalue, nobs, hits, expected`, its measured `size` at 5%,
        its `power` and `power_mcse` when hits are twice as frequent as they should be, the
        `conclusion` and any `caution`. With groups, `adjusted_pvalue` is Holm's, over all of them.
    paths : DataFrame
        Over time: `actual`, `var`, `es` if it was given, and `hit`.
    description : str
    notes : list of str
        What was left out.
    """

    summary: pd.DataFrame
    tests: pd.DataFrame
    paths: pd.DataFrame
    description: str
    notes: list[str]
    verdict: str = ""

    def __repr__(self) -> str:
        tables = (
            self.summary,
            self.tests.drop(columns=["nobs", "hits", "expected", "power_mcse", "caution"]),
        )
        shown = [table.to_string(index=False, float_format="{:.3g}".format) for table in tables]
        return "\n\n".join(
            [
                self.verdict,
                self.description,
                *self.notes,
                *shown,
                *cautions(self.tests, battery.TEST_NAMES),
            ]
        )


def backtest(
    data: Any,
    *,
    actual: str,
    var: str,
    quantile: float,
    es: str | None = None,
    volatility: str | None = None,
    as_losses: bool = False,
    level: float = 0.05,
    by: str | Sequence[str] = (),
    dates: str | bool = True,
    day_first: bool | None = None,
    drop_missing: bool = False,
    seed: int = 1,
    **table: Any,
) -> Backtest:
    """Count the hits of a value at risk, test them, and say what so many observations can show.

    A hit is actual <= var. The tests are `kupiec`, `christoffersen` and `dynamic_quantile`, with
    finite-sample p-values, and with `es` also `shortfall_calibration` and `exceedance_residuals`.
    The verdict is that of "combined", which holds its size under heavy tails too. It gives half of
    the level to Kupiec's test, and the rest to the hits' independence and the exceedance residuals.

    Power is against normal outcomes whose scale is so understated that hits are twice as frequent
    as they should be. Kupiec's is exact; the others' is from up to 1,000 simulated samples.

    Parameters
    ----------
    data : DataFrame, or the path of a file or a folder
        A row holds an outcome, such as a return, and the one-step forecasts of that outcome.
    actual, var : str
        `var` is the forecast `quantile`-quantile of `actual`, and so usually negative.
    quantile : float
        The probability of a hit: 0.01 for a 99% value at risk.
    es, volatility : str, optional
        The forecast mean of `actual` below `var`, and its forecast standard deviation. With that,
        the tests of `es` are the standardised ones, whose size is better.
    as_losses : bool
        `var` and `es` are given as positive losses, so their sign is to be changed.
    level : float
    by, dates, day_first, drop_missing
        As in `compare`.
    seed : int
    **table
        As in `compare`.

    Examples
    --------
    >>> data = pd.DataFrame({"r": np.random.default_rng(1).normal(size=500), "var": -1.0})
    >>> backtest(data, actual="r", var="var", quantile=0.05).tests["conclusion"][0]
    'evidence that hits are too frequent'
    """
    table |= {"by": by, "dates": dates, "day_first": day_first, "drop_missing": drop_missing}
    records = intake(data, risk_layout(var, es, volatility, actual=actual, **table))
    return with_own_names(backtest_records(records, quantile, as_losses, level, seed))


def risk_layout(var: str, es: str | None, volatility: str | None, **table: Any) -> Layout:
    if volatility is not None and es is None:
        raise InputError(option("volatility") + " serves only the tests of " + option("es"))
    forecasts = tuple(name for name in (var, es, volatility) if name is not None)
    return Layout(forecasts=forecasts, command="backtest", **table)


def backtest_records(
    records: Records,
    quantile: float,
    as_losses: bool,
    level: float,
    seed: int,
) -> Backtest:
    quantile = check_number("quantile", quantile, above=0, below=1)
    level, seed = check_number("level", level, above=0, below=1), check_integer("seed", seed, 0)
    check_flag("as_losses", as_losses)
    if quantile > 0.5:
        raise InputError(
            f"the quantile is the probability of a hit: for a {100 * quantile:g}% value at risk, "
            "use " + option("quantile", round(1 - quantile, 12))
        )
    models = range(len(records.names))
    kept = records.complete(models)
    notes = records.omissions + ([] if kept.all() else [records.left_out(kept, models)])
    chosen = np.flatnonzero(kept)
    columns = np.column_stack([records.y, records.forecasts])[chosen]
    columns[:, 1:3] *= -1 if as_losses else 1
    if (invalid := columns[:, 3:] <= 0).any():
        problem = f"{records.names[2]} is a standard deviation, and must be positive"
        raise records.error(problem, chosen[invalid.argmax()])
    bounds = np.searchsorted(records.group[chosen], np.arange(len(records.groups) + 1))
    summaries, tests, short = [], [], []
    for group, own in enumerate(np.split(columns, bounds[1:-1])):
        if len(own) < _FEWEST_OBSERVATIONS:
            short.append(f"{records.group_text(group) or 'it'} has {len(own)}")
            continue
        results = group_results(records, group, own, quantile, as_losses, seed, level)
        summary, rows = group_rows(results, own.shape, quantile, level, seed)
        summaries.append({"group": group} | summary)
        tests += [{"group": group} | row for row in rows]
    if short:
        problem = (
            f"{_FEWEST_OBSERVATIONS} usable observations are needed, and {'; '.join(short[:10])}"
        )
        if not tests:
            raise InputError(joined(". ", [f"the series is too short: {problem}", *notes]))
        warn(
            f"{len(short):,} of the groups are too short, and are skipped: {problem}",
            ReliabilityWarning,
        )
    index = dated_index(records, chosen)
    paths = pd.DataFrame(dict(zip(("actual", "var", "es"), columns.T, strict=False)), index=index)
    description = (
        f"{records.names[0]} as the {100 * quantile:g}% quantile of {records.layout.actual}"
        f"{', with its sign changed' if as_losses else ''}: "
        f"{sample_words(records, kept)}, level {level:g}. "
        f"{records.dating} Power is against {100 * battery.doubled(quantile):g}% of hits."
    )
    counts, table = pd.DataFrame(summaries), test_table(tests, len(records.groups) > 1, level)
    return Backtest(
        labelled(records, counts),
        labelled(records, table),
        paths.assign(hit=paths["actual"] <= paths["var"]),
        description,
        notes,
        verdict(records, table, counts, level),
    )
