import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mcsim as mc
from mcsim._numerics.factorisations import orthonormalise
from mcsim.extend import cholesky, pvalues, solve


@given(st.integers(1, 11), st.integers(1, 20))
def test_cholesky_and_solve_are_numpys(k, reps):
    rng = np.random.default_rng(k)
    x, right = rng.standard_normal((30, k, reps)), rng.standard_normal((k, 2, reps))
    matrix = np.einsum("tir,tjr->ijr", x, x)
    assert_allclose(cholesky(matrix).T, np.linalg.cholesky(matrix.T, upper=True), atol=1e-12)
    expected = np.linalg.solve(matrix.T, right.transpose(2, 0, 1)).transpose(1, 2, 0)
    assert_allclose(solve(matrix, right), expected, atol=1e-12)
    assert_allclose(solve(matrix, right[:, 0]), expected[:, 0], atol=1e-12)
    assert_allclose(solve(matrix[..., 0], right[..., 0]), expected[..., 0], atol=1e-12)


def test_a_bad_matrix_is_counted_or_refused():
    matrix = np.dstack([np.eye(2), np.ones((2, 2)), [[1, 2], [2, 1]]])
    for method in cholesky, lambda matrix: solve(matrix, [1, 2]):
        with pytest.warns(mc.UndefinedWarning, match="2 results are NaN"):
            found = method(matrix)
        assert np.isfinite(found[..., 0]).all()
        assert np.isnan(found[..., 1:]).all()
        with pytest.raises(mc.InputError, match="symmetric"):
            method(np.tri(2))
    with pytest.raises(mc.InputError, match="does not go with"):
        solve(matrix, np.ones((2, 2)))


@pytest.mark.parametrize("reps", [1, 21])
@pytest.mark.parametrize("nobs", [20, 21])
def test_gram_schmidt_is_a_qr_factorisation(nobs, reps):
    x = np.random.default_rng(1).standard_normal((nobs + 2, 4, reps))
    left = orthonormalise(found := x.copy(), nobs, 3)
    triangle = np.linalg.qr(x[:nobs, :, -1], mode="r")
    assert_allclose(left[:, -1], np.diag(triangle) ** 2)
    triangle /= np.r_[np.sign(np.diag(triangle)[:3]), triangle[3, 3]][:, None]
    assert_allclose(found[..., -1] @ triangle, x[..., -1])


@pytest.mark.parametrize("df", [0.5, 1, 2.5, 19.9, 20, 300, 1e6])
def test_tests_and_scores_share_the_tails_of_t(df):
    t = -np.geomspace(1e-3, 30, 40)
    assert_allclose(pvalues(t, "lower", df=df), stats.t.cdf(t, df), rtol=1e-9)
    assert_allclose(mc.forecast.pit(t, stats.t(df)), stats.t.cdf(t, df), rtol=1e-9)
