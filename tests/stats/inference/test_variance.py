import numpy as np
import pytest
from arch.covariance.kernel import Bartlett, QuadraticSpectral
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, signal, stats

import mcsim as mc
from mcsim.stats import long_run_variance
from mcsim.stats._inference.tails import pvalues


def persistent(nobs, reps=3, rho=0.6):
    noise = np.random.default_rng(1).standard_normal((nobs, reps))
    return signal.lfilter([1], [1, -rho], noise, axis=0)


def by_formula(d, weights):
    x = d - d.mean(axis=0)
    lagged = sum(w * (x[j:] * x[:-j]).sum(axis=0) for j, w in enumerate(weights, 1))
    return ((x * x).sum(axis=0) + 2 * lagged) / len(d)


@given(st.integers(2, 60), st.floats(0, 0.999), st.integers(1, 40))
def test_bartlett_follows_its_formula_for_any_lags(nobs, share, reps):
    d, lags = persistent(nobs, reps), int(share * nobs)
    expected = by_formula(d, 1 - np.arange(1, lags + 1) / (lags + 1))
    np.testing.assert_allclose(long_run_variance(d, lags=lags), expected, rtol=1e-10)


@pytest.mark.parametrize("lags", [0, 3, 20])
@pytest.mark.parametrize(("nobs", "reps"), [(32, 16), (33, 17), (47, 35)])
def test_a_column_has_the_same_bits_alone_and_beside_gaps(nobs, reps, lags):
    d = persistent(nobs, reps)
    alone = [long_run_variance(column, lags=lags) for column in d.T]
    d[5, 1::2] = np.nan
    together = long_run_variance(d, lags=lags)
    assert together[::2].tolist() == alone[::2]
    assert np.isnan(together[1::2]).all()


@pytest.mark.parametrize("horizon", [1, 2, 5])
def test_the_default_is_a_flat_window(horizon):
    d = persistent(101)
    expected = by_formula(d, np.ones(horizon - 1))
    np.testing.assert_allclose(long_run_variance(d, horizon=horizon), expected, rtol=1e-12)


@pytest.mark.parametrize(
    "options",
    [{}, {"lags": 20}, {"horizon": 9}, {"lags": "andrews"}, {"kernel": "quadratic-spectral"}],
)
def test_a_large_level_costs_no_accuracy(options):
    high = persistent(20_000) + 1e9
    np.testing.assert_allclose(
        long_run_variance(high, **options), long_run_variance(high - 1e9, **options), rtol=1e-7
    )


def test_quadratic_spectral_agrees_with_arch():
    d = persistent(150)[:, 0]
    expected = QuadraticSpectral(d, bandwidth=6).cov.long_run.item()
    assert long_run_variance(d, lags=5, kernel="quadratic-spectral") == pytest.approx(expected)


def test_cosine_agrees_with_the_discrete_cosine_transform():
    d = persistent(1000)
    squares = fft.dct(d, norm="ortho", axis=0) ** 2
    for options, terms in [({}, 40), ({"lags": 7}, 7), ({"horizon": 50}, 20)]:
        found = long_run_variance(d, kernel="cosine", **options)
        np.testing.assert_allclose(found, squares[1 : terms + 1].mean(axis=0))


def test_andrews_rule_chooses_for_each_column():
    d = np.hstack([persistent(300, 1, 0.2), persistent(300, 1, 0.8)])
    x = d - d.mean(axis=0)
    rho = (x[1:] * x[:-1]).sum(axis=0) / (x * x).sum(axis=0)
    lags = np.floor(1.1447 * (300 * 4 * rho**2 / (1 - rho**2) ** 2) ** (1 / 3))
    assert lags[0] < lags[1]
    expected = [long_run_variance(d[:, r], lags=int(lags[r])) for r in range(2)]
    np.testing.assert_allclose(long_run_variance(d, lags="andrews"), expected)
    smooth = mc.stats.diebold_mariano(d, kernel="quadratic-spectral").details["lags"]
    np.testing.assert_allclose(smooth + 1, 1.3221 * (300 * 4 * rho**2 / (1 - rho) ** 4) ** 0.2)
    assert mc.stats.diebold_mariano(d, lags="andrews", horizon=9).details["lags"][0] == 8


def test_newey_west_rule_agrees_with_arch():
    d = persistent(100)[:, 0]  # At 100 rows, rounding the pilot lags up or down is the same.
    for kernel, reference, shift in [
        ("bartlett", Bartlett, 0.5),
        ("quadratic-spectral", QuadraticSpectral, 1),
    ]:
        lags = mc.stats.diebold_mariano(d, lags="newey-west", kernel=kernel).details["lags"]
        gap = 0.5 if kernel == "bartlett" else 1e-2
        assert lags + shift == pytest.approx(reference(d).opt_bandwidth, abs=gap)


def test_a_negative_variance_is_nan_with_the_reason():
    with pytest.warns(mc.UndefinedWarning, match="not positive; use kernel='bartlett'"):
        assert np.isnan(long_run_variance([1.0, -1.0] * 10, horizon=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 10}, "too many lags"),
        ({"horizon": 10}, "too short"),
        ({"lags": -1}, "whole number"),
        ({"lags": "auto"}, "'andrews' or 'newey-west'"),
        ({"lags": "andrews", "kernel": "cosine"}, "needs the kernel"),
        ({"kernel": "flat"}, "kernel must be one of"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mc.InputError, match=message):
        long_run_variance(np.arange(10.0), **options)


@pytest.mark.parametrize("df", [1, 2, 7, 19, 20, 199, 10**6, np.inf])
def test_tail_areas_agree_with_scipy_far_into_the_tails(df):
    t = np.r_[np.linspace(-30, 30, 601), np.nan]
    law = stats.t(df) if df < np.inf else stats.norm
    expected = {"greater": law.sf(t), "less": law.cdf(t), "two-sided": 2 * law.sf(abs(t))}
    for alternative, area in expected.items():
        np.testing.assert_allclose(pvalues(t, alternative, df), area, rtol=1e-10)


@pytest.mark.parametrize("terms", [50, 51, 300])
def test_many_cosines_by_transform_are_the_projections(terms):
    d = np.random.default_rng(1).standard_normal((1009, 2)) + 1e6
    cosines = np.cos(np.pi * np.outer(np.arange(1, terms + 1), np.arange(1009) + 0.5) / 1009)
    expected = 2 / 1009 * ((cosines @ (d - 1e6)) ** 2).mean(axis=0)
    np.testing.assert_allclose(long_run_variance(d, kernel="cosine", lags=terms), expected)
