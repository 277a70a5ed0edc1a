"""Columns of cells as numbers, under one decimal mark."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim.data._body import Body
from mcsim.data._grid import cell_text
from mcsim.data._numbers import Number, customary_mark, decimal_mark, is_missing, read_number

_MISSING = Number(np.nan, np.nan)
_MISSING_CODES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)


def read_columns(
    body: Body, positions: Mapping[str, int], decimal: str | None, *, text: bool
) -> dict[str, Any]:
    """Read the columns by name. With `text`, one that holds mostly words stays text."""
    numbers = {
        name: [_MISSING if is_missing(cell) else read_number(cell) for cell in body.column(k)]
        for name, k in positions.items()
    }
    marks = {name: decimal_mark(column) for name, column in numbers.items()}
    found = set(marks.values()) - {None}
    file_mark = found.pop() if len(found) == 1 else None
    columns: dict[str, Any] = {}
    for name, k in positions.items():
        present = [number for number in numbers[name] if number is not _MISSING]
        if text and present.count(Number(None, None)) > len(present) / 2:
            columns[name] = [None if is_missing(c) else cell_text(c) for c in body.column(k)]
        else:
            columns[name] = _values(body, k, numbers[name], decimal or marks[name] or file_mark)
    in_percent = [name for name, k in positions.items() if "%" in str(body.column(k))]
    if not text and 0 < len(in_percent) < len(positions):
        problem = f"only {', '.join(in_percent)} has percent signs, and there 2.5% is read as 0.025"
        body.remarks.append(str(body.grid.error(problem)))
    return columns


def _values(body: Body, position: int, numbers: list[Number], mark: str | None) -> Array:
    cells = body.column(position)

    def refuse(row: int, problem: str) -> Exception:
        where = f"{cell_text(cells[row])!r} in the column {body.names[position]!r}"
        return body.grid.error(f"{where} {problem}", body.rows[row].line)

    if Number(None, None) in numbers:
        raise refuse(numbers.index(Number(None, None)), "is not a number; correct it or empty it")
    doubtful = (
        k
        for k, number in enumerate(numbers)
        if number is not _MISSING and number.point != number.comma
    )
    if mark is None and (row := next(doubtful, None)) is not None:
        mark = customary_mark(cells, body.grid.separator)
        if mark is None:
            raise refuse(
                row,
                f"may mean {numbers[row].point:g} or {numbers[row].comma:g}; name the decimal "
                "mark with decimal= (--decimal)",
            )
    values = [number.comma if mark == "," else number.point for number in numbers]
    if None in values:
        raise refuse(values.index(None), f"does not go with the decimal mark {mark!r}")
    percent = {k: "%" in str(c) for k, c in enumerate(cells) if values[k] and not is_missing(c)}
    if len(set(percent.values())) > 1:
        rarer = sum(percent.values()) < len(percent) / 2
        row = next(k for k, has_sign in percent.items() if has_sign == rarer)
        raise refuse(row, "is at odds with the other cells, as only some have a percent sign")
    array = np.array(values, dtype=float)
    coded = np.isin(array, _MISSING_CODES)
    if coded.any() and not (array[~coded] < array[coded].max() / 4).any():
        problem = "looks like a code for a missing value, but is read as a number"
        body.remarks.append(str(refuse(int(coded.argmax()), problem)))
    return array
