"""Find the columns that date a table's rows, and read them."""

import calendar
import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcsim._core.calendar import coverage, with_frequency
from mcsim._core.errors import InputError
from mcsim._core.remedies import option
from mcsim.data import _spellings as spellings
from mcsim.data._numbers import is_number
from mcsim.data._table import Cells, Codes, Mask, Table, cell_text, is_missing, name_key
from mcsim.data.layout import Layout

DATE_NAMES = re.compile(
    r"(observation|obs|sas|target|time)?(dates?|period)|datum|fecha|time|timestamp|datetime|ds|t|obs"
    r"|year|yr|jahr|quarter|qtr|quartal|month|monat|week|day|yearmonth|yearquarter|y{4}(q|mm|mmdd)?"
    r"|fiscalyear|fy|epiweek|yearweek"
)
_FIELDS = {
    "year": ("year", "yr", "yyyy", "jahr", "fiscalyear", "fy", "epiyear", "isoyear", "mmwryear"),
    "quarter": ("quarter", "qtr", "q", "quartal", "fiscalquarter"),
    "month": ("month", "mm", "monat", "fiscalmonth"),
    "week": ("week", "wk", "epiweek", "isoweek", "mmwrweek"),
    "day": ("day", "dd"),
}
_FIELD_OF = {name: field for field, names in _FIELDS.items() for name in names}
_CYCLES = {name for name, field in _FIELD_OF.items() if field != "year"}
_HOURS = ("hour", "hr", "hh", "he", "hourending", "hourofday", "time", "stunde", "uhrzeit", "heure")
_TIME_WORDS = re.compile(
    r"dates?|datum|fecha|time|timestamp|datetime|zeit|period|mtu|year|quarter|month|week|day"
)
ORIGIN = re.compile(
    r"cutoff|origin|made|asof|survey|issue|init|(forecast|reference|run)(date|time)"
)
REVISION = re.compile(r"release|vintage|publi|updat|revis|download|export|created")
_TARGET = re.compile(r"target|valid|^ds$")
_VAGUE_NAMES = ("t", "obs", "time", "period", "ds")
_LIKE_A_TIME = re.compile(r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|(?<!\d)(19|20)\d\d(?!\d)")
_CLOCK = re.compile(r"(?:he? ?)?(\d\d?)(?::(\d\d)(?::(\d\d))?)? ?([ap]m)?(?: ?- ?\d\d?(?::\d\d)?)?")


class Dates(NamedTuple):
    """A table's distinct dates from old to new, and each row's position among them, or -1.

    `columns` held them. `local` has them by the local clock, before any became periods, and
    `shifts` how far each distinct one of those is ahead of UTC, if the table says.
    """

    values: pd.Index
    codes: Codes
    columns: list[int]
    local: Cells
    shifts: Any = None

    @classmethod
    def of(cls, local: Cells, columns: list[int], shifts: Any = None) -> "Dates":
        """Sort and merge dates. Local time is kept unless the clocks change among times of day."""
        times = local.distinct
        values = with_frequency(times)
        changes = shifts is not None and len(np.unique(shifts)) > 1
        if changes and values is times and (times - times.normalize()).nunique() > 1:
            values = (times - shifts).tz_localize("UTC")
        ranks, distinct = values.factorize(sort=True)
        return cls(distinct, local.spread(ranks, -1), columns, local, shifts)

    def name(self, table: Table) -> str:
        return table.names[self.columns[0]] if len(self.columns) == 1 else "date"

    def text(self, table: Table, row: int) -> str:
        return _text(table, self.columns, row)

    def where(self, table: Table) -> str:
        return _where(table, self.columns)


def _text(table: Table, columns: list[int], row: int) -> str:
    return " ".join(table.text(row, k) for k in columns).strip()


def _where(table: Table, columns: list[int]) -> str:
    names = " and ".join(repr(table.names[k]) for k in columns)
    return f"the columns {names}" if len(columns) > 1 else f"the column {names}"


def words(name: str) -> list[str]:
    """The words of target_date, "Target date" and TargetDate."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_date_name(name: str) -> bool:
    return bool(DATE_NAMES.fullmatch(name_key(name))) or "date" in words(name)


def is_time_name(name: str) -> bool:
    """Whether the name has to do with time, as `fiscal_year` and `run_time` do."""
    return is_date_name(name) or any(map(_TIME_WORDS.fullmatch, words(name)))


def is_side_name(name: str) -> bool:
    """Whether it would date something other than the outcome: the forecast, or a release."""
    return bool(ORIGIN.search(name_key(name)) or REVISION.search(name_key(name)))


def holds_dates(table: Table, position: int, layout: Layout) -> bool:
    """Whether a column's cells show that they are dates, as bare numbers do not."""
    if layout.date_format and (cells := table.sample(position)):
        is_whole = table.column(position).dtype.kind != "f" or is_time_name(table.names[position])
        if is_whole and _formatted(cells, layout.date_format).notna().mean() > 0.5:
            return True
    return _mostly(table, position, spellings.is_date)


def _mostly(table: Table, position: int, test: Callable[[Any], Any]) -> bool:
    cells = table.sample(position)
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def find_dates(
    table: Table,
    layout: Layout,
    taken: Collection[int] = (),
    *,
    repeats: bool = False,
    targets: bool = False,
) -> Dates | None:
    """The date of each row, from the column `layout.dates` or, if it is True, from the likeliest.

    `taken` columns are not dates. With `repeats`, a date may have many rows. With `targets`,
    a column such as target_date comes before one that is only called date.
    """
    if layout.dates is False:
        return None
    free = [k for k in range(len(table.names)) if k not in taken]
    if isinstance(layout.dates, str):
        found = named_dates(table, layout, layout.dates, taken, alone=True)
        return _with_time_of_day(table, found, free)
    sure, likely = _candidates(table, layout, free, repeats, targets)
    for stem, fields in _calendar_fields(table, free).items():
        others = [k for k in sure[:1] + (likely if stem else []) if k not in fields.values()]
        others = [k for k in others if k in sure or holds_dates(table, k, layout)]
        if all(is_side_name(table.names[k]) for k in others):
            return _with_time_of_day(table, _joined_dates(table, layout, fields), free)
    if sure or likely:
        return _with_time_of_day(table, read_dates(table, layout, (sure + likely)[:1]), free)
    _warn_of_unread(table, free)
    return None


def named_dates(
    table: Table, layout: Layout, name: str, taken: Collection[int] = (), *, alone: bool = False
) -> Dates:
    """The dates of a column, with its year or its quarter and so on if those stand beside it.

    If it may stand `alone`, only a year with a prefix takes its parts.
    """
    position = table.find(name)
    free = [k for k in range(len(table.names)) if k == position or k not in taken]
    for stem, fields in _calendar_fields(table, free).items():
        if position in fields.values() and (stem or not alone):
            return _joined_dates(table, layout, fields)
    return read_dates(table, layout, [position])


def _candidates(
    table: Table, layout: Layout, free: list[int], repeats: bool, targets: bool
) -> tuple[list[int], list[int]]:
    """Columns that both name and cells show to be dates, and the other possible ones."""
    names = table.names
    named = [k for k in free if is_date_name(names[k])]
    spelled = [k for k in free if holds_dates(table, k, layout)]
    numbered = [
        k
        for k in sorted(free, key=lambda k: k not in named)
        if is_time_name(names[k]) and _mostly(table, k, is_number) and _orders(table, k, repeats)
    ]
    sure = [k for k in spelled + numbered if name_key(names[k]) == "date"]
    sure += [k for k in spelled if k in named]
    likely = [k for k in spelled if len(table.cells(k).distinct) > 1] + numbered
    if 0 in free and not spelled and _runs_like_periods(table):
        likely.append(0)
    own = [k for k in sure + likely if not is_side_name(names[k])]
    first = [k for k in own if targets and _TARGET.search(name_key(names[k]))]
    return (first + [k for k in sure if k in own], own) if own else (sure, likely)


def _orders(table: Table, position: int, repeats: bool) -> bool:
    """Tell dates from a season ("month") and from a variable that is called "t" or "obs"."""
    name, is_named = name_key(table.names[position]), is_date_name(table.names[position])
    is_exact = bool(DATE_NAMES.fullmatch(name))
    if is_exact and name not in _CYCLES and name not in _VAGUE_NAMES:
        return True
    cells = table.cells(position)
    dates = spellings.numeric_dates(cells.distinct.tolist())
    counts = dates.dtype.kind != "f" and len(dates) > 1 and cells.codes.min() >= 0
    if counts and is_exact and (name == "ds" or (repeats and name != "obs")):
        return True
    is_part = name in _CYCLES or not is_named
    if not (counts or is_named) or (is_part and not repeats and len(dates) <= 0.9 * len(table)):
        return False
    ranks = cells.spread(dates.factorize(sort=True)[0], -1)
    steps = np.sign(np.diff(ranks[ranks >= 0]))
    steps = steps[steps != 0] if counts and len(dates) > 4 else steps
    return len(steps) > 0 and abs(steps.sum()) >= 0.8 * len(steps)


def _runs_like_periods(table: Table) -> bool:
    """A first column that reads 1990, 1991, 1992 or 199012, 199101 is dates under any name."""
    if len(table) < 3 or not _mostly(table, 0, is_number):
        return False
    dates = spellings.numeric_dates(table.column(0).iloc[:1000].tolist())
    steps = np.diff(dates.asi8) if isinstance(dates, pd.PeriodIndex) else np.zeros(1)
    return bool(max(np.mean(steps == 1), np.mean(steps == -1)) > 0.9)


def _warn_of_unread(table: Table, free: list[int]) -> None:
    for k in free:
        sample, name = table.sample(k), table.names[k]
        if not sample or isinstance(sample[0], pd.Timedelta) or _mostly(table, k, is_number):
            continue
        count = len(set(map(str, sample)))
        is_distinct = count > 0.9 * len(sample)
        looks_like = is_distinct and _mostly(table, k, lambda c: _LIKE_A_TIME.search(str(c)))
        is_season = name_key(name) in _CYCLES and not is_distinct
        if looks_like or (is_time_name(name) and count > 1 and not is_season):
            table.warn(
                f"the column {name!r} holds no dates that mcsim can read, such as {sample[0]!r}, "
                "so the rows are taken to run from old to new; if they do, "
                + option("dates", False)
                + " says so, and otherwise give their spelling as "
                + option("date_format")
            )


def read_dates(table: Table, layout: Layout, columns: list[int], cells: Any = None) -> Dates:
    """Read a column, or the `cells` that were spelled from several. Some rows may get no date."""
    column: Cells = cells or table.cells(columns[0])
    is_spelled = column.distinct.dtype == object
    if (
        is_spelled
        and not layout.date_format
        and (iso := spellings.iso_times(column.distinct.tolist()))
    ):
        return Dates.of(Cells(iso[0], column.codes), columns, iso[1])
    if is_spelled:
        column = column.keeping([not is_missing(cell) for cell in column.distinct.tolist()])
    times, shifts = column.distinct, None

    def say(position: int, problem: str) -> str:
        row = column.row(position)
        where = f" ({_where(table, columns)})"
        return table.source.say(f"{_text(table, columns, row)!r} " + problem + where, row)

    if not len(times):
        raise table.error(f"there are no dates in {_where(table, columns)}")
    if times.dtype == object and layout.date_format and cells is None:
        read = _formatted(times.tolist(), layout.date_format)
        # A second column, or a second file, may have a spelling that needs no format.
        if not read.hasnans:
            times = read
        elif read.notna().any() or not all(map(spellings.is_date, times[:9])):
            problem = f"does not have the format {layout.date_format}"
            raise InputError(say(int(read.isna().argmax()), problem))
    if times.dtype == object:
        times, shifts = _local_dates(table, times.tolist(), layout.day_first, columns[0], say)
    elif isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        shifts = (times.tz_localize(None) - times.tz_convert(None)).to_numpy()
        times = times.tz_localize(None)
    return Dates.of(Cells(times, column.codes), columns, shifts)


def _formatted(cells: list[Any], form: str) -> pd.DatetimeIndex:
    texts, has_zone = list(map(cell_text, cells)), "%z" in form.lower()
    try:
        return pd.to_datetime(texts, format=form, errors="coerce", utc=has_zone)
    except (ValueError, re.error) as error:
        raise InputError(f"{form!r} is not a format of dates, as %d%m%Y is ({error})") from None


def _local_dates(
    table: Table, cells: list[Any], day_first: bool | None, k: int, say: Callable[[int, str], str]
) -> tuple[pd.Index, Any]:
    """The dates by the local clock, and their offsets from UTC if all have one."""

    def valid(readings: list[pd.Index]) -> list[pd.Index]:
        if found := [dates for dates in readings if not dates.hasnans]:
            return found
        fewest = min((dates.isna() for dates in readings), key=sum)
        remedy = "; give their spelling as " + option("date_format") if fewest.all() else ""
        raise InputError(say(int(fewest.argmax()), "is not a date") + remedy)

    if found := spellings.iso_times(cells):
        return found
    if (years := spellings.fiscal_years(cells)) is not None:
        return years, None
    if (days := spellings.days_without_years(cells)) is not None:
        problem = "is ambiguous, and is read as a day and a month, in years that follow the "
        table.warnings.append(say(0, problem + "file's order; write the year in full to be sure"))
        return days, None
    is_weeks = "week" in table.names[k].lower()
    if is_weeks and all(re.fullmatch(r"(19|20)\d\d-?[0-5]\d", cell_text(c)) for c in cells):
        cells = [f"{text[:4]}w{text[-2:]}" for text in map(cell_text, cells)]
    sample = cells[:: max(1, len(cells) // 200)]
    if sum(spellings.date_parts(cell) is None for cell in sample) > len(sample) / 2:
        return valid([spellings.numeric_dates(cells, table.is_stata)])[0], None
    parts: list[Any] = list(map(spellings.date_parts, cells))
    if None in parts:
        raise InputError(say(parts.index(None), "is not a date"))
    if all("w" in part for part in parts):
        return valid([spellings.numbered_weeks(parts)])[0], None
    is_open = day_first is None and any("a" in part for part in parts)
    orders = (True, False) if is_open else [bool(day_first)]
    readings = valid([spellings.spelled_dates(parts, first) for first in orders])
    if len(readings) == 1 or readings[0].equals(readings[1]):
        return readings[0], spellings.offsets(parts)
    # Read the wrong way round, months become twelve days in a row and then a year's silence.
    shares = [coverage(with_frequency(dates)) for dates in readings]
    if max(shares) > 0.5 > min(shares):
        return readings[int(np.argmax(shares))], spellings.offsets(parts)
    position = next(k for k, part in enumerate(parts) if part.get("a") != part.get("b"))
    if re.match(r"\d+\.", cells[position]):  # Dots are written day first.
        return readings[0], spellings.offsets(parts)
    choice = option("day_first", True) + " or " + option("day_first", False)
    raise InputError(say(position, "may have the day or the month first; say which with " + choice))


def _calendar_fields(table: Table, free: Collection[int]) -> dict[str, dict[str, int]]:
    """The columns of a year and its parts, by what else their names say. The likeliest is first."""
    found: dict[str, dict[str, int]] = {}
    for k in free:
        key, own = name_key(table.names[k]), words(table.names[k]) or [""]
        ends = [end for end in (key, own[-1], own[0]) if end in _FIELD_OF]
        ends += [end for end in _FIELDS if key.endswith(end)]
        if ends:
            is_last = key.endswith(ends[0])
            stem = key.removesuffix(ends[0]) if is_last else key.removeprefix(ends[0])
            if not stem or _is_field(table, k, _FIELD_OF[ends[0]]):
                found.setdefault(stem, {})[_FIELD_OF[ends[0]]] = k
    stems = [stem for stem, fields in found.items() if "year" in fields and len(fields) > 1]
    stems.sort(key=lambda stem: (not _TARGET.search(stem), is_side_name(f"{stem}date"), stem != ""))
    return {stem: found[stem] for stem in stems}


def _is_field(table: Table, position: int, unit: str) -> bool:
    """sales_year and sales_month may as well be amounts."""
    if unit == "year":
        return _mostly(table, position, lambda cell: 1000 <= _year(cell) < 2200)
    most = {"quarter": 4, "month": 12, "week": 53, "day": 31}[unit]
    return _mostly(table, position, lambda cell: _part_number(cell, unit) <= most)


def _joined_dates(table: Table, layout: Layout, fields: dict[str, int]) -> Dates:
    """Spell the dates out, and read them. A year may stand only where it changes."""
    unit = next((unit for unit in ("month", "week", "quarter") if unit in fields), "day")
    years = _each(table, fields["year"], _year).ffill()
    numbers = _each(table, fields[unit], lambda cell: _part_number(cell, unit))
    years = _calendar_years(table, years, numbers, unit, table.names[fields["year"]])
    parts, spelling = [years, numbers], "{:04.0f}" + unit[0] + "{:.0f}"
    days = _each(table, fields["day"], _whole) if unit == "month" and "day" in fields else None
    if days is not None and days.notna().any():
        parts, spelling = [*parts, days], "{:04.0f}-{:.0f}-{:.0f}"
    codes, distinct = pd.MultiIndex.from_arrays([part.fillna(-1) for part in parts]).factorize()
    texts = ["" if max(row[1:]) < 0 else spelling.format(*row) for row in distinct]
    columns = [fields[field] for field in _FIELDS if field in fields]
    return read_dates(table, layout, columns, Cells(pd.Index(texts, dtype=object), codes))


def _with_time_of_day(table: Table, dates: Dates, free: Collection[int]) -> Dates:
    """Add a column of hours, and one of minutes, to days that repeat."""
    keys = {name_key(table.names[k]): k for k in free if k not in dates.columns}
    hours, days = next((keys[name] for name in _HOURS if name in keys), None), dates.values
    if hours is None or not isinstance(days, pd.DatetimeIndex) or len(days) == len(table):
        return dates
    seconds, columns = _each(table, hours, _seconds), [*dates.columns, hours]
    if seconds.nunique() < 2 or not days.is_normalized:
        return dates
    for name in ("minute", "min"):
        if name in keys and (minutes := _each(table, keys[name], _whole)).between(0, 59).all():
            seconds, columns = seconds + 60 * minutes, [*columns, keys[name]]
    times = days[dates.codes] + seconds.to_numpy().astype("timedelta64[s]")
    codes, distinct = times.where(dates.codes >= 0).factorize()
    return Dates.of(Cells(distinct, codes), columns)


def _each(table: Table, position: int, read: Callable[[Any], float]) -> pd.Series:
    cells = table.cells(position)
    return pd.Series(cells.spread([read(cell) for cell in cells.distinct]))


def _whole(cell: Any) -> float:
    text = cell_text(cell).removesuffix(".0")
    return float(text) if text.isdecimal() else np.nan


def _year(cell: Any) -> float:
    return _whole(spellings.fiscal_year(cell) or cell)


def _part_number(cell: Any, unit: str) -> float:
    text = cell_text(cell).lower()
    return spellings.month_number(text) or _whole(text.removeprefix(unit).lstrip(f"{unit[0]} "))


def _seconds(cell: Any) -> float:
    match = _CLOCK.fullmatch(cell_text(cell).lower().removesuffix(".0"))
    if not match or int(match[1]) > 24:
        return np.nan
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "pm" else 0)
    return 3600 * hour + 60 * minute + second


def _calendar_years(
    table: Table, years: pd.Series, numbers: pd.Series, unit: str, name: str
) -> pd.Series:
    """If the year changes before April and never before January, it is a fiscal year."""
    step, turn = numbers.diff(), years.diff()
    wraps = step.abs() >= {"quarter": 3, "month": 9}.get(unit, 50)
    turns = (turn.abs() == 1) & (step * turn).between(1, 3 if unit == "month" else 1)
    firsts = np.maximum(numbers, numbers.shift())[turns].unique()
    within, between = (wraps & (turn == 0)).sum(), (wraps & (turn.abs() == 1)).sum()
    if len(firsts) != 1 or within <= between:
        return years
    start = calendar.month_name[int(firsts[0]) % 13] if unit == "month" else f"{unit} {firsts[0]:g}"
    table.warn(
        f"the column {name!r} changes with {start}, so it is read as a fiscal year that is named "
        "for the year in which it starts",
        turns.argmax(),
    )
    return years + (numbers < firsts[0])


def missing_date(table: Table, dates: Dates, row: Any, remedy: str = "") -> InputError:
    text = dates.text(table, row)
    problem = f"{text!r} is not a date" if text else "the date is missing"
    return table.error(f"{problem} ({dates.where(table)})" + remedy, row)


def repeated_date(table: Table, dates: Dates, rows: Codes, keys: Codes, remedy: str) -> InputError:
    """The error for the first of `rows` whose key an earlier one has."""
    repeats = np.flatnonzero(pd.Index(keys).duplicated())
    row, first = rows[repeats[0]], rows[np.argmax(keys == keys[repeats[0]])]
    date, text = dates.values[dates.codes[row]], dates.text(table, row)
    read = str(date) if isinstance(date, pd.Period) else text
    written = "" if read == text else f" written {text!r}"
    count = len(np.unique(rows[repeats]))
    more = f" ({count:,} rows repeat a date)" if count > 1 else ""
    if not remedy and isinstance(date, pd.Timestamp) and date.weekday() == 6 and 0 < date.hour < 4:
        remedy = "if the clocks went back, give the times their offsets, as in 02:00+01:00"
    remedy = remedy or "keep one row for each date, or choose other dates with " + option("dates")
    problem = f"the date {read} is a duplicate of that in {table.source.place(first)}{more},"
    return table.error(f"{problem}{written} in {dates.where(table)}; " + remedy, row)


def warn_of_sorting(table: Table, dates: Dates, rows: Codes, follows: Mask) -> None:
    """Warn if sorting guessed dates does more than reverse the file, as a misread one makes it do.

    `rows` are in sorted order, and `follows` says which of them continue the previous one's series.
    """
    kind = table.column(dates.columns[0]).dtype
    if kind.kind == "M" or isinstance(kind, pd.PeriodDtype) or not follows.any():
        return
    forward = np.diff(rows) > 0
    if (rare := follows & (forward != (forward[follows].mean() >= 0.5))).any():
        before, row = rows[rare.argmax()], rows[rare.argmax() + 1]
        table.warn(
            f"the rows are in no order of time, and are sorted by {dates.where(table)}, which puts "
            f"{dates.text(table, row)!r} right after {dates.text(table, before)!r} of "
            f"{table.source.place(before)}; if that is right, "
            + (
                option("dates", dates.name(table))
                if len(dates.columns) == 1
                else "sorting the file"
            )
            + " says so, and "
            + option("dates", False)
            + " keeps the file's order",
            row,
        )
