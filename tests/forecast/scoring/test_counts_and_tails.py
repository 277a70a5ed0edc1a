"""Discrete forecasts, heavy tails, and SciPy's newer distributions."""

import numpy as np
import pytest
import scoringrules as sr
from numpy.testing import assert_allclose
from scipy import stats

import mcsim as mc
from mcsim.forecast import crps, log_score, pit

RNG = np.random.default_rng(1)
MEAN = RNG.uniform(0.2, 6, (2000, 2))
COUNTS = RNG.poisson(MEAN) * 1.0
DRAWS = RNG.poisson(MEAN[:, None], (2000, 20, 2))
newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


def by_definition(y, values, probabilities):
    spread = probabilities @ np.abs(values - values[:, None]) @ probabilities
    return np.abs(values - np.array(y)[:, None]) @ probabilities - spread / 2


@pytest.mark.parametrize("density", [stats.poisson(MEAN), DRAWS])
def test_correct_forecasts_of_counts_have_uniform_transforms(density):
    transforms = pit(COUNTS, density, rng=1)
    assert stats.kstest(transforms.ravel(), "uniform").pvalue > 0.01
    assert stats.kstest(pit(COUNTS + 1, density, rng=1).ravel(), "uniform").pvalue < 1e-9
    assert_allclose(pit(COUNTS, density, rng=1), transforms)


def test_ties_without_a_generator_are_named():
    with pytest.warns(mc.ReliabilityWarning, match="rng="):
        pit(COUNTS, DRAWS)
    with pytest.raises(mc.InputError, match="rng="):
        pit(COUNTS, stats.poisson(MEAN))


def test_the_crps_of_discrete_distributions():
    expected = sr.crps_poisson(COUNTS, MEAN, backend="numpy")
    assert_allclose(crps(COUNTS, stats.poisson(MEAN)), expected, rtol=1e-10)
    y, k = [-3.5, 0, 1, 2.25, 40, 900], np.arange(-400, 1200)
    families = (stats.nbinom(2, 0.1), stats.skellam(3, 8), stats.bernoulli(0.3), stats.poisson(700))
    for density in (*families, stats.binom(9, 0.4, loc=-2)):
        assert_allclose(crps(y, density), by_definition(y, k, density.pmf(k)), rtol=1e-9)
    values, probabilities = np.array([-1.5, 0.25, 7]), np.array([0.2, 0.5, 0.3])
    listed = stats.rv_discrete(values=(values, probabilities))
    assert_allclose(crps(y, listed), by_definition(y, values, probabilities))
    assert 0.2 < pit([0.25], listed(), rng=1)[0] < 0.7
    with pytest.raises(mc.InputError, match="may be infinite"):
        crps([1.0], stats.zipf(1.3))
    with pytest.raises(mc.InputError, match="valid parameters"):
        crps([1.0], stats.poisson(-1))
    assert np.isnan(crps([1.0, 2.0], stats.poisson([np.nan, 1]))).tolist() == [True, False]


def test_draws_of_counts_are_scored_by_their_shares():
    draws = [[0, 1, 1, 2], [0, 0, 0, 0]]
    assert_allclose(log_score([1, 0], draws), [np.log(2), 0])
    with pytest.warns(mc.ReliabilityWarning, match="none of their draws"):
        assert log_score([1, 1], draws)[1] == np.inf
    with pytest.warns(mc.ReliabilityWarning, match="no density"):
        log_score([0.0], [[0, 0, 0, 0.3, 1.7]])
    wide = np.random.default_rng(1).poisson(400, (1, 20_000))
    assert log_score([400], wide)[0] == pytest.approx(-stats.poisson.logpmf(400, 400), abs=0.05)


@pytest.mark.parametrize("draws", [[0.1] * 7, [0.3, 0.1 + 0.2, 0.3], [2.0] * 3])
def test_equal_draws_have_no_log_score(draws):
    with pytest.raises(mc.InputError, match="must not all be equal"):
        log_score([2.0], [draws])


def test_an_infinite_crps_is_infinite():
    for density in (stats.levy(), stats.levy_l(), stats.pareto(0.4), stats.genpareto(60)):
        with pytest.warns(mc.ReliabilityWarning, match="no mean"):
            assert crps([2.0], density)[0] == np.inf
    with pytest.warns(mc.ReliabilityWarning, match="no mean"):
        assert crps([0.0], stats.cauchy())[0] == pytest.approx(np.log(4) / np.pi)
    assert crps([1.0], stats.pareto(1.5))[0] == pytest.approx(1 / 2)
    assert np.isfinite(crps([1.0], stats.lognorm(7))[0])


@newer
@pytest.mark.parametrize("score", [crps, log_score, lambda *given: pit(*given, rng=1)])
def test_scipys_newer_classes_agree_with_the_older(score):
    y, mean = COUNTS[:30], MEAN[:30]
    for outcome, mu in ((y, mean), (y[:, 0], mean[:, 0]), (y, mean[:, 0]), (y, mean[0]), (y, 1.0)):
        new, old = stats.Normal(mu=mu, sigma=2), stats.norm(mu, 2)
        assert_allclose(score(outcome, new), score(outcome, old), rtol=1e-6)
        new, old = stats.Binomial(n=12, p=mu / 7), stats.binom(12, mu / 7)
        assert_allclose(score(outcome, new), score(outcome, old), rtol=1e-9)
    with pytest.raises(mc.InputError, match="invalid parameters"):
        score([1, 2, 3], stats.Normal(mu=0, sigma=[1, -1, 1]))


@newer
def test_a_mixture():
    parts = [stats.Normal(mu=-1, sigma=1), stats.Normal(mu=1, sigma=2)]
    mixture, y = stats.Mixture(parts, weights=[0.3, 0.7]), np.array([-2.0, 0.5])
    expected = [sr.crps_mixnorm(v, [-1.0, 1], [1.0, 2], [0.3, 0.7], backend="numpy") for v in y]
    assert_allclose(crps(y, mixture), expected, rtol=1e-6)
    assert_allclose(log_score(y, mixture), -mixture.logpdf(y))
