import csv
import io
import json
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from mcsim.cli import main
from mcsim.cli._output.comparison_plots import cumulative_loss, time_varying_mean
from tests.studies.test_compare_shapes import MONTHLY, ONE_STEP, by_hand

COLUMNS = ["--actual", "y", "--forecasts", "a", "b"]
FORBIDDEN = 'a/b\\c:*?"<>|'


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, data, *options):
        data.to_csv("my file.csv", index=False)
        return main([command, "my file.csv", *options]), *capsys.readouterr()

    return run


def pvalues(out):
    return [record["pvalue"] for record in json.loads(out) if record["test"] == "dm"]


@pytest.mark.filterwarnings("always::mcsim.McsimWarning")
def test_awkward_files_get_their_answers(capsys):
    folder = Path(__file__).parent / "cases"
    for case in csv.DictReader((folder / "answers.csv").read_text().splitlines()):
        columns = ["--actual", "actual", "--forecasts", "alpha", "beta", "--json"]
        status = main(["compare", str(folder / case["file"]), *columns, *case["options"].split()])
        out, err = capsys.readouterr()
        if status:
            assert case["or_message"]
            assert case["or_message"] in err
        else:
            (record,) = (record for record in json.loads(out) if record["test"] == case["test"])
            assert record["pvalue"] == pytest.approx(float(case["pvalue"]), abs=1e-6), case["file"]


def wide():
    table = MONTHLY.pivot(index=["id", "cutoff"], columns="h", values=["a", "b", "y"])
    return table.set_axis([f"{name}_h{h}" for name, h in table.columns], axis=1).reset_index()


SHAPES = {
    "cutoffs": lambda: MONTHLY.drop(columns="h"),
    "horizons": lambda: MONTHLY.drop(columns="cutoff"),
    "a row for each model": lambda: MONTHLY.melt(["id", "ds", "cutoff", "h", "y"]),
    "a column for each horizon": wide,
    "a long file": lambda: MONTHLY.assign(**{f"z{k}": 0.5 for k in range(6)}).melt(
        list(MONTHLY)[:5]
    ),
}


@pytest.mark.skipif(sys.platform == "win32", reason="the command is quoted for another shell")
@pytest.mark.parametrize("make", SHAPES.values(), ids=SHAPES)
def test_the_command_that_an_error_prints_works(run, make, capsys):
    status, out, err = run("compare", make(), *COLUMNS, "--json")
    assert (status, out) == (2, "")
    assert not re.search(r"\w=", err)
    program, *words = shlex.split(err.splitlines()[-1])
    assert (program, main(words)) == ("mcsim", 0)
    np.testing.assert_allclose(pvalues(capsys.readouterr().out), by_hand(MONTHLY))


def test_json_has_the_groups_and_on_request_the_set(run):
    data = ONE_STEP.assign(id=ONE_STEP["id"].map({"north": "NA", "south": "007"}), store=5)
    options = [*COLUMNS, "c", "--by", "ID", "store", "--json"]
    plain = json.loads(run("compare", data, *options)[1])
    assert {(r["id"], r["store"], r["horizon"]) for r in plain} == {("NA", 5, 1), ("007", 5, 1)}
    records = json.loads(run("compare", data, *options, "--confidence-set", "--seed", "2")[1])
    sets = mc.studies.compare(data, actual="y", forecasts=["a", "b", "c"], by="id", seed=2)
    released = len(plain) - 4
    assert records[:released] + records[-4:] == plain
    assert [
        (r["test"], r["id"], r["first"], r["second"], r["pvalue"]) for r in records[released:-4]
    ] == [
        ("mcs", row.id, row.forecast, None, row.pvalue) for row in sets.confidence_set.itertuples()
    ]


@pytest.mark.parametrize("label", ["mean", "Total", "source 2", "#2"])
def test_a_series_may_have_the_name_of_a_summary_or_a_note(run, label):
    _, out, _ = run("compare", ONE_STEP.replace("south", label), *COLUMNS, "--by=id", "--json")
    np.testing.assert_allclose(pvalues(out), by_hand(ONE_STEP.assign(h=1)))


@pytest.mark.filterwarnings("always::mcsim.McsimWarning")
def test_labels_that_are_nearly_the_same(run):
    names = ["\xe9"] * 30 + ["e\u0301"] * 30 + ["\x1bsouth"] * 30 + ["\x1bSouth"] * 30
    _, out, err = run("compare", ONE_STEP.assign(id=names), *COLUMNS, "--by=id", "--json")
    assert len(pvalues(out)) == 3
    assert "count as different labels" in err
    assert (
        "\x1b"
        not in run("compare", ONE_STEP[:2].assign(id="\x1b", a=np.inf), *COLUMNS, "--by=id")[2]
    )


def test_every_flag_reaches_its_argument(run):
    outcomes = ONE_STEP[["id", "ds", "y"]]
    outcomes.to_csv("outcomes.csv", index=False)
    long = (
        ONE_STEP.drop(columns="y")
        .melt(["id", "ds"])
        .drop([*range(120, 125), *range(180, 185), 250])
    )
    long = pd.concat([long.assign(q=0.2), long.assign(q=0.7, value=long["value"] + 1)])
    options = {
        "models": "variable",
        "values": "value",
        "panel": "id",
        "quantile": "q",
        "loss": "pinball",
    }
    expected = mc.studies.compare(
        long, actual="y", outcomes=outcomes, pairwise=True, drop_missing=True, **options
    )
    flags = [f"--{name}={value}" for name, value in options.items()]
    _, out, err = run(
        "compare",
        long,
        "--actual=y",
        *flags,
        "--outcomes=outcomes.csv",
        "--pairwise",
        "--drop-missing",
        "--json",
    )
    np.testing.assert_allclose(pvalues(out), expected.tests.query("test == 'dm'")["pvalue"])
    assert "note: Dropped 20 of 240 rows as incomplete for b" in err


def test_the_reading_flags_and_standard_input(capsys, monkeypatch):
    rows = [f"2020-01-{9 - k:02};0{k}/02/2020;{k}.00{k};{k * k};{k % 3}" for k in range(1, 9)]
    text = "\n".join(["date;target;y;a;b", *rows]).encode()
    found = {}
    for flags in (["--day-first", "--decimal=."], ["--month-first", "--decimal=,"]):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
        assert main(["compare", "-", *COLUMNS, "--dates", "target", *flags]) == 0
        found[flags[0]] = " ".join(capsys.readouterr().out.split())
    assert "from 2020-02-01 to 2020-02-08" in found["--day-first"]
    assert "from 2020-01 to 2020-08" in found["--month-first"]
    assert "dated by the column 'target'" in found["--month-first"]
    k = np.arange(1, 9)
    assert f"{np.mean(1.001 * k - k * k):#.4g}" in found["--day-first"]
    assert f"{np.mean(1001 * k - k * k):.0f}" in found["--month-first"]


def test_the_sheet_is_chosen(tmp_path, capsys):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, rows in ONE_STEP.groupby("id"):
            rows.to_excel(book, sheet_name=name, index=False)
    assert main(["compare", str(tmp_path / "book.xlsx"), *COLUMNS, "--sheet=south", "--json"]) == 0
    assert pvalues(capsys.readouterr().out) == pytest.approx(by_hand(ONE_STEP.assign(h=1))[1:])


def test_groups_are_shown_and_drawn_under_names_that_any_system_allows(run):
    data = MONTHLY.replace("north", FORBIDDEN).rename(columns={"id": "=id", "c": "c?"})
    status, out, _ = run(
        "compare", data, *COLUMNS, "c?", "--by", "=id", "--horizon", "h", "--out", "out"
    )
    assert status == 0
    for words in (FORBIDDEN, "adjusted", "At every horizon", "95% model confidence set"):
        assert words in out
    plots = {path.stem for path in Path("out").glob("*.png")}
    assert plots == {"loss_by_horizon", "loss_by_group", "confidence_set"}
    assert all(re.fullmatch(r"[A-Za-z_]+\.[a-z]+", path.name) for path in Path("out").iterdir())
    assert Path("out/tests.csv").read_text().startswith("'=id,horizon,")


def test_years_before_1678_are_drawn(run):
    status, out, _ = run(
        "compare", ONE_STEP[:60].assign(ds=range(1600, 1660)), *COLUMNS, "--out=out"
    )
    assert (status, "from 1600 to 1659" in out) == (0, True)
    assert Path("out/time_varying_mean.png").exists()


def test_the_legend_of_many_forecasts_covers_no_curve():
    differences = pd.DataFrame(np.random.default_rng(1).normal(size=(50, 17))).add_prefix(
        "a long name "
    )
    figure = cumulative_loss(differences, "first")
    figure.draw_without_rendering()
    legend, plot = figure.legends[0].get_window_extent(), figure.axes[0].get_window_extent()
    assert not legend.overlaps(plot)
    assert figure.bbox.contains(legend.x1, legend.y0)
    assert plot.width > 0.6 * figure.bbox.width


def test_a_long_series_is_drawn_from_means_of_runs(monkeypatch):
    monkeypatch.setattr("mcsim.cli._output.comparison_plots._MOST_FITTED", 40)
    d = np.random.default_rng(1).normal(size=120)
    (ax,) = time_varying_mean(pd.DataFrame({"b": d}), "a").axes
    expected = mc.stats.time_varying_fit(d.reshape(40, 3).mean(axis=1)).mean
    np.testing.assert_allclose(ax.lines[0].get_ydata(), expected)
    assert ax.get_ylabel().endswith("means of 3")


def test_calibrate_reports_the_set(run):
    options = [*COLUMNS, "c", "--by", "id", "--reps", "200", "--loss", "absolute"]
    assert "real coverage" in run("calibrate", ONE_STEP, *options)[1]
    last = json.loads(run("calibrate", ONE_STEP, *options, "--json", "--confidence-set")[1])[-1]
    assert (last["test"], last["id"]) == ("mcs", "south")
    assert last["spa_size"] < 0.5 < last["coverage"]


def test_backtest(run):
    y = np.random.default_rng(1).normal(size=200)
    data = pd.DataFrame(
        {"date": pd.bdate_range("2020", periods=200), "y": y, "v": 1.3, "e": 1.7, "s": 1 + y**2}
    )
    options = ["--actual=y", "--var=v", "--es=e", "--volatility=s", "--quantile=0.1", "--as-losses"]
    expected = mc.studies.backtest(
        data,
        actual="y",
        var="v",
        es="e",
        volatility="s",
        quantile=0.1,
        as_losses=True,
        seed=2,
        level=0.1,
    )
    records = json.loads(
        run("backtest", data[::-1], *options, "--seed=2", "--level=0.1", "--json")[1]
    )
    assert records == expected.tests.drop(columns="conclusion").to_dict("records")
    _, out, _ = run("backtest", data, *options, "--out", "out")
    assert f"{np.sum(y <= -1.3)} hits against 20.0 expected" in out
    assert "80% power" in out
    assert Path("out/hits.png").exists()
    twice = pd.concat([data.assign(model="x"), data.assign(model="y")])
    assert run("backtest", twice, *options)[2].rstrip().endswith("--by model")


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_no_console_encoding_stops_a_command(run, monkeypatch, encoding):
    consoles = [io.TextIOWrapper(io.BytesIO(), encoding) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", consoles[0])
    monkeypatch.setattr(sys, "stderr", consoles[1])
    data = ONE_STEP.replace("north", "北京")
    assert run("compare", data, *COLUMNS, "--by", "id")[0] == 0
    assert run("compare", data, *COLUMNS, "--by", "都市")[0] == 2
    assert main(["--help"]) == main(["backtest", "--help"]) == main(["list"]) == 0
    for console, words in zip(consoles, (b"south", b"no column"), strict=True):
        console.flush()
        assert words in console.buffer.getvalue()


def test_a_guessed_encoding_is_told_and_the_flags_settle_the_reading(run, capsys):
    text = "1;2\n" + ONE_STEP.replace("north", "Plzeň").to_csv(index=False, date_format="%d%m%Y")
    Path("f.csv").write_bytes(text.encode("cp1250"))
    words = [
        "compare",
        "f.csv",
        *COLUMNS,
        "--by=id",
        "--date-format=%d%m%Y",
        "--header-row=2",
        "--json",
    ]
    assert main(words) == 0
    assert "'Plzeò'; if that is wrong, use --encoding" in capsys.readouterr().err
    assert main([*words, "--encoding=cp1250"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)[0]["id"], err) == ("Plzeň", "")
    np.testing.assert_allclose(pvalues(out), by_hand(ONE_STEP.assign(h=1)))


@pytest.mark.parametrize("label", ["-1 +A1", "+1 =cmd|' /C calc'!A0", "-1 (A1)", "\t=A1"])
def test_no_label_reaches_a_spreadsheet_as_a_formula(label):
    rows = mc.report.Table(pd.DataFrame({"x": [label, "-1.5 (0.2)", "-3%"]})).to_csv().splitlines()
    assert rows[-3].strip('"')[0] == "'"
    assert rows[-2:] == ["-1.5 (0.2)", "-3%"]
