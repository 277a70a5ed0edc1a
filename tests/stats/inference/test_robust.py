import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import f, norm, t

import mcsim as mc
from mcsim import stats
from tests.reference import robust as reference

ROBUST = {"kernel": "robust"}


def slow(nobs, reps, seed=1):
    """Noise, a slow component of which the columns have more and more, and an AR(1)."""
    hidden = mc.dgp.AR(0.97).sample(nobs, seed=seed, reps=reps) * np.linspace(0, 0.4, reps)
    return hidden + mc.dgp.AR(0.3).sample(nobs, seed=seed + 1, reps=reps)


@pytest.mark.parametrize(("nobs", "horizon"), [(7, 1), (40, 1), (101, 12), (600, 1)])
def test_the_variance_and_the_t_test_follow_the_formulas(nobs, horizon):
    d = slow(nobs, 19)
    expected = np.array([reference.variance(column, horizon) for column in d.T])
    np.testing.assert_allclose(stats.long_run_variance(d, horizon=horizon, **ROBUST), expected)
    statistic = d.mean(axis=0) * np.sqrt(nobs / expected)
    for test in (stats.diebold_mariano, stats.giacomini_white, mc.extend.mean_test):
        found = test(d, horizon=horizon, **ROBUST)
        np.testing.assert_allclose(found.statistic, statistic)
        pvalue = 2 * t.sf(np.abs(statistic), reference.count(nobs, horizon))
        np.testing.assert_allclose(found.pvalue, pvalue)


@given(st.integers(0, 999), st.integers(5, 300), st.floats(-1e6, 1e6), st.integers(-100, 100))
def test_the_variance_ignores_the_level_and_follows_the_scale(seed, nobs, level, power):
    d = np.random.default_rng(seed).standard_normal(nobs)
    found = stats.long_run_variance(10.0**power * (d + level), **ROBUST)
    assert found / 100.0**power == pytest.approx(stats.long_run_variance(d, **ROBUST), rel=1e-6)


def test_signs_are_tested_through_their_products():
    y, forecast = slow(150, 2).T
    up, call = y > 0, forecast > 0
    products = (up - up.mean()) * (call - call.mean())
    found = stats.pesaran_timmermann(y, forecast, horizon=4, **ROBUST)
    assert found.statistic == pytest.approx(
        products.mean() * np.sqrt(150 / reference.variance(products, 4))
    )
    assert found.details["hit_rate"] == pytest.approx(np.mean(up == call))
    flat = mc.extend.mean_test(products, horizon=4).statistic
    assert stats.pesaran_timmermann(y, forecast, horizon=4).statistic == pytest.approx(flat)
    with pytest.warns(mc.UndefinedWarning, match="never changes sign"):
        assert np.isnan(stats.pesaran_timmermann(y, 1.0, **ROBUST).pvalue)


def test_mincer_zarnowitz_is_hotellings_test_of_the_scores_under_the_null():
    error, forecast = slow(120, 2).T
    scores = np.column_stack([error, error * (forecast - forecast.mean())])
    v = reference.count(120, 3) + 1
    basis = np.linalg.qr(scores - scores.mean(axis=0))[0]
    z = reference.projections(scores)
    rows = z[1 : v + 1] * reference.weights(basis, v)[:, None]
    statistic = z[0] @ np.linalg.solve(rows.T @ rows / v, z[0])
    found = stats.mincer_zarnowitz(forecast + error, forecast, horizon=3, **ROBUST)
    assert found.statistic == pytest.approx(statistic)
    assert found.pvalue == pytest.approx(f.sf(statistic * (v - 1) / (2 * v), 2, v - 1))


def test_a_regression_restores_what_its_fit_absorbs():
    y, x = slow(90, 2).T
    design = np.column_stack([np.ones(90), x])
    influence = np.linalg.pinv(design).T
    e = y - design @ (y @ influence)
    leverage = (influence * design).sum(axis=1) - 1 / 90
    r = np.prod([c[1:] @ c[:-1] / (c @ c) for c in (x - x.mean(), e)])
    e = e / (1 - leverage) * np.sqrt(1 + 15 * 2 * r / (1 - r) / 90)
    expected = [np.sqrt(90 * reference.variance(column * e)) for column in influence.T]
    found = stats.regress(y, x, **ROBUST)
    np.testing.assert_allclose(found.standard_errors, expected)
    assert found.df == reference.count(90)


def test_the_fluctuation_test_takes_a_shift_out_of_its_variance():
    noise = np.random.default_rng(1).standard_normal(100)
    late = np.arange(100) >= 70
    d = noise + 9 * late
    steady = d - (d[late].mean() - d[~late].mean()) * late
    found = stats.fluctuation(d, **ROBUST)
    assert found.statistic == pytest.approx(
        d[late].sum() / np.sqrt(30 * reference.variance(steady))
    )
    assert found.pvalue < 0.001


def many(test, **options):
    return lambda d, horizon, rng: test(d, rng=rng, scheme="robust", horizon=horizon, **options)


def one(test):
    return lambda d, horizon: test(d[:, 0] + d[:, 1], d[:, 0], horizon=horizon, **ROBUST)


AUDITED = {
    "diebold_mariano": (None, lambda d, h: stats.diebold_mariano(d, horizon=h, **ROBUST)),
    "fluctuation": (None, lambda d, h: stats.fluctuation(d, horizon=h, **ROBUST)),
    "mincer_zarnowitz": (2, one(stats.mincer_zarnowitz)),
    "pesaran_timmermann": (
        2,
        lambda d, h: stats.pesaran_timmermann(d[:, 0], d[:, 1], horizon=h, **ROBUST),
    ),
    "spa": (5, many(lambda d, **options: stats.spa(0 * d[:, 0], d, **options), draws=99)),
    "model_confidence_set": (
        5,
        many(
            lambda d, **options: stats.model_confidence_set(d, **options).pvalues.min(0), draws=99
        ),
    ),
    "uniform_spa": (
        3,
        many(lambda d, **options: stats.uniform_spa(d + np.c_[[0, 9, 9]], **options)),
    ),
}


@pytest.mark.filterwarnings("ignore:.*never changes sign")
@pytest.mark.parametrize("name", AUDITED)
def test_the_size_holds_on_the_panel_at_40_observations(name):
    series, test = AUDITED[name]
    audit = mc.studies.size_audit(test, nobs=40, reps=1500, series=series).sel(level=0.05)
    assert audit["size"].max() <= 0.08
    assert audit["size"].max() >= 0.03


@pytest.mark.parametrize(("nobs", "least"), [(40, 0.57), (100, 0.68), (250, 0.74)])
def test_the_power_where_a_known_variance_gives_80_percent(nobs, least):
    gain = (norm.ppf(0.975) + norm.ppf(0.8)) / np.sqrt(nobs)
    d = np.random.default_rng(1).normal(gain, size=(nobs, 20_000))
    assert least <= stats.diebold_mariano(d, **ROBUST).rejects().mean() < 0.8


def test_a_slow_component_in_noise_is_allowed_for():
    hidden = mc.dgp.AR(0.95, scale=(1 - 0.95**2) ** 0.5).sample(1000, seed=1, reps=1500)
    d = hidden + 2 * np.random.default_rng(1).standard_normal(hidden.shape)
    assert stats.diebold_mariano(d, **ROBUST).rejects().mean() < 0.08
    assert stats.diebold_mariano(d, kernel="cosine").rejects().mean() > 0.12


def test_degenerate_series_say_why():
    block = np.column_stack([np.zeros(50), np.full(50, 0.1), np.r_[1.0, np.nan, np.ones(48)]])
    found = stats.diebold_mariano(block, **ROBUST)
    assert np.isnan(found.pvalue).all()
    assert all(word in found.reason for word in ("identical", "constant", "missing"))
    frame = pd.DataFrame(slow(50, 2), columns=["a", "b"])
    assert stats.diebold_mariano(frame, **ROBUST).pvalue["b"] == pytest.approx(
        stats.diebold_mariano(frame["b"], **ROBUST).pvalue
    )
