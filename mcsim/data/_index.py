"""Find a table's dates, and put its rows in their order."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.calendar import coverage, shown, skipped_dates, with_frequency
from mcsim._core.indexes import REPORTED
from mcsim.data._body import DATE_NAMES, Body
from mcsim.data._dates import date_parts, month_number, numeric_dates, spelled_dates
from mcsim.data._grid import cell_text, name_key
from mcsim.data._numbers import is_missing, is_number

_SAMPLE_ROWS = 50
_DATE_WORD = re.compile(r"(?<![a-z])date(?![a-z])", re.IGNORECASE)
_VAGUE_NAMES = ("t", "obs", "time", "period", "ds")
_FIELDS = {
    "year": ("year", "yr", "yyyy", "jahr"),
    "quarter": ("quarter", "qtr", "q", "quartal"),
    "month": ("month", "mm", "monat"),
    "week": ("week",),
    "day": ("day", "dd"),
}
_CYCLES = {name for field, names in _FIELDS.items() if field != "year" for name in names}


def find_dates(
    body: Body, dates: str | bool, day_first: bool | None, taken: Collection[int] = ()
) -> tuple[pd.Index | None, list[int]]:
    """The date of each row, and the columns that held them. `taken` columns are not dates."""
    if dates is False:
        return None, []
    if isinstance(dates, str):
        position = body.find(dates)
        return _read(body, body.column(position), body.names[position], day_first), [position]
    free = {k: name_key(name) for k, name in enumerate(body.names) if k not in taken}
    named = [
        k
        for k, key in free.items()
        if DATE_NAMES.fullmatch(key) or _DATE_WORD.search(body.names[k])
    ]
    spelled = [k for k in free if _mostly(body, k, date_parts)]
    numbered = [k for k in named if _mostly(body, k, is_number) and _orders_rows(body, k)]
    surest = [k for k in spelled + numbered if free[k] == "date"] + [
        k for k in spelled if k in named
    ]
    fields = {field: k for field, names in _FIELDS.items() for k in free if free[k] in names}
    if not surest and "year" in fields and len(fields) > 1:
        return _read(body, _joined(body, fields), "date", day_first), list(fields.values())
    varying = [k for k in spelled if len(set(body.column(k))) > 1]
    leading = [0] if 0 in free and not spelled and _runs_like_periods(body) else []
    for position in [*surest, *varying, *numbered, *leading]:
        return _read(body, body.column(position), body.names[position], day_first), [position]
    for k in named:
        if not _mostly(body, k, is_number) and (free[k] not in _CYCLES or _distinct(body, k)):
            problem = (
                f"the column {body.names[k]!r} holds no dates that mcsim can read, such as "
                f"{body.rows[0].cells[k]!r}, so the rows are taken to run from old to new"
            )
            body.remarks.append(str(body.grid.error(problem)))
    return None, []


def in_order(frame: pd.DataFrame, body: Body) -> pd.DataFrame:
    """Sort by date, refuse repeated dates, and remark on skipped ones."""
    repeated = frame.index[frame.index.duplicated()]
    if len(repeated):
        lines = [body.rows[k].line for k in (frame.index == repeated[0]).nonzero()[0]]
        more = f" ({len(repeated)} rows repeat a date)" if len(repeated) > 1 else ""
        first = f"{'line' if body.grid.separator else 'row'} {lines[0]}"
        raise body.grid.error(
            f"the date {shown(repeated[0])} is a duplicate of that in {first}{more}; keep one row "
            "for each date, or choose other dates with dates= (--dates)",
            lines[1],
        )
    frame = frame.sort_index()
    if problem := skipped_dates(frame.index):
        frame.attrs[REPORTED] = problem
        body.remarks.append(str(body.grid.error(problem)))
    return frame


def _mostly(body: Body, position: int, test: Any) -> bool:
    rows = body.rows[:: max(1, len(body.rows) // _SAMPLE_ROWS)]
    cells = [row.cells[position] for row in rows if not is_missing(row.cells[position])]
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _orders_rows(body: Body, position: int) -> bool:
    """Tell dates from a season ("month") and from a variable that is called "t" or "obs"."""
    name = name_key(body.names[position])
    if DATE_NAMES.fullmatch(name) and name not in _CYCLES and name not in _VAGUE_NAMES:
        return True
    dates = numeric_dates(body.column(position))
    if name in _CYCLES and not _distinct(body, position):
        return False
    steps = np.sign(np.diff(dates.dropna().factorize(sort=True)[0]))
    return len(steps) > 0 and abs(steps.sum()) >= 0.8 * len(steps)


def _runs_like_periods(body: Body) -> bool:
    """A first column that reads 1990, 1991, 1992 or 199012, 199101 is dates under any name."""
    if len(body.rows) < 3 or not _mostly(body, 0, is_number):
        return False
    dates = numeric_dates(body.column(0))
    if not isinstance(dates, pd.PeriodIndex):
        return False
    steps = np.diff(dates.asi8)
    return bool(max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9)


def _distinct(body: Body, position: int) -> bool:
    return len(set(body.column(position))) > 0.9 * len(body.rows)


def _joined(body: Body, fields: dict[str, int]) -> list[str]:
    """Spell out dates that are spread over columns. A year may stand only where it changes."""
    unit = next((unit for unit in ("month", "week", "quarter") if unit in fields), "day")
    dates, year = [], ""
    for row in body.rows:
        part = {field: cell_text(row.cells[k]) for field, k in fields.items()}
        year = part["year"] or year
        number = month_number(part[unit]) or part[unit].lower().removeprefix(unit[0])
        daily = unit == "month" and part.get("day", "").isdigit()
        dates.append(f"{year}-{number}-{part['day']}" if daily else f"{year}{unit[0]}{number}")
    return dates


def _read(body: Body, cells: list[Any], name: str, day_first: bool | None) -> pd.Index:
    def refuse(position: int) -> Exception:
        cell = cells[position]
        problem = "the date is missing" if cell == "" else f"{cell_text(cell)!r} is not a date"
        return body.grid.error(f"{problem} (column {name!r})", body.rows[position].line)

    parts = [date_parts(cell) for cell in cells]
    if parts.count(None) > len(parts) / 2:
        readings = [numeric_dates(cells)]
    elif None in parts:
        raise refuse(parts.index(None))
    else:
        known = [part for part in parts if part]
        is_open = day_first is None and any("a" in part for part in known)
        readings = [
            spelled_dates(known, first)
            for first in ((True, False) if is_open else [bool(day_first)])
        ]
    valid = [with_frequency(dates) for dates in readings if not dates.hasnans]
    if not valid:
        raise refuse(int(min((dates.isna() for dates in readings), key=sum).argmax()))
    if len(valid) == 1 or valid[0].equals(valid[1]):
        return valid[0].rename(name)
    # Read the wrong way round, months become twelve days in a row and then a year's silence.
    full, sparse = sorted(valid, key=coverage, reverse=True)
    if coverage(full) > 0.5 > coverage(sparse):
        return full.rename(name)
    position = next(k for k, part in enumerate(parts) if part and part.get("a") != part.get("b"))
    if re.match(r"\d+\.", cells[position]):  # Dots are written day first.
        return valid[0].rename(name)
    raise body.grid.error(
        f"{cells[position]!r} may have the day or the month first; say which with day_first= "
        "(--day-first or --month-first)",
        body.rows[position].line,
    )
