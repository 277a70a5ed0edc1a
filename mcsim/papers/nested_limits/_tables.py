"""Tables 1-3 as one table, and what it shows."""

from collections.abc import Iterator
from statistics import NormalDist

from mcsim.papers import Context, Finding, Item, Table, cells_of, span
from mcsim.papers.nested_limits import design


def percentiles(context: Context) -> Iterator[Item]:
    result = context.run("percentiles", design.percentiles)
    cells = cells_of(result, "t")
    cells["percentile"] = (100 * cells.pop("probability")).round()
    yield Table(
        "percentiles",
        "Percentiles of the t statistic for nested models, by pi = P / R",
        cells,
        rows=["pi"],
        columns=["k2", "percentile"],
        panels=["scheme"],
        published_reps=design.REPS,
        result=result,
        note="That number is our assumption.",
    )
    yield Finding(
        "The limits lie below the normal's percentiles, the more so as P / R grows",
        f"Our 95th percentile runs from {span(result['t'].sel(probability=0.95, pi=0.1))} at "
        f"pi = 0.1, and from {span(result['t'].sel(probability=0.95, pi=2))} at pi = 2. The "
        f"normal's is {NormalDist().inv_cdf(0.95):.3f}.",
    )
    yield Finding(
        f"We stand in for the limits with a first window of R = {design.R:,}",
        f"At pi = 0.1 that leaves {design.R // 10:,} forecasts, so some of the gap there may be "
        "that of a finite sample. With smaller windows, our percentiles at a small pi were further "
        "above the published ones.",
        kind="ours",
    )
