"""From a file or a folder to one table with its names, and from that to a frame in time order."""

import dataclasses
import itertools
import os
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd

from mcsim._core.calendar import skipped_dates
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.indexes import REPORTED
from mcsim._core.remedies import option
from mcsim.data import _files as files
from mcsim.data._dates import find_dates, is_time_name, missing_date, repeated_date, warn_of_sorting
from mcsim.data._files import FilePath, Text
from mcsim.data._header import find_header, named_rows
from mcsim.data._numbers import decimal_mark, is_bare, read_columns, read_number
from mcsim.data._table import Table, is_missing, listed, name_key
from mcsim.data.layout import Layout

_HEAD_LINES = 2000
_ENDINGS = {".csv", ".tsv", ".tab", ".dat", ".parquet", ".pq", ".dta", ".xlsx", ".xls", ".ods"}


def reading(**options: Any) -> Layout:
    """A layout that says only how to read."""
    return Layout(actual="", **options)


def open_table(path: FilePath, layout: Layout, wanted: Sequence[str], maker: str = "") -> Table:
    """The table of a file or a folder, which may lack some of the `wanted` columns."""
    if os.fspath(path) != "-" and Path(path).expanduser().is_dir():
        return _stacked(Path(path).expanduser(), layout, wanted)
    return _table(*files.read_bytes(path, maker), layout, wanted, maker)


def _table(
    content: bytes, name: str, layout: Layout, wanted: Sequence[str], maker: str = ""
) -> Table:
    kind = files.kind_of(content)
    if kind == "workbook":
        return only_table(files.sheets(content, name, layout.sheet), wanted, layout.header_row)
    if layout.sheet is not None and not maker:  # A maker's sheet may have been saved on its own.
        raise InputError(f"{name} is a {kind} file, so it has no sheet {layout.sheet!r}")
    if kind == "Parquet":
        return files.parquet(content, name)
    if kind == "Stata":
        return files.stata(content, name, set(wanted) - set(layout.labels))
    content, is_guess = files.as_utf8(content, name, layout.encoding)
    return _text_table(Text(content, name, is_guess), layout, wanted)


def _text_table(text: Text, layout: Layout, wanted: Sequence[str]) -> Table:
    """The first lines show the header, and which columns pandas may parse as numbers."""
    count = _HEAD_LINES + (layout.header_row or 0)
    head = text.split(rows=count)
    names, start = find_header(head, wanted, layout.header_row)
    below = head.take(slice(start, None))
    if text.lines > count:
        sample = named_rows(dataclasses.replace(below.take(slice(200)), warnings=[]), names)
        numbers, mark = _number_columns(below, names, sample, layout)
        first = sample.frame.index[0] if numbers else below.frame.index[0]
        below = text.split(first, numbers=numbers, mark=mark)
    return named_rows(below, names)


def _number_columns(
    below: Table, names: list[str], sample: Table, layout: Layout
) -> tuple[list[int], str]:
    """The columns of bare decimals, and their mark."""
    labels, rows = set(map(name_key, layout.labels)), below.frame.loc[sample.frame.index]
    cells = {
        k: [cell for cell in rows[k].dropna() if not is_missing(cell)]
        for k, name in enumerate(names)
        if name and name_key(name) not in labels and not is_time_name(name)
    }
    marks = {k: decimal_mark(list(map(read_number, own))) for k, own in cells.items()}
    mark = "," if "," in marks.values() and below.separator != "," else "."
    is_aligned = [name for name in names if name] == [n for n in sample.names if n in names]
    if layout.decimal not in (None, mark) or not is_aligned or len(sample.names) > len(names):
        return [], mark
    return [
        k
        for k, own in cells.items()
        if (marks[k] == mark or below.separator == ",")
        and all(is_bare(cell.replace(mark, ".")) for cell in own)
        and any(mark in cell for cell in own)
    ], mark


def read_cells(path: FilePath) -> list[Table]:
    """A text file's cells, or those of each sheet, before any header is found."""
    content, name = files.read_bytes(path)
    if files.kind_of(content) == "workbook":
        return list(files.sheets(content, name, None))
    content, is_guess = files.as_utf8(content, name, None)
    return [Text(content, name, is_guess).split()]


def only_table(
    sheets: Iterable[Table], wanted: Sequence[str], line: int | None = None, summaries: bool = True
) -> Table:
    """The one table that has the wanted columns, or else the nearest; notes are passed over."""
    tables, failures = [], []
    for cells in sheets:
        try:
            names, start = find_header(cells, wanted, line)
            tables.append(named_rows(cells.take(slice(start, None)), names, summaries=summaries))
        except InputError as error:
            failures.append((cells.frame.size, error))
    if not (complete := [table for table in tables if all(map(table.has, wanted))]):
        nearest = max(tables, key=lambda t: (sum(map(t.has, wanted)), len(t)), default=None)
        size, failure = max(failures, key=lambda pair: pair[0], default=(0, InputError()))
        if nearest is None or size > len(nearest) * (len(nearest.names) + 1):
            raise failure
        return nearest
    if not wanted:  # A date or a version on a sheet of notes does not make it a table.
        complete = [t for t in complete if len(t) > 2 and len(t.names) > 1] or complete
    if len(complete) > 1:
        others = ", ".join(table.name.rpartition(", sheet ")[2] for table in complete[1:])
        problem = f"{complete[0].name} holds a table, and so does {others}; choose one with "
        raise InputError(problem + option("sheet"))
    return complete[0]


def table_files(folder: Path) -> list[Path]:
    """The tables in a folder, at any depth. Hidden files and a run's bookkeeping are none."""
    found = []
    for path in sorted(folder.rglob("*")):
        is_hidden = any(part[0] in "._~" for part in path.relative_to(folder).parts)
        if _ENDINGS & {ending.lower() for ending in path.suffixes} and not is_hidden:
            found += [path] if path.is_file() else []
    return found


def _stacked(folder: Path, layout: Layout, wanted: Sequence[str]) -> Table:
    """A folder's tables, one below the other, with the columns that their paths give."""
    paths = table_files(folder)
    if isinstance(layout.outcomes, str | os.PathLike) and os.path.exists(layout.outcomes):
        paths = [path for path in paths if not path.samefile(layout.outcomes)]
    if not paths:
        raise InputError(
            f"the folder {folder} holds no file that ends in {listed(sorted(_ENDINGS))}"
        )
    contents, size = {}, 0
    for path in paths:
        contents[path.relative_to(folder).as_posix()] = content = files.read_bytes(path)[0]
        if (size := size + len(content)) > files.MOST_BYTES:
            raise files.too_large(str(folder), f"{files.MOST_BYTES / 10**9:g} GB")
    tables = _tables_of(contents, folder, layout, wanted)
    spellings: dict[str, str] = {}
    # A subfolder that holds all the others, as a hub's model-output does, is no model.
    depths = [len(path.relative_to(folder).parts) - 1 for path in paths]
    shared = len(
        Path(os.path.commonpath([path.parent for path in paths])).relative_to(folder).parts
    )
    frames, depth = [], min(shared, max(max(depths) - 1, 0))
    for table in tables:
        list(map(table.find, table.names))
        names = [spellings.setdefault(name_key(name), name) for name in table.names]
        frames.append(_with_path_columns(table.renamed(names), layout.models or "folder", depth))
    for name in set(itertools.chain(*frames)) & set(map(str, wanted)):
        if lacking := [frame for frame in frames if name not in frame]:
            raise InputError(
                f"{folder / lacking[0].index[0][0]} has no column {name!r}, as others do"
            )
    frame = pd.concat(frames)
    frame = frame.iloc[
        np.argsort(pd.Index(contents).get_indexer(frame.index.get_level_values(0)), kind="stable")
    ]
    guessed = any(table.guessed_encoding for table in tables)
    warnings = [warning for table in tables for warning in table.warnings]
    return dataclasses.replace(
        tables[0], name=str(folder), frame=frame, guessed_encoding=guessed, warnings=warnings
    )


def _tables_of(
    contents: dict[str, bytes], folder: Path, layout: Layout, wanted: Sequence[str]
) -> list[Table]:
    """Text files that start with the same header are parsed at once: a hub has thousands."""
    alike: dict[Any, dict[str, bytes]] = {}
    for name, content in contents.items():
        header: Any = name
        if files.kind_of(content) == "text":
            content, is_guess = files.as_utf8(content, str(folder / name), layout.encoding)
            header = name if is_guess else content[: content.index(b"\n") + 1]
        alike.setdefault(header, {})[name] = content if header != name else contents[name]
    tables, plain = [], dataclasses.replace(layout, encoding=None)
    for header, members in alike.items():
        if len(members) > 1 and (table := _joined(header, members, str(folder), plain, wanted)):
            tables.append(table)
            continue
        for name in members:
            table = _table(contents[name], str(folder / name), layout, wanted)
            tables.append(dataclasses.replace(table, frame=pd.concat({name: table.frame})))
    return tables


def _joined(
    header: bytes, members: dict[str, bytes], name: str, layout: Layout, wanted: Sequence[str]
) -> Table | None:
    """The files as one table, if each line below their first is a row of it."""
    bodies = [content[len(header) :].rstrip(b"\n") for content in members.values()]
    counts = np.array([body.count(b"\n") + 1 if body else 0 for body in bodies])
    text = Text(header + b"\n".join(filter(None, bodies)) + b"\n", name, False)
    try:
        table = _text_table(text, layout, wanted)
    except InputError:  # Read on its own, the file that is at fault will be named.
        return None
    if len(table) != counts.sum() or table.warnings or table.column(0).iloc[0] in table.names[:1]:
        return None
    owner = np.repeat(np.arange(len(counts)), counts)
    lines = np.arange(len(table)) - (np.cumsum(counts) - counts)[owner] + 2
    index = pd.MultiIndex([list(members), range(lines.max() + 1)], [owner, lines])
    return dataclasses.replace(table, frame=table.frame.set_axis(index))


def _with_path_columns(table: Table, models: str, depth: int) -> pd.DataFrame:
    """A subfolder called COLUMN=VALUE gives that column; another, from `depth` on, the model."""
    added = []
    for path in table.frame.index.levels[0]:
        parts = [unquote(part).partition("=") for part in Path(path).parent.parts]
        own = {name: value for name, sign, value in parts if sign}
        plain = [name for name, sign, _ in parts[depth:] if not sign]
        added.append(({models: plain[0]} if plain else {}) | own)
    columns = pd.DataFrame(added, dtype=object).replace("__HIVE_DEFAULT_PARTITION__", None)
    is_named = models == "folder" and any(name_key(n).startswith("model") for n in table.names)
    new = [name for name in columns if not table.has(name) and not (is_named and name == models)]
    codes = table.frame.index.codes[0]
    return table.frame.assign(**{name: columns[name].to_numpy()[codes] for name in new})


def frame_of(table: Table, layout: Layout, columns: Collection[str] | None = None) -> pd.DataFrame:
    """The numbers in time order, and without `columns` the words too. Warn of what was odd."""
    positions = {name: table.find(name) for name in columns or ()}
    dates = find_dates(table, layout, positions.values())
    if columns is None:
        table.check_encoding(table.names)
        used = dates.columns if dates else []
        positions = {name: table.find(name) for k, name in enumerate(table.names) if k not in used}
    values = read_columns(table, positions, layout.decimal, text=columns is None)
    frame = pd.DataFrame(values, index=pd.RangeIndex(len(table)))
    if dates:
        if (dates.codes < 0).any():
            raise missing_date(table, dates, dates.codes.argmin())
        if len(dates.values) < len(table):
            is_rare = 2 * len(dates.values) > len(table)
            remedy = "" if is_rare else option("dates", False) + " reads all rows"
            raise repeated_date(table, dates, np.arange(len(table)), dates.codes, remedy)
        rows = np.argsort(dates.codes)
        if layout.dates is True:
            warn_of_sorting(table, dates, rows, np.ones(len(rows) - 1, bool))
        frame = frame.iloc[rows].set_axis(dates.values.rename(dates.name(table)))
        if problem := skipped_dates(frame.index):
            frame.attrs[REPORTED] = problem
            table.warn(problem)
    give_warnings(table)
    return frame


def give_warnings(table: Table) -> None:
    for message in dict.fromkeys(table.warnings):
        warn(message, ReliabilityWarning)
