from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from tests.data import made_up

MAKERS = Path(__file__).resolve().parents[3] / "shared" / "data"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "data.csv").write_text(text)
        return tmp_path / "data.csv"

    return save


@pytest.mark.parametrize(("header", "missing"), [("DATE", "."), ("observation_date", "")])
def test_both_layouts_of_fred(saved, header, missing):
    path = saved(f"{header},GDP\n2000-01-01,1.5\n2000-04-01,{missing}\n2000-07-01,3\n")
    expected = pd.Series([1.5, np.nan, 3], pd.period_range("2000Q1", periods=3, freq="Q"))
    assert mc.data.read_fred(path).equals(expected)


def test_fred_with_several_series_and_a_skipped_month(saved):
    path = saved("DATE,A,B\n2000-01-01,1,5\n2000-02-01,2,6\n2000-04-01,3,7\n")
    with pytest.warns(mc.ReliabilityWarning, match="skipped"):
        np.testing.assert_array_equal(mc.data.read_fred(path, series="b"), [5, 6, np.nan, 7])
    with pytest.raises(mc.InputError, match=r"2 series of numbers \(A, B\)"):
        mc.data.read_fred(saved("DATE,A,B\n2000-01-01,1,5\n"))


@pytest.mark.parametrize("top", ["Transform:", "factors,1,0,1,0,1,0,1\ntransform"])
def test_every_transformation_code(saved, top):
    x = np.array([2.0, 3.0, 7.0, 5.0])
    rows = "".join(
        f"{month}/1/1959" + f",{value}" * 7 + "\n"
        for month, value in zip(range(10, 13), x, strict=False)
    )
    path = saved(f"sasdate,a,b,c,d,e,f,g\n{top},1,2,3,4,5,6,7\n{rows}1/1/1960{',5' * 7}\n,,,,,,,\n")
    frame, log = mc.data.read_fred_md(path), np.log(x)
    expected = [
        x,
        np.diff(x),
        np.diff(x, 2),
        log,
        np.diff(log),
        np.diff(log, 2),
        np.diff(x[1:] / x[:-1]),
    ]
    for name, values in zip(frame, expected, strict=True):
        np.testing.assert_allclose(frame[name], np.r_[[np.nan] * (4 - len(values)), values])
    assert str(frame.index[0]) == "1959-10"
    assert frame.attrs["codes"]["g"] == 7
    np.testing.assert_array_equal(mc.data.read_fred_md(path, transform=False)["f"], x)


def test_fred_md_says_what_is_wrong(saved):
    text = "sasdate,a\nTransform:,5\n11/1/1959,1\n12/1/1959,-2\n1/1/1960,3\n"
    with pytest.warns(mc.UndefinedWarning, match="a is -2 in 1959-12"):
        assert mc.data.read_fred_md(saved(text))["a"].isna().all()
    with pytest.raises(mc.InputError, match="the code of a is '9'"):
        mc.data.read_fred_md(saved(text.replace(",5", ",9")))
    with pytest.raises(mc.InputError, match="not a FRED-MD file"):
        mc.data.read_fred_md(saved(text.replace("Transform:,5\n", "")))


@pytest.mark.parametrize("names", ["Index,D12,E12,CRSP_SPvw,ik", "price,d12,e12,ret,i/k"])
def test_both_layouts_of_welch_and_goyal(saved, names):
    rates = "0.01,0.05,0.07,0.04,0.02,0.03,0.0025"
    path = saved(
        f"yyyyq,{names},tbl,AAA,BAA,lty,ltr,corpr,Rfree\n"
        f'19994,"1,000.0",20,50,0.1,0.03,{rates}\n20001,"1,250.0",25,40,0.2,0.04,{rates}\n'
    )
    last = mc.data.read_welch_goyal(path).loc["2000Q1"]
    logs = {"d/p": 0.02, "d/y": 0.025, "e/p": 0.032, "d/e": 0.625}
    expected = {"premium": 0.1975, "tms": 0.03, "dfy": 0.02, "dfr": 0.01, "ik": 0.04}
    expected |= {name: np.log(ratio) for name, ratio in logs.items()}
    assert last[list(expected)].to_dict() == pytest.approx(expected)
    with pytest.raises(mc.InputError, match="not monthly"):
        mc.data.read_welch_goyal(path, "monthly")


def test_greenbook_issues_and_horizons(saved):
    path = saved(
        "DATE,xB1,xF0,xF1,GBdate\n1967.1,1,2,3,19670301\n1967.2,7,8,9,19670614\n"
        "1967.2,4,5,6,19670426\n"
    )
    assert mc.data.read_greenbook(path, "x").loc["1967Q2"].to_dict() == {-1: 7, 0: 8, 1: 9}
    assert mc.data.read_greenbook(path, "x", issue="first").loc["1967Q2", 1] == 6


def test_vintages_run_across_the_century(saved):
    frame = mc.data.read_vintages(saved("DATE,P00Q1,P99Q4\n1999:Q3,2,1\n1999:Q4,3,#N/A\n"))
    assert list(map(str, frame.columns)) == ["1999Q4", "2000Q1"]
    np.testing.assert_array_equal(frame, [[1, 2], [np.nan, 3]])


@pytest.mark.parametrize(
    ("reader", "maker"),
    [
        (mc.data.read_fred, "fred.stlouisfed.org"),
        (mc.data.read_fred_md, "mccracken"),
        (mc.data.read_welch_goyal, "agoyal"),
        (lambda path: mc.data.read_greenbook(path, "gPGDP"), "philadelphiafed.org"),
        (mc.data.read_spf, "philadelphiafed.org"),
        (mc.data.read_vintages, "philadelphiafed.org"),
    ],
)
def test_a_missing_file_names_its_maker(tmp_path, reader, maker):
    with pytest.raises(mc.InputError, match=f"absent.xlsx; get it from https://.*{maker}"):
        reader(tmp_path / "absent.xlsx")


@pytest.mark.parametrize("files", ["made up", "the makers'"] if MAKERS.is_dir() else ["made up"])
def test_files_in_the_makers_layouts_agree_with_pandas(files, tmp_path):
    data_folder = made_up.write_all(tmp_path) if files == "made up" else MAKERS

    def sheet(file, name=0):
        return pd.read_excel(data_folder / file, name, engine="calamine")

    panel = pd.read_csv(data_folder / "fred-md-2017-09.csv")
    greenbook = sheet("GBweb_Row_Format.xlsx", "gPGDP").drop_duplicates("DATE", keep="last")
    cases = [
        (
            mc.data.read_greenbook(data_folder / "GBweb_Row_Format.xlsx", "gPGDP")[[-1, 0, 1]],
            greenbook[["gPGDPB1", "gPGDPF0", "gPGDPF1"]],
            "1967Q1",
        ),
        (
            mc.data.read_fred(data_folder / "UNRATE.csv"),
            pd.read_csv(data_folder / "UNRATE.csv")["UNRATE"],
            "1948-01",
        ),
        (
            mc.data.read_fred_md(data_folder / "fred-md-2017-09.csv", False),
            panel.iloc[1:-1, 1:],
            "1959-01",
        ),
        (
            mc.data.read_spf(data_folder / "Mean_PGDP_Level.xlsx"),
            sheet("Mean_PGDP_Level.xlsx").iloc[:, 2:],
            "1968Q4",
        ),
        (
            mc.data.read_vintages(data_folder / "PQvQd.xlsx"),
            sheet("PQvQd.xlsx").iloc[:, 1:],
            "1947Q1",
        ),
        (
            mc.data.read_welch_goyal(data_folder / "PredictorData2019.xlsx", "annual").iloc[:, :20],
            sheet("PredictorData2019.xlsx", "Annual").iloc[:, 1:],
            "1871",
        ),
        (
            mc.data.read_table(data_folder / "IBM.csv"),
            pd.read_csv(data_folder / "IBM.csv").iloc[:, 1:],
            "1999-12-31 00:00:00",
        ),
    ]
    for ours, theirs, start in cases:
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)
        assert str(ours.index[0]) == start
