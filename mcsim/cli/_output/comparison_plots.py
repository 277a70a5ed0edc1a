"""The plots of `mcsim compare`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.cli._output.axes import label, panels, side_legend, time_axis, times
from mcsim.studies._comparison.compare import Comparison

_MOST_CURVES = 36
_MOST_PANELS = 18
_MOST_NAMED = 40
# The fit's cost grows faster than the sample, so a longer one is averaged in runs first.
_MOST_FITTED = 20_000
_MARKERS = "os^Dvx+P"


def figures(comparison: Comparison) -> dict[str, Figure | None]:
    """By the names of their files; None where a plot does not apply."""
    accuracy, first = comparison.accuracy.reset_index(), label(comparison.tests["first"].iloc[0])
    labels = comparison.accuracy.index.names[:-1]
    by = [name for name in labels if name != "horizon"]
    drawn: dict[str, Figure | None] = dict.fromkeys(
        (
            "cumulative_loss",
            "time_varying_mean",
            "loss_by_horizon",
            "loss_by_group",
            "confidence_set",
            "gain_by_series",
        )
    )
    differences = _leaders(comparison.differences, _MOST_CURVES)
    if accuracy["forecast"].is_unique and comparison.tests["test"].iloc[0] == "across":
        drawn["gain_by_series"] = gain_by_series(differences, first)
    elif accuracy["forecast"].is_unique:
        differences = differences.droplevel(labels)
        drawn["cumulative_loss"] = cumulative_loss(differences, first)
        try:
            drawn["time_varying_mean"] = time_varying_mean(
                _leaders(differences, _MOST_PANELS), first
            )
        except mc.InputError as error:
            warn(f"the time-varying mean is not drawn: {error}", mc.ReliabilityWarning)
    tested = comparison.gains[[*labels, "second"]]
    rivals = accuracy.merge(tested.rename(columns={"second": "forecast"}))
    rivals = rivals[rivals["forecast"].isin(differences.columns)]
    rivals = rivals[np.isfinite(rivals["relative"]) & (rivals["relative"] > 0)]
    if "horizon" in labels and rivals["horizon"].nunique() > 1:
        drawn["loss_by_horizon"] = loss_by_horizon(rivals, first, is_mean=bool(by))
    if by and len(rivals):
        drawn["loss_by_group"] = loss_by_group(rivals, by, first)
    if comparison.confidence_set is not None:
        drawn["confidence_set"] = confidence_set(comparison.confidence_set, comparison.level)
    return drawn


def cumulative_loss(differences: pd.DataFrame, first: str) -> Figure:
    figure, ax = mc.report.figure(figsize=(6.5, 3.8))
    sums = differences.cumsum()
    lines = [
        mc.report.curve(ax, times(sums.index), path, label="", style=style)
        for style, (_, path) in enumerate(sums.items())
    ]
    ax.axhline(0, color="0.4", linewidth=0.7)
    ax.set_title(f"A line rises while its forecast beats {first}", fontsize=10)
    time_axis(ax, sums.index, "Cumulative loss difference")
    side_legend(figure, lines, sums.columns)
    return figure


def gain_by_series(differences: pd.DataFrame, first: str) -> Figure:
    figure, ax = mc.report.figure(figsize=(6.5, 3.8))
    lines = []
    for style, (_, gains) in enumerate(differences.items()):
        ordered = np.sort(gains.dropna())
        shares = 100 * (np.arange(len(ordered)) + 0.5) / len(ordered)
        lines.append(mc.report.curve(ax, ordered, shares, label="", style=style))
    ax.axvline(0, color="0.4", linewidth=0.7)
    ax.set(xlabel="A series' mean loss difference", ylabel="Percent of the series below")
    ax.set_title(f"Right of zero, a forecast beats {first}", fontsize=10)
    side_legend(figure, lines, differences.columns)
    return figure


def time_varying_mean(differences: pd.DataFrame, first: str) -> Figure:
    figure, axes = panels(differences.shape[1])
    for ax, (second, column) in zip(axes, differences.items(), strict=True):
        d = column.dropna()
        run = -(-len(d) // _MOST_FITTED)
        d = d.rolling(run).mean().iloc[run - 1 :: run] if run > 1 else d
        fit, x = mc.stats.time_varying_fit(d.to_numpy()), times(d.index)
        ax.fill_between(
            x, fit.lower, fit.upper, color="0.82", linewidth=0, label="Pointwise 95% band"
        )
        mean = "Time-varying mean, given the previous difference"
        ax.plot(x, fit.mean, color="black", linewidth=1, label=mean)
        ax.axhline(0, color="0.4", linewidth=0.7)
        ax.set_title(f"Above zero, {label(second)} beats {first}", fontsize=10)
        time_axis(
            ax, d.index, f"Loss difference, means of {run:,}" if run > 1 else "Loss difference"
        )
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    return figure


def loss_by_horizon(rivals: pd.DataFrame, first: str, is_mean: bool) -> Figure:
    figure, ax = mc.report.figure(figsize=(6.5, 3.8))
    means = _geometric_means(rivals, ["horizon"]).sort_index()
    lines = [
        mc.report.curve(ax, means.index, path, label="", style=style)
        for style, (_, path) in enumerate(means.items())
    ]
    ax.axhline(1, color="0.4", linewidth=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel="Horizon",
        ylabel="Relative loss, geometric mean of the groups" if is_mean else "Relative loss",
    )
    ax.set_title(f"Below 1, a forecast beats {first}", fontsize=10)
    side_legend(figure, lines, means.columns)
    return figure


def loss_by_group(rivals: pd.DataFrame, by: list[str], first: str) -> Figure:
    """A dot for each group and forecast or, if the groups are too many to name, sorted curves."""
    means = _geometric_means(rivals, by)
    is_named = len(means) <= _MOST_NAMED
    figure, ax = mc.report.figure(
        figsize=(6.5, max(3.0, 1.2 + 0.22 * len(means)) if is_named else 3.8)
    )
    lines = []
    for style, (_, values) in enumerate(means.items()):
        if is_named:
            lines.append(mc.report.curve(ax, values, np.arange(len(values)), label="", style=style))
            lines[-1].set(
                linestyle="", marker=_MARKERS[style % len(_MARKERS)], markevery=None, markersize=5
            )
        else:
            ordered = np.sort(values.dropna())
            shares = np.linspace(0, 100, len(ordered))
            lines.append(mc.report.curve(ax, ordered, shares, label="", style=style))
    if is_named:
        names = means.index.to_frame().astype(str).agg(", ".join, axis=1)
        ax.set_yticks(range(len(means)), map(label, names))
        ax.set(ylim=(len(means) - 0.5, -0.5), ylabel=label(", ".join(by)))
    else:
        ax.set_ylabel(f"Percent of the {len(means):,} groups below")
    ax.axvline(1, color="0.4", linewidth=0.7)
    is_mean = "horizon" in rivals and rivals["horizon"].nunique() > 1
    ax.set_xlabel("Relative loss, geometric mean of the horizons" if is_mean else "Relative loss")
    ax.set_title(f"Below 1, a forecast beats {first}", fontsize=10)
    side_legend(figure, lines, means.columns)
    return figure


def confidence_set(sets: pd.DataFrame, level: float) -> Figure:
    """Each forecast's p-value or, with groups, the share of them whose set holds it."""
    is_single, each = sets["forecast"].is_unique, sets.groupby("forecast", sort=False)
    values = each["pvalue"].first() if is_single else 100 * each["included"].mean()
    shown = values.sort_values(ascending=False, kind="stable").iloc[:_MOST_NAMED]
    figure, ax = mc.report.figure(figsize=(6.5, max(2.4, 1.2 + 0.22 * len(shown))))
    colours = np.where(is_single & (shown <= level), "0.7", "#0072B2")
    ax.bar_label(
        ax.barh(range(len(shown)), shown, height=0.6, color=colours),
        fmt="%.3f" if is_single else "%.0f",
        padding=3,
        bbox={"color": "white", "pad": 0.5},
        fontsize=8,
    )
    ax.set_yticks(range(len(shown)), map(label, shown.index))
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlim=(0, 1.08 if is_single else 108))
    name = f"{100 * (1 - level):g}% confidence set"
    if is_single:
        ax.axvline(level, color="black", linewidth=0.8, linestyle="--", zorder=0.9)
    ax.set_xlabel("p-value" if is_single else "Percent of the groups")
    title = (
        f"A forecast beyond the line is in the {name}"
        if is_single
        else f"How often a forecast is in the {name}"
    )
    title += f" (the first {len(shown)})" if len(shown) < len(values) else ""
    ax.set_title(title, fontsize=10)
    return figure


def _geometric_means(rivals: pd.DataFrame, index: list[str]) -> pd.DataFrame:
    logarithms = rivals.assign(relative=np.log(rivals["relative"]))
    return np.exp(logarithms.pivot_table("relative", index, "forecast", sort=False))


def _leaders(differences: pd.DataFrame, most: int) -> pd.DataFrame:
    """The forecasts that have a loss difference, or if they are too many the most accurate."""
    differences = differences.dropna(axis=1, how="all")
    if differences.shape[1] <= most:
        return differences
    warn(f"a plot shows only the {most} most accurate of the forecasts", mc.ReliabilityWarning)
    return differences[differences.mean().nlargest(most).index]
