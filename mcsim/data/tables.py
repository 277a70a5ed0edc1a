"""The one entry to users' tables: bytes, a frame of text, a typed frame, and the tidy frame."""

import dataclasses
import os
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mcsim._core.arrays import as_pandas
from mcsim._core.errors import InputError
from mcsim._core.indexes import check_time_order, holds_dates, numpy_dates, report_skipped_dates
from mcsim._core.remedies import option
from mcsim.data._columns import filtered
from mcsim.data._dates import Dates, find_dates, is_date_name, is_side_name
from mcsim.data._files import FilePath, typed_table
from mcsim.data._numbers import read_columns
from mcsim.data._reading import (
    frame_of,
    give_warnings,
    only_table,
    open_table,
    read_cells,
    reading,
)
from mcsim.data._records import Records
from mcsim.data._steps import frequency
from mcsim.data._table import Cells, Codes, Mask, Table, cell_text, combined, name_key, starts
from mcsim.data._tidy import GROUP_SUFFIX, skipped_by_groups, tidy
from mcsim.data.layout import Layout

# The studies take records. Published values, whose digits count, are read as cells.
__all__ = [
    "GROUP_SUFFIX",
    "Codes",
    "Mask",
    "Records",
    "Table",
    "cell_text",
    "combined",
    "name_key",
    "only_table",
    "read_cells",
    "read_columns",
    "read_records",
    "read_table",
    "starts",
]


def read_table(
    path: FilePath,
    sheet: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    dates: str | bool = True,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, Excel, Parquet or Stata file as it was saved, packed or not.

    The encoding, the separator, the decimal mark, the header row and the dates are found from
    the content. What is ambiguous or damaged raises an `InputError` that names the line; so does
    a repeated date. Skipped dates give a warning. The limit is 1 GB and 200 million cells, and a
    tenth of that for a workbook.

    Parameters
    ----------
    path : path
        "-" is standard input. A folder's tables are stacked.
    sheet : str, optional
        Needed if several sheets hold a table with the `columns`.
    columns : list of str, optional
        The columns to read, as numbers and under these names; letter case and spaces do not
        count. By default all, and a column of words stays text.
    dates : str or bool
        The column of dates. True finds it, if there is one; False keeps the file's order,
        which reads a table with several rows a date for `mc.studies.compare`.
    day_first : bool, optional
        Whether 01/02/2024 is in February, if the other dates do not tell.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not tell.
    encoding : str, optional
        Needed for text that is not UTF-8, UTF-16 or Windows-1252, such as "cp1251".
    date_format : str, optional
        How the dates are written, in the codes of `strptime`, such as "%d%m%Y".
    header_row : int, optional
        The line or row of the columns' names, counted from 1.

    Returns
    -------
    DataFrame
        From old to new, with a PeriodIndex for monthly, quarterly and annual dates and a
        DatetimeIndex for others. Missing values are NaN, and 2.5% is 0.025.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "forecasts.csv"
    >>> _ = path.write_text("Quarter;GDP\\n1990:2;1,5\\n1990:1;n/a\\n1989:4;0,25\\n")
    >>> read_table(path, columns=["gdp"])["gdp"].to_dict()  # doctest: +NORMALIZE_WHITESPACE
    {Period('1989Q4', 'Q-DEC'): 0.25, Period('1990Q1', 'Q-DEC'): nan,
     Period('1990Q2', 'Q-DEC'): 1.5}
    """
    layout = reading(
        sheet=sheet,
        dates=dates,
        day_first=day_first,
        decimal=decimal,
        encoding=encoding,
        date_format=date_format,
        header_row=header_row,
    )
    columns = [columns] if isinstance(columns, str) else columns
    return frame_of(
        open_table(path, layout, () if columns is None else [*columns]), layout, columns
    )


def read_records(data: Any, layout: Layout, reserved: Collection[str] = ()) -> Records:
    """The tidy frame of a file, a folder or a DataFrame. No group gets a `reserved` name."""
    wanted = layout.columns if layout.outcomes is None else layout.columns[1:]
    table, outcomes = _opened(data, "data", layout, wanted), None
    if layout.outcomes is not None:
        own = dataclasses.replace(layout, sheet=None, header_row=None, outcomes=None)
        outcomes = _opened(layout.outcomes, "outcomes", own, [layout.actual])
        table.warnings.extend(outcomes.warnings)
        outcomes = dataclasses.replace(outcomes, warnings=table.warnings, notes=table.notes)
        outcomes = filtered(outcomes, layout, table)
    table = filtered(table, layout, outcomes)
    is_plain = (
        not (layout.keys or layout.where or layout.vintage or layout.has_events)
        and outcomes is None
    )
    if isinstance(data, pd.DataFrame) and is_plain and all(map(table.has, layout.columns)):
        records = _one_series(table, layout, data, reserved)
    else:
        records = _with_skips(table, tidy(table, layout, outcomes, None, reserved))
    give_warnings(table)
    rows = records.frame["row"].to_numpy()
    is_own = not layout.keys and not records.groups.shape[1] and (np.diff(rows) > 0).all()
    if isinstance(data, pd.DataFrame) and is_own:
        return dataclasses.replace(records, index=data.index[table.frame.index[rows]])
    return records


def _opened(data: Any, name: str, layout: Layout, wanted: Sequence[str]) -> Table:
    if isinstance(data, str | os.PathLike):
        return open_table(data, layout, wanted)
    data = as_pandas(data)
    if isinstance(data, pd.Series) and name == "outcomes":
        data = data.to_frame()
    if isinstance(data, pd.DataFrame) and data.index.names == [None] and holds_dates(data.index):
        data = data.rename_axis("index")
    return typed_table(data, name)


def _with_skips(table: Table, records: Records) -> Records:
    is_regular = not (records.layout.across or records.layout.loss == "brier")
    if is_regular and records.dates is not None and (problem := skipped_by_groups(records)):
        table.warn(problem)
    return records


def _one_series(
    table: Table, layout: Layout, data: pd.DataFrame, reserved: Collection[str]
) -> Records:
    """A DataFrame's one series must run from old to new, as everywhere in mcsim."""
    index, dates = pd.Index(numpy_dates(data.index)), None
    name = "index" if index.name is None else str(index.name)
    if layout.dates is True and index.nlevels == 1 and table.has(name) and holds_dates(index):
        layout = dataclasses.replace(layout, dates=name)
        if index.is_unique:
            if not index.is_monotonic_increasing:
                raise InputError("the dates do not run from old to new; sort the rows first")
            report_skipped_dates(index, data.attrs)
            if not layout.horizon_unit:
                rows = np.arange(len(index))
                dates = Dates(index, rows, [table.find(name)], Cells(index, rows))
                return tidy(table, layout, None, dates, reserved)
    elif layout.dates is True and layout.forecasts and not (dates := _in_order(table, layout)):
        check_time_order(data.index, "data")
        unheard = dataclasses.replace(table, warnings=[])
        records = tidy(unheard, dataclasses.replace(layout, dates=False), None, None, reserved)
        return dataclasses.replace(records, dating="The rows are taken to run from old to new.")
    return _with_skips(table, tidy(table, layout, None, dates, reserved))


def _in_order(table: Table, layout: Layout) -> Dates | None:
    """The dates in a column, which may show that the rows run backwards or hold several series."""
    try:
        dates = find_dates(table, layout, list(map(table.find, layout.columns)))
    except InputError as error:
        table.warnings.append(error.args[0] + "; the rows are taken to run from old to new")
        return None
    if dates is None or is_side_name(name := table.names[dates.columns[0]]):
        return None
    steps = np.diff(dates.codes[dates.codes >= 0])
    if len(dates.values) > len(steps) and (steps < 0).any():
        problem = f"the dates in {dates.where(table)} do not run from old to new"
        if is_date_name(name) or (steps < 0).all():
            remedy = "; sort the rows first, or name their column with " + option("dates")
            raise InputError(problem + remedy)
        remedy = ", but the rows are taken to; " + option("dates", False) + " says so"
        table.warnings.append(problem + remedy)
        return None
    # Dates in order may repeat without being those of several series, as a year does.
    repeats = (steps >= 0).all() and not steps.all()
    is_coarse = repeats and (frequency(dates.values) == "Y" or np.mean(steps == 0) < 0.1)
    return None if is_coarse or (dates.codes < 0).any() else dates
