"""From a table and its layout to the tidy frame."""

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.calendar import skipped_dates, skips, with_frequency
from mcsim._core.remedies import call, option
from mcsim.data import _columns as columns
from mcsim.data import _hints as hints
from mcsim.data._dates import Dates, find_dates, missing_date, named_dates, warn_of_sorting
from mcsim.data._numbers import read_columns
from mcsim.data._records import Records
from mcsim.data._steps import (
    Horizons,
    frequency,
    on_one_scale,
    own_steps,
    read_horizon,
    read_horizons,
    usual_gaps,
    whole_steps,
)
from mcsim.data._table import Codes, Mask, Table, combined, name_key, starts
from mcsim.data.layout import Layout

# A group's column takes this if a result has a field of its name.
GROUP_SUFFIX = " (group)"
_FEWEST_SCORED = 5  # No test takes fewer observations.
_OWN_CALENDAR = 8  # A unit with fewer dates shares that of its group's other short ones.


def tidy(
    table: Table,
    layout: Layout,
    outcomes: Table | None = None,
    dates: Dates | None = None,
    reserved: Collection[str] = (),
) -> Records:
    """The table's records. `dates` are found, unless the caller has them."""
    layout = _with_horizon_from_groups(table, layout)
    hints.check_columns(table, layout)
    hints.check_quantiles(table, layout)
    frame, stated, ensembles = _numbers(table, layout)
    horizons = _horizons(table, layout, frame, stated)
    dates, origins = _dates(table, layout, dates, stated, horizons is not None)
    ahead = history = None
    if origins and dates is None:  # Then the origin dates the rows, and the outcome is later.
        dates, origins = origins, None
        unit = None if layout.horizon_unit == "steps" else layout.horizon_unit
        ahead = horizons or Horizons(np.full(len(frame), float(layout.horizon)), unit)
    if layout.shift and (ahead or origins):
        raise table.error("the origin already says which outcome is meant; " + call(shift=None))
    if layout.shift and outcomes is not None:
        ahead = Horizons(np.full(len(frame), float(layout.shift)))
    if outcomes is not None or (stated and ahead and table.has(layout.actual)):
        if dates is None:
            raise table.error(
                "outcomes are joined by date; name its column with " + option("dates")
            )
        source = table if outcomes is None else outcomes
        rows = frame["row"].to_numpy()
        found, history = columns.joined_outcomes(table, layout, dates, rows, ahead, source)
        frame = frame.assign(**found[list(found) if layout.loss == "mase" else ["actual"]])
    names, model = list(layout.forecasts), np.zeros(len(table), np.int64)
    if layout.models is not None:
        names, model = columns.chosen_models(table, layout, with_actual="actual" not in frame)
    frame, omissions = _usable(table, layout, frame, model, dates, origins)
    if layout.vintage is not None and not (outcomes and outcomes.has(layout.vintage)):
        frame = _released(table, layout, frame, dates)
    frame, unit = _placed(table, layout, frame, dates, origins, horizons)
    entries, (frame, record) = frame, _one_row_a_record(table, layout, frame, dates, len(names))
    members = _members(layout, entries, record, frame, ensembles, len(names))
    if layout.shift and outcomes is None:
        frame["actual"] = frame.groupby("series")["actual"].shift(-layout.shift)
    if layout.loss == "mase" and history is None:
        history = _own_history(table, layout, frame)
    if history is not None and layout.loss == "mase":
        history = history.drop_duplicates(["owner", "moment"]).sort_values(["owner", "moment"])
    if not stated:
        hints.warn_of_shape(table, layout, dates, entries["row"].to_numpy())
    overlaps, first_step = _overlaps(frame, layout, len(names))
    calendar = pd.RangeIndex(frame["time"].max() + 1)
    if dates:
        calendar = dates.values.rename(dates.name(table))
    return Records(
        frame=frame.drop(columns=["horizon", "ahead", "step", "model", "member"], errors="ignore"),
        names=names,
        groups=_groups(table, layout, frame, reserved),
        overlaps=overlaps,
        calendar=calendar,
        dates=dates and _shown_dates(table, dates),
        layout=layout,
        source=table.source,
        dating=_dating(table, layout, dates, frame, first_step, unit),
        omissions=table.notes + omissions,
        units=table.labels(layout.unit).distinct if layout.unit else None,
        members=members,
        history=history if layout.loss == "mase" else None,
    )


def _with_horizon_from_groups(table: Table, layout: Layout) -> Layout:
    """A column of groups that is called horizon, and holds horizons, is that."""
    for name in layout.by if layout.horizon == 1 and not layout.is_backtest else ():
        cells = table.cells(table.find(name)).distinct
        if name_key(name) == "horizon" and None not in map(read_horizon, cells):
            return dataclasses.replace(layout, horizon=name)
    return layout


def _numbers(table: Table, layout: Layout) -> tuple[pd.DataFrame, bool, dict[int, Array]]:
    """The numbers by `row`; whether the columns' names state a `horizon`; and any ensembles."""
    roles: dict[Any, str] = dict(enumerate([layout.values] if layout.values else layout.forecasts))
    found = {role: columns.members(table, layout, name) for role, name in roles.items()}
    ensembles = {role: members for role, members in found.items() if members is not None}
    roles = {role: name for role, name in roles.items() if role not in ensembles}
    stated = sorted({h for name in roles.values() for h in columns.numbered_columns(table, name)})
    if layout.outcomes is None and columns.has_numbers(table, layout.actual):
        roles = {"actual": layout.actual} | roles
    roles |= {f"instrument {k}": name for k, name in enumerate(layout.instruments)}
    positions = {
        role: columns.numbered_columns(table, name)
        or dict.fromkeys(stated or [0], table.find(name))
        for role, name in roles.items()
    }
    wanted = {table.names[k]: k for own in positions.values() for k in own.values()}
    numbers, parts = read_columns(table, wanted, layout.decimal), []
    for h in stated or [0]:
        part: dict[Any, Any] = {"row": np.arange(len(table))} | (
            {"horizon": float(h)} if stated else {}
        )
        part |= {role: pd.DataFrame(members).mean(axis=1) for role, members in ensembles.items()}
        for role, own in positions.items():
            part[role] = numbers[table.names[own[h]]] if h in own else np.nan
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True), bool(stated), ensembles


def _horizons(table: Table, layout: Layout, frame: pd.DataFrame, stated: bool) -> Horizons | None:
    """The horizons that the table states, which also go into the frame."""
    unit = None if layout.horizon_unit == "steps" else layout.horizon_unit
    if isinstance(layout.horizon, str):
        if stated:
            raise table.error("the columns' names give the horizons; " + call(horizon=None))
        horizons = read_horizons(table, layout.horizon, layout.horizon_unit)
        frame["horizon"] = horizons.values
        return horizons
    if unit and not stated:
        frame["horizon"] = float(layout.horizon)
    return Horizons(frame["horizon"].to_numpy(), unit) if "horizon" in frame else None


def _dates(
    table: Table, layout: Layout, dates: Dates | None, stated: bool, has_horizons: bool
) -> tuple[Dates | None, Dates | None]:
    """The dates that were forecast, and the origins."""
    taken, origins = columns.used_columns(table, layout), None
    list(map(table.find, layout.keys))
    if layout.origin is not None:
        origins = named_dates(table, layout, layout.origin, taken)
        taken += origins.columns
    if dates is None and not (origins and stated):
        has_steps = bool(origins) or has_horizons or layout.outcomes is not None
        repeats = has_steps or bool(layout.keys or layout.vintage or layout.has_events)
        dates = find_dates(table, layout, taken, repeats=repeats, targets=has_steps)
    return dates, origins


def _usable(
    table: Table,
    layout: Layout,
    frame: pd.DataFrame,
    model: Codes,
    dates: Dates | None,
    origins: Dates | None,
) -> tuple[pd.DataFrame, list[str]]:
    """The entries that have a place, and words on the others, which must be of no use or let go."""
    rows, omissions = frame["row"].to_numpy(), []
    frame["model"], used = model[rows], model[rows] >= 0

    def leave_out(absent: Mask, what: str) -> None:
        if (absent := absent & used).any():
            count, first = len(np.unique(rows[absent])), table.source.place(rows[absent.argmax()])
            counted = "1 row, which is" if count == 1 else f"{count:,} rows, from"
            omissions.append(f"Left out, as there is no {what}: {counted} {first}.")
            used[absent] = False

    if layout.quantile is not None:
        frame["quantile"] = columns.quantiles(table, layout.quantile)[rows]
        leave_out(frame["quantile"].isna().to_numpy(), f"probability in {layout.quantile!r}")
    absences: list[tuple[Any, Any]] = [(d, d.codes[rows] < 0) for d in (dates, origins) if d]
    for name in filter(None, (*layout.by, layout.unit, layout.models, layout.members)):
        absences.append((name, table.cells(table.find(name)).codes[rows] < 0))
        used |= absences[-1][1] if name == layout.models else False
    if isinstance(layout.horizon, str):
        absences.append((layout.horizon, frame["horizon"].isna().to_numpy()))
    for what, absent in absences:
        if not absent.any():
            continue
        forecasts = frame[[column for column in frame if isinstance(column, int)]]
        needed = absent & used & forecasts.notna().any(axis=1).to_numpy()
        needed &= frame["actual"].notna().to_numpy() if "actual" in frame else True
        if needed.any() and not layout.drop_missing:
            row = rows[needed.argmax()]
            remedy = "; fill it in, or to leave such rows out, " + call(drop_missing=True)
            if isinstance(what, Dates):
                raise missing_date(table, what, row, remedy)
            raise table.error(f"the column {what!r} is empty" + remedy, row)
        is_date = isinstance(what, Dates)
        leave_out(absent, f"date in {what.where(table)}" if is_date else f"value of {what!r}")
    if not used.any():
        raise table.error(f"no row can be used. {' '.join(omissions)}")
    return frame if used.all() else frame[used], omissions


def _released(
    table: Table, layout: Layout, frame: pd.DataFrame, dates: Dates | None
) -> pd.DataFrame:
    """The rows of the release that counts, where the forecasts stand beside each revision."""
    if dates is None:
        raise table.error("revisions are matched by date; name its column with " + option("dates"))
    names = filter(None, (*layout.by, layout.unit))
    key = combined([dates.codes, *(table.labels(name).codes for name in names)], len(table))
    known = frame["row"][frame["actual"].notna()] if "actual" in frame else frame["row"]
    key[~np.isin(np.arange(len(table)), known)] = -1
    return frame[columns.released(table, layout, key)[frame["row"]]]


def _placed(
    table: Table,
    layout: Layout,
    frame: pd.DataFrame,
    dates: Dates | None,
    origins: Dates | None,
    stated: Horizons | None,
) -> tuple[pd.DataFrame, str | None]:
    """Add each entry's `group`, `series` and `time`; and the `unit` that `horizon` still counts.

    With horizons, `ahead` has them in steps, and `step` the date on the series' own calendar.
    """
    rows, size = frame["row"].to_numpy(), len(frame)
    by = combined([table.labels(name).codes[rows] for name in layout.by], size)
    new: dict[str, Any] = {"unit": table.labels(layout.unit).codes[rows]} if layout.unit else {}
    horizons, unit = (frame["horizon"].to_numpy(), stated.unit) if stated else (None, None)
    if dates and (origins or horizons is not None):
        what = f"{dates.where(table)} and {(origins or dates).where(table)}"
        scale = on_one_scale(dates, origins or dates, frequency(dates.values), what)
        scale = scale._replace(first=scale.first[rows], second=scale.second[rows])
        owner = by
        if layout.unit:
            counts = pd.Series(scale.first).groupby([by, new["unit"]]).transform("nunique")
            owner = combined([by, np.where(counts >= _OWN_CALENDAR, new["unit"], -1)], size)
        steps = own_steps(scale, owner)
        new |= {"step": steps.date, "ahead": whole_steps(steps.date - steps.origin)}
        if stated and not np.isnan(scale.tick):
            is_long = np.broadcast_to(stated.is_long, len(stated.values))[frame.index]
            own = Horizons(frame["horizon"].to_numpy(), unit, is_long)
            ahead = own.steps(steps.days, steps.open_share)
            new["ahead"] = new["ahead"] if origins else ahead
            if unit and not layout.horizon_unit and (ahead % 1 == 0).all():
                horizons, unit = ahead, None
        elif not origins:
            del new["ahead"]
        horizons = new["ahead"] if horizons is None else horizons
    if horizons is not None and "ahead" not in new:
        if unit and layout.horizon_unit:
            raise table.error(f"a horizon in {unit} needs dates; name them with " + option("dates"))
        new["ahead"] = horizons
    new |= {} if horizons is None else {"horizon": horizons}
    group = by if horizons is None else combined([by, horizons], size)
    if layout.has_events and dates and hints.are_events(table, layout, dates, rows):
        new["unit"] = frame.groupby([group, dates.codes[rows]]).cumcount().to_numpy()
    if layout.members:
        new["member"] = table.labels(layout.members).codes[rows]
    parts = [frame["quantile"].to_numpy()] if "quantile" in frame else []
    parts += [new["unit"]] if "unit" in new else []
    series = combined([group, *parts], size) if parts else group
    if dates:
        time = dates.codes[rows]
    elif (
        paired := layout.models or layout.panel or layout.quantile or layout.members
    ) and layout.dates is not False:
        problem = f"no column of dates was found to match the rows of {paired!r}; name one with "
        remedy = option("dates") + ", or match them by their order with " + option("dates", False)
        raise table.error(problem + remedy)
    else:
        time = frame.groupby([series, "model", new.get("member", series)]).cumcount().to_numpy()
    return frame.assign(group=group, series=series, time=time, **new), unit


def _one_row_a_record(
    table: Table, layout: Layout, entries: pd.DataFrame, dates: Dates | None, count: int
) -> tuple[pd.DataFrame, Codes]:
    """The sorted records, with a column for each model; and each entry's record."""
    rows, model, series, time = (entries[k].to_numpy() for k in ("row", "model", "series", "time"))
    key = series * (time.max() + 1) + time
    order = np.argsort(key, kind="stable")
    is_first, record = starts(key[order]), np.empty(len(key), np.int64)
    record[order] = np.cumsum(is_first) - 1
    key = record * (model.max() + 1) + model
    key = combined([key, entries["member"].to_numpy()], len(key)) if layout.members else key
    if dates and np.bincount(key).max() > 1:
        raise hints.repeats_error(table, layout, dates, rows, key)
    if dates and layout.dates is True and not (layout.members or layout.has_events):
        apart = order[np.argsort(model[order], kind="stable")]
        follows = ~(starts(series[apart]) | starts(model[apart]))[1:]
        warn_of_sorting(table, dates, rows[apart], follows)
    frame = entries.take(order[is_first]).reset_index(drop=True)
    if layout.models is None:
        return frame, record
    forecasts = np.full((len(frame), count + 1), np.nan)
    forecasts[record, model] = entries[0]
    shared = {"actual": layout.actual} if "actual" in entries else {}
    shared |= {f"instrument {k}": name for k, name in enumerate(layout.instruments)}
    frame["actual"] = forecasts[:, -1]
    for column, name in shared.items():  # Each model's row repeats these.
        values = entries[column].to_numpy()
        frame[column] = first = entries[column].groupby(record).first().to_numpy()
        agrees = np.isclose(values, first[record], rtol=1e-9, atol=0) | np.isnan(values)
        if not agrees.all():
            late = agrees.argmin()
            early = np.argmax((record == record[late]) & ~np.isnan(values))
            raise table.error(
                f"{name} is {values[late]:.10g}, but {values[early]:.10g} for the same date in "
                f"{table.source.place(rows[early])}; it must be one for all models",
                rows[late],
            )
    return pd.concat([frame.drop(columns=0), pd.DataFrame(forecasts[:, :-1])], axis=1), record


def _members(
    layout: Layout,
    entries: pd.DataFrame,
    record: Codes,
    frame: pd.DataFrame,
    ensembles: dict[int, Array],
    count: int,
) -> dict[int, Array]:
    """Each ensemble as (record, member). Members in rows leave their mean in `frame`."""
    found = {}
    for j in range(count) if layout.loss == "crps" else ():
        column, rows = (0, entries["model"].to_numpy() == j) if layout.models else (j, slice(None))
        if column in ensembles:
            found[j] = np.full((len(frame), ensembles[column].shape[1]), np.nan)
            found[j][record[rows]] = ensembles[column][entries["row"].to_numpy()[rows]]
        elif layout.members and len(own := record[rows]):
            place = pd.Series(own).groupby(own).cumcount().to_numpy()
            found[j] = np.full((len(frame), place.max() + 1), np.nan)
            found[j][own, place] = entries[column].to_numpy()[rows]
            frame[j] = pd.DataFrame(found[j]).mean(axis=1)
    return found


def _own_history(table: Table, layout: Layout, frame: pd.DataFrame) -> pd.DataFrame:
    """The table's outcomes by `owner` and `moment`, which also go into the frame."""
    names = filter(None, (*layout.by, layout.unit))
    frame["owner"] = combined(
        [table.labels(name).codes[frame["row"]] for name in names], len(frame)
    )
    frame["moment"] = frame["time"]
    return frame[["owner", "moment", "actual"]].dropna()


def _overlaps(frame: pd.DataFrame, layout: Layout, count: int) -> tuple[Codes, float]:
    """Each group's horizon in steps of its own dates, and the horizon that is the first step.

    Forecasts 12 steps ahead that are made every 4 steps overlap as if they were 3 ahead. Rows
    that no test can take, such as a stray backcast, have no say.
    """
    groups = frame["group"].max() + 1
    if "ahead" not in frame or layout.across:
        return np.full(groups, 1 if layout.across else layout.horizon), 1
    forecasts = frame[list(range(count))].to_numpy()
    given = ~np.isnan(forecasts)
    is_scored = given[:, 0] & given[:, 1:].any(axis=1) if layout.pairwise else given.all(axis=1)
    is_scored = given.any(axis=1) if layout.command == "evaluate" else is_scored
    is_scored &= frame["actual"].notna().to_numpy()
    scored = frame[is_scored] if is_scored.any() else frame
    group, ahead, first = scored["group"].to_numpy(), scored["ahead"].to_numpy(), 1.0
    if ahead.min() <= 0:
        values = scored[list(range(count))]
        differs = (
            values.max(axis=1) > values.min(axis=1) if count > 1 else values[0] != scored["actual"]
        )
        is_long = scored.groupby("group")["time"].transform("nunique") >= _FEWEST_SCORED
        tested = ahead[is_long & differs.groupby(group).transform("any")]
        first = min(tested.min(initial=1.0), 1.0)
    ahead = np.floor(ahead - first + 1e-9) + 1 if first <= 0 else np.ceil(ahead)
    if "step" in scored:
        ahead = whole_steps(ahead / usual_gaps(group, scored["step"].to_numpy()))
    longest = pd.Series(ahead).groupby(group).max().reindex(range(groups), fill_value=1)
    return np.maximum(longest.to_numpy(np.int64), 1), first


def _groups(
    table: Table, layout: Layout, frame: pd.DataFrame, reserved: Collection[str]
) -> pd.DataFrame:
    firsts = frame[starts(frame["group"].to_numpy())]
    groups = pd.DataFrame(index=range(len(firsts)))
    for name in layout.by:
        labels, own = table.labels(name), table.names[table.find(name)]
        own += GROUP_SUFFIX if own in reserved or own == "horizon" else ""
        groups[own] = labels.distinct[labels.codes[firsts["row"]]]
    if "horizon" in firsts:
        horizons = firsts["horizon"].to_numpy().round(2)
        groups["horizon"] = horizons if (horizons % 1).any() else horizons.astype(int)
    elif layout.by and not layout.is_backtest and f"horizon{GROUP_SUFFIX}" not in groups:
        groups["horizon"] = layout.horizon
    return groups


def _shown_dates(table: Table, dates: Dates) -> pd.Index:
    """Counts that stand for dates give way to the table's own text."""
    if isinstance(dates.values, pd.PeriodIndex | pd.DatetimeIndex):
        return dates.values
    codes, rows = np.unique(dates.codes, return_index=True)
    cells = table.frame.iloc[rows[codes >= 0], dates.columns]
    if len(dates.columns) == 1 and cells.dtypes.iloc[0].kind != "f":
        return pd.Index(cells.iloc[:, 0])
    return pd.Index([dates.text(table, row) for row in rows[codes >= 0]])


def _dating(
    table: Table,
    layout: Layout,
    dates: Dates | None,
    frame: pd.DataFrame,
    first_step: float,
    unit: str | None,
) -> str:
    """Say what dated the rows, how they ran, and what a horizon counts."""
    later = f" Forecasts are shifted by {layout.shift}, to later outcomes." if layout.shift else ""
    if dates is None:
        cause = "Dates are ignored" if layout.dates is False else "No dates were found"
        return f"{cause}, so the rows are taken to run from old to new.{later}"
    backwards = (np.diff(frame["row"]) < 0)[~starts(frame["series"].to_numpy())[1:]]
    turned = ", newest first" if backwards.all() else ", and put in order"
    words = f"The rows are dated by {dates.where(table)}{turned if backwards.any() else ''}.{later}"
    if layout.origin is not None and table.find(layout.origin) in dates.columns:
        words += " That is when the forecasts were made."
    if unit:
        words += f" Horizons count {unit}."
    if first_step <= 0:
        words += f" Horizon {first_step:g} counts as one step ahead."
    return words


def skipped_by_groups(records: Records) -> str | None:
    """Say which groups skip dates, if any do. In a panel, any unit fills a date."""
    calendar = records.calendar
    key = records.group * len(calendar) + records.time
    group, time = np.divmod(key if (np.diff(key) > 0).all() else np.unique(key), len(calendar))
    jumps = ((np.diff(time) > 1) | np.isin(time[:-1], skips(calendar))) & ~starts(group)[1:]
    bounds = np.searchsorted(group, np.arange(len(records.groups) + 1))
    verdicts: dict[bytes, str | None] = {}  # Most groups have the same dates.
    found = []
    for suspect in np.unique(group[1:][jumps]):
        own = time[bounds[suspect] : bounds[suspect + 1]]
        if (pattern := own.tobytes()) not in verdicts:
            dates = calendar[own]
            is_aware = isinstance(dates, pd.DatetimeIndex) and dates.tz is not None
            verdicts[pattern] = skipped_dates(dates if is_aware else with_frequency(dates))
        if verdicts[pattern]:
            found.append((suspect, verdicts[pattern]))
    if not found:
        return None
    where = f" for {records.group_text(found[0][0])}" if records.groups.shape[1] else ""
    more = f", and in {len(found) - 1:,} more groups" if len(found) > 1 else ""
    return f"{found[0][1]}{where}{more}; the rows on either side count as neighbours"
