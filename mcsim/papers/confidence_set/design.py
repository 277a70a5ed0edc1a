"""The simulation behind Table II: losses with a common correlation and a common volatility."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["table2"]

Array = NDArray[np.float64]

REPS = 2500
# The table was made with the smallest t_i, and the text describes the largest.
READINGS: dict[str, Any] = {"published": "min", "corrected": "max"}


@dataclass(frozen=True)
class Noise(mc.DGP):
    """a_t X_t / sqrt(E a^2), for m normals X_t with unit variances and the correlation rho.

    a_t = exp(y_t), where y_t = -phi / (2 (1 + phi)) + phi y_(t-1) + sqrt(phi) N(0, 1).
    """

    m: int
    rho: float
    phi: float

    def simulate(self, shocks: mc.Shocks, nobs: int) -> Array:
        rho, phi = self.rho, self.phi
        x = math.sqrt(1 - rho) * shocks.normal("own", nobs, self.m)
        x += math.sqrt(rho) * shocks.normal("common", nobs, 1)
        if phi:
            process = mc.dgp.AR(phi, intercept=-phi / (2 * (1 + phi)), scale=math.sqrt(phi))
            a = np.exp(process.simulate(shocks.child("volatility"), nobs))
            x *= a[:, None] / math.sqrt(math.exp(phi / (1 - phi**2)))
        return x


def confidence_sets(
    noise: Array, m: int, spread: float, rng: np.random.Generator
) -> dict[str, Any]:
    """Expected losses run evenly from 0 to spread / sqrt(n); without a spread, all are best."""
    theta = np.linspace(0, spread / math.sqrt(len(noise)), m)
    losses, outcomes = theta[:, None] + noise, {}
    for reading, statistic in READINGS.items():
        found = mc.stats.model_confidence_set(
            losses, rng=rng, statistic=statistic, draws=1000, scheme="block", block_length=2
        )
        quantities = {"coverage": found.covers(theta == 0), "size": found.size}
        outcomes[reading] = mc.Labelled("quantity", quantities)
    return outcomes


table2 = mc.Experiment(
    dgp=Noise,
    analyse=confidence_sets,
    grid={
        "phi": [0, 0.5, 0.8],
        "m": [10, 40, 100],
        "rho": [0, 0.5, 0.75, 0.95],
        "spread": [0, 5, 10, 20, 40],
    },
    nobs=250,
    block=64,
    reps=REPS,
    seed=1,
)
