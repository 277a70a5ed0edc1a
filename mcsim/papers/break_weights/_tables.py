"""Tables 2-4, and Table 7 of the supplement."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mcsim.papers import Context, Finding, Item, Table, cells_of, count_agreeing, span
from mcsim.papers.break_weights import design

_RATIO = "MSE over that of equal weights"


def _cells(result: xr.Dataset, **selection: str) -> pd.DataFrame:
    return cells_of(result, "mse", **selection).rename(columns={"T": "nobs", "jump": "lambda"})


def _breaks(name: str, what: str, cells: pd.DataFrame, result: xr.Dataset, **options: str) -> Table:
    return Table(
        name,
        f"{_RATIO}, {what}",
        cells,
        rows=["nobs", "rule"],
        columns=["b", "lambda"],
        panels=["q"],
        published_reps=design.REPS,
        result=result,
        reading=options.get("reading"),
        called=options.get("called", ""),
    )


def table2(context: Context) -> Iterator[Item]:
    result = context.run("table2", design.random_walk)
    yield Table(
        "table2",
        f"{_RATIO}, when the mean is a random walk",
        _cells(result),
        rows=["nobs", "rule"],
        columns=["gamma"],
        published_reps=design.REPS,
        result=result,
    )


def break_in_mean(context: Context) -> Iterator[Item]:
    result = context.run("table3", design.break_in_mean)
    yield _breaks("table3", "after a break in the mean", _cells(result), result)
    yield _breaks("tableS7", "after a break in the mean and variance", _cells(result), result)
    one, others = (
        count_agreeing("break_weights", "table3", _cells(result), design.REPS, only)
        for only in ("rule == 'robust_0_1'", "rule != 'robust_0_1'")
    )
    yield Finding(
        f"In Table 3, {one} cells of the robust weights on [0, 1] agree, and {others} of the other "
        "rules",
        "These weights have no finite value at the last observation, where we repeat the one "
        "before. That choice matters most in short samples with a large break.",
        kind="unreproduced",
    )
    ratio = result["mse"].sel(q=1, jump=2)
    yield Finding(
        "After a large, late break, weights that need no date of the break win part of the gain",
        f"With lambda = 2 in Table 3, the ratio is {span(ratio.sel(rule='optimal_discrete'))} for "
        f"the optimal weights, {span(ratio.sel(rule='robust_075_098'))} for the robust ones on "
        f"[0.75, 0.98], and {span(ratio.sel(rule='avew'))} for the average over windows.",
    )


def table4(context: Context) -> Iterator[Item]:
    result = context.run("table4", design.break_in_slope)
    stated, guess = (_cells(result, regressor=regressor) for regressor in ("normal", "guess"))
    what = "after a break in a slope"
    yield _breaks("table4", what, stated, result, called="as described")
    yield _breaks("table4", what, guess, result, reading="guess", called="our guess")
    counts = [count_agreeing("break_weights", "table4", c, design.REPS) for c in (stated, guess)]
    yield Finding(
        "We could not reproduce Table 4, the break in a slope",
        f"With a standard normal regressor, {counts[0]} cells agree. If its square at the forecast "
        f"date is 1/3, {counts[1]} do. That is only our guess, made after seeing the table, so its "
        "agreement is no independent test and is not counted.",
        kind="unreproduced",
        main=True,
    )
