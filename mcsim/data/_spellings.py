"""Dates as people and spreadsheets write them. The list is closed: `date_format` serves others."""

import datetime as dt
import functools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.calendar import coverage, with_frequency
from mcsim.data._numbers import read_number
from mcsim.data._table import cell_text

# English, German, French, Spanish, Italian, Dutch and Portuguese; any abbreviation will do.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_NAME = r"(?P<m>[^\W\d]{3,10})"
_YEAR, _SHORT = r"(?P<y>\d{4})", r"(?P<y>\d{4}|\d\d)"
_DAY, _GAP = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"[-/.,:_' ]*"
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
# Hours ahead of UTC. Where a name serves several countries, only its changes matter.
_ZONES = (
    dict.fromkeys(("z", "utc", "gmt", "wet"), 0)
    | {"bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
    | {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
    | {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
)
_OFFSET = r"[-+]\d\d(?::?\d\d)?"
_TIME = re.compile(
    r"(?:,? +|t)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?"
    rf"\(?(?:(?:utc|gmt)?({_OFFSET})|({'|'.join(_ZONES)}))?\)?$"
)
_ISO = re.compile(rf"(\d{{4}}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?)(Z|{_OFFSET})?")
# The start of an interval: "1.3.2025 23:00 - 2.3.2025 00:00", "2024-01-01/2024-01-07".
_INTERVAL = re.compile(r"(.{8,}?)(?: (?:-|\N{EN DASH}|to) |/(?=\d{4}-)).+")
# p is a quarter or a month; a and b are a day and a month, in either order.
_SPELLINGS = [
    re.compile(spelling)
    for spelling in (
        rf"{_YEAR}[-/. ](?P<m>\d\d?)[-/. ]{_DAY}",
        rf"(?P<a>\d\d?)[-/.] ?(?P<b>\d\d?)[-/.] ?{_SHORT}",
        rf"{_SHORT}{_GAP}[qt](?P<q>0?[1-4])",
        rf"[qt](?P<q>[1-4]){_GAP}{_SHORT}",
        rf"(?P<q>[1-4])[qt]{_GAP}{_SHORT}",
        rf"{_YEAR}{_GAP}(?P<q>[1-4])q",
        rf"{_YEAR}{_GAP}(?P<q>i{{1,3}}|iv)",
        rf"{_YEAR}{_GAP}m(?P<m>\d\d?)",
        rf"{_YEAR}[-/:_ (](?P<p>\d\d?)\)?",
        rf"(?P<p>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}{_GAP}w(?P<w>\d\d?)",
        rf"{_NAME}{_GAP}{_SHORT}",
        rf"{_SHORT}{_GAP}{_NAME}",
        rf"(?:[a-z]{{3,9}},? )?{_DAY}{_GAP}{_NAME}{_GAP}{_SHORT}",
        rf"(?:[a-z]{{3,9}},? )?{_NAME}{_GAP}{_DAY}[-/., ]+{_SHORT}",
        rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
    )
]
_SPAN = re.compile(r"(?:fy ?)?(\d{4})(?: ?[-/\N{EN DASH}] ?)(\d\d|\d{4})|fy ?'?(\d\d|\d{4})")
_NUMBER_AND_MONTH = re.compile(r"(\d\d?)[-/. ]*([^\W\d]{3,10})\.?|([^\W\d]{3,10})[-/. ]*(\d\d?)")
_LAST_SHORT_YEAR = 2049

Parts = dict[str, Any]


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.lower().rstrip("."))


def date_parts(cell: Any) -> Parts | None:
    """Split a date that is not a bare number into y, q, m, p, w, d, a, b and time."""
    if isinstance(cell, dt.date):
        cell = cell.isoformat()
    if not isinstance(cell, str):
        return None
    text, parts = cell.lower(), {}
    if interval := _INTERVAL.fullmatch(text):
        return date_parts(interval[1])
    if clock := _TIME.search(text):
        text, parts["time"] = text[: clock.start()], clock.groups()
    day = _day_parts(text)
    return day and parts | day


@functools.lru_cache(maxsize=4096)
def _day_parts(text: str) -> Parts | None:
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            numbers = {
                key: int(value) if value.isdigit() else _ROMAN.get(value) or month_number(value)
                for key, value in match.groupdict().items()
            }
            if None not in numbers.values():
                return numbers
    return None


def is_date(cell: Any) -> bool:
    return bool(
        isinstance(cell, pd.Period) or date_parts(cell) or fiscal_year(cell) or _day_and_month(cell)
    )


def spelled_dates(parts: Sequence[Parts], day_first: bool) -> pd.Index:
    """Periods or times, with NaT where there is no such date."""
    years = _full_years([part["y"] for part in parts])
    subperiods = [part.get("p", 99) for part in parts]
    # 1990:4 is a quarter if the series goes on with 1991:1, and never gets further than 4.
    quarterly = max(subperiods) <= 4 and len(set(years)) > 1
    times: list[dt.datetime | None] = []
    for year, part in zip(years, parts, strict=True):
        month = 3 * part["q"] if "q" in part else part["p"] if "p" in part else part.get("m", 1)
        month, day = 3 * month if quarterly else month, part.get("d", 1)
        if "a" in part:
            month, day = (part["b"], part["a"]) if day_first else (part["a"], part["b"])
        try:
            date = dt.datetime(year, month, day)
            date = dt.datetime.fromisocalendar(year, part["w"], 1) if "w" in part else date
            times.append(date + _clock(*part["time"]) if "time" in part else date)
        except ValueError:
            times.append(None)
    index = pd.DatetimeIndex(np.array(times, dtype="datetime64[us]"))
    if quarterly or all("q" in part for part in parts):
        return index.to_period("Q")
    return index if any(part.keys() & {"d", "a", "w"} for part in parts) else index.to_period("M")


def iso_times(cells: Sequence[Any]) -> tuple[pd.Index, Any] | None:
    """Local times and their offsets, if all cells have one ISO layout: a million in a second."""
    first = _ISO.fullmatch(cells[0]) if cells and isinstance(cells[0], str) else None
    if not first or set(map(type, cells)) != {str} or len(set(map(len, cells))) > 1:
        return None
    shifts = None
    if first[2]:
        end = first.end(1)
        codes, zones = pd.factorize(np.array([cell[end:] for cell in cells], dtype=object))
        if not all(_ISO.fullmatch(first[1] + zone) for zone in zones):
            return None
        shifts = np.array([_offset(zone.lower()) for zone in zones])[codes]
        cells = [cell[:end] for cell in cells]
    try:
        return pd.to_datetime(cells, format="ISO8601", cache=False).as_unit("us"), shifts
    except ValueError:
        return None


def offsets(parts: Sequence[Parts]) -> Any:
    """How far each time is ahead of UTC, if all of them say."""
    zones = [part["time"][4] or part["time"][5] if "time" in part else None for part in parts]
    return np.array([_offset(zone) for zone in zones if zone]) if all(zones) else None


def _offset(zone: str) -> np.timedelta64:
    if zone in _ZONES:
        return np.timedelta64(60 * _ZONES[zone], "m")
    minutes = 60 * int(zone[1:3]) + int(zone[3:].lstrip(":") or 0)
    return np.timedelta64(-minutes if zone[0] == "-" else minutes, "m")


def _clock(hour: str, minute: str, second: str | None, half: str | None, *_: Any) -> dt.timedelta:
    """The local time of day: converting to UTC would move midnight into another day."""
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return dt.timedelta(hours=hours, minutes=int(minute), seconds=float(second or 0))


def _full_years(years: list[int]) -> list[int]:
    """Give two-digit years the centuries that keep them together: 59 to 17 is 1959 to 2017."""
    short = sorted({year for year in years if year < 100})
    if not short:
        return years
    last = short[int(np.argmax(np.diff(short, append=short[0] + 100)))]
    end = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return [end - (last - year) % 100 if year < 100 else year for year in years]


def numeric_dates(cells: Sequence[Any], is_stata: bool = False) -> pd.Index:
    """Read 1990, 19901, 199001, 19900131, 1990.1, 1990.25 and serial days; others only count."""
    values = _numbers(cells)
    if not np.isfinite(values).all():
        return pd.Index(np.where(np.isfinite(values), values, np.nan))
    whole = (values % 1 == 0).all()
    if ((values >= 1000) & (values < 2200)).all():
        fraction = values % 1
        if whole:
            return _periods(values, np.ones(len(values)), 1)
        for scale, a_year, offset in ((4, 4, 1), (10, 4, 0), (100, 12, 0), (12, 12, 1)):
            number = np.rint(fraction * scale)
            exact = np.abs(fraction * scale - number).max() < (0.07 if offset else 1e-6)
            if exact and np.isin(number + offset, range(1, a_year + 1)).all():
                return _periods(values // 1, number + offset, a_year)
    for scale, a_year in ((10, 4), (100, 12)):
        years, number = np.divmod(values, scale)
        if (np.isin(number, range(1, a_year + 1)) & (years >= 1000) & (years < 2200)).all():
            return _periods(years, number, a_year)
    if whole and ((values >= 10**7) & (values < 22 * 10**6)).all():
        return _days(values.astype(np.int64))
    if values.min() > 60 and 10_000 < values.max() < 80_000:
        # Stata counts from 1960; days that it would put after 2049 came from a spreadsheet.
        epoch = "1960-01-01" if is_stata and values.max() < 32_873 else "1899-12-30"
        return pd.to_datetime(values, unit="D", origin=epoch).round("s")
    return pd.Index(values.astype(int) if whole and np.abs(values).max() < 2**53 else values)


def _days(numbers: np.ndarray) -> pd.DatetimeIndex:
    """19900131 and the like, by NumPy, as pandas 2 parses no year before 1678."""
    year, month, day = numbers // 10_000, numbers // 100 % 100, numbers % 100
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return pd.DatetimeIndex(days.astype("datetime64[us]")).where(exists)


def _periods(years: np.ndarray, number: np.ndarray, a_year: int) -> pd.PeriodIndex:
    ordinals = ((years - 1970) * a_year + number - 1).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(ordinals, freq={1: "Y", 4: "Q", 12: "M"}[a_year])


def _numbers(cells: Sequence[Any]) -> np.ndarray:
    texts = list(map(cell_text, cells))
    if all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) for text in texts):  # 2.001 is a year.
        texts = [text.replace(".", "") for text in texts]
    if all(map(str.isdecimal, texts)):
        return np.array(texts, dtype=float)
    readings = map(read_number, texts)
    return np.array([comma if point is None else point for point, comma in readings], dtype=float)


def fiscal_year(cell: Any) -> int | None:
    """The first year of 1998-99 or 1998/1999, or that of FY98."""
    match = _SPAN.fullmatch(cell.lower()) if isinstance(cell, str) else None
    if not match or (match[1] and (int(match[2]) - int(match[1])) % 100 != 1):
        return None
    return int(match[1] or match[3])


def fiscal_years(cells: Sequence[Any]) -> pd.Index | None:
    if not all(fiscal_year(cell) is not None for cell in cells):
        return None
    if len(cells) == 1 and re.fullmatch(r"\d{4}-(0\d|1[0-2])", cells[0]):
        return None
    years = np.array(_full_years([fiscal_year(cell) or 0 for cell in cells]))
    return _periods(years, np.ones(len(years)), 1)


def _day_and_month(cell: Any) -> tuple[str, int] | None:
    match = _NUMBER_AND_MONTH.fullmatch(cell) if isinstance(cell, str) else None
    month = month_number(match[2] or match[3]) if match else None
    return (match[1] or match[4], month) if match and month else None


def days_without_years(cells: Sequence[Any]) -> pd.Index | None:
    """Ranks of cells like 15-Jan, if they make more sense as days than as months of 2015."""
    if not all(map(_day_and_month, cells)):
        return None
    texts, months = zip(*filter(None, map(_day_and_month, cells)), strict=True)
    try:  # Any leap year will do.
        days = [dt.date(2000, m, int(n)).toordinal() for n, m in zip(texts, months, strict=True)]
    except ValueError:
        return None
    ticks = np.unwrap(days, period=366)
    if min(map(len, texts)) == 2:
        as_months = _periods(np.array(_full_years(list(map(int, texts)))), np.array(months), 12)
        if _runs_one_way(as_months) and coverage(with_frequency(as_months)) > 0.5:
            return None
        if not _runs_one_way(pd.Index(ticks)) or coverage(pd.Index(ticks)) <= 0.5:
            return None
    return pd.Index(np.argsort(np.argsort(ticks)) + 1)


def _runs_one_way(dates: pd.Index) -> bool:
    return bool(dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def numbered_weeks(parts: Sequence[Parts]) -> pd.Index:
    """ISO weeks, or epidemiological ones if they fit better; other countings only give ranks."""
    pairs = [(part["y"], part["w"]) for part in parts]
    readings = [
        pd.DatetimeIndex(np.array([_week(*pair, day) for pair in pairs], "datetime64[us]"))
        for day in (0, 6)
    ]
    if valid := [dates for dates in readings if not dates.hasnans]:
        return max(valid, key=coverage)
    if max(week for _, week in pairs) > 54:
        return readings[0]
    return pd.Index(np.unique([100 * y + w for y, w in pairs], return_inverse=True)[1] + 1)


def _week(year: int, week: int, first_day: int) -> dt.date | None:
    """The start of a week, where week 1 holds January 4; Monday is day 0."""
    if not 1 < year < 9999:
        return None
    fourth = dt.date(year, 1, 4)
    start = fourth + dt.timedelta(7 * (week - 1) - (fourth.weekday() - first_day) % 7)
    return start if (start + dt.timedelta(3)).year == year else None
