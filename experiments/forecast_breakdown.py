"""Giacomini and Rossi's (2009) test of a forecast breakdown, when a slope shifts.

A surprise loss is a forecast's loss less the mean loss within its window, and the test is that they
average zero. With an expanding window, their mean has the variance of a mean of the losses. A fit
flatters itself, which makes the test reject too often; the corrected version takes that off.
"""

import mcsim as mc


def process(shift):
    beta = [mc.dgp.Break(0.5, 0.5 + shift, at=0.5), 0, 0]
    return mc.dgp.Nested(beta=beta, predictors=mc.dgp.AR(0.5))


def analyse(sample):
    fits = mc.forecast.ols_fits(sample.y, sample.x, window=mc.Expanding(100))
    losses, variance = (
        mc.forecast.loss(sample.y, fits.forecasts[:, -1])[100:],
        fits.variance[100:, -1],
    )
    share = 4 / fits.nobs[100:, None]  # Of coefficients among the window's observations.
    surprises = {
        "plain": losses - variance * (1 - share),
        "corrected": losses - variance * (1 + share),
    }
    error = losses.std(axis=0) / len(losses) ** 0.5
    statistics = {name: each.mean(axis=0) / error for name, each in surprises.items()}
    return {
        name: mc.TestResult(t, mc.extend.pvalues(t, "upper"), tail="upper")
        for name, t in statistics.items()
    }


experiment = mc.Experiment(
    process, analyse, grid={"shift": [0, 0.25, 0.5, 0.75, 1]}, nobs=200, reps=10_000, seed=1
)

if __name__ == "__main__":
    result = experiment.run(jobs=2).sel(level=0.05)
    print(mc.report.table(result, rows="shift", columns="outcome"))
    mc.report.power_curves(result, x="shift").savefig("forecast_breakdown.png")
