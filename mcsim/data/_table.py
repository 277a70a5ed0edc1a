"""Users' tables."""

from collections.abc import Iterable, Sequence

import pandas as pd

from mcsim._core.checks import check_option
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim.data._body import Body, find_body
from mcsim.data._columns import read_columns
from mcsim.data._grid import FilePath, Grid, read_grids
from mcsim.data._index import find_dates, in_order


def read_table(
    path: FilePath,
    sheet: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    dates: str | bool = True,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV or Excel file as it was saved.

    The encoding, the separator, the decimal mark, the header row and the dates are found from
    the content. What is ambiguous or damaged raises an `InputError` that names the line; so does
    a repeated date. Skipped dates give a warning. The limit is 100 MB and 20 million cells.

    Parameters
    ----------
    path : path
    sheet : str, optional
        Needed if several sheets hold a table with the `columns`.
    columns : list of str, optional
        The columns to read, as numbers and under these names; letter case and spaces do not
        count. By default all, and a column of words stays text.
    dates : str or bool
        The column of dates. True finds it, if there is one; False keeps the file's order.
    day_first : bool, optional
        Whether 01/02/2024 is in February, if the other dates do not tell.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not tell.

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
    check_option("decimal", decimal, (None, ".", ","))
    columns = [columns] if isinstance(columns, str) else columns
    body = only_body(read_grids(path, sheet), () if columns is None else columns)
    return frame_of(body, columns, dates=dates, day_first=day_first, decimal=decimal)


def only_body(grids: Iterable[Grid], wanted: Sequence[str] = (), *, summaries: bool = True) -> Body:
    """The one table that has the wanted columns; sheets of notes are passed over."""
    bodies, failures = [], []
    for grid in grids:
        try:
            body = find_body(grid, wanted, summaries=summaries)
            for name in wanted:
                body.find(name)
            bodies.append(body)
        except InputError as error:
            failures.append((sum(len(row.cells) for row in grid.rows), str(error)))
    if not bodies:
        raise InputError(max(failures)[1])
    if not wanted:  # A date or a version on a sheet of notes does not make it a table.
        bodies = [body for body in bodies if len(body.rows) > 2 and len(body.names) > 1] or bodies
    if len(bodies) > 1:
        others = ", ".join(body.grid.name.rpartition(", sheet ")[2] for body in bodies[1:])
        raise InputError(
            f"{bodies[0].grid.name} holds a table, and so does {others}; choose one with sheet= "
            "(--sheet)"
        )
    return bodies[0]


def frame_of(
    body: Body,
    columns: Sequence[str] | None = None,
    *,
    dates: str | bool = True,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """Interpret a table, and warn of what was odd in it."""
    positions = {} if columns is None else {name: body.find(name) for name in columns}
    index, used = find_dates(body, dates, day_first, positions.values())
    if columns is None:
        positions = {name: body.find(name) for k, name in enumerate(body.names) if k not in used}
    frame = pd.DataFrame(read_columns(body, positions, decimal, text=columns is None), index=index)
    if index is not None:
        frame = in_order(frame, body)
    for remark in body.remarks:
        warn(remark, ReliabilityWarning)
    return frame
