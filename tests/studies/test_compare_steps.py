"""Horizons with units, each series' own calendar, and tables of other libraries."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import mcsim as mc
from tests.studies.test_compare_shapes import MONTHLY, ONE_STEP, by_hand, compare, dm, validation

pytestmark = pytest.mark.filterwarnings("ignore::mcsim.UndefinedWarning")

WEEKS = pd.date_range("2024-01-06", periods=63, freq="7D")
MONTHS = pd.period_range("2010-01", periods=80, freq="M")
TRADING = pd.bdate_range("2024-01-01", periods=64).delete(20)
HOUR = pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    ("dates", "spelled"),
    [
        (WEEKS, {1: "7 days", 2: "14 days", 3: "21 days"}),
        (WEEKS, {h: pd.Timedelta(weeks=h) for h in (1, 2, 3)}),
        (WEEKS, {h: f"{h} wk ahead" for h in (1, 2, 3)}),
        (WEEKS, {h: f"P{7 * h}D" for h in (1, 2, 3)}),
        (MONTHS, {3: "3M", 6: "6M", 12: "1Y"}),
        (MONTHS, {1: "30d", 2: "60d", 3: "90d"}),
        (pd.period_range("1990Q1", periods=80, freq="Q"), {1: "3M", 2: "6M", 4: "1Y"}),
        (TRADING, {1: "1D", 5: "1W"}),
        (pd.date_range("2024", periods=80, freq="6h"), {h: h * 6 * HOUR for h in (1, 2, 4)}),
    ],
)
def test_a_horizon_keeps_its_unit(dates, spelled):
    data = validation(dates, horizons=spelled)
    found = dm(compare(data.assign(h=data["h"].map(spelled)), by="id", horizon="h"))
    assert found["horizon"].tolist() == [*spelled] * 2
    np.testing.assert_allclose(found["pvalue"], by_hand(data))


def test_bare_horizons_take_a_unit_and_a_likely_one_is_warned_of():
    data = validation(WEEKS)
    days = data.assign(h=7 * data["h"]).drop(columns="cutoff")
    found = dm(compare(days, by="id", horizon="h", horizon_unit="days"))
    assert found["horizon"].tolist() == [7, 14, 21] * 2
    np.testing.assert_allclose(found["pvalue"], by_hand(data))
    with pytest.warns(mc.ReliabilityWarning, match="horizon_unit='days' or horizon_unit='steps'"):
        compare(days.query("h == 7"), by="id", horizon="h")
    one = data.query("h == 2")
    found = dm(compare(one, by="id", horizon=14, horizon_unit="days"))
    np.testing.assert_allclose(found["pvalue"], by_hand(one))


def test_units_without_dates_keep_their_proportions():
    data = validation(MONTHS, horizons=(1, 3), series=["one"])
    bare = data.assign(h=data["h"].map({1: "1M", 3: "1Q"})).drop(columns=["ds", "cutoff"])
    np.testing.assert_allclose(dm(compare(bare, horizon="h"))["pvalue"], by_hand(data))
    with pytest.raises(mc.InputError, match="needs dates"):
        compare(bare, horizon="h", horizon_unit="months")


CALENDARS = {
    "closes": TRADING + 16 * HOUR,
    "closes in a zone": (pd.bdate_range("2024-02-15", periods=63) + 16 * HOUR).tz_localize(
        "US/Eastern"
    ),
    "an early close": TRADING + np.where(np.arange(63) == 30, 13, 16) * HOUR,
    "Sunday to Thursday": pd.bdate_range("2024", periods=63, freq="C", weekmask="1111001"),
    "every day": pd.date_range("2024", periods=63) + 16 * HOUR,
    "trading hours": pd.date_range("2024-01-04 09:00", periods=63, freq="bh"),
    "weeks with a holiday": WEEKS - pd.to_timedelta(np.where(np.arange(63) == 30, 1, 0), "D"),
}


@pytest.mark.parametrize(
    "names", [*([name] for name in CALENDARS), ["closes", "every day", "trading hours"]], ids=str
)
def test_a_step_belongs_to_each_series_own_calendar(names):
    data = pd.concat([validation(CALENDARS[name], series=[name]) for name in names])
    found = dm(compare(data, by="id", origin="cutoff"))
    assert found["horizon"].tolist() == [1, 2, 3] * len(names)
    np.testing.assert_allclose(found["pvalue"], by_hand(data))


@pytest.mark.filterwarnings("ignore:.*dates are skipped")
def test_each_unit_of_a_panel_has_its_own_calendar():
    parts = [
        validation(CALENDARS[name], series=[name], horizons=[1]) for name in ("closes", "every day")
    ]
    assert dm(compare(pd.concat(parts), panel="id", origin="cutoff"))["horizon"].tolist() == [1]


@pytest.mark.filterwarnings("ignore::mcsim.ReliabilityWarning")
@pytest.mark.parametrize("options", [{"horizon": "h"}, {"origin": "cutoff"}])
@pytest.mark.parametrize(
    ("rows", "change"),
    [(1, {}), (40, {"y": np.nan}), (40, {"b": np.nan}), (40, {"a": 1.0, "b": 1.0})],
)
def test_rows_that_are_never_scored_leave_the_overlap_alone(options, rows, change):
    stray = MONTHLY.query("h == 1")[:rows]
    stray = stray.assign(h=-1, cutoff=stray["ds"] + pd.offsets.MonthEnd(1), **change)
    found = compare(pd.concat([MONTHLY, stray]), by="id", **options)
    np.testing.assert_allclose(dm(found)["pvalue"], by_hand(MONTHLY))
    data = pd.concat([MONTHLY, stray.assign(a=np.nan)])
    pairs = compare(
        data, forecasts=[*"abc"], by="id", pairwise=True, confidence_set=False, **options
    )
    np.testing.assert_allclose(dm(pairs).query("second == 'b'")["pvalue"], by_hand(MONTHLY))


@pytest.mark.parametrize(
    "labels",
    [("short", "long"), (True, False), (0.5, 1.5), (pd.Timestamp("2020"), pd.Timestamp("2021"))],
)
@pytest.mark.parametrize("name", ["model", "rmse", "horizon", "group", "forecast", "test"])
def test_a_column_of_groups_may_have_any_name_and_any_values(name, labels):
    data = ONE_STEP.assign(id=np.repeat(labels, 60)).rename(columns={"id": name})
    found = compare(data, by=name, forecasts=["a", "b"], confidence_set=True)
    np.testing.assert_allclose(dm(found)["pvalue"], by_hand(ONE_STEP.assign(h=1)))
    assert found.tests.columns[0] == ("test (group)" if name == "test" else name)
    assert "rmse" in repr(found)


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, pa.Table.from_pandas, lambda d: pl.from_pandas(d).lazy()]
)
def test_tables_of_polars_and_arrow(convert):
    data = ONE_STEP.reset_index(drop=True)
    found = compare(
        convert(data.drop(columns="y")), by="id", outcomes=convert(data[["id", "ds", "y"]])
    )
    np.testing.assert_allclose(dm(found)["pvalue"], by_hand(ONE_STEP.assign(h=1)))
    backwards = compare(convert(data[:60][::-1].reset_index(drop=True)))
    assert backwards.tests.equals(compare(data[:60]).tests)
    losses = data[["a", "b", "c"]] ** 2
    assert mc.stats.diebold_mariano(convert(losses)).pvalue.equals(
        mc.stats.diebold_mariano(losses).pvalue
    )
    sets = (mc.stats.model_confidence_set(each, rng=1) for each in (convert(losses), losses))
    assert next(sets).pvalues.equals(next(sets).pvalues)


@pytest.mark.parametrize("kind", ["timestamp[us][pyarrow]", "date32[pyarrow]", "dates"])
def test_any_type_of_dates_gets_the_warning_of_gaps(kind):
    days = pd.date_range("2020", periods=61).delete(30)
    data = (
        ONE_STEP[:60]
        .drop(columns="ds")
        .set_axis(days.date if kind == "dates" else days.astype(kind))
    )
    with pytest.warns(mc.ReliabilityWarning, match="skipped between 2020-01-30"):
        compare(data)
    with pytest.warns(mc.ReliabilityWarning, match="skipped between 2020-01-30"):
        mc.stats.diebold_mariano(data["a"])


def test_where_keeps_rows_of_both_tables():
    expected = by_hand(MONTHLY)
    for where in ({"id": "South", "h": 1}, {"id": ["south"], "h": "1.0"}):
        assert dm(compare(MONTHLY, where=where))["pvalue"].item() == pytest.approx(expected[3])
    tables = {"outcomes": ONE_STEP[["id", "ds", "y"]], "where": {"id": "south"}}
    found = compare(ONE_STEP[60:].drop(columns=["id", "y"]), **tables)
    assert dm(found)["pvalue"].item() == pytest.approx(expected[3])
    with pytest.raises(mc.InputError, match="no 'east'; it has 'north', 'south'"):
        compare(MONTHLY, where={"id": "east"})


@pytest.mark.parametrize("is_apart", [True, False])
@pytest.mark.parametrize(("release", "shift"), [("first", 0), (2, 1), ("latest", 2)])
def test_a_release_of_revised_outcomes(release, shift, is_apart):
    revised = pd.concat(
        [
            ONE_STEP.assign(
                y=ONE_STEP["y"] + k, vintage=ONE_STEP["ds"] + pd.offsets.MonthEnd(k + 1)
            )
            for k in (2, 0, 1)
        ]
    )
    data = ONE_STEP.drop(columns="y") if is_apart else revised
    options = {"by": "id", "outcomes": revised.drop(columns=[*"abc"]) if is_apart else None}
    found = compare(data, vintage="vintage", release=release, dates="ds", **options)
    np.testing.assert_allclose(
        dm(found)["pvalue"], by_hand(ONE_STEP.assign(h=1, y=ONE_STEP["y"] + shift))
    )
    with pytest.raises(mc.InputError, match=r"(?s)release='first'.*release='latest'"):
        compare(data, **options)
