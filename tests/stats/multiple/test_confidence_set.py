import tracemalloc

import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mcsim as mc
from mcsim.stats import model_confidence_set

both = pytest.mark.parametrize("statistic", ["range", "max"])


def by_the_book(losses, rows, statistic):
    mean = losses.mean(axis=0)
    drawn = losses[rows].mean(axis=1) - mean
    alive, pvalues, so_far = list(range(len(mean))), np.ones(len(mean)), 0
    while len(alive) > 1:
        m, z = mean[alive], drawn[:, alive]
        if statistic == "range":
            m, z = m[:, None] - m, z[:, :, None] - z[:, None]
            error = np.sqrt((z**2).mean(axis=0)) + np.eye(len(alive))
            t, z = (m / error).max(axis=1), (z / error).max(axis=2)
        else:
            m, z = m - m.mean(), z - z.mean(axis=1, keepdims=True)
            error = np.sqrt((z**2).mean(axis=0))
            t, z = m / error, z / error
        extreme = z.min(axis=1) <= t.min() if statistic == "min" else z.max(axis=1) >= t.max()
        so_far = max(so_far, (1 + extreme.sum()) / (1 + len(rows)))
        pvalues[alive.pop(t.argmax())] = so_far
    return pvalues


@pytest.mark.filterwarnings("ignore:with about . blocks")
@settings(max_examples=30, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    seed=st.integers(0, 1000),
    models=st.integers(2, 70),
    nobs=st.integers(12, 60),
    statistic=st.sampled_from(["range", "max", "min"]),
    scheme=st.sampled_from(["stationary", "block"]),
)
def test_against_plain_numpy(observations, seed, models, nobs, statistic, scheme):
    rng = np.random.default_rng(seed)
    losses = rng.standard_normal((nobs, 3)) @ rng.standard_normal((3, models))
    losses += rng.standard_normal((nobs, models)) * rng.uniform(0.1, 2, models) + rng.random(models)
    options = {"draws": 50, "scheme": scheme, "block_length": 3}
    found = model_confidence_set(losses, rng=seed, statistic=statistic, **options)
    expected = by_the_book(losses, observations(seed, nobs, 50, scheme, 3), statistic)
    np.testing.assert_allclose(found.pvalues, expected)


@both
def test_against_arch_on_the_same_draws(losses, observations, statistic):
    theirs = MCS(losses, 0.2, reps=199, method={"range": "R", "max": "max"}[statistic])
    theirs.bootstrap.update_indices = iter(observations(1, 120, 199, "stationary", 5)).__next__
    theirs.compute()
    expected = (1 + 199 * theirs.pvalues["Pvalue"].sort_index().to_numpy()) / 200
    found = model_confidence_set(losses, rng=1, draws=199, statistic=statistic, level=0.2025)
    np.testing.assert_allclose(found.pvalues, expected)
    np.testing.assert_array_equal(found.included, expected > 0.2025)
    assert 1 < found.size == (expected > 0.2025).sum() < 19


@both
def test_identical_models_share_a_pvalue(losses, statistic):
    found = model_confidence_set(np.tile(losses, 2), rng=1, statistic=statistic).pvalues
    np.testing.assert_array_equal(found[:19], found[19:])
    np.testing.assert_array_equal(
        found[:19], model_confidence_set(losses, rng=1, statistic=statistic).pvalues
    )
    same = np.column_stack([losses[:, 0], losses[:, 0] * 3 / 3, losses[:, 0] + 0.1 - 0.1])
    for few in (same, same[:, :1], np.zeros((30, 3))):
        assert (model_confidence_set(few, rng=1, statistic=statistic).pvalues == 1).all()


@both
def test_a_shifted_copy_leaves_the_set_with_a_warning(losses, statistic):
    pair = {"a": losses[:, 0], "b": losses[:, 0] + 0.1}
    with pytest.warns(mc.ReliabilityWarning, match="constant other than zero"):
        found = model_confidence_set(pair, rng=1, statistic=statistic)
    assert found.pvalues.to_dict() == {"a": 1, "b": 0.001}


@both
def test_a_level_a_unit_or_an_absurd_model_changes_nothing(losses, statistic):
    expected = model_confidence_set(losses, rng=1, statistic=statistic).pvalues
    absurd = np.column_stack([losses, 1e20 * (10 + losses[:, 0])])
    for changed in (losses + 1e6, losses * 1e-90, absurd):
        found = model_confidence_set(changed, rng=1, statistic=statistic).pvalues
        np.testing.assert_array_equal(found[:19], expected)


@both
def test_far_more_models_than_observations_need_no_square_memory(statistic):
    losses = np.random.default_rng(1).standard_normal((40, 5000))
    losses[:, 7] -= 5
    model_confidence_set(losses[:, :3], rng=1, statistic=statistic)
    tracemalloc.start()
    found = model_confidence_set(losses, rng=1, draws=31, statistic=statistic)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000**2 / 2
    assert found.pvalues[7] == 1 > 1 / 32 == found.pvalues.min()


def test_names_come_back_and_the_result_reads(losses):
    frame = pd.DataFrame(losses[:, :3] + np.array([0, 3, 4]), columns=["ar", "var", "naive"])
    frame.iloc[:5, 1] = np.nan
    found = model_confidence_set(frame, rng=1, scheme="block", block_length=4)
    assert found.included.to_dict() == {"ar": True, "var": False, "naive": False}
    assert (found.size, found.nobs, found.covers("ar"), found.covers([0, 1])) == (1, 115, 1, 0)
    for words in ("range", "block bootstrap", "block length 4", "holds 1 of 3 models: ar."):
        assert words in repr(found)
    with pytest.raises(mc.InputError, match=r"'none'.*only missing"):
        model_confidence_set(frame.assign(none=np.nan), rng=1)
    frame.iloc[50, 2] = np.nan
    with pytest.raises(mc.InputError, match=r"'naive'.*missing value at 50"):
        model_confidence_set(frame, rng=1)


@pytest.mark.filterwarnings("ignore:the loss differences are so autocorrelated")
@pytest.mark.parametrize("length", [None, "auto"])
def test_a_replication_gives_what_it_gives_alone(losses, length):
    block = losses[:, :18].reshape(120, 2, 9).copy()
    block[:, 0, 8], block[7, 1, 2] = np.cumsum(block[:, 0, 8] - block[:, 0, 8].mean()), np.nan
    found = model_confidence_set(block, rng=1, block_length=length)
    for r in (0, 1, 8):
        alone = model_confidence_set(block[..., r], rng=1, block_length=length)
        np.testing.assert_array_equal(found.pvalues[:, r], alone.pvalues)
    assert np.isnan([found.size[2], found.covers(0)[2], *found.inclusion.outcomes[:, 2]]).all()
    assert "1 more are undefined (a loss has a missing" in found.conclusion()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"statistic": "R"}, "one of 'range'"),
        ({"level": 90}, "below 1"),
        ({"draws": 5}, "needs more draws"),
        ({"block_length": "best"}, "a number or 'auto'"),
        ({"block_length": 120}, "too short"),
    ],
)
def test_bad_options_are_refused(losses, options, words):
    with pytest.raises(mc.InputError, match=words):
        model_confidence_set(losses, rng=1, **options)


def outcomes(sample, rng):
    losses = {"a": sample[:, 0], "b": sample[:, 1], "c": sample[:, 2] + 1}
    best = model_confidence_set(losses, rng=rng, draws=99, block_length=1)
    return {"included": best.inclusion, "size": best.size, "coverage": best.covers(["a", "b"])}


@pytest.mark.parametrize("analyse", [outcomes, mc.per_replication(outcomes)])
def test_in_an_experiment(analyse):
    result = mc.Experiment(mc.dgp.VAR([0, 0, 0]), analyse, nobs=100, reps=600, seed=1).run()
    assert result["included"].sel(model="c") == 0
    assert float(result["included"].sum()) == pytest.approx(float(result["size"]))
    assert float(result["coverage"]) == pytest.approx(0.9, abs=0.04)


def test_the_result_says_when_there_are_too_few_blocks():
    losses = np.random.default_rng(1).standard_normal((250, 100))
    assert "about 36 blocks for 100 series" in repr(model_confidence_set(losses, rng=1))
    assert "Caution" not in repr(model_confidence_set(losses[:, :10], rng=1, block_length=1))


@pytest.mark.parametrize("name", ["model_confidence_set", "uniform_spa", "average_spa"])
def test_a_list_of_series_is_not_taken_for_observations(name):
    series = list(np.random.default_rng(1).standard_normal((8, 100)))
    with pytest.raises(mc.InputError, match="list of arrays"):
        getattr(mc.stats, name)(series, rng=1)
