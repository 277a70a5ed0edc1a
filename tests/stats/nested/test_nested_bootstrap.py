import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import mcsim as mc
from mcsim import stats
from mcsim.stats._nested import bootstrap
from mcsim.stats._nested.moving_average import fit_moving_average
from tests.reference import nested_bootstrap as reference

WINDOW = mc.Expanding(60)


def sample(seed=1, horizon=1, nobs=160):
    noise = np.random.default_rng(seed).standard_normal((nobs, 5))
    x = lfilter([1], [1, -0.6], noise[:, 1:], axis=0)
    return 0.1 * x[:, 1] + lfilter(0.5 ** np.arange(horizon), [1], noise[:, 0]), x


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 1000),
    horizon=st.sampled_from([1, 2, 5]),
    kind=st.sampled_from([mc.Rolling, mc.Expanding, mc.Fixed]),
    first=st.sampled_from([None, 90]),
    intercept=st.booleans(),
    common=st.booleans(),
    several=st.booleans(),
)
@pytest.mark.filterwarnings("ignore:the big model's errors are autocorrelated")
def test_against_plain_numpy(seed, horizon, kind, first, intercept, common, several):
    (y, x), window = sample(seed, horizon), kind(50, first=first)
    small = np.column_stack([np.ones(160), x[:, 0]])[:, [intercept, common]]
    extras = [x[:, 1:3], x[:, 2:]][: 1 + several]
    multipliers = np.random.default_rng(2).standard_normal((3, 160, 16))
    multipliers = multipliers.transpose(1, 0, 2).reshape(160, -1)[:, :39]
    splits = window.splits(160, horizon=horizon)
    expected = reference.nested_bootstrap(y, small, extras, splits, horizon, multipliers)
    found = stats.nested_bootstrap(
        y,
        dict(enumerate(extras)) if several else extras[0],
        common=x[:, 0] if common else None,
        window=window,
        rng=2,
        horizon=horizon,
        intercept=intercept,
        draws=39,
    )
    assert list(found) == ["mse_f", "mse_t", "enc_new", "enc_t"]
    np.testing.assert_allclose([test.statistic for test in found.values()], expected[0], rtol=1e-7)
    np.testing.assert_allclose([test.pvalue for test in found.values()], expected[1])


def test_the_moving_average_is_the_least_squares_one_and_invertible():
    noise = np.random.default_rng(1).standard_normal(400)
    series = lfilter([1, 0.9, 0.81, 0.73], [1], noise)
    theta, innovations, converged = fit_moving_average(series, 3)
    assert converged
    np.testing.assert_allclose(theta, reference.moving_average(series, 3)[0][1:], atol=1e-3)
    np.testing.assert_allclose(lfilter(np.r_[1, theta], [1], innovations), series, atol=1e-12)
    for start in range(0, 360, 40):
        theta = fit_moving_average(lfilter([1] * 8, [1], noise)[start : start + 40], 7)[0]
        assert np.abs(np.roots(np.r_[1, theta])).max() < 1 + 1e-6


def test_the_statistics_are_those_of_the_one_step_tests():
    y, x = sample()
    y, x = pd.Series(y + 1e6), pd.DataFrame(x + 1e6)
    x.iloc[:3], y.iloc[-2:] = np.nan, np.nan
    window = mc.Rolling(50, first=70)
    small, big = mc.forecast.ols(y, x[0], window=window), mc.forecast.ols(y, x, window=window)
    found = stats.nested_bootstrap(y, x[[1, 2, 3]], common=x[0], window=window, rng=1)
    for name in ("mse_f", "mse_t", "enc_new"):
        expected = getattr(stats, name)(y, small, big, window=window)
        assert found[name].statistic == pytest.approx(expected.statistic, rel=1e-6)
        assert found[name].nobs == expected.nobs == 88
    assert found["enc_t"].statistic == pytest.approx(stats.clark_west(y, small, big).statistic)


def test_several_models_are_named_and_may_outnumber_the_observations():
    y, x = sample()
    noise = np.random.default_rng(5).standard_normal((200, 160))
    pool = {f"n{j}": column for j, column in enumerate(noise)} | {"useful": x[:, 0]}
    found = stats.nested_bootstrap(y + x[:, 0], pool, window=WINDOW, rng=1, draws=99)["mse_f"]
    assert found.details["pvalues"].loc[lambda p: p < 0.05].to_dict() == {"useful": 0.01}
    assert found.statistic == found.details["statistics"]["useful"]


def test_blocks_gaps_and_chunks(monkeypatch):
    y, x = sample(horizon=3)
    options = {"window": WINDOW, "rng": 1, "horizon": 3}
    alone = stats.nested_bootstrap(y, x[:, 0], **options)["enc_t"].pvalue
    block = np.column_stack([x[:, 0], x[:, 0], np.arange(160) > 100])
    block[30, 1] = np.nan
    monkeypatch.setattr(bootstrap, "_CHUNK_VALUES", 160 * 100)
    found = stats.nested_bootstrap(np.tile(y[:, None], 3), block, **options)["enc_t"]
    np.testing.assert_array_equal(found.pvalue, [alone, np.nan, np.nan])
    for outcome, extra in ((y, x[:, 0]), (x[:, 0] + x[:, 1], x[:, 1])):
        with pytest.warns(mc.UndefinedWarning, match="singular.*fits exactly"):
            stats.nested_bootstrap(outcome, extra, common=x[:, 0], **options)
    with pytest.raises(mc.InputError, match="leaves 4 forecasts"):
        stats.nested_bootstrap(y[:66], x[:66], **options)


def test_size_four_steps_ahead():
    def analyse(sample, rng):
        return stats.nested_bootstrap(*sample[:2], window=WINDOW, horizon=4, rng=rng, draws=99)

    process = mc.dgp.Nested(0, mc.dgp.AR(0.7), horizon=4)
    result = mc.Experiment(process, analyse, nobs=160, reps=2000, seed=1).run().sel(level=0.05)
    assert all(0.03 < result[name] < 0.08 for name in ("mse_f", "mse_t", "enc_new", "enc_t"))


@pytest.mark.parametrize("test", [stats.mse_f, stats.mse_t, stats.enc_new])
def test_one_step_tests_point_to_the_bootstrap(test):
    y, x, _ = mc.dgp.Nested(0, horizon=4).sample(160, seed=1)
    forecasts = mc.forecast.mean(y, window=WINDOW), mc.forecast.ols(y, x, window=WINDOW)
    with pytest.raises(mc.InputError, match="nested_bootstrap"):
        test(y, *forecasts, window=WINDOW, horizon=4)
    assert "use nested_bootstrap" in test(y, *forecasts, window=WINDOW).caution
    assert "give the horizon" in stats.nested_bootstrap(y, x, window=WINDOW, rng=1)["mse_f"].caution


@pytest.mark.parametrize(("kind", "size"), [(mc.Expanding, 100), (mc.Rolling, 30), (mc.Fixed, 30)])
def test_first_sets_the_ratio_of_the_limit(kind, size):
    (y, x), late = sample(), kind(30, first=100)
    series = y, mc.forecast.mean(y, window=kind(30)), mc.forecast.ols(y, x, window=kind(30))
    cut = [values[100:] for values in series]
    expected = stats.mse_f(*cut, window=kind(size)).pvalue
    assert (
        stats.mse_f(*series, window=late).pvalue
        == stats.mse_f(*cut, window=late).pvalue
        == expected
    )


@pytest.mark.parametrize("lags", [None, 2])
def test_first_in_a_pool_of_predictors(lags):
    y, x = sample()
    x[:5] = np.nan
    found = stats.split_sample(y, x, window=mc.Expanding(20, first=100), lags=lags)
    expected = stats.split_sample(y[5:], x[5:], window=mc.Expanding(95), lags=lags)
    assert (found.statistic, found.nobs) == (pytest.approx(expected.statistic), 60)
    with pytest.raises(mc.InputError, match="leaves 2 forecasts"):
        stats.split_sample(y, x, window=mc.Expanding(20, first=158))
