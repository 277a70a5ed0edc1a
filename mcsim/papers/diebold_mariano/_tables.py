"""Table 4, and what it shows."""

import warnings
from collections.abc import Iterator

import mcsim as mc
from mcsim.papers import Context, Finding, Item, Table, cells_of, count_agreeing, span
from mcsim.papers.diebold_mariano import design


def table4(context: Context) -> Iterator[Item]:
    with warnings.catch_warnings():
        # The paper says what a negative variance counts as.
        warnings.filterwarnings("ignore", "undefined replications", mc.UndefinedWarning)
        result = context.run("table4", design.table4)
    cells = cells_of(result, "rejects", level=0.10)
    yield Table(
        "table4",
        "Size of the two-sided 10% test",
        cells,
        rows=["nobs", "rho"],
        columns=["innovations", "theta"],
        published_reps=design.REPS,
        result=result,
        note="The paper has at least this many. A negative variance counts as a rejection.",
    )
    size = result["rejects"]
    yield Finding(
        "Under the paper's settings, the 10% test rejects "
        f"{float(size.sel(nobs=8).mean()):.0%} of the time with 8 observations, and "
        f"{float(size.sel(nobs=512).mean()):.0%} with 512",
        f"The cells run from {span(size.sel(nobs=8))} and from {span(size.sel(nobs=512))}. The "
        "paper uses normal critical values and no small-sample factor, unlike the defaults of "
        "`mc.stats.diebold_mariano`.",
    )
    at_32, others = (
        count_agreeing("diebold_mariano", "table4", cells, design.REPS, only)
        for only in ("nobs == '32'", "nobs != '32'")
    )
    yield Finding(
        f"With 32 observations {at_32} cells agree, and at the other lengths {others}",
        f"With 32 our rates run from {span(size.sel(nobs=32))}. The cells of one length share "
        "their random numbers in our run, and perhaps in the paper's, so they miss together. We "
        "read the table from a scan.",
        kind="unreproduced",
    )
