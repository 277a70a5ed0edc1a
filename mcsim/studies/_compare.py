"""Compare forecasts of one real series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mcsim import forecast, stats
from mcsim._core.arrays import Data, Series
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.indexes import REPORTED, holds_dates, report_skipped_dates
from mcsim._core.test_result import TestResult

TEST_NAMES = {
    "dm": "Diebold-Mariano",
    "dm_fixed_b": "Diebold-Mariano, fixed-b",
    "dm_cosine": "Diebold-Mariano, cosine",
    "subsample": "Subsample t, 4 blocks",
    "gw": "Giacomini-White",
    "cw": "Clark-West",
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    accuracy : DataFrame
        A row a forecast: mean `loss`, that loss `relative` to the first's, `rmse`, `mae` and
        `mean_error` (actual less forecast).
    tests : DataFrame
        A row a test: `first, second, test, statistic, pvalue, nobs, conclusion`.
    differences : DataFrame
        Over time, the first forecast's loss less that of each other forecast.
    description : str
        The sample, the loss and the horizon, in words.
    """

    accuracy: pd.DataFrame
    tests: pd.DataFrame
    differences: pd.DataFrame
    description: str

    def __repr__(self) -> str:
        tables = (self.accuracy.reset_index(), self.tests)
        shown = [table.to_string(index=False, float_format="{:.4g}".format) for table in tables]
        return "\n\n".join([self.description, *shown])


def compare(
    data: pd.DataFrame,
    *,
    actual: str,
    forecasts: Sequence[str],
    horizon: int = 1,
    loss: str = "squared",
    asymmetry: float | None = None,
    quantile: float | None = None,
    nested: bool = False,
    instruments: Sequence[str] = (),
    level: float = 0.05,
) -> Comparison:
    """Measure each forecast's accuracy, and test each against the first.

    All forecasts are scored on the rows that they share. The tests are "dm", `diebold_mariano`
    with its defaults; "dm_fixed_b", "dm_cosine" and "subsample" (`subsample_t` with four blocks),
    which allow for longer autocorrelation; "gw", the conditional `giacomini_white`; and, for
    nested models, "cw", `clark_west`. Except for "gw", a positive statistic favours the second.

    Parameters
    ----------
    data : DataFrame
        Row t holds the outcome of date t and the forecasts of that outcome.
    actual : str
    forecasts : list of str
        Two or more columns; the first is the benchmark.
    horizon : int
        How many rows ahead the forecasts were made.
    loss, asymmetry, quantile
        As in `mc.forecast.loss`.
    nested : bool
        The first forecast's model is a special case of each other's. It needs squared loss.
    instruments : list of str
        Columns for "gw", besides a constant; row t must have been known when its forecasts were
        made. By default, the loss difference `horizon` rows before.
    level : float
        The level of the conclusions.

    Examples
    --------
    >>> y, noise = np.random.default_rng(1).normal(size=(2, 200))
    >>> data = pd.DataFrame({"y": y, "zero": 0.0, "model": y + noise / 2})
    >>> compare(data, actual="y", forecasts=["zero", "model"]).tests["conclusion"][0]
    'model is more accurate than zero'
    """
    horizon = check_integer("horizon", horizon)
    level = check_number("level", level, above=0, below=1)
    if nested and loss != "squared":
        raise InputError(f"the test for nested models needs squared loss, not {loss!r}")
    instruments = [instruments] if isinstance(instruments, str) else list(instruments)
    sample = shared_sample(data, actual, forecasts, instruments, minimum=2 * horizon + 3)
    y, (first, *others) = sample[actual], forecasts
    shape: dict[str, Any] = {"asymmetry": asymmetry, "quantile": quantile}
    losses = pd.DataFrame(
        {name: forecast.loss(y, sample[name], loss, **shape) for name in forecasts}
    )
    differences = losses[others].rsub(losses[first], axis=0)
    differences.attrs = sample.attrs
    records = []
    for second in others:
        d = differences[second]
        if not d.any():
            raise InputError(
                f"{first} and {second} are identical, or have the same loss in every row, so "
                "there is nothing to test"
            )
        results = loss_tests(d, horizon, sample[instruments] if instruments else None)
        if nested:
            results["cw"] = stats.clark_west(y, sample[first], sample[second], horizon=horizon)
        records += [_record(first, second, *pair, level) for pair in results.items()]
    left_out = len(data) - len(sample)
    description = (
        f"Forecasts of {actual}: {len(sample)} rows{_span(sample.index)}"
        + (f" ({left_out} incomplete ones at the ends are left out)" if left_out else "")
        + f", {getattr(loss, '__name__', loss)} loss, horizon {horizon}, level {level:g}."
    )
    accuracy = _accuracy(losses, sample[list(forecasts)].rsub(y, axis=0))
    return Comparison(accuracy, pd.DataFrame(records), differences, description)


def loss_tests(d: Series, horizon: int, instruments: Series = None) -> dict[str, TestResult]:
    """The tests that need only loss differences, on one series or on a block."""
    return unconditional_tests(d, horizon) | {"gw": conditional_test(d, horizon, instruments)}


def unconditional_tests(d: Series, horizon: int) -> dict[str, TestResult]:
    return {
        "dm": stats.diebold_mariano(d, horizon=horizon),
        "dm_fixed_b": stats.diebold_mariano(d, horizon=horizon, kernel="fixed-b"),
        "dm_cosine": stats.diebold_mariano(d, horizon=horizon, kernel="cosine"),
        "subsample": stats.subsample_t(d, blocks=4),
    }


def conditional_test(d: Series, horizon: int, instruments: Series = None) -> TestResult:
    known = forecast.lag(d, horizon) if instruments is None else instruments
    return stats.giacomini_white(d, known, intercept=True, horizon=horizon)


def shared_sample(
    data: pd.DataFrame,
    actual: str,
    forecasts: Sequence[str],
    instruments: Sequence[str] = (),
    minimum: int = 1,
) -> pd.DataFrame:
    """The named columns, on the rows that the outcome and every forecast have."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"data must be a DataFrame, not a {type(data).__name__}; mc.data.read_table reads files"
        )
    if isinstance(forecasts, str) or len(forecasts) < 2:
        raise InputError("forecasts must name at least two columns; the first is the benchmark")
    scored = [actual, *forecasts]
    for name in [*scored, *instruments]:
        if name not in data:
            raise InputError(f"there is no column {name!r}; the columns are {list(data)}")
        if list(data).count(name) > 1:
            raise InputError(f"several columns are called {name!r}; rename all but one")
        if scored.count(name) > 1:
            raise InputError(f"{name!r} is named twice among the actual values and the forecasts")
    if actual in instruments:
        raise InputError(f"{actual!r} was not known in advance, so it cannot be an instrument")
    data = _with_checked_dates(data)
    outcome = Data(data[actual], actual)
    blocks = {name: outcome.series(data[name], name) for name in forecasts}
    sample = data[list(dict.fromkeys([*scored, *instruments]))].iloc[outcome.rows(blocks, minimum)]
    for name in instruments:  # So that a gap is reported under the column's own name.
        Data(sample[name], name).rows()
    return sample.astype(float)


def _with_checked_dates(data: pd.DataFrame) -> pd.DataFrame:
    """Refuse newest-first rows, and report skipped dates once, as the file reader does."""
    named = [name for name in data if str(name).strip().lower() in ("date", "dates")]
    dates = pd.Index(data[named[0]]) if named and not holds_dates(data.index) else data.index
    if holds_dates(dates) and not dates.is_monotonic_increasing:
        raise InputError("the dates do not run from old to new; sort the rows first")
    skipped = report_skipped_dates(dates, data.attrs)
    data = data.copy(deep=False)
    data.attrs[REPORTED] = skipped
    return data


def _span(index: pd.Index) -> str:
    if not isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        return ""
    return f" from {index[0]} to {index[-1]}".replace(" 00:00:00", "")


def _accuracy(losses: pd.DataFrame, errors: pd.DataFrame) -> pd.DataFrame:
    measures = {
        "loss": losses.mean(),
        "relative": losses.mean() / losses.iloc[:, 0].mean(),
        "rmse": np.sqrt((errors**2).mean()),
        "mae": errors.abs().mean(),
        "mean_error": errors.mean(),
    }
    return pd.DataFrame(measures).rename_axis("forecast")


def _record(first: str, second: str, test: str, result: TestResult, level: float) -> dict[str, Any]:
    if np.isnan(result.pvalue):
        conclusion = f"no conclusion: {result.reason}"
    elif test == "gw":
        found = "evidence" if result.rejects(level) else "no evidence"
        conclusion = f"{found} that one can tell in advance which will do better"
    elif test == "cw":
        found = "evidence" if result.rejects(level) else "no evidence"
        conclusion = f"{found} that the larger model, {second}, has predictive content"
    elif result.rejects(level):
        better, worse = (second, first) if result.statistic > 0 else (first, second)
        conclusion = f"{better} is more accurate than {worse}"
    else:
        conclusion = "no significant difference in accuracy"
    return {
        "first": first,
        "second": second,
        "test": test,
        "statistic": result.statistic,
        "pvalue": result.pvalue,
        "nobs": result.nobs,
        "conclusion": conclusion,
    }
