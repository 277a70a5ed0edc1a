"""The table of sizes, under the authors' rule for few hits and under mcsim's."""

import warnings
from collections.abc import Iterator

import mcsim as mc
from mcsim.papers import Context, Finding, Item, Table, cells_of
from mcsim.papers.shortfall import design

_SOURCE = (
    "The published values are those of the authors' replication files; we did not see the "
    "journal's table. Their own regression tests are left out."
)
_DEFAULT = "Here an exceedance residual test with fewer than three hits has the p-value 1."


def size(context: Context) -> Iterator[Item]:
    """Rejection rates of true forecasts."""
    with warnings.catch_warnings():
        # The authors leave out the samples without a p-value, and a finding below counts them.
        warnings.filterwarnings("ignore", "undefined replications", mc.UndefinedWarning)
        result = context.run("size", design.size)
    for outcome, reading, note in (("rejects", None, _SOURCE), ("default", "default", _DEFAULT)):
        yield Table(
            "size",
            "Rejection rates of true 2.5% shortfall forecasts, under normal GARCH returns",
            cells_of(result, outcome).rename(columns={"level": "alpha"}),
            rows=["n"],
            columns=["test"],
            panels=["alpha"],
            published_reps=design.REPS,
            reading=reading,
            result=result,
            note=note,
        )
    simple = result["rejects"].sel(test="simple_cc", level=0.05).to_series()
    yield Finding(
        "In the paper's design, the simple calibration test needs many years of daily data",
        "At the 5% level, the share of true forecasts that it rejects is "
        + ", ".join(f"{rate:.1%} at n = {n:,}" for n, rate in simple.items())
        + ". `shortfall_calibration` says so in its result.",
    )
    year = result.sel(n=250)
    theirs, ours = (year[name].sel(test="er", level=0.01) for name in ("rejects", "default"))
    yield Finding(
        "At n = 250 the size of the exceedance residual tests rests on samples with two hits",
        "With two hits every resample that varies has the sample's own t statistic, so the "
        f"authors' bootstrap always rejects. {float(year['two_hits']):.1%} of the samples have "
        f"two hits, and {float(year['fewer_hits']):.1%} have fewer and are left out. At the 1% "
        f"level the test then rejects {float(theirs):.1%}; if such samples never reject, as in "
        f"`exceedance_residuals`, it rejects {float(ours):.1%}.",
    )
