"""How the five papers' methods fare under GARCH errors and a drifting slope

Only the first of four predictors can matter. Models on the second and third are equally accurate
by symmetry, so their comparison gives each test's size, and the first against the second gives
its power (or size again, where the slope is zero). The drifting slope is 0.5 cos(pi t / T). To
remake this page:

    python experiments/robustness.py results/robustness.md
"""

import sys
from pathlib import Path

import numpy as np

import mcsim as mc

WINDOW = mc.Rolling(100)


def process(slope, errors):
    return mc.dgp.Nested(beta=[slope, 0, 0, 0], predictors=mc.dgp.AR(0.5), errors=errors)


def accuracy_tests(d, rng):
    tests = {
        "dm": mc.stats.diebold_mariano(d, lags=5),
        "gw": mc.stats.giacomini_white(d),
        "subsample": mc.stats.subsample_t(d),
        "time_varying": mc.stats.time_varying_test(d, rng=rng, draws=199),
    }
    return mc.Labelled("test", tests)


def analyse(sample, rng):
    y, x, truth = sample
    mean = mc.forecast.mean(y, window=WINDOW)
    first, second, third = (mc.forecast.ols(y, x[:, j], window=WINDOW) for j in range(3))
    recent = mc.forecast.mean(mc.forecast.loss_difference(y, mean, first), window=mc.Rolling(10))
    rotated = mc.forecast.rotate(y, [mean, first], recent, window=WINDOW)
    mse = [mc.forecast.mse(y[-200:], f[-200:]) for f in (mean, first, rotated)]
    averages = mc.forecast.model_averages(y, x, methods=["tvjma", "jma"])
    risk = [((average.fitted - truth) ** 2).mean(axis=0) for average in averages.values()]
    ratios = {
        "rotation / mean": mc.Ratio(mse[2], mse[0]),
        "rotation / regression": mc.Ratio(mse[2], mse[1]),
        "tvjma / jma": mc.Ratio(*risk),
    }
    split = {
        variance: mc.stats.split_sample(y, x, window=mc.Expanding(125), lags=lags)
        for variance, lags in (("homoskedastic", None), ("hac", 20))
    }
    return {
        "size": accuracy_tests(mc.forecast.loss_difference(y, second, third), rng),
        "power": accuracy_tests(mc.forecast.loss_difference(y, second, first), rng),
        "predictable": mc.Labelled("variance", split),
        "loss": mc.Labelled("ratio", ratios),
    }


experiment = mc.Experiment(
    dgp=process,
    analyse=analyse,
    grid={
        "slope": {"zero": 0, "constant": 0.25, "drifting": lambda t: 0.5 * np.cos(np.pi * t)},
        "errors": {"normal": mc.dgp.Normal(), "garch": mc.dgp.GARCH(0.05, 0.10, 0.85)},
    },
    nobs=500,
    levels=[0.05],
    reps=2_000,
    seed=1,
)

TITLES = {
    "size": "Two equally accurate models: rejection rate at 5%",
    "power": "The model with the relevant predictor against one without: rejection rate at 5%",
    "predictable": "The split-sample test of the four predictors: rejection rate at 5%",
    "loss": "Rotation's relative MSE, and the relative risk of time-varying averaging",
}

if __name__ == "__main__":
    result = experiment.run(jobs=-1).sel(level=0.05, drop=True)
    parts = ["# " + __doc__]
    for outcome, title in TITLES.items():
        columns = result[outcome].dims[-1]
        table = mc.report.table(
            result,
            outcome,
            rows=["slope", "errors"],
            columns=columns,
            title=title,
            digits=3 + (outcome == "loss"),
        )
        parts.append(table.to_markdown())
    if len(sys.argv) > 1:
        Path(sys.argv[1]).write_text("\n".join(parts), encoding="utf-8")
    else:
        print("\n".join(parts))
