"""From data to a power curve: could the dividend-price ratio be seen to predict stock returns?

It reads PredictorData2019.xlsx, from Amit Goyal's site, in the current folder.
"""

from dataclasses import replace

import mcsim as mc

data = mc.data.read_welch_goyal("PredictorData2019.xlsx").loc["1947":, ["premium", "d/p"]]
NULL = [[False, False], [False, True]]  # Nothing predicts the premium; d/p follows its own past.
fitted = mc.dgp.VAR.fit(data, lags=1, mask=NULL)
window = mc.Expanding(100)


def dgp(slope):
    return replace(fitted, coefficients=[[0, slope], fitted.coefficients[0][1]])


def mse_f(z):
    y, x = z[1:, 0], z[:-1, 1]
    small, big = mc.forecast.mean(y, window=window), mc.forecast.ols(y, x, window=window)
    return mc.stats.mse_f(y, small, big, window=window)


def analyse(z, rng):
    bootstrap = mc.stats.recursive_bootstrap(z, mse_f, lags=1, mask=NULL, rng=rng, draws=199)
    return {"mse_f": mse_f(z), "bootstrap": bootstrap, "ivx": mc.stats.ivx(z[1:, 0], z[:-1, 1])}


grid = {"slope": [0, 0.01, 0.02, 0.03, 0.045, 0.06], "nobs": len(data)}
experiment = mc.Experiment(dgp, analyse, grid=grid, reps=2000, seed=1)

if __name__ == "__main__":
    result = experiment.run()
    print(mc.report.table(result.sel(level=0.05)))
    mc.report.power_curves(result, x="slope").savefig("welch_goyal.png")
