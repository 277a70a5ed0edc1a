"""VAR, logit and quantile forecasts against loops over statsmodels, and studies of them."""

import dataclasses
import importlib
import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm
from sklearn.linear_model import QuantileRegressor
from statsmodels.tsa.api import VAR

import mcsim as mc
from scripts.benchmarks.timing import Row, race

SIZE, FORECASTS, REPS = 120, 100, 128
WINDOW = mc.Rolling(SIZE)
# Each study, and an earlier one to time it against, with as many observations (a panel's in all).
# A bootstrap is set against a bootstrap.
STUDIES = {
    "direct_or_iterated": ("nested_race", 240),
    "window_after_break": ("nested_race", 200),
    "forecast_breakdown": ("nested_race", 200),
    "panel_accuracy": ("nested_race", 1000),
    "growth_at_risk": ("nested_race", 220),
    "horizon_bounds": ("model_confidence_set", 200),
}


def _var_loop(z, most, criterion):
    out = []
    for t in range(SIZE + most, len(z)):
        past = z[t - SIZE - most : t]
        lags = VAR(past).select_order(most).aic if criterion else most
        fit = VAR(past[most - lags :]).fit(lags)
        out.append(fit.forecast(past[-lags:], 1)[0] if lags else past[most:].mean(axis=0))
    return out


def _fit_loop(model, y, x, **options):
    x = sm.add_constant(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # QuantReg's iterations sometimes run out.
        fits = [model(y[t - SIZE : t], x[t - SIZE : t]).fit(**options) for t in range(SIZE, len(y))]
    return [fit.predict(x[t : t + 1])[0] for t, fit in enumerate(fits, SIZE)]


def _compare(work, ours, theirs, target, exact=None):
    np.testing.assert_allclose(ours()[-FORECASTS:, ..., 0], exact or theirs(), rtol=0, atol=1e-8)
    fast, slow = race(ours, theirs, rounds=5)
    measured = f"{1e6 * fast / REPS:.0f} µs and {1e3 * slow:.0f} ms a replication"
    work += ", 100 windows of 120, against statsmodels"
    return Row(work, measured, slow / (fast / REPS), at_least=target)


def _forecasters():
    process = mc.dgp.VAR([0.4 * np.eye(3) + 0.05, 0.2 * np.eye(3)])
    for work, most, options in [
        ("A VAR of three series with two lags", 2, {"lags": 2}),
        ("The same with up to four by AIC", 4, {"lags": "aic", "max_lags": 4}),
    ]:
        z = process.sample(SIZE + FORECASTS + most, seed=1, reps=REPS)
        ours = partial(mc.forecast.vector_autoregression, z, window=WINDOW, **options)
        yield _compare(work, ours, partial(_var_loop, z[..., 0], most, most == 4), 2000)
    y, x, _ = mc.dgp.Nested([0.5, 0.5], mc.dgp.AR(0.5)).sample(SIZE + FORECASTS, seed=1, reps=REPS)
    ours = partial(mc.forecast.logit, y > 0, x, window=WINDOW)
    theirs = partial(_fit_loop, sm.Logit, 1.0 * (y[:, 0] > 0), x[..., 0], disp=False)
    yield _compare("A logit with two regressors", ours, theirs, 200)
    ours = partial(mc.forecast.quantile_regression, y, x, quantile=0.13, window=WINDOW)
    theirs = partial(_fit_loop, sm.QuantReg, y[:, 0], x[..., 0], q=0.13)
    # QuantReg's iterations can stop short of the solution, so a linear program checks it.
    program, (y, x) = QuantileRegressor(quantile=0.13, alpha=0), (y[:, 0], x[..., 0])
    exact = list(mc.forecast.custom(program, y, x, window=WINDOW)[SIZE:])
    yield _compare("A quantile regression with two regressors", ours, theirs, 500, exact)


def _study(name, **changes):
    experiment = importlib.import_module(f"experiments.{name}").experiment
    return dataclasses.replace(experiment, reps=1024, **changes)


def _gallery():
    for name, (other, nobs) in STUDIES.items():
        pair = _study(name), _study(other, nobs=nobs)
        cells = [np.prod([each.run().sizes[a] for a in each.grid]) for each in pair]
        own, built_in = np.divide(race(*(each.run for each in pair), rounds=5), cells) / 1024
        measured = f"{1e6 * own:.0f} and {1e6 * built_in:.0f} µs a replication of a cell"
        yield Row(f"`{name}.py`, over `{other}.py`", measured, own / built_in, at_most=5)


def measure():
    yield from _forecasters()
    yield from _gallery()
