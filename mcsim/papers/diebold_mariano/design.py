"""The simulation behind Table 4: two equally accurate forecasts, two steps ahead."""

import math

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["table4"]

REPS = 5000


def correlated(rho: float, innovations: mc.DGP) -> mc.DGP:
    """Two innovations of variance 1 and correlation rho, by a Cholesky factor."""
    return mc.dgp.VAR([0, 0], covariance=[[1, rho], [rho, 1]], errors=innovations, start=0)


def analyse(v: NDArray[np.float64], theta: float) -> dict[str, mc.TestResult]:
    """The errors are (1 + theta L) v / sqrt(1 + theta^2), from zero, and the loss is squared."""
    e = v.copy()
    e[1:] += theta * v[:-1]
    e /= math.sqrt(1 + theta**2)
    d = e[:, 0] ** 2 - e[:, 1] ** 2
    return {"rejects": mc.stats.diebold_mariano(d, kernel="uniform", lags=1, hln=False)}


table4 = mc.Experiment(
    dgp=correlated,
    analyse=analyse,
    grid={
        "nobs": [8, 16, 32, 64, 128, 256, 512],
        "rho": [0.0, 0.5, 0.9],
        "innovations": {"normal": mc.dgp.Normal(), "t6": mc.dgp.StudentT(6)},
        "theta": [0, 0.5, 0.9],
    },
    levels=[0.10],
    undefined="reject",  # A negative variance counts as a rejection.
    reps=REPS,
    seed=1,
)
