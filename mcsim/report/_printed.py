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
from mcsim.report._text import heading
from mcsim.report._wide import lengthened

Printed: TypeAlias = str | os.PathLike[str] | pd.DataFrame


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
