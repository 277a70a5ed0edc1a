"""Horizons, and dates as steps on each series' own calendar."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim.data._dates import Dates
from mcsim.data._table import Codes, Table, cell_text, is_missing, starts
from mcsim.data.layout import UNITS

_DAY = 86_400 * 10**6
_PERIOD_DAYS = {"M": UNITS["months"], "Q": UNITS["quarters"], "Y": UNITS["years"]}
_LONGEST_CLOSURE = 7
_SPELLED_UNITS = {
    "minutes": "mins? minutes?",
    "hours": "h hrs? hours?",
    "days": "d days? bdays?",
    "weeks": "w wks? weeks?",
    "months": "m mos? mths? months?",
    "quarters": "q qtrs? quarters?",
    "years": "y yrs? years?",
}
_HORIZON = re.compile(r"(\D*?)(-?\d{1,9}(?:[.,]\d+)?)(\D*)")
_DURATION = re.compile(r"-?\d+ days?,? \+?\d\d?:\d\d:\d\d|\d\d?:\d\d:\d\d")


def unit_in(words: list[str]) -> str | None:
    """The unit of time that one of these words spells."""
    patterns = {unit: spelled.replace(" ", "|") for unit, spelled in _SPELLED_UNITS.items()}
    return next((u for word in words for u, p in patterns.items() if re.fullmatch(p, word)), None)


def read_horizon(cell: Any) -> tuple[float, str | None] | None:
    """The number and the unit of 2, h2, 3M, "2 wk ahead", "day 7" or a time span."""
    text = cell_text(cell).lower()
    if is_missing(cell):
        return np.nan, None
    if _DURATION.fullmatch(text):
        span = pd.Timedelta(text)
        whole = next((u for u in ("days", "hours") if not span % pd.Timedelta(1, u)), "minutes")
        return span / pd.Timedelta(1, whole), whole
    if not (match := _HORIZON.fullmatch(text)):
        return None
    before, after = (re.findall("[a-z]+", words) for words in (match[1], match[3]))
    unit = unit_in(after[:2] + [word for word in before if len(word) > 1])
    number = float(match[2].replace(",", "."))
    return (number, unit) if unit or number.is_integer() else None


class Horizons(NamedTuple):
    """Each row's horizon, NaN where it is missing; a count of `unit`, or without one of steps.

    One that `is_long`, as it was written in weeks or months, spans the days of closure too.
    """

    values: Array
    unit: str | None = None
    is_long: Any = False

    def steps(self, days: Any, open_share: Any = 1.0) -> Array:
        """In steps that are so many `days` long. Months differ in length, so 90 days are three."""
        if self.unit is None:
            return self.values
        is_long = self.is_long | (UNITS[self.unit] >= 7)
        steps = self.values * UNITS[self.unit] / days * np.where(is_long, open_share, 1)
        is_rough = (is_long | (days > 27)) & (steps > 0.5)
        is_whole = np.abs(steps - np.rint(steps)) < np.where(is_rough, 0.125, 1e-6)
        return np.where(is_whole, np.rint(steps), steps)


def read_horizons(table: Table, name: str, unit: str | None) -> Horizons:
    """A column of horizons, in the finest of its units. `unit` is that of bare numbers."""
    position = table.find(name)
    cells = table.cells(position)
    read: list[Any] = list(map(read_horizon, cells.distinct))
    if unit in UNITS:
        bare = pd.to_numeric(cells.distinct, errors="coerce")
        read = [own if np.isnan(n) else (n, unit) for own, n in zip(read, bare, strict=True)]
    if None in read:
        row = cells.row(read.index(None))
        problem = f"in the column {table.names[position]!r} is not a whole number of steps"
        raise table.error(f"{table.text(row, position)!r} {problem}", row)
    spelled = {own for _, own in read} - {None}
    if unit == "steps" or not (spelled or unit):
        return Horizons(cells.spread([number for number, _ in read]))
    if unit and len(spelled) < 2:  # The caller settles what 30m means.
        read = [(number, unit) for number, _ in read]
    if unnamed := [
        k for k, (number, own) in enumerate(read) if not (own or unit) and abs(number) > 0
    ]:
        row = cells.row(unnamed[0])
        problem = f"in the column {table.names[position]!r} has no unit, though others have one"
        raise table.error(f"{table.text(row, position)!r} {problem}", row)
    finest = min((own for _, own in read if own), key=UNITS.__getitem__)
    values = [number * UNITS[own or unit or finest] / UNITS[finest] for number, own in read]
    is_long = cells.spread([UNITS[own or finest] >= 7 for _, own in read], False)
    return Horizons(cells.spread(np.round(values, 6)), finest, is_long)


def frequency(dates: pd.Index) -> str | None:
    return dates.freqstr[0] if isinstance(dates, pd.PeriodIndex) else None


def finer(first: Dates, second: Dates) -> str | None:
    return min(frequency(first.values), frequency(second.values), key=[None, *_PERIOD_DAYS].index)


class Scale(NamedTuple):
    """Two columns of dates as whole numbers, a row each. One is `tick` days, or NaN for counts."""

    first: Codes
    second: Codes
    tick: float


def on_one_scale(first: Dates, second: Dates, unit: str | None, what: str) -> Scale:
    """In periods of `unit`, or else as times or counts.

    `first` sets the pace: if it has days, a time of day in `second` does not count.
    """
    one, two = first.local.distinct, second.local.distinct
    is_number = [dates.dtype.kind in "iuf" for dates in (one, two)]
    coarser = {own for own, days in _PERIOD_DAYS.items() if days > _PERIOD_DAYS.get(unit or "", 0)}
    if any(is_number) != all(is_number) or {frequency(one), frequency(two)} & coarser:
        raise InputError(f"{what} are not dates of one kind: {one[0]} and {two[0]}")
    if unit:
        periods = (d.asfreq(unit) if frequency(d) else d.to_period(unit) for d in (one, two))
        pair, tick = [dates.asi8 for dates in periods], _PERIOD_DAYS.get(unit, np.nan)
    elif all(is_number):
        pair, tick = (
            [np.rint(d.to_numpy(float) * 1000).astype(np.int64) for d in (one, two)],
            np.nan,
        )
    else:
        if one.is_normalized:
            two = two.normalize()
        elif first.shifts is not None and second.shifts is not None:  # One zone for both.
            one, two = (
                one - (first.shifts - first.shifts[0]),
                two - (second.shifts - first.shifts[0]),
            )
        pair, tick = [dates.as_unit("us").asi8 for dates in (one, two)], 1 / _DAY
    return Scale(pair[0][first.local.codes], pair[1][second.local.codes], tick)


class Steps(NamedTuple):
    """For each row: its date and its origin in steps of its series, a step's length in days, and
    the share of a week's days that its series has."""

    date: Array
    origin: Array
    days: Array
    open_share: Array


def own_steps(scale: Scale, series: Codes) -> Steps:
    """Count the scale's dates and origins on the calendar that each series' dates make."""
    found = np.empty((4, len(series)))
    order, known = np.argsort(series, kind="stable"), {}
    fallback = _usual(np.unique(scale.first), _DAY if scale.tick == 1 / _DAY else 1)
    for rows in np.split(order, np.flatnonzero(starts(series[order]))[1:]):
        dates, origins = scale.first[rows], scale.second[rows]
        if (key := dates.tobytes() + origins.tobytes()) not in known:  # Most series share theirs.
            step = _usual(np.unique(dates), fallback)
            if scale.tick == 1 / _DAY:
                known[key] = _time_steps(dates, origins, step)
            else:
                known[key] = dates / step, origins / step, step * scale.tick, 1.0
        for column, values in zip(found, known[key], strict=True):
            column[rows] = values
    return Steps(*found)


def _usual(dates: Codes, fallback: float) -> float:
    return np.sort(np.diff(dates))[(len(dates) - 2) // 2] if len(dates) > 1 else fallback


def _time_steps(dates: Codes, origins: Codes, step: float) -> tuple[Any, ...]:
    months = round(step / _DAY / UNITS["months"])
    if step > 28 * _DAY and abs(step / _DAY / UNITS["months"] - months) < 0.125:
        pair = (times.astype("M8[us]").astype("M8[M]").astype(int) for times in (dates, origins))
        return *(own / months for own in pair), months * UNITS["months"], 1.0
    if 0.8 < step / _DAY < 1.2:
        return _daily_steps(dates, origins)
    # Overnight, or over a holiday, the next date is still one step away.
    calendar = np.union1d(dates, origins)
    ranks = np.searchsorted(calendar, dates), np.searchsorted(calendar, origins)
    plain = whole_steps((dates - origins) / step)
    is_fewer = len(np.unique(ranks[0] - ranks[1])) < len(np.unique(plain))
    if is_fewer and np.isin(origins, dates).mean() > 0.8:
        return *ranks, step / _DAY, 1.0
    return dates / step, origins / step, step / _DAY, 1.0


def _daily_steps(dates: Codes, origins: Codes) -> tuple[Any, ...]:
    """Among trading days, Monday is one step after Friday. A morning's forecast is a step early."""
    (days, clocks), (made, made_clocks) = np.divmod(dates, _DAY), np.divmod(origins, _DAY)
    is_open, is_used = (np.bincount((d + 3) % 7, minlength=7) > 0 for d in (days, made))
    made = made - ((clocks - made_clocks > _DAY / 4) & made_clocks.any())
    if not (is_open | is_used)[5:].any():
        is_open[:5] = True
    elif is_open.sum() not in (5, 6) or np.ptp(days) < 14:
        return days, made, 1.0, 1.0
    calendar = np.union1d(days, made[is_open[(made + 3) % 7]])
    if np.diff(calendar).max(initial=0) <= _LONGEST_CLOSURE:
        return *(np.searchsorted(calendar, d, "right") for d in (days, made)), 1.0, is_open.mean()
    ends = ((d + 1).astype("M8[D]") for d in (days, made))
    return *(np.busday_count("1970-01-01", d, is_open) for d in ends), 1.0, is_open.mean()


def usual_gaps(series: Codes, steps: Array) -> Array:
    """For each row, the median distance between its series' distinct steps."""
    ranks, distinct = pd.factorize(steps, sort=True)
    owner, rank = np.divmod(np.unique(series * len(distinct) + ranks), len(distinct))
    follows = ~starts(owner)[1:]
    gaps = pd.Series(np.diff(distinct[rank])[follows]).groupby(owner[1:][follows])
    medians = gaps.quantile(0.5, interpolation="lower")
    return medians.reindex(range(series.max() + 1), fill_value=1.0).to_numpy()[series]


def whole_steps(steps: Array) -> Array:
    """Round up, as from a Monday to Saturday is a week ahead; but a longer month is one month."""
    return np.ceil(steps - 0.125) + 0.0
