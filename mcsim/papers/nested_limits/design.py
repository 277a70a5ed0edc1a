"""The limits of Tables 1-3, from a long sample in which k2 extra regressors are useless."""

from typing import Any

import mcsim as mc

__all__ = ["percentiles"]

REPS = 10_000
R = 10_000  # The first window. The tables are limits as it grows, with P / R fixed at pi.
RATIOS = [0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0]
SCHEMES = {"recursive": mc.Expanding, "rolling": mc.Rolling, "fixed": mc.Fixed}


def useless_regressors(k2: int) -> mc.DGP:
    """y and the k2 regressors are independent standard normals."""
    return mc.dgp.Nested(beta=[0] * k2)


def analyse(sample: mc.dgp.RegressionSample, scheme: str, first: int) -> dict[str, Any]:
    """The t statistic of the squared-loss difference, over the first P = pi R forecasts."""
    window = SCHEMES[scheme](first)
    small = mc.forecast.mean(sample.y, window=window)
    big = mc.forecast.ols(sample.y, sample.x, window=window)
    d = mc.forecast.loss_difference(sample.y, small, big)[first:]
    quantiles = {}
    for pi in RATIOS:
        t = mc.stats.diebold_mariano(d[: round(pi * first)], hln=False).statistic
        quantiles[pi] = mc.Quantiles(t, [0.90, 0.95, 0.99])
    return {"t": mc.Labelled("pi", quantiles)}


percentiles = mc.Experiment(
    dgp=useless_regressors,
    analyse=analyse,
    grid={"scheme": list(SCHEMES), "k2": [1, 2], "first": R},
    nobs=lambda first: round(first * (1 + RATIOS[-1])),
    block=32,
    reps=REPS,
    seed=1,
)
