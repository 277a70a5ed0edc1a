"""Compare forecasts of real data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.errors import InputError, ReliabilityWarning, UndefinedWarning, warn
from mcsim._core.indexes import REPORTED
from mcsim._core.remedies import option
from mcsim.data.layout import Loss
from mcsim.data.tables import Records
from mcsim.studies._comparison import bootstraps, frames, pairs, words
from mcsim.studies._comparison.losses import lacks_level
from mcsim.studies._comparison.question import Rules, intake, question, with_own_names
from mcsim.studies._comparison.scores import Scores, score
from mcsim.studies._comparison.skill import skill_table


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. With groups, every table starts with their columns and `horizon`.

    Attributes
    ----------
    verdict : str
        What the robust test finds, in words.
    gains : DataFrame
        A row a comparison: the `gain`, which is the first forecast's mean loss less the second's;
        its interval from `lower` to `upper`; the `detectable_gain`, at 80% power; the robust
        `pvalue`; and the forecast that is `better`, if one is shown to be after any adjustment.
    accuracy : DataFrame
        A row a forecast: mean `loss`, that loss `relative` to the first's, `rmse`, `mae` and
        `mean_error` (actual less forecast). The weighted interval score has its three parts
        in place of those.
    tests : DataFrame
        A row a test: `first, second, test, statistic, pvalue, nobs, conclusion, caution`. With
        several groups or more than two forecasts, `adjusted_pvalue` is Holm's, over all of them.
    differences : DataFrame
        Over time, the first forecast's loss less that of each other forecast.
    description : str
        The sample, its dates, the loss and the horizon, in words.
    confidence_set : DataFrame or None
        A row a `forecast`: its `pvalue` in the model confidence set and whether it is `included`,
        the `stepm_pvalue` that it beats the first, and the `spa_pvalue` that any does. All
        are robust. With groups each has an adjusted twin, and `included` follows that.
    skill : DataFrame or None
        Where three or more models take part unevenly, a row a `forecast`: the `share` of the
        outcomes that it has, and its `relative_skill` from all pairs, 1 for the first.
    skipped : DataFrame
        The comparisons that could not be made, each with its `reason`.
    notes : list of str
        What was left out.
    level : float
    """

    accuracy: pd.DataFrame
    tests: pd.DataFrame
    differences: pd.DataFrame
    description: str
    confidence_set: pd.DataFrame | None
    skipped: pd.DataFrame
    notes: list[str]
    level: float
    verdict: str = ""
    gains: pd.DataFrame = field(default_factory=pd.DataFrame)
    skill: pd.DataFrame | None = None

    def __repr__(self) -> str:
        tests = self.tests.drop(columns="caution")
        tables = (self.accuracy.reset_index(), self.skill, tests, self.confidence_set, self.skipped)
        shown = [
            table.to_string(index=False, float_format="{:.4g}".format, max_rows=200)
            for table in tables
            if table is not None and len(table)
        ]
        return "\n\n".join(
            [
                self.verdict,
                self.description,
                *self.notes,
                *shown,
                *words.cautions(self.tests, pairs.TEST_NAMES),
            ]
        )


def compare(
    data: Any,
    *,
    actual: str,
    forecasts: Sequence[str] | None = None,
    horizon: int | str = 1,
    loss: Loss = "squared",
    asymmetry: float | None = None,
    quantile: float | str | None = None,
    nested: bool = False,
    instruments: Sequence[str] = (),
    level: float = 0.05,
    by: str | Sequence[str] = (),
    origin: str | None = None,
    models: str | None = None,
    values: str | None = None,
    panel: str | None = None,
    outcomes: Any = None,
    dates: str | bool = True,
    day_first: bool | None = None,
    drop_missing: bool = False,
    pairwise: bool = False,
    confidence_set: bool | None = None,
    seed: int = 1,
    **table: Any,
) -> Comparison:
    """Measure each forecast's accuracy, and test each against the first.

    All forecasts are scored on the observations that they share. The verdict is that of
    "dm_robust", `diebold_mariano` with kernel="robust". The other tests are for reference: "dm",
    `diebold_mariano` with its defaults; "dm_fixed_b", "dm_cosine" and "subsample" (`subsample_t`
    with four blocks), which allow for longer autocorrelation; "gw", the conditional
    `giacomini_white`; for nested models "cw", `clark_west`; and over several horizons
    `average_spa` and `uniform_spa`. Except for "gw", a positive statistic favours the second.

    Parameters
    ----------
    data : DataFrame, or the path of a file or a folder
        A row holds the outcome of its date and the forecasts of that outcome. One series must run
        from old to new; a table with groups is sorted by its dates.
    actual : str
    forecasts : list of str
        Two or more columns; the first is the benchmark. With `models` they are models, by default
        all. "spf" also stands for a column for each horizon, such as spf_h1 and spf_h2.
    horizon : int or str
        How many steps ahead the forecasts were made, or a column that says so for each row.
    loss, asymmetry, quantile
        As in `mc.forecast.loss`. If `quantile` is a column, the pinball loss is averaged over the
        quantiles of each date. Further losses are "wis", the weighted interval score of such a
        column; "brier"; "mape"; "mase", with `season=`; and "crps", for which a forecast may be
        the prefix of an ensemble's columns.
    nested : bool
        The first forecast's model is a special case of each other's. It needs squared loss.
    instruments : list of str
        Columns for "gw", besides a constant; a row's must have been known when its forecasts were
        made. By default, the loss difference `horizon` observations before.
    level : float
        The level of the conclusions and of the confidence set.
    by : str or list of str
        One comparison for each group. A group that is too short is skipped, with a warning.
    origin : str, optional
        The date on which each forecast was made; the horizon follows from it.
    models, values : str, optional
        In a table with a row for each model, the columns of its name and of its forecast.
    panel : str, optional
        Pool over this column's units: the tests take the mean loss difference at each date.
    outcomes : DataFrame or path, optional
        The table that has `actual`. It is joined by date and by the groups that it has.
    dates, day_first
        As in `mc.data.read_table`. The dates may be in the index.
    drop_missing : bool
        Leave out incomplete rows anywhere, and not only at the ends.
    pairwise : bool
        Test each forecast on all the observations that it shares with the first.
    confidence_set : bool, optional
        Whether to find the model confidence set; by default with three or more forecasts.
    seed : int
        For the confidence set and the tests over horizons.
    **table
        `across`, `where`, `horizon_unit`, `members`, `vintage`, `release` and `shift`, as in the
        manual's page on larger tables; and the further options of `mc.data.read_table`.

    Examples
    --------
    >>> import numpy as np
    >>> y, noise = np.random.default_rng(1).normal(size=(2, 200))
    >>> data = pd.DataFrame({"y": y, "zero": 0.0, "model": y + noise / 2})
    >>> compare(data, actual="y", forecasts=["zero", "model"]).tests["conclusion"][0]
    'model is more accurate than zero'
    """
    options = dict(locals())
    del options["data"], options["table"]
    layout, rules = question(**options, **table)
    return with_own_names(compare_records(intake(data, layout), rules)[0])


def compare_records(
    records: Records, rules: Rules, *, joint: bool = True
) -> tuple[Comparison, list[Scores]]:
    """The comparison, and the samples that were tested: one, or one for each pair."""
    count = len(records.names)
    if count < 2:
        raise InputError(f"the column {records.layout.models!r} names only one model")
    subsets = [(0, j) for j in range(1, count)] if records.layout.pairwise else [range(count)]
    samples = [score(records, rules, models) for models in subsets]
    notes = words.omissions(records, samples)
    rows, skipped = _test(records, samples, rules.level, rules.seed if joint else None)
    if not rows or (len(skipped) and len(records.groups) == 1 and not records.layout.pairwise):
        raise words.nothing_to_test(records, samples[0], skipped["reason"].iloc[0], notes)
    notes += words.one_large_series(records, rules, samples[0]) + words.one_origin(records)
    if len(skipped):
        warn(words.skipping(skipped), ReliabilityWarning)
    if undefined := [row for row in rows if row["reason"]]:
        name, more = pairs.TEST_NAMES[undefined[0]["test"]], len(undefined) - 1
        others = f"; so are {more:,} more" if more else ""
        warn(f'the test "{name}" is undefined: {undefined[0]["reason"]}{others}', UndefinedWarning)
    best = None
    if count > 2 if rules.confidence_set is None else rules.confidence_set:
        best = _confidence_set(records, rules, samples, notes)
    alone = [score(records, rules, [0])] if _has_own_rows(records) else []
    differences = frames.difference_table(records, samples)
    differences.attrs[REPORTED] = True
    has_level = not lacks_level(records, rules)
    tests, gains, verdict = frames.test_tables(records, rows, rules.level, has_level)
    comparison = Comparison(
        frames.accuracy_table(records, alone + samples, has_level),
        tests,
        differences,
        words.describe(records, rules, np.any([scores.kept for scores in samples], axis=0)),
        best,
        skipped,
        notes,
        rules.level,
        verdict,
        gains,
        skill_table(records, rules) if count > 2 else None,
    )
    return comparison, samples


def _has_own_rows(records: Records) -> bool:
    """In pairs, the benchmark's accuracy is on all its observations, unless those have gaps."""
    try:
        return records.layout.pairwise and bool(records.complete([0]).any())
    except InputError:
        return False


def _test(
    records: Records, samples: list[Scores], level: float, seed: int | None
) -> tuple[list[pairs.Row], pd.DataFrame]:
    rows: list[pairs.Row] = []
    skipped = []
    families = [] if seed is None or records.layout.across else bootstraps.families(records)
    for scores in samples:
        for place in range(1, len(scores.models)):
            reasons = pairs.untestable(records, scores, place)
            groups = [group for group in range(len(records.groups)) if group not in reasons]
            rows += (pairs.across_rows if records.layout.across else pairs.pair_rows)(
                records, scores, place, groups, level
            )
            tested = [[group for group in family if group not in reasons] for family in families]
            tested = [family for family in tested if len(family) > 1]
            joint, short = bootstraps.joint_rows(records, scores, place, tested, seed or 0)
            rows += joint
            second = records.names[scores.models[place]]
            for found in (reasons, short):
                skipped += [(group, found is short, second, why) for group, why in found.items()]
    frame = pd.DataFrame(skipped, columns=["group", "joint", "second", "reason"])
    frame = frame.sort_values(["group", "joint"], kind="stable")
    return rows, frames.labelled(records, frame.drop(columns="joint"), frame["joint"])


def _confidence_set(
    records: Records, rules: Rules, samples: list[Scores], notes: list[str]
) -> pd.DataFrame | None:
    try:
        shared = (
            samples[0] if len(samples) == 1 else score(records, rules, range(len(records.names)))
        )
    except InputError:
        notes.append("The confidence set needs " + option("drop_missing", True) + ".")
        return None
    table = pd.DataFrame(bootstraps.set_rows(records, shared, rules.level, rules.seed))
    if len(samples) > 1:
        notes.append(
            f"The confidence set is on the {shared.kept.sum():,} outcomes that all forecasts share"
            + (", which are too few." if table.empty else ".")
        )
    if table.empty:
        return None
    table = table.sort_values(["group", "model"])
    table.insert(1, "forecast", frames.model_names(records, table.pop("model")))
    return frames.labelled(records, table)
