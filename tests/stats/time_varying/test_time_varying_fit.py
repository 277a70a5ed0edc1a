import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mcsim as mc
from mcsim._numerics.compile.lanes import LANES
from mcsim.stats._time_varying.smooth import product_sums, schedule, square_sums, weight_sums
from tests.reference import tv_evaluation as reference

fit_of = mc.stats.time_varying_fit


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def changing(nobs, reps):
    """Series whose means and variances move by different amounts, so their bandwidths differ."""
    time, size = np.arange(nobs)[:, None] / nobs, np.linspace(0, 1.5, reps)
    return size * np.sin(10 * time) + np.exp(size * np.cos(7 * time) / 2) * noise(nobs, reps)


def standard_errors(dense):
    return np.linalg.norm(reference.hat(dense.x, dense.kernels) * dense.sigma, axis=1)


@given(st.integers(1, 90), st.floats(1.01, 300), st.booleans())
def test_sliding_sums_equal_dense_ones(rows, width, leave_out):
    left, right = noise(2, rows, LANES)
    out = np.empty((rows, 3, LANES))

    def add(steps, subtract):
        moments = np.zeros((5, left.shape[1]))
        for span in ((0, len(steps) // 3), (len(steps) // 3, len(steps))):
            product_sums(left, right, steps, span, width, moments, 0, subtract, out)

    add(schedule(rows, width, 1), False)
    if leave_out:
        add(schedule(rows, width, 20), True)
    expected = reference.kernels(rows, width, leave_out) @ (left * right)
    assert_allclose(out.swapaxes(0, 1), expected, atol=1e-10)
    weights = reference.kernels(rows, width)[0]
    assert_allclose(
        square_sums(left, schedule(rows, width, 1), width), weights @ left**2, atol=1e-10
    )
    assert_allclose(weight_sums(rows, width), weights.sum(axis=1))


@pytest.mark.parametrize(("lags", "extra"), [(0, 0), (1, 0), (2, 2)])
def test_fit_bandwidths_and_band_equal_the_reference(lags, extra):
    d, regressors = changing(120, 5), 50 * noise(120, 3)[:, :extra] if extra else None
    block = None if regressors is None else regressors[:, :, None]
    fit = fit_of(d, lags=lags, regressors=block, level=0.1)
    assert len(set(fit.bandwidth)) > 1
    assert np.isnan(fit.mean[:lags]).all()
    for r in range(5):
        x, y = reference.design(d[:, r], lags, regressors)
        dense = reference.Fit(x, y)
        assert fit.bandwidth[r] == pytest.approx(dense.width / len(y))
        assert fit.variance_bandwidth[r] == pytest.approx(dense.variance_width / len(y))
        assert_allclose(fit.coefficients[lags:, :, r], dense.rho, atol=1e-8)
        assert_allclose(fit.variance[lags:, r], dense.sigma**2, rtol=1e-8)
        margin = 1.644853627 * standard_errors(dense)
        assert_allclose(fit.lower[lags:, r], dense.mean - margin, atol=1e-7)
        assert_allclose(fit.upper[lags:, r], dense.mean + margin, atol=1e-7)


def test_a_series_of_several_stretches_equals_the_reference():
    d = changing(700, 1)[:, 0]
    fit, dense = fit_of(d), reference.Fit(*reference.design(d, 1, None))
    assert fit.bandwidth == pytest.approx(dense.width / 699)
    assert_allclose(fit.coefficients[1:], dense.rho, atol=1e-8)


def test_anchor():
    t = np.arange(1, 201)
    fit = fit_of(np.sin(t) + 0.3 * np.cos(3 * t) + 0.1, bandwidth=0.3, variance_bandwidth=0.3)
    assert_allclose(fit.coefficients[-1], [-0.03758477, 0.48432697], atol=1e-8)
    assert np.sqrt(fit.variance[-1]) == pytest.approx(0.6723846294)


def test_a_huge_outlier_leaves_no_trace_in_distant_rows():
    d = noise(600)
    d[100] = 1e5
    fit = fit_of(d, bandwidth=0.03, variance_bandwidth=0.03)
    dense = reference.Fit(*reference.design(d), 0.03 * 599, 0.03 * 599)
    assert_allclose(fit.mean[1:], dense.mean, rtol=1e-4, atol=1e-4)
    assert_allclose(fit.mean[300:], dense.mean[299:], atol=1e-10)
    assert_allclose(
        (fit.upper - fit.mean)[300:], 1.959964 * standard_errors(dense)[299:], rtol=1e-6
    )


@pytest.mark.parametrize("unit", [1e-120, 3.0, 1e120])
def test_units_do_not_matter(unit):
    d = changing(100, 3)
    plain, scaled = fit_of(d), fit_of(unit * d)
    assert_array_equal(scaled.bandwidth, plain.bandwidth)
    assert_allclose(scaled.upper / unit, plain.upper, rtol=1e-7)


def test_cross_validation_skips_windows_in_which_the_forecasts_coincide():
    d = changing(200, 2)[:, 1]
    d[60:130] = 0
    fit = fit_of(d)
    assert np.isfinite(fit.upper[1:]).all()
    assert 199 * fit.bandwidth > 35
    with pytest.warns(mc.UndefinedWarning, match="singular"):
        assert np.isnan(fit_of(d, bandwidth=0.1).mean).all()


def test_a_series_does_not_depend_on_its_neighbours():
    d = changing(80, 40)
    other = d.copy()
    other[:, 1:20] = noise(80, 19)
    other[7, 3], other[9, 4], other[:, 5] = np.nan, np.inf, 0
    first, second = fit_of(d), fit_of(other)
    assert np.isnan(second.mean[:, 3:6]).all()
    assert_array_equal(first.upper[:, 20:], second.upper[:, 20:])
    assert_array_equal(first.upper[:, 30], fit_of(d[:, 30]).upper)


def test_pandas_keeps_its_index_and_skips_missing_ends():
    d = pd.Series(noise(70), pd.period_range("2000-01", periods=70, freq="M"))
    d.iloc[:5] = d.iloc[-2:] = np.nan
    regressors = pd.DataFrame({"spread": noise(2, 70)[1]}, d.index)
    fit = fit_of(d, regressors=regressors)
    assert list(fit.coefficients) == ["intercept", "lag 1", "spread"]
    assert fit.mean.index.equals(d.index)
    assert fit.mean.dropna().index.equals(d.index[6:-2])
    plain = fit_of(d.to_numpy()[5:-2], regressors=regressors.to_numpy()[5:-2])
    assert_array_equal(fit.mean.dropna(), plain.mean[1:])


@pytest.mark.parametrize("value", [0.0, 0.3])
def test_constant_differences_are_explained(value):
    with pytest.warns(mc.UndefinedWarning, match="identical"):
        assert np.isnan(fit_of(np.full(50, value)).mean).all()


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [
        (noise(20), {}, "too short"),
        (noise(50), {"lags": 9}, "too short"),
        (noise(50), {"lags": -1}, "lags"),
        (np.r_[noise(30), np.nan, noise(30)], {}, "missing value at row 30"),
        (noise(50), {"bandwidth": 0}, "bandwidth must be above"),
        (noise(50), {"bandwidth": 30}, "bandwidth must be .* at most 10"),
        (noise(50), {"bandwidth": "cv"}, "bandwidth must be a finite number"),
        (noise(50, 2), {"variance_bandwidth": [0.2] * 3}, "each of the 2 series"),
        (noise(50), {"level": 95}, "level"),
        (noise(50), {"regressors": noise(49)}, "50 observations"),
    ],
)
def test_bad_input(d, options, message):
    with pytest.raises(mc.InputError, match=message):
        fit_of(d, **options)
