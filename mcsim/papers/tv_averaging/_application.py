"""Tables 1-2: quarterly forecasts of the equity premium, 1947Q1-2005Q4."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.papers import Claim, Context, Finding, Item, Table, published_file
from mcsim.papers.tv_averaging._claims import NAMES

# The paper's data end in 2005, so that vintage comes first.
VINTAGES = {"PredictorData2005.xls": 2005, "PredictorData2019.xlsx": 2019}
FIRST_WINDOWS = range(80, 225, 12)
LOCAL_METHODS = ("tvjma", "aicc", "saicc")
STATED_ORDER = (
    *("dfy", "tbl", "ntis", "tms", "d/p", "e/p", "lty"),
    *("b/m", "infl", "d/y", "d/e", "svar", "ltr", "dfr"),
)
# By increasing absolute correlation with the tables' target in the 2019 vintage, with inflation
# lagged twice: of 720 rules for ordering them, the one that came closest to the tables.
GUESSED_ORDER = (
    *("e/p", "ntis", "d/p", "b/m", "svar", "d/y", "dfr"),
    *("ltr", "d/e", "dfy", "infl", "tms", "lty", "tbl"),
)
# T1 counts from 1947Q1, but that quarter only supplies the first predictors.
_SAMPLE, _QUARTERS = slice("1947Q2", "2005Q4"), 235
_HALF_DIGIT = 0.00005  # Of both tables.
_REASON = "the order of the nested predictors is our guess"
_PRINTED_NOTE = (
    "The target is the log price return less the previous quarter's annual bill rate. Estimation "
    "starts in 1947Q2, as the first quarter is lost to the lag."
)
_REAL_TIME_NOTE = (
    "The target is the log equity premium, with dividends and the quarterly rate. The predictors "
    "are in the stated order, and inflation is lagged once more, as it is published late."
)


def find_file(folder: Path) -> Path:
    """The 2005 vintage if the folder has it, and otherwise that of 2019."""
    paths = [folder / name for name in VINTAGES]
    return next((path for path in paths if path.is_file()), paths[-1])


def read_quarters(path: Path) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The targets, the previous quarter's predictors, and those with inflation as then known."""
    data = mc.data.read_welch_goyal(path, frequency="quarterly")
    predictors = data[list(STATED_ORDER)].shift()
    known = predictors.assign(infl=predictors["infl"].shift())
    price_return = np.log(data["Index"]).diff()
    targets = pd.DataFrame(
        {
            "printed": price_return - data["tbl"].shift(),
            "real_time": np.log1p(data["CRSP_SPvw"]) - np.log1p(data["Rfree"]),
            "price_return": price_return,
        }
    )
    frames = targets.loc[_SAMPLE], predictors.loc[_SAMPLE], known.loc[_SAMPLE]
    complete = len(pd.concat(frames, axis=1).dropna())
    if complete != _QUARTERS:
        raise mc.InputError(
            f"{path} has {complete} complete quarters in 1947Q2-2005Q4, and the application "
            f"needs all {_QUARTERS}"
        )
    return frames


def accuracy(*problems: tuple[pd.Series, pd.DataFrame]) -> list[pd.DataFrame]:
    """For each (target, predictors): R2 and 10 x MSPE, by first window T1 and method."""
    y, x = (np.stack(part, axis=-1) for part in zip(*problems, strict=True))
    candidates = [list(range(size)) for size in range(1, x.shape[1] + 1)]

    def forecast(method: Any, t1: int, bandwidth: float | None = None) -> np.ndarray:
        window = mc.Expanding(t1 - 1)
        return mc.forecast.average_forecasts(
            y, x, window=window, method=method, candidates=candidates, bandwidth=bandwidth
        )

    # Only the bandwidth depends on T1, so the other methods need one pass.
    forecasts = {m: forecast(m, FIRST_WINDOWS[0]) for m in NAMES if m not in LOCAL_METHODS}
    scores = []
    for t1 in FIRST_WINDOWS:
        forecasts |= {m: forecast(m, t1, 2.34 * t1**-0.2) for m in LOCAL_METHODS}
        for method in NAMES:
            mspe = ((y - forecasts[method])[t1 - 1 :] ** 2).mean(axis=0)
            scores.append([1 - mspe / _benchmark_mspe(y, t1), 10 * mspe])
    index = pd.MultiIndex.from_product([FIRST_WINDOWS, list(NAMES)], names=["t1", "method"])
    return [
        pd.DataFrame(s, index, ["table1", "table2"]) for s in np.array(scores).transpose(2, 0, 1)
    ]


def build(context: Context) -> Iterator[Item]:
    """Both tables under both readings."""
    if context.data is None:
        raise mc.InputError(f"this application needs a folder with {' or '.join(VINTAGES)}")
    path = find_file(context.data)
    targets, predictors, known = read_quarters(path)
    printed, stated, real_time = accuracy(
        (targets["printed"], predictors[list(GUESSED_ORDER)]),
        (targets["printed"], predictors),
        (targets["real_time"], known),
    )
    vintage = f"The data are Welch and Goyal's vintage of {VINTAGES[path.name]}."
    for name, title in (("table1", "Out-of-sample R2"), ("table2", "10 x out-of-sample MSPE")):
        for reading, scores, note, reason in (
            (None, printed, f"{_PRINTED_NOTE} {vintage}", _REASON),
            ("real_time", real_time, _REAL_TIME_NOTE, "the tables have another target"),
        ):
            cells = scores[name].rename("estimate").reset_index().assign(mcse=np.nan, reason=reason)
            yield Table(
                name, title, cells, rows=["t1"], columns=["method"], reading=reading, note=note
            )
    yield from _claims(printed["table1"].unstack(), real_time["table1"].unstack())
    yield from _target_findings(targets, real_time["table1"])
    yield from _order_findings(printed["table1"], stated["table1"])
    if VINTAGES[path.name] != 2005:
        yield Finding(
            "The application ran on a later vintage than the paper's",
            f"{vintage} Put `PredictorData2005.xls` in the folder of data to use that of 2005.",
            kind="ours",
        )


def _benchmark_mspe(y: Any, t1: int) -> Any:
    """The benchmark is the mean up to quarter T1, never updated."""
    return ((y[t1 - 1 :] - y[: t1 - 1].mean(axis=0)) ** 2).mean(axis=0)


def _published(name: str) -> pd.Series:
    return pd.read_csv(published_file("tv_averaging", name), index_col=["t1", "method"])["value"]


def _claims(printed: pd.DataFrame, real_time: pd.DataFrame) -> Iterator[Claim]:
    for statement, method, rank in (
        ("TVJMA gives the best forecasts in most samples.", "tvjma", 1),
        ("JMA gives the second best in most samples.", "jma", 2),
        ("AICc gives the worst in most samples.", "aicc", len(NAMES)),
    ):
        ours, honest, theirs = (
            int((scores.rank(axis=1, ascending=False)[method] == rank).sum())
            for scores in (printed, real_time, _published("table1").unstack())
        )
        yield Claim(
            statement,
            ours > len(printed) / 2,
            f"True in {ours} of {len(printed)} samples with the tables' target, and in {honest} "
            f"for the log premium; the published Table 1 has {theirs}.",
            reason=f"{_REASON.capitalize()}.",
        )


def _target_findings(targets: pd.DataFrame, real_time: pd.Series) -> Iterator[Finding]:
    r2, mspe = _published("table1"), _published("table2")
    # Each method's pair of cells confines the benchmark's MSPE to an interval.
    low, high = (
        ((mspe + e) / 10 / (1 - r2 - e)).groupby("t1") for e in (-_HALF_DIGIT, _HALF_DIGIT)
    )
    low, high = low.max(), high.min()
    ours = targets.apply(lambda y: pd.Series({t1: _benchmark_mspe(y, t1) for t1 in FIRST_WINDOWS}))
    gaps = (ours.div((low + high) / 2, axis=0) - 1).abs()
    yield Finding(
        "We could not reproduce the benchmark of Tables 1-2 from the equity premium; it matches a "
        "quarterly return without dividends, less an annual bill rate",
        "Together the tables imply the benchmark's MSPE in each sample. That target gives "
        f"{ours['printed'].between(low, high).sum()} of the {len(ours)} to within their rounding "
        f"(the largest gap is {gaps['printed'].max():.2%}), whatever the order of the predictors. "
        f"The log premium, with dividends as in the text, misses by {gaps['real_time'].mean():.0%} "
        "on average. We tried 7 targets and 39 pairs of first and last quarter.",
        kind="unreproduced",
        main=True,
    )
    y, price_return = targets["printed"], targets["price_return"]
    squares = (price_return - price_return.expanding().mean().shift()) ** 2
    naive = pd.Series(
        {t1: 1 - squares.iloc[t1 - 1 :].mean() / _benchmark_mspe(y, t1) for t1 in FIRST_WINDOWS}
    )
    beaten = int((naive > r2.xs("tvjma", level="method")).sum())
    yield Finding(
        "The bill rate in that target is known in advance, and can account for the published R2",
        f"The mean past price return less the current rate has an R2 of {naive[80]:.3f} at "
        f"T1 = 80, and beats the published TVJMA in {beaten} of {len(naive)} samples. For the log "
        f"premium, R2 is negative in {(real_time < 0).sum()} of {len(real_time)} cells, and "
        f"TVJMA has {real_time[80, 'tvjma']:.3f} at T1 = 80.",
        kind="note",
    )


def _order_findings(guessed: pd.Series, stated: pd.Series) -> Iterator[Finding]:
    published = _published("table1")
    yield Finding(
        "We could not get Tables 1-2 from the stated order of the predictors",
        f"With the tables' target, it misses Table 1's R2 by "
        f"{(stated - published).abs().mean():.3f} on average.",
        kind="description",
    )
    gaps = (guessed - published).abs().groupby("method").mean()
    yield Finding(
        "Our Tables 1-2 rest on a guessed order of the predictors, so they are not comparable",
        f"We use {', '.join(GUESSED_ORDER)}: by increasing correlation with the target, in size. "
        "It was the closest of 720 rules, and is no exact match. The mean gaps in R2 are "
        + ", ".join(f"{gaps[method]:.3f} for {name}" for method, name in NAMES.items())
        + ".",
        kind="ours",
        main=True,
    )
