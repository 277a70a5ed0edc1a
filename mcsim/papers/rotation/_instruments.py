"""The three monitoring instruments of the paper's applications (section 6)."""

from pathlib import Path

import pandas as pd

import mcsim as mc

_QUARTERS = 4


def instruments(
    y: pd.Series, first: pd.Series, second: pd.Series, gap: pd.Series, *, delay: int, lag: int = 1
) -> dict[str, pd.Series]:
    """Each instrument by target quarter.

    `gap` is the unemployment gap, `delay` the age of the newest known outcome, and `lag` that of
    the newest forecasts in the squared forecast difference.
    """
    d = (y - first) ** 2 - (y - second) ** 2
    return {
        "unemployment_gap": gap.reindex(y.index),
        "loss_differential": d.rolling(_QUARTERS).mean().shift(delay),
        "squared_forecast_difference": (first**2 - second**2).rolling(_QUARTERS).mean().shift(lag),
    }


def read_unemployment(folder: Path) -> pd.Series:
    return mc.data.read_fred(folder / "UNRATE.csv")


def printed_gap(monthly: pd.Series) -> pd.Series:
    """The rate in the target quarter's own first month, less its lowest in 12 months."""
    gap = monthly - monthly.rolling(12).min()
    gap = gap[gap.index.month % 3 == 1]
    return gap.set_axis(gap.index.asfreq("Q"))


def real_time_gap(monthly: pd.Series, delay: int) -> pd.Series:
    """The quarterly rate `delay` quarters before the target, less its lowest in 12 quarters."""
    quarterly = monthly.groupby(monthly.index.asfreq("Q")).mean()
    gap = quarterly - quarterly.rolling(12).min()
    return gap.set_axis(gap.index + delay)
