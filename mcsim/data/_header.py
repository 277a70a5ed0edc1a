"""Find the table among a file's titles, notes and totals."""

import dataclasses
import itertools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsim._core.remedies import option
from mcsim.data._dates import DATE_NAMES
from mcsim.data._numbers import is_number
from mcsim.data._spellings import date_parts, is_date
from mcsim.data._table import Table, cell_text, is_missing, name_key

Row = list[Any]
_SAMPLE_ROWS = 200
_NOTE = re.compile(r"#|\*|(sources?|notes?|quelle|copyright|last updated?)\b|©", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt|mean|average|avg|median|r?mse|r?msfe|mae|std|count)\b",
    re.IGNORECASE,
)


def _is_value(cell: Any) -> bool:
    return not is_missing(cell) and (is_number(cell) or is_date(cell))


def find_header(cells: Table, wanted: Sequence[str], line: int | None) -> tuple[list[str], int]:
    """The names, and the position of the first row below them. `line` has them, if it is given."""
    if line is None:
        header = _likeliest_header(cells, {name_key(name) for name in wanted})
    elif line in cells.frame.index:
        header = cells.frame.index.get_loc(line)
    else:
        raise cells.error(f"{cells.source.word} {line} is empty, so it is no header")
    rows = cells.rows(slice(header + 4))
    texts = [[" ".join(cell_text(cell).split()) for cell in row] for row in rows]
    names, start = texts[header], header + 1
    for top in (header, header - 1):  # A second row tells equal names apart.
        if not 0 <= top < len(rows) - 2 or (
            texts[top + 1][0] and any(map(_is_value, rows[top + 1]))
        ):
            continue
        if joined := _joined_names(texts[top], texts[top + 1], top == header):
            names, start, below = joined, top + 2, texts[top + 2]
            if below[0] and not any(below[1:]) and not _is_value(below[0]):
                names[0] = below[0]  # pandas gives the index's name a row of its own.
            break
    if start >= len(cells):
        raise cells.error("there are no rows of numbers below the header")
    if cells.widths is not None:
        names = names[: cells.widths[cells.frame.index[header:start]].max()]
    return [names[0].removeprefix("# "), *names[1:]], start


def _joined_names(upper: list[str], lower: list[str], is_upper_main: bool) -> list[str] | None:
    pairs = list(itertools.zip_longest(upper, lower, fillvalue=""))
    for k in range(1, len(pairs)):  # A merged cell has its text in its first column.
        if not pairs[k][0] and pairs[k][1] and pairs[k - 1][1] and lower.count(pairs[k][1]) > 1:
            pairs[k] = (pairs[k - 1][0], pairs[k][1])
    main = [pair[0 if is_upper_main else 1] for pair in pairs]
    repeated = {name for name in main if name and main.count(name) > 1}
    names = [
        " ".join(pair).strip() if name in repeated or not name else name
        for name, pair in zip(main, pairs, strict=True)
    ]
    named = list(filter(None, names))
    return names if repeated and len(set(named)) == len(named) else None


def _likeliest_header(cells: Table, wanted: set[str]) -> int:
    """The row above the data that looks most like names."""
    sample = cells.rows(slice(_SAMPLE_ROWS))
    kinds = [{k: _is_value(c) for k, c in enumerate(row) if not is_missing(c)} for row in sample]
    lead: Counter[int] = Counter()  # For each column, its values less its words.
    for row in kinds[len(kinds) // 2 :]:
        lead.update({k: 1 if value else -1 for k, value in row.items()})
    numeric = {k for k in lead if lead[k] >= 0}
    if not any(any(row.values()) for row in kinds):
        raise cells.error("there are no rows of numbers")
    scores: list[tuple[int, int, bool, int]] = []
    for position, row in enumerate(kinds):
        keys = set(map(name_key, sample[position])) - {""}
        is_data = any(row.values()) and all(row[k] for k in numeric & row.keys())
        is_data &= not (wanted and wanted <= keys and not scores)  # Names may be numbers.
        # A detail above the header, such as "Rows, 40", is narrower than the table.
        if is_data and (len(row) >= len(numeric) or any(s[1] >= len(lead) for s in scores)):
            break
        words = {name_key(sample[position][k]) for k, value in row.items() if not value}
        dated = any(DATE_NAMES.fullmatch(word) for word in words)
        scores.append((len(keys & wanted), len(keys) + len(words), dated, position))
    if not scores:
        problem = "the columns have no names; add a header row above it, or if it is one, say so "
        raise cells.error(problem + "with " + option("header_row"), 0)
    return max(scores)[-1]


def named_rows(below: Table, names: list[str], *, summaries: bool = True) -> Table:
    """The rows of data under their names. Only rows without data are passed over in silence.

    With `summaries`, last rows called "Total", "Mean" and the like are left out, with a warning.
    """
    ends = below.rows(np.unique(np.r_[:_SAMPLE_ROWS, -_SAMPLE_ROWS:0] % len(below)))
    # Words that start several rows of data: a model may be called "mean", or a series "Total".
    marked = [row for row in ends if _NOTE.match(_first(row)) or _SUMMARY.match(_first(row))]
    counts = Counter(_first(row) for row in marked if sum(map(_is_value, row)) > 1)
    labels = {label for label, count in counts.items() if count > 1} - {"#", "*"}
    start, stop = 0, len(below)
    while start < stop and _first(row := below.rows([start])[0]) not in labels:
        if not (_is_note(row) or _is_ornament(row)):
            break
        start += 1
    while start < stop and _first(row := below.rows([stop - 1])[0]) not in labels:
        if not _is_note(row):
            # A row with its own date is data, whatever its label.
            if not (summaries and _SUMMARY.match(_first(row))) or any(map(date_parts, row)):
                break
            below.warn(f"the row {_first(row)!r} is left out as a summary", stop - 1)
        stop -= 1
    table = below.take(slice(start, stop))
    if table.column(0).dtype != float:
        cells = table.cells(0)
        is_comment = [type(cell) is str and cell[:2] == "# " for cell in cells.distinct.tolist()]
        table = table.take(~cells.spread(is_comment, False)) if any(is_comment) else table
    if not len(table):
        raise table.error("there are no rows of numbers below the header")
    return _with_names(table, ["", *names] if _has_row_names(table, names) else names)


def _first(row: Row) -> str:
    return next(cell_text(cell) for cell in row if cell != "")


def _is_note(row: Row) -> bool:
    if all(map(is_missing, row)):
        return False
    is_marked = not is_missing(_first(row)) and _NOTE.match(_first(row))
    return bool(is_marked) or not any(map(_is_value, row))


def _is_ornament(row: Row) -> bool:
    """A rule of dashes, or the columns' numbers (1), (2), which are not negative amounts."""
    cells = [str(cell) for cell in row if cell != ""]
    numbered = cells == [f"({number})" for number in range(1, len(cells) + 1)]
    return numbered or not "".join(cells).strip("-:")


def _has_row_names(table: Table, names: list[str]) -> bool:
    """R's write.table leaves the first column out of the header."""
    if table.widths is None or table.frame.iloc[:, len(names) :].isna().all(axis=None):
        return False
    first = [row[0] for row in table.rows(slice(9))]
    is_dated = DATE_NAMES.fullmatch(name_key(names[0])) and date_parts(first[0])
    if is_dated or (table.widths[table.frame.index] != len(names) + 1).any():
        return False
    counted = first == [str(k + 1) for k in range(len(first))] and table.separator != ","
    return counted or all(map(date_parts, first))


def _with_names(table: Table, names: list[str]) -> Table:
    """Check the rows' lengths. Drop the columns without name and cells, and number the nameless."""
    named = max(k for k, name in enumerate(names) if name or k == 0) + 1
    if table.widths is not None:
        widths = table.widths.loc[table.frame.index].to_numpy()
        if (is_long := table.frame.iloc[:, len(names) :].notna().to_numpy().any(axis=1)).any():
            raise table.error(
                f"it has {widths[is_long][0]} cells, and the header {len(names)}; a number or a "
                f"text that holds the separator {table.separator!r} must be in quotes",
                is_long.argmax(),
            )
        if (is_short := widths < named).any():
            table.warn(
                f"it has {widths[is_short][0]} cells, and the header {named}; in {is_short.sum()} "
                "such rows the last cells are taken to be missing",
                is_short.argmax(),
            )
    frame = table.frame.reindex(columns=range(len(names)))
    kept = [k for k, name in enumerate(names) if name or frame[k].notna().any()]
    frame = frame[kept].set_axis([names[k] or f"column {k + 1}" for k in kept], axis=1)
    return dataclasses.replace(table, frame=frame, widths=None)
