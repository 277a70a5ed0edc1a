"""Files of the Philadelphia Fed: Greenbooks, the survey of forecasters, and data vintages."""

import re
from typing import Literal

import pandas as pd

from mcsim._core.checks import check_option
from mcsim.data._dates import read_dates
from mcsim.data._files import FilePath
from mcsim.data._public.series import dated_frame, makers_table
from mcsim.data._reading import reading
from mcsim.data._spellings import spelled_dates
from mcsim.data._table import name_key

_SITE = "https://www.philadelphiafed.org/surveys-and-data"
_GREENBOOK = f"{_SITE}/real-time-data-research/philadelphia-data-set"
_SURVEY = f"{_SITE}/data-files"
_VINTAGES = f"{_SITE}/real-time-data-research/real-time-data-set-full-time-series-history"
_VINTAGE_NAME = re.compile(r".*?(\d\d)([qm])(\d\d?)")


def read_greenbook(
    path: FilePath, variable: str, *, issue: Literal["first", "last"] = "last"
) -> pd.DataFrame:
    """Read one variable of the Greenbook (Tealbook) forecasts, in the row format.

    Parameters
    ----------
    path : path
    variable : str
        The sheet, such as "gPGDP".
    issue : {"last", "first"}
        Which of a quarter's Greenbooks to take.

    Returns
    -------
    DataFrame
        A row for each quarter in which a forecast was made, and a column for each horizon in
        quarters, from -4 to 9.

    Examples
    --------
    >>> next_quarter = read_greenbook("GBweb_Row_Format.xlsx", "gPGDP")[1]  # doctest: +SKIP
    """
    check_option("issue", issue, ("last", "first"))
    table = makers_table(path, _GREENBOOK, ["DATE", "GBdate"], variable)
    quarters, days = (
        read_dates(table, reading(), [table.find(name)]).codes for name in ("DATE", "GBdate")
    )
    issues = pd.DataFrame({"quarter": quarters, "day": days}).sort_values("day", kind="stable")
    chosen = issues.drop_duplicates("quarter", keep=issue).index
    frame = dated_frame(table.take(chosen), "a Greenbook file")
    horizons = {
        name: int(match[2]) * (1 if match[1] == "f" else -1)
        for name in frame
        if (match := re.fullmatch(re.escape(name_key(variable)) + r"([bf])(\d+)", name_key(name)))
    }
    if not horizons:
        raise table.error(f"there is no column such as {variable}F0")
    forecasts = frame[list(horizons)].rename(columns=horizons)
    return forecasts.sort_index(axis=1).rename_axis(columns="horizon")


def read_spf(path: FilePath, sheet: str | None = None) -> pd.DataFrame:
    """Read mean or median forecasts from the Survey of Professional Forecasters.

    Parameters
    ----------
    path : path
    sheet : str, optional
        The variable, in a workbook that holds several.

    Returns
    -------
    DataFrame
        A row for each survey quarter, with the file's columns in capitals: PGDP1 is for the
        quarter before the survey, PGDP2 for the survey's own, and so on.

    Examples
    --------
    >>> levels = read_spf("Mean_PGDP_Level.xlsx")  # doctest: +SKIP
    """
    table = makers_table(path, _SURVEY, ["YEAR", "QUARTER"], sheet)
    return dated_frame(table, "a file of the survey").rename(columns=str.upper)


def read_vintages(path: FilePath) -> pd.DataFrame:
    """Read a variable of the Real-Time Data Set for Macroeconomists (Croushore and Stark).

    Returns
    -------
    DataFrame
        A row for each date and a column for each vintage, both a PeriodIndex from old to new.
        Base years change between vintages, so take growth rates within a column.

    Examples
    --------
    >>> prices_as_known = read_vintages("PQvQd.xlsx")["2000Q1"]  # doctest: +SKIP
    """
    table = makers_table(path, _VINTAGES, ["DATE"])
    frame = dated_frame(table, "a file of vintages")
    parts = {
        name: {"y": int(match[1]), match[2]: int(match[3])}
        for name in frame
        if (match := _VINTAGE_NAME.fullmatch(name_key(name)))
    }
    if not parts:
        raise table.error("no column is named for a vintage, as P65Q4 is")
    vintages = spelled_dates(list(parts.values()), day_first=False).rename("vintage")
    return frame[list(parts)].set_axis(vintages, axis=1).sort_index(axis=1)
