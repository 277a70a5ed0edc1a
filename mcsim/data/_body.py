"""Find the table among a file's titles, notes and totals."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mcsim.data._dates import date_parts
from mcsim.data._grid import Grid, Row, cell_text, name_key
from mcsim.data._numbers import is_missing, is_number

_SAMPLE_ROWS = 200
_NOTE = re.compile(r"#|\*|(sources?|notes?|quelle|copyright|last updated?)\b|©", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|r?mse|r?msfe|mae|std|count)\b",
    re.IGNORECASE,
)
DATE_NAMES = re.compile(
    r"(observation|obs|sas|target|time)?(dates?|period)|datum|fecha|time|timestamp|datetime|ds|t|obs"
    r"|year|yr|jahr|quarter|qtr|quartal|month|monat|week|day|yearmonth|yearquarter|y{4}(q|mm|mmdd)?"
)


class Body(NamedTuple):
    """A table's names and its rows, each as long as the names. `remarks` become warnings."""

    grid: Grid
    names: list[str]
    rows: list[Row]
    remarks: list[str]

    def column(self, position: int) -> list[Any]:
        return [row.cells[position] for row in self.rows]

    def find(self, name: str) -> int:
        """The position of a column, whatever its letter case and spaces."""
        found = [k for k, own in enumerate(self.names) if own == name]
        found = found or [k for k, own in enumerate(self.names) if name_key(own) == name_key(name)]
        if len(found) > 1:
            raise self.grid.error(f"{len(found)} columns are called {name!r}; rename all but one")
        if not found:
            shown = ", ".join(map(repr, self.names[:30])) + ", ..." * (len(self.names) > 30)
            raise self.grid.error(f"there is no column {name!r}; the columns are {shown}")
        return found[0]


def is_value(cell: Any) -> bool:
    return not is_missing(cell) and (is_number(cell) or date_parts(cell) is not None)


def find_body(grid: Grid, wanted: Sequence[str] = (), *, summaries: bool = True) -> Body:
    """Take the header and the rows below it. Only rows without data are passed over in silence.

    With `summaries`, last rows called "Total", "Mean" and the like are left out, with a remark.
    """
    start = _find_header(grid, {name_key(name) for name in wanted})
    header, rows, remarks = grid.rows[start], grid.rows[start + 1 :], []
    names = [" ".join(cell_text(cell).split()) for cell in header.cells]
    names[0] = names[0].removeprefix("# ")
    while rows and (_is_note(rows[0]) or _is_ornament(rows[0])):
        rows = rows[1:]
    while rows and (_is_note(rows[-1]) or (summaries and _is_summary(rows[-1]))):
        last = rows.pop()
        if not _is_note(last):
            label = next(cell for cell in last.cells if cell != "")
            remarks.append(
                str(grid.error(f"the row {label!r} is left out as a summary", last.line))
            )
    rows = [row for row in rows if not str(row.cells[0]).startswith("# ")]
    if not rows:
        raise grid.error("there are no rows of numbers below the header")
    if _has_row_names(grid, names, rows):
        names.insert(0, "")
    rows = _rectangular(grid, names, rows, remarks)
    kept = [k for k, name in enumerate(names) if name or any(row.cells[k] != "" for row in rows)]
    if len(kept) < len(names):
        rows = [Row(row.line, [row.cells[k] for k in kept]) for row in rows]
    return Body(grid, [names[k] or f"column {k + 1}" for k in kept], rows, remarks)


def _find_header(grid: Grid, wanted: set[str]) -> int:
    """The row above the data that looks most like names."""
    sample = grid.rows[:_SAMPLE_ROWS]
    kinds = [
        {k: is_value(cell) for k, cell in enumerate(row.cells) if not is_missing(cell)}
        for row in sample
    ]
    lead: dict[int, int] = {}  # For each column, its values less its words.
    for row in kinds[len(kinds) // 2 :]:
        for k, value in row.items():
            lead[k] = lead.get(k, 0) + (1 if value else -1)
    numeric = {k for k in lead if lead[k] >= 0}
    if not any(any(row.values()) for row in kinds):
        raise grid.error("there are no rows of numbers")
    scores: list[tuple[int, int, bool, int]] = []
    for position, row in enumerate(kinds):
        keys = {name_key(cell) for cell in sample[position].cells} - {""}
        is_data = any(row.values()) and all(row[k] for k in numeric & row.keys())
        is_data &= not (wanted and wanted <= keys and not scores)  # Names may be numbers.
        # A detail above the header, such as "Rows, 40", is narrower than the table.
        if is_data and (len(row) >= len(numeric) or any(s[1] >= len(lead) for s in scores)):
            break
        words = {name_key(sample[position].cells[k]) for k, value in row.items() if not value}
        dated = any(DATE_NAMES.fullmatch(word) for word in words)
        scores.append((len(keys & wanted), len(keys) + len(words), dated, position))
    if not scores:
        raise grid.error("the columns have no names; add a header row above it", sample[0].line)
    return max(scores)[-1]


def _is_note(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    if all(map(is_missing, row.cells)):
        return False
    marked = isinstance(first, str) and not is_missing(first) and _NOTE.match(first)
    return bool(marked) or not any(map(is_value, row.cells))


def _is_ornament(row: Row) -> bool:
    """A rule of dashes, or the columns' numbers (1), (2), which are not negative amounts."""
    cells = [str(cell) for cell in row.cells if cell != ""]
    numbered = cells == [f"({number})" for number in range(1, len(cells) + 1)]
    return numbered or not "".join(cells).strip("-:")


def _is_summary(row: Row) -> bool:
    first = next(cell for cell in row.cells if cell != "")
    return isinstance(first, str) and _SUMMARY.match(first) is not None


def _has_row_names(grid: Grid, names: list[str], rows: list[Row]) -> bool:
    """R's write.table leaves the first column out of the header."""
    if not all(len(row.cells) == len(names) + 1 for row in rows) or not any(
        row.cells[-1] for row in rows
    ):
        return False
    if DATE_NAMES.fullmatch(name_key(names[0])) and date_parts(rows[0].cells[0]):
        return False
    counted = all(row.cells[0] == str(number) for number, row in enumerate(rows, 1))
    return (counted and grid.separator != ",") or all(date_parts(row.cells[0]) for row in rows[:9])


def _rectangular(grid: Grid, names: list[str], rows: list[Row], remarks: list[str]) -> list[Row]:
    width = len(names)
    named = max(k for k, name in enumerate(names) if name or k == 0) + 1
    for row in rows:
        if any(row.cells[width:]):
            raise grid.error(
                f"it has {len(row.cells)} cells, and the header {width}; a number or a text that "
                f"holds the separator {grid.separator!r} must be in quotes",
                row.line,
            )
    short = [row for row in rows if len(row.cells) < named]
    if short:
        problem = (
            f"it has {len(short[0].cells)} cells, and the header {named}; in {len(short)} such "
            "rows the last cells are taken to be missing"
        )
        remarks.append(str(grid.error(problem, short[0].line)))
    return [
        row if len(row.cells) == width else Row(row.line, (row.cells + [""] * width)[:width])
        for row in rows
    ]
