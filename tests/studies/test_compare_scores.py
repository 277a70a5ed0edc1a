import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats
from utilsforecast import losses

import mcsim as mc
from tests.studies.test_compare_shapes import ONE_STEP, compare, dm, dm_pvalue

RNG = np.random.default_rng(1)
DAYS = pd.date_range("2024", periods=40)
PANEL = pd.DataFrame({"id": np.repeat([*"pqrstu"], 40), "ds": np.tile(DAYS, 6)})
PANEL["y"] = np.repeat(10.0 ** np.arange(6), 40) * RNG.uniform(1, 2, 240)
PANEL["a"], PANEL["b"] = PANEL["y"].to_numpy() * RNG.uniform(0.7, 1.3, (2, 240))
PAST, HOLDOUT = PANEL[PANEL["ds"] < DAYS[30]], PANEL[PANEL["ds"] >= DAYS[30]]


def check_across(found, theirs):
    np.testing.assert_allclose(found.accuracy["loss"], theirs[["a", "b"]].mean())
    test = stats.ttest_rel(theirs["a"], theirs["b"])
    assert found.tests[["test", "statistic", "pvalue"]].to_numpy().tolist() == [
        ["across", pytest.approx(test.statistic), pytest.approx(test.pvalue)]
    ]
    np.testing.assert_allclose(
        found.gains.loc[0, ["lower", "upper"]].tolist(), test.confidence_interval()
    )


def test_mape_across_series():
    theirs = losses.mape(HOLDOUT, ["a", "b"], id_col="id")
    check_across(compare(HOLDOUT, across="id", loss="mape"), 100 * theirs[["a", "b"]])
    with pytest.raises(mc.InputError, match=r"row 0: y is 0.*loss='mase'"):
        compare(HOLDOUT.assign(y=0.0), across="id", loss="mape")


@pytest.mark.parametrize("season", [1, 7])
def test_mase_is_scaled_by_the_outcomes_before_the_forecasts(season):
    options = {"across": "id", "loss": "mase", "season": season}
    theirs = losses.mase(HOLDOUT, ["a", "b"], season, PAST, id_col="id")
    check_across(
        compare(HOLDOUT.drop(columns="y"), outcomes=PANEL[["id", "ds", "y"]], **options), theirs
    )
    check_across(compare(pd.concat([PAST.drop(columns=["a", "b"]), HOLDOUT]), **options), theirs)
    alone = compare(PANEL, **options)
    check_across(alone, losses.mase(PANEL, ["a", "b"], season, PANEL, id_col="id"))
    assert "among its outcomes in the table" in alone.description


def test_one_large_series_is_named():
    assert "id u, makes up 99%" in compare(PANEL, panel="id").notes[0]
    assert compare(PANEL, panel="id", loss="mase").notes == []


def test_the_crps_of_members_in_columns_or_in_rows_with_some_missing():
    y, members = RNG.normal(size=40), RNG.normal(size=(2, 40, 6))
    members[0, ::3, 2] = members[1, 5, 1:] = np.nan
    wide = pd.DataFrame({"ds": DAYS, "y": y})
    wide = wide.join(
        [pd.DataFrame(members[0]).add_prefix("a_m"), pd.DataFrame(members[1]).add_prefix("b")]
    )

    def fair(y, own):
        own = own[~np.isnan(own)]
        return (
            scoringrules.crps_ensemble(y, own, estimator="fair")
            if len(own) > 1
            else abs(y - own[0])
        )

    theirs = np.array([list(map(fair, y, own)) for own in members])
    long = pd.MultiIndex.from_product([["a", "b"], DAYS, range(6)], names=["model", "ds", "member"])
    long = pd.DataFrame({"value": members.ravel()}, long).dropna().reset_index()
    options = {"models": "model", "values": "value", "outcomes": wide[["ds", "y"]]}
    for found in (
        compare(wide, loss="crps"),
        compare(long, loss="crps", members="member", **options),
    ):
        np.testing.assert_allclose(found.accuracy["loss"], theirs.mean(axis=1))
        assert dm(found)["pvalue"].item() == pytest.approx(dm_pvalue(theirs[0] - theirs[1], 1))
    with pytest.raises(mc.InputError, match="loss='crps', members='member'"):
        compare(long, **options)


def test_the_weighted_interval_score_and_its_parts():
    levels, y, centre = (
        np.array([0.05, 0.25, 0.5, 0.75, 0.95]),
        RNG.normal(size=40),
        RNG.normal(size=40),
    )
    q = centre[:, None] + stats.norm.ppf(levels)
    rows = {"ds": DAYS.repeat(5), "q": np.tile(levels, 40), "y": y.repeat(5)}
    data = pd.DataFrame(rows | {"a": q.ravel(), "b": 2 * q.ravel()})
    found = compare(data, loss="wis", quantile="q").accuracy.loc["a"]
    lower, upper, alpha = q[:, :2], q[:, :2:-1], 2 * levels[:2]
    intervals = [
        scoringrules.interval_score(y, lower[:, k], upper[:, k], alpha[k]) for k in range(2)
    ]
    assert found["loss"] == pytest.approx(
        np.mean(np.abs(y - centre) / 2 + alpha / 2 @ intervals) / 2.5
    )
    assert found["dispersion"] == pytest.approx(np.mean((upper - lower) @ alpha / 2) / 2.5)
    over = np.maximum(lower - y[:, None], 0).sum(axis=1) + np.maximum(centre - y, 0) / 2
    assert found["overprediction"] == pytest.approx(over.mean() / 2.5)
    assert found[["dispersion", "overprediction", "underprediction"]].sum() == pytest.approx(
        found["loss"]
    )
    with pytest.raises(mc.InputError, match=r"0\.05 has no 0\.95"):
        compare(data.query("q < 0.9"), loss="wis", quantile="q")
    partial = compare(data.iloc[:-1], loss="wis", quantile="q")
    assert (dm(partial)["nobs"].item(), partial.notes[0][:19]) == (39, "Dropped 4 quantiles")


@pytest.mark.parametrize(("name", "levels"), [("threshold", [0.2, 0.8]), ("id", [0.5, 2.0])])
def test_thresholds_are_not_scored_as_quantiles(name, levels):
    data = pd.DataFrame({"ds": DAYS.repeat(2), name: levels * 40, "y": 1.0, "a": 0.3, "b": 0.6})
    with pytest.raises(mc.InputError, match="thresholds"):
        compare(data, loss="pinball", quantile=name)


def test_the_brier_score_counts_each_event_once_and_tests_by_date():
    p = RNG.random((2, 150))
    data = pd.DataFrame(
        {"ds": RNG.choice(DAYS, 150), "y": RNG.random(150) < p[0], "a": p[0], "b": p[1]}
    )
    found = compare(data, loss="brier")
    theirs = [scoringrules.brier_score(data["y"].to_numpy(float), own) for own in p]
    np.testing.assert_allclose(found.accuracy["loss"], np.mean(theirs, axis=1))
    sums = pd.Series(theirs[0] - theirs[1]).groupby(data["ds"]).sum().to_numpy()
    assert dm(found)["pvalue"].item() == pytest.approx(dm_pvalue(sums, 1))
    with pytest.raises(mc.InputError, match="a must be a probability"):
        compare(data.assign(a=100 * p[0]), loss="brier")
    one = data.drop_duplicates("ds")
    with pytest.raises(mc.InputError, match="horizon='horizon'"):
        compare(pd.concat([one.assign(horizon=1), one.assign(horizon=2)]), loss="brier")


def test_relative_skill_is_the_geometric_mean_over_all_pairs():
    data = ONE_STEP[:60].copy()
    data.iloc[5:35, data.columns.get_loc("b")] = data.iloc[30:, data.columns.get_loc("c")] = np.nan
    names = ["a", "b", "c"]
    with pytest.raises(mc.InputError, match="drop_missing=True, pairwise=True"):
        compare(data.assign(c=data["c"].fillna(0).mask(np.arange(60) > 44)), forecasts=names)
    found = compare(data, forecasts=names, pairwise=True, drop_missing=True, confidence_set=False)
    squares = data[names].rsub(data["y"], axis=0) ** 2
    ratios = [
        [
            squares[i][squares[j].notna()].mean() / squares[j][squares[i].notna()].mean()
            for j in names
        ]
        for i in names
    ]
    skill = stats.gmean(ratios, axis=1)
    np.testing.assert_allclose(found.skill["relative_skill"], skill / skill[0])
    assert found.skill["share"].tolist() == pytest.approx([1, 30 / 55, 30 / 55])
    assert compare(ONE_STEP[:60], forecasts=names, confidence_set=False).skill is None
