"""The simulation behind Table 1: two-sided 5% tests that x does not predict K-period sums of y."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["table1"]

REPS, N = 10_000, 1000


def process(delta: float, c: float) -> mc.DGP:
    """y_t = e_t and x_t = (1 + c / n) x_(t-1) + u_t from 0, where corr(e, u) = delta."""
    return mc.dgp.VAR([0, 1 + c / N], covariance=[[1, delta], [delta, 1]], start=0)


def analyse(z: NDArray[np.float64], horizon: int) -> dict[str, Any]:
    """Regress y_t + ... + y_(t+K-1) on a constant and x_(t-1)."""
    y, x = z[:, 0], np.insert(z[:-1, 1], 0, 0, axis=0)
    sums = np.insert(y.cumsum(axis=0), 0, 0, axis=0)
    ahead = sums[horizon:] - sums[:-horizon]
    m = len(ahead)
    fit = mc.stats.regress(ahead, x[:m])
    slope, centred = fit.coefficients[1], x[:m] - x[:m].mean(axis=0)
    t = {"ols": slope / fit.standard_errors[1]}
    t["scaled"] = t["ols"] / math.sqrt(horizon)
    scores = centred * fit.residuals / (centred**2).mean(axis=0)
    kernels: dict[str, Any] = {"newey_west": "bartlett", "hansen_hodrick": "uniform"}
    for name, kernel in kernels.items():
        t[name] = slope / np.sqrt(
            mc.stats.long_run_variance(scores, kernel=kernel, lags=horizon) / m
        )
    tests = {name: mc.TestResult(ratio, mc.extend.pvalues(ratio)) for name, ratio in t.items()}
    tests["ivx"] = mc.stats.ivx(y, x, horizon=horizon)
    return {"rejects": mc.Labelled("test", tests)}


table1 = mc.Experiment(
    dgp=process,
    analyse=analyse,
    grid={"delta": [-0.99, -0.5, 0], "c": [0, -5, -10, -50], "horizon": [1, 10, 50, 100]},
    nobs=N,
    levels=[0.05],
    reps=REPS,
    seed=1,
)
