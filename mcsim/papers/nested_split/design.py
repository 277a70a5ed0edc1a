"""The simulations behind Tables 1-8: size and power of the one-sided 10% tests."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["one_predictor", "three_predictors"]

REPS, TAU = 10_000, 0.8
LAMBDAS = [0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0]
PHI, NOBS = [0.75, 0.95, 0.98], [250, 500, 1000]
# The matrix that fits the tables, and its transpose, which the posted script has.
FITTING = np.array([[0.6, 0.6, 0], [0.1, 0.25, 0], [0, 0, 0.9]])


def dgp1(phi: float, beta: float) -> mc.DGP:
    """y' = beta x + u and x' = phi x + v, with variances 3 and 0.01 and correlation -0.8."""
    uv = -0.8 * math.sqrt(3 * 0.01)
    return mc.dgp.VAR([[0, beta], [0, phi]], covariance=[[3, uv], [uv, 0.01]], start=0)


def dgp2(beta: float, matrix: str) -> mc.DGP:
    """y' = 1 + 0.25 y + beta (x1 + x2 - x3) + N(0, 1), where x follows a VAR(1)."""
    x_rows = [[0, *row] for row in (FITTING if matrix == "fitting" else FITTING.T)]
    return mc.dgp.VAR([[0.25, beta, beta, -beta], *x_rows], intercept=[1, 0, 0, 0], start=0)


def rounded(value: float) -> int:
    return math.floor(value + 0.5 + 1e-9)  # Halves go up.


def variance_of_sbar(share: float) -> float:
    if share <= TAU:
        top = (1 - TAU) ** 2 + 2 * share * (1 - TAU + math.log(TAU))
    else:
        top = 1 - TAU**2 + 2 * share * ((1 - TAU) * math.log(share) + TAU * math.log(TAU))
    return top / (share * (1 - TAU) ** 2)


def analyse(z: NDArray[np.float64], own_lag: bool) -> dict[str, Any]:
    """The small model's MSE, over all forecasts or averaged over spans, less the big one's."""
    y, past, window = z[1:, 0], z[:-1], mc.Expanding(rounded(len(z) / 4) - 1)
    if own_lag:
        small, big = (mc.forecast.ols(y, x, window=window) for x in (past[:, 0], past))
    else:
        small, big = (
            mc.forecast.mean(y, window=window),
            mc.forecast.ols(y, past[:, 1], window=window),
        )
    e1, e2 = (y - small)[window.size :], (y - big)[window.size :]
    p, losses = len(e1), {"": e2**2, "_adj": e2**2 - (e1 - e2) ** 2}
    m1, s = (e1**2).cumsum(axis=0) / np.arange(1, p + 1)[:, None], losses[""].std(axis=0)
    firsts, outcomes = {"s0": m1[-1], "sbar": m1[rounded(p * TAU) :].mean(axis=0)}, {}
    for suffix, loss in losses.items():
        sums = loss.cumsum(axis=0)
        for name, first in firsts.items():
            for share in LAMBDAS[:-1] if name == "s0" else LAMBDAS:
                l2 = rounded(p * share)
                v = (1 - share) / share if name == "s0" else variance_of_sbar(share)
                t = math.sqrt(p / v) * (first - sums[l2 - 1] / l2) / s
                outcomes[f"{name}{suffix} {share}"] = mc.TestResult(
                    t, mc.extend.pvalues(t, "upper")
                )
    outcomes["dm"] = mc.stats.diebold_mariano(e1**2 - losses[""], hln=False, alternative="greater")
    outcomes["cw"] = mc.stats.clark_west(y, small, big)
    return {"rejects": mc.Labelled("test", outcomes)}


SIZE = {"phi": PHI, "beta": [0], "nobs": NOBS, "own_lag": False}
POWER = SIZE | {"beta": [-1.5, -1.75, -2, -2.25, -2.5, -3, -3.5], "nobs": [500]}
one_predictor = mc.Experiment(dgp1, analyse, grid=[SIZE, POWER], levels=[0.10], reps=REPS, seed=1)
three_predictors = replace(
    one_predictor,
    dgp=dgp2,
    grid={"beta": [0, 0.15], "nobs": NOBS, "matrix": ["fitting", "script"], "own_lag": True},
)
