"""From a result to the rows of a table."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import mcsim as mc


def cells_of(result: xr.Dataset, outcome: str, **selection: Any) -> pd.DataFrame:
    """An outcome's labels, `estimate`, `mcse` and `reps`, one row for each cell that was run."""
    columns = {outcome: "estimate", f"{outcome}_mcse": "mcse", f"{outcome}_n": "reps"}
    frame = result[list(columns)].sel(selection, drop=True).to_dataframe().rename(columns=columns)
    return frame[frame["reps"] > 0].reset_index()


def span(values: xr.DataArray) -> str:
    return f"{float(values.min()):.3f} to {float(values.max()):.3f}"


def published_file(study: str, table: str) -> Path:
    """The printed values of a table, which are only ever compared with."""
    return Path(__file__).parent / study / "published" / f"{table}.csv"


def count_agreeing(
    study: str, table: str, cells: pd.DataFrame, published_reps: int, only: str | None = None
) -> str:
    """Say how many printed cells, of those that the query `only` selects, agree with `cells`."""
    printed = pd.read_csv(published_file(study, table), dtype=str, keep_default_na=False)
    printed = printed.query(only) if only else printed
    verdicts = mc.report.audit(cells, printed, published_reps=published_reps)["verdict"]
    return f"{(verdicts == 'agrees').sum()} of {len(verdicts)}"
