"""Published values, read with the digits that were published."""

import dataclasses
import math
import os
import re
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from mcsim._core.errors import InputError
from mcsim.data.tables import Table, cell_text, name_key, only_table, read_cells, read_columns
from mcsim.report._text import heading, is_number, label_key

Printed: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_NO_VALUE = ("", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "n/a", "nan")


def read_printed(
    published: Printed, ours: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """Return the labels as they were written, the values, and the decimals of each.

    `ours` holds the result's labels, by which a wide table is understood.
    """
    if isinstance(published, pd.DataFrame):
        table = _table_of(published, ours)
    else:
        sheets = read_cells(published)
        texts = (cell for sheet in sheets for row in sheet.rows() for cell in row)
        if any(isinstance(cell, str) and name_key(cell) == "value" for cell in texts):
            table = only_table(sheets, ["value"], summaries=False)
        else:
            table = lengthened(sheets[0], ours)
    position, rows = table.find("value"), table.rows()
    # Stars of significance are not digits.
    cells = [c.rstrip("*†‡") if isinstance(c, str) else c for c in (row[position] for row in rows)]
    # In a table of published numbers, 1,234 among commas is a decimal as 1.234 is among points.
    commas = table.separator == ";" and not any("." in str(cell) for cell in cells)
    bare = pd.DataFrame({table.names[position]: cells}, table.frame.index, dtype=object)
    column = dataclasses.replace(table, frame=bare)
    values = read_columns(column, {"value": 0}, "," if commas else None)["value"]
    if not np.isfinite(values).all():
        problem = "the published value is missing; leave such a cell's row out"
        raise table.error(problem, np.isfinite(values).argmin())
    digits = pd.Series(list(map(_decimals, cells, values)))
    if not any(isinstance(cell, str) for cell in cells):  # Floats have lost their trailing zeros.
        digits[:] = digits.max()
    labels = pd.DataFrame(rows, columns=table.names).drop(columns=table.names[position])
    if commas:
        labels = labels.replace(r"^(-?\d+),(\d+)$", r"\1.\2", regex=True)
    return labels, pd.Series(values), digits


def _table_of(frame: pd.DataFrame, ours: pd.DataFrame) -> Table:
    if frame.empty:
        raise InputError("the DataFrame of published values is empty")
    names = [heading(frame.columns.names, np.atleast_1d(np.array(c, object))) for c in frame]
    frame = frame.set_axis(names, axis=1).reset_index(drop=not any(frame.index.names))
    rows, names = frame.to_numpy(object).tolist(), list(map(str, frame))
    if "value" in map(name_key, names):
        lines = range(1, len(rows) + 1)
        return Table("the published values", pd.DataFrame(rows, lines, names, dtype=object))
    return lengthened(
        Table("the published values", pd.DataFrame([names, *rows], dtype=object)), ours
    )


def _decimals(cell: Any, value: float) -> int:
    """The place of the last published digit: 3 for 0.050, 5.0% and 5.0e-2."""
    digits = re.sub(r"\D", "", re.split("[eE]", cell_text(cell))[0])
    if value == 0:
        return len(re.sub(r"\D", "", re.split("[.,]", f"{cell}.")[1])) + 2 * ("%" in str(cell))
    return round(math.log10(int(digits or 1) / abs(value)))


def lengthened(grid: Table, labels: pd.DataFrame) -> Table:
    """Read the columns that are named after one of our `labels` as such, and the others as values.

    A column of values is headed by its labels, as in "200", "n=200, dm", or "n=200" in a line
    above "dm". A blank label repeats the one above it, or in the line above, the one to its left.
    """
    names = {name_key(str(name)): name for name in labels}
    cells = grid.rows()
    lines = [[cell_text(cell).strip() for cell in row] for row in cells]
    start = next((n for n, row in enumerate(lines) if names.keys() & map(name_key, row)), None)
    if start is None:
        raise grid.error(
            "it needs a column 'value' beside the labels, or the paper's wide layout with its "
            f"first columns named after some of the result's labels, {list(labels)}"
        )
    header = lines[start]
    stubs = {k: names[name_key(text)] for k, text in enumerate(header) if name_key(text) in names}
    headings = {k: text for k, text in enumerate(header) if text and k not in stubs}
    above = lines[start - 1] if start else []
    if any(above) and not any(above[: max(stubs) + 1]):  # A title would begin further left.
        spanned = pd.Series(above).replace("", None).reindex(range(len(header))).ffill().fillna("")
        headings = {k: f"{spanned[k]}, {text}".lstrip(", ") for k, text in headings.items()}
    columns = _column_labels(grid, headings, labels.drop(columns=list(stubs.values())))
    rows, places, stub = [], [], dict.fromkeys(stubs, "")
    for n in range(start + 1, len(lines)):
        stub = {k: lines[n][k] or stub[k] for k in stubs}
        for k, own in columns.iterrows():
            if lines[n][k].lower() not in _NO_VALUE:
                rows.append([*stub.values(), *own, cells[n][k]])
                places.append(grid.frame.index[n])
    if not rows:
        raise grid.error("there are no values below the header")
    frame = pd.DataFrame(rows, places, [*stubs.values(), *columns, "value"], dtype=object)
    return dataclasses.replace(grid, frame=frame)


def _column_labels(grid: Table, headings: dict[int, str], labels: pd.DataFrame) -> pd.DataFrame:
    """A row for each column of values, and a column for each dimension that they run over."""
    parts = [re.split(r",\s+|,(?!\d)", heading) for heading in headings.values()]
    if len(set(map(len, parts))) != 1:
        raise grid.error(f"the headings {list(headings.values())} must each have as many labels")
    found = {}
    for texts in zip(*parts, strict=True):
        given, _, own = zip(*(text.rpartition("=") for text in texts), strict=True)
        words = [_as_share(re.sub(r"(?<=\d),(?=\d)", ".", word.strip())) for word in own]
        wanted = set(map(_key, words))
        holders = [n for n in labels if n not in found and wanted <= set(map(_key, labels[n]))]
        named = [name for name in labels if name_key(str(name)) == name_key(given[0].strip())]
        if len(named or holders) != 1:
            raise grid.error(
                f"there is no column 'value', and the headings {list(dict.fromkeys(texts))} are "
                f"labels of {' and '.join(holders) or 'none'} among the result's {list(labels)}; "
                "in a wide table, write them as NAME=LABEL"
            )
        found[(named or holders)[0]] = words
    return pd.DataFrame(found, index=list(headings))


def _as_share(word: str) -> str:
    return f"{float(word[:-1]) / 100:.10g}" if word[-1:] == "%" and is_number(word[:-1]) else word


def _key(label: Any) -> float | str:
    key = label_key(label)
    return name_key(key) if isinstance(key, str) else key
