import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim as mc

CLEAN = "date,actual,model a\n2001-01-01,1234.5,-0.25\n2001-02-01,,2\n2001-03-01,7.125,3\n"
VALUES = [[1234.5, -0.25], [np.nan, 2], [7.125, 3]]
MONTHS = pd.period_range("2001-01", periods=3, freq="M")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mc.data.read_table(path, **options)

    return read


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def dated(dates):
    return "date;y\n" + "".join(f"{date};{k}\n" for k, date in enumerate(dates))


SAME_TABLE = {
    "clean": CLEAN,
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows encoding": ("Prévisions en €\n" + CLEAN).encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands spaces": CLEAN.replace("1234", "1\N{NO-BREAK SPACE}234"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",,", ",NA,").replace("l a", "l_a").replace(",", "   "),
    "title and details": "My forecasts\nExported,2024-01-31\nRows,3\n\n" + CLEAN,
    "group names": ",Values,Values\n" + CLEAN,
    "units": CLEAN.replace("a\n", "a\n,percent,percent\n"),
    "column numbers": CLEAN.replace("a\n", "a\n,(1),(2)\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "footnotes": CLEAN + "Source: the bank, 2020\nProvisional\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "case and spaces": CLEAN.replace("date,actual,model a", " DATE , Actual ,Model  A"),
    "newest first": "\n".join([CLEAN.split("\n")[0], *CLEAN.split("\n")[:0:-1]]),
    "brackets": CLEAN.replace("-0.25", "(0.25)"),
    "minus sign": CLEAN.replace("-0.25", "\N{MINUS SIGN}0.25"),
    "unnamed dates": CLEAN.removeprefix("date"),
    "months as numbers": CLEAN.replace("date", "when").replace("-01,", ",").replace("1-0", "10"),
    "row names of R": CLEAN.removeprefix("date,"),
    "damage in another column": CLEAN.replace("\n", ",5\n")
    .replace("a,5", "a,z")
    .replace("3,5", "3,x"),
    **{f"missing as {word}": CLEAN.replace(",,", f",{word},") for word in ("NA", ".", "#N/A", "-")},
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_every_way_of_saving_gives_the_same_table(read, content):
    frame = read(content, columns=["actual", "model a"])
    assert frame.index.equals(MONTHS)
    np.testing.assert_array_equal(frame, VALUES)


@pytest.mark.parametrize(
    "spelled",
    [
        "1999Q3 1999Q4 2000Q1",
        "1999:Q3 1999:Q4 2000:Q1",
        "q3-1999 q4-1999 q1-2000",
        "3Q99 4Q99 1Q00",
        "1999:3 1999:4 2000:1",
        "1999:03 1999:04 2000:01",
        "1999-III 1999-IV 2000-I",
        "1999.3 1999.4 2000.1",
        "1999,5 1999,75 2000",
        "19993 19994 20001",
        "199909 199912 200003",
        "1999-09-30 1999-12-31 2000-03-31",
        "7/1/99 10/1/99 1/1/00",
        "01/07/1999 01/10/1999 01/01/2000",
        "Sep-99 Dec-99 Mar-00",
    ],
)
def test_spellings_of_quarters(read, spelled):
    assert read(dated(spelled.split())).index.equals(pd.period_range("1999Q3", "2000Q1", freq="Q"))


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y:%m", "%YM%m", "%Y-%m", "%Y.%m", "%Y%m", "%m/%Y", "%b %Y", "%B %Y", "%Y %b", "%b-%y"),
        *("%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y", "%b %d, %Y", "%A, %d %B %Y"),
        *("%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00+01:00", "%m/%d/%Y 12:00 AM"),
    ],
)
def test_spellings_of_months(read, spelling):
    months = pd.period_range("1959-01", "1961-04", freq="M")
    assert read(dated(months.to_timestamp().strftime(spelling))).index.equals(months)


def test_other_kinds_of_dates(read):
    days = pd.bdate_range("2020-01-02", periods=30)
    assert list(read(dated(days.strftime("%d/%m/%Y"))).index) == list(days)
    assert list(read(dated((days - pd.Timestamp("1899-12-30")).days)).index) == list(days)
    assert list(map(str, read(dated([1990, 1991, 1992])).index)) == ["1990", "1991", "1992"]
    assert read("t,y\n3,30\n2,20\n1,10\n")["y"].tolist() == [10, 20, 30]
    spread = read("Year,Month,y\n2000,Nov,1\n,Dec,2\n2001,Jan,3\n")
    assert list(map(str, spread.index)) == ["2000-11", "2000-12", "2001-01"]
    hours = read(dated(["2020-01-01 23:00", "2020-01-02 00:00", "2020-01-02 01:00"])).index
    assert hours[-1] == pd.Timestamp("2020-01-02 01:00")


@pytest.mark.parametrize(
    "other",
    [
        "t,3.5,1.5,2.5,0.5",
        "month,11,12,1,2",
        "period,1,1,1,1",
        "updated" + ",2020-01-01" * 4,
        "group,decile 12,decile 10,decile 11,decile 13",
    ],
)
def test_other_columns_are_not_taken_for_dates(read, other):
    text = "".join(f"{cell},{y}\n" for cell, y in zip(other.split(","), "y1234", strict=True))
    assert read(text, columns=["y"])["y"].tolist() == [1, 2, 3, 4]


def test_options_settle_what_is_ambiguous(read):
    both_ways = dated(["01/02/2020", "02/02/2020", "03/02/2020"])
    with pytest.raises(mc.InputError, match=r"line 2.*day or the month first"):
        read(both_ways)
    assert str(read(both_ways, day_first=True).index[-1].date()) == "2020-02-03"
    assert str(read(both_ways, day_first=False).index[-1]) == "2020-03"
    for text in ("x;y\n1.234;1\n987;2\n", 'x,y\n"1,234",1\n987,2\n'):
        with pytest.raises(mc.InputError, match="decimal mark"):
            read(text)
        assert {read(text, decimal=mark)["x"][0] for mark in ".,"} == {1.234, 1234}
    two_dates = "made,target,y\n2000Q1,2000Q3,1\n2000Q1,2000Q2,2\n"
    assert read(two_dates, dates="target")["y"].tolist() == [2, 1]
    assert read(two_dates, dates=False)["y"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,actual\n", "no rows of numbers"),
        ("1,2\n3,4\n", "no names"),
        (b"\x1f\x8b\x08\x00\x01", "neither text nor a workbook"),
        (b"PK\x03\x04 cut short", "damaged"),
        (CLEAN.replace("1234.5", "about 12"), "line 2: 'about 12' in the column 'actual'"),
        (CLEAN.replace("1234.5", "1,234.5"), "line 2: it has 4 cells"),
        (CLEAN.replace("1234.5", '"1234.5'), "line 2: a quotation mark"),
        (CLEAN.replace("7.125", '"7,5"'), "line 4.*decimal mark"),
        (CLEAN.replace("3\n", "3%\n"), "line 4.*percent sign"),
        (CLEAN.replace("03-01", "02-30"), "line 4: '2001-02-30' is not a date"),
        (CLEAN.replace("2001-02-01", ""), "line 3: the date is missing"),
        (
            CLEAN.replace("03-01", "02-01"),
            "line 4: the date 2001-02 is a duplicate of that in line 3",
        ),
        (CLEAN.replace("model a", "actual"), "2 columns are called 'actual'"),
    ],
)
def test_damage_is_named(read, content, message):
    with pytest.raises(mc.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message", "rows"),
    [
        (CLEAN + "2001-05-01,1,2\n", "skipped between 2001-03 and 2001-05, from 2001-04", 4),
        (dated(pd.date_range("2020-01-01", periods=20).delete(9).date), "skipped", 19),
        (dated(pd.date_range("2020-01-01", periods=9, freq="W").delete(4).date), "skipped", 8),
        (dated(pd.bdate_range("2020-01-01", periods=40).delete(range(9, 19)).date), "skipped", 30),
        ("a,b\n1,2\n3,4\nTotal,6\n", "line 4: the row 'Total' is left out", 2),
        (CLEAN.replace(",3\n", "\n"), "line 4: it has 2 cells", 3),
        (CLEAN.replace(",,", ",-999,"), "code for a missing value", 3),
        (dated(["spring", "summer", "autumn"]), "no dates that mcsim can read", 3),
    ],
)
def test_oddities_are_reported(read, content, message, rows):
    with pytest.warns(mc.ReliabilityWarning, match=message):
        assert len(read(content)) == rows


def test_words_stay_text_and_percentages_are_shares(read):
    frame = read('rate,remark\n2.5%,"fine,\nreally"\n-1%,\n')
    assert frame["rate"].tolist() == [0.025, -0.01]
    assert frame["remark"][0] == "fine,\nreally"


def test_columns_to_be_compared_should_agree_on_percent_signs(read):
    with pytest.warns(mc.ReliabilityWarning, match="only y has percent signs"):
        read("y,a\n2.5%,2.4\n2.6%,2.4\n", columns=["y", "a"])


def test_workbooks(tmp_path):
    rows = [[None, "date", "actual"], *([None, dt.date(2001, k, 1), k / 4] for k in (1, 2, 3))]
    notes = [["About this file"], ["Version", 2]]
    path = workbook(tmp_path / "named.csv", Notes=notes, Data=[["Title"], [], *rows])
    assert mc.data.read_table(path)["actual"].equals(pd.Series([0.25, 0.5, 0.75], MONTHS))
    workbook(path, Old=rows, New=[*rows[:3], [None, dt.date(2001, 3, 1), "9,5"]])
    with pytest.raises(mc.InputError, match=r"'Old' holds a table, and so does 'New'"):
        mc.data.read_table(path)
    assert mc.data.read_table(path, "new")["actual"].tolist() == [0.25, 0.5, 9.5]
    with pytest.raises(mc.InputError, match="no sheet 'x'; it has Old, New"):
        mc.data.read_table(path, "x")


def test_size_limits(tmp_path):
    path = tmp_path / "large.csv"
    with path.open("wb") as file:
        file.truncate(10**8 + 1)
    with pytest.raises(mc.InputError, match="limit of 100 MB"):
        mc.data.read_table(path)
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD100000"] = 1
    book.save(path)
    with pytest.raises(mc.InputError, match=r"XFD100000.*20,000,000 cells"):
        mc.data.read_table(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data.csv", CLEAN)
    with pytest.raises(mc.InputError, match="not a workbook"):
        mc.data.read_table(path)


@given(
    values=st.lists(st.floats(allow_nan=False, min_value=-90), min_size=4, max_size=20),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t."]),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, values, marks):
    index = pd.period_range("1990Q1", periods=len(values), freq="Q")
    frame = pd.DataFrame({"a": values, "b": 0.5}, index)
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1])
    assert mc.data.read_table(path).equals(frame)
