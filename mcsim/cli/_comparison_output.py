"""The tables and plots of `mcsim compare`."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.report._text import plot_text, spreadsheet
from mcsim.studies._compare import TEST_NAMES, Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def tables(comparison: Comparison) -> dict[str, mc.report.Table]:
    """The accuracy and the tests, by the names of their files."""
    accuracy = comparison.accuracy.map("{:#.4g}".format).map(lambda text: text.removesuffix("."))
    accuracy.columns = ["mean loss", "relative", "RMSE", "MAE", "mean error"]
    panels = {
        f"{second} against {first}": pd.DataFrame(
            {
                "test": tests["test"].map(TEST_NAMES),
                "statistic": tests["statistic"],
                "p-value": tests["pvalue"].map(_pvalue_text),
                "conclusion": tests["conclusion"],
            }
        )
        for (first, second), tests in comparison.tests.groupby(["first", "second"], sort=False)
    }
    return {
        "accuracy": mc.report.Table(accuracy, title=comparison.description),
        "tests": mc.report.Table(panels, digits=2),
    }


def write_files(comparison: Comparison, folder: Path) -> None:
    for name, table in tables(comparison).items():
        table.save(folder / f"{name}.md")
        table.save(folder / f"{name}.tex")
    numbers = {"accuracy": comparison.accuracy.reset_index(), "tests": comparison.tests}
    figures = {"cumulative_loss": _cumulative(comparison)}
    try:
        figures["time_varying_mean"] = _time_varying(comparison)
    except mc.InputError as error:
        warn(f"the time-varying mean is not drawn: {error}", mc.ReliabilityWarning)
    try:
        (folder / "time_varying_mean.png").unlink(missing_ok=True)  # It may show other data.
        for name, frame in numbers.items():
            safe = frame.map(lambda cell: spreadsheet(cell) if isinstance(cell, str) else cell)
            safe.to_csv(folder / f"{name}.csv", index=False)
        for name, figure in figures.items():
            figure.savefig(folder / f"{name}.png")
    except OSError as error:
        raise mc.StorageError(f"cannot write to {folder}: {error.strerror}") from None


def _pvalue_text(pvalue: float) -> str:
    return "" if pd.isna(pvalue) else "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def _cumulative(comparison: Comparison) -> "Figure":
    figure, ax = mc.report.figure(figsize=(7, 3.8))
    sums = comparison.differences.cumsum()
    lines = [
        mc.report.curve(ax, sums.index, path, label="", style=style)
        for style, (_, path) in enumerate(sums.items())
    ]
    ax.legend(lines, map(plot_text, sums.columns), frameon=False)
    first = plot_text(comparison.accuracy.index[0])
    ax.set_title(f"A line rises while its forecast beats {first}", fontsize=10)
    _label(ax, sums.index, "Cumulative loss difference")
    return figure


def _time_varying(comparison: Comparison) -> "Figure":
    differences, first = comparison.differences, comparison.accuracy.index[0]
    count = differences.shape[1]
    figure, axes = mc.report.figure(count, squeeze=False, figsize=(7, 0.8 + 2.6 * count))
    index = differences.index
    x = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    for ax, (second, d) in zip(axes[:, 0], differences.items(), strict=True):
        fit = mc.stats.time_varying_fit(d)
        ax.fill_between(x, fit.lower, fit.upper, color="0.82", linewidth=0, label="95% band")
        ax.plot(x, fit.mean, color="black", linewidth=1, label="Time-varying mean")
        ax.set_title(plot_text(f"Above zero, {second} beats {first}"), fontsize=10)
        _label(ax, index, "Loss difference")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def _label(ax: "Axes", index: pd.Index, quantity: str) -> None:
    ax.axhline(0, color="0.4", linewidth=0.7)
    ax.set(xlabel=plot_text(index.name or "Row"), ylabel=quantity)
