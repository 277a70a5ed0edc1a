"""Table II in two readings."""

from collections.abc import Iterator

from mcsim.papers import Claim, Context, Finding, Item, Table, cells_of, count_agreeing, span
from mcsim.papers.confidence_set import design


def table2(context: Context) -> Iterator[Item]:
    """Table II, as it was made and as the text describes it."""
    result, agreeing = context.run("table2", design.table2), {}
    for reading, statistic in design.READINGS.items():
        cells = cells_of(result, reading)
        yield Table(
            "table2",
            "How often the 90% set holds all the best models, and its mean size",
            cells,
            rows=["phi", "spread"],
            columns=["m", "rho"],
            panels=["quantity"],
            published_reps=design.REPS,
            reading=None if reading == "published" else reading,
            result=result,
            note=f'With `statistic="{statistic}"`.',
        )
        agreeing[reading] = count_agreeing("confidence_set", "table2", cells, design.REPS)
    coverage = result["corrected"].sel(quantity="coverage")
    error = result["corrected_mcse"].sel(quantity="coverage")
    tied, apart = coverage.sel(spread=0), coverage.drop_sel(spread=0)
    yield Claim(
        "The set holds the best models with a probability of about 90% or more (taken as no cell "
        "three standard errors below 87%).",
        bool((coverage + 3 * error >= 0.87).all()),
        f"With the text's statistic, coverage is {span(tied)} when all models are equally good, "
        f"and {span(apart)} when one is best.",
    )
    sizes = {reading: result[reading].sel(quantity="size") for reading in design.READINGS}
    falls = sizes["corrected"].diff("spread")
    yield Claim(
        "The set shrinks as the models' expected losses move apart.",
        bool((falls <= 0).all()),
        f"With the text's statistic, its mean size rises in {int((falls > 0).sum())} of "
        f"{falls.size} steps from one spread to the next.",
    )
    cell = {"spread": 5, "m": 10, "rho": 0, "phi": 0}
    ratio = (sizes["corrected"] / sizes["published"]).drop_sel(spread=0)
    yield Finding(
        "Table II was made with the smallest t statistic, where the text tests on the largest",
        f"{agreeing['published']} cells agree with the smallest, and {agreeing['corrected']} with "
        f"the largest. With 10 independent models and a spread of 5, the set holds "
        f"{float(sizes['corrected'].sel(cell)):.2f} models by the text and "
        f"{float(sizes['published'].sel(cell)):.2f} as the table was made. Wherever the models "
        f"differ, the first is {span(ratio)} times the second. This is a known erratum, and no "
        "finding of ours: the R package modelconf reports it, and cites a corrigendum that we did "
        "not see.",
        kind="erratum",
        main=True,
    )
