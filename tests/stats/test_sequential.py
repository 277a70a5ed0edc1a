import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim as mc
from mcsim.stats import e_process, sequential_confidence_set

BETS = np.array([0.95, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 1 / 64])


@given(st.integers(0, 99), st.integers(1, 40), st.integers(1, 50))
def test_the_e_values_are_the_mean_of_the_products(seed, nobs, horizon):
    rng = np.random.default_rng(seed)
    bound = rng.uniform(1, 2, nobs)
    d = rng.uniform(-0.7, 1, nobs) * bound
    factors = 1 + np.outer(d / bound, BETS)
    expected = [
        np.mean(
            [
                factors[chain : t + 1 : horizon].prod(axis=0)
                * (1 if chain == t % horizon else 1 - BETS)
                for chain in range(horizon)
            ]
        )
        for t in range(nobs)
    ]
    found = e_process(d, bound=bound, horizon=horizon)
    np.testing.assert_allclose(found.details["path"], expected)
    assert found.pvalue == pytest.approx(min(1, 1 / max(expected)))


def nulls(rng, shape):
    """Bounded differences that nothing known a horizon before predicts, with that horizon."""
    signs, rare = rng.choice([-1.0, 1.0], shape), rng.random(shape) < 0.02
    sums = np.cumsum(rng.standard_normal((shape[0] + 6, shape[1])), axis=0)
    yield signs, 1
    yield np.where(rare, -0.98, 0.02), 1
    yield signs * np.abs(np.tanh(mc.dgp.GARCH(0.05, 0.15, 0.8).sample(shape[0], reps=shape[1]))), 1
    yield np.sign(sums[6:] - sums[:-6]), 6


def test_the_size_holds_for_one_who_stops_at_the_first_rejection():
    for d, horizon in nulls(np.random.default_rng(1), (1000, 2000)):
        assert e_process(d, bound=1, horizon=horizon).rejects(0.05).mean() <= 0.055
    assert e_process(d, bound=1).rejects(0.05).mean() > 0.25  # The horizon matters.


def test_a_long_lead_stays_finite_and_a_gap_stays_in_its_replication():
    d = np.ones((3000, 2))
    d[5, 1] = np.nan
    found = e_process(d, bound=1)
    assert 0 < found.pvalue[0] < 1e-290
    assert np.isnan(found.pvalue[1])


def test_a_difference_beyond_its_bound_is_an_error():
    d = pd.Series([np.nan, 0.5, -1.5], pd.period_range("2020", periods=3, freq="M"))
    with pytest.raises(mc.InputError, match=r"-1\.5 at 2020-03, beyond its bound of 1\."):
        e_process(d, bound=1)
    with pytest.raises(mc.InputError, match=r"of a and b is 1\.5 at 2020-03"):
        sequential_confidence_set({"a": d, "b": 0 * d}, bound=1)
    for bound in (0, -1, np.inf, np.nan):
        with pytest.raises(mc.InputError, match="bound must be positive"):
            e_process(d, bound=bound)
        with pytest.raises(mc.InputError, match="bound must be positive"):
            sequential_confidence_set({"a": d, "b": 0 * d}, bound=bound)
    assert e_process(d, bound=1.5).details["path"].index.equals(d.index)


@pytest.mark.parametrize("best", ["always", "average"])
def test_the_set_is_the_closed_test_of_the_e_values(best):
    rng = np.random.default_rng(1)
    losses = rng.uniform(0, 0.6, (400, 5)) + np.array([0, 0.02, 0.15, 0.25, 0.4])
    bound = rng.uniform(1, 1.2, (400, 1, 1)) * np.ones((5, 5))
    x = (losses[:, :, None] - losses[:, None]) / bound
    e = np.cumprod(1 + x / 2, axis=0)
    if best == "average":
        before = (x.cumsum(axis=0) - x) / np.maximum(np.arange(400), 1)[:, None, None]
        e = np.exp(
            x.cumsum(axis=0) / 4 - (np.log(2) - 0.5) / 4 * ((x - before) ** 2).cumsum(axis=0)
        )
    merged = (e.sum(axis=2) - 1) / 4
    subsets = [list(s) for k in range(1, 6) for s in itertools.combinations(range(5), k)]
    least = np.array(
        [np.min([merged[:, s].mean(1) for s in subsets if i in s], axis=0) for i in range(5)]
    )
    expected = np.logical_and.accumulate(least.T < 10, axis=0)
    found = sequential_confidence_set(losses, bound=bound, best=best)
    np.testing.assert_array_equal(found.included, expected)
    np.testing.assert_array_equal(found.size, expected.sum(axis=1))
    assert found.size[-1] < 4


def test_the_set_covers_at_all_dates_and_gives_outcomes_over_them():
    def analyse(noise):
        losses = np.sign(noise) / 4 + np.array([0, 0, 0, 0.3])[:, None]
        found = sequential_confidence_set(losses, bound=0.8)
        paths = {"size": found.size, "covers": found.covers([0, 1, 2])}
        return {name: mc.Labelled("date", path, labels=range(300)) for name, path in paths.items()}

    result = mc.Experiment(mc.dgp.VAR([0.0] * 4), analyse, nobs=300, reps=1000, seed=1).run()
    assert 0.9 <= result["covers"][-1] < 1
    assert result["size"][0] == 4
    assert result["size"][-1] <= 3


def test_real_data_keep_their_dates_and_names_and_are_drawn():
    dates = pd.period_range("2000", periods=200, freq="M", name="month")
    losses = pd.DataFrame(np.random.default_rng(1).uniform(0, 0.6, (200, 2)), dates, ["$a", "b"])
    losses["b"] += 0.4
    losses.iloc[[0, -1], 0] = np.nan
    found = sequential_confidence_set(losses, bound=1)
    assert found.included.iloc[[0, -1]].to_dict("list") == {"$a": [True, True], "b": [True, False]}
    assert found.conclusion() == "After 198 observations, the 90% set holds 1 of 2 models: $a."
    assert len(mc.report.sequential_plot(found).axes[0].get_yticklabels()) == 2
    test = e_process(losses["b"] - losses["$a"], bound=1)
    line = mc.report.sequential_plot(test).axes[0].lines[0]
    np.testing.assert_array_equal(line.get_ydata(), test.details["path"])
    with pytest.raises(mc.InputError, match="e_process"):
        mc.report.sequential_plot(mc.stats.fluctuation(losses["b"]))


def test_spells_of_better_forecasts_get_a_caution():
    d = np.tanh(mc.dgp.AR(0.8).sample(200))
    assert "kernel='robust'" in e_process(d, bound=1).caution
    assert "best='average'" in sequential_confidence_set({"a": d, "b": -d}, bound=2).caution
    assert e_process(np.tanh(mc.dgp.Normal().sample(200)), bound=1).caution is None
