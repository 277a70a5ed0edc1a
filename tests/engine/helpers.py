"""A small experiment with every type of outcome."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

import mcsim as mc


@dataclass(frozen=True)
class Shifted(mc.DGP):
    mean: float = 0.0

    def simulate(self, shocks, nobs):
        return self.mean + shocks.normal("e", nobs)


def z_test(y):
    z = y.mean(axis=0) * np.sqrt(len(y))
    return mc.TestResult(z, ndtr(-z), tail="upper")


def everything(y, rng):
    mean, variance = y.mean(axis=0), y.var(axis=0)
    return {
        "z": z_test(y),
        "average": mean,
        "ratio": mc.Ratio(variance, (y**2).mean(axis=0)),
        "rmse": mc.FunctionOfMeans(np.sqrt, mean**2),
        "quantile": mc.Quantiles(mean, [0.1, 0.5]),
        "largest": mc.Choice(y[:3].argmax(axis=0), ["a", "b", "c"]),
        "fit": mc.Estimate(mean, 0.0, lower=mean - 0.5, upper=mean + 0.5),
        "rows": mc.Labelled("date", y[:2], labels=[1990, 1991]),
        "noise": rng.random(np.shape(mean)),
    }


def experiment(**changes):
    grid = {"mean": [0, 0.3], "nobs": [10, 25]}
    base = mc.Experiment(Shifted, everything, grid=grid, reps=230, seed=1, block=16)
    return replace(base, **changes)


def simple(analyse, **changes):
    return experiment(**{"analyse": analyse, "grid": {"nobs": 10}} | changes)


def first_row(y):
    return {"first": y[0]}
