"""The experiment behind the files of format version 1. Neither it nor they may change."""

from dataclasses import dataclass

import numpy as np

import mcsim as mc


@dataclass(frozen=True)
class Shifted(mc.DGP):
    mean: float

    def simulate(self, shocks, nobs):
        return self.mean + shocks.normal("e", nobs)


def analyse(y, centred, rng):
    y = y - 0.25 * centred
    mean = y.mean(axis=0)
    return {
        "test": mc.TestResult(3 * mean, critical_values={0.05: 1.645}, tail="upper"),
        "ratio": mc.Ratio(y.var(axis=0), (y**2).mean(axis=0)),
        "rmse": mc.FunctionOfMeans(np.sqrt, mean**2),
        "quantile": mc.Quantiles(mean, [0.9]),
        "largest": mc.Choice(y[:2].argmax(axis=0), ["first", "second"]),
        "fit": mc.Estimate(mean, 0.0, lower=mean - 0.5, upper=mean + 0.5),
        "rows": mc.Labelled("row", {"top": y[0], "noise": rng.random(len(mean))}),
    }


experiment = mc.Experiment(
    dgp=Shifted,
    analyse=analyse,
    grid={"mean": {"low": 0.0, "high": 0.5}, "centred": [False, True], "nobs": 9},
    levels=[0.05],
    block=8,
    reps=60,
    seed=1,
)
