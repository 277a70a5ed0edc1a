import numpy as np
import pandas as pd
import pytest

import mcsim as mc

HOURS = pd.date_range("2024-10-26 20:00", periods=12, freq="h", tz="Europe/Berlin")
WINTER = pd.date_range("2025-03-03", periods=48, freq="h")
DAYS = pd.date_range("2023-12-20", periods=30)
MONTHS = pd.period_range("2021-04", periods=36, freq="M")
QUARTERS = pd.period_range("2021Q3", periods=12, freq="Q")
EPIWEEKS = [(2025, week) for week in range(50, 54)] + [(2026, week) for week in range(1, 5)]


@pytest.fixture
def read(tmp_path):
    def read(header, cells, order=slice(None), **options):
        lines = np.array([f"{cell};{k}" for k, cell in enumerate(cells)])[order]
        (tmp_path / "f.csv").write_text("\n".join([f"{header};y", *lines]), encoding="utf-8")
        return mc.data.read_table(tmp_path / "f.csv", columns=["y"], **options)

    return read


def interval(start, form):
    return f"{start:{form}} - {start + pd.Timedelta(hours=1):{form}}"


LAYOUTS = {
    "offsets": ("time", [hour.isoformat() for hour in HOURS]),
    "short offsets": ("time", HOURS.strftime("%d.%m.%Y %H:%M %z")),
    "zone names": ("time", HOURS.strftime("%Y-%m-%d %H:%M %Z")),
    "intervals": ("MTU (CET/CEST)", [interval(t, "%d.%m.%Y %H:%M") for t in WINTER]),
    "intervals with zones": ("MTU", [interval(t, "%d/%m/%Y %H:%M (%Z)") for t in HOURS]),
    "weeks of pandas": ("week", pd.period_range("2024", periods=9, freq="W").astype(str)),
    "hours": ("date;hour", [f"{t:%Y-%m-%d};{t.hour}" for t in WINTER]),
    "hours with a point": ("date;hour", [f"{t:%Y-%m-%d};{t.hour}.0" for t in WINTER]),
    "hours from 1": ("date;Hour Ending", [f"{t:%Y-%m-%d};{t.hour + 1}" for t in WINTER]),
    "a clock": ("Date;Time", WINTER.strftime("%Y-%m-%d;%I:%M %p")),
    "minutes": (
        "date;hour;minute",
        pd.date_range("2025", periods=9, freq="15min").strftime("%F;%H;%M"),
    ),
    "four columns": ("year;month;day;hour", WINTER.strftime("%Y;%m;%d;%H")),
    "week 53": ("year;week", [f"{year};{week}" for year, week in EPIWEEKS]),
    "week 53 in one": ("epiweek", [100 * year + week for year, week in EPIWEEKS]),
    "week 0": ("year;week", ["2022;51", "2022;52", "2023;0", "2023;1", "2023;2"]),
    "fiscal years": ("Year", [f"{year}-{(year + 1) % 100:02}" for year in range(1998, 2015)]),
    "fiscal years like months": ("Year", [f"{y}/{y - 1999:02}" for y in range(2001, 2009)]),
    "long fiscal years": ("season", [f"{year}-{year + 1}" for year in range(1998, 2005)]),
    "FY": ("when", [f"FY{year % 100:02}" for year in range(1998, 2005)]),
    "a year by another name": ("target_year", range(1998, 2005)),
    "a count by another name": ("time_idx", range(7)),
    "a second date": (
        "release_date;ref_period",
        [f"2030-01-{28 - k};{q}" for k, q in enumerate(QUARTERS)],
    ),
    "early years": ("year", range(1600, 1620)),
    "early months": ("date", [f"1600-{month:02}" for month in range(1, 13)]),
    "early days": ("date", [f"1600-01-{day:02}" for day in range(1, 20)]),
    "early days as numbers": ("date", range(16000101, 16000120)),
}


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["oldest", "newest"])
@pytest.mark.parametrize(("header", "cells"), LAYOUTS.values(), ids=LAYOUTS)
def test_rows_come_back_in_time_order(read, header, cells, order):
    assert read(header, cells, order)["y"].tolist() == list(range(len(cells)))


GUESSES = {
    "April to March": (
        "Year;Month",
        [f"{(m - 3).year};{m.strftime('%b')}" for m in MONTHS],
        "fiscal",
    ),
    "named by its end": ("FY;Month", [f"{(m + 3).year};{m.month}" for m in MONTHS], "October"),
    "a span": (
        "Year;Month",
        [f"{(m - 3).year}-{(m + 9).year};{m.month}" for m in MONTHS],
        "fiscal",
    ),
    "quarters": ("Year;Quarter", [f"{(q - 2).year};Q{q.quarter}" for q in QUARTERS], "quarter 3"),
    "day and month": ("Date", DAYS.strftime("%d-%b"), "ambiguous"),
    "month and day": ("Date", [f"{day:%b} {day.day}" for day in DAYS], "ambiguous"),
}


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)], ids=["oldest", "newest"])
@pytest.mark.parametrize(("header", "cells", "message"), GUESSES.values(), ids=GUESSES)
def test_guesses_are_right_and_are_told(read, header, cells, message, order):
    with pytest.warns(mc.ReliabilityWarning, match=message) as caught:
        assert read(header, cells, order)["y"].tolist() == list(range(len(cells)))
    assert len(caught) == 1


def test_offsets_count_only_among_times_of_day(read):
    assert read(*LAYOUTS["offsets"]).index.equals(HOURS.tz_convert("UTC").as_unit("us"))
    midnights = pd.date_range("2024-10-25", periods=5, tz="Europe/Berlin")
    found = read("date", [day.isoformat() for day in midnights]).index
    assert list(found) == list(midnights.tz_localize(None))
    with pytest.raises(mc.InputError, match="if the clocks went back"):
        read("time", HOURS.strftime("%Y-%m-%d %H:%M"))


def test_a_sort_that_does_more_than_reverse_is_told_unless_the_dates_were_named(read):
    with pytest.warns(mc.ReliabilityWarning, match=r"no order of time.*'when'.*'2023-12-21'"):
        read("when", DAYS[:5].date, [1, 0, 2, 3, 4])
    assert read("when", DAYS[:5].date, [1, 0, 2, 3, 4], dates="when")["y"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("header", "form"), [("Delivery time", "slot {}"), ("stamp", "w/c {}.1.2020 (provisional)")]
)
def test_a_column_like_times_that_is_not_understood_is_told(read, header, form):
    with pytest.warns(mc.ReliabilityWarning, match=f"'{header}' holds no dates"):
        read(header, [form.format(k) for k in range(1, 9)])


def test_errors_quote_the_files_own_columns_and_text(read):
    with pytest.raises(mc.InputError, match=r"line 3: '2025 77' .*columns 'Yr' and 'Wk'"):
        read("Yr;Wk", ["2025;1", "2025;77", "2025;3"])
    for day in (20230229, 20231301, 20230200):
        with pytest.raises(mc.InputError, match=f"line 3: '{day}' is not a date"):
            read("date", [20230228, day])


@pytest.mark.parametrize(
    "header",
    [
        "forecast_year;forecast_quarter",
        "TargetYear;TargetQtr",
        "year_ref;quarter_ref",
        "obsyear;obsquarter",
    ],
)
def test_a_year_and_a_quarter_may_have_a_prefix(read, header):
    found = read(header, [f"{q.year};{q.quarter}" for q in QUARTERS], slice(None, None, -1))
    assert found.index.equals(QUARTERS)


def test_the_target_dates_the_rows_and_amounts_do_not(read):
    header = "origin_year;origin_month;target_year;target_month"
    cells = [f"{(m - 2).year};{(m - 2).month};{m.year};{m.month}" for m in MONTHS]
    assert read(header, cells).index.equals(MONTHS)
    assert read(header, cells, dates="origin_year").index.equals(MONTHS - 2)
    assert read("sales_year;sales_month", ["900.5;70.5", "800.5;75.5", "950.5;60.5"])[
        "y"
    ].tolist() == [0, 1, 2]
