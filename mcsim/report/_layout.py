"""A result laid out in rows, columns and panels."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim.report._cells import Cells, Names, as_names, cells_of, check_names
from mcsim.report._marks import best_cells, distorted_cells, in_percent
from mcsim.report._panel import number_text
from mcsim.report._table import Table
from mcsim.report._text import Wording, bold, joined, label_text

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
    percent: bool | Names = False,
    labels: Mapping[Any, str] | None = None,
    label: str = "",
    best: Literal["min", "max"] | None = None,
    among: Names | None = None,
    distorted: bool | float = False,
) -> Table:
    """Lay a result out as a table.

    Nothing is averaged or hidden: a dimension that you do not place goes to the rows or, if you
    chose the rows, to the panels. Use `result.sel` to leave labels out.

    Parameters
    ----------
    result : Dataset or DataFrame
        An experiment's result. Or one row a cell, with labels and `estimate`; an `audit` is shown
        beside the published values, and text in `estimate` is shown as it is.
    outcomes : str or list of str, optional
        By default all. Their names form the dimension "outcome".
    rows, columns, panels : str or list of str, optional
        Dimensions. By default the columns are the outcomes and the tests' levels.
    digits : int, optional
        Decimals. By default 3, or more for an outcome whose values are all below 0.01. An audit
        uses the published ones.
    mcse : bool
        Show Monte Carlo standard errors, in parentheses.
    title, note : str or LaTeX
        The title is LaTeX's caption. The default note explains the cells and gives the
        replications.
    percent : bool, str or list of str
        Show these outcomes in percent, by default with one decimal. True means the rejection
        rates and frequencies or, if there are none, everything.
    labels : dict, optional
        Other words, or `LaTeX`, for a dimension, an outcome, a label, or (dimension, label).
    label : str
        The key by which a LaTeX document refers to the table.
    best : {"min", "max"}, optional
        Set the best cell in bold, in LaTeX and Markdown.
    among : str or list of str, optional
        The dimensions along which cells compete for that; by default the outcomes or, if there is
        only one, the columns.
    distorted : bool or float
        Mark with * a rejection rate that is more than 1.96 binomial standard errors from its
        level, or more than this tolerance.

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
    places = cells.labels.map(label_text)
    rows, columns, panels = _place(places, rows, columns, panels)
    if places.duplicated().any() or (places.columns.empty and len(places) > 1):
        raise InputError("several cells have the same labels; add a column that tells them apart")
    wording = _checked_wording(labels, cells)
    scaled = in_percent(result, cells, percent)
    numbers, footnotes = (
        _as_shown(cells, scaled, digits),
        _percent_footnotes(cells, scaled, wording),
    )
    if best is not None:
        several = "outcome" in places and places["outcome"].nunique() > 1
        among = as_names(among) or (["outcome"] if several else columns)
        numbers["best"] = best_cells(cells, best, among)
        footnotes.append(f"The {'smallest' if best == 'min' else 'largest'} value is in bold")
    if distorted is not False:
        numbers["distorted"], rule = distorted_cells(result, cells, distorted)
        footnotes.append(f"A rate marked * is {rule} from its level")
    grids: dict[tuple[str, ...], dict[Any, dict[Any, str]]] = {}
    for at, cell in zip(places.to_dict("index").values(), numbers.to_dict("records"), strict=True):
        panel, row, column = (tuple(at[name] for name in dims) for dims in (panels, rows, columns))
        grids.setdefault(panel, {}).setdefault(row, {})[column] = _cell_text(cell, mcse)
    frames = {
        wording.heading(panels, at): _frame(grids[at], rows, columns) for at in _grouped(grids)
    }
    if len(frames) < len(grids):
        raise InputError("labels gives two panels the same heading")
    if note is None:
        note = _note(cells, mcse, wording, footnotes, result.attrs)
    return Table(frames, title=title, note=note, labels=labels, label=label)


def _checked_wording(labels: Mapping[Any, str] | None, cells: Cells) -> Wording:
    if labels:
        every = cells.labels.assign(**cells.fixed)
        pairs = [(name, label) for name in every for label in every[name].unique()]
        known = {Wording.key(key) for pair in pairs for key in (pair, *pair)}
        if unknown := [key for key in labels if Wording.key(key) not in known]:
            raise InputError(
                f"labels renames {unknown}, but a key must be an outcome, one of the dimensions "
                f"{list(every)}, a label, or (dimension, label)"
            )
    return Wording(labels)


def _as_shown(cells: Cells, scaled: pd.Series, digits: int | None) -> pd.DataFrame:
    """The numbers in their units, with their `digits`."""
    numbers = cells.numbers.copy()
    if "digits" in numbers:
        numbers["digits"] -= 2 * scaled
    elif digits is None:
        numbers["digits"] = _decimals(cells) - 2 * scaled
    else:
        numbers["digits"] = check_integer("digits", digits, 0)
    for column in numbers.columns.intersection(["estimate", "mcse", "published"]):
        if scaled.any():
            numbers[column] = numbers[column] * np.where(scaled, 100, 1)
    return numbers


def _percent_footnotes(cells: Cells, scaled: pd.Series, wording: Wording) -> list[str]:
    if scaled.all() or not scaled.any():
        return ["Entries are in percent"] if scaled.any() else []
    names = [wording.label("outcome", name) for name in cells.labels["outcome"][scaled].unique()]
    return [joined(" ", ["In percent:", joined(", ", names)])]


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
        dtype=object,
    )


def _cell_text(cell: dict[Any, Any], mcse: bool) -> str:
    estimate, digits = cell["estimate"], max(int(cell["digits"]), 0)
    if isinstance(estimate, str):
        return estimate
    own_digits = digits if cell.get("verdict") != "not comparable" else max(digits, 3)
    text = "n/a" if pd.isna(estimate) else number_text(estimate, own_digits)
    text += "*" if cell.get("distorted", False) else ""
    below = ""
    if "published" in cell:
        below = (
            f"[{number_text(cell['published'], digits)}]{MARKS.get(cell.get('verdict', ''), '')}"
        )
    elif mcse and pd.notna(cell.get("mcse")):
        below = f"({number_text(cell['mcse'], digits)})"
    return joined("\n", [bold(text) if cell.get("best") else text, below])


def _note(
    cells: Cells, mcse: bool, wording: Wording, footnotes: list[str], attrs: Mapping[Any, Any]
) -> str:
    numbers = cells.numbers
    how = attrs.get("derived", "")
    fixed = joined(", ", [wording.named(*pair, always=True) for pair in cells.fixed.items()])
    sentences = [how[:1].upper() + how[1:], fixed, *footnotes]
    if "published" in numbers:
        found = set(numbers.get("verdict", []))
        sentences.append("Published values are in brackets")
        sentences.append(
            ", ".join(f"{mark} {word}" for word, mark in MARKS.items() if word in found)
        )
    elif mcse and "mcse" in numbers and numbers["mcse"].notna().any():
        sentences.append("Monte Carlo standard errors are in parentheses")
    if "reps" in numbers:
        fewest, most = int(numbers["reps"].min()), int(numbers["reps"].max())
        count = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        sentences.append(f"{count} replications a cell")
    if not attrs.get("complete", True):
        sentences.append(f"This result is incomplete ({attrs.get('status')})")
    return joined(" ", [joined("", [sentence, "."]) for sentence in sentences if sentence])
