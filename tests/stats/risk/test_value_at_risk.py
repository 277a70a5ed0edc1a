import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, chi2, chi2_contingency, norm

import mcsim as mc
from mcsim import stats
from mcsim.stats._risk.sizes import measured_size

TESTS = [stats.kupiec, stats.christoffersen, stats.dynamic_quantile]
every_test = pytest.mark.parametrize("test", TESTS)
poor_size = pytest.mark.filterwarnings("ignore:.*of correct forecasts")


def returns(nobs, quantile, reps=None):
    sample = mc.dgp.Volatility(mc.dgp.GARCH(0.05, 0.1, 0.85)).sample(nobs, seed=3, reps=reps)
    return sample.y, norm.ppf(quantile) * np.sqrt(sample.variance)


def regression_statistic(hits, var, quantile, lags):
    columns = [np.ones(len(hits) - lags), *(hits[lags - j : -j] for j in range(1, lags + 1))]
    x = np.column_stack(columns + ([] if var is None else [var[lags:]]))
    fitted = x @ np.linalg.lstsq(x, hits[lags:] - quantile, rcond=1e-10)[0]
    return fitted @ fitted / (quantile * (1 - quantile))


@poor_size
def test_likelihood_ratios_and_their_chi_squared_pvalues():
    y, var = returns(800, 0.1)
    hits = y <= var
    k = hits.sum()
    coverage = 2 * (binom.logpmf(k, 800, k / 800) - binom.logpmf(k, 800, 0.08))
    table = pd.crosstab(hits[:-1], hits[1:])
    independence = chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    options = {"quantile": 0.08, "asymptotic": True}
    for found, statistic, df in (
        (stats.kupiec(y, var, **options), coverage, 1),
        (stats.christoffersen(y, var, **options), coverage + independence, 2),
        (stats.christoffersen(y, var, coverage=False, **options), independence, 1),
    ):
        assert found.statistic == pytest.approx(statistic)
        assert found.pvalue == pytest.approx(chi2.sf(statistic, df))
        assert (found.details["hits"], found.details["expected"]) == (k, 64)


@pytest.mark.parametrize("quantile", [0.3, 0.5])
def test_exact_pvalues_are_those_of_all_sequences_written_out(quantile):
    hits = np.array(list(itertools.product([0.0, 1.0], repeat=10))).T
    total = hits.sum(axis=0)
    chance = quantile**total * (1 - quantile) ** (10 - total)

    def tails(found, weights):
        larger = found.statistic >= found.statistic[:, None] - 1e-9
        return (larger * weights).sum(axis=1) / np.sum(weights, axis=-1)

    for test in (stats.kupiec, stats.christoffersen):
        found = test(-hits, -0.5, quantile=quantile)
        np.testing.assert_allclose(found.pvalue, tails(found, chance))
    found = stats.christoffersen(-hits, -0.5, quantile=quantile, coverage=False)
    np.testing.assert_allclose(found.pvalue, tails(found, total == total[:, None]))
    found = stats.dynamic_quantile(-hits, -0.5, quantile=quantile, lags=2)
    np.testing.assert_allclose(found.pvalue, tails(found, chance), atol=0.02)


@poor_size
@given(st.integers(0, 10**6), st.integers(0, 5), st.floats(0.0, 0.4), st.booleans())
def test_dynamic_quantile_is_its_regression(seed, lags, rate, include_var):
    rng = np.random.default_rng(seed)
    hits, var = 1.0 * (rng.random(40) < rate), -rng.uniform(1, 2, 40)
    options = {"lags": lags, "include_var": include_var, "asymptotic": True}
    found = stats.dynamic_quantile(-3 * hits, var, quantile=0.1, **options)
    expected = regression_statistic(hits, var if include_var else None, 0.1, lags)
    assert found.statistic == pytest.approx(expected, abs=1e-9)
    assert found.pvalue == pytest.approx(chi2.sf(expected, lags + 1 + include_var))


def test_dynamic_quantile_simulates_hits_beside_the_same_var():
    y, var = returns(120, 0.05)
    found = stats.dynamic_quantile(y, var, quantile=0.05)
    others = 1.0 * (np.random.default_rng(0).random((2000, 120)) < 0.05)
    share = np.mean([regression_statistic(h, var, 0.05, 4) >= found.statistic for h in others])
    assert found.pvalue == pytest.approx(share, abs=0.04)
    assert stats.dynamic_quantile(y, var, quantile=0.05).pvalue == found.pvalue
    assert stats.dynamic_quantile(y, var / 5, quantile=0.05, draws=99).pvalue == 0.01


@every_test
@pytest.mark.parametrize("days", [[], [0], [100], [249]])
def test_no_hit_or_one_gets_an_answer(test, days):
    y = np.zeros(250)
    y[days] = -9
    assert 0.05 < test(y, returns(250, 0.01)[1], quantile=0.01).pvalue <= 1


@every_test
def test_a_year_of_correct_forecasts_is_not_rejected_too_often(test):
    assert test(*returns(250, 0.01, reps=2000), quantile=0.01).rejects().mean() < 0.065


@every_test
def test_other_conventions_get_a_message(test):
    for reps in (None, 4):
        y, var = returns(250, 0.01, reps)
        with pytest.raises(mc.InputError, match="wrong sign"):
            test(y, -var, quantile=0.01)
        with pytest.raises(mc.InputError, match=r"pass quantile=0\.01"):
            test(y, var, quantile=0.99)
    with pytest.warns(mc.ReliabilityWarning, match="upper tail"):
        upper = test(y, -var, quantile=0.99)
    np.testing.assert_allclose(upper.statistic, test(-y, var, quantile=0.01).statistic)
    assert test(y, var / 10, quantile=0.01).rejects().all()  # Poor, but not mirrored.


@every_test
def test_series_blocks_and_gaps(test):
    y, var = returns(300, 0.05, reps=20)
    var[:50] = np.nan
    block = test(y, var, quantile=0.05)
    dates = pd.bdate_range("2020-01-01", periods=300)
    alone = test(pd.Series(y[:, 17], dates), pd.Series(var[:, 17], dates), quantile=0.05)
    assert (alone.pvalue, alone.nobs) == (block.pvalue[17], 250)
    y[70, 2] = np.nan
    gap = test(y, var, quantile=0.05)
    np.testing.assert_array_equal(gap.pvalue, np.where(np.arange(20) == 2, np.nan, block.pvalue))
    with pytest.raises(mc.InputError, match="missing value"):
        test(y[:, 2], var[:, 2], quantile=0.05)


def test_a_poor_size_gets_a_caution():
    found = stats.kupiec(*returns(250, 0.01), quantile=0.01, asymptotic=True)
    assert "leave out asymptotic=True" in found.caution
    expected = binom.pmf(0, 250, 0.01) + binom.sf(6, 250, 0.01)
    assert found.details["size"] == pytest.approx(expected)


@pytest.mark.parametrize("test", [stats.kupiec, stats.christoffersen])
@pytest.mark.parametrize("asymptotic", [True, False])
def test_exact_sizes_agree_with_the_stored_simulation(test, asymptotic):
    name = test.__name__ + asymptotic * ", asymptotic"
    for quantile, nobs in itertools.product([0.01, 0.05], [100, 250, 1000, 2500]):
        found = test(np.zeros((nobs, 1)), -1.0, quantile=quantile, asymptotic=asymptotic)
        assert found.details["size"] == pytest.approx(
            measured_size(name, nobs, quantile), abs=0.008
        )
        assert asymptotic or found.details["size"] <= 0.05
