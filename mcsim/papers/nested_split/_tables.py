"""Tables 1-8, and what they show."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from mcsim.papers import Context, Finding, Item, Table, cells_of, count_agreeing, span
from mcsim.papers.nested_split import design

_TITLES = [
    f"{what} of {tests} at 10%"
    for what in ("Size", "Power")
    for tests in ("S0, Diebold-Mariano and Clark-West", "the averaged statistic")
]


def _cells(result: xr.Dataset, **selection: str) -> pd.DataFrame:
    """A test's label holds its lambda2, if it has one."""
    cells = cells_of(result, "rejects", level=0.10, **selection)
    labels = cells["test"].str.partition(" ")
    return cells.assign(test=labels[0], lambda2=labels[2])


def one_predictor(context: Context) -> Iterator[Item]:
    result = context.run("one_predictor", design.one_predictor)
    cells = _cells(result)
    for number, title in enumerate(_TITLES, 1):
        varies, fixed = ("nobs", "beta") if number <= 2 else ("beta", "nobs")
        yield Table(
            f"table{number}",
            f"{title}, with one predictor",
            cells,
            rows=["test", "lambda2"],
            columns=[varies],
            panels=["phi", fixed],
            published_reps=design.REPS,
            result=result,
        )
    size = cells.query("beta == 0").groupby("test")["estimate"]
    yield Finding(
        "Under the paper's settings, Diebold-Mariano at 10% rejects at most "
        f"{size.max()['dm']:.1%} of the nested nulls, and the new tests up to "
        f"{size.max().drop(['dm', 'cw']).max():.1%}",
        "With one predictor, the sizes are "
        + ", ".join(f"{span(rates)} for `{test}`" for test, rates in size)
        + ".",
    )


def three_predictors(context: Context) -> Iterator[Item]:
    result = context.run("three_predictors", design.three_predictors)
    cells = {matrix: _cells(result, matrix=matrix) for matrix in ("fitting", "script")}
    for number, title in enumerate(_TITLES, 5):
        # The sizes hardly depend on the matrix.
        for matrix in cells if number >= 7 else ["fitting"]:
            yield Table(
                f"table{number}",
                f"{title}, with three predictors",
                cells[matrix],
                rows=["test", "lambda2"],
                columns=["nobs"],
                panels=["beta"],
                published_reps=design.REPS,
                reading=None if matrix == "fitting" else matrix,
                result=result,
            )
    fitting, script = (
        " and ".join(count_agreeing("nested_split", f"table{n}", own, design.REPS) for n in (7, 8))
        for own in cells.values()
    )
    yield Finding(
        "We could not reproduce Tables 7-8 with the predictors' matrix as we read the posted "
        "script; they match its transpose",
        f"With the rows (0.6, 0.6, 0), (0.1, 0.25, 0) and (0, 0, 0.9), {fitting} cells agree; with "
        f"these as columns, {script}.",
        kind="unreproduced",
    )
