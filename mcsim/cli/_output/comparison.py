"""The tables and files of `mcsim compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import mcsim as mc
from mcsim.cli._output.files import (
    Page,
    group_columns,
    paragraphs,
    pvalue_columns,
    pvalue_text,
    save,
    text,
)
from mcsim.studies._comparison.compare import Comparison
from mcsim.studies._comparison.pairs import POWER, ROBUST, TEST_NAMES
from mcsim.studies._comparison.words import cautions

if TYPE_CHECKING:
    from mcsim.report import Table

_MEASURES = {"loss": "mean loss", "rmse": "RMSE", "mae": "MAE", "mean_error": "mean error"}
_BRIEF_NAMES = {
    "dm_fixed_b": "fixed-b",
    "dm_cosine": "cosine",
    "subsample": "subsample",
    "gw": "GW",
    "cw": "CW",
}


def summary(comparison: Comparison) -> str:
    found = tables(comparison)
    # The gains' table has the relative loss, though not the parts of a score.
    if group_columns(comparison.tests, "first") and "dispersion" not in comparison.accuracy:
        del found["accuracy"]
    if len(comparison.gains) == 1:  # The verdict has all of it.
        del found["gains"]
    parts: list[Any] = [comparison.verdict, comparison.description, *comparison.notes]
    for table in filter(None, found.values()):
        parts += [mc.report.Table(table.panels, digits=table.digits), table.note]
    return paragraphs(*parts)


def tables(comparison: Comparison) -> dict[str, "Table | None"]:
    """By the names of their files."""
    tests, labels = comparison.tests, group_columns(comparison.tests, "first")
    is_joint = tests["test"].str.endswith("spa")
    accuracy = pd.DataFrame(
        {
            _MEASURES.get(name, name): values if name == "nobs" else text(values, "#.4g")
            for name, values in comparison.accuracy.items()
        }
    )
    note = " ".join(["The other tests are for reference.", *cautions(tests, TEST_NAMES)])
    if is_across := (tests["test"] == "across").any():
        main = mc.report.Table(_panels(tests, labels), digits=2)
    elif labels:
        main = _by_group(tests[~is_joint], labels, note)
    else:
        robust_first = tests.sort_values("test", key=lambda test: test != ROBUST, kind="stable")
        note = f"The verdict is the robust test's. {note}"
        main = mc.report.Table(_panels(robust_first, []), digits=2, note=note)
    others = [name for name in labels if name != "horizon"]
    joint = _panels(tests[is_joint], others, ", over all horizons")
    skipped = comparison.skipped.astype(object).fillna("all").rename(columns={"second": "forecast"})
    title = " ".join([comparison.description, *comparison.notes])
    return {
        "accuracy": mc.report.Table(accuracy, title=title),
        "gains": _gain_table(
            comparison, labels, "across series" if is_across else "by the robust test"
        ),
        "skill": _skill_table(comparison.skill, labels),
        "tests": main,
        "horizons": mc.report.Table(joint, digits=2) if joint else None,
        "confidence_set": _set_table(comparison.confidence_set, comparison.level),
        "skipped": mc.report.Table({"Skipped": skipped}) if len(skipped) else None,
    }


def write_files(comparison: Comparison, folder: Path) -> None:
    from mcsim.cli._output.comparison_plots import figures

    numbers = {
        "accuracy": comparison.accuracy.reset_index(),
        "gains": comparison.gains,
        "skill": comparison.skill,
        "tests": comparison.tests,
        "confidence_set": comparison.confidence_set,
        "skipped": comparison.skipped if len(comparison.skipped) else None,
    }
    lead = [comparison.verdict, comparison.description, *comparison.notes]
    found = tables(comparison)
    found = {name: found[name] for name in ("gains", "accuracy", *found)}
    save(folder, Page("Comparison of forecasts", lead), found, numbers, figures(comparison))


def _panels(tests: pd.DataFrame, labels: list[str], suffix: str = "") -> dict[str, pd.DataFrame]:
    panels = {}
    for (first, second), own in tests.groupby(["first", "second"], sort=False):
        columns = {
            "test": own["test"].map(TEST_NAMES),
            "statistic": own["statistic"],
            **pvalue_columns(own),
            "conclusion": own["conclusion"],
        }
        panel = pd.concat([own[labels], pd.DataFrame(columns)], axis=1)
        panels[f"{second} against {first}{suffix}"] = panel.reset_index(drop=True)
    return panels


def _skill_table(skill: pd.DataFrame | None, labels: list[str]) -> "Table | None":
    if skill is None:
        return None
    columns = {
        "forecast": skill["forecast"],
        "share of the outcomes": text(skill["share"], ".0%"),
        "relative skill": text(skill["relative_skill"], ".3f"),
    }
    note = (
        "The models take part unevenly. Relative skill is the geometric mean of a model's loss "
        "ratios with all models, each on the outcomes that the pair shares, over that of the "
        "first. Lower is better."
    )
    panel = pd.concat([skill[labels], pd.DataFrame(columns)], axis=1)
    return mc.report.Table({"Relative skill, from all pairs": panel}, note=note)


def _gain_table(comparison: Comparison, labels: list[str], how: str) -> "Table":
    gains, confidence = comparison.gains, f"{100 * (1 - comparison.level):g}%"
    relative = comparison.accuracy["relative"].reset_index().rename(columns={"forecast": "second"})
    ends = (text(gains[end], "#.3g") for end in ("lower", "upper"))
    columns = {
        "forecast": gains["second"],
        "nobs": gains["nobs"],
        "relative loss": text(gains[[*labels, "second"]].merge(relative)["relative"], ".3f"),
        "gain": text(gains["gain"], "#.3g"),
        f"{confidence} interval": [f"{a} to {b}" if a else "" for a, b in zip(*ends, strict=True)],
        "detectable": text(gains["detectable_gain"], "#.3g"),
        **pvalue_columns(gains),
        "better": gains["better"].astype(object).fillna(""),
    }
    note = f"A detectable gain has {POWER:.0%} power."
    if "adjusted_pvalue" in gains:
        note += (
            " Intervals and detectable gains are for each comparison alone. Adjusted p-values are "
            'Holm\'s, over all of them, and decide "better".'
        )
    title = f"Gains in mean loss over {gains['first'].iloc[0]}, {how}"
    panel = pd.concat([gains[labels], pd.DataFrame(columns)], axis=1)
    return mc.report.Table({title: panel}, note=note)


def _by_group(tests: pd.DataFrame, labels: list[str], note: str) -> "Table":
    """A line a group: Diebold and Mariano's test in full, and the others' p-values."""
    panels = {}
    for (first, second), own in tests.groupby(["first", "second"], sort=False):
        each = {test: rows.reset_index(drop=True) for test, rows in own.groupby("test")}
        dm = each["dm"]
        columns = {
            "DM": dm["statistic"],
            **pvalue_columns(dm),
            **{
                name: each[t]["pvalue"].map(pvalue_text)
                for t, name in _BRIEF_NAMES.items()
                if t in each
            },
        }
        panel = pd.concat([dm[labels], pd.DataFrame(columns)], axis=1)
        panels[f"Other tests of {second} against {first}"] = panel
    legend = "DM is the Diebold-Mariano statistic. The last columns are unadjusted p-values."
    return mc.report.Table(panels, digits=2, note=f"{legend} {note}")


def _set_table(sets: pd.DataFrame | None, level: float) -> "Table | None":
    if sets is None:
        return None
    labels, first = group_columns(sets, "forecast"), sets["forecast"].iloc[0]
    heading = f"The {100 * (1 - level):g}% model confidence set"
    if labels:
        rows = [
            (
                *key,
                ", ".join(own.loc[own["included"], "forecast"]),
                pvalue_text(own.get("adjusted_spa_pvalue", own["spa_pvalue"]).iloc[0]),
            )
            for key, own in sets.groupby(labels, sort=False)
        ]
        panel = pd.DataFrame(rows, columns=[*labels, "in the set", "SPA p-value"])
        return mc.report.Table(
            {heading: panel},
            note=f"The SPA test's null is that no forecast beats {first}. The sets and the "
            "p-values are robust, and adjusted for the number of groups.",
        )
    columns = {
        "forecast": sets["forecast"],
        "p-value": sets["pvalue"].map(pvalue_text),
        "in the set": sets["included"].map({True: "yes", False: "no"}),
        f"beats {first}, p-value": sets["stepm_pvalue"].map(pvalue_text),
    }
    note = (
        f"The last column is adjusted for the number of forecasts, by StepM. That any of them "
        f"beats {first} has the SPA p-value {pvalue_text(sets['spa_pvalue'].iloc[0])}. "
        "All are robust."
    )
    return mc.report.Table({heading: pd.DataFrame(columns)}, note=note)
