"""Two tests of equal accuracy in a panel, when a share of each shock is common to all units.

Both forecasts of an AR(1) are equally wrong, with slopes 0.2 too high and 0.2 too low. A test that
takes the units' loss differences for independent rejects far too often. One that first averages
over units holds its size. The last outcome is the MSE of a pooled fit over that of separate fits.
"""

import mcsim as mc

RHO, WINDOW = 0.5, mc.Rolling(30)


def process(common):
    return mc.dgp.Panel(mc.dgp.AR(RHO), units=10, common=common)


def analyse(y):
    past = mc.forecast.lag(y)
    d = mc.forecast.loss_difference(y, (RHO + 0.2) * past, (RHO - 0.2) * past)[1:]
    fits = {
        way: mc.forecast.ols(y, {"lag": past}, window=WINDOW, pooled=way) for way in (True, False)
    }
    mse = mc.forecast.mse(y, fits)
    return {
        "independent": mc.stats.diebold_mariano(d.reshape(-1, d.shape[-1])),
        "averaged": mc.stats.diebold_mariano(d.mean(axis=1)),
        "pooled_mse": mc.Ratio(mse[True].mean(axis=0), mse[False].mean(axis=0)),
    }


experiment = mc.Experiment(
    process, analyse, grid={"common": [0, 0.2, 0.4, 0.6, 0.8]}, nobs=100, reps=10_000, seed=1
)

if __name__ == "__main__":
    result = experiment.run(jobs=2).sel(level=0.05)
    print(mc.report.table(result, rows="common", columns="outcome"))
    mc.report.power_curves(result, x="common").savefig("panel_accuracy.png")
