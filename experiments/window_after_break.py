"""Which window to fit on when a slope breaks: MSEs over that of the expanding window.

The slope rises by `shift` 40 observations before the first forecast. A short window forgets the old
slope sooner, at the cost of a noisier estimate.
"""

import mcsim as mc

LENGTHS = [mc.Rolling(size) for size in (20, 40, 80)]


def process(shift):
    return mc.dgp.Nested(beta=mc.dgp.Break(0.5, 0.5 + shift, at=0.6), predictors=mc.dgp.AR(0.5))


def analyse(sample):
    y, x = sample.y, sample.x
    candidates = mc.forecast.ols(y, x, window=[*LENGTHS, mc.Expanding(20)])
    forecasts = {
        "rolling_40": candidates[:, 1],
        "discounted": mc.forecast.ols(y, x, window=mc.Discounted(0.95, 20)),
        "average": mc.forecast.equal_weights(candidates),
        "best_of_late": mc.forecast.select(y, candidates, window=mc.Rolling(30, first=160)),
    }
    mse = mc.forecast.mse(y, forecasts | {"expanding": candidates[:, -1]})
    return {name: mc.Ratio(mse[name], mse["expanding"]) for name in forecasts}


experiment = mc.Experiment(
    process, analyse, grid={"shift": [0, 0.1, 0.2, 0.3, 0.4, 0.5]}, nobs=200, reps=10_000, seed=1
)

if __name__ == "__main__":
    result = experiment.run(jobs=2)
    print(mc.report.table(result, rows="shift", columns="outcome"))
    methods = ["rolling_40", "discounted", "average", "best_of_late"]
    figure = mc.report.power_curves(result, methods, x="shift")
    figure.axes[0].set_ylabel("MSE over the expanding window's")
    figure.savefig("window_after_break.png")
