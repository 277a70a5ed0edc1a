import numpy as np
import pytest

from mcsim._numerics import resampling
from mcsim._numerics.resampling import Resampler

SCHEMES = [("stationary", 1), ("stationary", 4.5), ("block", 7), ("wild", 1), ("wild", 7)]


@pytest.mark.parametrize(("scheme", "length"), SCHEMES)
@pytest.mark.parametrize("nobs", [45, 60])
def test_the_exact_variance_is_that_of_the_draws(losses, scheme, length, nobs):
    centred = losses[:nobs] - losses[:nobs].mean(axis=0)
    resampler = Resampler(1, scheme, length, nobs, 40_000)
    means = resampler.means(centred)
    np.testing.assert_allclose(nobs * means.var(axis=1), resampler.variances(centred), rtol=0.03)
    assert (np.abs(means.mean(axis=1)) < 4 * means.std(axis=1) / 200).all()


def test_the_stationary_variance_is_politis_and_romanos(losses):
    centred, n = losses - losses.mean(axis=0), len(losses)
    expected = (centred**2).mean(axis=0)
    for lag in range(1, n):
        weight = (1 - lag / n) * 0.8**lag + lag / n * 0.8 ** (n - lag)
        expected += 2 * weight * (centred[lag:] * centred[:-lag]).sum(axis=0) / n
    np.testing.assert_allclose(Resampler(1, "stationary", 5, n, 9).variances(centred), expected)


def test_runs_have_the_length_that_was_asked_for(observations):
    for scheme, expected in (("stationary", 199 / 5), ("block", 39)):
        breaks = (np.diff(observations(1, 200, 500, scheme, 5)) % 200 != 1).sum(axis=1)
        assert breaks.mean() == pytest.approx(expected, rel=0.02)


def test_a_long_series_is_drawn_in_chunks_that_repeat(losses, monkeypatch):
    monkeypatch.setattr(resampling, "_CHUNK_RUNS", 40 * 700)
    centred, resampler = losses - losses.mean(axis=0), Resampler(1, "block", 3, 120, 4000)
    means = resampler.means(centred)
    np.testing.assert_array_equal(means, resampler.means(centred))
    assert len(np.unique(means[0])) == 4000
    np.testing.assert_allclose(120 * means.var(axis=1), resampler.variances(centred), rtol=0.1)
