"""Table 1, and what it shows."""

from collections.abc import Iterator

from mcsim.papers import Context, Finding, Item, Table, cells_of
from mcsim.papers.har_inference import design


def table1(context: Context) -> Iterator[Item]:
    result = context.run("table1", design.table1)
    yield Table(
        "table1",
        "Size of two-sided 5% tests of a slope, with 200 observations",
        cells_of(result, "rejects", level=0.05),
        rows=["null_imposed", "test"],
        columns=["rho"],
        published_reps=design.REPS,
        result=result,
    )
    size = result["rejects"].sel(level=0.05)
    worst = size.sel(rho=0.7, null_imposed="no").to_series()
    yield Finding(
        f"Under the paper's settings and rho = 0.7, the textbook Newey-West test at 5% rejects "
        f"{worst['nw_textbook']:.0%} of the time, and the cosine test {worst['ewc']:.0%}",
        f"With fixed-b critical values and 19 lags, Newey-West rejects {worst['nw_fixed_b']:.1%}. "
        "With the null imposed on the scores, the cosine test rejects "
        f"{float(size.sel(rho=0.7, null_imposed='yes', test='ewc')):.1%}.",
    )
    change = abs(size.sel(test="ewc") - size.sel(test="ewc_13")).max()
    yield Finding(
        "The table's label implies 13 cosines, and the authors' program has 14",
        f"We follow the program. With 13, no rate moves by more than {float(change):.3f}.",
        kind="description",
    )
