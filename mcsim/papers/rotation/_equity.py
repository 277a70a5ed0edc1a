"""Table 6: rotation between the prevailing mean and predictive regressions of stock returns."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.papers import Claim, Context, Finding, Item, Table
from mcsim.papers.rotation._instruments import (
    instruments,
    printed_gap,
    read_unemployment,
    real_time_gap,
)

PREDICTORS = (
    *("d/p", "d/y", "e/p", "d/e", "b/m", "tbl", "dfy", "lty", "cay"),
    *("ntis", "infl", "ltr", "tms", "svar", "dfr", "csp", "ik"),
)
SAMPLE = slice("1927Q1", "2019Q4")
WINDOW = 80
PAIRS = mc.Rolling(WINDOW - 1)  # Eighty quarters hold 79 returns with their lagged predictor.
_TITLE = "Equity premium: nested models and rotation (MSE ratios)"
_GUESSES = (
    "our csp ends in 2002, and the paper does not say what it used after that",
    "the paper does not define the augmented model for the average forecast",
)


def ratios(folder: Path, *, real_time: bool) -> pd.DataFrame:
    """The table's cells; `real_time` follows the text's unemployment gap and term spread."""
    data = mc.data.read_welch_goyal(folder / "PredictorData2019.xlsx").loc[SAMPLE]
    unemployment = read_unemployment(folder)
    gap = real_time_gap(unemployment, 1) if real_time else printed_gap(unemployment)
    if not real_time:
        data = data.assign(tms=data["ltr"] - data["tbl"])
    cells, bigs = [], {}
    for name in PREDICTORS:
        y, x = mc.forecast.align(data["premium"], data[name])
        bigs[name] = mc.forecast.ols(y, mc.forecast.lag(x), window=PAIRS)
        cells += [(name, *cell) for cell in _cells(y, mc.forecast.lag(x), bigs[name], gap)]
    average = pd.DataFrame(bigs).mean(axis=1)  # Of the forecasts that exist in each quarter.
    cells += [("avg", *cell) for cell in _cells(data["premium"], average, average, gap)]
    return pd.DataFrame(cells, columns=["predictor", "instrument", "ratio", "estimate"])


def _cells(
    y: pd.Series, x: pd.Series, big: pd.Series, gap: pd.Series
) -> Iterator[tuple[str, str, float]]:
    small = mc.forecast.mean(y, window=mc.Rolling(WINDOW))
    for name, z in instruments(y, small, big, gap, delay=1).items():
        z = z.where(small.notna())
        models = {
            "small": small,
            "big": big,
            "aug": mc.forecast.ols(y, pd.DataFrame({"x": x, "z": z, "xz": x * z}), window=PAIRS),
            "dr": mc.forecast.rotate(y, [small, big], z, window=mc.Rolling(WINDOW)),
        }
        scored = slice(z.first_valid_index() + WINDOW + 1, None)
        mse = {m: mc.forecast.mse(y.loc[scored], f.loc[scored]) for m, f in models.items()}
        for top, bottom in (("big", "small"), ("dr", "small"), ("dr", "big"), ("dr", "aug")):
            yield name, f"{top}/{bottom}", mse[top] / mse[bottom]


def table6(context: Context) -> Iterator[Item]:
    assert context.data is not None
    printed, real_time = (ratios(context.data, real_time=flag) for flag in (False, True))
    notes = {
        None: "The unemployment gap is that of the target quarter's first month, and tms is "
        "ltr - tbl.",
        "real_time": "The unemployment gap is the previous quarter's, and tms is lty - tbl. "
        "Neither reading allows for revisions, publication delays or the full-sample estimate "
        "behind cay.",
    }
    for (reading, note), cells in zip(notes.items(), (printed, real_time), strict=True):
        undefined = (cells["predictor"] == "avg") & (cells["ratio"] == "dr/aug")
        reason = np.select([cells["predictor"] == "csp", undefined], list(_GUESSES), "")
        yield Table(
            "table6",
            _TITLE,
            cells.assign(reason=reason),
            rows=["predictor"],
            columns=["ratio"],
            panels=["instrument"],
            reading=reading,
            note=note,
        )
    single = [
        cells.query("predictor != 'avg'").pivot(
            index=["instrument", "predictor"], columns="ratio", values="estimate"
        )
        for cells in (printed, real_time)
    ]
    wins = single[1]["dr/aug"] < 1
    yield Claim(
        "For every predictor of the equity premium, rotation beats the augmented regression",
        bool(wins.all()),
        f"In real time, dr/aug is below 1 in {wins.sum()} of {len(wins)} cases, and at most "
        f"{single[1]['dr/aug'].max():.3f}",
    )
    ahead, timely = (cells.loc["unemployment_gap", "dr/small"] for cells in single)
    yield Finding(
        "Table 6 matches an unemployment gap from early in the target quarter, which gains nothing",
        "The paper allows that this instrument may come with a short delay, and the other two "
        f"do not look ahead. Over the {len(ahead)} predictors, dr/small averages "
        f"{ahead.mean():.3f} with that gap and "
        f"{timely.mean():.3f} in real time; it is below 1 for {(ahead < 1).sum()} and "
        f"{(timely < 1).sum()} of them.",
        kind="description",
    )
    spread = [cells.loc[("loss_differential", "tms"), "big/small"] for cells in single]
    yield Finding(
        "We could not reproduce Table 6's term spread from the long bond's yield; it matches one "
        "made from its return",
        f"With the loss differential, big/small is {spread[0]:.3f} for ltr - tbl and "
        f"{spread[1]:.3f} for Welch and Goyal's lty - tbl.",
        kind="unreproduced",
    )
