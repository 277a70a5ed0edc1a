"""What a layout's columns hold: the rows to keep, horizons in names, quantiles and outcomes."""

import dataclasses
import re
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.arrays import Array
from mcsim._core.calendar import shown
from mcsim._core.remedies import call, option
from mcsim.data._dates import (
    REVISION,
    Dates,
    find_dates,
    holds_dates,
    missing_date,
    named_dates,
    repeated_date,
)
from mcsim.data._numbers import is_number, read_columns, read_number
from mcsim.data._steps import Horizons, Scale, finer, on_one_scale, own_steps
from mcsim.data._table import Codes, Mask, Table, cell_text, combined, listed, name_key
from mcsim.data.layout import Layout

_SUFFIX = r"[-.:(]?(?:h|f|t\+|\+|step|lead|horizon|m|mem|member|ens|sample|draw)?=?(\d{1,4})\)?"


def numbered_columns(table: Table, stem: str) -> dict[int, int]:
    """The columns such as spf_h1 or spf2 of a name that is no column itself, by their number."""
    pattern = re.compile(re.escape(name_key(stem)) + _SUFFIX)
    matches = [] if table.has(stem) else [pattern.fullmatch(name_key(n)) for n in table.names]
    found = {int(match[1]): k for k, match in enumerate(matches) if match}
    if len(found) < sum(map(bool, matches)):
        raise table.error(f"two columns hold {stem!r} under one number; rename one of them")
    return found


def has_numbers(table: Table, name: str) -> bool:
    return table.has(name) or bool(numbered_columns(table, name))


def used_columns(table: Table, layout: Layout) -> list[int]:
    """The positions of the layout's numbers and keys, of those that the table has."""
    found = [k for name in layout.numbers for k in numbered_columns(table, name).values()]
    names = [*layout.numbers, *layout.keys, *filter(None, [layout.vintage])]
    return found + [table.find(name) for name in names if table.has(name)]


def matching(table: Table, name: str, values: Any) -> Mask:
    """The rows whose cell is one of `values`, as text, or else as a number or in another case."""
    cells = table.cells(table.find(name))
    texts = [shown(cell_text(cell)) for cell in cells.distinct]

    def find(wanted: str) -> list[int]:
        exact = [k for k, text in enumerate(texts) if text == wanted]
        return exact or [k for k, text in enumerate(texts) if _loosely(text) == _loosely(wanted)]

    chosen = []
    for value in values if pd.api.types.is_list_like(values) else [values]:
        whole = shown(cell_text(value))
        for wanted in [whole] if find(whole) else whole.split(","):
            if not (found := find(wanted)):
                table.check_encoding(texts)
                raise table.error(f"the column {name!r} has no {wanted!r}; it has {listed(texts)}")
            chosen += found
    return np.isin(cells.codes, chosen)


def _loosely(text: str) -> Any:
    return float(text) if re.fullmatch(r"-?\d{1,15}(\.\d*)?", text) else name_key(text)


def filtered(table: Table, layout: Layout, other: Table | None) -> Table:
    """The rows that `where` keeps. A column that only the `other` table has does not count."""
    for name, values in (layout.where or {}).items():
        if table.has(name) or other is None or not other.has(name):
            table = table.take(matching(table, name, values))
    return table


def quantiles(table: Table, name: str) -> Array:
    """Each row's probability; NaN where it has none, as the rows of point forecasts do."""
    cells = table.cells(table.find(name))
    readings = [read_number(c.lstrip("qQ") if isinstance(c, str) else c) for c in cells.distinct]
    found = [next((x for x in pair if x and 0 < x < 1), np.nan) for pair in readings]
    return cells.spread(np.round(found, 6))  # Single precision has 0.025 as 0.0250000004.


def chosen_models(table: Table, layout: Layout, with_actual: bool) -> tuple[list[str], Codes]:
    """The models' names, and each row's place among them or -1; the outcome's rows come last."""
    models = table.labels(str(layout.models))
    known = [str(cell) for cell in models.distinct]

    def place(name: str) -> int:
        found = [k for k, own in enumerate(known) if own == str(name)]
        found = found or [k for k, own in enumerate(known) if name_key(own) == name_key(name)]
        if len(found) != 1:
            raise table.error(
                f"the column {layout.models!r} has no {name!r}; it has {listed(known)}"
            )
        return found[0]

    last = [place(layout.actual)] if with_actual else []
    names = list(layout.forecasts) or [own for k, own in enumerate(known) if k not in last]
    places = np.full(len(known), -1)
    places[[*map(place, names), *last]] = np.arange(len(names) + len(last))
    return names, models.spread(places, -1)


def released(table: Table, layout: Layout, key: Codes) -> Mask:
    """Among rows that share a `key`, those of the release that counts."""
    name = str(layout.vintage)
    dates = named_dates(table, layout, name, alone=True)
    if (dates.codes[key >= 0] < 0).any():
        raise missing_date(table, dates, np.argmax((dates.codes < 0) & (key >= 0)))
    ranks = pd.Series(dates.codes).groupby(key).rank("dense", ascending=layout.release != "latest")
    kept = (ranks == (1 if isinstance(layout.release, str) else layout.release)).to_numpy()
    if not (kept := kept & (key >= 0)).any():
        raise table.error(f"no outcome has {layout.release} releases in the column {name!r}")
    return kept


def revision_remedy(table: Table, layout: Layout, rows: Codes, key: Codes) -> str:
    """Both calls for a column of revisions, if one tells apart the rows that share a key."""
    for k, name in enumerate(table.names if layout.vintage is None else ()):
        is_named = REVISION.search(name_key(name)) or re.search("asof|realtime", name_key(name))
        if not is_named or table.names.count(name) > 1:
            continue
        if combined([key, table.cells(k).codes[rows]], len(key)).max() + 1 == len(key):
            first, latest = (call(vintage=name, release=own) for own in ("first", "latest"))
            start = f"the column {name!r} holds revisions. To judge by the first release, "
            return start + first + "\nTo judge by the latest, " + latest
    return ""


def joined_outcomes(
    table: Table, layout: Layout, dates: Dates, rows: Codes, ahead: Horizons | None, source: Table
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The outcome in `source` for each of `rows`: of its date, or so far `ahead` of it.

    `source` may be the table itself, which then repeats an outcome beside each model. The second
    frame has all its outcomes. Both have the `actual`, its series' `owner`, and its `moment`.
    """
    position = source.find(layout.actual)
    y = read_columns(source, {"y": position}, layout.decimal)["y"]
    known = np.flatnonzero(~np.isnan(y))
    own = dates if source is table else _dates_of(source, layout, dates.name(table))
    if (own.codes[known] < 0).any():
        raise missing_date(source, own, known[own.codes[known].argmin()])
    names = _shared_names(source, table, layout)
    shared = [_shared_codes(source, table, name) for name in names]
    if layout.vintage is not None and source is not table and source.has(layout.vintage):
        key = combined([own.codes, *(there for there, _ in shared)], len(source))
        known = np.flatnonzero(released(source, layout, np.where(np.isnan(y), -1, key)))
    what = f"the dates of {source.name} and of {table.name}"
    scale = on_one_scale(own, dates, finer(own, dates), what)
    parts = [np.r_[there[known], here[rows]] for there, here in shared]
    series = combined(parts, len(known) + len(rows))
    times = np.r_[scale.first[known], scale.second[rows]]
    if ahead is not None:
        is_dated = np.r_[np.ones(len(known), bool), dates.codes[rows] >= 0]
        times = np.where(is_dated, times, times[0])
        steps = own_steps(Scale(times, times, scale.tick), series)
        own_rows = slice(len(known), None)
        later = ahead.steps(steps.days[own_rows], steps.open_share[own_rows])
        later = np.r_[np.zeros(len(known)), np.nan_to_num(later)]
        times = np.rint(1000 * (steps.date + later)).astype(np.int64)
    theirs, ours = np.split(combined([series, times], len(series)), [len(known)])
    found = pd.Series(y[known], theirs)
    if (clashes := found.groupby(level=0).transform("first") != found).any():
        same = theirs == clashes.idxmax()
        remedy = revision_remedy(source, layout, known, theirs)
        remedy = remedy or f"their values of {layout.actual!r} differ"
        if others := [n for n in source.names if _varies(source, n, known[same], position)]:
            advice = f", as does {others[0]!r}; keep one kind of row with " + option("where")
            remedy += "" if "revisions" in remedy else advice
        raise repeated_date(source, own, known[same], theirs[same], remedy)
    joined = found[~found.index.duplicated()].reindex(ours).to_numpy()
    if np.isnan(joined).all():
        raise source.error(
            f"it has no outcome for any forecast, such as that of {dates.text(table, rows[0])} in "
            f"{table.source.place(rows[0])} of {table.name}; they are joined by "
            + " and ".join(["date", *map(repr, names)])
        )
    both = pd.DataFrame({"owner": series, "moment": times, "actual": np.r_[y[known], joined]})
    return both[len(known) :].reset_index(drop=True), both[: len(known)]


def members(table: Table, layout: Layout, name: str) -> Array | None:
    """(row, member) of a name that stands for an ensemble's numbered columns."""
    if layout.loss != "crps" or not (positions := numbered_columns(table, name)):
        return None
    return np.column_stack(list(read_columns(table, positions, layout.decimal).values()))


def _varies(table: Table, name: str, rows: Codes, other_than: int) -> bool:
    k = table.names.index(name)
    return k != other_than and len(set(table.cells(k).codes[rows])) > 1


def _dates_of(source: Table, layout: Layout, name: str) -> Dates:
    own = dataclasses.replace(layout, dates=name if source.has(name) else True)
    named = (layout.actual, *layout.by, layout.vintage)
    taken = [source.find(key) for key in named if key is not None and source.has(key)]
    if (found := find_dates(source, own, taken, repeats=True, targets=True)) is None:
        raise source.error(f"no column of dates was found; call it {name!r}")
    return found


def _shared_names(source: Table, table: Table, layout: Layout) -> list[str]:
    """The groups that both tables have, and any other column of words that they share."""
    used = set(map(name_key, [*layout.numbers, *layout.keys, layout.dates, layout.vintage]))
    filters = set(map(name_key, layout.where or ()))
    others = [
        name
        for k, name in enumerate(table.names if source is not table else ())
        if source.has(name)
        and name_key(name) not in used
        and not holds_dates(table, k, layout)
        and (name_key(name) in filters or not all(map(is_number, table.sample(k))))
    ]
    return [name for name in (*layout.by, layout.unit, *others) if name and source.has(name)]


def _shared_codes(source: Table, table: Table, name: str) -> tuple[Codes, Codes]:
    """Codes that agree in both tables, though a spreadsheet may have made 6 of 06 in one."""
    there, here = source.labels(name), table.labels(name)
    texts = [str(cell) for cell in (*there.distinct, *here.distinct)]
    plain = [text.lstrip("0") if text.isdecimal() else text for text in texts]
    count = len(there.distinct)
    is_safe = len(set(plain[:count])) + len(set(plain[count:])) == len(texts)
    codes = pd.factorize(np.array(plain if is_safe else texts, dtype=object))[0]
    return there.spread(codes[:count], -1), here.spread(codes[count:], -1)
