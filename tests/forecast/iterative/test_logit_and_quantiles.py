import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from sklearn.linear_model import QuantileRegressor

import mcsim as mc
from mcsim.forecast import logit, quantile_regression

WINDOWS = [
    mc.Rolling(50),
    mc.Expanding(50),
    mc.Fixed(50),
    mc.Discounted(0.95, 50),
    mc.Weighted(np.arange(50)),
]


def sample(nobs=70, reps=2):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((nobs, 2, reps))
    return x[:, 0] - 0.5 * x[:, 1] + rng.logistic(size=(nobs, reps)), x


def loop(predict, y, x, window, horizon, refit):
    out = np.full(len(y), np.nan)
    splits = window.splits(len(y), horizon=horizon)
    for step, (t, _) in enumerate(splits):
        rows = splits[step - step % refit][1]
        out[t] = predict(y[rows], x[rows], window.row_weights(len(y[rows])), x[t : t + 1])[0]
    return out


def quietly(method, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return method(*arguments, **options), " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
@pytest.mark.parametrize(("horizon", "refit"), [(1, 1), (3, 4)])
def test_against_statsmodels_and_scikit_learn(window, horizon, refit):
    def probability(y, x, weights, now):
        model = sm.GLM(y, sm.add_constant(x), sm.families.Binomial(), freq_weights=weights)
        return model.fit(tol=1e-12).predict(np.c_[1, now])

    def quantile(y, x, weights, now):
        return QuantileRegressor(quantile=0.13, alpha=0).fit(x, y, weights).predict(now)

    (y, x), options = sample(), {"window": window, "horizon": horizon, "refit": refit}
    expected = loop(probability, 1.0 * (y[:, 1] > 0), x[..., 1], **options)
    assert_allclose(logit(y > 0, x, **options)[:, 1], expected, rtol=1e-8)
    expected = loop(quantile, y[:, 1], x[..., 1], **options)
    assert_allclose(quantile_regression(y, x, quantile=0.13, **options)[:, 1], expected, atol=1e-9)


@given(st.integers(0, 10**6), st.integers(1, 3), st.booleans())
def test_a_logit_is_nan_exactly_where_a_line_separates(seed, k, rounded):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(3, (24, k))
    x = x.round() if rounded else x
    y = 2 * x[:, 0] + rng.logistic(size=24) > 0
    found, said = quietly(logit, y, x, window=mc.Rolling(16))
    assert "converge" not in said
    for t in range(16, 24):
        signed = sm.add_constant(x, has_constant="add")[t - 16 : t] * (2 * y[t - 16 : t, None] - 1)
        gain = -linprog(-signed.sum(axis=0), -signed, np.zeros(16), bounds=(-1, 1)).fun
        assert np.isnan(found[t]) == (gain > 1e-9 or np.linalg.matrix_rank(signed) <= k)


@given(st.integers(0, 10**6), st.integers(1, 4), st.sampled_from([0.05, 0.25, 0.5, 0.9]))
def test_tied_data_reach_the_least_loss(seed, k, quantile):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(0, 3, (40, k)) / 10, rng.integers(0, 3, 40) / 10
    # With a fixed window and the same regressors again, the forecasts are the fitted values.
    twice = np.r_[y, y], np.r_[x, x]
    fitted = quantile_regression(*twice, quantile=quantile, window=mc.Fixed(40))[40:]
    best = QuantileRegressor(quantile=quantile, alpha=0).fit(x, y).predict(x)
    losses = mc.forecast.loss(y, np.c_[fitted, best], "pinball", quantile=quantile).sum(axis=0)
    assert losses[0] == pytest.approx(losses[1], abs=1e-9)
    assert np.isfinite(
        quantile_regression(*twice, quantile=quantile, window=mc.Rolling(30))[30:]
    ).all()


@pytest.mark.parametrize(
    "method", [logit, lambda *a, **k: quantile_regression(*a, quantile=0.31, **k)]
)
def test_units_gaps_and_the_future_change_nothing(method):
    y, x = sample(120)
    y, window = 1.0 * (y > 0) if method is logit else y, mc.Rolling(40)
    found = method(y, x, window=window)
    assert_allclose(method(y, (x + 1e6) * [[1e-20], [1e20]], window=window), found, atol=1e-7)
    assert_array_equal(method(y[:60], x[:60], window=window), found[:60])
    assert_array_equal(
        method(pd.Series(y[:, 1]), pd.DataFrame(x[..., 1]), window=window), found[:, 1]
    )
    y[50, 0] = np.nan
    with pytest.warns(mc.UndefinedWarning, match="40 forecasts are NaN: a value in their windows"):
        gappy = method(y, x, window=window)
    assert_allclose(gappy[91:], found[91:])
    with pytest.warns(mc.UndefinedWarning, match="80 forecasts are NaN, from row 40: .* singular"):
        method(y[:, 1], x[:, [0, 0], 1], window=window)


def test_separation_is_counted_and_later_windows_recover():
    y, x = np.r_[np.zeros(10), np.tile([1, 0, 0, 1], 5)], np.tile([0.0, 1.0], 15)
    with pytest.warns(mc.UndefinedWarning, match="6 forecasts are NaN, from row 8: .* separation"):
        assert logit(y, x, window=mc.Rolling(8))[-1] == pytest.approx(0.5)


def test_bad_input():
    y, x = sample()
    with pytest.raises(mc.InputError, match="y must be 0 or 1"):
        logit(y, x, window=mc.Rolling(20))
    with pytest.raises(mc.InputError, match="too small for 3"):
        logit(y > 0, x, window=mc.Rolling(3))
    with pytest.raises(mc.InputError, match="quantile must be"):
        quantile_regression(y, x, quantile=5, window=mc.Rolling(20))
    with pytest.raises(mc.InputError, match="larger refit"):
        logit(np.zeros(10**6), np.zeros(10**6), window=mc.Expanding(20))
