import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2, f
from statsmodels.stats.sandwich_covariance import S_hac_simple

import mcsim as mc
from mcsim import stats

D = mc.dgp.VAR([[0.5, 0.2, 0], [0, 0.3, 0], [0.1, 0, 0.6]]).sample(90, seed=1, reps=4) + 0.1
OPTIONS = [
    {},
    {"horizon": 3},
    {"lags": 4},
    {"lags": "andrews"},
    {"lags": "newey-west"},
    {"kernel": "quadratic-spectral"},
    {"kernel": "quadratic-spectral", "lags": 3},
    {"kernel": "cosine"},
    {"kernel": "robust"},
]


def test_the_matrix_is_statsmodels():
    found = stats.long_run_covariance(D, lags=4)
    for r in range(4):
        np.testing.assert_allclose(
            found[..., r], S_hac_simple(D[..., r] - D[..., r].mean(0), 4) / 90
        )


@pytest.mark.parametrize("options", [*OPTIONS, {"kernel": "fixed-b"}])
def test_one_series_has_its_long_run_variance(options):
    found = stats.long_run_covariance(D[:, :1], **options)
    np.testing.assert_allclose(found[0, 0], stats.long_run_variance(D[:, 0], **options))


@pytest.mark.parametrize("options", [OPTIONS[k] for k in (0, 1, 2, 6, 7)])
def test_fixed_weights_give_any_combinations_variance(options):
    mix = np.array([1.0, -2.0, 0.5])
    found = np.einsum("i,ijr,j->r", mix, stats.long_run_covariance(D, **options), mix)
    np.testing.assert_allclose(found, stats.long_run_variance(mix @ D, **options))


@pytest.mark.parametrize("options", OPTIONS)
def test_the_statistic_is_the_quadratic_form(options):
    matrix, test = stats.long_run_covariance(D, **options), stats.wald(D, **options)
    expected = np.array(
        [90 * m @ np.linalg.solve(s, m) for m, s in zip(D.mean(0).T, matrix.T, strict=True)]
    )
    np.testing.assert_allclose(test.statistic, expected)
    if options.get("kernel") in ("cosine", "robust"):
        v = test.details["lags"]
        np.testing.assert_allclose(test.pvalue, f.sf(expected * (v - 2) / (3 * v), 3, v - 2))
    else:
        np.testing.assert_allclose(test.pvalue, chi2.sf(expected, 3))
    assert stats.wald(D[..., 2], **options).statistic == pytest.approx(expected[2])


@given(st.integers(0, 999), st.sampled_from([{}, {"lags": 3}, {"kernel": "cosine"}]))
def test_mixing_the_series_changes_nothing(seed, options):
    mix = (
        np.eye(3)
        * [1e-5, 1, 1e5]
        @ (np.eye(3) + np.triu(np.random.default_rng(seed).normal(size=(3, 3)), 1))
    )
    found = stats.wald(mix @ D, **options).statistic
    np.testing.assert_allclose(found, stats.wald(D, **options).statistic, rtol=1e-7)


def test_real_data_keep_their_names_and_faults_are_named():
    frame = pd.DataFrame(D[..., 0], columns=["a", "b", "c"])
    assert stats.long_run_covariance(frame).loc["a", "b"] == pytest.approx(
        frame.cov(ddof=0).loc["a", "b"]
    )
    with pytest.warns(mc.UndefinedWarning, match="collinear"):
        assert np.isnan(stats.wald(frame.assign(c=frame["a"] - frame["b"])).pvalue)
    with pytest.warns(mc.UndefinedWarning, match="constant"):
        stats.wald(frame.assign(c=0.1))
    with pytest.raises(mc.InputError, match="at least 3 cosines"):
        stats.wald(frame, kernel="cosine", lags=2)
    with pytest.raises(mc.InputError, match="column 'b'"):
        stats.wald(frame.assign(b=frame["b"].mask(frame.index == 5)))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"covariance": "robust"}, {"cov_type": "HC0"}),
        ({"lags": 3}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 3}}),
    ],
)
def test_a_regressions_restrictions_agree_with_statsmodels(ours, theirs):
    restrictions, values = np.array([[0, 1, -1], [1, 0, 2.0]]), np.array([0.1, 0.3])
    fit = sm.OLS(D[:, 0, 1], sm.add_constant(D[:, 1:, 1])).fit(**theirs)
    found = stats.regress(D[:, 0], D[:, 1:], **ours)
    np.testing.assert_allclose(found.covariance_matrix[..., 1], fit.cov_params())
    expected = fit.wald_test((restrictions, values), scalar=True).pvalue
    assert found.wald(restrictions, values).pvalue[1] == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, {"kernel": "robust"}, {"lags": "andrews"}])
def test_one_restriction_is_the_t_test(options):
    fit = stats.regress(D[:, 0, 0], {"a": D[:, 1, 0], "b": D[:, 2, 0]}, **options)
    np.testing.assert_allclose(np.diag(fit.covariance_matrix), fit.standard_errors**2)
    assert fit.wald("b", 0.2).pvalue == pytest.approx(fit.test("b", 0.2).pvalue)
    assert fit.wald(["a", "b"]).statistic == fit.wald(np.eye(3)[1:]).statistic
    for bad, message in (([1, 0], "3 numbers"), ([[0, 1, 0], [0, 2, 0]], "follows from")):
        with pytest.raises(mc.InputError, match=message):
            fit.wald(bad)
    with pytest.raises(mc.InputError, match="values"):
        fit.wald(["a", "b"], [1, 2, 3])
