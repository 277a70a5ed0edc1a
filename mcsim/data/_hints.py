"""What a table's shape may be when it is not as its layout says, and the calls that say so.

Where a table has two meanings, a hint names both and chooses neither.
"""

import contextlib
import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.errors import InputError
from mcsim._core.remedies import Message, call, joined, option
from mcsim.data._columns import (
    has_numbers,
    numbered_columns,
    quantiles,
    revision_remedy,
    used_columns,
)
from mcsim.data._dates import (
    ORIGIN,
    Dates,
    find_dates,
    holds_dates,
    is_side_name,
    named_dates,
    repeated_date,
    words,
)
from mcsim.data._numbers import is_number, read_number
from mcsim.data._steps import (
    frequency,
    on_one_scale,
    own_steps,
    read_horizon,
    read_horizons,
    unit_in,
    whole_steps,
)
from mcsim.data._table import Codes, Table, combined, name_key
from mcsim.data.layout import UNITS, Layout

Options = dict[str, Any]
_MODELS = re.compile(r"\W?(model|method|forecaster|team|source|folder)(s|id|name|abbr)?")
_VALUES = re.compile(r"\W?(values?|forecasts?|predict(ion|ed)s?|pred|yhat|mean|point|fcst)")
_HORIZONS = re.compile(
    r"\W?(h|(forecast)?(horizon|steps?|lead(time)?)(ahead|h|d|hours?|days?|weeks?|months?)?"
    r"|(hours|days|weeks|months)ahead)"
)
_QUANTILES = re.compile(r"quantile(level)?|q|tau|prob(ability)?|outputtypeid")
_MEMBERS = re.compile(r"(ens(emble)?)?member(id)?|sample(id)?|draw|reali[sz]ation")
_ROLES = ("horizon", "origin", "quantile", "members", "by")
_LOSS_OF = {"quantile": "pinball", "members": "crps"}
# So many series of so few dates may be a holdout, forecast from one origin.
_HOLDOUT_SERIES, _HOLDOUT_DATES = 5, 60


def check_columns(table: Table, layout: Layout) -> None:
    """Refuse columns that the table lacks, with the options that would find them."""
    if layout.models is None and not layout.is_backtest:
        absent = [name for name in layout.forecasts if not has_numbers(table, name)]
        if absent or not layout.forecasts:
            _suggest_models(table, layout, absent)
        if not layout.forecasts:
            raise InputError("name the columns of forecasts with " + option("forecasts"))
    stems = layout.forecasts if layout.values is None else (layout.values,)
    numbered = [k for name in stems for k in numbered_columns(table, name).values()]
    if layout.is_backtest:
        list(map(table.find, stems))
    if numbered and layout.origin is None and layout.dates is True and layout.loss != "crps":
        _suggest_origin(table, layout, table.names[numbered[0]])
    if layout.outcomes is not None:
        return
    other = "; if another table has the outcomes, give it as " + option("outcomes")
    if layout.values is not None and name_key(layout.values) == name_key(layout.actual):
        raise table.error(f"{layout.actual!r} cannot hold both forecasts and outcomes" + other)
    is_model = layout.models and _has_labels(table, table.find(layout.models), [layout.actual])
    if not (has_numbers(table, layout.actual) or is_model):
        try:
            table.find(layout.actual)
        except InputError as error:
            raise InputError(error.args[0] + other) from None


def _has_labels(table: Table, position: int, wanted: list[str]) -> bool:
    if table.column(position).dtype.kind == "f":
        return False
    return set(map(name_key, wanted)) <= set(map(name_key, table.cells(position).distinct))


def _holds_fractions(table: Table, position: int) -> bool:
    cells = table.sample(position)
    return any(
        is_number(cell) and read_horizon(cell) is None and "." in str(cell) for cell in cells
    )


def _suggest_models(table: Table, layout: Layout, absent: list[str]) -> None:
    """A row for each model: the forecasts' names are cells, and one column has their values."""
    keys, used = list(map(name_key, table.names)), set(map(name_key, layout.columns))
    free = [k for k, key in enumerate(keys) if key not in used]
    if absent:
        models = [k for k in free if _has_labels(table, k, list(layout.forecasts))]
    else:
        models = [k for k in free if _MODELS.fullmatch(keys[k])]
    samples = {k: table.sample(k) for k in range(len(keys)) if k not in models}
    numbers = [k for k, sample in samples.items() if sample and all(map(is_number, sample))]
    named, spare = (
        [k for k in numbers if _VALUES.fullmatch(keys[k])],
        [k for k in numbers if k in free],
    )
    values = [k for k in named if k in free] or named
    values = values or [k for k in spare if _holds_fractions(table, k)] or spare[-1:]
    if models and values:
        lack = f"there is no column {absent[0]!r}, but " if absent else ""
        problem = f"{lack}the column {table.names[models[0]]!r} names a model in each row, so "
        options = {"models": table.names[models[0]], "values": table.names[values[0]]}
        raise table.error(problem + _completed(table, layout, options))
    list(map(table.find, absent))


def _suggest_origin(table: Table, layout: Layout, example: str) -> None:
    """Only the caller knows if a row's date is when its forecasts were made, or their target."""
    dates = find_dates(table, layout, used_columns(table, layout), repeats=True)
    problem = f"there are numbered columns, such as {example!r}"
    problem += ". If they are the members of an ensemble, " + _completed(
        table, layout, {"loss": "crps"}
    )
    if dates is None:
        remedy = "\nIf they are horizons, name the date on which they were made with "
        raise table.error(problem + remedy + option("origin"))
    name = table.names[dates.columns[0]]
    raise table.error(
        problem
        + "\nIf they are horizons, and a row's forecasts are all of its own date, "
        + _completed(table, layout, {"dates": name})
        + "\nIf they are horizons, and were made on that date, "
        + _completed(table, layout, {"origin": name})
    )


def check_quantiles(table: Table, layout: Layout) -> None:
    """Refuse a column of quantiles whose numbers are thresholds, or something else."""
    if layout.quantile is None:
        return
    problem, options = _other_kinds(table, layout, layout.quantile)
    if problem:
        remedy = (
            "; to score the quantiles alone, " + _completed(table, layout, options)
            if options
            else ""
        )
        raise table.error(problem + remedy)


def _other_kinds(table: Table, layout: Layout, name: str) -> tuple[str, Options]:
    """What is wrong with a column as quantiles, and the options that keep the true ones."""
    is_level = ~np.isnan(quantiles(table, name))
    for title in filter(table.has, ("output_type", "type")):
        cells = table.cells(table.find(title))
        kinds = [name_key(cell) for cell in cells.distinct]
        is_other = cells.spread([kind in ("cdf", "pmf", "sample", "bin") for kind in kinds], False)
        if (is_other & is_level).any():
            kind = cells.distinct[cells.codes[np.argmax(is_other & is_level)]]
            problem = f"where {title} is {kind!r}, the column {name!r} holds no levels of quantiles"
            if "quantile" not in kinds:
                return (
                    f"{problem}, and no row is a quantile; mcsim does not score such forecasts",
                    {},
                )
            return problem, {"where": {**(layout.where or {}), title: "quantile"}}
        if "quantile" in kinds:
            return "", {}
    cells = table.cells(table.find(name))
    numbers = pd.to_numeric(cells.distinct, errors="coerce")
    stems = [layout.values] if layout.values else layout.forecasts
    values = [cell for stem in stems if table.has(stem) for cell in table.sample(table.find(stem))]
    are_chances = (
        pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").between(0, 1).all()
    )
    if are_chances and re.search("thresh|cutoff|limit", name_key(name)):
        problem = f"the column {name!r} seems to hold thresholds, whose probabilities mcsim does "
        return problem + "not score; if it holds the levels of quantiles, call it 'quantile'", {}
    if len(beyond := numbers[(numbers > 1) | (numbers < 0)]) and (
        are_chances or not is_level.any()
    ):
        problem = f"the column {name!r} has {beyond[0]:g}, which is no level of a quantile. If its "
        problem += "numbers are percentages, divide them by 100; if they are thresholds, whose "
        return problem + "probabilities were forecast, mcsim does not score them", {}
    return "", {}


def are_events(table: Table, layout: Layout, dates: Dates, rows: Codes) -> bool:
    """Whether rows that share a date are separate events, and not one event's several forecasts."""
    shape = _Shape(table, layout, rows, dates)
    key = combined([dates.codes[rows], *shape.codes(layout.keys)], len(rows))
    for k in shape.free if key.max() + 1 < len(rows) else ():
        name = name_key(table.names[k])
        is_origin = ORIGIN.search(name) and shape.role(k) == "origin"
        if _MODELS.fullmatch(name) or shape.role(k) == "horizon" or is_origin:
            finer = combined([key, table.cells(k).codes[rows]], len(rows))
            if finer.max() > key.max():
                return False
    return key.max() + 1 < len(rows)


def _completed(table: Table, layout: Layout, options: Options) -> str:
    """The call with these options, and with those that then keep the table's rows apart."""
    with contextlib.suppress(InputError):  # That call will name what else is wrong.
        layout = dataclasses.replace(layout, **options)
        shape = _Shape(table, layout, np.arange(len(table)))
        return shape.calls(options | shape.missing_options()[0])
    return call(**options)


def repeats_error(
    table: Table, layout: Layout, dates: Dates, rows: Codes, key: Codes
) -> InputError:
    """The error for `rows` that share a `key`, with the columns that tell them apart."""
    if remedy := revision_remedy(table, layout, rows, key):
        return repeated_date(table, dates, rows, key, remedy)
    shape = _Shape(table, layout, np.unique(rows), dates)
    options, columns = shape.missing_options()
    remedy = f"the rows are unique with {columns}, so " + shape.calls(options) if columns else ""
    cells = table.sample(table.find(layout.actual)) if table.has(layout.actual) else []
    is_event = cells and all(read_number(cell).point in (0, 1) for cell in cells)
    if is_event and not (
        layout.is_backtest or layout.models or layout.unit or layout.loss == "brier"
    ):
        own = call(probability=True) if layout.command == "evaluate" else call(loss="brier")
        remedy = remedy + "\nIf" if remedy else "if"
        remedy += " the forecasts are probabilities of events that share a date, " + own
    return repeated_date(table, dates, rows, key, remedy)


def warn_of_shape(table: Table, layout: Layout, dates: Dates | None, rows: Codes) -> None:
    """Warn of a table that can be read as its layout says, but most likely means something else."""
    is_pooled = layout.models is not None or layout.has_events
    if dates is None and layout.dates is False and not is_pooled:
        with contextlib.suppress(InputError):
            shape = _Shape(table, dataclasses.replace(layout, dates=True), rows)
            options, columns = shape.missing_options()
            if columns:
                flags = joined(" ", (option(*item) for item in options.items()))
                problem = f"rows that share a date and differ in {columns} are tested as one series"
                instead = " in place of " + option("dates", False) + " to keep them apart"
                table.warn(f"{problem}; use " + flags + instead)
    if dates is None or layout.origin is not None or layout.shift is not None:
        return
    if (
        layout.outcomes is not None
        and layout.dates is True
        and ORIGIN.search(name_key(dates.name(table)))
    ):
        name = dates.name(table)
        made = option("shift", 1) if layout.is_backtest else option("origin", name)
        problem = f"the column {name!r} is taken for the date of the outcome; if so, "
        table.warn(
            problem
            + option("dates", name)
            + " says it, and if the forecasts were made then, "
            + made
        )
    if layout.is_backtest or layout.across:
        return
    shape = _Shape(table, layout, rows, dates)
    if isinstance(layout.horizon, str) and (unit := shape.likely_unit(layout.horizon)):
        table.warn(
            f"the column {layout.horizon!r} is taken to count steps between the dates, but may "
            f"count {unit}; say which with "
            + option("horizon_unit", unit)
            + " or "
            + option("horizon_unit", "steps")
        )
    elif layout.horizon == 1 and (options := shape.unstated_horizons(list(layout.by))):
        problem = f"the column {next(iter(options.values()))!r} shows forecasts that are more than "
        problem += "one step ahead, but all are tested as if they were not; "
        table.warn(problem + shape.calls(options))


class _Shape:
    """Some rows of a table under a layout, and the columns that the layout leaves free."""

    def __init__(
        self, table: Table, layout: Layout, rows: Codes, dates: Dates | None = None
    ) -> None:
        self.table, self.layout, self.rows = table, layout, rows
        taken, told = used_columns(table, layout), len(table.warnings)
        is_wide = layout.loss != "crps" and any(numbered_columns(table, n) for n in layout.numbers)
        self.has_horizons = is_wide or isinstance(layout.horizon, str) or layout.origin is not None
        if dates is None and not (is_wide and layout.origin):
            has_steps = self.has_horizons or layout.outcomes is not None
            dates = find_dates(table, layout, taken, repeats=bool(layout.keys), targets=has_steps)
        self.dates = dates or (named_dates(table, layout, layout.origin) if layout.origin else None)
        del table.warnings[told:]  # They are about dates that the caller did not ask for.
        taken += self.dates.columns if self.dates else []
        names = table.names
        self.free = [k for k, name in enumerate(names) if k not in taken and names.count(name) == 1]

    def codes(self, names: list[str]) -> list[Codes]:
        return [self.table.cells(self.table.find(name)).codes[self.rows] for name in names]

    def missing_options(self) -> tuple[Options, str]:
        """The options for the fewest columns that make the rows unique, and those in words."""
        table, size = self.table, len(self.rows)
        if self.dates is None:
            return {}, ""
        key = combined([self.dates.codes[self.rows], *self.codes(self.layout.keys)], size)

        def is_unique(names: list[str]) -> bool:
            return bool(combined([key, *self.codes(names)], size).max() + 1 == size)

        roles = {}
        for k in [] if is_unique([]) else self.free:
            role, count = self.role(k), len(table.cells(k).distinct)
            if count > 1 and (
                role != "by" or (count <= size / 2 and not _holds_fractions(table, k))
            ):
                roles[table.names[k]] = role, holds_dates(table, k, self.layout)
        needed = sorted(roles, key=lambda name: (_ROLES.index(roles[name][0]), roles[name][1]))
        if not needed or not is_unique(needed):
            return {}, ""
        for name in reversed(needed.copy()):
            if is_unique(others := [other for other in needed if other != name]):
                needed = others
        needed.sort(key=table.find)
        options: Options = {}
        for name in needed:
            if (role := roles[name][0]) == "by" or role in options:
                options["by"] = [*options.get("by", self.layout.by), name]
            else:
                has_loss = role not in _LOSS_OF or (role, self.layout.loss) == ("quantile", "wis")
                options |= {role: name} if has_loss else {"loss": _LOSS_OF[role], role: name}
        if not options.keys() & {"horizon", "origin"}:
            options |= self.unstated_horizons(options.get("by", list(self.layout.by)))
        return options, " and ".join(map(repr, needed))

    def role(self, position: int) -> str:
        name, sample = self.table.names[position], self.table.sample(position)
        if self.layout.is_backtest:
            return "by"
        if not self.has_horizons:
            if _HORIZONS.fullmatch(name_key(name)) and None not in map(read_horizon, sample):
                return "horizon"
            is_count = words(name) in (["cutoff"], ["origin"]) and all(map(is_number, sample))
            is_origin = ORIGIN.search(name_key(name)) or not is_side_name(name)
            if is_count or (is_origin and holds_dates(self.table, position, self.layout)):
                return "origin"
        is_sample = name_key(name) == "outputtypeid" and self.layout.loss == "crps"
        if self.layout.members is None and (is_sample or _MEMBERS.fullmatch(name_key(name))):
            return "members"
        is_level = self.layout.quantile is None and _QUANTILES.fullmatch(name_key(name))
        return "quantile" if is_level and not np.isnan(quantiles(self.table, name)).all() else "by"

    def unstated_horizons(self, by: list[str]) -> Options:
        """The option for a column which shows that forecasts look further ahead than was said."""
        table, dates = self.table, self.dates
        for k in [*self.free, *map(table.find, self.layout.by)] if dates else ():
            role, name = self.role(k), table.names[k]
            with contextlib.suppress(InputError):
                if role == "horizon":
                    horizons = read_horizons(table, name, self.layout.horizon_unit)
                    ahead = horizons.steps(self.step_days() if horizons.unit else np.ones(1))
                elif role == "origin" and dates and ORIGIN.search(name_key(name)):
                    origins = named_dates(table, self.layout, name, alone=True)
                    scale = on_one_scale(dates, origins, frequency(dates.values), "")
                    rows = self.rows[origins.codes[self.rows] >= 0]
                    units = self.codes([*by, *filter(None, [self.layout.unit])])
                    series = combined(units, len(self.rows))[origins.codes[self.rows] >= 0]
                    scale = scale._replace(first=scale.first[rows], second=scale.second[rows])
                    steps = own_steps(scale, series)
                    ahead = whole_steps(steps.date - steps.origin)
                else:
                    continue
                if (ahead > int(self.layout.horizon)).any():
                    return {role: name}
        return {}

    def step_days(self) -> Any:
        """The length of the step between the table's dates; NaN if they only count."""
        dates = self.dates.values if self.dates else pd.Index([])
        if isinstance(dates, pd.PeriodIndex):
            return {"M": UNITS["months"], "Q": UNITS["quarters"], "Y": UNITS["years"]}.get(
                frequency(dates) or "", np.nan
            )
        is_time = isinstance(dates, pd.DatetimeIndex) and len(dates) > 1
        return (dates[1:] - dates[:-1]).median() / pd.Timedelta(days=1) if is_time else np.nan

    def likely_unit(self, name: str) -> str | None:
        """The unit that a column of bare horizons may count, as 6, 12, 18 beside days do hours."""
        horizons, days = read_horizons(self.table, name, None), self.step_days()
        if self.layout.horizon_unit or horizons.unit or np.isnan(days):
            return None
        if named := unit_in([word for word in words(name) if len(word) > 1]):
            return None if np.isclose(UNITS[named], days) else named
        values = np.unique(horizons.values[~np.isnan(horizons.values)]).astype(int)
        common = np.gcd.reduce(values)
        for unit, shortest, longest in (
            ("minutes", 0, 0.04), ("hours", 0.05, 1), ("days", 2, 31), ("months", 80, 366),
        ):  # fmt: skip
            ratio = round(days / UNITS[unit])
            if shortest < days <= longest and ratio > 1 and common > 2:
                is_part = unit != "days" and len(values) > 1 and ratio % common == 0
                return unit if is_part or common % ratio == 0 else None
        return None

    def across(self, options: Options) -> Message | None:
        """The call that tests across the series, if they may each come from one origin."""
        layout, size = self.layout, len(self.rows)
        names = [*options.get("by", layout.by), *filter(None, [layout.panel])]
        if not names or self.dates is None or layout.is_backtest or layout.across:
            return None
        series, times = combined(self.codes(names), size), self.dates.codes[self.rows]
        count, cells = series.max() + 1, combined([series, times], size).max() + 1
        if stated := options.get("origin") or options.get("horizon"):
            kinds = combined([series, *self.codes([stated])], size).max() + 1
            if kinds != (count if "origin" in options else cells) or cells == count or count < 2:
                return None
        elif count < _HOLDOUT_SERIES or cells > _HOLDOUT_DATES * count:
            return None
        unit = max(names, key=lambda name: len(self.table.cells(self.table.find(name)).distinct))
        by = [name for name in names if name not in (unit, layout.panel)]
        changed = {
            key: own for key, own in options.items() if key not in ("by", "origin", "horizon")
        }
        changed |= {"by": by or None} if by or layout.by else {}
        return call(**changed | ({"panel": None} if layout.panel else {}), across=unit)

    def calls(self, options: Options) -> Message:
        """The call with these options; or one for each meaning, if they leave two open."""
        if "quantile" in options:
            problem, kept = _other_kinds(self.table, self.layout, options["quantile"])
            if problem and not kept:
                return Message(f"the rows could be quantiles; but {problem}")
            by = [name for name in options.get("by", ()) if name not in kept.get("where", ())]
            options = {
                key: by if key == "by" else own for key, own in options.items() if key != "by" or by
            } | kept
        if across := self.across(options):
            if options.keys() & {"horizon", "origin"}:
                return "as each series is forecast from one origin, test across them: " + across
            if not self.has_horizons:
                each = "\nIf each forecast was made at its own origin, a step before, " + call(
                    **options
                )
                return "if each series is forecast from one origin, " + across + each
        if "horizon" in options and (unit := self.likely_unit(options["horizon"])):
            return (
                f"if {options['horizon']!r} counts {unit}, "
                + call(**options, horizon_unit=unit)
                + "\nIf it counts steps between the dates, "
                + call(**options, horizon_unit="steps")
            )
        return call(**options)
