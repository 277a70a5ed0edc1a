"""Table I, on two grids."""

from collections.abc import Iterator

from mcsim.papers import Context, Finding, Item, Table, cells_of, count_agreeing
from mcsim.papers.fluctuation import design


def table1(context: Context) -> Iterator[Item]:
    result, agreeing = context.run("table1", design.table1), []
    for nobs, reading in ((1000, None), (5000, "finer")):
        cells = cells_of(result, "critical_value", nobs=nobs)
        cells["alpha"] = (1 - cells.pop("probability")).round(2)
        yield Table(
            "table1",
            "Critical values of the fluctuation test",
            cells,
            rows=["mu"],
            columns=["sides", "alpha"],
            published_reps=design.REPS,
            reading=reading,
            called=f"{nobs:,} steps",
            result=result,
            note="That number is our assumption.",
        )
        agreeing.append(count_agreeing("fluctuation", "table1", cells, design.REPS))
    rise = result["critical_value"].diff("nobs")
    yield Finding(
        "The critical values depend on the number of steps, which we did not see",
        f"With 1,000 steps {agreeing[0]} cells agree, and with 5,000 {agreeing[1]}. The finer grid "
        f"moves our values by {float(rise.mean()):+.3f} on average. We count the first, which a "
        "trial had found close to the table, so its agreement is no independent test.",
        kind="ours",
    )
