"""Section 3.2: an AR(4) against the rolling mean, for US inflation and GDP growth."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.papers import Claim, Context, Finding, Item, Table

LAGS = 4
# For each series: its file, its last date and the estimation window. The published statistics match
# data that end in 2019, although the text says 2022.
PRINTED = {
    "inflation": ("CPIAUCSL_2022-05.csv", "2019-12", 120),
    "gdp_growth": ("GDP.csv", "2019Q4", 40),
}
TEXT = {"inflation": ("CPIAUCSL.csv", "2022-07", 120), "gdp_growth": ("GDP.csv", "2022Q2", 40)}
_TITLE = "GW and J statistics for an AR(4) against the rolling mean (section 3.2)"
_VINTAGE = "our GDP is a later vintage than the paper can have used"


def statistics(folder: Path, samples: dict[str, tuple[str, str, int]]) -> pd.DataFrame:
    """Both tests, with each instrument, on each series."""
    cells = []
    for series, (file, last, size) in samples.items():
        level = mc.data.read_fred(folder / file)
        if pd.Period(last) not in level.index:
            raise mc.InputError(f"{file} must reach {last}, but it ends in {level.index[-1]}")
        y = np.log(level.loc["1947":last]).diff()
        first = mc.forecast.autoregression(y, lags=LAGS, window=mc.Rolling(size))
        second = mc.forecast.mean(y, window=mc.Rolling(size))
        # The paper's forecasts start one period later than they could.
        y, first, second = (values.iloc[1:] for values in mc.forecast.align(y, first, second))
        d = mc.forecast.loss_difference(y, first, second)
        instruments = {
            "average_error": y - (first + second) / 2,
            "forecast_difference": first - second,
        }
        for name, h in instruments.items():
            tests = {
                "GW": mc.stats.giacomini_white(d, mc.forecast.lag(h)),
                "J": mc.stats.j_test(y, first, second, mc.forecast.lag(h)),
            }
            cells += [
                (series, name, key, t.statistic, t.rejects(), t.nobs) for key, t in tests.items()
            ]
    columns = ["series", "instrument", "statistic", "estimate", "rejects", "nobs"]
    return pd.DataFrame(cells, columns=columns)


def application(context: Context) -> Iterator[Item]:
    assert context.data is not None
    printed, text = statistics(context.data, PRINTED), statistics(context.data, TEXT)
    notes = {
        None: "The samples end in 2019.",
        "text": "The samples end in mid-2022, as the text says. Both readings use revised data.",
    }
    for (reading, note), cells in zip(notes.items(), (printed, text), strict=True):
        yield Table(
            "application",
            _TITLE,
            cells.assign(reason=cells["series"].map({"gdp_growth": _VINTAGE})),
            rows=["series", "instrument"],
            columns=["statistic"],
            reading=reading,
            note=note,
        )
    for series, instrument, words in (
        (
            "inflation",
            ("average_error", "forecast_difference"),
            "inflation, with either instrument",
        ),
        ("gdp_growth", ("average_error",), "GDP growth, with the average error as the instrument"),
    ):
        cells = text[(text["series"] == series) & text["instrument"].isin(instrument)]
        yield Claim(
            f"For {words}, J rejects at 5% and GW does not",
            bool((cells["rejects"] == (cells["statistic"] == "J")).all()),
            f"On the sample that the text states, {_listed(cells)}",
        )
    growth = [cells[cells["series"] == "gdp_growth"] for cells in (printed, text)]
    yield Finding(
        "We could not reproduce the application on its stated sample, to 2022, where its result "
        "holds for inflation but not for GDP growth; it matches samples that end in 2019",
        "To 2019, inflation gives the published statistics, and GDP growth comes close in our "
        f"later vintage: {_listed(growth[0])}. To 2022Q2, {_listed(growth[1])}.",
        kind="unreproduced",
        main=True,
    )


def _listed(cells: pd.DataFrame) -> str:
    return "; ".join(
        " and ".join(f"{cell.statistic} = {cell.estimate:.2f}" for cell in group.itertuples())
        + f" with the {instrument.replace('_', ' ')}"
        for instrument, group in cells.groupby("instrument")
    )
