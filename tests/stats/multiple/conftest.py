import numpy as np
import pytest

from mcsim._numerics.resampling import Resampler


@pytest.fixture
def losses():
    """Autocorrelated, correlated losses of unequal mean and spread: (120, 19)."""
    rng = np.random.default_rng(3)
    noise = rng.standard_normal((121, 19)) * rng.uniform(0.5, 2, 19) + rng.standard_normal((121, 1))
    return noise[1:] + 0.4 * noise[:-1] + rng.permutation(np.linspace(0, 0.9, 19))


@pytest.fixture
def observations():
    """The observations (draws, nobs) that a test resamples with this `rng`."""

    def drawn(rng, nobs, draws, scheme, length):
        seed = int(np.random.default_rng(rng).integers(2**63))
        ((_, runs),) = Resampler(seed, scheme, length, nobs, draws).chunks()
        parts = [np.arange(a, a + n) for a, n in zip(runs.starts, runs.lengths, strict=True)]
        return np.concatenate(parts).reshape(draws, nobs) % nobs

    return drawn
