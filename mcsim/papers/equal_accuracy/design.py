"""The simulations of sections 3.1, 4.2 and 4.3."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import mcsim as mc
from mcsim.extend import Data, kernel

__all__ = ["figure1", "proposition6", "table1", "table2"]

Array = NDArray[np.float64]

REPS = 10_000
WINDOWS = [3, 5, 10, 30]
LAMBDAS = [round(0.05 * step, 2) for step in range(1, 20)] + [0.99]
STEPS = 2000


def errors(sigma: float) -> mc.DGP:
    """A standardised lognormal with its sign reversed."""
    return mc.dgp.Lognormal(sigma, negative=True)


def loss_differences(e: Array, m: int, n: int) -> Array:
    """Example 4: the rolling mean of y = c + e against zero, equally good when c = m^-0.5.

    Taking c from y and from both forecasts changes no error, and saves forming y.
    """
    data, size = Data(e[: n + m], "e"), mc.Rolling(m).size
    d = _in_one_pass(data.values[data.rows(minimum=size + 1)], size)
    return d[:, 0] if data.single else d


@kernel
def _in_one_pass(e: Array, m: int) -> Array:
    """With `mc.forecast.mean` and `loss_difference`, Table 1 takes half as long again."""
    rows, reps = len(e) - m, e.shape[1]
    d, window, c, share = np.empty((rows, reps)), np.zeros(reps), m**-0.5, 1 / m
    for t in range(m):
        for r in range(reps):
            window[r] += e[t, r]
    for t in range(rows):
        for r in range(reps):
            now = e[m + t, r]
            d[t, r] = (now - share * window[r]) ** 2 - (now + c) ** 2
            window[r] += now - e[t, r]
    return d


def three_tests(e: Array, m: int, n: int) -> dict[str, Any]:
    """Table 1."""
    d = loss_differences(e, m, n)
    tests = {
        "gw": mc.stats.giacomini_white(d),
        "dm": mc.stats.diebold_mariano(d, lags=math.floor(0.75 * math.cbrt(n)), hln=False),
        "sub": mc.stats.subsample_t(d, blocks=2),
    }
    return {"rejects": mc.Labelled("test", tests)}


table1 = mc.Experiment(
    dgp=errors,
    analyse=three_tests,
    grid={"sigma": [0.5, 1, 1.5], "m": WINDOWS, "n": [100, 200, 1000, 20_000]},
    nobs=lambda n: n + max(WINDOWS),  # One sample serves every m.
    levels=[0.05],
    block=32,  # Keeps the samples of 20,000 rows near the cache.
    reps=REPS,
    seed=1,
)


def variance_of_gw(e: Array, m: int, n: int) -> dict[str, Any]:
    """The check of Proposition 6."""
    gw = mc.stats.giacomini_white(loss_differences(e, m, n)).statistic
    return {"variance": mc.FunctionOfMeans(lambda square, mean: square - mean**2, gw**2, gw)}


def limit_variances(m: Any, sigma: float) -> tuple[Any, Any]:
    """V_m as Proposition 6 prints it, and corrected."""
    w = math.exp(sigma**2)
    k1, k2 = -(w + 2) * math.sqrt(w - 1), w**4 + 2 * w**3 + 3 * w**2 - 3
    printed = (4 * m**2 - 4 * m**1.5 * k1 + m * (k2 + 3)) / (8 * m**2 + k2 - 1)
    long_run = 16 * m**2 / 3 - 4 * m**1.5 * k1 + m * (k2 + 1) + 2 / 3
    return printed, long_run / (8 * m**2 + 2 * m + k2 - 3)


proposition6 = mc.Experiment(
    dgp=errors,
    analyse=variance_of_gw,
    grid={"m": [1, *WINDOWS], "sigma": 0.5, "n": 5000},
    nobs=lambda n: n + max(WINDOWS),
    block=32,
    reps=REPS,
    seed=1,
)


class Increments(NamedTuple):
    start: Array
    steps: Array
    walk: Array  # The sums of the steps, from zero: one row more.


@dataclass(frozen=True)
class Brownian(mc.DGP):
    """The standard normals behind B(lambda) and the steps from there to B(1)."""

    def simulate(self, shocks: mc.Shocks, nobs: int) -> Increments:
        steps, walk = shocks.normal("steps", nobs), np.zeros((nobs + 1, shocks.reps))
        for t in range(nobs):  # np.cumsum would stride down each column in turn.
            np.add(walk[t], steps[t], out=walk[t + 1])
        return Increments(shocks.normal("start"), steps, walk)


def functional(sample: Increments, right_end: bool) -> tuple[Array, Array]:
    """The two terms of (14), (lambdas, reps), with B at the left or right end of each step.

    B(u) = b + sqrt(du) W, where b = B(lambda) and the walk W is the same for every lambda. So each
    sum over the steps is a matrix product of powers of u with W, W^2, dW or W dW.
    """
    lambdas, dw = np.array(LAMBDAS)[:, None], sample.steps
    du = (1 - lambdas) / len(dw)
    u = lambdas + du * (np.arange(len(dw)) + right_end)
    b, scale = np.sqrt(lambdas) * sample.start, np.sqrt(du)
    w = sample.walk[1:] if right_end else sample.walk[:-1]
    root, inverse = 1 / np.sqrt(u), 1 / u

    def total(weights: Array) -> Array:
        return weights.sum(axis=1, keepdims=True)

    squared = inverse**2
    b_squared = du * (b**2 * total(squared) + 2 * b * scale * (squared @ w) + du * (squared @ w**2))
    b_linear = du * (b * total(root * inverse) + scale * ((root * inverse) @ w))
    log_term = du * total(inverse)
    stochastic = scale * (root @ dw - b * (inverse @ dw) - scale * (inverse @ (w * dw)))
    norm = np.sqrt(log_term - 2 * b_linear + b_squared)
    return (b_squared - log_term) / (2 * norm), stochastic / norm


def example5(y: Array) -> list[Array]:
    """GW for the expanding mean of white noise against t^-0.5, from row lambda T on."""
    nobs = len(y)
    mean = mc.forecast.mean(y, window=mc.Expanding(1))
    d = mc.forecast.loss_difference(y, mean, mc.forecast.lag(np.arange(1, nobs + 1) ** -0.5))
    return [mc.stats.giacomini_white(d[round(share * nobs) :]).statistic for share in LAMBDAS]


def limits(sample: Increments) -> dict[str, Any]:
    """Table 2 as printed, its correct limit, and the statistic itself."""
    statistics: dict[str, Any] = {
        "printed": np.subtract(*functional(sample, right_end=True)),
        "corrected": np.add(*functional(sample, right_end=False)),
        "finite_sample": example5(sample.steps),
    }
    outcomes = {}
    for reading, values in statistics.items():
        sizes = np.abs(values)
        quantiles = [mc.Quantiles(row, [0.95]) for row in sizes]
        outcomes[f"{reading}_q95"] = mc.Labelled("lambda", quantiles, labels=LAMBDAS)
        outcomes[f"{reading}_size"] = mc.Labelled("lambda", sizes > 1.96, labels=LAMBDAS)
    return outcomes


table2 = mc.Experiment(dgp=Brownian(), analyse=limits, nobs=STEPS, reps=REPS, seed=1)


def near_half(c: float, t: int) -> mc.DGP:
    """Equation (9), with rho = 1/2 - c / sqrt(T)."""
    return mc.dgp.AR(0.5 - c / math.sqrt(t))


def gw_and_j(path: Array) -> dict[str, Any]:
    """Equations (10) and (11): the forecasts are y_t and 0, and the instrument is their mean."""
    y, last = path[1:], path[:-1]
    d, h = mc.forecast.loss_difference(y, last, 0.0), last * 0.5
    tests = {"gw": mc.stats.giacomini_white(d, h), "j": mc.stats.j_test(y, last, 0.0, h)}
    return {"rejects": mc.Labelled("test", tests)}


figure1 = mc.Experiment(
    dgp=near_half,
    analyse=gw_and_j,
    grid={"c": [-3, -2, -1, 0, 1, 2, 3], "t": 2000},
    nobs=lambda t: t + 1,
    levels=[0.05],
    block=32,
    reps=REPS,
    seed=1,
)
