import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr

import mcsim as mc
from mcsim.stats import predictor_pool, split_sample
from tests.reference import many_predictors as reference

WINDOW = mc.Expanding(25)


def draw(reps=None, p=4, nobs=103):
    beta = [0.0, 0.8, *[0.0] * (p - 2)]
    return mc.dgp.Nested(beta, mc.dgp.AR(0.5)).sample(nobs, seed=1, reps=reps)[:2]


@pytest.mark.parametrize("option", [(0.4, 2), (0.3, 0), (0.7, 1)])
@pytest.mark.parametrize(("nobs", "first"), [(103, 25), (104, 25), (103, 2), (104, 2)])
@pytest.mark.parametrize("reps", [5, 37])
def test_statistics_follow_the_formula(option, nobs, first, reps):
    y, x = draw(reps=reps, nobs=nobs)
    expected = reference.statistics(*reference.expanding_errors(y, x, first), [option])[option]
    test = split_sample(y, x, window=mc.Expanding(first), split=option[0], enhancement=option[1])
    assert_allclose(test.details["statistics"], expected, rtol=1e-9)
    assert_allclose(test.statistic, expected.mean(axis=0), rtol=1e-9)
    assert_allclose(test.pvalue, ndtr(-test.statistic))
    assert_array_equal(test.details["selected"], expected.argmax(axis=0))


@pytest.mark.parametrize(
    ("window", "horizon", "lags"),
    [(WINDOW, 1, 0), (WINDOW, 1, 4), (mc.Rolling(25), 3, None), (mc.Fixed(25), 1, None)],
)
def test_other_windows_and_long_run_variances(window, horizon, lags):
    y, x = draw()
    targets = range(24 + horizon, len(y))
    rows = [window._fit_rows(0, t - horizon) for t in targets]
    pairs = list(zip(targets, rows, strict=True))
    benchmark = np.array([y[t] - y[fit].mean() for t, fit in pairs])
    errors = np.array(
        [[y[t] - np.polyval(np.polyfit(c[fit], y[fit], 1), c[t]) for c in x.T] for t, fit in pairs]
    )
    centred, width = errors**2 - (errors**2).mean(axis=0), horizon if lags is None else lags + 1
    gaps = np.abs(np.subtract.outer(targets, targets))
    variance = (centred * (np.maximum(1 - gaps / width, 0) @ centred)).mean(axis=0)
    expected = reference.statistics(benchmark, errors, [(0.4, 2)], variance)[0.4, 2]
    test = split_sample(y, x, window=window, horizon=horizon, lags=lags)
    assert_allclose(test.details["statistics"], expected, rtol=1e-8)


def test_more_predictors_than_rows():
    y, x = draw(p=500)
    test = split_sample(y, x, window=WINDOW)
    errors = reference.expanding_errors(y[:, None], x[..., None], 25)
    assert test.statistic == pytest.approx(reference.statistics(*errors, [(0.4, 2)])[0.4, 2].mean())
    assert test.details["selected"] == 1


@given(level=st.floats(-1e7, 1e7), scale=st.floats(0.1, 1e6))
def test_units_do_not_matter(level, scale):
    y, x = draw()
    moved = split_sample(level + scale * y, level - scale * x, window=WINDOW)
    assert moved.statistic == pytest.approx(split_sample(y, x, window=WINDOW).statistic, rel=1e-5)


def test_pandas_names_the_predictor_and_skips_missing_ends():
    y, x = draw()
    frame = pd.DataFrame(x, columns=list("abcd"))
    frame.loc[0, "c"] = np.nan
    test = split_sample(pd.Series(y), frame, window=WINDOW)
    assert test.details["selected"] == test.details["statistics"].idxmax() == "b"
    assert test.statistic == split_sample(y[1:], x[1:], window=WINDOW).statistic
    with pytest.warns(mc.UndefinedWarning, match="predictor d: it is constant"):
        test = split_sample(pd.Series(y), frame.assign(d=0.1), window=WINDOW)
    assert np.isnan(test.pvalue)
    assert test.details["selected"] is None


def test_a_gap_spoils_only_its_replication():
    y, x = draw(reps=3)
    clean = split_sample(y, x, window=WINDOW)
    x[50, 2, 1] = np.nan
    test = split_sample(y, x, window=WINDOW)
    assert_array_equal(test.statistic, [clean.statistic[0], np.nan, clean.statistic[2]])
    assert np.isnan(test.details["selected"][1])


def test_a_perfect_fit_has_no_statistic():
    _, x = draw()
    with pytest.warns(mc.UndefinedWarning, match="predictor 0"):
        assert np.isnan(split_sample(1 + 2 * x[:, 0], x, window=WINDOW).statistic)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"split": 0.5}, "no variance"),
        ({"split": 0.505}, "no variance"),
        ({"split": 0.001}, "one part empty"),
        ({"split": 1}, "below 1"),
        ({"enhancement": True}, "enhancement must be a finite number"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mc.InputError, match=message):
        predictor_pool(*draw(), window=WINDOW).test(**options)


def test_real_data_with_volatility_clustering_get_a_caution():
    y, x, _ = mc.dgp.Nested(0, errors=mc.dgp.GARCH(0.05, 0.2, 0.75)).sample(1000, seed=1)
    plain = split_sample(y, x, window=WINDOW)
    assert "as under GARCH" in plain.caution
    assert split_sample(x, y, window=WINDOW).caution is None
    assert abs(split_sample(y, x, window=WINDOW, lags=20).statistic) < abs(plain.statistic)


def test_a_short_series_is_refused():
    with pytest.raises(mc.InputError, match="too short"):
        split_sample(*draw(nobs=27), window=WINDOW)
