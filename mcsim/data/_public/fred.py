"""Files of the St. Louis Fed: FRED series, and the FRED-MD panel."""

import numpy as np
import pandas as pd

from mcsim._core.errors import UndefinedWarning, warn
from mcsim.data._files import FilePath
from mcsim.data._numbers import read_number
from mcsim.data._public.series import dated_frame, makers_table
from mcsim.data._table import name_key

_FRED = "https://fred.stlouisfed.org/"
_FRED_MD = "https://www.stlouisfed.org/research/economists/mccracken/fred-databases"
# For each code: whether to take logarithms, and how many differences. Code 7 starts from growth.
_CODES = {1: (0, 0), 2: (0, 1), 3: (0, 2), 4: (1, 0), 5: (1, 1), 6: (1, 2), 7: (0, 1)}


def read_fred(path: FilePath, *, series: str | None = None) -> pd.Series:
    """Read a series downloaded from FRED or ALFRED, in the old layout or the current one.

    Parameters
    ----------
    path : path
    series : str, optional
        The series' name, if the file holds several.

    Returns
    -------
    Series
        With a PeriodIndex if it is monthly, quarterly or annual.

    Examples
    --------
    >>> unemployment = read_fred("UNRATE.csv")  # doctest: +SKIP
    """
    table = makers_table(path, _FRED, [series] if series else [])
    frame = dated_frame(table, "a FRED download")
    if series and table.names[table.find(series)] in frame:
        return frame[table.names[table.find(series)]]
    if series or frame.shape[1] != 1:
        raise table.error(
            f"it holds {frame.shape[1]} series of numbers ({', '.join(frame)}); a FRED download "
            "has one, or you name one with series="
        )
    return frame.iloc[:, 0]


def read_fred_md(path: FilePath, transform: bool = True) -> pd.DataFrame:
    """Read a vintage of FRED-MD or FRED-QD (McCracken and Ng).

    Parameters
    ----------
    path : path
    transform : bool
        Apply the file's codes: 1 level, 2 and 3 first and second difference, 4 logarithm, 5 and
        6 its first and second difference, 7 first difference of the growth rate. No row is
        dropped, so the first one or two are NaN.

    Returns
    -------
    DataFrame
        With a PeriodIndex, and the codes by series in `attrs["codes"]`.

    Examples
    --------
    >>> growth = 100 * read_fred_md("current.csv")["INDPRO"]  # doctest: +SKIP
    """
    table = makers_table(path, _FRED_MD)
    # FRED-QD has a further row of flags above its codes.
    marks = [{name_key(cell).rstrip(":") for cell in row} for row in table.rows(slice(3))]
    row = next((k for k, own in enumerate(marks) if "transform" in own), None)
    if row is None:
        raise table.error("no row starts with 'Transform:', so this is not a FRED-MD file")
    flags = [k for k, own in enumerate(marks) if own & {"transform", "factors"}]
    if len(flags) == len(table):
        raise table.error("there are no rows of numbers below the codes")
    frame = dated_frame(table.take(np.delete(np.arange(len(table)), flags)), "a FRED-MD file")
    codes = {}
    for name in frame:
        cell = table.text(row, table.find(name))
        code = next((value for value in read_number(cell) if value in _CODES), None)
        if code is None:
            raise table.error(f"the code of {name} is {cell!r}, not 1 to 7", row)
        codes[name] = int(code)
    if transform:
        frame = pd.DataFrame({name: _transformed(frame[name], codes[name]) for name in codes})
    frame.attrs["codes"] = codes
    return frame


def _transformed(series: pd.Series, code: int) -> pd.Series:
    logarithm, differences = _CODES[code]
    invalid = series <= 0 if logarithm else (series == 0) & (code == 7)
    if invalid.any():
        warn(
            f"{series.name} is {series[invalid].iloc[0]:g} in {invalid.idxmax()}, where its "
            f"transformation (code {code}) is undefined",
            UndefinedWarning,
        )
        series = series.mask(invalid)
    if logarithm:
        series = np.log(series)
    elif code == 7:
        series = series / series.shift() - 1
    for _ in range(differences):
        series = series.diff()
    return series
