"""The processes built on the public protocol, against plain recursions and closed forms."""

import ast
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, special, stats
from statsmodels.tsa.vector_ar.vecm import VECM as FittedVECM

import mcsim as mc
from mcsim.dgp import (
    AR,
    ARFIMA,
    DCC,
    GARCH,
    GJR,
    VAR,
    VECM,
    Break,
    MultivariateT,
    Nested,
    Panel,
    StochasticVolatility,
    StudentT,
    Threshold,
    WithPaths,
)
from scripts.manual import dgps as gallery

E = np.random.default_rng(1).standard_normal((60, 5, 3))
RETURNS = GARCH(0.1, 0.1, 0.8)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


def test_they_use_only_the_public_protocol():
    """Beside public names they may check arguments and do arithmetic, but not touch the stack."""
    helpers = {"check_coefficient", "check_coefficients", "check_innovations", "check_mixable"}
    helpers |= {"are_correlated", "first_values", "Coefficient", "NORMAL"}
    paths = list((Path(mc.__file__).parent / "dgp" / "_layers").glob("[a-z]*.py"))
    assert len(paths) == 7
    for path in paths:
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        for node in nodes:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("mcsim.dgp"):
                names = {alias.name for alias in node.names}
                free = node.module.endswith(("._fields", "._exponential"))
                assert free or names <= helpers | set(mc.dgp.__all__), (path.name, names)
            if isinstance(node, ast.Attribute) and node.attr.startswith("_"):
                assert node.attr in own or node.attr.startswith("__"), (path.name, node.attr)


def test_the_gallery_shows_every_dgp():
    page = (gallery.DOCS / "dgp-gallery.md").read_text(encoding="utf-8")
    kinds = [kind for name in mc.dgp.__all__ if isinstance(kind := getattr(mc.dgp, name), type)]
    names = [kind.__name__ for kind in kinds if issubclass(kind, mc.DGP)]
    assert [name for name in names if f"`{name}(" not in page] == ["Process"]


def test_stochastic_volatility_has_its_moments_from_the_first_row():
    y, paths = WithPaths(StochasticVolatility(0.9, 0.3, -0.6)).sample(3, reps=100_000)
    h, spread = np.log(paths.variance), 0.09 / 0.19
    z = y / np.exp(h / 2)
    assert_allclose(h.var(axis=1), spread, rtol=0.02)
    assert_allclose(y.var(axis=1), np.exp(spread / 2), rtol=0.03)
    assert_allclose(z.var(axis=1), 1, rtol=0.02)
    assert correlation(z[:-1], h[1:] - 0.9 * h[:-1]) == pytest.approx(-0.6, abs=0.01)
    assert correlation(z, h) == pytest.approx(0, abs=0.01)


def test_stochastic_volatility_with_full_leverage_is_a_recursion():
    dgp = StochasticVolatility(Break(1, 0.5), 0.4, leverage=1, start=-1)
    z, h = E[:, 0], np.full((60, 3), -1.0)
    for t in range(1, 60):
        h[t] = (1 if t < 30 else 0.5) * h[t - 1] + 0.4 * z[t - 1]
    assert_allclose(dgp.filter(z, shocks=mc.Shocks(1, 3)), np.exp(h / 2) * z, rtol=1e-13)
    sample = mc.dgp.Volatility(dgp).sample(5)
    assert sample.variance[0] == pytest.approx(np.exp(-1))


@given(st.integers(1, 4), st.floats(-1, 1), st.sampled_from([None, 0.5, 4.0, 1e9]))
def test_threshold_is_its_recursion(delay, threshold, smoothness):
    options = {"intercept": [0.3, -0.2], "scale": 2, "start": 0.5, "burn": 0}
    dgp = Threshold([0.7, -0.2], Break(0.1, -0.6), threshold, delay, smoothness, **options)
    y = np.full((64, 3), 0.5)
    for t in range(4, 64):
        gap = y[t - delay] - threshold
        w = gap > 0 if smoothness is None else special.expit(smoothness * gap)
        low, high = (
            0.3 + 0.7 * y[t - 1] - 0.2 * y[t - 2],
            -0.2 + (0.1 if t < 34 else -0.6) * y[t - 1],
        )
        y[t] = (1 - w) * low + w * high + 2 * E[t - 4, 0]
    assert_allclose(dgp.filter(E[:, 0]), y[4:], atol=1e-11)


def test_threshold_starts_from_its_stationary_distribution():
    # With y_t = -a |y_(t-1)| + e_t that is a skew normal.
    y, paths = WithPaths(Threshold(0.9, -0.9)).sample(2, reps=50_000)
    exact = stats.skewnorm(-0.9 * 0.19**-0.5, scale=0.19**-0.5)
    assert stats.kstest(y[0], exact.cdf).statistic < 0.008
    assert_array_equal(paths.regime[1], y[0] > 0)
    assert Threshold(-3, 0.2).burn_rows == 50  # Stationary, although one regime is explosive.
    assert Threshold(0.99, 0).burn_rows == 688
    drifting = Threshold(0, 0, intercept=mc.dgp.RandomWalk(0, 1), scale=0)
    y, paths = WithPaths(drifting).sample(50)
    assert_array_equal(y, paths.low_intercept)


def fractional_autocovariances(d, count):
    k = np.arange(1, count)
    return (
        special.gamma(1 - 2 * d)
        / special.gamma(1 - d) ** 2
        * np.cumprod([1, *(k - 1 + d) / (k - d)])
    )


@pytest.mark.parametrize("d", [-0.5, -0.3, 0, 0.2, 0.49])
def test_fractional_noise_is_the_cholesky_factor_of_its_covariance(d):
    root = ARFIMA(d, burn=0).filter(np.eye(80), shocks=mc.Shocks(1, 80))
    covariance = linalg.toeplitz(fractional_autocovariances(d, 80))
    assert_allclose(root, np.linalg.cholesky(covariance), atol=1e-11)


def test_arfima_has_its_moments_from_the_first_row():
    weights = np.convolve(0.8 ** np.arange(200), [1, 0.4])
    expected = weights @ linalg.toeplitz(fractional_autocovariances(0.4, 201)) @ weights
    dgp = ARFIMA(0.4, ar=0.8, ma=0.4, intercept=2, scale=0.5, errors=StudentT(8))
    y, paths = WithPaths(dgp).sample(2, reps=20_000)
    assert y[0].var() == pytest.approx(expected / 4, rel=0.03)
    assert y[0].mean() == pytest.approx(10, abs=0.1)
    assert (y - paths.mean).std() == pytest.approx(0.5, rel=0.02)


ALPHA, BETA = np.array([[-0.3, 0], [0.1, -0.2], [0, 0.1]]), np.array([[1, 0], [0, 1], [-1, -0.5]])
GAMMA = np.array([[0.3, 0.1, 0], [0, -0.2, 0], [0.1, 0, 0.2]])


def test_vecm_is_its_recursion_and_statsmodels_finds_it():
    y = np.full((63, 3, 3), 2.0)
    for t in range(3, 63):
        lagged = GAMMA @ (y[t - 1] - y[t - 2]) + GAMMA.T / 2 @ (y[t - 2] - y[t - 3])
        y[t] = y[t - 1] + 0.1 + ALPHA @ BETA.T @ y[t - 1] + lagged + E[t - 3, :3]
    dgp = VECM(ALPHA, BETA, [GAMMA, GAMMA.T / 2], intercept=0.1, start=2)
    assert_allclose(dgp.filter(E[:, :3]), y[3:], atol=1e-11)
    fit = FittedVECM(VECM(ALPHA, BETA, GAMMA).sample(10_000), coint_rank=2).fit()
    for found, true in ((fit.alpha, ALPHA), (fit.beta, BETA), (fit.gamma, GAMMA)):
        assert_allclose(found, true, atol=0.035)


def test_vecm_starts_with_stationary_relations_and_no_trend():
    y = VECM([-0.05, 0.05], [1, -1]).sample(1, reps=40_000)[0]
    assert (y[0] - y[1]).var() == pytest.approx(2 / (1 - 0.9**2), rel=0.03)
    assert (y[0] + y[1]).var() == pytest.approx(2, rel=0.03)
    walks = VECM([0, 0], [1, -1]).sample(50, reps=4000)
    assert walks[-1].var() == pytest.approx(50, rel=0.06)


@pytest.mark.parametrize("k", [2, 5])
def test_dcc_is_its_recursion(k):
    processes = [GJR(0.1, 0.05, 0.1, 0.8), *[RETURNS] * (k - 1)]
    dgp, target = DCC(processes, 0.3, 0.1, 0.8), np.where(np.eye(k), 1, 0.3)
    found = dgp.filter(E[:, :k])
    q, u = target, np.empty((60, k))
    for t in range(60):
        u[t] = np.linalg.cholesky(q / np.sqrt(np.outer(q.diagonal(), q.diagonal()))) @ E[t, :k, 2]
        q = 0.1 * target + 0.1 * np.outer(u[t], u[t]) + 0.8 * q
    for i, process in enumerate(processes):
        assert_allclose(found[:, i, 2], process.filter(u[:, i]), atol=1e-12)


def test_dcc_keeps_its_true_variances_and_correlations():
    dgp = DCC(RETURNS, [[1, 0.5], [0.5, 1]], 0.2, 0.7, innovations=MultivariateT(8, np.eye(2)))
    y, paths = WithPaths(dgp).sample(200, reps=500)
    u = y / np.sqrt(paths.variance)
    slope = np.polyfit(paths.correlation[:, 0, 1].ravel(), (u[:, 0] * u[:, 1]).ravel(), 1)
    assert_allclose([*slope, u.var()], [1, 0, 1], atol=0.04)


@pytest.mark.parametrize("common", [0, 0.4, 1])
def test_a_panel_has_its_correlation_from_the_first_row(common):
    y = Panel(AR(0.8, intercept=1), 3, common).sample(2, reps=20_000)
    assert_allclose(np.cov(y[0]) * 0.36, np.where(np.eye(3), 1, common), atol=0.03)
    assert_allclose(y[0].mean(axis=1), 5, atol=0.05)


def test_a_panel_mixes_the_innovations_and_not_the_series():
    y, paths = WithPaths(Panel(AR(0.5, errors=RETURNS), 4, 0.3)).sample(100, reps=300)
    z = (y - paths.mean) / np.sqrt(paths.errors_variance)
    assert correlation(z[:, 0], z[:, 3]) == pytest.approx(0.3, abs=0.02)
    assert correlation(z[:, 1], paths.errors_errors_common) == pytest.approx(0.3**0.5, abs=0.02)
    assert Panel(StudentT(5), 1, 0.5).sample(7).shape == (7, 1)


def test_multivariate_t_has_one_scale_for_all_series():
    matrix = np.array([[1, -0.6], [-0.6, 1]])
    e = MultivariateT(5, matrix).sample(40_000)
    distances = (e @ np.linalg.inv(matrix) * e).sum(axis=1)
    assert stats.kstest(distances * 5 / 3 / 2, stats.f(2, 5).cdf).statistic < 0.008
    assert stats.kstest(e[:, 1], StudentT(5).distribution.cdf).statistic < 0.008


@pytest.mark.parametrize(
    "predictor",
    [
        Threshold(0.9, 0.2),
        ARFIMA(0.3, 0.5),
        AR(0.5, errors=ARFIMA(0.3)),
        VECM([-0.2, 0.1], [1, -1], covariance=[[4, 1], [1, 1]]),
        Panel(AR(0.5), 2),
    ],
)
def test_as_predictors_they_get_the_correlation(predictor):
    (y, x, _), paths = WithPaths(Nested(0, predictor, correlation=-0.6)).sample(100, reps=400)
    shocks = (x - paths.predictor_0_mean).reshape(100, -1, 400)
    assert correlation(y[:-1], shocks[1:, -1]) == pytest.approx(-0.6, abs=0.015)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: StochasticVolatility(1, 0.2), "start=0"),
        (lambda: StochasticVolatility(0.9, -1), "scale"),
        (lambda: StochasticVolatility(0.9, 1e3), "overflows"),
        (lambda: StochasticVolatility(0.9, 0.2, 1.5), "leverage"),
        (lambda: StochasticVolatility(0.9, 0.2).filter([1, 2]), "shocks="),
        (lambda: Threshold(1.1, 0.5), "burn=0"),
        (lambda: Threshold(1, 1), "burn=0"),
        (lambda: Threshold(50, 50), "burn=0"),
        (lambda: Threshold(0.5, 0.5, delay=0), "delay"),
        (lambda: Threshold(0.5, 0.5, smoothness=0), "smoothness"),
        (lambda: Threshold(0.5, 0.5, intercept=[1, 2, 3]), "or two"),
        (lambda: ARFIMA(0.5), "d - 1"),
        (lambda: ARFIMA(0.2, ar=1), "root of modulus 1"),
        (lambda: VECM([0.2, -0.1], [1, -1]), "signs"),
        (lambda: VECM([[0.2, -0.1]], [[1, -1]]), "a row for each series"),
        (lambda: VECM([-0.2, 0.1], [1, -1], [0.5]), "gamma"),
        (lambda: VECM([-0.2, 0.1], [1, np.nan]), "finite"),
        (lambda: DCC([RETURNS] * 2, 0.5, 0.5, 0.5), "below 1"),
        (lambda: DCC([RETURNS] * 3, -0.6), "positive definite"),
        (lambda: DCC([RETURNS] * 3, np.eye(2)), "3 x 3"),
        (lambda: DCC([RETURNS] * 2, [[2, 0], [0, 2]]), "diagonal"),
        (lambda: DCC([RETURNS, AR(0.5)], 0.5), "GARCH or GJR"),
        (lambda: DCC([RETURNS, GARCH(1, 0, 0, innovations=StudentT(5))], 0), "differ"),
        (lambda: DCC([RETURNS] * 2, 0, innovations=MultivariateT(5, np.eye(3))), "3 series"),
        (lambda: Panel(VAR([0.5, 0.5]), 3), "one series"),
        (lambda: Panel(Nested(0), 3), "one series"),
        (lambda: Panel(AR(0.5), 3, 1.5), "common"),
        (lambda: Panel(AR(0.5), 10**9), "memory"),
        (lambda: Nested(0, Panel(AR(0.5), 2, 0.5), correlation=0.3), "common shock"),
        (lambda: MultivariateT(2, np.eye(2)), "df"),
    ],
)
def test_bad_declarations_are_refused(build, message):
    with pytest.raises(mc.InputError, match=message):
        build().sample(50)
