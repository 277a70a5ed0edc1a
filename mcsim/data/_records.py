"""The tidy frame, and what a study needs to know of the table that it came from."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.calendar import shown
from mcsim._core.errors import InputError
from mcsim._core.remedies import call, option
from mcsim.data._table import Codes, Mask, Source, starts
from mcsim.data.layout import Layout

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Records:
    """A table of any shape, as one record for each outcome that was forecast.

    Attributes
    ----------
    frame : DataFrame
        A row a record, sorted by `series` and `time`, and a column of forecasts for each of the
        `names`, under its number. A `series` is a `group`, or one `unit` or `quantile` of it.
        `time` is a position in `calendar`, `row` one in the table, and `actual` the outcome.
        The instruments are `instrument 0` and so on.
    groups : DataFrame
        A row a group, with its labels and its horizon; it has no columns for a plain table.
    overlaps : ndarray (group,)
        The horizon in steps of the group's own dates, which is the one that tests need.
    dates : Index or None
        The calendar as it is shown, if the table has dates.
    dating : str
        How the rows were dated, in words.
    omissions : list of str
        The rows that became no record.
    units : Index or None
        The labels that `unit` counts.
    members : dict
        For each model that is an ensemble, (record, member). Its forecast is their mean.
    history : DataFrame or None
        For MASE, every known `actual` by its series' `owner` and its `moment`, which `frame` then
        has too.
    index : Index or None
        The caller's own, if the records are its rows as they stand.
    """

    frame: pd.DataFrame
    names: list[str]
    groups: pd.DataFrame
    overlaps: Codes
    calendar: pd.Index
    dates: pd.Index | None
    layout: Layout
    source: Source
    dating: str
    omissions: list[str]
    units: pd.Index | None = None
    members: dict[int, Array] = field(default_factory=dict)
    history: pd.DataFrame | None = None
    index: pd.Index | None = None

    @property
    def group(self) -> Codes:
        return self.frame["group"].to_numpy()

    @property
    def series(self) -> Codes:
        return self.frame["series"].to_numpy()

    @property
    def time(self) -> Codes:
        return self.frame["time"].to_numpy()

    @property
    def y(self) -> Array:
        return self.frame["actual"].to_numpy()

    @property
    def quantiles(self) -> Array | None:
        return self.frame["quantile"].to_numpy() if "quantile" in self.frame else None

    @functools.cached_property
    def forecasts(self) -> Array:
        return self.frame[list(range(len(self.names)))].to_numpy()

    @functools.cached_property
    def instruments(self) -> Array:
        return self.frame.filter(like="instrument").to_numpy(float)

    def error(self, problem: str, record: Any) -> InputError:
        return InputError(self.source.say(problem, self.frame["row"].iat[record]))

    def date_text(self, record: int) -> str:
        if self.dates is None:
            return self.source.place(self.frame["row"].iat[record])
        return shown(self.dates[self.time[record]])

    def span(self, chosen: Mask) -> str:
        records = np.flatnonzero(chosen)
        ends = (self.time[records].argmin(), self.time[records].argmax())
        first, last = (self.date_text(records[k]) for k in ends)
        return f"at {first}" if first == last else f"from {first} to {last}"

    def group_text(self, group: int) -> str:
        return ", ".join(f"{name} {labels.iloc[group]}" for name, labels in self.groups.items())

    def complete(self, models: Sequence[int]) -> Mask:
        """The records that have the outcome and these forecasts. A gap inside must be allowed."""
        columns = self._columns(models)
        kept = ~np.any([np.isnan(values) for _, values in columns[: len(models) + 1]], axis=0)
        gaps = self._inside(kept) & ~kept
        for values in self.instruments.T:  # At either end, only the conditional test loses rows.
            gaps |= kept & np.isnan(values) & self._inside(kept & ~np.isnan(values))
        if gaps.any() and not self.layout.drop_missing:
            more = f" and in {gaps.sum() - 1:,} more rows" if gaps.sum() > 1 else ""
            remedy = f"{more}; fill the gap, or to leave incomplete rows out, "
            options = {"drop_missing": True}
            if self._could_pair(kept, models) and 2 * kept.sum() < np.sum(~np.isnan(self.y)):
                remedy += "and test each pair on the rows that it shares, "
                options["pairwise"] = True
            raise self._fault(columns, np.isnan, gaps, "a missing", remedy + call(**options))
        kept &= ~gaps
        infinite = kept & np.any([np.isinf(values) for _, values in columns], axis=0)
        if infinite.any():
            raise self._fault(
                columns, np.isinf, infinite, "an infinite", "; correct it or empty it"
            )
        return kept

    def left_out(self, kept: Mask, models: Sequence[int], whose: str = "") -> str:
        """Say how many records are not `kept`, and who lacks them."""
        lacking = [(name, ~kept & np.isnan(values)) for name, values in self._columns(models)]
        lacking = sorted((pair for pair in lacking if pair[1].any()), key=lambda p: -p[1].sum())
        parts = [
            f"{n} lacks {gaps.sum():,}, {self.span(gaps)}" for n, gaps in lacking[:_MOST_NAMED]
        ]
        if len(lacking) > _MOST_NAMED:
            parts.append(f"{len(lacking) - _MOST_NAMED} more lack some")
        words = f"Dropped {np.sum(~kept):,} of {len(kept):,} rows as incomplete{whose}: "
        words += f"{'; '.join(parts)}."
        if self._could_pair(kept, models):
            words += " With " + option("pairwise", True) + ", each forecast is tested on all the "
            words += f"rows that it shares with {self.names[0]}."
        return words

    def _could_pair(self, kept: Mask, models: Sequence[int]) -> bool:
        shared = ~np.isnan(self.forecasts[:, 1:] + (self.y + self.forecasts[:, 0])[:, None])
        return len(models) > 2 and self.layout.command == "compare" and bool(shared[~kept].any())

    def _columns(self, models: Sequence[int]) -> list[tuple[str, Array]]:
        forecasts = ((self.names[j], self.forecasts[:, j]) for j in models)
        instruments = zip(self.layout.instruments, self.instruments.T, strict=True)
        return [(self.layout.actual, self.y), *forecasts, *instruments]

    def _inside(self, present: Mask) -> Mask:
        """From the first to the last present record of each series."""
        if present.all():
            return present
        first = starts(self.series)
        owner, count = np.cumsum(first) - 1, np.cumsum(present)
        before: Codes = (count - present)[first]
        return (count > before[owner]) & (count - present < np.append(before[1:], count[-1])[owner])

    def _fault(
        self, columns: list[tuple[str, Array]], test: np.ufunc, bad: Mask, kind: str, remedy: str
    ) -> InputError:
        record = int(bad.argmax())
        name = next(name for name, values in columns if test(values[record]))
        where = "" if self.dates is None else f" at {self.date_text(record)}"
        where += f" ({self.group_text(self.group[record])})" if self.groups.shape[1] else ""
        return self.error(f"{name} has {kind} value{where}" + remedy, record)
