import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import pesaran_timmermann

import mcsim as mc


@pytest.fixture
def forecasts():
    signal, noise, one, two = np.random.default_rng(1).standard_normal((4, 120))
    return signal + noise + 0.2, 0.5 * signal + 0.5 * one, 0.6 * signal + 0.5 * two


@pytest.mark.parametrize("lags", [0, 4])
def test_clark_west_is_a_regression_on_a_constant(forecasts, lags):
    y, small, big = forecasts
    adjusted = (y - small) ** 2 - (y - big) ** 2 + (small - big) ** 2
    fit = sm.OLS(adjusted, np.ones(120)).fit(cov_type="HAC", cov_kwds={"maxlags": lags})
    test = mc.stats.clark_west(y, small, big, lags=lags)
    assert (test.statistic, test.pvalue) == pytest.approx((fit.tvalues[0], fit.pvalues[0] / 2))
    assert test.details["mean"] == pytest.approx(adjusted.mean())


def test_nested_statistics_follow_their_formulas(forecasts):
    y, small, big = forecasts
    e1, e2 = y - small, y - big
    d = e1**2 - e2**2
    expected = {
        mc.stats.mse_f: d.sum() / np.mean(e2**2),
        mc.stats.mse_t: np.sqrt(120) * d.mean() / d.std(),
        mc.stats.enc_new: np.sum(e1 * (e1 - e2)) / np.mean(e2**2),
    }
    for test, statistic in expected.items():
        for level in (0, 1e7):
            found = test(y + level, small + level, big + level, window=mc.Rolling(60))
            assert found.statistic == pytest.approx(statistic)


def test_nested_limits_are_not_extrapolated(forecasts):
    with pytest.raises(mc.InputError, match="up to 20 extra parameters"):
        mc.stats.mse_f(*forecasts, window=mc.Rolling(60), extra=21)
    with pytest.raises(mc.InputError, match="100 times as many forecasts"):
        mc.stats.enc_new(*forecasts, window=mc.Rolling(1))
    with pytest.raises(mc.InputError, match="window must be"):
        mc.stats.mse_t(*forecasts, window=60)


def test_encompassing_is_a_t_test_of_the_error_product(forecasts):
    y, first, second = forecasts
    expected = stats.ttest_1samp((y - first) * (second - first), 0, alternative="greater")
    test = mc.stats.encompassing(y, first, second)
    assert (test.statistic, test.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize(
    ("options", "covariance"),
    [
        ({}, {"maxlags": 0}),
        ({"lags": 5}, {"maxlags": 5}),
        ({"horizon": 3}, {"maxlags": 2, "kernel": "uniform"}),
    ],
)
def test_mincer_zarnowitz_agrees_with_statsmodels(forecasts, options, covariance):
    y, forecast, _ = forecasts
    fit = sm.OLS(y, sm.add_constant(forecast)).fit(cov_type="HAC", cov_kwds=covariance)
    expected = fit.wald_test((np.eye(2), [0, 1]), scalar=True)
    test = mc.stats.mincer_zarnowitz(y, forecast, **options)
    assert (test.statistic, test.pvalue) == pytest.approx((expected.statistic, expected.pvalue))
    assert [test.details["intercept"], test.details["slope"]] == pytest.approx(fit.params)
    high = mc.stats.mincer_zarnowitz(y + 1e8, forecast + 1e8, **options)
    assert high.statistic == pytest.approx(test.statistic, rel=1e-5)


def test_mincer_zarnowitz_says_why_it_is_undefined(forecasts):
    y = forecasts[0]
    for forecast, cause in [(np.full(120, 0.1), "constant"), (0.3 * y + 1, "exact linear")]:
        with pytest.warns(mc.UndefinedWarning, match=cause):
            assert np.isnan(mc.stats.mincer_zarnowitz(y, forecast).pvalue)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("greater", "larger"), ("less", "smaller"), ("two-sided", "two-sided")]
)
def test_pesaran_timmermann_agrees_with_statsmodels(forecasts, ours, theirs):
    y, forecast = np.round(forecasts[:2])  # Rounding puts zeros among the signs.
    expected = pesaran_timmermann(y, forecast, theirs)
    test = mc.stats.pesaran_timmermann(y, forecast, alternative=ours)
    assert (test.statistic, test.pvalue) == pytest.approx((expected.statistic, expected.pvalue))
    assert test.details["hit_rate"] == pytest.approx(np.mean((y > 0) == (forecast > 0)))


def test_pesaran_timmermann_needs_both_signs(forecasts):
    with pytest.warns(mc.UndefinedWarning, match="never changes sign"):
        assert np.isnan(mc.stats.pesaran_timmermann(forecasts[0], np.ones(120)).pvalue)


@pytest.mark.parametrize(
    ("alternative", "extreme"),
    [("two-sided", lambda path: abs(path).max()), ("greater", np.max), ("less", np.min)],
)
def test_fluctuation_takes_the_extreme_of_its_path(forecasts, alternative, extreme):
    d = forecasts[1] - forecasts[2]
    path = np.convolve(d, np.ones(24), "valid") / np.sqrt(
        24 * mc.stats.long_run_variance(d, lags=3)
    )
    test = mc.stats.fluctuation(np.r_[np.nan, d], fraction=0.2, lags=3, alternative=alternative)
    assert test.statistic == pytest.approx(extreme(path))
    np.testing.assert_allclose(test.details["path"], np.r_[np.full(24, np.nan), path])


def test_fluctuation_is_symmetric_in_the_forecasts(forecasts):
    less = mc.stats.fluctuation(-forecasts[0], alternative="less")
    greater = mc.stats.fluctuation(forecasts[0], alternative="greater")
    assert less.pvalue == greater.pvalue
    assert less.details["critical_values"][0.05] == -greater.details["critical_values"][0.05] < 0
