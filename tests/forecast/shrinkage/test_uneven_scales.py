"""Predictors of very different sizes, against exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcsim as mc


def exact_ridge(y, x, penalty):
    """The forecast of the last row from the others."""
    z = np.vectorize(Fraction, otypes=[object])(np.column_stack([x, y]))
    means = z[:-1].sum(axis=0) / (len(z) - 1)
    z = z - means
    system = z[:-1, :-1].T @ z[:-1]
    for i in range(len(system)):
        system[i, i] += Fraction(penalty)
    for i in range(len(system)):
        system[i] /= system[i, i]
        for j in set(range(len(system))) - {i}:
            system[j] -= system[j, i] * system[i]
    return float(means[-1] + z[-1, :-1] @ system[:, -1])


def sample(nobs, k):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((nobs, k))
    return x[:, :4].sum(axis=1) + rng.standard_normal(nobs), x


@pytest.mark.parametrize(("nobs", "k"), [(31, 5), (7, 6), (7, 12), (4, 12)])
@pytest.mark.parametrize("sizes", [[1e12], [1e6], [1e40], [1e-14], [1e15, 1e8], [1e12, 1e12]])
def test_ridge_is_exact_beside_a_huge_or_tiny_predictor(nobs, k, sizes):
    y, x = sample(nobs, k)
    x[:, 1 : 1 + len(sizes)] *= sizes
    penalties = [0.01, 5.0, 1e18, *([0.0] if k < nobs - 1 else [])]
    found = mc.forecast.ridge(
        y, x, penalty=penalties, window=mc.Rolling(nobs - 1), standardize=False
    )
    assert_allclose(found[-1], [exact_ridge(y, x, p) for p in penalties], rtol=1e-7)


def test_a_repeated_huge_predictor_adds_nothing():
    y, x = sample(31, 5)
    x[:, 0] *= 1e12
    x[:, 4] = 2 * x[:, 0]
    found = mc.forecast.ridge(y, x, penalty=5, window=mc.Rolling(30), standardize=False)
    assert_allclose(found[-1], exact_ridge(y, x, 5), rtol=1e-7)


def test_all_components_and_an_unpenalised_lasso_are_least_squares_at_any_scale():
    y, x = sample(31, 5)
    x[:, 2] *= 1e13
    options = {"window": mc.Rolling(30), "standardize": False}
    assert_allclose(mc.forecast.factors(y, x, count=5, **options)[-1], exact_ridge(y, x, 0))
    assert_allclose(mc.forecast.lasso(y, x, penalty=0, **options)[-1], exact_ridge(y, x, 0))


def test_the_lasso_states_its_limit():
    with pytest.raises(mc.InputError, match="30,000, and the limit is 10,000"):
        mc.forecast.lasso(*sample(12, 30_000), penalty=0.1, window=mc.Rolling(10))
