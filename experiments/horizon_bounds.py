"""Patton and Timmermann's (2012) bound: a rational forecast's MSE cannot fall with its horizon.

The forecasts of an AR(1) are optimal, but noise is added to the shortest. The inequalities go
through `spa`: no gain from forecasting one step earlier may beat a benchmark of zero.
"""

import numpy as np

import mcsim as mc

RHO, HORIZONS = 0.5, [1, 2, 3, 4]


def analyse(y, noise, rng):
    forecasts = mc.forecast.lag(y, HORIZONS) * RHO ** np.c_[HORIZONS]
    forecasts[:, 0] += noise * rng.standard_normal(y.shape)
    rises = np.diff(mc.forecast.loss(y, forecasts), axis=1)
    each = [mc.stats.diebold_mariano(d, lags=4, alternative="less") for d in rises.swapaxes(0, 1)]
    return {
        "spa": mc.stats.spa(0 * y, rises, rng=rng, draws=199, block_length=4),
        "bonferroni": mc.TestResult(
            np.min([test.statistic for test in each], axis=0),
            np.minimum(len(each) * np.min([test.pvalue for test in each], axis=0), 1),
        ),
    }


experiment = mc.Experiment(
    mc.dgp.AR(RHO), analyse, grid={"noise": [0, 0.5, 0.7, 0.8, 0.9, 1]}, nobs=200, reps=5000, seed=1
)

if __name__ == "__main__":
    result = experiment.run(jobs=2).sel(level=0.05)
    print(mc.report.table(result, rows="noise", columns="outcome"))
    mc.report.power_curves(result, x="noise").savefig("horizon_bounds.png")
