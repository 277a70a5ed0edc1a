import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcsim as mc
from mcsim.studies._backtest import battery

SCALE = np.exp(0.4 * np.sin(np.arange(300) / 20))
DATA = pd.DataFrame(
    {
        "r": 1.2 * SCALE * np.random.default_rng(1).normal(size=300),
        "var": -1.645 * SCALE,
        "es": -2.063 * SCALE,
        "sd": SCALE,
    },
    pd.bdate_range("2020", periods=300, name="date"),
)


def backtest(data=DATA, **options):
    return mc.studies.backtest(data, **{"actual": "r", "var": "var", "quantile": 0.05} | options)


@pytest.mark.filterwarnings("ignore::mcsim.ReliabilityWarning")
@pytest.mark.parametrize("volatility", [None, "sd"])
def test_the_tests_are_those_of_stats(volatility):
    y, var, es, scale = DATA["r"], DATA["var"], DATA["es"], DATA.get(volatility)
    expected = [
        mc.stats.kupiec(y, var, quantile=0.05),
        mc.stats.christoffersen(y, var, quantile=0.05),
        mc.stats.dynamic_quantile(y, var, quantile=0.05),
        mc.stats.shortfall_calibration(y, var, es, quantile=0.05, volatility=scale),
        mc.stats.exceedance_residuals(y, var, es, rng=4, volatility=scale),
    ]
    found = backtest(es="es", volatility=volatility, seed=4)
    pvalues = [test.pvalue for test in expected]
    independence = mc.stats.christoffersen(y, var, quantile=0.05, coverage=False).pvalue
    combined = min(2 * pvalues[0], 4 * independence, 4 * pvalues[4])
    assert found.tests["pvalue"].tolist() == [*pvalues, combined]
    assert found.summary[["hits", "expected"]].to_numpy().tolist() == [[(y <= var).sum(), 15]]
    assert found.paths["hit"].equals(y <= var)


@pytest.mark.parametrize("level", [0.05, 0.2])
def test_power_is_that_of_the_counts_which_are_rejected(level):
    found, counts = backtest(level=level), np.arange(80)
    y = np.where(np.arange(300)[:, None] < counts, -2.0, 0.0)
    accepted = counts[~mc.stats.kupiec(y, -1.0, quantile=0.05).rejects(level)]
    fewest, most, rate = found.summary.loc[0, ["fewest", "most", "detectable_rate"]]
    assert (fewest, most) == (accepted[0], accepted[-1])
    assert found.tests["power"][0] == pytest.approx(1 - stats.binom.pmf(accepted, 300, 0.1).sum())
    assert stats.binom.pmf(accepted, 300, rate).sum() == pytest.approx(0.2, abs=1e-4)
    hits = np.where(np.random.default_rng(2).random((300, 4000)) < 0.1, -2.0, 0.0)
    power = mc.stats.christoffersen(hits, -1.0, quantile=0.05).rejects(level).mean()
    assert found.tests["power"][1] == pytest.approx(power, abs=0.04)


def test_conclusions():
    assert (
        backtest(DATA.assign(r=2 * DATA["r"])).tests["conclusion"][0]
        == "evidence that hits are too frequent"
    )
    calm = backtest(DATA.assign(r=0.0), es="es").tests["conclusion"]
    assert calm[0] == "evidence that hits are too rare"
    assert calm[4].startswith("no conclusion: there are too few hits")


def test_groups_gaps_and_positive_losses():
    other = DATA.assign(r=-DATA["r"].mask(np.arange(300) == 9))
    data = pd.concat({"x": DATA, "y": other, "z": DATA[:5]}, names=["desk"])
    with pytest.warns(mc.ReliabilityWarning, match="desk z has 5"):
        found = backtest(
            data.assign(var=-data["var"]), by="desk", as_losses=True, drop_missing=True
        )
    assert found.summary["hits"].tolist() == [
        (own["r"] <= own["var"]).sum() for own in (DATA, other)
    ]
    assert found.summary["nobs"].tolist() == [300, 299]


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA.assign(var=-DATA["var"]), {}, "wrong sign.*use as_losses=True"),
        (DATA, {"as_losses": True}, "leave out as_losses"),
        (DATA, {"quantile": 0.95}, "use quantile=0.05"),
        (DATA, {"var": "es", "es": "var"}, "swapped"),
        (DATA, {"volatility": "sd"}, "only the tests of es"),
        (DATA.assign(sd=0.0), {"es": "es", "volatility": "sd"}, "must be positive"),
        (DATA[:8], {}, "too short"),
        (DATA, {"shift": 300}, "too short"),
        (DATA, {"var": ["var", "sd"], "es": "es"}, "one column for each"),
    ],
)
def test_mistakes_are_named(data, options, message):
    with pytest.raises(mc.InputError, match=message):
        backtest(data, **options)


@pytest.mark.parametrize("es", [None, ["es", "es2"]])
def test_several_models_are_each_tested_and_are_ranked(es):
    data = DATA.assign(var2=0.6 * DATA["var"], es2=0.6 * DATA["es"])
    found = backtest(data, var=["var", "var2"], es=es)
    alone = backtest(data, var="var2", es=es and es[1]).tests
    assert found.tests.query("var == 'var2'")["pvalue"].tolist() == alone["pvalue"].tolist()
    y, v, e = data["r"], data["var2"], data["es2"]
    pinball = (y - v) * (0.05 - (y < v))
    joint = -((y <= v) * (v - y)) / (0.05 * e) + v / e + np.log(-e) - 1
    assert found.summary["loss"][1] == pytest.approx((joint if es else pinball).mean())
    assert found.summary["rank"].tolist() == [1, 2]
    assert "var has the lowest loss" in found.verdict


def test_the_upper_tail_and_a_shift_give_the_same_tests():
    expected = backtest(es="es", volatility="sd").tests
    upper = backtest((-DATA).assign(sd=DATA["sd"]), es="es", volatility="sd", tail="upper")
    assert upper.tests.equals(expected)
    assert upper.paths["actual"].equals(-DATA["r"])
    early, expected = DATA[["var"]].shift(-2), backtest(DATA[2:]).tests
    assert backtest(early.assign(r=DATA["r"]), shift=2).tests.equals(expected)
    assert backtest(early[:-2], outcomes=DATA["r"], shift=2).tests.equals(expected)


def test_overlapping_outcomes_are_tested_in_series_that_do_not_overlap():
    y = np.convolve(1.5 * np.random.default_rng(2).normal(size=302), np.ones(3) / 3**0.5, "valid")
    found = backtest(DATA.assign(r=y, var=-1.645), horizon=3)
    each = [mc.stats.kupiec(y[k::3], -1.645, quantile=0.05).pvalue for k in range(3)]
    assert found.tests["pvalue"][0] == pytest.approx(3 * min(each))
    assert (found.summary["hits"][0], found.notes) == (np.sum(y <= -1.645), [])
    shocks = np.random.default_rng(3).standard_t(5, (504, 1000))
    y = sum(shocks[k : k + 500] for k in range(5))
    tests = battery.backtests(
        (y, np.full_like(y, np.quantile(y, 0.05)), None, None), 0.05, 5, 1, draws=99
    )
    assert tests["combined"].rejects(0.05).mean() < 0.06


def test_the_traffic_light_has_basels_zones():
    hits = np.r_[np.zeros(250), np.ones(12), np.zeros(38)]
    found = backtest(DATA.assign(r=-9 * hits), quantile=0.01)
    zones = found.paths.groupby("recent_hits")["zone"].first().tolist()
    assert zones == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 3
    assert found.summary.loc[0, ["zone", "green", "yellow", "red"]].tolist() == ["red", 5, 5, 41]


def test_days_of_zeros_are_noted_and_the_median_is_no_wrong_sign():
    assert "In 3 of the rows both" in backtest(DATA.mul(np.arange(300) >= 3, axis=0)).notes[0]
    found = backtest(DATA.assign(var=0.0, es=-0.96 * SCALE), es="es", quantile=0.5)
    assert found.summary["hits"][0] == np.sum(DATA["r"] <= 0)


def test_many_lengths_share_a_few_simulations_of_power():
    battery.simulated_power.cache_clear()
    found = backtest(pd.concat({n: DATA[:n] for n in range(100, 140, 5)}, names=["n"]), by="n")
    assert battery.simulated_power.cache_info().misses == 2
    own = found.tests.query("n == 120")["power"].to_numpy()
    np.testing.assert_allclose(own, backtest(DATA[:120]).tests["power"], atol=0.1)
