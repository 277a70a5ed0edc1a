"""The tables, files and plot of `mcsim backtest`."""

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
from mcsim.report._text import heading
from mcsim.studies._backtest.backtest import Backtest
from mcsim.studies._backtest.battery import TEST_NAMES
from mcsim.studies._backtest.diagnoses import WINDOW, ZONES, zone_starts
from mcsim.studies._comparison.pairs import POWER
from mcsim.studies._comparison.words import cautions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12
_ZONE_COLOURS = ("#CDEBD8", "#FBF0B2", "#F4C2B8")


def summary(found: Backtest) -> str:
    parts: list[Any] = [found.verdict, found.description, *found.notes]
    if ranking := _ranking(found):
        parts += [mc.report.Table(ranking.panels), ranking.note]
    for (title, panel), words in zip(_panels(found).items(), _reach(found), strict=True):
        parts += [mc.report.Table({title: panel}, digits=2), words]
    return paragraphs(*parts, *cautions(found.tests, TEST_NAMES))


def write_files(found: Backtest, folder: Path) -> None:
    reach = _reach(found) if len(found.summary) == 1 else []
    note = " ".join([found.verdict, *found.notes, *reach, *cautions(found.tests, TEST_NAMES)])
    table = mc.report.Table(_panels(found), title=found.description, note=note, digits=2)
    numbers = {"backtest": found.tests, "hits": found.summary}
    page = Page(
        "Backtest",
        [
            found.verdict,
            found.description,
            *found.notes,
            *reach,
            *cautions(found.tests, TEST_NAMES),
        ],
    )
    if len(found.summary) > _MOST_PANELS:
        warn(f"the plots show only the first {_MOST_PANELS} groups", mc.ReliabilityWarning)
    figures = {"hits": plot_hits(found), "traffic_light": plot_traffic_light(found)}
    save(folder, page, {"ranking": _ranking(found), "backtest": table}, numbers, figures)


def _ranking(found: Backtest) -> "mc.report.Table | None":
    if "rank" not in found.summary:
        return None
    labels = group_columns(found.summary, "nobs")
    rows = found.summary.merge(
        found.tests.query("test == 'combined'")[[*labels, "adjusted_pvalue"]]
    )
    places = np.cumsum(rows["var"] == rows["var"].iloc[0])
    rows = rows.iloc[np.lexsort((rows["rank"], places))].reset_index(drop=True)
    columns = {
        "rank": rows["rank"],
        "mean loss": text(rows["loss"], "#.4g"),
        "as good as the best": rows["mcs_pvalue"].map(pvalue_text),
        "hits": rows["hits"],
        "expected": text(rows["expected"], ",.1f"),
        "backtest": rows["adjusted_pvalue"].map(pvalue_text),
    } | ({"zone": rows["zone"]} if "zone" in rows else {})
    note = (
        '"As good as the best" is the p-value in the robust model confidence set, and "backtest" '
        "the combined test's, adjusted."
    )
    panel = pd.concat([rows[labels], pd.DataFrame(columns)], axis=1)
    return mc.report.Table({"The models, by their loss": panel}, note=note)


def _panels(found: Backtest) -> dict[str, pd.DataFrame]:
    labels, panels = group_columns(found.tests, "test"), {}
    for key, tests in found.tests.groupby(labels, sort=False) if labels else [((), found.tests)]:
        tests = tests.sort_values("test", key=lambda test: test != "combined", kind="stable")
        columns = {
            "test": tests["test"].map(TEST_NAMES),
            "statistic": tests["statistic"].where(tests["test"] != "combined"),
            **pvalue_columns(tests),
            "power": text(tests["power"], ".0%"),
            "conclusion": tests["conclusion"],
        }
        title = ": ".join(filter(None, [heading(labels, key), _count(tests.iloc[0])]))
        panels[title] = pd.DataFrame(columns).reset_index(drop=True)
    return panels


def _count(row: pd.Series) -> str:
    hits = int(row["hits"])
    return f"{hits:,} {'hit' if hits == 1 else 'hits'} against {row['expected']:,.1f} expected"


def _reach(found: Backtest) -> list[str]:
    """For each group, what so many observations can show."""
    words = []
    for row in found.summary.to_dict("records"):
        if pd.isna(row["most"]):
            words.append("")
            continue
        own = f"With {row['nobs']:,} observations, Kupiec's test accepts {row['fewest']:,} to "
        own += f"{row['most']:,} hits."
        if not pd.isna(rate := row["detectable_rate"]):
            own += f" It has {POWER:.0%} power only from a hit rate of {rate:.1%} upwards."
        own += f" The Basel traffic light of the last {min(row['nobs'], WINDOW)} is {row['zone']}"
        if (total := sum(row[zone] for zone in ZONES)) > row[row["zone"]]:
            shares = ", ".join(f"{zone} {row[zone] / total:.0%}" for zone in ZONES if row[zone])
            own += f"; over time it was {shares}"
        words.append(f"{own}.")
    return words


def plot_hits(found: Backtest) -> "Figure":
    from mcsim.cli._output.axes import label, panels, time_axis, times

    labels = group_columns(found.summary, "nobs")
    figure, axes = panels(min(len(found.summary), _MOST_PANELS))
    for ax, row in zip(axes, found.summary.to_dict("records"), strict=False):
        key = tuple(row[name] for name in labels)
        paths = found.paths.xs(key, level=labels) if labels else found.paths
        x, hit = times(paths.index), paths["hit"].to_numpy()
        ax.plot(x, paths["actual"], color="0.65", linewidth=0.6, label="Outcome")
        ax.plot(x, paths["var"], color="black", linewidth=1, label="Value at risk")
        if "es" in paths:
            ax.plot(
                x, paths["es"], "--", color="#0072B2", linewidth=0.8, label="Expected shortfall"
            )
        ax.plot(x[hit], paths["actual"][hit], "o", color="#D55E00", markersize=3.5, label="Hit")
        title = [label(heading(labels, key)), _count(pd.Series(row))]
        ax.set_title(": ".join(filter(None, title)), fontsize=10)
        time_axis(ax, paths.index, "Outcome")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    return figure


def plot_traffic_light(found: Backtest) -> "Figure | None":
    from matplotlib.ticker import MaxNLocator

    from mcsim.cli._output.axes import label, panels, time_axis, times

    labels, rows = group_columns(found.summary, "nobs"), found.summary.query("nobs > @WINDOW")
    if "zone" not in rows or rows.empty:
        return None
    figure, axes = panels(min(len(rows), _MOST_PANELS))
    for ax, row in zip(axes, rows.to_dict("records"), strict=False):
        key = tuple(row[name] for name in labels)
        paths = (found.paths.xs(key, level=labels) if labels else found.paths).iloc[WINDOW - 1 :]
        firsts = zone_starts(WINDOW, row["expected"] / row["nobs"])
        edges = [-0.5, *(firsts - 0.5), max(paths["recent_hits"].max(), firsts[-1]) + 2]
        for k, (zone, colour) in enumerate(zip(ZONES, _ZONE_COLOURS, strict=True)):
            ax.axhspan(edges[k], edges[k + 1], color=colour, linewidth=0, label=zone.capitalize())
        ax.step(times(paths.index), paths["recent_hits"], where="post", color="black", linewidth=1)
        ax.set_ylim(edges[0], edges[-1])
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_title(label(heading(labels, key)) or "The Basel traffic light", fontsize=10)
        time_axis(ax, paths.index, f"Hits in the last {WINDOW}")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure
