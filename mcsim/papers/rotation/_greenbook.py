"""Table 5: rotation between the Greenbook's and the survey's forecasts of inflation."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import pandas as pd

import mcsim as mc
from mcsim.papers import Claim, Context, Finding, Item, Listing, Table
from mcsim.papers.rotation._instruments import (
    instruments,
    printed_gap,
    read_unemployment,
    real_time_gap,
)

HORIZONS = (1, 2, 3, 4)
ORIGINS = slice("1968Q4", "2014Q4")
FINAL_VINTAGE = "2020Q4"
MONITORING_WINDOW = 40
LONGER_WINDOW = 60  # Footnote 6.
_AVERAGED = 4  # The quarters that the instruments average, which come before the first window.
UNSCORED = MONITORING_WINDOW + _AVERAGED
_SIMILAR = 0.05
_GUESS = "no definition of the unemployment gap that we tried gives them, so we borrow Table 6's"
_TITLE = "Greenbook, Survey of Professional Forecasters and rotation (MSE ratios)"


class Sources(NamedTuple):
    """Forecasts by origin and horizon, inflation by quarter and vintage, and unemployment."""

    greenbook: pd.DataFrame
    survey: pd.DataFrame
    inflation: pd.DataFrame
    unemployment: pd.Series


def read_sources(folder: Path, issue: Literal["first", "last"] = "last") -> Sources:
    greenbook = mc.data.read_greenbook(folder / "GBweb_Row_Format.xlsx", "gPGDP", issue=issue)
    levels = mc.data.read_spf(folder / "Mean_PGDP_Level.xlsx")
    prices = mc.data.read_vintages(folder / "PQvQd.xlsx")
    if pd.Period(FINAL_VINTAGE) not in prices.columns:
        raise mc.InputError(f"PQvQd.xlsx ends before the vintage {FINAL_VINTAGE}; get a newer file")
    survey = {
        h: 100 * ((levels[f"PGDP{h + 2}"] / levels[f"PGDP{h + 1}"]) ** 4 - 1) for h in HORIZONS
    }
    inflation = 400 * (prices / prices.shift() - 1)
    return Sources(greenbook, pd.DataFrame(survey), inflation, read_unemployment(folder))


def forecasts(sources: Sources, horizon: int) -> pd.DataFrame:
    """Both forecasts by target quarter, from after the last origin at which one is missing."""
    both = pd.DataFrame({"gb": sources.greenbook[horizon], "spf": sources.survey[horizon]})
    both = both.loc[ORIGINS]
    holes = both.index[both.isna().any(axis=1)]
    both = both.loc[holes[-1] + 1 :] if len(holes) else both
    return both.set_axis(both.index + horizon)


def ratios(
    sources: Sources,
    *,
    timely: bool,
    first_release: bool,
    window: int = MONITORING_WINDOW,
    unscored: int = UNSCORED,
) -> pd.DataFrame:
    """The table's cells. The published numbers have neither option, and a forecaster has both.

    With `timely`, the rule sees only quarters that had ended at the forecast's origin. With
    `first_release` it sees their first estimates, and the vintage panel scores the second.
    """
    inflation, cells = sources.inflation, []
    earliest = inflation.bfill(axis=1).iloc[:, 0]
    for horizon in HORIZONS:
        both = forecasts(sources, horizon)
        gb, spf, quarters = both["gb"], both["spf"], both.index
        delay = horizon + 1 if timely else 1
        gap = (
            real_time_gap(sources.unemployment, delay)
            if timely
            else printed_gap(sources.unemployment)
        )
        second = pd.Series([inflation.loc[t, t + 2] for t in quarters], quarters)
        outcomes = {
            "final": inflation[FINAL_VINTAGE],
            "vintage": second if first_release else earliest,
        }
        for actuals, outcome in outcomes.items():
            y = outcome.reindex(quarters)
            seen = earliest.reindex(quarters) if first_release else y
            mse = {name: _score(y, both[name], unscored) for name in both}
            cells.append((actuals, horizon, "none", "gb/spf", mse["gb"] / mse["spf"]))
            known = instruments(seen, gb, spf, gap, delay=delay, lag=0 if timely else 1)
            for name, z in known.items():
                rotated = _score(y, _rotate(seen, both, z, delay, window), unscored)
                cells += [(actuals, horizon, name, f"dr/{m}", rotated / mse[m]) for m in mse]
    return pd.DataFrame(cells, columns=["actuals", "horizon", "instrument", "ratio", "estimate"])


def _rotate(y: pd.Series, both: pd.DataFrame, z: pd.Series, delay: int, size: int) -> pd.Series:
    """With a delay, the first scored quarters have less than a window, and use all there is."""
    available = int(z.iloc[: size + _AVERAGED - delay + 1].count())
    full, growing = (
        mc.forecast.rotate(y, both, z, window=window, horizon=delay)
        for window in (mc.Rolling(size), mc.Expanding(available))
    )
    return full.fillna(growing)


def _score(y: pd.Series, forecast: pd.Series, unscored: int = UNSCORED) -> float:
    return mc.forecast.mse(y.iloc[unscored:], forecast.iloc[unscored:])


def table5(context: Context) -> Iterator[Item]:
    assert context.data is not None
    sources = read_sources(context.data)
    printed = ratios(sources, timely=False, first_release=False)
    timely = ratios(sources, timely=True, first_release=False)
    real_time = ratios(sources, timely=True, first_release=True)
    notes = {
        None: "The rule uses the previous quarter's error at every horizon.",
        "real_time": "The rule uses only first releases of quarters that had ended at the origin, "
        "and the vintage panel scores the second release, as the text says.",
    }
    for (reading, note), cells in zip(notes.items(), (printed, real_time), strict=True):
        yield Table(
            "table5",
            _TITLE,
            cells.assign(reason=(cells["instrument"] == "unemployment_gap").map({True: _GUESS})),
            rows=["instrument", "ratio"],
            columns=["horizon"],
            panels=["actuals"],
            reading=reading,
            note=note,
        )
    over_survey = real_time.query("ratio == 'dr/spf'")["estimate"]
    yield Claim(
        "Rotation is more accurate than the survey at every horizon and with every instrument",
        bool((over_survey < 1).all()),
        f"In real time, dr/spf is below 1 in {(over_survey < 1).sum()} of {len(over_survey)} cases",
    )
    by_instrument, as_published = (
        cells.query("ratio == 'dr/gb'").groupby("instrument")["estimate"].mean()
        for cells in (real_time, printed)
    )
    yield Claim(
        "The lagged loss differential is the best instrument for the inflation forecasts",
        by_instrument.idxmin() == "loss_differential",
        "In real time, the mean of dr/gb is "
        + ", ".join(f"{v:.3f} with the {k.replace('_', ' ')}" for k, v in by_instrument.items())
        + ". With the table's timing it is "
        + ", ".join(f"{value:.3f}" for value in as_published),
    )
    yield from footnote6(sources)
    final, vintage = (
        [_mean_over_greenbook(cells, actuals) for cells in (printed, timely, real_time)]
        for actuals in ("final", "vintage")
    )
    yield Finding(
        "We could not reproduce Table 5 in real time, where our gain over the Greenbook on final "
        f"data is {1 - final[2]:.0%}; it matches a rule that sees errors not yet known, and gains "
        f"{1 - final[0]:.0%}",
        "The published values are matched when the rule sees the previous quarter's error at "
        "every horizon and, in the final panel, later revisions. There the mean of dr/gb is "
        "{:.3f} in the printed reading, {:.3f} with the right timing alone, and {:.3f} in real "
        "time. In the vintage panel it is {:.3f}, {:.3f} and {:.3f}.".format(*final, *vintage),
        kind="unreproduced",
        main=True,
    )
    early = forecasts(read_sources(context.data, issue="first"), 1)
    early = early.reindex(forecasts(sources, 1).index)  # To score the same quarters.
    y = sources.inflation[FINAL_VINTAGE].reindex(early.index)
    yield Finding(
        "Table 5 matches each quarter's last Greenbook, which is later than the survey",
        f"One quarter ahead and on final data, gb/spf is {printed['estimate'].iloc[0]:.3f} with "
        f"the last and {_score(y, early['gb']) / _score(y, early['spf']):.3f} with the first.",
        kind="description",
    )


def footnote6(sources: Sources) -> Iterator[Item]:
    """Monitoring windows of 40 and 60 quarters, scored on the quarters that both can forecast."""
    labels, unscored = ["actuals", "ratio", "instrument", "horizon"], LONGER_WINDOW + _AVERAGED
    runs = {
        (reading, f"m = {m}"): ratios(
            sources, timely=real, first_release=real, window=m, unscored=unscored
        ).set_index(labels)["estimate"]
        for reading, real in (("printed", False), ("real time", True))
        for m in (MONITORING_WINDOW, LONGER_WINDOW)
    }
    both = pd.concat(runs, names=["reading", "m"]).unstack("m").drop("gb/spf", level="ratio")
    yield Listing(
        "footnote6",
        "Footnote 6: Table 5 with a monitoring window of 60 quarters",
        both.groupby(["reading", *labels[:3]]).mean().rename_axis(columns=None).reset_index(),
        "Means over the four horizons. Both windows are scored on the same quarters, which start "
        "20 later than Table 5's.",
    )
    change = (both.iloc[:, 1] - both.iloc[:, 0]).abs().groupby("reading").agg(["mean", "max"])
    yield Claim(
        "Footnote 6: a monitoring window of 60 quarters gives similar results",
        bool((change["mean"] < _SIMILAR).all()),
        "An MSE ratio moves by {:.3f} on average and {:.3f} at most with the table's timing, and "
        "by {:.3f} and {:.3f} in real time. ".format(*change.to_numpy().ravel())
        + f"We allow an average of {_SIMILAR}. The longer window does worse in "
        f"{(both.iloc[:, 1] > both.iloc[:, 0]).mean():.0%} of the cells",
    )


def _mean_over_greenbook(cells: pd.DataFrame, actuals: str) -> float:
    return cells["estimate"][(cells["ratio"] == "dr/gb") & (cells["actuals"] == actuals)].mean()
