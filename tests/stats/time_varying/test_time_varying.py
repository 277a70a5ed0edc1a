import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcsim as mc
from mcsim._core.arrays import Data
from mcsim._numerics.compile.lanes import LANES
from mcsim.stats._time_varying.bootstrap import _stable, fixed_draws
from mcsim.stats._time_varying.model import make_design, two_step_fit
from tests.reference import tv_evaluation as reference

run = mc.stats.time_varying_test
T = np.arange(1, 201)
ANCHOR = np.sin(T) + 0.3 * np.cos(3 * T) + 0.1


def noise(*shape):
    return np.random.default_rng(1).standard_normal(shape)


def ar(coefficients, nobs, reps=None, **options):
    return mc.dgp.AR(coefficients, **options).sample(nobs, seed=1, reps=reps)


def seeded(d, **options):
    return run(d, rng=1, **options)


def signs_of_seed_1(rows, draws):
    count = -(-draws // LANES)
    raw = np.frombuffer(np.random.default_rng(1).bytes(count * rows * LANES // 8), np.uint8)
    bits = np.unpackbits(raw).reshape(count, rows, LANES)
    return 2.0 * np.hstack(bits)[:, :draws] - 1


def test_anchors():
    options = {"bandwidth": 0.3, "variance_bandwidth": 0.3, "method": "fixed"}
    test = seeded(ANCHOR, **options)
    assert test.statistic == pytest.approx(1.9504407442)
    assert 1 / (1 - test.details["persistence"]) == pytest.approx(1.7338304657)
    assert seeded(ANCHOR, weights=T > 100, **options).statistic == pytest.approx(1.2866106141)
    design, width = make_design(Data(ANCHOR, "d"), 1), np.array([0.3 * 199])
    coins = np.repeat(T[None, :199, None] % 3 != 0, LANES, axis=2).astype(np.int8)
    fit, out = two_step_fit(design.columns, width, width), np.empty((1, 1))
    fixed_draws(design, fit, np.full((199, 1), 199**-0.5), iter([(0, coins)]), out)
    assert 1.7338304657 * out[0, 0] == pytest.approx(-0.00428514, abs=1e-8)


@pytest.mark.parametrize("method", ["fixed", "literal"])
@pytest.mark.parametrize(("lags", "bandwidth"), [(0, 0.1), (1, 0.15), (2, 1.0)])
def test_fixed_regressor_draws_equal_the_reference(method, lags, bandwidth):
    d, state = ar(0.3, 140, intercept=0.05), 1.0 * (noise(140) > 0)
    options = {"lags": lags, "bandwidth": bandwidth, "variance_bandwidth": 0.2, "draws": 41}
    test = seeded(d, weights=1 + state, regressors=state, method=method, **options)
    x, y = reference.design(d, lags, state)
    dense, weights = reference.Fit(x, y, bandwidth * len(y), 0.2 * len(y)), 1 + state[lags:]
    literal = method == "literal"
    draws = dense.fixed_draws(weights, signs_of_seed_1(len(y), 41), lags, literal)
    ratio = dense.mean / dense.sigma / (dense.leverage() if literal else 1)
    assert test.statistic == pytest.approx(weights @ ratio / np.linalg.norm(weights))
    assert_allclose(test.details["draws"], draws, atol=1e-7)
    assert test.pvalue == reference.pvalues(test.statistic, draws)[1]


def recursive_reference(d, lags, width, weights, signs):
    x, y = reference.design(d, lags)
    fit = reference.Fit(x, y, width, width)
    trend = reference.Fit(x[:, :1], y, width, width).mean
    mean = trend - fit.sigma * (weights @ (trend / fit.sigma)) / weights.sum()

    def refit(slopes, sign):
        u = np.zeros(len(d))
        for i, shock in enumerate(fit.residuals * sign):
            u[lags + i] = slopes[i] @ u[i : lags + i][::-1] + shock
        sample = np.r_[[mean[0]] * lags, mean] + u
        return reference.Fit(*reference.design(sample, lags), width, width, fit.smoother)

    slopes = fit.rho[:, 1:]
    pilot = np.mean([refit(slopes, sign).rho[:, 1:] for sign in signs.T[:32]], axis=(0, 1))
    fits = [refit(slopes + slopes.mean(axis=0) - pilot, sign) for sign in signs.T]
    draws = [other.statistic(weights) * (1 - other.persistence(lags)) for other in fits]
    return fit.statistic(weights), np.array(draws) / (1 - fit.persistence(lags))


@pytest.mark.parametrize("lags", [0, 1, 2])
def test_recursive_draws_equal_the_reference(lags):
    d, weights, rows = ar(0.2, 120, intercept=0.3), np.linspace(1, 2, 120), 120 - lags
    test = seeded(d, lags=lags, weights=weights, bandwidth=0.6, variance_bandwidth=0.6, draws=35)
    signs = signs_of_seed_1(rows, 35)
    statistic, draws = recursive_reference(d, lags, 0.6 * rows, weights[lags:], signs)
    assert test.statistic == pytest.approx(statistic)
    assert_allclose(test.details["draws"], draws, atol=1e-8)


def test_explosive_lag_coefficients_are_shrunk_and_stable_ones_kept():
    slopes = _stable(np.array([[1.2, 1.5], [-0.4, 0.2]]))
    assert_array_equal(slopes[:, 0], [1.2, -0.4])
    assert np.abs(np.roots([1, *-slopes[:, 1]])).max() == pytest.approx(0.98)


def test_default_bandwidth_is_the_first_that_is_long_for_its_persistence():
    d = ar(0.45, 200, 24)
    details, chosen = run(d, rng=1, draws=1).details, mc.stats.time_varying_fit(d).bandwidth
    free = mc.stats.time_varying_fit(d, bandwidth=details["bandwidth"]).variance_bandwidth
    assert_allclose(details["variance_bandwidth"], np.maximum(free, details["bandwidth"]))
    assert (free < details["bandwidth"]).any()
    assert (free > details["bandwidth"]).any()
    assert (details["bandwidth"] > chosen).any()
    for r in range(24):
        for width in np.geomspace(15, 199, 15):
            if width > 199 * chosen[r] - 1e-6:
                memory = reference.Fit(*reference.design(d[:, r]), width, width).persistence(1)
                if width >= 100 * memory / (1 - memory):
                    break
        assert details["bandwidth"][r] == pytest.approx(width / 199)


def test_default_holds_its_size_where_the_fixed_bootstrap_fails():
    garch = mc.dgp.GARCH(omega=0.05, alpha=0.1, beta=0.85)
    d = ar(0.8, 150, 1200, errors=garch)
    assert 0.03 <= run(d, rng=1, draws=79).rejects().mean() <= 0.08
    assert run(d, rng=1, draws=79, method="fixed").rejects().mean() > 0.18


def test_alternatives():
    d = noise(100) + 0.5
    sides = ("greater", "less", "two-sided")
    tests = [run(d, rng=1, draws=99, alternative=side) for side in sides]
    assert [test.pvalue for test in tests] == [0.01, 1.0, 0.02]
    assert "second forecast is more accurate" in tests[0].conclusion()


@pytest.mark.parametrize("method", ["recursive", "fixed", "literal"])
def test_a_series_does_not_depend_on_its_neighbours(method):
    d = ar(0.4, 60, 20)
    other = d.copy()
    other[5, 0], other[:, 1], other[:, 2:9] = np.nan, 0, noise(60, 7)
    first, second = (run(x, rng=1, draws=19, method=method) for x in (d, other))
    assert np.isnan(second.pvalue[:2]).all()
    assert "missing" in second.reason
    assert_array_equal(first.statistic[9:], second.statistic[9:])
    assert_array_equal(first.details["draws"][:, 9:], second.details["draws"][:, 9:])


def test_data_frame_gives_a_series_of_results():
    frame = pd.DataFrame(noise(80, 2), columns=["a", "b"])
    test = run(frame, rng=1, draws=19)
    assert test.statistic["b"] == run(frame["b"], rng=1, draws=19).statistic
    with pytest.raises(mc.InputError, match="labels of bandwidth"):
        run(frame, rng=1, bandwidth=test.details["bandwidth"][::-1])


CALM_THEN_WILD = np.where(np.arange(600) % 60 < 30, 0.1, 3.0)


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [
        (ar(0.97, 60), {}, "worth fewer than 12"),
        (ar(0.7, 400), {"method": "fixed"}, "rejects too often"),
        (noise(100), {"method": "literal"}, "as printed"),
        (np.exp(2 * noise(100)), {}, "skewed"),
        (ar([0.4, 0.4], 150), {}, "try lags=2"),
        (ar([0, 0, 0, 0.6], 3000), {"bandwidth": 1}, "more lags"),
        (
            1 + CALM_THEN_WILD * noise(600),
            {"method": "fixed", "bandwidth": 1, "variance_bandwidth": 0.015},
            "off centre",
        ),
    ],
)
def test_real_data_gets_a_caution_where_the_test_fails(d, options, message):
    assert message in run(d, rng=1, draws=199, **options).caution


def test_undefined_tests_say_why():
    with pytest.warns(mc.UndefinedWarning, match="identical"):
        assert "identical" in run(np.zeros(50), rng=1).conclusion()
    with pytest.warns(mc.UndefinedWarning, match="weights are all zero"):
        assert np.isnan(run(noise(50), rng=1, weights=np.zeros(50)).pvalue)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws"),
        ({"draws": 10**13}, "fewer draws"),
        ({"rng": None}, "rng"),
        ({"method": "wild"}, "method must be one of"),
        ({"alternative": "upper"}, "alternative"),
        ({"weights": 3.0 - np.arange(50)}, "negative, as they are at row 4"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mc.InputError, match=message):
        run(noise(50), **{"rng": 1} | options)
