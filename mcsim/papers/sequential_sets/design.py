"""Simulations 1 and 2: 49 normal forecasts of a standard normal outcome, scored by the CRPS."""

import functools
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.stats import norm

import mcsim as mc

__all__ = ["curves"]

Array = NDArray[np.float64]

REPS, NOBS = 1000, 1000
# The forecasts are N(eps, 1 + del); the one in the middle is the outcome's distribution.
FORECASTS = np.array(list(itertools.product(np.arange(-3, 4) / 5, repeat=2)))
BEST: dict[int, Any] = {1: "always", 2: "average"}


@functools.cache
def forecasts(simulation: int) -> tuple[Array, Array, Array]:
    """Means and standard deviations (time, model), and bounds on the differences of the scores."""
    off_day = FORECASTS.copy()
    off_day[len(FORECASTS) // 2] = 0.3
    eps, variance = np.moveaxis(np.array([FORECASTS, off_day]) + np.array([0, 1]), -1, 0)
    s = np.sqrt(variance)
    e_i, e_j, s_i, s_j = eps[:, :, None], eps[:, None], s[:, :, None], s[:, None]
    # A difference is largest in the tails, or where the two distribution functions cross.
    crossing = (e_i * s_j - e_j * s_i) / np.where(s_i == s_j, np.inf, s_j - s_i)
    at_crossing = crps(crossing, e_i, s_i) - crps(crossing, e_j, s_j)
    bound = np.maximum(abs(e_i - e_j) + abs(s_i - s_j) / math.sqrt(math.pi), abs(at_crossing))
    day = ((simulation == 2) & (np.arange(1, NOBS + 1) % 7 == 0)).astype(int)
    return eps[day], s[day], bound[day]


def crps(y: Array, mean: Array, sd: Array) -> Array:
    """The score of N(mean, sd^2), for arrays of any shapes that broadcast."""
    z = (y - mean) / sd
    return sd * mc.forecast.crps(z.reshape(-1, z.shape[-1]), norm()).reshape(z.shape)


def analyse(y: Array, simulation: int) -> dict[str, Any]:
    """In simulation 2 the best forecast errs on every seventh day, and is best only on average."""
    eps, s, bound = forecasts(simulation)
    losses = crps(y[:, None], eps[..., None], s[..., None])
    found = mc.stats.sequential_confidence_set(losses, bound=bound, best=BEST[simulation])
    return {"size": mc.Labelled("t", found.size, labels=range(1, NOBS + 1))}


curves = mc.Experiment(
    dgp=mc.dgp.Normal(), analyse=analyse, grid={"simulation": [1, 2]}, nobs=NOBS, reps=REPS, seed=1
)
