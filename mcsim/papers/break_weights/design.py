"""The simulations behind Tables 2-4: one-step forecasts by weighted least squares."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mcsim as mc

__all__ = ["break_in_mean", "break_in_slope", "random_walk"]

Array = NDArray[np.float64]

REPS, T = 10_000, [50, 100, 200]


def ratios(y: Array, x: Array, **optimal: Array) -> mc.Labelled:
    """Each rule's squared error at the last row, over that of equal weights."""
    n = len(y) - 1
    a, xy, xx = np.arange(1, n + 1) / n, x[:-1] * y[:-1], x[:-1] ** 2
    weights = optimal | {
        "robust_075_098": -np.log((1 - a.clip(0.75, 0.98)) / 0.25),
        "robust_0_1": -np.log(1 - np.minimum(a, 1 - 1 / n)),
    }
    slopes = {rule: (w @ xy) / (w @ xx) for rule, w in weights.items()}
    by_window = xy[::-1].cumsum(axis=0) / xx[::-1].cumsum(axis=0)
    slopes["avew"] = by_window[math.ceil(n / 20) - 1 :].mean(axis=0)
    equal = (y[-1] - by_window[-1] * x[-1]) ** 2
    errors = {rule: (y[-1] - slope * x[-1]) ** 2 for rule, slope in slopes.items()}
    return mc.Labelled("rule", {rule: mc.Ratio(error, equal) for rule, error in errors.items()})


@functools.cache
def continuous_weights(n: int, delta: float) -> Array:
    """(delta^2 HH' + I)^-1 (delta^2 H + theta I) 1, where theta makes the sum 1."""
    h, ones = np.tri(n), np.ones(n)
    inverse = np.linalg.inv(delta**2 * h @ h.T + np.eye(n))
    first, second = inverse @ (delta**2 * h @ ones), inverse @ ones
    return first + (1 - first.sum()) / second.sum() * second


def drifting(noise: Array, gamma: float) -> dict[str, Any]:
    """The mean is a random walk, whose steps have the standard deviation delta."""
    delta = (1 - gamma) / math.sqrt(gamma)
    y = delta * noise[:, 1].cumsum(axis=0) + noise[:, 0]
    optimal = continuous_weights(len(y) - 1, delta)
    return {"mse": ratios(y, np.ones_like(y), optimal_continuous=optimal)}


def breaking(noise: Array, b: float, jump: float, q: float, regressor: str) -> dict[str, Any]:
    """Up to floor(bT) the coefficient is `jump` and the error's deviation q; then 0 and 1."""
    last = math.floor(b * (len(noise) - 1) + 1e-9)
    before = np.arange(len(noise))[:, None] < last
    x = np.ones_like(noise[:, 1]) if regressor == "constant" else noise[:, 1].copy()
    if regressor == "guess":
        x[-1] = math.sqrt(1 / 3)
    y = np.where(before, jump * x + q * noise[:, 0], noise[:, 0])
    optimal = np.where(before[:-1, 0], 1, q**2 + last * jump**2)
    return {"mse": ratios(y, x, optimal_discrete=optimal)}


BREAKS = {"T": T, "b": [0.95, 0.9], "jump": [0.5, 1, 2]}
random_walk = mc.Experiment(
    dgp=mc.dgp.VAR([0, 0]),  # Two independent standard normals.
    analyse=drifting,
    grid={"T": T, "gamma": [0.8, 0.9, 0.95, 0.98]},
    nobs=lambda T: T + 1,
    reps=REPS,
    seed=1,
)
break_in_mean = replace(
    random_walk, analyse=breaking, grid=BREAKS | {"q": [1, 0.5], "regressor": "constant"}
)
break_in_slope = replace(break_in_mean, grid=BREAKS | {"q": [1], "regressor": ["normal", "guess"]})
