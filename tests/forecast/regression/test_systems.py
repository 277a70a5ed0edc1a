"""Several targets, weights, and what a window knows, against statsmodels and plain NumPy."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.api import VAR

import mcsim as mc
from mcsim.forecast import lag, ols, ols_fits, vector_autoregression

WEIGHTED = [mc.Discounted(0.9, 25), mc.Weighted(np.r_[0, np.linspace(1, 3, 23), 0])]
WINDOWS = [mc.Rolling(25), mc.Expanding(25), mc.Fixed(25), *WEIGHTED]


def system(nobs=70, series=3, reps=3):
    z = np.random.default_rng(1).standard_normal((nobs, series, reps))
    for t in range(2, nobs):
        z[t] += 0.3 * np.roll(z[t - 1], 1, axis=0) + 0.35 * z[t - 2]
    return z + 5


def least_squares(y, x, window, horizon=1, start=0):
    """Forecasts of y (time, units) from x (time, units, k), with one fit to all units."""
    out = np.full(y.shape, np.nan)
    for t, rows in window.splits(len(y), horizon=horizon, start=start):
        root = np.sqrt(window.row_weights(rows.stop - rows.start))[:, None]
        design = (x[rows] * root[..., None]).reshape(-1, x.shape[2])
        out[t] = x[t] @ np.linalg.lstsq(design, (y[rows] * root).ravel())[0]
    return out


def with_ones(x):
    return np.concatenate([np.ones((*x.shape[:-1], 1)), x], axis=-1)


@pytest.mark.parametrize("trend", ["c", "n"])
@pytest.mark.parametrize(("series", "size"), [(1, 30), (3, 40), (9, 130)])  # 9 exceed the lanes.
@pytest.mark.parametrize("lags", [3, "aic", "bic"])
def test_iterated_forecasts_are_those_of_statsmodels(lags, series, size, trend):
    z, most = system(size + 16, series, 2), None if lags == 3 else 3
    window = mc.Rolling(size)
    options = {"horizon": 3, "iterated": True, "intercept": trend == "c", "max_lags": most}
    found = vector_autoregression(z, lags=lags, window=window, **options)
    assert np.isnan(found[: size + 5]).all()
    if series == 1:
        own = mc.forecast.autoregression(z[:, 0], lags=lags, window=window, **options)
        assert_array_equal(found[:, 0], own)
        return
    for t, rows in window.splits(len(z), horizon=3, start=3):
        past = z[rows.start - 3 : rows.stop, :, 1]
        p = getattr(VAR(past).select_order(3, trend=trend), lags) if most else 3
        fit = VAR(past[3 - p :]).fit(p, trend=trend)
        expected = fit.forecast(past[-p:], 3)[-1] if p else past[3:].mean(axis=0)
        assert_allclose(found[t, :, 1], expected, rtol=1e-9)


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
def test_a_direct_forecast_is_least_squares_on_the_lags(window):
    z = system()
    x, found = lag(z, [2, 3]), vector_autoregression(z, lags=2, window=window, horizon=2)
    expected = least_squares(z[:, 1:2, 2], with_ones(x[:, None, :, 2]), window, 2, start=3)
    assert_allclose(found[:, 1:2, 2], expected, rtol=1e-10)
    assert_allclose(ols(z, x, window=window, horizon=2), found, rtol=1e-10)


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_chosen_lags_are_those_of_the_criteria(window, criterion):
    y = system(reps=20)[:, 0]
    fits = ols_fits(y, lag(y, [2, 3, 4]), window=window, horizon=2)
    expected = mc.forecast.select(y, fits.forecasts, scores=getattr(fits, criterion))
    found = mc.forecast.autoregression(y, lags=criterion, max_lags=3, window=window, horizon=2)
    assert_allclose(found, expected, rtol=1e-10)
    assert len(np.unique(getattr(fits, criterion)[-1].argmin(axis=0))) > 1


@pytest.mark.parametrize("intercept", [True, False])
def test_each_leading_subset_is_that_of_statsmodels(intercept):
    z, window = system(series=4), mc.Expanding(20)
    fits = ols_fits(z[:, 0], z[:, 1:], window=window, intercept=intercept)
    design = with_ones(z[:, 1:, 1])[:, 1 - intercept :]
    for model in range(1 - intercept, 4):
        p = model + intercept
        fit = sm.OLS(z[:50, 0, 1], design[:50, :p]).fit()
        assert_allclose(fits.coefficients[50, model, :p, 1], fit.params)
        assert not fits.coefficients[50, model, p:].any()
        found = [part[50, model, 1] for part in (fits.forecasts, fits.variance, fits.aic, fits.bic)]
        assert_allclose(found, [design[50, :p] @ fit.params, fit.scale, fit.aic, fit.bic])
    assert fits.nobs[50] == 50


def test_a_singular_subset_spares_the_smaller_ones():
    frame = pd.DataFrame(system()[..., 0], columns=["y", "a", "b"]).assign(b=lambda f: 2 * f.a)
    with pytest.warns(mc.UndefinedWarning, match="singular"):
        fits = ols_fits(frame.y, frame[["a", "b"]], window=mc.Rolling(30))
    smaller = ols_fits(frame.y, {"a": frame.a}, window=mc.Rolling(30))
    assert fits.aic[2].isna().all()
    assert_allclose(fits.aic[[0, 1]], smaller.aic)
    assert list(smaller.coefficients[1]) == ["intercept", "a"]


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
def test_a_panel_is_pooled_or_fitted_by_series(window):
    y, common = system(series=4), system(series=1)[::-1, 0]
    x = {"own": lag(y), "common": common}
    design = with_ones(np.stack([lag(y)[..., 1], np.tile(common[:, 1:2], 4)], axis=-1))
    pooled = ols(y, x, window=window, pooled=True)
    assert_allclose(pooled[..., 1], least_squares(y[..., 1], design, window, start=1))
    alone = least_squares(y[:, 2:3, 1], design[:, 2:3], window, start=1)
    assert_allclose(ols(y, x, window=window)[:, 2:3, 1], alone)
    frame = pd.DataFrame(y[..., 1])
    real = ols(frame, lag(frame), window=window, pooled=True)
    assert_allclose(real, ols(y, lag(y), window=window, pooled=True)[..., 1])


@pytest.mark.parametrize("window", WEIGHTED, ids=repr)
def test_weighted_means_and_slopes_keep_their_digits(window):
    y, x = system()[..., 0].T[:2]
    mean = least_squares(y[:, None], np.ones((70, 1, 1)), window)[:, 0]
    assert_allclose(mc.forecast.mean(y, window=window), mean)
    slope = least_squares(y[:, None], x[:, None, None], window)[:, 0]
    assert_allclose(ols(y, x, window=window, intercept=False), slope)
    assert_allclose(ols(y, x + 1e8, window=window), ols(y, x, window=window), rtol=1e-6)
    with pytest.warns(mc.UndefinedWarning, match="singular"):
        ols(y, np.full(70, 0.1), window=window)


@pytest.mark.parametrize(
    "method",
    [
        lambda y, x, window: mc.forecast.ridge(y, x, penalty=1, window=window),
        lambda y, x, window: mc.forecast.pretest(y, x, window=window),
        lambda y, x, window: mc.forecast.garch(y, window=window),
        lambda y, x, window: mc.stats.split_sample(y, x, window=window).statistic,
    ],
)
def test_weights_are_never_ignored(method):
    y, x = np.random.default_rng(1).standard_normal((2, 120))
    with pytest.raises(mc.InputError, match="same weight"):
        method(y, x, mc.Discounted(0.9, 110))


def test_weighted_windows_are_declarations():
    window = mc.Discounted(0.9, 25)
    assert dataclasses.replace(window, size=30) == mc.Discounted(0.9, 30) != window
    assert dataclasses.replace(mc.Weighted([1, 2]), first=5) == mc.Weighted((1.0, 2.0), 5)
    windows = [window, mc.Discounted(0.8, 25), mc.Weighted([1, 2]), mc.Weighted([2, 1])]
    grid = {"nobs": 40, "window": dict(zip("abcd", windows, strict=True))}
    study = mc.Experiment(
        mc.dgp.Normal(),
        lambda y, window: {"last": mc.forecast.mean(y, window=window)[-1]},
        grid=grid,
        reps=16,
        seed=1,
    )
    assert len(np.unique(study.run()["last"])) == 4


def test_losses_and_means_keep_a_series_axis():
    y, window = system(), mc.Rolling(9)
    y[:3, 1] = np.nan  # All series then start together.
    f = mc.forecast.mean(y, window=window)
    own, first = y[:, 2].copy(), y[:, 0]
    own[:3] = np.nan
    assert_array_equal(f[:, 2], mc.forecast.mean(own, window=window))
    assert_array_equal(mc.forecast.loss(y, f, "absolute"), np.abs(y - f))
    assert_allclose(mc.forecast.loss_difference(y, f, 1.0), (y - f) ** 2 - (y - 1) ** 2)
    assert_allclose(mc.forecast.loss(y, {"a": first})["a"], (y - first[:, None]) ** 2)
    both = mc.forecast.mean(y, window=[window, mc.Expanding(20)])
    assert_allclose(mc.forecast.mse(y, both), np.square(y[:, None] - both)[23:].mean(axis=0))


def test_real_data_keep_their_labels():
    frame = pd.DataFrame(
        system()[..., 0], pd.period_range("2000Q1", periods=70, freq="Q"), [*"abc"]
    )
    found = vector_autoregression(frame, lags=1, window=mc.Rolling(30))
    pd.testing.assert_frame_equal(found, ols(frame, lag(frame, [1]), window=mc.Rolling(30)))
    assert_array_equal(
        found, vector_autoregression(frame.to_numpy(), lags=1, window=mc.Rolling(30))
    )
    assert_array_equal(
        found.b, vector_autoregression(dict(frame), lags=1, window=mc.Rolling(30))["b"]
    )
    assert list(lag(frame[["a", "b"]], [1, 4])) == ["a_lag1", "b_lag1", "a_lag4", "b_lag4"]
    means = mc.forecast.mean(frame.a, window=[mc.Rolling(5), mc.Rolling(8)])
    assert_allclose(means["Rolling(size=8)"], frame.a.rolling(8).mean().shift())


@pytest.mark.parametrize(
    "method",
    [
        lambda y, x: ols(y, x, window=mc.Rolling(30)),
        lambda y, x: mc.forecast.ols_coefficients(y, x, window=mc.Rolling(30)),
        lambda y, x: mc.forecast.lasso(y, x, penalty=0.01, window=mc.Rolling(30)),
        lambda y, x: mc.forecast.model_average(y, x, candidates=[["b"], ["b", "c"]]).fitted,
        lambda y, x: mc.forecast.local_regression(y, x, x_next={"c": 1, "b": 2}).forecast,
    ],
)
def test_a_dict_of_regressors_is_a_frame(method):
    frame = pd.DataFrame(system()[..., 0], columns=[*"abc"])
    assert_array_equal(method(frame.a, dict(frame[["b", "c"]])), method(frame.a, frame[["b", "c"]]))


@pytest.mark.parametrize("window", WINDOWS, ids=repr)
@pytest.mark.parametrize(
    "method",
    [
        lambda z, **own: vector_autoregression(z, lags="aic", max_lags=2, iterated=True, **own),
        lambda z, **own: ols(z, lag(z, 2), pooled=True, **own),
        lambda z, **own: ols_fits(z[:, 0], lag(z, 2), **own).bic,
        lambda z, **own: mc.forecast.select(z[:, 0], lag(z, 2), **own),
    ],
)
def test_nothing_looks_ahead(method, window):
    z = system()
    changed = np.concatenate([z[:50], z[50:] ** 2])
    one, other = (method(part, window=window, horizon=2) for part in (z, changed))
    assert_array_equal(one[:52], other[:52])


Z, WINDOW = system(), mc.Rolling(20)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vector_autoregression(Z, lags="hq", window=WINDOW), "'aic', 'bic'"),
        (lambda: vector_autoregression(Z, lags=1, max_lags=2, window=WINDOW), "goes with"),
        (lambda: vector_autoregression(Z, lags=7, window=WINDOW), "22 coefficients"),
        (lambda: vector_autoregression(Z, lags="aic", max_lags=6, window=WINDOW), "at least 22"),
        (lambda: vector_autoregression(Z, lags=10**9, window=WINDOW), "too many"),
        (lambda: vector_autoregression(Z, lags=1, window=20), "window must be"),
        (lambda: mc.forecast.mean(Z, window=[]), "window must be"),
        (lambda: mc.forecast.loss(Z, Z[:, :2]), "does not go with y"),
        (lambda: ols(Z, Z[1:], window=WINDOW), "to go with y"),
        (lambda: ols(Z[:, 0], Z, window=WINDOW, pooled=True), "needs a panel"),
        (lambda: lag(Z, [1, 1]), "different lags"),
        (lambda: lag(Z, range(10**9)), "too short"),
        (lambda: lag(Z, [1, -1]), "at least 0"),
        (lambda: mc.Discounted(25, 0.9), "factor must be"),
        (lambda: mc.Weighted([1, -1]), "none negative"),
        (lambda: mc.forecast.select(Z[:, 0], Z), "either scores"),
        (lambda: mc.forecast.select(Z[:, 0], Z, scores=Z[:, :2]), "2 series of scores for 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mc.InputError, match=message):
        call()
