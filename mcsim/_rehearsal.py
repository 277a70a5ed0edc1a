"""Tiny calls that compile the commonest kernels: the program of `_numerics.compile.ahead`'s helper."""

import os
import sys

import numpy as np

import mcsim as mc
from mcsim._core.arrays import Array
from mcsim._core.orphans import exit_with
from mcsim._engine.outcomes.flatten import flatten
from mcsim._engine.outcomes.tally import Tally

_ROWS, _REPS = 60, 16


def rehearse_a_study(y: Array, x: Array) -> None:
    """A usual study from its end, as the other process goes from the start: they meet halfway."""
    rows = flatten({"test": mc.TestResult(y[0], np.ones(_REPS))}, _REPS, (0.05,))
    tally, window = Tally(rows.layout), mc.Rolling(20)
    for block in range(2):
        tally.add_block(block, _REPS, _REPS, rows, keep=False)
    mc.stats.diebold_mariano(y)
    mc.stats.clark_west(y, x[:, 0], x[:, 1])
    mc.forecast.mse(y, mc.forecast.lag(y))
    mc.forecast.loss_difference(y, x[:, 0], 0.0)
    mc.forecast.ols(y, x[:, 0], window=window)
    mc.forecast.mean(y, window=window)
    mc.stats.diebold_mariano(y, lags=1)
    mc.dgp.AR(0.5).sample(_ROWS)


def rehearse_the_papers(y: Array, x: Array) -> None:
    """The slower methods, in the order in which `reproduce` wants them after its first part."""
    mc.dgp.Lognormal(1.0).sample(_ROWS)
    mc.stats.sign_forecast(y, rng=0, draws=99)
    mc.stats.sign_path(y, start=_ROWS - 2)
    for method in ("fixed", "recursive"):
        mc.stats.time_varying_test(y, rng=0, draws=19, method=method)
    window, pair = mc.Rolling(20), [x[:, 0], x[:, 1]]
    mc.forecast.ols(y, x[:, 0], window=window, intercept=False)
    mc.forecast.pretest(y, x[:, 0], window=window)
    for count in (2, 3):
        mc.forecast.ols(y, x[:, :count], window=window)
    mc.forecast.rotate(y, pair, x[:, 2], window=window)
    mc.forecast.inverse_mse(y, pair, window=window)
    mc.stats.split_sample(y, x, window=mc.Expanding(20))
    mc.forecast.model_average(y, x, leave_out=3)
    mc.Shocks(0).uniform("u")


def rehearse() -> None:
    """Make every call."""
    draws = np.random.default_rng(0).standard_normal((_ROWS, 4, _REPS))
    for calls in (rehearse_a_study, rehearse_the_papers):
        calls(draws[:, 0], draws[:, 1:])


if __name__ == "__main__":
    exit_with(int(sys.argv[1]))
    if hasattr(os, "nice"):
        os.nice(19)  # It takes only a core that nothing else wants.
    rehearse()
