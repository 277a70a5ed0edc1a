"""Tables 1-2, Figure 1 and Proposition 6, with the paper's claims about them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from mcsim.papers import (
    Claim,
    Context,
    Finding,
    Item,
    Listing,
    Table,
    cells_of,
    count_agreeing,
)
from mcsim.papers.equal_accuracy import design
from mcsim.papers.equal_accuracy._propositions import power_figure, strong_skew


def table1(context: Context) -> Iterator[Item]:
    """Table 1."""
    result = context.run("table1", design.table1)
    yield Table(
        "table1",
        "Rejection rates of 5% tests under the null",
        cells_of(result, "rejects", level=0.05),
        rows=["m"],
        columns=["n", "test"],
        panels=["sigma"],
        published_reps=design.REPS,
        result=result,
    )
    rates = result["rejects"].sel(level=0.05)
    gw = rates.sel(test="gw", n=20_000, sigma=0.5)
    yield Claim(
        "At sigma = 0.5 and n = 20,000, GW is oversized for m = 3 and undersized for m = 30.",
        bool(gw.sel(m=3) > 0.05 > gw.sel(m=30)),
        f"It rejects {float(gw.sel(m=3)):.3f} and {float(gw.sel(m=30)):.3f}.",
    )
    worst = abs(rates - 0.05).max(["sigma", "m", "n"]).to_series()
    yield Claim(
        "The subsample test holds its size best.",
        worst.idxmin() == "sub",
        "The largest gap from 5% is "
        + ", ".join(f"{gap:.3f} for {test}" for test, gap in worst.items())
        + ".",
    )


def table2(context: Context) -> Iterator[Item]:
    """Table 2 in three readings."""
    result = context.run("table2", design.table2).squeeze("probability", drop=True)
    agreeing, sizes = {}, {}
    for reading in ("printed", "corrected", "finite_sample"):
        cells = pd.concat(
            cells_of(result, f"{reading}_{quantity}").assign(quantity=quantity)
            for quantity in ("q95", "size")
        )
        yield Table(
            "table2",
            "The 95% quantile of the absolute limit of GW, and its chance of exceeding 1.96",
            cells,
            rows=["lambda"],
            columns=["quantity"],
            published_reps=design.REPS,
            reading=None if reading == "printed" else reading,
            result=result,
            note="The paper states no replication count; 10,000 is assumed."
            if reading == "printed"
            else "",
        )
        agreeing[reading] = count_agreeing("equal_accuracy", "table2", cells, design.REPS)
        shown = result[f"{reading}_size"].sel({"lambda": [0.05, 0.25, 0.5]})
        sizes[reading] = ", ".join(f"{size:.1%}" for size in shown.values)
    largest = float(result["finite_sample_size"].max())
    yield Claim(
        "Under an expanding window that starts early, GW rejects far too often (say, over 10%).",
        largest > 0.10,
        f"On Example 5 with T = {design.STEPS:,}, its largest size at any lambda is {largest:.1%}.",
    )
    yield Finding(
        "Table 2 overstates the size of GW under an expanding window: we find about "
        f"{largest:.0%}, not up to 25%",
        f"{agreeing['printed']} cells agree when the stochastic integral of (14) is subtracted and "
        "summed with B at the right end of each step. It should be added, as an Ito (left-end) "
        f"sum, and then {agreeing['corrected']} agree. At lambda = 0.05, 0.25 and 0.5 the first "
        f"version rejects {sizes['printed']}; the correct limit {sizes['corrected']}; and the GW "
        f"statistic itself, on Example 5 with T = {design.STEPS:,}, {sizes['finite_sample']}. "
        "The paper's point that the limit is not standard normal stands.",
        kind="error",
        main=True,
    )


def figure1(context: Context) -> Iterator[Item]:
    """Figure 1: the limits, with simulated points."""
    result = context.run("figure1", design.figure1)
    grid: Any = design.figure1.grid
    cells = cells_of(result, "rejects", level=0.05).assign(t=grid["t"])
    yield power_figure("figure1", "Local power of the GW and J tests", cells)
    ends = result["rejects"].sel(level=0.05, c=[-3, 3])
    gw, j = (" and ".join(f"{p:.1%}" for p in ends.sel(test=test).values) for test in ("gw", "j"))
    yield Claim(
        "With normal errors J has local power, and GW has none in the limit (taken as under a "
        "quarter of J's at T = 2,000).",
        bool((ends.sel(test="gw") < ends.sel(test="j") / 4).all()),
        f"At c = -3 and 3, J rejects {j}, and GW {gw}.",
    )


def proposition6(context: Context) -> Iterator[Item]:
    """The variance of GW against both formulas."""
    numbers = cells_of(context.run("proposition6", design.proposition6), "variance").drop(
        columns="reps"
    )
    numbers["printed"], numbers["corrected"] = design.limit_variances(numbers["m"], sigma=0.5)
    gaps = {
        formula: ((numbers["estimate"] - numbers[formula]) / numbers["mcse"]).abs().max()
        for formula in ("printed", "corrected")
    }
    title = "The variance of GW at sigma = 0.5 and n = 5,000, and its limit V_m by two formulas"
    yield Listing("proposition6", title, numbers)
    yield Claim(
        "Proposition 6 gives the limiting variance of GW.",
        gaps["printed"] <= 4,
        f"The simulated variance is up to {gaps['printed']:.1f} standard errors away.",
    )
    yield Finding(
        "The variance formula of Proposition 6 is exact only for a window of m = 1",
        "The limit is `(16m^2/3 - 4m^1.5 k1 + m(k2 + 1) + 2/3) / (8m^2 + 2m + k2 - 3)`, which "
        "tends to 2/3 and not to 1/2. The simulated variances lie within "
        f"{gaps['corrected']:.1f} standard errors of this formula, and up to "
        f"{gaps['printed']:.1f} from the published one. Under both, GW can be "
        "oversized or undersized, which is the paper's point.",
        kind="error",
        main=True,
    )
    yield from strong_skew(context)
