"""Dates as people and spreadsheets write them."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim.data._grid import cell_text
from mcsim.data._numbers import read_number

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
_TIME = re.compile(
    r"(?:,? +|t)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$"
)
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
_LAST_SHORT_YEAR = 2049
_SPREADSHEET_EPOCH = "1899-12-30"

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
    if clock := _TIME.search(text):
        text, parts["time"] = text[: clock.start()], clock.groups()
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(text):
            numbers = {
                key: int(value) if value.isdigit() else _ROMAN.get(value) or month_number(value)
                for key, value in match.groupdict().items()
            }
            if None not in numbers.values():
                return parts | numbers
    return None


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
            week = part.get("w")
            date = (
                dt.datetime.fromisocalendar(year, week, 1)
                if week
                else dt.datetime(year, month, day)
            )
            times.append(date + _clock(*part["time"]) if "time" in part else date)
        except ValueError:
            times.append(None)
    index = pd.DatetimeIndex(np.array(times, dtype="datetime64[us]"))
    if quarterly or all("q" in part for part in parts):
        return index.to_period("Q")
    return index if any(part.keys() & {"d", "a", "w"} for part in parts) else index.to_period("M")


def _clock(hour: str, minute: str, second: str | None, half: str | None, _: Any) -> dt.timedelta:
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


def numeric_dates(cells: Sequence[Any]) -> pd.Index:
    """Read 1990, 19901, 199001, 19900131, 1990.1, 1990.25 and serial days; others only count."""
    readings = [read_number(cell_text(cell)) for cell in cells]
    if all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", str(cell)) for cell in cells):  # 2.001 is a year.
        readings = [read_number(cell_text(cell).replace(".", "")) for cell in cells]
    values = np.array([comma if point is None else point for point, comma in readings], dtype=float)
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
        return pd.to_datetime(values.astype(int).astype(str), format="%Y%m%d", errors="coerce")
    if values.min() > 60 and 10_000 < values.max() < 80_000:
        return pd.to_datetime(values, unit="D", origin=_SPREADSHEET_EPOCH).round("s")
    return pd.Index(values.astype(int) if whole and np.abs(values).max() < 2**53 else values)


def _periods(years: np.ndarray, number: np.ndarray, a_year: int) -> pd.PeriodIndex:
    ordinals = ((years - 1970) * a_year + number - 1).astype(np.int64)
    return pd.PeriodIndex.from_ordinals(ordinals, freq={1: "Y", 4: "Q", 12: "M"}[a_year])
