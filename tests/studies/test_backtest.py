import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcsim as mc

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
    ],
)
def test_mistakes_are_named(data, options, message):
    with pytest.raises(mc.InputError, match=message):
        backtest(data, **options)
