"""How often `mcsim evaluate` finds a fault in an ideal forecast. A replication is a group."""

import functools

import numpy as np
import pandas as pd
from scipy import signal, stats

import mcsim as mc

LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def table(**columns):
    """From arrays (time, ..., reps); a middle axis gives several rows a date."""
    shape = np.broadcast_shapes(*map(np.shape, columns.values()))
    places = np.indices(shape)
    flat = {name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()}
    return pd.DataFrame({"rep": places[-1].ravel(), "t": places[0].ravel(), **flat})


def autoregression(root, shocks, horizon=1):
    """The outcomes, and their conditional means `horizon` steps before."""
    y = signal.lfilter([1], [1, -root], shocks, axis=0)
    return y[100:], root**horizon * y[100 - horizon : -horizon]


def nulls(rng, nobs, reps):
    """Each kind of ideal forecast: its table, and the options of `evaluate`."""
    shape = (nobs + 100, reps)
    normal = rng.standard_normal(shape)
    garch = mc.dgp.GARCH(0.05, 0.1, 0.85).sample(shape[0], reps=reps, seed=int(rng.integers(2**31)))
    for name, root, shocks, horizon in (
        ("Point, AR(0.5)", 0.5, normal, 1),
        ("Point, random walk", 1.0, normal, 1),
        ("Point, AR(0.9), 4 steps ahead", 0.9, normal, 4),
        ("Point, AR(0.9), 12 steps ahead", 0.9, normal, 12),
        ("Point, GARCH errors", 0.5, garch, 1),
        ("Point, t(3) errors", 0.5, rng.standard_t(3, shape), 1),
        ("Point, exponential errors", 0.5, rng.exponential(size=shape) - 1, 1),
    ):
        y, mean = autoregression(root, shocks, horizon)
        yield name, table(y=y, f=mean), {"horizon": horizon}
    y, mean = autoregression(0.5, normal)
    yield "The 1% quantile", table(y=y, f=mean + stats.norm.ppf(0.01)), {"quantile": 0.01}
    ends = table(y=y, f=mean - 1.6449, upper=mean + 1.6449)
    yield "A 90% interval", ends, {"forecasts": ["f", "upper"], "coverage": 0.9}
    members = {f"f{k}": mean + rng.standard_normal(y.shape) for k in range(8)}
    yield "An ensemble of 8", table(y=y, **members), {"loss": "crps"}
    y, mean = autoregression(0.9, normal, 4)
    levels, spread = LEVELS[:, None], np.sqrt(np.sum(0.81 ** np.arange(4)))
    rows = table(y=y[:, None], f=mean[:, None] + spread * stats.norm.ppf(levels), q=levels)
    yield "Five quantiles, 4 steps ahead", rows, {"quantile": "q", "horizon": 4}
    rows = table(y=rng.poisson(0.7, (nobs, 1, reps)), f=stats.poisson.ppf(levels, 0.7), q=levels)
    yield "Five quantiles of small counts", rows, {"quantile": "q"}
    p = rng.beta(1, 19, y.shape)
    yield "Probabilities near 5%", table(y=rng.random(y.shape) < p, f=p), {"probability": True}
    p = rng.uniform(0.1, 0.9, (nobs, 5, reps))
    latent = (rng.standard_normal((nobs, 1, reps)) + rng.standard_normal(p.shape)) / np.sqrt(2)
    events = table(y=stats.norm.cdf(latent) < p, f=p)
    yield "Five dependent events a date", events, {"probability": True}


@functools.cache
def rates(nobs, reps, seed=1):
    found = {}
    for name, data, options in nulls(np.random.default_rng([seed, nobs]), nobs, reps):
        options = {"forecasts": "f", "by": "rep", "dates": "t"} | options
        tests = mc.studies.evaluate(data, actual="y", **options).tests
        found[name] = (tests.query("test == 'combined'")["pvalue"] <= 0.05).mean()
    return pd.Series(found)


KINDS = [name for name, *_ in nulls(np.random.default_rng(1), 2, 1)]
