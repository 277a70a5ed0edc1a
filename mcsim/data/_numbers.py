"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.remedies import option
from mcsim.data._table import Table, cell_text, is_missing

_MISSING_CODES = (-99.99, -999.0, -999.9, -999.99, -9999.0, -99999.0)
_WORDS = {"inf": np.inf, "infinity": np.inf, "∞": np.inf, "true": 1.0, "false": 0.0}
_TIDY = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{RIGHT SINGLE QUOTATION MARK}": "'"}
    | dict.fromkeys("$€£¥\N{ZERO WIDTH SPACE}", "")
)
_PLAIN = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"(?:(?:{thousands}|{lakhs}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Number(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if impossible."""

    point: float | None
    comma: float | None


_MISSING, _WORD = Number(np.nan, np.nan), Number(None, None)


def read_number(cell: Any) -> Number:
    """Both readings of a cell that is not missing."""
    if isinstance(cell, int | float | Decimal | np.number):
        return Number(float(cell), float(cell))
    if not isinstance(cell, str):
        return Number(None, None)
    if _PLAIN.fullmatch(cell) and cell[-4:-3] != ".":
        return Number(float(cell), None if "." in cell else float(cell))
    text = unicodedata.normalize("NFKC", cell).translate(_TIDY).lower().lstrip("'").strip()
    scale = 1.0
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if text.endswith("%"):
        text, scale = text[:-1].strip(), 100.0
    if text.startswith("-") or text.endswith("-"):
        text, scale = (text[1:] if text.startswith("-") else text[:-1]).strip(), -scale
    else:
        text = text.removeprefix("+")
    if text in _WORDS:
        return Number(_WORDS[text] / scale, _WORDS[text] / scale)
    point, comma = (
        float(re.sub(f"[^{mark}0-9e+-]", "", text).replace(",", ".")) / scale
        if pattern.fullmatch(text)
        else None
        for mark, pattern in _PATTERNS.items()
    )
    return Number(point, comma)


def is_bare(cell: str) -> bool:
    """Whether it is a number as a program writes it, with a decimal point if any."""
    return _PLAIN.fullmatch(cell) is not None


def is_number(cell: Any) -> bool:
    return read_number(cell) != (None, None)


def decimal_mark(numbers: Sequence[Number]) -> str | None:
    """The mark that most of the cells need, if any needs one."""
    points = sum(number.comma is None and number.point is not None for number in numbers)
    commas = sum(number.point is None and number.comma is not None for number in numbers)
    if points == commas == 0:
        return None
    return "." if points >= commas else ","


def _customary_mark(cells: Sequence[Any], separator: str) -> str | None:
    """The mark of cells like 1.234 and 1,234 when no other cell tells; None if it is open.

    Marks that group thousands leave the smaller numbers bare, and semicolons go with decimal
    commas. Amounts of money have no three decimals beside whole ones, nor dollars a decimal comma.
    """
    texts = [cell for cell in cells if isinstance(cell, str) and not is_missing(cell)]
    some_bare = any("." not in text and "," not in text for text in texts)
    joined = "".join(texts)
    if some_bare and re.search("[$€£¥]", joined) and ("," in joined) != ("." in joined):
        return "." if "," in joined else ","
    if re.search("[$£¥]", joined) and separator != ";":
        return "."
    if "," in joined:
        return "," if separator == ";" and not some_bare and "." not in joined else None
    return None if separator == ";" and some_bare else "."


def read_columns(
    table: Table, positions: Mapping[Any, int], decimal: str | None, *, text: bool = False
) -> dict[Any, Any]:
    """Columns as numbers under one decimal mark. With `text`, one of mostly words stays text."""
    columns: dict[Any, Any] = {name: _plain(table, k) for name, k in positions.items()}
    readings = {
        name: [_MISSING if is_missing(c) else read_number(c) for c in table.cells(k).distinct]
        for name, k in positions.items()
        if columns[name] is None
    }
    marks = {name: decimal_mark(numbers) for name, numbers in readings.items()}
    found = {table.decimal, *marks.values()} - {None}
    file_mark = found.pop() if len(found) == 1 else None
    for name, k in positions.items():
        if name in readings:
            votes = [0 if n is _MISSING else 1 if n == _WORD else -1 for n in readings[name]]
            if text and table.cells(k).spread(votes, 0).sum() > 0:
                columns[name] = _words(table, k)
                continue
            columns[name] = _values(table, k, readings[name], decimal or marks[name] or file_mark)
        coded = np.isin(columns[name], _MISSING_CODES)
        if coded.any() and not (columns[name][~coded] < columns[name][coded].max() / 4).any():
            problem = "looks like a code for a missing value, but is read as a number"
            table.warn(f"{_quoted(table, coded.argmax(), k)} {problem}", coded.argmax())
    percent = [str(n) for n in readings if "%" in str(table.cells(positions[n]).distinct.tolist())]
    if not text and 0 < len(percent) < len(positions):
        table.warn(f"only {', '.join(percent)} has percent signs, and there 2.5% is read as 0.025")
    return columns


def _plain(table: Table, position: int) -> Array | None:
    """A column that is typed as numbers, or has only digits."""
    if table.column(position).dtype.kind in "fiub":
        return table.column(position).to_numpy(np.float64, na_value=np.nan)
    cells = table.cells(position)
    if all(type(cell) is str and cell.isdecimal() for cell in cells.distinct.tolist()):
        return cells.spread(cells.distinct.to_numpy(float))
    return None


def _words(table: Table, position: int) -> Any:
    cells = table.cells(position)
    if cells.distinct.dtype != object:
        return cells.distinct.array.take(cells.codes, allow_fill=True)
    texts = [None if is_missing(cell) else cell_text(cell) for cell in cells.distinct]
    table.check_encoding([text for text in texts if text])
    return cells.spread(np.array(texts, dtype=object), None).tolist()


def _values(table: Table, position: int, numbers: list[Number], mark: str | None) -> Array:
    column = table.cells(position)
    cells = column.distinct.tolist()

    def refuse(cell: int, problem: str) -> Exception:
        row = column.row(cell)
        return table.error(f"{_quoted(table, row, position)} " + problem, row)

    if _WORD in numbers:
        raise refuse(numbers.index(_WORD), "is not a number; correct it or empty it")
    ambiguous = (k for k, n in enumerate(numbers) if n is not _MISSING and n.point != n.comma)
    if mark is None and (cell := next(ambiguous, None)) is not None:
        mark = _customary_mark(cells, table.separator)
        if mark is None:
            problem = f"may mean {numbers[cell].point:g} or {numbers[cell].comma:g}; name the "
            raise refuse(cell, problem + "decimal mark with " + option("decimal"))
    values = [number.comma if mark == "," else number.point for number in numbers]
    if None in values:
        raise refuse(values.index(None), f"does not go with the decimal mark {mark!r}")
    percent = {
        k: "%" in str(c) for k, c in enumerate(cells) if values[k] and numbers[k] is not _MISSING
    }
    if len(set(percent.values())) > 1:
        rarer = sum(percent.values()) < len(percent) / 2
        cell = next(k for k, has_sign in percent.items() if has_sign == rarer)
        raise refuse(cell, "is at odds with the other cells, as only some have a percent sign")
    return column.spread(np.array(values, dtype=float))


def _quoted(table: Table, row: Any, position: int) -> str:
    return f"{table.text(row, position)!r} in the column {table.names[position]!r}"
