"""Options tied to numbers, where a test's own file leaves them at their defaults."""

import numpy as np
import pytest
from scipy import stats as scipy_stats
from scipy.signal import lfilter

import mcsim as mc
from mcsim import stats
from mcsim.stats._inference.limits import nested_quantiles, upper_pvalues
from tests.reference import tv_evaluation as reference

Y, FIRST, SECOND, Z = lfilter([1, 0.5, 0.3], [1], np.random.default_rng(1).normal(size=(4, 150)))
D = (Y - FIRST) ** 2 - (Y - SECOND) ** 2
variances = pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({"horizon": 3}, [1, 1]),
        ({"lags": 3}, [0.75, 0.5, 0.25]),
        ({"horizon": 4, "kernel": "bartlett"}, [0.75, 0.5, 0.25]),
        ({"lags": 2, "kernel": "uniform"}, [1, 1]),
    ],
)


def products(a, weights):
    a = a.reshape(len(a), -1)
    lagged = sum(w * a[j:].T @ a[:-j] for j, w in enumerate(weights, 1))
    return a.T @ a + lagged + lagged.T


def t_statistic(a, weights):
    return a.sum() / np.sqrt(products(a - a.mean(), weights).item())


def wald(sums, scores, weights):
    return sums @ np.linalg.solve(products(scores, weights), sums)


@variances
def test_clark_west_and_encompassing(options, weights):
    t = t_statistic((Y - FIRST) * (SECOND - FIRST), weights)
    options = options | {"alternative": "two-sided"}
    for found in (
        stats.clark_west(Y, FIRST, SECOND, **options),
        stats.encompassing(Y, FIRST, SECOND, hln=False, **options),
    ):
        assert found.statistic == pytest.approx(t)
        assert found.pvalue == pytest.approx(2 * scipy_stats.norm.sf(abs(t)))


@variances
def test_fluctuation(options, weights):
    sums, variance = np.convolve(D, np.ones(45), "valid"), products(D - D.mean(), weights) / 150
    expected = np.abs(sums).max() / np.sqrt(45 * variance.item())
    assert stats.fluctuation(D, **options).statistic == pytest.approx(expected)


@variances
def test_giacomini_white_and_j(options, weights):
    t = D.sum() / np.sqrt(products(D, weights).item())
    found = stats.giacomini_white(D, alternative="less", **options)
    assert found.pvalue == pytest.approx(scipy_stats.norm.cdf(t))
    scores = (Y - (FIRST + SECOND) / 2)[:, None] * np.column_stack([np.ones(150), Z])
    found = stats.j_test(Y, FIRST, SECOND, Z, intercept=True, **options)
    assert found.statistic == pytest.approx(wald(scores.sum(axis=0), scores, weights))


@variances
def test_mincer_zarnowitz(options, weights):
    x = np.column_stack([np.ones(150), FIRST])
    scores = x * (Y - x @ np.linalg.lstsq(x, Y)[0])[:, None]
    found = stats.mincer_zarnowitz(Y, FIRST, **options)
    assert found.statistic == pytest.approx(wald(x.T @ (Y - FIRST), scores, weights))


@pytest.mark.parametrize("name", ["mse_f", "mse_t", "enc_new"])
def test_extra_chooses_the_limit(name):
    y, x = np.random.default_rng(1).normal(size=(2, 150))
    found = getattr(stats, name)(y, 0 * y, 0.1 * x, window=mc.Rolling(75), extra=4)
    limit = nested_quantiles(name, "rolling", 2.0, 4)
    assert found.pvalue == upper_pvalues(np.array([found.statistic]), limit)[0]


def test_a_pool_takes_the_horizon_and_the_lags():
    options = {"window": mc.Expanding(48), "horizon": 3}
    e0, e1 = (
        (Y - f)[50:] for f in (mc.forecast.mean(Y, **options), mc.forecast.ols(Y, Z, **options))
    )
    gain = (e0[:40] ** 2).mean() + (e0[40:] ** 2).mean() - 2 * (e1**2 - (e0 - e1) ** 2).mean()
    variance = products(e1**2 - (e1**2).mean(), [0.75, 0.5, 0.25]).item() / 100 * 0.04 / 0.24
    found = stats.predictor_pool(Y, Z, lags=3, **options).test()
    assert found.statistic == pytest.approx(10 * gain / np.sqrt(variance))


def test_the_sign_forecast_takes_its_bandwidths_and_interval():
    options = {"bandwidth": 0.4, "variance_bandwidth": 0.1, "interval": "binomial", "rng": 1}
    found = stats.sign_forecast(D, **options)
    dense = reference.Fit(*reference.design(D, 1), 0.4 * 149, 0.1 * 149)
    p = dense.probability(np.array([1, D[-1]]))
    assert (found.probability, found.variance_bandwidth) == pytest.approx((p, 0.1))
    assert found.upper == pytest.approx(p + 1.959964 * np.sqrt(p * (1 - p) / 149))


def test_many_models_take_their_scheme_and_level():
    losses = np.random.default_rng(1).normal(size=(150, 12)) * np.linspace(0.5, 3, 12)
    race, options = (losses[:, 0], losses[:, 1:]), {"rng": 1, "scheme": "wild", "block_length": 5}
    steps, test = (f(*race, studentize=False, **options) for f in (stats.stepm, stats.spa))
    means = (losses[:, :1] - losses[:, 1:]).mean(axis=0)
    np.testing.assert_allclose(steps.details["statistics"], np.sqrt(150) * means)
    assert steps.pvalues.min() == test.details["upper"]
    d = losses[:, 1:].mean(axis=1)
    assert stats.average_spa(d, **options).pvalue == stats.uniform_spa(d, **options).pvalue
    found = stats.model_confidence_set(losses, rng=1, level=0.9)
    assert found.size == (found.pvalues > 0.9).sum() < (found.pvalues > 0.1).sum()
