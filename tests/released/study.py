"""The experiments behind the result files of release 1.1.0. Neither they nor the files may change.

They hold the DGPs and the outcomes that this release added.
"""

import mcsim as mc
from mcsim import dgp

PROCESSES = {
    "factor": dgp.Factor([0.5, 0.2], series=4, cross_correlation=0.3),
    "volatility": dgp.Volatility(dgp.GARCH(0.05, 0.1, 0.85), intraday=4),
    "horizon": dgp.Nested([0.3, 0.1], dgp.AR(0.7), horizon=3),
}


def chosen(process):
    return process


def analyse(sample, window, rng):
    y = sample.y
    forecasts = {
        "zero": 0 * y,
        "mean": mc.forecast.mean(y, window=window),
        "last": mc.forecast.lag(y),
    }
    losses = {name: mc.forecast.loss(y, forecast) for name, forecast in forecasts.items()}
    best = mc.stats.model_confidence_set(losses, rng=rng, draws=99)
    return {
        "dm": mc.stats.diebold_mariano(losses["zero"] - losses["mean"]),
        "spa": mc.stats.spa(losses.pop("zero"), losses, rng=rng, draws=99),
        "included": best.inclusion,
        "covers": best.covers("mean"),
    }


DESIGNS = {
    "axes": (chosen, {"process": PROCESSES, "window": mc.Expanding(10, first=15)}),
    "own": (PROCESSES["factor"], {"window": {"rolling": mc.Rolling(10), "fixed": mc.Fixed(10)}}),
}
experiments = {
    name: mc.Experiment(process, analyse, grid=grid, nobs=40, block=8, reps=20, seed=1)
    for name, (process, grid) in DESIGNS.items()
}
