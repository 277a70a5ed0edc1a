import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcsim as mc
from mcsim.cli import main


@pytest.fixture
def data():
    y, a, b = np.random.default_rng(1).normal(size=(3, 40))
    index = pd.period_range("1990Q1", periods=40, freq="Q", name="date")
    return pd.DataFrame({"y": y, "a": y + a, "=b $_$": y + b / 2}, index)


@pytest.fixture
def compare(tmp_path, capsys):
    def compare(frame, *options, **saving):
        frame.to_csv(tmp_path / "f.csv", **saving)
        columns = ["--actual", "Y", "--forecasts", *frame.columns[1:3]]
        return main(["compare", str(tmp_path / "f.csv"), *columns, *options]), *capsys.readouterr()

    return compare


def test_json_is_the_python_result_whatever_the_files_form(compare, data):
    options = {"horizon": 2, "loss": "pinball", "quantile": 0.3}
    tests = mc.studies.compare(data, actual="y", forecasts=list(data)[1:], **options).tests
    flags = [f"--{name}={value}" for name, value in options.items()]
    status, out, err = compare(data[::-1], "--json", *flags, sep=";", decimal=",")
    assert (status, err) == (0, "")
    assert pd.DataFrame(json.loads(out)).columns[-5:].tolist()[:3] == ["gain", "lower", "upper"]
    for record, row in zip(
        json.loads(out), tests.drop(columns="conclusion").to_dict("records"), strict=True
    ):
        assert row.items() <= record.items()


@pytest.mark.filterwarnings("always::mcsim.McsimWarning")
def test_an_undefined_test_is_null_and_warnings_stay_off_stdout(compare, data):
    data = data.assign(y=0.0, a=[2.0, 0.0] * 20).assign(**{"=b $_$": 1.0})
    status, out, err = compare(data.drop(data.index[8:10]), "--json", "--horizon", "2")
    assert status == 0
    assert json.loads(out, parse_constant=pytest.fail)[0]["pvalue"] is None
    assert "dates are skipped between 1991Q4 and 1992Q3" in err


def test_the_level_sets_the_conclusion(compare, data):
    _, out, _ = compare(data, "--level", "1e-9")
    assert "level 1e-09" in out
    assert "is more accurate than" not in out


def test_words_and_files(compare, data, tmp_path):
    status, out, _ = compare(data, "--nested", "--out", str(tmp_path / "new" / "out"))
    assert status == 0
    assert "=b $_$ is more accurate than a" in out
    assert "Clark-West" in out
    folder = tmp_path / "new" / "out"
    assert {p.stem for p in folder.glob("*.png")} == {"cumulative_loss", "time_varying_mean"}
    assert pd.read_csv(folder / "tests.csv")["second"][0] == "'=b $_$"


@pytest.mark.filterwarnings("always::mcsim.McsimWarning")
def test_a_short_sample_still_gets_its_tables(compare, data, tmp_path):
    status, _, err = compare(data[:12], "--out", str(tmp_path))
    assert status == 0
    assert "the time-varying mean is not drawn" in err
    assert (tmp_path / "cumulative_loss.png").exists()


def test_bad_input_is_one_message(compare, data):
    twice = pd.concat([data, data[-1:]])
    status, out, err = compare(twice)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "1999Q4 is a duplicate" in err
    assert json.loads(compare(twice, "--dates", "none", "--json")[1])[0]["nobs"] == 41


def test_the_users_file_is_never_replaced(data, tmp_path, capsys):
    data.to_csv(tmp_path / "tests.csv")
    columns = ["--actual", "y", "--forecasts", *data.columns[1:]]
    assert main(["compare", str(tmp_path / "tests.csv"), *columns, "--out", str(tmp_path)]) == 2
    assert "would replace" in capsys.readouterr().err
    assert (tmp_path / "tests.csv").read_text() == data.to_csv(lineterminator="\n")


def test_show(tmp_path, capsys):
    rate = xr.DataArray([[0.1, 0.2], [0.3, 0.4]], {"nobs": [50, 200], "level": [0.05, 0.1]})
    path = str(tmp_path / "result.nc")
    xr.Dataset({"dm": rate, "dm_mcse": rate / 10}).to_netcdf(path)
    options = ["--select", "level=0.10", "--columns", "nobs", "--digits", "1", "--no-mcse"]
    assert main(["show", path, *options, "--format", "csv"]) == 0
    assert capsys.readouterr().out == "dm\nnobs = 50,nobs = 200\n0.2,0.4\n"
    assert main(["show", path, "--out", str(tmp_path / "table.tex")]) == 0
    assert "(0.040)" in (tmp_path / "table.tex").read_text()
    xr.Dataset(attrs={"format_version": 2}).to_netcdf(tmp_path / "newer.nc")
    for arguments, message in (
        ([path, "--select", "nobs=7"], "it has 50, 200"),
        ([str(tmp_path / "table.tex")], "not a netCDF result"),
        ([str(tmp_path / "newer.nc")], "needs a newer mcsim"),
    ):
        assert main(["show", *arguments]) == 2
        assert message in capsys.readouterr().err
