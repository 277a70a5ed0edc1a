"""The mean size of the set over time, as a table and a figure."""

from collections.abc import Iterator

import mcsim as mc
from mcsim.papers import Context, Figure, Finding, Item, Table, cells_of
from mcsim.papers.sequential_sets import design

_LEGEND = {1: "Simulation 1: best at every date", 2: "Simulation 2: best on average"}


def curves(context: Context) -> Iterator[Item]:
    result = context.run("curves", design.curves)
    cells = cells_of(result, "size")
    yield Table(
        "curves",
        "Mean size of the 90% set at date t",
        cells,
        rows=["t"],
        columns=["simulation"],
        published_reps=design.REPS,
        result=result,
    )
    numbers = cells.query("t % 10 == 0").drop(columns="reps")
    figure, ax = mc.report.figure()
    for style, (simulation, label) in enumerate(_LEGEND.items()):
        own = numbers[numbers["simulation"] == simulation]
        mc.report.curve(ax, own["t"], own["estimate"], own["mcse"], label=label, style=style)
    ax.set(xlabel="Date", ylabel="Models in the 90% set", ylim=(0, 50))
    ax.legend(frameon=False)
    yield Figure("sizes", "The set shrinks as observations arrive", numbers, figure)
    early, last = (result["size"].sel(t=t).values for t in (100, design.NOBS))
    yield Finding(
        f"After {design.NOBS:,} observations, the 90% set still holds {last[0]:.0f} and "
        f"{last[1]:.0f} of the 49 forecasts",
        f"These are the means in simulations 1 and 2. After 100 they are {early[0]:.0f} and "
        f"{early[1]:.0f}.",
    )
