import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import SPA

import mcsim as mc
from mcsim.stats import reality_check, spa, stepm

CENTRES = ("lower", "consistent", "upper")


@pytest.fixture
def race(losses):
    return losses[:, 0] - losses[:, 0].mean() + 0.3, losses[:, 1:] + 0.1


def share(extreme):
    return (1 + extreme.sum()) / (1 + len(extreme))


@pytest.mark.filterwarnings("ignore:the loss differences are so autocorrelated")
@pytest.mark.parametrize("studentize", [True, False])
def test_spa_and_stepm_against_plain_numpy(race, observations, studentize):
    race = race[0] - 0.25, race[1]
    d = race[0][:, None] - race[1]
    mean, error = d.mean(axis=0), d.std(axis=0) / np.sqrt(120)
    scale = 1 / error if studentize else np.sqrt(120)
    drawn = d[observations(2, 120, 499, "stationary", 1)].mean(axis=1)
    options = {"rng": 2, "draws": 499, "block_length": 1, "studentize": studentize}
    found, t = spa(*race, **options), mean * scale
    kept = np.where(mean >= -error * np.sqrt(2 * np.log(np.log(120))), mean, 0)
    expected = [
        share(((drawn - centre) * scale).max(axis=1) >= t.max())
        for centre in (np.maximum(mean, 0), kept, mean)
    ]
    assert expected[0] < expected[1] < expected[2]
    assert [found.details[name] for name in CENTRES] == expected
    assert (found.pvalue, found.details["best"]) == (expected[1], t.argmax())
    assert found.statistic == pytest.approx(t.max())

    # Romano and Wolf's rounds of rejection, at several levels.
    for level in (0.05, 0.5, 0.9, 0.99):
        superior = np.zeros(18, dtype=bool)
        for _ in range(18):
            maxima = ((drawn - mean) * scale)[:, ~superior].max(axis=1)
            superior |= np.array([share(maxima >= one) <= level for one in t])
        np.testing.assert_array_equal(stepm(*race, level=level, **options).superior, superior)
    assert 1 < superior.sum() < 18


@pytest.mark.parametrize("scheme", ["stationary", "block"])
def test_against_arch_on_the_same_draws(race, observations, scheme):
    bootstrap = "circular" if scheme == "block" else scheme
    theirs = SPA(*race, block_size=6, reps=199, bootstrap=bootstrap, studentize=False)
    theirs.bootstrap.update_indices = iter(observations(1, 120, 199, scheme, 6)).__next__
    theirs.compute()
    options = {"rng": 1, "draws": 199, "scheme": scheme, "block_length": 6}
    found = spa(*race, studentize=False, **options)
    for name in CENTRES:
        assert found.details[name] == pytest.approx((1 + 199 * theirs.pvalues[name]) / 200)
    assert reality_check(*race, **options).pvalue == found.details["upper"]


def test_a_statistic_of_zero_never_rejects(race):
    benchmark, losses = race
    for rivals in (losses + 5, benchmark, np.column_stack([benchmark + 0.1 - 0.1] * 2)):
        found = spa(benchmark, rivals, rng=1)
        assert [found.statistic, *(found.details[name] for name in CENTRES)] == [0, 1, 1, 1]
        assert reality_check(benchmark, rivals, rng=1).pvalue == 1
        assert (stepm(benchmark, rivals, rng=1).pvalues == 1).all()


def test_a_copy_of_the_benchmark_changes_nothing(race):
    more = race[0], np.column_stack([race[1], race[0]])
    for test in (spa, reality_check):
        assert test(*more, rng=1).pvalue == test(*race, rng=1).pvalue


@pytest.mark.parametrize(("shift", "pvalue"), [(-0.1, 0.001), (0.1, 1)])
def test_a_constant_difference_is_certain_and_warned_of(race, shift, pvalue):
    for test in (spa, reality_check, stepm):
        with pytest.warns(mc.ReliabilityWarning, match="constant other than zero"):
            found = test(race[0], race[0] + shift, rng=1)
        assert (found.pvalues[0] if test is stepm else found.pvalue) == pvalue


def test_all_models_may_win_and_outnumber_the_observations():
    noise = np.random.default_rng(1).standard_normal((30, 5001))
    found = stepm(noise[:, 0] + 9, noise[:, 1:], rng=1, draws=99)
    assert (found.pvalues == 0.01).all()
    assert "5000 of 5000 models beat the benchmark: 0, 1" in repr(found)
    assert spa(noise[:, 0] + 9, noise[:, 1:], rng=1, draws=99).pvalue == 0.01


def test_draws_that_tie_with_the_statistic_count(observations):
    hits = np.random.default_rng(1).integers(2, size=(2, 50))
    d = hits[0] - hits[1]
    drawn = d[observations(1, 50, 999, "stationary", 1)].sum(axis=1) - d.sum()
    assert (drawn == d.sum()).sum() > 10
    found = reality_check(0.1 * hits[0], 0.1 * hits[1], rng=1, block_length=1)
    assert found.pvalue == share(drawn >= d.sum())


def test_pandas_and_blocks(race):
    dates = pd.period_range("2000-01", periods=120, freq="M")
    benchmark, frame = pd.Series(race[0], dates), pd.DataFrame(race[1], dates).add_prefix("m")
    alone, steps = spa(benchmark, frame, rng=1), stepm(benchmark, frame, rng=1)
    assert alone.details["best"] == steps.pvalues.idxmin() == frame.mean().idxmin()
    assert steps.pvalues.min() == alone.details["upper"]
    block = np.stack([race[1], race[1], race[1] * 1e200], axis=-1)
    block[4, 2, 1] = np.inf
    found = spa(np.tile(race[0][:, None], 3), block, rng=1)
    np.testing.assert_array_equal(found.pvalue, [alone.pvalue, np.nan, np.nan])
    assert "infinite" in found.reason
    assert "rescale" in found.reason
    with pytest.raises(mc.InputError, match=r"indexes of .* differ"):
        spa(benchmark, frame.shift(1, freq="M"), rng=1)


def test_size_and_familywise_error_in_an_experiment():
    def analyse(sample, rng):
        options = {"rng": rng, "draws": 199, "block_length": 1}
        mixed = sample[:, 1:] - np.array([0.3, 0, 0])[:, None]
        steps = stepm(sample[:, 0], mixed, **options)
        return {
            "spa": spa(sample[:, 0], sample[:, 1:], **options),
            "error": steps.familywise_error([False, True, True]),
            "any": steps.familywise_error(),
            "found": steps.selection,
        }

    result = mc.Experiment(mc.dgp.VAR([0] * 4), analyse, nobs=200, reps=3000, seed=1).run()
    assert float(result["spa"].sel(level=0.05)) == pytest.approx(0.05, abs=0.012)
    assert float(result["error"]) == pytest.approx(0.05, abs=0.012)
    assert result["any"] > result["found"].sel(model=0) > 0.7
