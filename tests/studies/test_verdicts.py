"""The verdicts that `compare` and `backtest` lead with."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcsim as mc
from mcsim.cli import main
from mcsim.studies._backtest.battery import backtests

COLUMNS = {"actual": "y", "forecasts": ["old", "new"], "loss": "absolute"}


def table(d):
    """A group for each column of d, whose absolute losses differ by it."""
    frame = pd.DataFrame(d).rename_axis(index="t", columns="id").melt(ignore_index=False)
    return frame.assign(y=0.0, old=100 + frame["value"], new=100.0).reset_index()


def test_the_gain_its_interval_and_what_could_be_detected():
    d = mc.dgp.AR(0.5, intercept=0.4).sample(120, seed=1)
    found = mc.studies.compare(table(d[:, None]), horizon=2, level=0.1, **COLUMNS)
    test = mc.stats.diebold_mariano(d, horizon=2, kernel="robust")
    row, error, df = found.gains.iloc[0], d.mean() / test.statistic, test.details["lags"]
    assert (row["gain"], row["pvalue"]) == pytest.approx((d.mean(), test.pvalue))
    assert (row["lower"], row["upper"]) == pytest.approx(stats.t.interval(0.9, df, d.mean(), error))
    power = stats.nct.sf(stats.t.isf(0.05, df), df, row["detectable_gain"] / error)
    assert power == pytest.approx(0.8, abs=0.005)
    assert found.verdict.startswith(
        f"new is more accurate than old: the mean loss of new is lower by {d.mean():.3g}, or "
        f"{d.mean() / (100 + d.mean()):.1%} (90% interval {row['lower']:.3g} to {row['upper']:.3g}"
    )
    worse = mc.studies.compare(table(-d[:, None]), horizon=2, level=0.1, **COLUMNS).verdict
    assert worse.startswith("old is more accurate than new: the mean loss of new is higher by")
    assert f"interval {row['lower']:.3g} to {row['upper']:.3g}" in worse


def test_twenty_persistent_groups_seldom_have_a_false_winner():
    block = mc.dgp.AR(0.5).sample(100, seed=1, reps=20 * 200)
    tests = mc.studies.compare(table(block), by="id", **COLUMNS).tests
    smallest = tests.groupby(["test", tests["id"] // 20])["pvalue"].min()
    false = (20 * smallest <= 0.05).groupby("test").mean()
    assert false["dm_robust"] <= 0.08
    assert false["dm"] > 0.7
    assert tests.query("test == 'dm'")["caution"].notna().mean() > 0.9


def test_the_command_leads_with_the_verdict_and_passes_on_cautions(tmp_path, capsys):
    path = tmp_path / "forecasts.csv"
    table(mc.dgp.AR(0.8).sample(100, seed=1, reps=20)).to_csv(path, index=False)
    words = [
        "compare",
        str(path),
        "--actual=y",
        "--forecasts",
        "old",
        "new",
        "--loss=absolute",
        "--by=id",
    ]
    assert main(words) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert out.startswith("None of 20 comparisons with old shows a difference in accuracy")
    assert 'Caution on "Diebold-Mariano", in 20 of 20 cases' in out
    assert main([*words, "--json"]) == 0
    records = json.loads(capsys.readouterr().out)
    assert [record["test"] == "dm_robust" for record in records] == [False] * 100 + [True] * 20
    assert all(record["lower"] < record["gain"] < record["upper"] for record in records[100:])


def test_the_number_of_draws_does_not_preclude_a_finding_among_many_groups():
    d = np.random.default_rng(1).standard_normal((80, 120))
    d[:, :2] += 2
    data = table(d).assign(h=lambda t: 1 + t["id"] % 2, id=lambda t: t["id"] // 2)
    found = mc.studies.compare(data, by="id", horizon="h", confidence_set=True, **COLUMNS)
    joint = found.tests.query("test.str.endswith('spa') and adjusted_pvalue <= 0.05")
    assert joint["id"].tolist() == [0, 0]
    dropped = found.confidence_set.query("not included")
    assert dropped[["id", "forecast"]].to_numpy().tolist() == [[0, "old"]] * 2


def true_risk(df, quantile):
    var = stats.t.ppf(quantile, df)
    return var, -(df + var**2) / (df - 1) * stats.t.pdf(var, df) / quantile


@pytest.mark.parametrize(("df", "nobs", "quantile"), [(3, 250, 0.01), (5, 1000, 0.025)])
def test_the_combined_backtest_holds_its_size_under_heavy_tails(df, nobs, quantile):
    y = np.random.default_rng(1).standard_t(df, (nobs, 1500))
    var, es = true_risk(df, quantile)
    test = backtests((y, np.full_like(y, var), es, None), quantile, 1, 1, draws=199)["combined"]
    assert 0.01 < test.rejects(0.05).mean() < 0.06


def desks(y, var, es):
    frame = pd.DataFrame(y).rename_axis(columns="desk").melt(value_name="r")
    return mc.studies.backtest(
        frame.assign(var=var, es=es), actual="r", var="var", es="es", quantile=0.025, by="desk"
    )


def test_correct_desks_pass_and_one_with_a_wrong_shortfall_is_found_among_them():
    var, es = true_risk(5, 0.025)
    y = np.random.default_rng(1).standard_t(5, (1000, 20))
    found = desks(y, var, es)
    assert found.verdict.startswith("var passes the backtest in all 20 groups")
    assert found.tests["test"].tolist()[-20:] == ["combined"] * 20
    y[:, 7] -= 3 * (y[:, 7] <= var)
    assert desks(y, var, es).verdict.startswith(
        "var fails the backtest in 1 of 20 groups, after adjusting for their number. In the worst "
        "(desk 7), there is evidence that hits are worse than the shortfall says"
    )


def test_the_combined_backtest_sees_clusters():
    y = np.zeros(500)
    y[100:105] = -3
    found = mc.studies.backtest(
        pd.DataFrame({"r": y, "var": -2.0}), actual="r", var="var", quantile=0.01
    )
    assert found.verdict.startswith("var fails the backtest: there is evidence that hits cluster")
