"""Iterated against direct VAR forecasts, with the lags chosen by AIC in each window.

As in Marcellino, Stock and Watson (2006), iterating is the more efficient if the one-step model is
right. Here it is wrong if `hidden` is not 0: a slowly moving third series is not seen.
"""

import mcsim as mc

OPTIONS = {"lags": "aic", "max_lags": 4, "window": mc.Rolling(120)}


def process(hidden):
    return mc.dgp.VAR([[0.3, 0.2, hidden], [0.1, 0.5, 0], [0, 0, 0.95]])


def analyse(z, horizon):
    seen = z[:, :2]
    forecasts = {
        name: mc.forecast.vector_autoregression(seen, horizon=horizon, iterated=way, **OPTIONS)
        for name, way in {"direct": False, "iterated": True}.items()
    }
    mse = mc.forecast.mse(seen, forecasts)
    return {"ratio": mc.Ratio(mse["iterated"][0], mse["direct"][0])}


experiment = mc.Experiment(
    process,
    analyse,
    grid={"hidden": [0, 0.3], "horizon": [1, 2, 4, 8]},
    nobs=240,
    reps=5000,
    seed=1,
)

if __name__ == "__main__":
    result = experiment.run(jobs=2)
    print(mc.report.table(result, rows="hidden", columns="horizon"))
    figure = mc.report.power_curves(result, "ratio", x="horizon")
    figure.axes[0].set_ylabel("MSE of iterated over direct")
    figure.savefig("direct_or_iterated.png")
