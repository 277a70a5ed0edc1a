"""Tables 1-3: the size of the two-sided test, under each of three procedures."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim.papers import Claim, Context, Finding, Item, Listing, Table, count_agreeing
from mcsim.papers.tv_evaluation import design
from mcsim.papers.tv_evaluation._cells import (
    NAMES,
    NOTES,
    cells,
    listed,
    printed,
    spread,
)

Results = dict[str | None, xr.Dataset]

_AT_FIVE = {"level": 0.05, "bootstrap": design.DRAWS[-1]}
_UNKNOWN = (
    "Both our variant and the recursive default come near the tables, which do not show what the "
    "author ran, and the verdict depends on that."
)


def table1(context: Context) -> Iterator[Item]:
    experiment = design.table1
    fixed = context.run("table1", experiment)
    literal = context.run("table1_literal", design.varied(experiment, procedure="literal"))
    recursive = design.varied(experiment, procedure="recursive", rho=0.2)
    results: Results = {
        None: fixed.sel(rho=0.2),
        "literal": literal.sel(rho=0.2),
        "recursive": context.run("table1_recursive", recursive),
    }
    yield from _size_items("table1", "Size with autocorrelated loss differences", results)

    default = context.run("table1_default", design.table1_default)
    variants = {
        NAMES["literal"]: cells(literal.sel(_AT_FIVE), "test"),
        "our variant, not scaled": cells(fixed.sel(level=0.05), "unscaled"),
        NAMES[None]: cells(fixed.sel(_AT_FIVE), "test"),
        NAMES["recursive"]: cells(default.sel(level=0.05), "test"),
    }
    yield Listing(
        "size_by_persistence",
        "Size at 5% as the autocorrelation rises",
        pd.concat(variants, names=["procedure"]).reset_index(0).reset_index(drop=True),
        "Table 1's design. Here the recursive default has 199 draws.",
    )
    text, unscaled, scaled, rebuilt = (listed(size["estimate"]) for size in variants.values())
    rhos, size = listed(fixed["rho"], 1), variants[NAMES[None]]["estimate"]
    yield Claim(
        "The autocorrelation hardly changes the size (footnote 9).",
        size.max() - size.min() <= 3 * np.hypot(*variants[NAMES[None]]["mcse"].nlargest(2)),
        f"At autocorrelations {rhos}, the size at 5% is {text} for {NAMES['literal']}, {scaled} "
        f"for {NAMES[None]}, and {rebuilt} for {NAMES['recursive']}.",
        reason=_UNKNOWN,
    )
    agreeing = {
        reading: count_agreeing("tv_evaluation", "table1", cells(result, "test"), design.REPS)
        for reading, result in results.items()
    }
    yield Finding(
        "We could not reproduce the published sizes with the test as we read the text, and the "
        "tables do not show which bootstrap was run",
        f"Of Table 1's cells, {agreeing['literal']} agree under {NAMES['literal']}, "
        f"{agreeing[None]} under {NAMES[None]}, and {agreeing['recursive']} under "
        f"{NAMES['recursive']}. The last two are ours. Equations 9 and 17 put the factor "
        "sqrt(x' inv(Omega) x) beside sigma. With it, S has the standard deviation "
        f"{listed(spread(literal, 'statistic')[0], 2)} on independent data, where Theorem 3 says "
        f"1, and the size at 5% is {text} at autocorrelations {rhos}. The kernel, the grid of "
        "bandwidths and the two-sided rule are not stated, and are ours throughout.",
        kind="unreproduced",
        main=True,
    )
    yield Finding(
        "The counted cells come from our scaled variant, which is not in the paper",
        "It drops the factor beside sigma, refits each draw by local linear regression, and "
        f"divides the draws by one less the mean lag coefficient. At autocorrelations {rhos}, its "
        f"S has the standard deviation {listed(spread(fixed, 'statistic'), 2)}, and its size at 5% "
        f"is {scaled} ({unscaled} without the division). These distortions are our variant's. "
        f"mcsim's default rebuilds the lags in each draw, and in this design gives {rebuilt}.",
        kind="ours",
    )


def table2(context: Context) -> Iterator[Item]:
    results = three_procedures(context, "table2", design.table2)
    note = "The paper gives no gap between the states' means; ours is 1."
    yield from _size_items("table2", "Size with two states", results, note)


def table3(context: Context) -> Iterator[Item]:
    results = three_procedures(context, "table3", design.table3, {"literal": 256, "recursive": 256})
    yield from _size_items("table3", "Size with a cycling mean", results)


def three_procedures(
    context: Context, name: str, experiment: mc.Experiment, reps: dict[str, int] | None = None
) -> Results:
    """The experiment, and its runs under the other two procedures, with `reps` if given."""
    results: Results = {None: context.run(name, experiment)}
    for other in ("literal", "recursive"):
        varied = design.varied(experiment, (reps or {}).get(other), procedure=other)
        results[other] = context.run(f"{name}_{other}", varied)
    return results


def _size_items(name: str, title: str, results: Results, note: str = "") -> Iterator[Item]:
    for reading, result in results.items():
        yield Table(
            name,
            title,
            cells(result, "test"),
            rows=["bootstrap"],
            columns=["alpha"],
            published_reps=design.REPS,
            reading=reading,
            called=NAMES[reading],
            result=result,
            note=f"{NOTES[reading]} {result.attrs['reps']:,} replications. {note * (not reading)}",
        )
    label, most = f"Table {name[-1]}", design.DRAWS[-1]
    sizes = {NAMES[reading]: results[reading]["test"].sel(bootstrap=most) for reading in NAMES}
    published = printed(name).query(f"bootstrap == {most}")["value"].to_numpy()
    beside = pd.DataFrame({"level": design.LEVELS, "published": published, **sizes})
    yield Listing(
        f"{name}_procedures", f"{label} with {most:,} draws: the three procedures", beside
    )
    yield from _size_claims(label, results)


def _size_claims(label: str, results: Results) -> Iterator[Claim]:
    """A claim is judged where the two procedures that come near the tables agree about it."""
    gaps, changes = {}, {}
    for reading in NAMES:
        size, level = results[reading]["test"], results[reading]["level"]
        error = np.sqrt(level * (1 - level) / results[reading]["test_n"])
        gaps[reading] = float((abs(size - level) / error).max())
        changes[reading] = float(((size.max("bootstrap") - size.min("bootstrap")) / error).max())
    for words, what, found, limit in (
        ("very close to the nominal level", "gap from the level", gaps, 3),
        ("stable in the number of bootstrap draws", "change with the draws", changes, 2),
    ):
        verdicts = {found[reading] <= limit for reading in (None, "recursive")}
        yield Claim(
            f"{label}: the size is {words}.",
            all(verdicts),
            f"In standard errors of a cell, the largest {what} is "
            + ", ".join(f"{value:.1f} for {NAMES[reading]}" for reading, value in found.items())
            + f". We allow the last two {limit}.",
            reason=_UNKNOWN if len(verdicts) > 1 else "",
            fact=f"a size that is {words}",
        )
