"""The simulation of section 4.1. The null is that p has the lower Brier score: mu <= 0.5."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["rates"]

Array = NDArray[np.float64]

REPS, LEVEL = 10_000, 0.05
# A bet lies this share of the way from b = (p + q) / 2 to q. A test averages its bets' products.
BETS = {"e0": [1.0], "e1": [1 / 2], "e5": [j / 6 for j in range(1, 6)]}


@dataclass(frozen=True)
class Forecasts(mc.DGP):
    """p and q are independent uniforms, and y is 1 with the probability mu q + (1 - mu) p."""

    mu: float

    def simulate(self, shocks: mc.Shocks, nobs: int) -> tuple[Array, Array, Array]:
        p, q, u = (shocks.uniform(name, nobs) for name in "pqu")
        return (u < self.mu * q + (1 - self.mu) * p).astype(float), p, q


@mc.extend.kernel
def e_values(gain: Array, shares: Array) -> tuple[Array, Array]:
    """The largest and the last value of the mean, over the bets, of prod(1 + share x gain)."""
    nobs, reps = gain.shape
    products, largest, last = np.ones((len(shares), reps)), np.zeros(reps), np.zeros(reps)
    for t in range(nobs):
        last[:] = 0
        for j, share in enumerate(shares):
            for r in range(reps):
                products[j, r] *= 1 + share * gain[t, r]
                last[r] += products[j, r] / len(shares)
        for r in range(reps):
            largest[r] = max(largest[r], last[r])
    return largest, last


def analyse(sample: tuple[Array, Array, Array]) -> dict[str, Any]:
    """A step's e-value is eta / b if y = 1, and else (1 - eta) / (1 - b), for the bet eta."""
    y, p, q = sample
    b = (p + q) / 2
    gain, rejects = (q - b) / (b + y - 1), {}
    for name, shares in BETS.items():
        largest, last = e_values(gain, np.array(shares))
        rejects[f"{name}_stopped"] = largest >= 1 / LEVEL
        rejects[f"{name}_final"] = last >= 1 / LEVEL
    d = mc.forecast.brier_score(y, p) - mc.forecast.brier_score(y, q)
    rejects["t"] = mc.stats.diebold_mariano(d, alternative="greater").pvalue <= LEVEL
    return {"rejects": mc.Labelled("test", rejects)}


rates = mc.Experiment(
    dgp=Forecasts,
    analyse=analyse,
    grid={"nobs": [150, 600, 2400], "mu": [0.4, 0.5, 0.55, 0.6, 0.7, 0.8]},
    reps=REPS,
    seed=1,
)
