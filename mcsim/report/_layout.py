"""A result laid out in rows, columns and panels."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim.report._cells import Cells, Names, as_names, cells_of, check_names
from mcsim.report._panel import number_text
from mcsim.report._table import Table
from mcsim.report._text import heading, label_text, named

MARKS = {"borderline": "†", "differs": "‡", "not comparable": "§"}


def table(
    result: xr.Dataset | pd.DataFrame,
    outcomes: Names | None = None,
    *,
    rows: Names | None = None,
    columns: Names | None = None,
    panels: Names | None = None,
    digits: int | None = None,
    mcse: bool = True,
    title: str = "",
    note: str | None = None,
) -> Table:
    """Lay a result out as a table.

    Nothing is averaged or hidden: a dimension that you do not place goes to the rows or, if you
    chose the rows, to the panels. Use `result.sel` to leave labels out.

    Parameters
    ----------
    result : Dataset or DataFrame
        An experiment's result. Or one row a cell, with labels and `estimate`; an `audit` is shown
        beside the printed values, and text in `estimate` is shown as it is.
    outcomes : str or list of str, optional
        By default all. Their names form the dimension "outcome".
    rows, columns, panels : str or list of str, optional
        Dimensions. By default the columns are the outcomes and the tests' levels.
    digits : int, optional
        Decimals. By default 3, or more for an outcome whose values are all below 0.01. An audit
        uses the printed ones.
    mcse : bool
        Show Monte Carlo standard errors, in parentheses.
    title, note : str
        The default note explains the cells and gives the replications.

    Examples
    --------
    >>> cells = pd.DataFrame({"nobs": [50, 200], "estimate": [0.082, 0.056], "mcse": 0.002})
    >>> table(cells, note="")
    nobs       estimate
    -------------------
    50    0.082 (0.002)
    200   0.056 (0.002)
    """
    cells = cells_of(result, outcomes)
    if "reps" in cells.numbers:  # A union of grids leaves cells that were never run.
        present = (cells.numbers["reps"] > 0) | (cells.numbers["reps"] == 0).all()
        cells = Cells(cells.labels[present], cells.numbers[present], cells.fixed)
    if cells.numbers.empty:
        raise InputError("the result has no cells")
    labels = cells.labels.map(label_text)
    rows, columns, panels = _place(labels, rows, columns, panels)
    if labels.duplicated().any() or (labels.columns.empty and len(labels) > 1):
        raise InputError("several cells have the same labels; add a column that tells them apart")
    decimals = _decimals(cells) if digits is None else check_integer("digits", digits, 0)
    numbers = cells.numbers if "digits" in cells.numbers else cells.numbers.assign(digits=decimals)
    texts = [_cell_text(cell, mcse) for cell in numbers.to_dict("records")]
    grids: dict[tuple[str, ...], dict[Any, dict[Any, str]]] = {}
    for cell, text in zip(labels.to_dict("index").values(), texts, strict=True):
        panel, row, column = (tuple(cell[name] for name in at) for at in (panels, rows, columns))
        grids.setdefault(panel, {}).setdefault(row, {})[column] = text
    frames = {heading(panels, at): _frame(grids[at], rows, columns) for at in _grouped(grids)}
    if note is None:
        note = _note(cells, mcse)
        if how := result.attrs.get("derived"):
            note = f"{how[0].upper()}{how[1:]}. {note}"
        if not result.attrs.get("complete", True):
            note += f" This result is incomplete ({result.attrs.get('status')})."
    return Table(frames, title=title, note=note)


def _decimals(cells: Cells) -> pd.Series:
    """Three, or as many as give the largest value of a small outcome three digits."""
    numbers = cells.numbers.reindex(columns=["estimate", "mcse"]).apply(
        pd.to_numeric, errors="coerce"
    )
    outcome = cells.labels.get("outcome", pd.Series("", numbers.index))
    largest = numbers["estimate"].abs().groupby(outcome).transform("max")
    # A rare event's rate is small too, but its error shows that more digits would be noise.
    noisy = numbers["mcse"].groupby(outcome).transform("max") > largest / 10
    small = largest.between(1e-12, 0.01, inclusive="left") & ~(noisy & (largest >= 5e-4))
    return (2 - np.floor(np.log10(largest.where(small, 0.1)))).astype(int)


def _place(
    labels: pd.DataFrame, rows: Names | None, columns: Names | None, panels: Names | None
) -> tuple[list[str], list[str], list[str]]:
    places = as_names(rows), as_names(columns), as_names(panels)
    placed = [name for place in places for name in place]
    check_names("dimension", placed, list(labels))
    if len(set(placed)) < len(placed):
        raise InputError(f"each dimension has one place, but these were named: {placed}")
    for name in labels:
        if name in placed:
            continue
        if columns is None and name in ("outcome", "level"):
            places[1].append(name)
        elif rows is None and name != "outcome":
            places[0].append(name)
        else:
            places[2].append(name)
    return places


def _grouped(keys: Iterable[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """Distinct keys, sorted by their first label, then the second, each in order of appearance."""
    distinct = list(dict.fromkeys(keys))
    ranks = [{k: n for n, k in enumerate(dict.fromkeys(at))} for at in zip(*distinct, strict=True)]
    return sorted(distinct, key=lambda key: list(map(dict.__getitem__, ranks, key)))


def _frame(grid: dict[Any, dict[Any, str]], rows: list[str], columns: list[str]) -> pd.DataFrame:
    keys = _grouped(key for row in grid.values() for key in row)
    grid = {key: grid[key] for key in _grouped(grid)}
    return pd.DataFrame(
        [[row.get(key, "") for key in keys] for row in grid.values()],
        index=pd.MultiIndex.from_tuples(list(grid), names=rows) if rows else None,
        columns=pd.MultiIndex.from_tuples(keys, names=columns) if columns else ["estimate"],
    )


def _cell_text(cell: dict[Any, Any], mcse: bool) -> str:
    estimate, digits = cell["estimate"], max(int(cell["digits"]), 0)
    if isinstance(estimate, str):
        return estimate
    own_digits = digits if cell.get("verdict") != "not comparable" else max(digits, 3)
    text = "n/a" if pd.isna(estimate) else number_text(estimate, own_digits)
    if "published" in cell:
        mark = MARKS.get(cell.get("verdict", ""), "")
        return f"{text}\n[{number_text(cell['published'], digits)}]{mark}"
    if mcse and pd.notna(cell.get("mcse")):
        return f"{text}\n({number_text(cell['mcse'], digits)})"
    return text


def _note(cells: Cells, mcse: bool) -> str:
    numbers = cells.numbers
    sentences = [", ".join(named(*pair, always=True) for pair in cells.fixed.items())]
    if "published" in numbers:
        found = set(numbers.get("verdict", []))
        sentences.append("Printed values are in brackets")
        sentences.append(
            ", ".join(f"{mark} {word}" for word, mark in MARKS.items() if word in found)
        )
    elif mcse and "mcse" in numbers and numbers["mcse"].notna().any():
        sentences.append("Monte Carlo standard errors are in parentheses")
    if "reps" in numbers:
        fewest, most = int(numbers["reps"].min()), int(numbers["reps"].max())
        count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        sentences.append(f"{count} replications a cell")
    return " ".join(f"{sentence}." for sentence in sentences if sentence)
