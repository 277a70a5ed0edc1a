"""Table 1, and what it shows."""

import warnings
from collections.abc import Iterator

import mcsim as mc
from mcsim.papers import Context, Finding, Item, Table, cells_of, span
from mcsim.papers.long_horizon import design


def table1(context: Context) -> Iterator[Item]:
    with warnings.catch_warnings():
        # Hansen and Hodrick's variance can be negative, and a finding below counts how often.
        warnings.filterwarnings("ignore", "undefined replications", mc.UndefinedWarning)
        result = context.run("table1", design.table1)
    yield Table(
        "table1",
        "Size of two-sided 5% tests of predictability, with 1,000 observations",
        cells_of(result, "rejects", level=0.05),
        rows=["c", "horizon"],
        columns=["test"],
        panels=["delta"],
        published_reps=design.REPS,
        result=result,
    )
    size = result["rejects"]
    worst = size.max(["delta", "c", "horizon", "level"]).to_series()
    yield Finding(
        f"Under the paper's settings, the 5% IVX test rejects at most {worst['ivx']:.1%} of the "
        f"time, and Newey-West up to {worst['newey_west']:.0%}",
        "The sizes are "
        + ", ".join(f"{span(size.sel(test=test))} for `{test}`" for test in worst.index)
        + ".",
    )
    counts = result["rejects_n"].sel(test="hansen_hodrick", level=0.05).to_series()
    delta, c, horizon = counts.idxmin()
    yield Finding(
        "We leave out the samples in which Hansen and Hodrick's variance is negative",
        f"They are up to {1 - counts.min() / result.attrs['reps']:.0%} of a cell, at delta = "
        f"{delta:g}, c = {c} and the horizon {horizon}. We did not see the paper's rule, which may "
        "explain a gap in such cells.",
        kind="ours",
    )
