"""The tables, files and plot of `mcsim backtest`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.cli._output.files import group_columns, paragraphs, pvalue_columns, save, text
from mcsim.report._text import heading
from mcsim.studies._backtest.backtest import Backtest
from mcsim.studies._backtest.battery import TEST_NAMES
from mcsim.studies._comparison.pairs import POWER
from mcsim.studies._comparison.words import cautions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 12


def summary(found: Backtest) -> str:
    parts = [found.verdict, found.description, *found.notes]
    for (title, panel), words in zip(_panels(found).items(), _reach(found), strict=True):
        parts += [mc.report.Table({title: panel}, digits=2), words]  # type: ignore[list-item]
    return paragraphs(*parts, *cautions(found.tests, TEST_NAMES))


def write_files(found: Backtest, folder: Path) -> None:
    reach = _reach(found) if len(found.summary) == 1 else []
    note = " ".join([found.verdict, *found.notes, *reach, *cautions(found.tests, TEST_NAMES)])
    table = mc.report.Table(_panels(found), title=found.description, note=note, digits=2)
    numbers = {"backtest": found.tests, "hits": found.summary}
    save(folder, {"backtest": table}, numbers, {"hits": plot_hits(found)})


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
        rate = row["detectable_rate"]
        reach = f"It has {POWER:.0%} power only from a hit rate of {rate:.1%} upwards."
        words.append(
            f"With {row['nobs']:,} observations, Kupiec's test accepts {row['fewest']:,} to "
            f"{row['most']:,} hits. {'' if pd.isna(rate) else reach}".strip()
        )
    return words


def plot_hits(found: Backtest) -> "Figure":
    from mcsim.cli._output.axes import label, panels, time_axis, times

    labels = group_columns(found.summary, "nobs")
    if len(found.summary) > _MOST_PANELS:
        warn(f"the plot shows only the first {_MOST_PANELS} groups", mc.ReliabilityWarning)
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
