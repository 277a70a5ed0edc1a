"""The calls whose values release 1.1.0 stored in values.json. Neither may change.

Every DGP has a seed, and every function its defaults. Bootstraps also run under each scheme.
"""

from functools import partial

import numpy as np
import pandas as pd
import scipy.stats

import mcsim as mc
from mcsim import dgp, forecast, stats

NOISE = np.random.Generator(np.random.PCG64(11)).standard_normal((12, 160, 3))
X = np.stack(NOISE[:3], axis=1)
Y = 0.4 * X[:, 0] + NOISE[3]
SMALL, BIG = 0.1 * NOISE[4], 0.4 * X[:, 0] + 0.2 * NOISE[5]
D = (Y - SMALL) ** 2 - (Y - BIG) ** 2 - 0.1
LOSSES = np.stack(
    [(Y - w * X[:, 0] - 0.3 * NOISE[6 + k]) ** 2 for k, w in enumerate([0, 0.2, 0.4, 0.9])], axis=1
)
HORIZONS = LOSSES[:, :1] - LOSSES[:, 1:]
FORECASTS = np.stack([SMALL, BIG, 0.3 * X[:, 1]], axis=1)
VARIANCE = np.exp(0.3 * NOISE[10])
VAR, ES = -1.3 * VARIANCE**0.5, -1.8 * VARIANCE**0.5
PIT = scipy.stats.norm.cdf(NOISE[11])
RETURNS = dgp.GARCH(0.05, 0.15, 0.8).sample(600, seed=3)
WINDOW = mc.Rolling(60)

SWITCHING = dgp.MarkovSwitching([0.1, 0.7], [[0.9, 0.1], [0.2, 0.8]])
GARCH = dgp.GARCH(0.05, 0.1, 0.85)
PROCESSES = {
    "Normal": dgp.Normal(),
    "Uniform": dgp.Uniform(),
    "StudentT": dgp.StudentT(5),
    "Lognormal": dgp.Lognormal(0.5),
    "Resampled": dgp.Resampled(np.arange(12.0) ** 2),
    "Resampled in blocks": dgp.Resampled(NOISE[0], block_length=3),
    "AR": dgp.AR([0.5, 0.2], intercept=1),
    "AR from zero": dgp.AR(1.0, start=0),
    "AR over GARCH": dgp.AR(0.8, errors=GARCH),
    "ARMA": dgp.ARMA(0.5, [0.4, 0.1], scale=2),
    "VAR": dgp.VAR([[0.5, 0.1], [0.0, 0.9]], covariance=[[1, -0.5], [-0.5, 1]]),
    "VAR over StudentT": dgp.VAR([0.5, 0.8], errors=dgp.StudentT(6)),
    "GARCH": GARCH,
    "GJR": dgp.GJR(0.05, 0.05, 0.1, 0.8, innovations=dgp.StudentT(6)),
    "Break": dgp.Break(0.2, 0.8),
    "AR with a Break": dgp.AR(dgp.Break(0.2, 0.8, at=0.4)),
    "RandomWalk": dgp.RandomWalk(0.3, 0.05, lower=0, upper=0.9),
    "MarkovSwitching": SWITCHING,
    "AR with MarkovSwitching": dgp.AR(SWITCHING),
    "Nested": dgp.Nested(0.3, dgp.AR(0.9), GARCH, correlation=-0.5),
    "Nested at a horizon": dgp.Nested([0.3, 0.1], dgp.AR(0.7), horizon=3),
    "Nested fixed": dgp.Nested([0.3, SWITCHING], fixed=True, intercept=1),
    "NonNested": dgp.NonNested([0.2, 0.1], dgp.VAR([0.5, 0.8])),
    "Factor": dgp.Factor([0.5, 0.2], series=6),
    "Factor correlated": dgp.Factor(0.5, series=5, cross_correlation=0.4, horizon=2),
    "Volatility": dgp.Volatility(GARCH),
    "Volatility intraday": dgp.Volatility(GARCH, intraday=8),
}


def each(function, *arguments, **options):
    return {function.__name__: partial(function, *arguments, **options)}


def varied(calls, **option):
    ((name, values),) = option.items()
    return {
        f"{label} {name}={value}": partial(call, **{name: value})
        for label, call in calls.items()
        for value in values
    }


BOOTSTRAPS = (
    each(stats.resample, D, rng=5)
    | each(stats.bootstrap_test, D, stats.diebold_mariano, rng=5)
    | each(stats.spa, LOSSES[:, 0], LOSSES[:, 1:], rng=5)
    | each(stats.reality_check, LOSSES[:, 0], LOSSES[:, 1:], rng=5)
    | each(stats.stepm, LOSSES[:, 0], LOSSES[:, 1:], rng=5)
    | each(stats.model_confidence_set, LOSSES, rng=5)
    | each(stats.average_spa, HORIZONS, rng=5)
    | each(stats.uniform_spa, HORIZONS, rng=5)
    | each(stats.exceedance_residuals, Y, VAR, ES, rng=5)
    | each(stats.rossi_sekhposyan, PIT, horizon=3, rng=5)
)
LONG_RUN = (
    each(stats.long_run_variance, D)
    | each(stats.diebold_mariano, D)
    | each(stats.clark_west, Y, SMALL, BIG)
    | each(stats.encompassing, Y, SMALL, BIG)
)
SERIAL = LONG_RUN | (
    each(stats.fluctuation, D)
    | each(stats.giacomini_white, D, X, intercept=True)
    | each(stats.j_test, Y, SMALL, BIG, X)
    | each(stats.mincer_zarnowitz, Y, BIG)
    | each(stats.regress, Y, X)
)
TESTS = (
    SERIAL
    | varied(SERIAL, horizon=[4])
    | varied(SERIAL, lags=[5])
    | varied(LONG_RUN, kernel=["quadratic-spectral", "cosine", "fixed-b"])
    | varied(LONG_RUN, lags=["andrews", "newey-west"])
    | BOOTSTRAPS
    | varied(BOOTSTRAPS, scheme=["stationary", "block", "wild"])
    | varied(BOOTSTRAPS, block_length=[4, "auto"])
    | varied(each(stats.model_confidence_set, LOSSES, rng=5), statistic=["max", "min"])
    | varied(each(stats.giacomini_white, D), horizon=[1, 4])
    | varied(each(stats.rossi_sekhposyan, PIT), horizon=[1])
    | varied(each(stats.nested_bootstrap, Y, X[:, :2], window=WINDOW, rng=5), horizon=[1, 3])
    | each(stats.subsample_t, D)
    | each(stats.pesaran_timmermann, Y, BIG)
    | each(stats.mse_f, Y, SMALL, BIG, window=WINDOW)
    | each(stats.mse_t, Y, SMALL, BIG, window=WINDOW)
    | each(stats.enc_new, Y, SMALL, BIG, window=WINDOW)
    | each(stats.split_sample, Y, X, window=mc.Expanding(40))
    | {"predictor_pool": lambda: stats.predictor_pool(Y, X, window=mc.Expanding(40)).test()}
    | each(stats.split_sample_power, [0.2, 0.1], np.eye(2), forecasts=200)
    | each(stats.selection_threshold, 0.3, 1.0, root=0.5)
    | each(stats.break_even_intercept, X[:, 0, 0], window=WINDOW)
    | each(stats.gw_and_j_power, 2.0)
    | each(stats.kupiec, Y, VAR, quantile=0.1)
    | each(stats.christoffersen, Y, VAR, quantile=0.1)
    | each(stats.dynamic_quantile, Y, VAR, quantile=0.1)
    | each(stats.shortfall_calibration, Y, VAR, ES, quantile=0.1)
    | each(stats.berkowitz, PIT[:80])
    | each(stats.plug_in_bandwidth, D)
    | each(stats.time_varying_fit, D)
    | each(stats.time_varying_test, D, rng=5)
    | each(stats.sign_forecast, D, rng=5)
    | each(stats.sign_path, D)
)
NORMAL, DRAWS = scipy.stats.norm(BIG, 1.1), BIG[:, None] + np.stack(NOISE, axis=1)
FORECASTERS = (
    each(forecast.mean, Y, window=WINDOW)
    | each(forecast.ols, Y, X, window=WINDOW)
    | each(forecast.ols_coefficients, Y, X, window=mc.Expanding(60))
    | each(forecast.pretest, Y, X[:, 0], window=WINDOW)
    | each(forecast.autoregression, Y, lags=2, window=WINDOW)
    | each(forecast.ridge, Y, X, penalty=0.5, window=WINDOW)
    | each(forecast.lasso, Y, X, penalty=0.05, window=WINDOW)
    | each(forecast.factors, Y, X, count=2, window=WINDOW)
    | each(forecast.custom, lambda y: y[-3:].mean(), Y[:, 0], window=WINDOW)
    | each(forecast.equal_weights, FORECASTS)
    | each(forecast.inverse_mse, Y, FORECASTS, window=WINDOW)
    | each(forecast.simplex_weights, Y, FORECASTS)
    | each(forecast.rotate, Y, FORECASTS, X[:, 0], window=WINDOW)
    | each(forecast.local_regression, Y, X)
    | each(forecast.model_average, Y, X)
    | each(forecast.model_averages, Y, X)
    | each(forecast.average_forecasts, Y, X, window=mc.Rolling(150))
    | each(forecast.ewma, Y)
    | each(forecast.har, VARIANCE, window=WINDOW)
    | each(forecast.fit_garch, RETURNS)
    | each(forecast.garch, RETURNS, window=mc.Rolling(590))
    | each(forecast.historical_simulation, Y, quantile=0.1, window=WINDOW)
    | each(forecast.value_at_risk, Y, VARIANCE, quantile=0.1)
    | each(forecast.lag, Y)
    | each(forecast.align, forecast.lag(Y), BIG)
    | each(forecast.loss, Y, BIG)
    | each(forecast.loss_difference, Y, SMALL, BIG)
    | each(forecast.mse, Y, BIG)
    | each(forecast.brier_score, Y > 0, PIT)
    | each(forecast.interval_score, Y, VAR, -VAR, coverage=0.8)
    | each(forecast.fissler_ziegel, Y, VAR, ES, quantile=0.1)
    | {
        f"{score.__name__} of {name}": partial(score, Y, density)
        for score in (forecast.crps, forecast.log_score, forecast.pit)
        for name, density in {"a normal": NORMAL, "draws": DRAWS}.items()
    }
)
TABLE = pd.DataFrame(
    {"y": Y[:, 0], "a": SMALL[:, 0], "b": BIG[:, 0], "var": VAR[:, 0], "es": ES[:, 0]}
)


def first_tests(study, count, **options):
    return study(TABLE, actual="y", **options).tests[["statistic", "pvalue"]][:count]


STUDIES = {
    "compare": partial(first_tests, mc.studies.compare, 6, forecasts=["a", "b"], nested=True),
    "backtest": partial(first_tests, mc.studies.backtest, 5, var="var", es="es", quantile=0.1),
}
CALLS = (
    {name: partial(process.sample, 20, seed=7, reps=3) for name, process in PROCESSES.items()}
    | each(dgp.coefficient_path, SWITCHING, mc.Shocks(seed=7, reps=3), 20)
    | TESTS
    | FORECASTERS
    | STUDIES
)
