"""Welch and Goyal's predictors of the equity premium."""

from typing import Literal

import numpy as np
import pandas as pd

from mcsim._core.checks import check_option
from mcsim.data._files import FilePath
from mcsim.data._public.series import dated_frame, makers_table
from mcsim.data._table import name_key

_MAKER = "https://sites.google.com/view/agoyal145"
_FREQUENCIES = {"monthly": "M", "quarterly": "Q", "annual": "Y"}
_NEEDED = ("Index", "D12", "E12", "tbl", "AAA", "BAA", "lty", "ltr", "corpr", "Rfree", "CRSP_SPvw")
_OPTIONAL = ("b/m", "cay", "ntis", "infl", "eqis", "svar", "csp", "ik", "CRSP_SPvwx", "D3", "E3")
_NEWER_NAMES = {"price": "Index", "ret": "CRSP_SPvw", "retx": "CRSP_SPvwx", "i/k": "ik"}
_NAMES = {name_key(name): name for name in _NEEDED + _OPTIONAL} | _NEWER_NAMES


def read_welch_goyal(
    path: FilePath, frequency: Literal["monthly", "quarterly", "annual"] = "quarterly"
) -> pd.DataFrame:
    """Read Welch and Goyal's workbook, or one of its sheets saved as CSV.

    Parameters
    ----------
    path : path
    frequency : {"quarterly", "monthly", "annual"}

    Returns
    -------
    DataFrame
        With a PeriodIndex. The file's columns have their original names in every edition
        (`Index`, `D12`, `CRSP_SPvw`, `ik`, where newer ones write `price`, `d12`, `ret`, `i/k`).
        These are computed from them: `premium` = CRSP_SPvw - Rfree; the log ratios `d/p`,
        `d/y` (over the previous Index), `e/p` and `d/e`; `tms` = lty - tbl; `dfy` = BAA - AAA;
        `dfr` = corpr - ltr. Nothing is lagged.

    Examples
    --------
    >>> premium = read_welch_goyal("PredictorData2019.xlsx")["premium"]  # doctest: +SKIP
    """
    check_option("frequency", frequency, _FREQUENCIES)
    table = makers_table(path, _MAKER, sheet=frequency)
    table = table.renamed([_NAMES.get(name_key(name), name) for name in table.names])
    frame = dated_frame(table, "Welch and Goyal's data")
    if missing := [name for name in _NEEDED if name not in frame]:
        raise table.error(f"Welch and Goyal's columns {', '.join(missing)} are missing")
    if not (frame.index.freqstr or "").startswith(_FREQUENCIES[frequency]):
        raise table.error(f"its dates are not {frequency}; set frequency= to what they are")
    price, dividends, earnings = (
        np.log(frame[name].where(frame[name] > 0)) for name in ("Index", "D12", "E12")
    )
    computed = {
        "premium": frame["CRSP_SPvw"] - frame["Rfree"],
        "d/p": dividends - price,
        "d/y": dividends - price.shift(),
        "e/p": earnings - price,
        "d/e": dividends - earnings,
        "tms": frame["lty"] - frame["tbl"],
        "dfy": frame["BAA"] - frame["AAA"],
        "dfr": frame["corpr"] - frame["ltr"],
    }
    return frame.assign(**computed)
