"""Each recursion against drawing its shocks, and the recursive bootstrap against its statistic."""

import numpy as np

import mcsim as mc
from mcsim._core.memory import reuse_freed_memory
from mcsim._core.shocks import for_sample
from mcsim.dgp import AR, ARFIMA, DCC, GARCH, VAR, VECM, Break, Panel, Threshold
from scripts.benchmarks.timing import Row, race

NOBS, DRAWS = 500, 199
PROCESSES = {
    "StochasticVolatility": mc.dgp.StochasticVolatility(0.95, 0.2, -0.5),
    "Threshold": Threshold(0.8, -0.2),
    "Threshold, logistic": Threshold(0.8, -0.2, smoothness=2),
    "VECM, 2 series": VECM([-0.2, 0.1], [1, -1], [[0.2, 0.1], [0, 0.3]]),
    "DCC, 2 series": DCC([GARCH(0.05, 0.10, 0.85)] * 2, 0.4, 0.05, 0.9),
    "DCC, 5 series": DCC([GARCH(0.05, 0.10, 0.85)] * 5, 0.4, 0.05, 0.9),
    "Panel, 10 units": Panel(AR(0.5), 10, 0.3),
    "MultivariateT, 3 series": mc.dgp.MultivariateT(5, np.eye(3)),
    "VAR with a break in its covariance": VAR(
        [0.5, 0.5], covariance=Break(np.eye(2), [[1, 0.5], [0.5, 1]])
    ),
}


def _recursion(name, dgp):
    """A block keeps its draws, so simulating from it again costs all but the drawing."""
    drawn = mc.Shocks(1)
    dgp.simulate(drawn, NOBS)
    whole, rest = race(
        lambda: dgp.simulate(mc.Shocks(1), NOBS),
        lambda: dgp.simulate(for_sample(drawn), NOBS),
        rounds=25,
    )
    measured = f"{1000 * rest:.3g} and {1000 * (whole - rest):.3g} ms"
    return Row(f"{name}: recursion over drawing", measured, rest / (whole - rest), at_most=2)


def _long_memory():
    dgp, lengths = ARFIMA(0.3), (4000, 64_000)
    dgp.sample(10)
    short, long = race(*(lambda n=n: dgp.sample(n, reps=8) for n in lengths), rounds=7)
    growth = np.divide(*(n * np.log(n) for n in lengths[::-1]))
    measured = f"{1000 * long:.3g} and {1000 * short:.3g} ms"
    return Row("ARFIMA: 64,000 over 4,000 rows, over n log n", measured, long / short / growth)


def _bootstrap():
    window = mc.Expanding(120)

    def mse_f(z):
        y, x = z[1:, 0], z[:-1, 1]
        small, big = mc.forecast.mean(y, window=window), mc.forecast.ols(y, x, window=window)
        return mc.stats.mse_f(y, small, big, window=window).statistic

    z = VAR([0, 0.99], covariance=[[1, -0.95], [-0.95, 1]]).sample(240, reps=128)
    options = {"lags": 1, "mask": [[False, False], [True, True]], "rng": 1, "draws": DRAWS}
    mc.stats.recursive_bootstrap(z, mse_f, **options)
    ours, alone = race(
        lambda: mc.stats.recursive_bootstrap(z, mse_f, **options),
        lambda: [mse_f(z) for _ in range(DRAWS)],
        rounds=7,
    )
    work = "Recursive bootstrap of MSE-F, 240 x 128, over its 199 statistics"
    return Row(work, f"{1000 * ours:.3g} and {1000 * alone:.3g} ms", ours / alone, at_most=1.5)


def measure():
    reuse_freed_memory()  # As in any run.
    for name, dgp in PROCESSES.items():
        yield _recursion(name, dgp)
    yield _long_memory()
    yield _bootstrap()
