"""The tables of a comparison, with the groups' own labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim._numerics.resampling import simulated_pvalue
from mcsim.data.tables import Records
from mcsim.studies._comparison.bootstraps import DRAWS
from mcsim.studies._comparison.pairs import ROBUST, TEST_NAMES, Row, holm
from mcsim.studies._comparison.scores import Scores
from mcsim.studies._comparison.verdict import conclusion, verdict

GAIN_FIELDS = ["gain", "lower", "upper", "detectable_gain"]


def labelled(records: Records, frame: pd.DataFrame, is_joint: Any = None) -> pd.DataFrame:
    """Replace the column `group` by its labels. What is joint over horizons has none of them."""
    labels = records.groups.iloc[frame["group"].to_numpy(int)].reset_index(drop=True)
    if is_joint is not None and np.any(is_joint):
        labels["horizon"] = labels["horizon"].convert_dtypes().mask(np.asarray(is_joint))
    return labels.join(frame.drop(columns="group").reset_index(drop=True))


def model_names(records: Records, models: Any) -> list[Any]:
    return [records.names[model] for model in models]


def robust_last(tests: pd.DataFrame, robust: str) -> pd.DataFrame:
    """Leave the other tests where released programs look for them."""
    return tests.sort_values(
        "test", key=lambda test: test == robust, kind="stable", ignore_index=True
    )


def test_tables(
    records: Records, rows: list[Row], level: float, has_level: bool
) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The tests in order, the gains, and the verdict.

    Each test is adjusted for its number of groups and forecasts. The robust ones come last.
    """
    place = {test: k for k, test in enumerate(TEST_NAMES)}
    rows.sort(
        key=lambda row: (
            row["test"] == ROBUST,
            row["group"],
            row["test"].endswith("spa"),
            row["model"],
            place[row["test"]],
        )
    )
    tests = pd.DataFrame(rows)
    tests.insert(1, "first", records.names[0])
    tests.insert(2, "second", model_names(records, tests.pop("model")))
    if len(records.groups) > 1 or len(records.names) > 2:
        # Where a bootstrap's smallest p-value could never be significant, the robust one goes on.
        least = simulated_pvalue(0, DRAWS)
        too_many = tests.groupby("test")["pvalue"].transform("count") * least > level
        stuck = too_many & tests["test"].str.endswith("spa") & (tests["pvalue"] <= least)
        tests.loc[stuck, "pvalue"] = np.fmin(least, tests.loc[stuck, "robust_pvalue"])
        adjusted = tests.groupby("test")["pvalue"].transform(lambda p: holm(p.to_numpy()))
        tests.insert(tests.columns.get_loc("nobs"), "adjusted_pvalue", adjusted)
    conclusions = [conclusion(row, level) for row in tests.to_dict("records")]
    tests.insert(tests.columns.get_loc("caution"), "conclusion", conclusions)
    tests["caution"] = pd.Series([row["caution"] for row in rows], dtype=object)
    gains = tests[tests["test"].isin([ROBUST, "across"])].reset_index(drop=True)
    decided = gains.get("adjusted_pvalue", gains["pvalue"]) <= level
    gains["better"] = gains["second"].where(gains["gain"] > 0, gains["first"]).where(decided)
    gains["loss"] += 0 if has_level else np.nan
    words = verdict(gains, records.group_text, level)
    pvalues = [name for name in ("pvalue", "adjusted_pvalue") if name in gains]
    shown = ["group", "first", "second", *GAIN_FIELDS, *pvalues, "nobs", "better"]
    tests = tests.drop(columns=["reason", "robust_pvalue", "loss", *GAIN_FIELDS])
    is_joint = tests["test"].str.endswith("spa")
    return labelled(records, tests, is_joint), labelled(records, gains[shown]), words


def accuracy_table(records: Records, samples: Sequence[Scores], has_level: bool) -> pd.DataFrame:
    """A row for each group and forecast, from the first sample that has the forecast."""
    parts: dict[int, pd.DataFrame] = {}
    for scores in samples:
        loss = scores.means(scores.losses) + (0 if has_level else np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            measures = {"loss": loss, "relative": loss / loss[:, :1]}
        measures |= {name: scores.means(values) for name, values in scores.errors.items()}
        if "rmse" in measures:
            measures["rmse"] = np.sqrt(measures["rmse"])
        for place, model in enumerate(scores.models):
            part = pd.DataFrame({name: values[:, place] for name, values in measures.items()})
            if records.groups.shape[1] or records.layout.pairwise:
                part["nobs"] = scores.counts
            parts.setdefault(model, part[scores.counts > 0])
    table = pd.concat(parts, names=["model", "group"]).swaplevel().sort_index().reset_index()
    table.insert(1, "forecast", model_names(records, table.pop("model")))
    return labelled(records, table).set_index([*records.groups, "forecast"])


def difference_table(records: Records, samples: Sequence[Scores]) -> pd.DataFrame:
    """The loss differences by group and date or series, or by the caller's own index."""
    places, labels = _places(records)
    keys = [records.group[s.records] * len(labels) + places[s.records] for s in samples]
    key, first = keys[0], samples[0].records
    if len(samples) > 1:
        key, order = np.unique(np.concatenate(keys), return_index=True)
        first = np.concatenate([scores.records for scores in samples])[order]
    columns = {}
    for scores, own in zip(samples, keys, strict=True):
        at = slice(None) if len(own) == len(key) else np.searchsorted(key, own)
        for place, model in list(enumerate(scores.models))[1:]:
            columns[records.names[model]] = values = np.full(len(key), np.nan)
            values[at] = scores.difference(place)
    return pd.DataFrame(columns, index=dated_index(records, first))


def _places(records: Records) -> tuple[Any, pd.Index]:
    """Each record's date, or across series its series, as a position among their labels."""
    if records.layout.across and records.units is not None:
        return records.frame["unit"].to_numpy(), records.units.rename(records.layout.across)
    return records.time, records.calendar


def dated_index(records: Records, chosen: Any) -> pd.Index:
    """The groups' labels and the dates of some records."""
    if records.index is not None:
        return records.index[chosen]
    places, labels = _places(records)
    if not records.groups.shape[1]:
        return labels[places[chosen]]
    codes, levels = zip(*(pd.factorize(own) for _, own in records.groups.items()), strict=True)
    codes = (*(own[records.group[chosen]] for own in codes), places[chosen])
    names = [*records.groups, labels.name]
    return pd.MultiIndex([*levels, labels], codes, names=names, verify_integrity=False)
