"""Users' own models over the built-in windows."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

import mcsim as mc

Y, A, B, C = np.random.default_rng(0).standard_normal((4, 50))
Range = namedtuple("Range", "low high")


@pytest.mark.parametrize("scheme", [mc.Rolling, mc.Expanding, mc.Fixed])
def test_own_models_see_the_windows_of_ols(scheme):
    def line(y_fit, x_fit, x_now):
        return np.polyval(np.polyfit(x_fit[:, 0], y_fit, 1), x_now)

    y, x, options = np.c_[Y, A], mc.forecast.lag(np.c_[B, C]), {"window": scheme(30), "horizon": 2}
    expected = mc.forecast.ols(y, x, **options)
    for model in (line, LinearRegression()):
        assert_allclose(mc.forecast.custom(model, y, x, **options), expected)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (LinearRegression, "instance"),
        (LinearRegression(), "regressors"),
        (np.diag, "one number"),
        (lambda y: None, "one number"),
        (lambda y: {"all": y}, "one number"),
        (lambda y: y[y > 0], "the same values"),
    ],
)
def test_bad_models(model, message):
    with pytest.raises(mc.InputError, match=message):
        mc.forecast.custom(model, Y, window=mc.Rolling(10))


def test_refit_keeps_a_fit_for_that_many_forecasts():
    def line(y_fit, x_fit, x_now):
        return np.polyval(np.polyfit(x_fit[:, 0], y_fit, 1), x_now)

    options, expected = {"window": mc.Rolling(20), "horizon": 2, "refit": 7}, np.full(50, np.nan)
    for t in range(21, 50):
        rows = slice(t // 7 * 7 - 21, t // 7 * 7 - 1)
        expected[t] = line(Y[rows], A[rows, None], A[t])
    for model in (line, LinearRegression()):
        assert_allclose(mc.forecast.custom(model, Y, A, **options), expected)
    means = mc.forecast.mean(Y, window=mc.Rolling(20), horizon=2)
    assert_allclose(mc.forecast.custom(np.mean, Y, **options)[21:], means[21::7].repeat(7)[:29])


def test_a_returned_function_sees_new_data_between_fits():
    fits = []

    def model(y_fit):
        fits.append(y_fit.mean())
        return lambda known: [fits[-1], known[-1], len(known)]

    found = mc.forecast.custom(model, Y, window=mc.Rolling(20), horizon=2, refit=10)
    assert_allclose(fits, [Y[start : start + 20].mean() for start in (0, 10, 20)])
    assert_array_equal(found[21:].T, [np.repeat(fits, 10)[:29], Y[19:-2], 20 + np.arange(29) % 10])


@pytest.mark.parametrize("y", [pd.Series(Y), np.c_[Y, A]])
def test_several_values(y):
    def forecast(pack):
        return mc.forecast.custom(lambda y: pack(y.min(), y.max()), y, window=mc.Rolling(5))

    rolling = pd.DataFrame(y).shift().rolling(5)
    expected = [rolling.min().squeeze(), rolling.max().squeeze()]
    assert_array_equal(forecast(lambda *both: both), np.stack(expected, axis=1))
    for named in (forecast(Range), forecast(lambda low, high: {"low": low, "high": high})):
        assert list(named) == ["low", "high"]
        assert type(named["low"]) is type(y)
        assert_array_equal(list(named.values()), expected)


def test_only_the_replications_that_count_are_fitted():
    calls = []

    def model(y_fit):
        calls.append(1)
        return y_fit.mean()

    def run(forecaster):
        def analyse(y):
            return {"mse": mc.forecast.mse(y, forecaster(y, window=mc.Rolling(9)))}

        study = mc.Experiment(mc.dgp.Normal(), analyse, nobs=10, reps=10, seed=1, check=False)
        return float(study.run()["mse"])

    own = run(lambda y, window: mc.forecast.custom(model, y, window=window))
    assert own == pytest.approx(run(mc.forecast.mean))
    assert len(calls) == 10


@mc.extend.kernel
def compiled_range(y):
    y[0] *= 2  # It may write into its arguments.
    return y.max() - y.min()


@mc.extend.kernel
def compiled_line(y, x, now):
    return y[-1] + x[0, 1] * now[0]


@pytest.mark.filterwarnings("ignore::mcsim.UndefinedWarning")
@pytest.mark.parametrize("window", [mc.Rolling(6), mc.Expanding(6), mc.Fixed(6)], ids=repr)
@pytest.mark.parametrize("model", [compiled_range, compiled_line])
def test_a_compiled_function_gives_what_its_python_does(model, window):
    z = np.random.default_rng(1).standard_normal((40, 3, 4))
    z[:2, 1], z[20, 0, 1], z[25, 2, 2] = np.nan, np.nan, np.inf
    data = (z[:, 0], z[:, 1:]) if model is compiled_line else (z[:, 0],)
    found, expected = (
        mc.forecast.custom(each, *data, window=window, horizon=2, refit=3)
        for each in (model, model.py_func)
    )
    np.testing.assert_allclose(found, expected)


def test_a_model_gets_the_weights_of_its_window():
    from sklearn.linear_model import LinearRegression

    y, x = np.random.default_rng(1).standard_normal((2, 20))
    window = mc.Discounted(0.8, 12)
    found = mc.forecast.custom(np.average, y, window=window)
    np.testing.assert_allclose(found, mc.forecast.mean(y, window=window))
    found = mc.forecast.custom(LinearRegression(), y, x, window=window)
    np.testing.assert_allclose(found, mc.forecast.ols(y, x, window=window))
    with pytest.raises(mc.InputError, match="takes no weights="):
        mc.forecast.custom(np.median, y, window=window)
