"""A caution is rare on independent data, usual on persistent data, and names the remedy."""

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from mcsim import stats

# Each takes three series, whose means are zero.
TESTS = {
    "diebold_mariano": lambda d: stats.diebold_mariano(d[:, 0]),
    "few lags": lambda d: stats.diebold_mariano(d[:, 0], lags=2),
    "giacomini_white": lambda d: stats.giacomini_white(d[:, 0], d[:, 1:]),
    "j_test": lambda d: stats.j_test(d[:, 0], -1.0, 1.0, d[:, 1]),
    "clark_west": lambda d: stats.clark_west(d[:, 0], 0.0, d[:, 1]),
    "encompassing": lambda d: stats.encompassing(d[:, 0], 0.0, d[:, 1]),
    "fluctuation": lambda d: stats.fluctuation(d[:, 0]),
    "mincer_zarnowitz": lambda d: stats.mincer_zarnowitz(d[:, 0] + d[:, 1], d[:, 1]),
    "pesaran_timmermann": lambda d: stats.pesaran_timmermann(d[:, 0], d[:, 1]),
    "regress": lambda d: stats.regress(d[:, 0], d[:, 1]).test(1),
    "wald": stats.wald,
    "bootstrap_test": lambda d: stats.bootstrap_test(
        d[:, 0], stats.diebold_mariano, rng=1, draws=9
    ),
    "spa": lambda d: stats.spa(d[:, 0], d[:, 1:], rng=1, draws=99),
    "reality_check": lambda d: stats.reality_check(d[:, 0], d[:, 1:], rng=1, draws=99),
    "stepm": lambda d: stats.stepm(d[:, 0], d[:, 1:], rng=1, draws=99),
    "model_confidence_set": lambda d: stats.model_confidence_set(d, rng=1, draws=99),
    "average_spa": lambda d: stats.average_spa(d, rng=1, draws=99),
}


def cautions(test, root):
    block = mc.dgp.VAR([root] * 3).sample(200, seed=1, reps=100)
    return [found for d in block.transpose(2, 0, 1) if (found := test(d).caution)]


@pytest.mark.parametrize("name", TESTS)
def test_a_caution_follows_the_data(name):
    assert len(cautions(TESTS[name], 0.0)) <= 8
    found = cautions(TESTS[name], 0.8)
    assert len(found) >= 85
    assert all("'robust'" in caution for caution in found)


def test_the_robust_option_is_cautioned_only_beyond_its_reach():
    def test(d):
        return stats.diebold_mariano(d[:, 0], kernel="robust")

    assert not cautions(test, 0.7)
    assert len(cautions(test, 0.99)) >= 60


def test_a_long_horizon_in_a_short_sample_rejects_too_often():
    y, forecast = mc.dgp.ARMA(ma=[1] * 11).sample(100, seed=1, reps=2).T
    for found in (
        stats.diebold_mariano(y, horizon=12),
        stats.mincer_zarnowitz(y + forecast, forecast, horizon=12, kernel="bartlett", lags=18),
    ):
        assert "rejects too often; use kernel='robust'" in found.caution
        assert found.caution in repr(found)


def test_each_column_has_its_own_and_a_simulation_has_none():
    frame = pd.DataFrame({"calm": mc.dgp.Normal().sample(200), "slow": mc.dgp.AR(0.8).sample(200)})
    found = stats.diebold_mariano(frame)
    assert found.caution.startswith("in 1 of 2 series, such as slow, d is more autocorrelated")
    assert found.details["cautions"].notna().tolist() == [False, True]
    assert stats.diebold_mariano(frame.to_numpy()).caution is None


def test_released_programs_still_find_it_in_the_details():
    assert mc.TestResult(pvalue=0.5, details={"caution": "mind"}).caution == "mind"
    assert mc.TestResult(pvalue=0.5, caution="mind").details["caution"] == "mind"
    calm = stats.diebold_mariano(np.random.default_rng(1).standard_normal(100))
    assert (calm.caution, calm.details["caution"]) == (None, "")
