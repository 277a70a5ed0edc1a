"""Backtest a value at risk and an expected shortfall."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.checks import check_flag, check_integer, check_number, check_option
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.remedies import joined, option
from mcsim.data.layout import Layout
from mcsim.data.tables import Codes, Mask, Records
from mcsim.studies._backtest import battery, diagnoses, models
from mcsim.studies._backtest.verdicts import Design, group_results, group_rows, test_table, verdict
from mcsim.studies._comparison.frames import dated_index, labelled
from mcsim.studies._comparison.question import intake, with_own_names
from mcsim.studies._comparison.words import cautions, sample_words

_FEWEST_OBSERVATIONS = 11  # For the dynamic quantile test's regression.


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` found. With groups, every table starts with their columns, and with several
    models with `var`.

    Attributes
    ----------
    verdict : str
        What the combined test finds, in words.
    summary : DataFrame
        A row a group: `nobs`, `hits`, `expected` hits, the `fewest` and the `most` that Kupiec's
        test accepts, and the `detectable_rate` of hits, which it finds with 80% power. One
        step ahead it has the Basel `zone` at the end, and the observations in `green`, `yellow`
        and `red`. Several models each have their mean `loss`, its `rank`, and their `mcs_pvalue`
        in the robust model confidence set.
    tests : DataFrame
        A row a test: `test, statistic, pvalue, nobs, hits, expected`, its measured `size` at 5%,
        its `power` and `power_mcse` when hits are twice as frequent as they should be, the
        `conclusion` and any `caution`. With groups, `adjusted_pvalue` is Holm's, over all of them.
    paths : DataFrame
        Over time: `actual`, `var`, `es` if it was given, `hit`, and the `recent_hits` with their
        `zone`.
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
    var: str | Sequence[str],
    quantile: float,
    es: str | Sequence[str] | None = None,
    volatility: str | Sequence[str] | None = None,
    as_losses: bool = False,
    level: float = 0.05,
    by: str | Sequence[str] = (),
    dates: str | bool = True,
    day_first: bool | None = None,
    drop_missing: bool = False,
    seed: int = 1,
    tail: Literal["lower", "upper"] = "lower",
    horizon: int = 1,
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
        A row holds an outcome, such as a return, and the forecasts of that outcome.
    actual : str
    var : str or list of str
        The forecast `quantile`-quantile of `actual`, and so usually negative. Several models are
        tested and ranked on the rows that they share.
    quantile : float
        The probability of a hit: 0.01 for a 99% value at risk.
    es, volatility : like `var`, optional
        The forecast mean of `actual` below `var`, and its forecast standard deviation. With that,
        the tests of `es` are the standardised ones, whose size is better.
    as_losses : bool
        `var` and `es` are given as positive losses, so their sign is to be changed.
    level : float
    by, dates, day_first, drop_missing
        As in `compare`.
    seed : int
    tail : {"lower", "upper"}
        With "upper", the outcome and the forecasts are all positive losses: a hit is actual >= var.
    horizon : int
        Each outcome spans so many rows, and so overlaps its neighbours. The tests then run on each
        of the series that do not overlap, and their smallest p-value is multiplied by `horizon`.
    **table
        As in `compare`. With `shift=1`, a row's forecast is about the next row's outcome.

    Examples
    --------
    >>> data = pd.DataFrame({"r": np.random.default_rng(1).normal(size=500), "var": -1.0})
    >>> backtest(data, actual="r", var="var", quantile=0.05).tests["conclusion"][0]
    'evidence that hits are too frequent'
    """
    table |= {"by": by, "dates": dates, "day_first": day_first, "drop_missing": drop_missing}
    design = risk_design(quantile, as_losses, tail, horizon, level, seed)
    layout, count = risk_layout(var, es, volatility, actual=actual, **table)
    return with_own_names(backtest_records(intake(data, layout), count, design))


def risk_layout(var: Any, es: Any, volatility: Any, **table: Any) -> tuple[Layout, int]:
    """The layout, whose forecasts are each kind's in turn, and the number of models."""
    var, es, volatility = (
        (v,) if isinstance(v, str) else tuple(v or ()) for v in (var, es, volatility)
    )
    if volatility and not es:
        raise InputError(option("volatility") + " serves only the tests of " + option("es"))
    if not var:
        raise InputError("name the column of the value at risk with " + option("var"))
    for name, given in (("es", es), ("volatility", volatility)):
        if given and len(given) != len(var):
            raise InputError(option(name) + " must name one column for each of " + option("var"))
    return Layout(forecasts=(*var, *es, *volatility), command="backtest", **table), len(var)


def risk_design(
    quantile: float, as_losses: bool, tail: str, horizon: int, level: float, seed: int
) -> Design:
    quantile = check_number("quantile", quantile, above=0, below=1)
    check_flag("as_losses", as_losses)
    check_option("tail", tail, ("lower", "upper"))
    if quantile > 0.5:
        raise InputError(
            f"the quantile is the probability of a hit: for a {100 * quantile:g}% value at risk, "
            "use " + option("quantile", round(1 - quantile, 12))
        )
    if as_losses and tail == "upper":
        choice = option("as_losses", True) + " if the outcome is a return, or "
        raise InputError("choose " + choice + option("tail", "upper") + " if it is a loss")
    level, seed = check_number("level", level, above=0, below=1), check_integer("seed", seed, 0)
    return Design(quantile, as_losses, tail, check_integer("horizon", horizon), level, seed)


def backtest_records(records: Records, count: int, design: Design) -> Backtest:
    """`count` is the number of models."""
    kept = records.complete(range(len(records.names)))
    notes = records.omissions + (
        [] if kept.all() else [records.left_out(kept, range(len(records.names)))]
    )
    if (invalid := kept[:, None] & (records.forecasts[:, 2 * count :] <= 0)).any():
        record, model = np.argwhere(invalid)[0]
        problem = (
            f"{records.names[2 * count + model]} is a standard deviation, and must be positive"
        )
        raise records.error(problem, record)
    description, names = _describe(records, kept, count, design), records.names[:count]
    index = None if records.index is None else records.index[kept]
    records = dataclasses.replace(
        records, frame=records.frame[kept].reset_index(drop=True), index=index
    )
    records = models.side_by_side(records, count)
    # From here on, as the lower tail of a return.
    sign, columns = (
        -1 if design.tail == "upper" else 1,
        np.column_stack([records.y, records.forecasts]),
    )
    columns[:, :3] *= sign
    columns[:, 1:3] *= -1 if design.as_losses else 1
    each = np.split(columns, np.searchsorted(records.group, np.arange(1, len(records.groups))))
    tested = _long_enough(records, each, design.horizon, notes)
    results = {group: group_results(records, group, own, design) for group, own in tested.items()}
    powers = battery.powers(
        [len(own) for own in tested.values()],
        quantile=design.quantile,
        level=design.level,
        kinds=columns.shape[1] - 1,
        horizon=design.horizon,
        seed=design.seed,
    )
    summaries, tests = [], []
    for group, own in tested.items():
        summary, rows = group_rows(results[group], own, powers[len(own)], design)
        summaries.append({"group": group} | summary)
        tests += [{"group": group} | row for row in rows]
    counts, table = (
        pd.DataFrame(summaries),
        test_table(tests, len(records.groups) > 1, design.level),
    )

    paths = pd.DataFrame(dict(zip(("actual", "var", "es"), sign * columns.T + 0.0, strict=False)))
    paths["hit"] = columns[:, 0] <= columns[:, 1]
    if design.horizon == 1:
        paths, zones = _with_zones(paths, records.group, design.quantile)
        counts = counts.join(zones, on="group")
    if count > 1:
        firsts = [group for group in tested if group % count == 0]
        ranked = (
            models.ranks(each[g : g + count], design.quantile, design.horizon, design.seed)
            for g in firsts
        )
        counts = counts.join(pd.concat(ranked, ignore_index=True))
        table = table.join(counts.set_index("group")[["loss", "rank"]], on="group")
        loss = (
            "Fissler and Ziegel's"
            if models.uses_shortfall(list(tested.values()))
            else "the pinball"
        )
        description += f" The models are ranked by {loss} loss."
    else:
        table["var"] = names[0]
    if zeros := int(np.sum((columns[:, 0] == 0) & (columns[:, 1] == 0))):
        notes.append(
            f"In {zeros:,} of the rows both the outcome and the value at risk are zero, and these "
            "count as hits. If they are holidays or days without a position, remove them."
        )
    signs = diagnoses.cautions(
        columns[:, 0],
        columns[:, 1],
        records.group,
        records.layout.actual,
        design.as_losses,
        design.horizon,
    )
    notes += ["Caution: " + caution + "." for caution in signs]
    if signs:
        table.loc[table["test"] == "combined", "caution"] = str(signs[0]).split(";")[0]
    words = verdict(records, table, counts, design.level)
    return Backtest(
        labelled(records, counts),
        labelled(records, table),
        paths.set_axis(dated_index(records, np.arange(len(paths)))),
        description,
        notes,
        f"{words} But see the caution below: the table may have another meaning."
        if signs
        else words,
    )


def _describe(records: Records, kept: Mask, count: int, design: Design) -> str:
    share = 1 - design.quantile if design.tail == "upper" else design.quantile
    words = f"{', '.join(map(str, records.names[:count]))} as the {100 * share:g}% quantile of "
    words += records.layout.actual + (", with its sign changed" if design.as_losses else "")
    words += f": {sample_words(records, kept)}, level {design.level:g}. {records.dating}"
    if design.horizon > 1:
        words += f" Each test runs on the {design.horizon} series of outcomes that do not overlap."
    return f"{words} Power is against {100 * battery.doubled(design.quantile):g}% of hits."


def _long_enough(
    records: Records, each: list[Array], horizon: int, notes: list[str]
) -> dict[int, Array]:
    needed = _FEWEST_OBSERVATIONS * horizon
    short = [
        f"{records.group_text(g) or 'it'} has {len(own)}"
        for g, own in enumerate(each)
        if len(own) < needed
    ]
    problem = f"{needed} usable observations are needed, and {'; '.join(short[:10])}"
    if len(short) == len(each):
        raise InputError(joined(". ", [f"the series is too short: {problem}", *notes]))
    if short:
        count = f"{len(short):,} of the groups are too short, and are skipped"
        warn(f"{count}: {problem}", ReliabilityWarning)
    return {group: own for group, own in enumerate(each) if len(own) >= needed}


def _with_zones(
    paths: pd.DataFrame, group: Codes, quantile: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paths with the traffic light; and by group its last zone, and the time in each."""
    lights = {
        g: diagnoses.traffic_light(own.to_numpy(), quantile)
        for g, own in paths["hit"].groupby(group)
    }
    recent, zones = zip(*lights.values(), strict=True)
    paths = paths.assign(
        recent_hits=np.concatenate(recent), zone=pd.api.types.union_categoricals(list(zones))
    )
    rows = [{"zone": own[-1]} | own.value_counts().to_dict() for own in zones]
    return paths, pd.DataFrame(rows, list(lights))
