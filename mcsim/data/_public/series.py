"""What the readers of the public data sets share."""

from collections.abc import Sequence

import pandas as pd

from mcsim.data._files import FilePath
from mcsim.data._reading import frame_of, open_table, reading
from mcsim.data._table import Table


def makers_table(
    path: FilePath, maker: str, wanted: Sequence[str] = (), sheet: str | None = None
) -> Table:
    """The table, which must have the `wanted` columns. A missing file names its `maker`."""
    table = open_table(path, reading(sheet=sheet), wanted, maker)
    list(map(table.find, wanted))
    return table


def dated_frame(table: Table, expected: str) -> pd.DataFrame:
    """Read a table that must have dates. A skipped period becomes a row of NaN, so lags hold."""
    frame = frame_of(table, reading())
    if not isinstance(frame.index, pd.PeriodIndex | pd.DatetimeIndex):
        raise table.error(f"there is no column of dates, so this is not {expected}")
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.reindex(pd.period_range(frame.index[0], frame.index[-1]))
    return frame.select_dtypes("number").rename_axis("date")
