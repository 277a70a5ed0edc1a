import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, signal
from statsmodels.tsa.arima_process import arma_acovf

import mcsim as mc
from mcsim.dgp import (
    AR,
    ARMA,
    GARCH,
    GJR,
    VAR,
    Break,
    Lognormal,
    MarkovSwitching,
    Normal,
    Resampled,
    StudentT,
    Uniform,
)

Z = Normal().sample(60, seed=1, reps=3)
A = np.array([[[0.5, 0.2], [-0.1, 0.7]], [[0.0, -0.2], [0.1, 0.0]]])
COVARIANCE = np.array([[1.0, -0.6], [-0.6, 2.0]])


def assert_mean(draws, expected):
    """The mean over the last axis is within four standard errors of `expected`."""
    error = draws.std(axis=-1) / np.sqrt(draws.shape[-1])
    assert (np.abs(draws.mean(axis=-1) - expected) < 4 * error).all()


@dataclass(frozen=True)
class Step(mc.DGP):
    def simulate(self, shocks, nobs):
        return Break(0, 1).simulate(shocks, nobs)


@given(
    ar=st.lists(st.floats(-0.3, 0.3), max_size=3),
    ma=st.lists(st.floats(-2, 2), max_size=3),
    intercept=st.floats(-5, 5),
)
def test_arma_filter_is_scipys_about_the_mean(ar, ma, intercept):
    expected = signal.lfilter([1, *ma], [1, *(-a for a in ar)], 2 * Z, axis=0)
    found = ARMA(ar, ma, intercept=intercept, scale=2).filter(Z)
    assert_allclose(found, expected + intercept / (1 - sum(ar)), atol=1e-10)


@pytest.mark.parametrize(
    ("dgp", "ar", "ma", "variance"),
    [
        (AR(0.99), [0.99], [], 1),
        (AR([0.5, 0.2], intercept=3, scale=2), [0.5, 0.2], [], 4),
        (ARMA([0.9, -0.3], [0.5, 0.4]), [0.9, -0.3], [0.5, 0.4], 1),
        (ARMA(0.5, -0.5), [], [], 1),
        (ARMA(ma=0.8, errors=Uniform()), [], [0.8], 1),
        (AR(0.9, errors=GARCH(0.6, 0.1, 0.7), burn=0), [0.9], [], 3),
        (AR(0.5, errors=AR(0.6)), [1.1, -0.3], [], 1),
    ],
)
def test_moments_are_stationary_from_the_first_row(dgp, ar, ma, variance):
    y = dgp.sample(4, seed=1, reps=20_000) - dgp.intercept / (1 - sum(ar))
    covariances = arma_acovf([1, *(-a for a in ar)], [1, *ma], nobs=4, sigma2=variance)
    assert_mean(y, 0)
    assert_mean(y[:, None] * y, linalg.toeplitz(covariances))


def test_the_burn_in_gives_the_first_row_its_stationary_skew():
    dgp, w = AR(0.8, errors=Lognormal(0.5)), np.exp(0.25)
    third = (w + 2) * np.sqrt(w - 1)
    assert_mean(dgp.sample(1, seed=1, reps=50_000) ** 3, third / (1 - 0.8**3))
    assert_mean(replace(dgp, burn=0).sample(1, seed=1, reps=50_000) ** 3, third)


def test_a_given_start_allows_a_unit_root_and_a_burn_in():
    assert_allclose(AR(1, start=5).sample(60, seed=1, reps=3), 5 + Z.cumsum(axis=0))
    assert_mean(AR(1, start=0, burn=9).sample(1, seed=1, reps=20_000) ** 2, 10)


def test_var_filter_follows_the_recursion():
    z = VAR([0, 0]).sample(30, reps=3)
    expected = np.zeros((32, 2, 3))
    for t in range(30):
        shock = np.linalg.cholesky(COVARIANCE) @ z[t]
        expected[t + 2] = [[1], [-2]] + A[0] @ expected[t + 1] + A[1] @ expected[t] + shock
    dgp = VAR(A, covariance=COVARIANCE, intercept=[1, -2], start=0)
    assert_allclose(dgp.filter(z), expected[2:])
    assert_allclose(dgp.filter(z[..., 0]), expected[2:, :, 0])


@pytest.mark.parametrize("errors", [Normal(), GARCH(0.4, 0.1, 0.5)])
def test_var_starts_at_its_stationary_moments(errors):
    companion = np.vstack([np.hstack(A), np.eye(2, 4)])
    expected = linalg.solve_discrete_lyapunov(companion, np.pad(COVARIANCE, (0, 2)))
    y = VAR(A, covariance=COVARIANCE, intercept=[1, -2], errors=errors).sample(2, reps=20_000)
    y -= np.linalg.solve(np.eye(2) - A.sum(axis=0), [1, -2])[:, None]
    state = np.vstack([y[1], y[0]])
    assert_mean(state, 0)
    assert_mean(state[:, None] * state, expected)


def test_var_takes_errors_of_several_series():
    y = VAR([0.5, 0.5], errors=Resampled([[1, -1], [2, -2], [4, -4.0]]), start=0).sample(20)
    assert_allclose(y[:, 0], -y[:, 1])


def test_gjr_filter_follows_the_recursion_with_a_break():
    variance, expected = np.full(3, 0.1 / (1 - 0.05 - 0.1 - 0.7)), []
    for t, z in enumerate(Z):
        e = np.sqrt(variance) * z
        expected.append(e)
        variance = (0.1 if t + 1 < 30 else 0.5) + (0.05 + 0.2 * (e < 0)) * e**2 + 0.7 * variance
    assert_allclose(GJR(Break(0.1, 0.5), 0.05, 0.2, 0.7).filter(Z), expected)
    assert_array_equal(GJR(0.1, 0.2, 0, 0.7).filter(Z), GARCH(0.1, 0.2, 0.7).filter(Z))
    assert_allclose(GARCH(0.1, 0.3, 0.7, start=4).filter(Z)[0], 2 * Z[0])


def test_garch_has_its_stationary_variance_and_kurtosis_in_the_first_row():
    e = GARCH(0.8, 0.2, 0.4).sample(1, seed=1, reps=100_000)
    assert_mean(e**2, 2)
    assert_mean(e**4, 4 * 3 * (1 - 0.6**2) / (1 - 0.6**2 - 2 * 0.2**2))


@pytest.mark.parametrize(
    "innovations",
    [StudentT(12), Lognormal(0.3), Lognormal(0.3, negative=True), Resampled([0, 0, 0, 1.0])],
)
def test_gjr_starts_at_its_long_run_variance_under_skew(innovations):
    dgp = GJR(1, 0, 0.4, 0.4, innovations=innovations)
    late = dgp.sample(20, seed=1, reps=20_000) ** 2
    assert_mean(late.mean(axis=0), dgp.filter([1.0])[0] ** 2)


def test_garch_over_correlated_innovations_filters_each_series():
    innovations = VAR([0, 0], covariance=[[1, 0.5], [0.5, 1]])
    z, plain = innovations.sample(20), GARCH(0.1, 0.1, 0.8, burn=0)
    found = replace(plain, innovations=innovations).sample(20)
    assert_allclose(found, np.column_stack([plain.filter(column) for column in z.T]))


@pytest.mark.parametrize("burn", [0, 7, 300])
def test_a_burn_in_moves_no_break_and_no_innovation(burn):
    inner = AR(0, intercept=Break(0, 9, at=0.25), scale=Break(1, 2))
    y = AR(0, errors=inner, burn=burn).sample(60, seed=1, reps=3)
    rows = np.arange(60)[:, None]
    assert_allclose(y, 9 * (rows >= 15) + (1 + (rows >= 30)) * Z)
    assert AR(0, errors=Step(), start=0, burn=burn).sample(4).tolist() == [0, 0, 1, 1]


def test_coefficients_vary_in_any_position():
    z = np.ones((4, 2))
    dgp = VAR([[0, lambda time: time], [Break(1, -1), 0]], start=0)
    assert_allclose(dgp.filter(z), [[1, 1], [1.5, 2], [2.5, -0.5], [0.5, -1.5]])
    assert_allclose(ARMA(ma=lambda time: 4 * time).filter(z[:, 0]), [1, 3, 4, 5])


def test_each_regime_has_its_own_stationary_start():
    slope = MarkovSwitching([0.0, 0.9], [[0.9, 0.1], [0.1, 0.9]])
    assert_mean(AR(slope).sample(1, seed=1, reps=20_000) ** 2, (1 + 1 / 0.19) / 2)


def test_filter_with_shocks_repeats_simulate():
    dgp = AR(0.7, errors=GARCH(0.1, 0.1, 0.8))
    assert_array_equal(dgp.filter(Z, shocks=mc.Shocks(1, reps=3)), dgp.sample(60, seed=1, reps=3))


def test_filter_keeps_a_pandas_index():
    z = pd.Series([1.0, 0.0], index=[2001, 2002])
    assert AR(0.5).filter(z).to_dict() == {2001: 1.0, 2002: 0.5}


def test_processes_compare_by_value_and_survive_pickling():
    dgp = VAR(A, covariance=COVARIANCE, errors=AR(np.array([0.5, 0.2])))
    same = VAR(A.tolist(), covariance=COVARIANCE.tolist(), errors=AR([0.5, 0.2]))
    assert len({dgp, same}) == 1
    assert_array_equal(pickle.loads(pickle.dumps(dgp)).sample(9), same.sample(9))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: AR(1.0), "start=0"),
        (lambda: AR([0.7, 0.3]), "modulus 1 "),
        (lambda: AR([2, -1]), "modulus 1"),
        (lambda: AR(Break(1.2, 0.5)), "modulus 1.2"),
        (lambda: AR(np.nan), "finite number"),
        (lambda: AR("0.5"), "finite number"),
        (lambda: AR([[0.5]]), "finite number"),
        (lambda: AR(0.5, errors=Normal), "with brackets"),
        (lambda: AR(0.5, errors="t"), "must be a DGP"),
        (lambda: AR(0.5, scale=-1), "at least 0"),
        (lambda: AR(0.5, start="zero"), "'stationary'"),
        (lambda: AR(0.5, burn=-1), "burn"),
        (lambda: VAR([[0.5, 0.1]]), "square"),
        (lambda: VAR([[0.5, 0.1], [0.2]]), "square"),
        (lambda: VAR(0.5), "square"),
        (lambda: VAR([[0.5, 0.9], [0.9, 0.5]]), "modulus 1.4"),
        (lambda: VAR([0.5, 0.5], covariance=[[1, 2], [2, 1]]), "eigenvalue is -1"),
        (lambda: VAR([0.5, 0.5], covariance=[[1, 0.2], [0.1, 1]]), "symmetric"),
        (lambda: VAR([0.5, 0.5], intercept=[1, 2, 3]), "3 entries for 2"),
        (lambda: VAR([0.5, 0.5], errors=VAR([0, 0, 0])), "3 series"),
        (lambda: GARCH(0, 0.1, 0.8), "omega must be above 0"),
        (lambda: GARCH(0.1, -0.1, 0.8), "alpha must be at least 0"),
        (lambda: GARCH(0.1, 0.2, 0.8), "below 1"),
        (lambda: GARCH(0.1, 0.3, 0.7), "below 1"),
        (lambda: GARCH(lambda time: 0.5 - time, 0.1, 0.8), "every value of omega"),
        (lambda: GARCH(0.1, 0.1, 0.8, innovations=AR(0.5)), "variance 1"),
        (lambda: GJR(0.1, 0.1, 0.4, 0.8), "below 1"),
        (lambda: GJR(0.1, 0.1, -0.2, 0.8), "can be negative"),
        (lambda: AR(0.5).filter([1, np.nan]), "missing"),
        (lambda: AR(MarkovSwitching([0, 0.5], np.eye(2), initial=0)).filter(Z), "shocks="),
    ],
)
def test_nonsense_is_refused(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()
