"""The studies that are timed, written as a user would write them."""

from dataclasses import dataclass

import mcsim as mc


@dataclass(frozen=True)
class Level(mc.DGP):
    mean: float = 10**-0.5

    def simulate(self, shocks, nobs):
        return self.mean + shocks.normal("e", nobs)


def mean_against_zero(y):
    forecast = mc.forecast.mean(y, window=mc.Rolling(10))
    d = mc.forecast.loss_difference(y, forecast, 0.0)
    return {"dm": mc.stats.diebold_mariano(d)}


rolling_mean = mc.Experiment(Level, mean_against_zero, grid={"nobs": 210}, reps=200_000, seed=1)
