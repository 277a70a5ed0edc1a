"""The tables, files and plots of `mcsim evaluate`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.cli._output.files import (
    Page,
    group_columns,
    paragraphs,
    pvalue_columns,
    pvalue_text,
    save,
    text,
)
from mcsim.studies._evaluation.evaluate import Evaluation
from mcsim.studies._evaluation.verdict import TEST_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MEASURES = {"loss": "mean loss", "rmse": "RMSE", "mae": "MAE", "mean_error": "mean error"}
_MOST_INTERVALS, _MOST_PANELS, _MOST_DOTS = 4, 12, 5000
_BLUE, _GREY = "#0072B2", "0.4"


def summary(found: Evaluation) -> str:
    parts: list[Any] = [found.verdict, found.description, *found.notes]
    for name, table in _tables(found).items():
        if table and (name != "calibration" or len(found.accuracy) == 1):
            parts += [mc.report.Table(table.panels, digits=table.digits), table.note]
    return paragraphs(*parts)


def write_files(found: Evaluation, folder: Path) -> None:
    numbers = {
        "evaluation": found.tests,
        "accuracy": found.accuracy,
        "reliability": found.calibration,
    }
    tables = {
        {"calibration": "reliability"}.get(name, name): own for name, own in _tables(found).items()
    }
    page = Page("Evaluation of forecasts", [found.verdict, found.description, *found.notes])
    save(folder, page, tables, numbers, figures(found))


def _tables(found: Evaluation) -> dict[str, "mc.report.Table | None"]:
    labels, accuracy = group_columns(found.tests, "forecast"), found.accuracy
    measures = list(accuracy.columns[len(labels) + 2 :])
    intervals = [name for name in measures if name.startswith("coverage ")]
    if len(intervals) > _MOST_INTERVALS:
        usual = [f"coverage {percent}%" for percent in (50, 80, 90, 95)]
        kept = [name for name in intervals if name in usual] or intervals[-_MOST_INTERVALS:]
        measures = [name for name in measures if name not in intervals or name in kept]
    columns = {
        _MEASURES.get(name, name): text(accuracy[name], ".1%" if name in intervals else "#.4g")
        for name in measures
    }
    shown = pd.concat([accuracy[[*labels, "forecast", "nobs"]], pd.DataFrame(columns)], axis=1)
    calibration = None
    if found.calibration is not None:
        shares = {name: text(found.calibration[name], ".1%") for name in ("nominal", "observed")}
        title = (
            "How often the event happened"
            if _is_probability(found)
            else "Outcomes below each quantile"
        )
        calibration = mc.report.Table({title: found.calibration.assign(**shares)})
    return {
        "evaluation": _by_case(found.tests, labels) if labels else _by_forecast(found.tests),
        "accuracy": mc.report.Table(shown),
        "calibration": calibration,
    }


def _by_forecast(tests: pd.DataFrame) -> "mc.report.Table":
    panels = {}
    for name, own in tests.groupby("forecast", sort=False):
        own = own.sort_values("test", key=lambda test: test != "combined", kind="stable")
        columns = {
            "test": own["test"].map(TEST_NAMES),
            "estimate": text(own["estimate"], "#.3g"),
            "statistic": text(own["statistic"].where(own["test"] != "combined"), ".2f"),
            **pvalue_columns(own),
            "conclusion": own["conclusion"],
        }
        panels[str(name)] = pd.DataFrame(columns).reset_index(drop=True)
    note = "The verdict is the combined test's, which allows for the number of checks above Skill."
    return mc.report.Table(panels, note=note)


def _by_case(tests: pd.DataFrame, labels: list[str]) -> "mc.report.Table":
    """A line for each group and forecast."""
    keys = [*labels, "forecast"]
    each = {test: own.set_index(keys) for test, own in tests.groupby("test", sort=False)}
    combined, skill = each.pop("combined"), each.pop("skill", None)
    columns = {TEST_NAMES[test]: own["pvalue"].map(pvalue_text) for test, own in each.items()}
    if skill is not None:
        columns |= {
            "loss saved": text(skill["estimate"], ".1%"),
            "Skill": skill["pvalue"].map(pvalue_text),
        }
    columns["Combined"] = combined.get("adjusted_pvalue", combined["pvalue"]).map(pvalue_text)
    panel = pd.DataFrame({k: v.reindex(combined.index, fill_value="") for k, v in columns.items()})
    note = (
        "The columns with capitals are p-values. That of the combined test is adjusted for the "
        "number of lines. The loss saved is against the better naive forecast."
    )
    return mc.report.Table(
        panel.assign(conclusion=combined["conclusion"]).reset_index(allow_duplicates=True),
        note=note,
    )


def _is_probability(found: Evaluation) -> bool:
    return "resolution" in found.accuracy


def figures(found: Evaluation) -> dict[str, "Figure | None"]:
    """A panel for each forecast, with all groups together; None where a plot does not apply."""
    from mcsim.cli._output.axes import label, panels

    if found.accuracy["forecast"].nunique() > _MOST_PANELS:
        warn(f"the plots show only the first {_MOST_PANELS} forecasts", mc.ReliabilityWarning)

    def drawn(draw: Callable[["Axes", pd.DataFrame], Any], table: Any) -> "Figure | None":
        own = [] if table is None else list(table["forecast"].unique()[:_MOST_PANELS])
        if not own:
            return None
        figure, axes = panels(len(own))
        for ax, name in zip(axes, own, strict=True):
            draw(ax, table[table["forecast"] == name])
            ax.set_title(f"{label(name)}: {ax.get_title()}", fontsize=10)
        return figure

    def paths(test: str) -> pd.DataFrame:
        tested = found.tests.loc[found.tests["test"] == test, "forecast"]
        return found.paths[found.paths["forecast"].isin(tested)]

    events = found.calibration if _is_probability(found) else None
    quantiles = None if _is_probability(found) else found.calibration
    return {
        "bias": drawn(_errors, paths("efficiency")),
        "efficiency": drawn(_scatter, paths("efficiency")),
        "coverage": drawn(_frequencies, quantiles),
        "pit": drawn(_pit, quantiles),
        "reliability_diagram": drawn(_reliability, events),
        "cumulative_gain": drawn(_gain, paths("skill")),
    }


def _over_time(ax: "Axes", values: pd.Series, quantity: str, **style: Any) -> None:
    from mcsim.cli._output.axes import time_axis, times

    if values.index.dtype.kind in "OT" and not isinstance(values.index, pd.PeriodIndex):
        values = values.reset_index(drop=True).rename_axis(values.index.name)
    ax.plot(times(values.index), values, color=_BLUE, linewidth=0.9, **style)
    ax.axhline(0, color=_GREY, linewidth=0.7)
    time_axis(ax, values.index, quantity)


def _errors(ax: "Axes", paths: pd.DataFrame) -> None:
    errors = (paths["actual"] - paths["value"]).groupby(level=-1).mean()
    _over_time(ax, errors, "Outcome less forecast")
    ax.axhline(errors.mean(), color="#D55E00", linestyle="--", linewidth=1)
    ax.set_title("errors, and their mean (dashed)")


def _gain(ax: "Axes", paths: pd.DataFrame) -> None:
    _over_time(ax, paths["gain"].groupby(level=-1).mean().cumsum(), "Cumulative loss saved")
    ax.set_title("the line rises while it beats the naive one")


def _scatter(ax: "Axes", paths: pd.DataFrame) -> None:
    dots, middle = paths.iloc[:: -(-len(paths) // _MOST_DOTS)], paths["value"].mean()
    ax.plot(dots["value"], dots["actual"], "o", color=_BLUE, markersize=2.5, alpha=0.6)
    ax.axline((middle, middle), slope=1, color=_GREY, linewidth=0.8)
    ax.set(xlabel="Forecast", ylabel="Outcome", title="outcomes should centre on the line")


def _pooled(table: pd.DataFrame, key: Any) -> pd.DataFrame:
    sums = table[["nominal", "observed"]].mul(table["count"], axis=0).groupby(key).sum()
    counts = table["count"].groupby(key).sum()
    return sums.div(counts, axis=0).assign(count=counts)


def _frequencies(ax: "Axes", table: pd.DataFrame, key: Any = None) -> pd.DataFrame:
    shares = _pooled(table, table["nominal"] if key is None else key)
    ax.plot([0, 1], [0, 1], color=_GREY, linewidth=0.8)
    ax.plot(shares["nominal"], shares["observed"], "o-", color=_BLUE, markersize=3.5, linewidth=1)
    ax.set(xlabel="Quantile", ylabel="Share of outcomes below", title="the diagonal is ideal")
    return shares


def _reliability(ax: "Axes", table: pd.DataFrame) -> None:
    shares = _frequencies(ax, table, np.minimum(np.round(10 * table["nominal"], 9) // 1, 9))
    for row in shares.to_dict("records"):
        place = (row["nominal"], row["observed"])
        ax.annotate(
            f"{row['count']:,}", place, (0, 5), textcoords="offset points", ha="center", fontsize=7
        )
    ax.set(xlabel="Forecast probability", ylabel="Observed frequency", ylim=(-0.05, 1.12))
    ax.set_title("the diagonal is ideal; numbers count the events")


def _pit(ax: "Axes", table: pd.DataFrame) -> None:
    shares = _pooled(table, table["nominal"])
    edges = np.r_[0, shares["nominal"], 1]
    ax.stairs(
        np.diff(np.r_[0, shares["observed"], 1]) / np.diff(edges), edges, fill=True, color=_BLUE
    )
    ax.axhline(1, color="black", linewidth=0.8, linestyle="--")
    ax.set(xlabel="PIT", ylabel="Density", title="flat is ideal, and a U too narrow")
