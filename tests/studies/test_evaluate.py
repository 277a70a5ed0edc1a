import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mcsim as mc
from mcsim.cli._output import evaluation as output
from mcsim.studies._comparison.question import FIELDS
from scripts.sizes.evaluation import rates

RNG = np.random.default_rng(1)
SIGNAL = mc.dgp.AR(0.6).sample(400, seed=1)
NOISE = RNG.permutation(stats.norm.ppf((np.arange(400) + 0.4) / 400))  # As normal as can be.
DATA = pd.DataFrame({"ds": pd.date_range("2020", periods=400), "y": SIGNAL + NOISE, "f": SIGNAL})
LEVELS = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def evaluate(data=DATA, **options):
    return mc.studies.evaluate(data, **{"actual": "y", "forecasts": "f"} | options)


def quantiles(scale=1.0, shift=0.0):
    return pd.concat(
        [DATA.assign(q=q, f=SIGNAL + shift + scale * stats.norm.ppf(q)) for q in LEVELS]
    )


def ensemble(scale=1.0):
    members = SIGNAL[:, None] + scale * np.random.default_rng(2).normal(size=(400, 9))
    return DATA.drop(columns="f").join(pd.DataFrame(members).add_prefix("f"))


def events(stretch=1.0):
    return DATA.assign(
        ds=DATA["ds"][:100].repeat(4).to_numpy(),
        y=DATA["y"] > 0,
        f=stats.norm.cdf(stretch * SIGNAL),
    )


@pytest.mark.parametrize("horizon", [1, 3])
def test_bias_and_skill_are_robust_tests_of_a_mean(horizon):
    tests = evaluate(horizon=horizon).tests.set_index("test")
    bias = mc.stats.diebold_mariano(NOISE, horizon=horizon, kernel="robust")
    assert tests.loc["bias", ["estimate", "statistic", "pvalue"]].tolist() == pytest.approx(
        [NOISE.mean(), bias.statistic, bias.pvalue]
    )
    y = DATA["y"]
    naive = [((y - f.shift(horizon)) ** 2)[horizon:] for f in (y, y.expanding().mean())]
    each = [
        mc.stats.diebold_mariano(own - NOISE[horizon:] ** 2, horizon=horizon, kernel="robust")
        for own in naive
    ]
    assert tests.loc["skill", "pvalue"] == pytest.approx(max(test.pvalue for test in each))
    assert tests.loc["skill", "estimate"] == pytest.approx(
        1 - np.mean(NOISE[horizon:] ** 2) / min(map(np.mean, naive))
    )
    checks = tests.loc[["bias", "efficiency", "autocorrelation"], "pvalue"]
    assert tests.loc["combined", "pvalue"] == pytest.approx(min(3 * checks.min(), 1))


CASES = {
    "has a fault": [
        (DATA, {}),
        (quantiles(), {"quantile": "q"}),
        (ensemble(), {"loss": "crps"}),
        (events(), {"probability": True}),
    ],
    "is too low": [(DATA.assign(f=SIGNAL - 0.3), {}), (quantiles(shift=-0.4), {"quantile": "q"})],
    "is too high": [(DATA, {"quantile": 0.3}), (events().assign(f=0.8), {"probability": True})],
    "moves too much": [(DATA.assign(f=1.6 * SIGNAL), {})],
    "moves too little": [(DATA.assign(f=0.5 * SIGNAL), {})],
    "errors persist": [(DATA.assign(f=0.0), {})],
    "is too narrow": [
        (quantiles(0.6), {"quantile": "q", "loss": "wis"}),
        (ensemble(0.5), {"loss": "crps"}),
        (DATA.assign(f=SIGNAL - 1, g=SIGNAL + 1), {"forecasts": ["f", "g"], "coverage": 0.9}),
    ],
    "is too wide": [(quantiles(1.6), {"quantile": "q"})],
    "is overconfident": [(events(4), {"probability": True})],
    "is too cautious": [(events(0.2), {"probability": True})],
}


@pytest.mark.parametrize(
    ("fault", "data", "options"), [(k, *case) for k, cases in CASES.items() for case in cases]
)
def test_each_fault_is_found_and_named(fault, data, options):
    found = evaluate(data, **options)
    assert ("passes the checks" if fault == "has a fault" else "fails the checks") in found.verdict
    assert fault in found.verdict
    assert found.verdict in " ".join(output.summary(found).split())
    assert {*found.tests, *found.accuracy} - FIELDS <= {n for n in found.accuracy if "%" in n}


def test_coverage_and_the_pit_are_counts():
    found, z = evaluate(quantiles(), quantile="q"), stats.norm.ppf(LEVELS)
    np.testing.assert_allclose(found.calibration["observed"], (NOISE[:, None] <= z).mean(axis=0))
    assert found.accuracy["coverage 80%"].item() == np.mean(np.abs(NOISE) <= z[-1])
    data = ensemble()
    ranks = data.filter(like="f").lt(data["y"], axis=0).sum(axis=1)
    observed = evaluate(data, loss="crps").calibration["observed"][1:-1]
    np.testing.assert_allclose(observed, np.bincount(ranks).cumsum()[:-1] / 400)


def test_the_brier_scores_parts_add_up_and_its_skill_is_the_usual_one():
    data = events()
    data["f"] = data["f"] // 0.1 / 10 + 0.05
    found = evaluate(data, probability=True)
    scores, y = found.accuracy.iloc[0], data["y"]
    assert scores["loss"] == pytest.approx(np.mean((y - data["f"]) ** 2))
    assert scores["reliability"] - scores["resolution"] + scores["uncertainty"] == pytest.approx(
        scores["loss"]
    )
    skill = found.tests.set_index("test").loc["skill"]
    assert (skill["estimate"], skill["nobs"]) == (
        pytest.approx(1 - scores["loss"] / np.var(y)),
        100,
    )
    np.testing.assert_allclose(found.calibration["observed"], y.groupby(data["f"]).mean())
    assert len(output.figures(found)["reliability_diagram"].axes[0].texts) == 10


def test_each_group_and_forecast_is_judged_as_it_would_be_alone():
    data = DATA.assign(
        id=np.repeat([1, 2], 200), g=np.where(np.arange(400) < 30, np.nan, SIGNAL + 1)
    )
    found = evaluate(data, forecasts=["f", "g"], by="id")
    alone = evaluate(data[:200], forecasts="g").tests
    own = found.tests.query("id == 1 and forecast == 'g'")
    np.testing.assert_allclose(own[["pvalue", "nobs"]], alone[["pvalue", "nobs"]])
    assert found.verdict.startswith("Of 4 cases, 2 fail the checks")


def test_the_verdict_holds_its_size():
    assert rates(60, 300).max() < 0.085  # Three standard errors above 5%.


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA[:4], {}, "too short"),
        (DATA, {"probability": True}, "must be 1 where the event happened"),
        (events()[:12], {"probability": True}, "add dates=False"),
        (DATA, {"probability": True, "quantile": 0.5}, "choose one"),
        (DATA, {"coverage": 0.9}, "in pairs"),
        (DATA.assign(g=SIGNAL - 1), {"forecasts": ["f", "g"], "coverage": 0.9}, "row 0: the lower"),
        (events(), {}, "add probability=True"),
        (DATA, {"forecasts": None}, "name the columns"),
    ],
)
def test_mistakes_are_named(data, options, message):
    with pytest.raises(mc.InputError, match=message):
        evaluate(data, **options)
