"""Propositions 2A-2C and inequality (22), beside the simulations."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim.papers import Claim, Context, Figure, Finding, Item, cells_of
from mcsim.papers.many_predictors import design

_P, _FORECASTS = 10, 375
_STATIONARY_VARIANCE, _ROOT = 1 / (1 - 0.5**2), 0.95
_PANELS = {"i": "2A: stationary", "ii": "2B: persistent", "iii": "2C: mixed"}
_STATISTICS = ("plain", "enhanced")


def limit_power(dgp: str, beta_a: float, beta_b: float, split: float, statistic: str) -> float:
    """The limit for a power design with 10 predictors, at n = 500."""
    stationary = {"i": _P, "ii": 0, "iii": _P // 2}[dgp]
    persistent, beta = np.arange(_P) >= stationary, np.zeros(_P)
    beta[0] += beta_a
    beta[stationary % _P] += beta_b
    # The function ignores covariances between the two kinds, which the mixed design lacks too.
    covariance = design.shock_covariance(_P)
    covariance[:stationary, :stationary] *= _STATIONARY_VARIANCE
    return mc.stats.split_sample_power(
        beta,
        covariance,
        forecasts=_FORECASTS,
        roots=_ROOT * persistent,
        split=split,
        enhancement=design.ENHANCEMENTS[statistic],
        level=design.LEVEL,
    )


def local_power(result: xr.Dataset) -> Iterator[Item]:
    """Table 2's run against the limits."""
    cells = cells_of(result, "rejection", level=design.LEVEL, p=_P, statistic=list(_STATISTICS))
    cells["limit"] = [
        limit_power(
            c["dgp"],
            design.BETA_A[c["beta_a"]],
            design.BETA_B[c["beta_b"]],
            c["mu0"],
            c["statistic"],
        )
        for c in cells.to_dict("records")
    ]
    yield Figure(
        "local_power",
        "Local power by Propositions 2A-2C, and simulated power",
        cells.drop(columns="reps"),
        _power_plot(cells),
        "Table 2's designs with 10 predictors. Lines are the limits, and points the simulation at "
        "n = 500. The propositions are for the plain test; the enhanced test's limit, with twice "
        "the drift, is our extension.",
    )
    plain = cells.query("statistic == 'plain'")
    gaps = (plain["limit"] - plain["estimate"]).groupby(plain["dgp"]).mean()
    concord = plain.groupby("dgp")[["limit", "estimate"]].corr("spearman")["limit"].iloc[1::2]
    yield Claim(
        "Simulated power moves with the slopes and the split as Propositions 2A-2C predict.",
        bool((concord > 0.9).all()),
        f"The rank correlation of limit and simulation is at least {concord.min():.2f} in each "
        "design (we ask for 0.9). At n = 500 the limit is higher, on average by "
        + ", ".join(f"{gaps[dgp]:.2f} for {name[:2]}" for dgp, name in _PANELS.items())
        + ".",
    )
    yield Finding(
        "Our copy's equations (15) and (20) do not follow from (6) and (18)",
        "It has 1 - 2 mu0 under the square root in (15), and 1 / sqrt(2c) in (20). We use "
        "|1 - 2 mu0| outside the root, and 1 / (2c). The fault may lie in our text copy.",
        kind="ours",
    )


def _power_plot(cells: pd.DataFrame) -> Any:
    figure, axes = mc.report.figure(2, 3, sharex="col", sharey=True, figsize=(9, 5.6))
    panels = itertools.product(_STATISTICS, _PANELS)
    for ax, (statistic, dgp) in zip(axes.flat, panels, strict=True):
        axis = "beta_b" if dgp == "ii" else "beta_a"
        own = cells[(cells["dgp"] == dgp) & (cells["statistic"] == statistic)]
        slopes = np.linspace(0, own[axis].max(), 100)
        # The mixed design's slopes rise together: k and k + 4 over their rates.
        other = (slopes * 500**0.25 + 4) / 500**0.675 * (dgp == "iii")
        pairs = np.c_[other, slopes] if dgp == "ii" else np.c_[slopes, other]
        for style, split in enumerate(design.SPLITS):
            limit = [limit_power(dgp, a, b, split, statistic) for a, b in pairs]
            points, label = own[own["mu0"] == split], rf"$\mu_0$ = {split}"
            line = mc.report.curve(ax, slopes, limit, label=f"{label}, limit", style=style)
            line.set_marker("")
            marks = {"color": line.get_color(), "markersize": 4, "label": f"{label}, simulated"}
            ax.plot(points[axis], points["estimate"], "os"[style], **marks)
        xlabel = rf"$\{axis}$" + (r", with $\beta_b$ as in Table 2" if dgp == "iii" else "")
        ax.set(xlabel=xlabel, ylabel="Rejection rate at 10%", ylim=(0, 1.03))
        ax.set_title(f"{_PANELS[dgp]}, {statistic} test", fontsize=10)
        ax.label_outer()
    legend = axes[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def threshold(context: Context) -> Iterator[Item]:
    """Table 3's design over a range of the persistent predictor's slope."""
    grid: Any = design.table3.grid
    slopes = [step / 50 for step in range(3, 14)]
    experiment = replace(
        design.table3, grid=grid | {"nobs": [500, 2000], "beta_b": slopes}, reps=1000
    )
    result = context.run("selection_threshold", experiment)
    bound = mc.stats.selection_threshold(design.BETA_A[0.423], _STATIONARY_VARIANCE, root=_ROOT)
    cells = cells_of(result, "selection", statistic="plain", selected="6", beta_a=0.423)
    figure, ax = mc.report.figure()
    for style, (n, line) in enumerate(cells.groupby("nobs")):
        label = f"n = {n:,}"
        mc.report.curve(
            ax, line["beta_b"], line["estimate"], line["mcse"], label=label, style=style
        )
    ax.axvline(bound, color="0.4", linewidth=0.8, label="Threshold (22)")
    ax.set(xlabel=r"$\beta_b$", ylabel="Share that selects the persistent predictor", ylim=(0, 1))
    ax.legend(frameon=False)
    yield Figure(
        "selection_threshold",
        "The selection threshold (22), and simulated selections",
        cells.drop(columns="reps").assign(threshold=bound),
        figure,
        f"Table 3's design with beta_a = 0.423, the plain statistic and {result.attrs['reps']:,} "
        "replications.",
    )
    halves = [
        np.interp(0.5, line["estimate"].cummax(), line["beta_b"])
        for _, line in cells.groupby("nobs")
    ]
    yield Claim(
        "The persistent predictor is selected once its slope passes the threshold (22).",
        bool(abs(halves[-1] / bound - 1) < 0.1),
        f"The threshold is {bound:.3f}. Half of the samples select it from {halves[0]:.3f} on at "
        f"n = 500, and from {halves[1]:.3f} at n = 2,000, where we allow a gap of 10%.",
    )
