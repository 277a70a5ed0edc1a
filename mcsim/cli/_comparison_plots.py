"""The plots of `mcsim compare`."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

import mcsim as mc
from mcsim.report._text import plot_text
from mcsim.studies._compare import Comparison


def cumulative_loss(comparison: Comparison) -> Figure:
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


def time_varying_mean(comparison: Comparison) -> Figure:
    differences, first = comparison.differences, comparison.accuracy.index[0]
    count = differences.shape[1]
    figure, axes = mc.report.figure(count, squeeze=False, figsize=(7, 0.8 + 2.6 * count))
    index = differences.index
    x = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    for ax, (second, d) in zip(axes[:, 0], differences.items(), strict=True):
        fit = mc.stats.time_varying_fit(d)
        ax.fill_between(
            x, fit.lower, fit.upper, color="0.82", linewidth=0, label="Pointwise 95% band"
        )
        ax.plot(
            x,
            fit.mean,
            color="black",
            linewidth=1,
            label="Time-varying mean, given the previous difference",
        )
        ax.set_title(plot_text(f"Above zero, {second} beats {first}"), fontsize=10)
        _label(ax, index, "Loss difference")
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def _label(ax: Axes, index: pd.Index, quantity: str) -> None:
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        ax.xaxis.set_major_formatter(
            ConciseDateFormatter(ax.xaxis.get_major_locator(), show_offset=False)
        )
    ax.axhline(0, color="0.4", linewidth=0.7)
    ax.set(xlabel=plot_text(index.name or "Row"), ylabel=quantity)
