"""Growth at risk and the chance of a contraction: losses over those of a normal linear model.

Tight financial conditions x lower growth and, by `spread`, make it more volatile. Quantile
regression and the logit can follow that, but are noisier. Both are refitted every 20 periods.
"""

import numpy as np
from scipy.special import ndtr, ndtri

import mcsim as mc

WINDOW, QUANTILE = mc.Rolling(120), 0.1


def analyse(sample, spread):
    x = sample.x
    y = 0.8 - 0.4 * x + np.exp(spread * x) * sample.y
    fits = mc.forecast.ols_fits(y, x, window=WINDOW)
    centre, scale = fits.forecasts[:, 1], np.sqrt(fits.variance[:, 1])
    low = mc.forecast.quantile_regression(y, x, quantile=QUANTILE, window=WINDOW, refit=20)
    pinball = [
        mc.forecast.loss(y, f, "pinball", quantile=QUANTILE)[120:].mean(axis=0)
        for f in (low, centre + ndtri(QUANTILE) * scale)
    ]
    chance = mc.forecast.logit(y < 0, x, window=WINDOW, refit=20)
    brier = mc.forecast.mse(y < 0, {"logit": chance, "normal": ndtr(-centre / scale)})
    return {"quantile_regression": mc.Ratio(*pinball), "logit": mc.Ratio(*brier.values())}


process = mc.dgp.Nested(beta=0, predictors=mc.dgp.AR(0.7))
experiment = mc.Experiment(
    process, analyse, grid={"spread": [0, 0.1, 0.2, 0.3, 0.4]}, nobs=220, reps=5000, seed=1
)

if __name__ == "__main__":
    result = experiment.run(jobs=2)
    print(mc.report.table(result, rows="spread", columns="outcome"))
    figure = mc.report.power_curves(result, ["quantile_regression", "logit"], x="spread")
    figure.axes[0].set_ylabel("Pinball loss or Brier score, relative")
    figure.savefig("growth_at_risk.png")
