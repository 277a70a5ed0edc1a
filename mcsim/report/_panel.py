"""One panel of a table as rows of text, which every format starts from."""

import re
from typing import Any, NamedTuple

import pandas as pd

from mcsim.report._text import label_text, named, one_line


class Panel(NamedTuple):
    """`header` has a row for each level of columns; each cell of `body` is a list of lines."""

    heading: str
    header: list[list[str]]
    body: list[list[list[str]]]
    numeric: list[bool]

    def flat_header(self) -> list[str]:
        return [", ".join(filter(None, levels)) for levels in zip(*self.header, strict=True)]

    def flat_body(self) -> list[list[str]]:
        return [[" ".join(lines) for lines in row] for row in self.body]


def panel_of(heading: Any, frame: pd.DataFrame, digits: int) -> Panel:
    counts_rows = not any(frame.index.names) and pd.api.types.is_integer_dtype(frame.index)
    stubs = [] if counts_rows else range(frame.index.nlevels)
    header = [
        [""] * len(stubs) + [named(name, label) for label in frame.columns.get_level_values(level)]
        for level, name in enumerate(frame.columns.names)
    ]
    header[-1][: len(stubs)] = [label_text(frame.index.names[level]) for level in stubs]
    columns = [[[label_text(v)] for v in frame.index.get_level_values(level)] for level in stubs]
    columns += [_column_text(column, digits) for _, column in frame.items()]
    numeric = [
        position >= len(stubs) and all(re.match(r"[-+<]?\.?\d|$|n/a", cell[0]) for cell in column)
        for position, column in enumerate(columns)
    ]
    body = [list(row) for row in zip(*columns, strict=True)]
    return Panel(label_text(heading), header, body, numeric)


def number_text(value: float, digits: int) -> str:
    """Round to `digits` decimals, with no minus sign before a zero."""
    return f"{value:z.{digits}f}"


def _column_text(column: pd.Series, digits: int) -> list[list[str]]:
    def lines(value: Any) -> list[str]:
        if isinstance(value, str):
            return [one_line(line) for line in value.split("\n")]
        if isinstance(value, float) and value == value and not whole:
            return [number_text(value, digits)]
        return [label_text(value)]

    # Counts become floats as soon as one of them is missing.
    whole = column.dtype.kind == "f" and column.hasnans and (column.dropna() % 1 == 0).all()
    return [lines(value) for value in column]
