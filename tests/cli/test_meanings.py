"""Tables that can be read and still misunderstood. The values are from NumPy and SciPy."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

from mcsim.cli import main

pytestmark = pytest.mark.filterwarnings("always::mcsim.McsimWarning")

HUB = (
    "--actual observation --models model_id --values value --loss pinball --quantile output_type_id"
)
LOSS = "backtest loss_column.csv --actual loss --var var_99 --quantile 0.01"
TEN_DAYS = "backtest ten_day_var.csv --actual return_10d --var var_10d --quantile 0.05"
ORIGINS = "backtest var_dated_by_origin.csv --actual ret --var var --quantile 0.05"
MODELS = "backtest var_models.csv --outcomes var_returns.csv --actual ret --quantile 0.01"
HOURS = "compare lead_hours.csv --actual obs --forecasts raw tuned"
HOLDOUT = "compare holdout_panel.csv --actual y --forecasts a b"
ONE_ORIGIN = "compare one_origin.csv --actual y --forecasts naive ets"
REVISED = "compare vintage_forecasts.csv --outcomes vintage_outturns.csv --actual value"
REVISED += " --forecasts staff model"
ENSEMBLE = "compare ensemble_members.csv --actual obs --forecasts hres P"
PREFIXED = "compare named_year_and_quarter.csv --actual actual --forecasts alpha beta"


@pytest.fixture
def run(monkeypatch, capsys):
    monkeypatch.chdir(Path(__file__).parent / "cases" / "meanings")

    def run(command, *more):
        return main([*shlex.split(command), *map(str, more)]), *capsys.readouterr()

    return run


def field(out, test, name):
    return [record[name] for record in json.loads(out) if record["test"] == test]


@pytest.mark.parametrize(
    ("command", "test", "name", "values"),
    [
        (f"{LOSS} --tail upper", "kupiec", "pvalue", [0.00105653]),
        (f"{ORIGINS} --shift 1", "kupiec", "pvalue", [0.152827]),
        (f"{MODELS} --var normal tight", "combined", "hits", [5, 13]),
        (f"{TEN_DAYS} --horizon 10", "combined", "pvalue", [1]),
        (f"compare hub_folder --outcomes hub_folder_truth.csv {HUB}", "dm", "statistic", [4.89928]),
        (
            f"{HOURS} --horizon leadtime --horizon-unit hours",
            "dm",
            "statistic",
            [3.855367, 3.164041, 3.585445],
        ),
        (f"{HOLDOUT} --across unique_id", "across", "pvalue", [0.462953]),
        (f"{ONE_ORIGIN} --across unique_id --loss mape", "across", "statistic", [9.037502]),
        (f"{ONE_ORIGIN} --across unique_id --loss mape", "across", "gain", [10.350369 - 4.253315]),
        (f"{REVISED} --vintage vintage_date --release first", "dm", "statistic", [-2.35798]),
        (f"{REVISED} --vintage vintage_date --release 2", "dm", "statistic", [-1.719856]),
        (f"{ENSEMBLE} --loss crps", "dm", "statistic", [3.149809]),
        (PREFIXED, "gw", "pvalue", [0.140569]),
    ],
)
def test_the_right_value_comes_without_a_warning(run, command, test, name, values):
    status, out, err = run(command, "--json")
    assert (status, "warning" in err, "Caution" in err) == (0, False, False)
    assert field(out, test, name) == pytest.approx(values, abs=2e-6)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (LOSS, ["--as-losses", "--tail upper"]),
        (f"{LOSS} --as-losses", ["--tail upper"]),
        (TEN_DAYS, ["overlap", "--horizon"]),
        (ORIGINS, ["--shift 1"]),
        (
            f"compare hub_cdf_rows.csv --outcomes hub_cdf_truth.csv {HUB}",
            ["error", "output_type is"],
        ),
        (f"{HOURS} --horizon leadtime", ["--horizon-unit hours", "--horizon-unit steps"]),
        (f"{HOLDOUT} --panel unique_id", ["--across unique_id"]),
        (f"{ONE_ORIGIN} --across unique_id", ["unique_id s00, makes up 100%", "--loss mase"]),
        (
            "compare uneven_quantiles.csv --actual y --models model --values value --loss pinball "
            "--quantile quantile",
            ["levels differ", "scored: 0.5."],
        ),
    ],
)
def test_another_meaning_is_named(run, command, words):
    err = run(command, "--json")[2]
    assert [word for word in words if word not in err] == []


@pytest.mark.skipif("sys.platform == 'win32'", reason="the command is quoted for another shell")
@pytest.mark.parametrize(
    ("command", "endings"),
    [
        (HOURS, ["--horizon-unit hours", "--horizon-unit steps"]),
        (HOLDOUT, ["--across unique_id", "--by unique_id"]),
        (ONE_ORIGIN, ["ets --json --across unique_id"]),
        (f"{ONE_ORIGIN} --panel unique_id --origin cutoff", ["ets --json --across unique_id"]),
        (REVISED, ["--release first", "--release latest"]),
        (ENSEMBLE, ["--loss crps", "--dates date", "--origin date"]),
        ("compare hub_folder --outcomes hub_folder_truth.csv --actual observation", ["type_id"]),
        ("compare hub_cdf_rows.csv --outcomes hub_cdf_truth.csv --actual observation", []),
    ],
)
def test_each_meaning_gets_a_command_and_the_first_works(run, command, endings):
    status, _, err = run(command, "--json")
    advised = [line.strip() for line in err.splitlines() if line.startswith("  mcsim ")]
    assert status == 2
    assert all(line.endswith(end) for line, end in zip(advised, endings, strict=True))
    for line in advised[:1]:
        status, _, err = run(line.removeprefix("mcsim "))
        assert (status, "warning" in err) == (0, False)


def test_a_hubs_other_kinds_of_rows_are_filtered_by_the_advice(run, tmp_path):
    hub = pd.concat(
        pd.read_csv(path).assign(model_id=path.parent.name)
        for path in sorted(Path("hub_folder").glob("*/*.csv"))
    )
    pd.concat([hub, hub.assign(output_type="cdf", value=0.5)]).to_csv(
        tmp_path / "f.csv", index=False
    )
    for flags in (HUB, "--actual observation"):
        err = run(
            f"compare --json --outcomes hub_folder_truth.csv {flags}", "--file", tmp_path / "f.csv"
        )[2]
        assert "--where output_type=quantile" in err
        out = run(err.splitlines()[-1].removeprefix("  mcsim "))[1]
        assert field(out, "dm", "statistic") == pytest.approx([4.89928])


def test_the_file_may_follow_one_value_at_risk(run):
    out = run("backtest --actual ret --quantile 0.05 --json --var var var_dated_by_origin.csv")[1]
    assert field(out, "kupiec", "var") == ["var"]


@pytest.mark.parametrize(
    "command",
    [
        f"{ORIGINS} --shift 1",
        f"{MODELS} --var tight normal",
        f"{HOLDOUT} --across unique_id",
        "evaluate ensemble_members.csv --actual obs --forecasts hres P --loss crps",
        "evaluate lead_hours.csv --actual obs --forecasts raw --where leadtime=6",
    ],
)
def test_one_page_leads_with_the_verdict_and_shows_every_file(run, tmp_path, command):
    status, out, _ = run(command, "--out", tmp_path)
    page = (tmp_path / "README.md").read_text("utf-8")
    assert status == 0
    assert page.split("\n\n")[1].replace("\\", "").strip("*") == " ".join(
        out.split("\n\n")[0].split()
    )
    assert [p.name for p in tmp_path.iterdir() if f"({p.name})" not in page] == ["README.md"]


def test_the_users_own_readme_stays(run, tmp_path):
    (tmp_path / "README.md").write_text("Mine")
    assert "README-mcsim.md" in run(f"{HOLDOUT} --across unique_id --out", tmp_path)[2]
    assert (tmp_path / "README.md").read_text() == "Mine"
    assert (tmp_path / "README-mcsim.md").exists()
