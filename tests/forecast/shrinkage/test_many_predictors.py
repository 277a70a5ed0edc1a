"""Ridge, lasso and factor forecasts against scikit-learn and NumPy, one window at a time."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Lasso, LassoLars, Ridge

import mcsim as mc


def sample(nobs, k, seed=0):
    y, x, *_ = mc.dgp.Factor([1.0, 0.5], series=k, intercept=2).sample(nobs, seed=seed)
    return y, x * np.linspace(0.5, 3, k) + 1


def scaled(x, standardize):
    deviation = x.std(axis=0) if standardize else 1
    return lambda values: (values - x.mean(axis=0)) / deviation


def penalised(estimator, y, x, now, standardize=True):
    scale = scaled(x, standardize)
    return estimator.fit(scale(x), y).intercept_ + scale(now) @ estimator.coef_


def components(count, y, x, now, standardize=True):
    scale = scaled(x, standardize)
    axes = np.linalg.eigh(scale(x).T @ scale(x))[1][:, -count:]
    return y.mean() + scale(now) @ axes @ np.linalg.lstsq(scale(x) @ axes, y - y.mean())[0]


def exact_lasso(alpha):
    return LassoLars(alpha, max_iter=5000)


METHODS = {
    "ridge": (partial(mc.forecast.ridge, penalty=3), partial(penalised, Ridge(3))),
    "lasso": (
        partial(mc.forecast.lasso, penalty=0.05),
        partial(penalised, Lasso(0.05, tol=1e-13, max_iter=10**6)),
    ),
    "factors": (partial(mc.forecast.factors, count=3), partial(components, 3)),
}


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("scheme", [mc.Rolling, mc.Expanding, mc.Fixed])
@pytest.mark.parametrize(("k", "horizon"), [(6, 1), (30, 3), (70, 1)])
@pytest.mark.parametrize("standardize", [True, False])
def test_against_one_fit_a_window(name, scheme, k, horizon, standardize):
    (y, x), (method, reference), window = sample(70, k), METHODS[name], scheme(20)
    ours = method(y, x, window=window, horizon=horizon, standardize=standardize)
    assert np.isnan(ours).sum() == 19 + horizon
    for t, rows in window.splits(70, horizon=horizon)[::7]:
        assert ours[t] == pytest.approx(reference(y[rows], x[rows], x[t], standardize), abs=1e-8)


@given(
    k=st.integers(1, 40), size=st.integers(4, 25), power=st.floats(-3, 0), seed=st.integers(0, 99)
)
def test_any_shape_and_penalty(k, size, power, seed):
    (y, x), alpha, count = sample(size + 3, k, seed), 10**power, min(k, size - 1, 1 + seed % 8)
    last, options = (y[2:-1], x[2:-1], x[-1]), {"window": mc.Rolling(size)}
    ours = [
        mc.forecast.ridge(y, x, penalty=alpha, **options)[-1],
        mc.forecast.lasso(y, x, penalty=alpha, **options)[-1],
        mc.forecast.factors(y, x, count=count, **options)[-1],
    ]
    expected = [penalised(model(alpha), *last) for model in (Ridge, exact_lasso)]
    assert_allclose(ours, [*expected, components(count, *last)], atol=1e-6)


@pytest.mark.parametrize(
    ("method", "option", "values"),
    [
        (mc.forecast.ridge, "penalty", [1.0, 100.0, 0.0]),
        (mc.forecast.lasso, "penalty", [0.01, 5.0, 0.0, 0.2]),
        (mc.forecast.factors, "count", [2, 8, 1]),
    ],
)
def test_a_list_gives_a_model_axis(method, option, values):
    y, x, *_ = mc.dgp.Factor(1.0, series=8).sample(50, reps=3)
    method = partial(method, window=mc.Rolling(25))
    block = method(y, x, **{option: values})
    for j, value in enumerate(values):
        assert_allclose(block[:, j], method(y, x, **{option: value}), atol=1e-10)
    assert_allclose(
        block[:, 1 if option == "count" else 2], mc.forecast.ols(y, x, window=mc.Rolling(25))
    )
    frame = method(pd.Series(y[:, 2]), pd.DataFrame(x[..., 2]), **{option: values})
    assert list(frame) == values
    assert_array_equal(frame, block[..., 2])


def default_penalties(model, y, z):
    if model is Ridge:
        return (z**2).sum(axis=0).mean() * np.geomspace(1e3, 1e-3, 25)
    return np.abs(y @ z).max() / len(y) * np.geomspace(1, 1e-2, 25)


TUNED = pytest.mark.parametrize(
    ("method", "model"), [(mc.forecast.ridge, Ridge), (mc.forecast.lasso, exact_lasso)]
)


@TUNED
@pytest.mark.parametrize(("k", "standardize"), [(10, True), (10, False), (130, True)])
def test_bic(method, model, k, standardize):
    (y, x), window = sample(60, k), mc.Rolling(40)
    ours = method(y, x, penalty="bic", window=window, standardize=standardize)
    for t, rows in window.splits(60)[::9]:
        scale, found = scaled(x[rows], standardize), []
        z, values = scale(x[rows]), np.linalg.svd(scale(x[rows]), compute_uv=False) ** 2
        for alpha in default_penalties(model, y[rows], z):
            fit = model(alpha).fit(z, y[rows])
            df = (
                (values / (values + alpha)).sum()
                if model is Ridge
                else (abs(fit.coef_) > 1e-9).sum()
            )
            bic = 40 * np.log(np.sum((y[rows] - fit.predict(z)) ** 2)) + df * np.log(40)
            found.append((df > 20, bic, fit.predict(scale(x[t : t + 1]))[0]))
        assert ours[t] == pytest.approx(min(found)[2], abs=1e-7)


@TUNED
@pytest.mark.parametrize("scheme", [mc.Rolling, mc.Expanding, mc.Fixed])
def test_validation(method, model, scheme):
    (y, x), window = sample(90, 15), scheme(40)
    candidates = [1.0, 5.0, 20.0, 80.0] if model is Ridge else [0.02, 0.05, 0.12, 0.3]
    options = {"window": window, "horizon": 3, "candidates": candidates, "validation": 0.3}
    ours, chosen = method(y, x, penalty="validation", **options), set()
    for t, rows in window.splits(90, horizon=3)[::4]:
        own_y, own_x, held = y[rows], x[rows], int(0.3 * len(y[rows]) + 0.5)
        early = (own_y[: -held - 2], own_x[: -held - 2], own_x[-held:])
        errors = [own_y[-held:] - penalised(model(alpha), *early) for alpha in candidates]
        chosen.add(best := candidates[np.square(errors).sum(axis=1).argmin()])
        assert ours[t] == pytest.approx(penalised(model(best), own_y, own_x, x[t]), abs=1e-7)
    assert len(chosen) > 1 or scheme is mc.Fixed


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("k", [6, 70])
def test_constants_levels_and_units_change_nothing(name, k):
    (y, x), method = sample(50, k), partial(METHODS[name][0], window=mc.Rolling(20))
    moved = np.c_[np.full(50, 0.1), (x + 1e6) * np.geomspace(1e-9, 1e9, k)]
    assert_allclose(method(y + 1e6, moved) - 1e6, method(y, x), atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_copied_predictors(name):
    (y, x), (method, reference) = sample(40, 5), METHODS[name]
    x = np.c_[x, x[:, :2], x[:, 0] - x[:, 1]]
    expected = reference(y[-21:-1], x[-21:-1], x[-1])
    assert method(y, x, window=mc.Rolling(20))[-1] == pytest.approx(expected, abs=1e-8)


def test_components_with_equal_variances():
    x = np.tile(np.r_[np.eye(3), -np.eye(3)], (5, 1))
    y, window = sample(30, 1)[0], mc.Rolling(12)
    ours = mc.forecast.factors(y, x, count=3, window=window)
    assert_allclose(ours, mc.forecast.ols(y, x, window=window))


def test_ridge_on_very_different_scales():
    (y, x), window = sample(40, 4), mc.Rolling(30)
    x *= [1e-2, 1, 1e4, 1e8]
    expected = penalised(Ridge(0.01, solver="svd"), y[-31:-1], x[-31:-1], x[-1], False)
    ours = mc.forecast.ridge(y, x, penalty=0.01, window=window, standardize=False)
    assert ours[-1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (partial(mc.forecast.lasso, penalty=0.01, max_steps=1), "did not converge"),
        (partial(mc.forecast.lasso, penalty="bic", max_steps=1), "did not converge"),
        (partial(mc.forecast.ridge, penalty=0), "singular"),
        (partial(mc.forecast.factors, count=4), "fewer dimensions"),
    ],
)
def test_failed_fits_are_counted(method, message):
    y, x = sample(40, 3)
    with pytest.warns(mc.UndefinedWarning, match=f"^10 forecasts are NaN, from row 30.*{message}"):
        assert np.isnan(method(y, np.c_[x, x[:, 0]], window=mc.Rolling(30))).all()


@pytest.mark.parametrize("name", METHODS)
def test_a_gap_spoils_only_the_windows_that_hold_it(name):
    y, x, *_ = mc.dgp.Factor(1.0, series=6).sample(70, reps=2)
    expected = METHODS[name][0](y, x, window=mc.Rolling(20))
    y[30, 1] = expected[31:51, 1] = np.nan
    with pytest.warns(mc.UndefinedWarning, match="^20 forecasts.*gap"):
        assert_allclose(METHODS[name][0](y, x, window=mc.Rolling(20)), expected)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        (mc.forecast.ridge, {"penalty": -1}, "at least 0"),
        (mc.forecast.ridge, {"penalty": []}, "list of different"),
        (mc.forecast.ridge, {"penalty": "aic"}, "'bic', 'validation'"),
        (mc.forecast.ridge, {"penalty": 1, "candidates": [1, 2]}, "goes with"),
        (mc.forecast.lasso, {"penalty": 0}, "undetermined"),
        (mc.forecast.lasso, {"penalty": "validation", "validation": 0.9}, "too small"),
        (mc.forecast.lasso, {"penalty": 1, "standardize": "no"}, "True or False"),
        (mc.forecast.factors, {"count": 10}, "too many"),
        (mc.forecast.factors, {"count": 0}, "whole number"),
    ],
)
def test_bad_input(method, options, message):
    with pytest.raises(mc.InputError, match=message):
        method(*sample(30, 12), window=mc.Rolling(10), **options)
