import numpy as np
import pandas as pd
import pytest
from arch.covariance.kernel import QuadraticSpectral

import mcsim as mc
from mcsim.stats import average_spa, uniform_spa


@pytest.fixture
def d(losses):
    return losses[:, :4] - losses[:, :4].mean(axis=0) + np.array([0.1, 0.3, 0.05, 0.2])


def test_against_plain_numpy(d, observations):
    variances = [QuadraticSpectral(column, bandwidth=3).cov.long_run.item() for column in d.T]
    t = d.mean(axis=0) * np.sqrt(120 / np.array(variances))
    drawn = (d - d.mean(axis=0))[observations(1, 120, 299, "block", 4)]
    blocks = (drawn - drawn.mean(axis=1, keepdims=True)).reshape(299, 30, 4, 4).sum(axis=2)
    drawn = drawn.mean(axis=1) * np.sqrt(120 / ((blocks**2).mean(axis=1) / 4))
    found = uniform_spa(d, rng=1, lags=2, draws=299, scheme="block", block_length=4)
    np.testing.assert_allclose(found.details["statistics"], t)
    assert found.statistic == pytest.approx(t.min())
    assert found.pvalue == (1 + (drawn.min(axis=1) >= t.min()).sum()) / 300
    assert found.details["strict"] == (1 + (drawn >= t).sum(axis=0).max()) / 300


def test_the_average_is_the_test_of_the_weighted_series(d):
    options = {"rng": 1, "lags": 4, "draws": 499, "scheme": "stationary", "block_length": 2.5}
    frame = pd.DataFrame(d, columns=[1, 2, 4, 8])
    for given, weights in ((None, [1] * 4), ({8: 5, 1: 1, 2: 0, 4: 2}, [1, 0, 2, 5])):
        found, expected = (
            average_spa(frame, weights=given, **options),
            uniform_spa(d @ weights, **options),
        )
        assert (found.statistic, found.pvalue) == pytest.approx(
            (expected.statistic, expected.pvalue)
        )
    for bad in ([1, 1], [1, -1, 1, 1], [0] * 4, {1: 1}):
        with pytest.raises(mc.InputError, match="weights"):
            average_spa(frame, weights=bad, rng=1)


def test_a_rejection_that_the_weakest_horizon_does_not_bear_out_has_a_caution():
    noise = np.random.default_rng(1).standard_normal((200, 6))
    found = uniform_spa(noise - noise.mean(axis=0) + [0.02, 1, 1, 1, 1, 1], rng=1)
    assert "weakest horizon" in found.caution
    assert found.pvalue < 0.05 < 0.3 < found.details["strict"]


def test_identical_forecasts_and_gaps(d):
    block = np.stack([d, d, d], axis=-1)
    block[:, 2, 1], block[9, 0, 2] = 0, np.nan
    found = uniform_spa(block, rng=1)
    np.testing.assert_array_equal(found.pvalue, [uniform_spa(d, rng=1).pvalue, np.nan, np.nan])
    assert "missing or infinite" in found.reason
    with pytest.warns(mc.UndefinedWarning, match="forecasts are identical"):
        assert np.isnan(average_spa(0 * d, rng=1).pvalue)
