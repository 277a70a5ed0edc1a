"""The tests whose sizes are measured, and the nulls under which they are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import norm

import mcsim as mc
from mcsim import dgp, stats
from mcsim.studies._backtest.battery import backtests
from mcsim.studies._calibration.study import study_tests
from scripts.sizes import evaluation

DRAWS = 199


class Section(NamedTuple):
    """`tests` maps a label to a function for `size_audit`, which gets `series` series.

    With `rates`, it maps the label to a row of `rates(nobs, reps)`.
    """

    text: str
    tests: dict
    series: int | None = None
    nulls: dict | None = None
    nobs: tuple = (40, 100, 250, 1000)
    reps: int = 4000
    rates: Callable | None = None


def with_robust(name, test, **option):
    """A test with its defaults, and with the robust option."""
    return {name: test, f"{name}, robust": partial(test, **option)}


def kernels(name, test):
    def run(d, horizon, **options):
        return test(d, horizon=horizon, **options)

    return with_robust(name, run, kernel="robust")


def schemes(name, test):
    def run(d, horizon, rng, **options):
        return test(d, horizon=horizon, rng=rng, draws=DRAWS, **options)

    return with_robust(name, run, scheme="robust")


def against_zero(test):
    return lambda d, **options: test(0 * d[:, 0], -d, **options)


def smallest(test, **fixed):
    """The p-value at which any model would be picked out."""
    return lambda d, **options: test(d, **fixed, **options).pvalues.min(axis=0)


def conditional(d, horizon, **options):
    return stats.giacomini_white(d[:, 0], d[:, 1], intercept=True, horizon=horizon, **options)


def time_varying(d, rng, **options):
    return stats.time_varying_test(d, rng=rng, draws=DRAWS, **options)


def calibrated(d, horizon, rng):
    """The whole procedure of `calibrate`: fit, simulate, and take the recommended test."""
    options = {"horizon": horizon, "level": 0.05, "reps": 499, "curve": ()}
    studies = (study_tests(own, seed=int(rng.integers(2**32)), **options) for own in d.T)
    return np.array([study.tests[study.recommended]["calibrated_pvalue"] for study in studies])


def with_gain(d, **options):
    gain = (norm.ppf(0.975) + norm.ppf(0.8)) / len(d) ** 0.5
    return stats.diebold_mariano(d + gain, **options)


def with_late_gain(d, **options):
    late = np.arange(len(d))[:, None] >= 0.7 * len(d)
    return stats.fluctuation(d + 8 / len(d) ** 0.5 * late, **options)


@dataclass(frozen=True)
class Sum(mc.DGP):
    first: mc.DGP
    second: mc.DGP

    def simulate(self, shocks, nobs):
        first = self.first.simulate(shocks.child("first"), nobs)
        return first + self.second.simulate(shocks.child("second"), nobs)


@dataclass(frozen=True)
class Squares(mc.DGP):
    """The difference of the squares of two independent errors."""

    errors: mc.DGP

    def simulate(self, shocks, nobs):
        first, second = (self.errors.simulate(shocks.child(name), nobs) for name in "ab")
        return first**2 - second**2


class Risk(NamedTuple):
    y: np.ndarray
    var: np.ndarray
    es: np.ndarray
    volatility: np.ndarray
    quantile: np.ndarray


@dataclass(frozen=True)
class TrueRisk(mc.DGP):
    """GARCH returns, with their true value at risk and shortfall."""

    innovations: mc.DGP
    quantile: float

    def simulate(self, shocks, nobs):
        process = dgp.Volatility(dgp.GARCH(0.01, 0.1, 0.85, innovations=self.innovations))
        sample, df = process.simulate(shocks, nobs), getattr(self.innovations, "df", None)
        options = {"method": "t", "df": df} if df else {}
        risk = mc.forecast.value_at_risk(
            sample.y, sample.variance, quantile=self.quantile, **options
        )
        return Risk(sample.y, *risk, sample.variance**0.5, np.full(sample.y.shape, self.quantile))


def of_var(test, **options):
    return lambda risk: test(risk.y, risk.var, quantile=risk.quantile.item(0), **options)


def calibration(risk, scaled=False):
    volatility = risk.volatility if scaled else None
    return stats.shortfall_calibration(
        *risk[:3], quantile=risk.quantile.item(0), volatility=volatility
    )


def combined(risk, rng):
    return backtests((*risk[:3], None), risk.quantile.item(0), 1, rng, draws=DRAWS)["combined"]


def by_limit(test):
    def run(sample, horizon):
        window = mc.Expanding(len(sample.y) // 2)
        small = mc.forecast.mean(sample.y, window=window, horizon=horizon)
        big = mc.forecast.ols(sample.y, sample.x, window=window, horizon=horizon)
        options = {"horizon": horizon} if test is stats.clark_west else {"window": window}
        return test(sample.y, small, big, **options)

    return run


def by_bootstrap(name):
    def run(sample, horizon, rng):
        options = {"window": mc.Expanding(len(sample.y) // 2), "horizon": horizon, "draws": DRAWS}
        return stats.nested_bootstrap(sample.y, sample.x, rng=rng, **options)[name]

    return run


def split(sample, horizon):
    window = mc.Expanding(len(sample.y) // 4)
    return stats.split_sample(sample.y, sample.x, window=window, horizon=horizon)


def mse_f(z):
    y, x, window = z[1:, 0], z[:-1, 1], mc.Expanding(len(z) // 2)
    small, big = mc.forecast.mean(y, window=window), mc.forecast.ols(y, x, window=window)
    return stats.mse_f(y, small, big, window=window)


def endogenous(root, errors=None):
    """A return, and a predictor whose shocks have a correlation of -0.95 with it."""
    options = {"errors": errors or dgp.Normal(), "start": 0 if root == 1 else "stationary"}
    return dgp.VAR([0, root], covariance=[[1, -0.95], [-0.95, 1]], **options)


def misses(interval, cycles):
    """A p-value of 0 where a 95% interval misses the truth, and of 1 where it covers it."""

    def run(noise, rng):
        nobs = len(noise)
        mean = np.sin(2 * np.pi * cycles * np.arange(1, nobs + 2) / nobs)
        d = noise + mean[:-1, None]
        if interval == "band":
            fit, at = stats.time_varying_fit(d), rng.integers(1, nobs, noise.shape[1])
            ends = (end[at, np.arange(len(at))] for end in (fit.lower, fit.upper))
            return 1.0 * ((next(ends) <= mean[at]) & (mean[at] <= next(ends)))
        ahead, truth = (
            stats.sign_forecast(d, rng=rng, draws=DRAWS, interval=interval),
            norm.cdf(-mean[-1]),
        )
        return 1.0 * ((ahead.lower <= truth) & (truth <= ahead.upper))

    return run


def never_drops(d, *, best):
    found = stats.sequential_confidence_set(np.tanh(d), bound=2, level=0.05, best=best)
    return found.covers([0, 1, 2])[-1]


def overlapping(horizon):
    return dgp.ARMA(ma=[1.0] * (horizon - 1), scale=horizon**-0.5), horizon


DM = kernels("diebold_mariano", stats.diebold_mariano)
GARCH = dgp.GARCH(0.05, 0.1, 0.85, innovations=dgp.StudentT(5))
HARDER = {
    "AR(0.95)": dgp.AR(0.95),
    "AR(0.5, 0.3)": dgp.AR([0.5, 0.3]),
    "slow in noise": Sum(dgp.AR(0.95, scale=0.156), dgp.Normal()),
    "own GARCH": Squares(GARCH),
    "skewness 6": dgp.Lognormal(1.0),
    "t(3), break": dgp.AR(0.5, errors=dgp.StudentT(3), scale=dgp.Break(1, 3)),
    "hidden overlap": overlapping(6)[0],
}
SETS = schemes("model_confidence_set", smallest(stats.model_confidence_set))
SPA = schemes("spa", against_zero(stats.spa))
USELESS = partial(dgp.Nested, 0, dgp.AR(0.7))
SECTIONS = {
    "Two forecasts": Section(
        "The standard panel, with the true horizon given to every test that takes one.",
        DM
        | {
            f"diebold_mariano, {value}": partial(DM["diebold_mariano"], **{name: value})
            for name, value in [
                ("lags", "andrews"),
                ("kernel", "quadratic-spectral"),
                ("kernel", "fixed-b"),
                ("kernel", "cosine"),
            ]
        }
        | kernels("giacomini_white", stats.giacomini_white)
        | kernels("fluctuation", stats.fluctuation)
        | {
            "subsample_t": stats.subsample_t,
            "bootstrap_test": lambda d, rng: stats.bootstrap_test(
                d, stats.diebold_mariano, rng=rng, draws=99
            ),
        },
    ),
    "Outcomes and forecasts": Section(
        "Two independent series from the panel: an error, and a forecast or an instrument.",
        kernels("clark_west", lambda d, **o: stats.clark_west(d[:, 0], 0.0, d[:, 1], **o))
        | kernels("encompassing", lambda d, **o: stats.encompassing(d[:, 0], 0.0, d[:, 1], **o))
        | kernels("giacomini_white, instrument", conditional)
        | kernels("j_test", lambda d, **o: stats.j_test(d[:, 0], -1.0, 1.0, d[:, 1], **o))
        | kernels("mincer_zarnowitz", lambda d, **o: stats.mincer_zarnowitz(d.sum(1), d[:, 1], **o))
        | kernels(
            "pesaran_timmermann", lambda d, **o: stats.pesaran_timmermann(d[:, 0], d[:, 1], **o)
        )
        | kernels("regress, slope", lambda d, **o: stats.regress(d[:, 0], d[:, 1], **o).test(1))
        | kernels("wald", stats.wald),
        series=2,
    ),
    "Ten models": Section(
        "Independent series from the panel: the models' losses for the set, and their gains over "
        "the benchmark for the others. The set's figure is how often the 95% set drops any model.",
        SPA
        | schemes("reality_check", against_zero(stats.reality_check))
        | schemes("stepm", smallest(against_zero(stats.stepm)))
        | SETS
        | schemes(
            "model_confidence_set, max", smallest(stats.model_confidence_set, statistic="max")
        ),
        series=10,
        reps=2000,
    ),
    "A hundred models": Section("As above.", SPA | SETS, series=100, nobs=(40, 250), reps=1000),
    "Four horizons": Section(
        "Independent series from the panel. For the uniform test, the second forecast ties at one "
        "horizon and is far better at the others.",
        schemes("average_spa", stats.average_spa)
        | schemes("uniform_spa", lambda d, **o: stats.uniform_spa(d + np.c_[[0, 9, 9, 9]], **o)),
        series=4,
        nobs=(40, 100, 250),
        reps=2000,
    ),
    "Slower procedures": Section(
        "The standard panel. The row of `calibrate` is its recommended test's calibrated p-value.",
        {
            "time_varying_test": time_varying,
            "time_varying_test, fixed": partial(time_varying, method="fixed"),
            "calibrate": calibrated,
        },
        nobs=(40, 250),
        reps=1000,
    ),
    "Harder nulls": Section(
        'All at horizon 1. "Slow in noise" has a fifth of its variance in an AR(0.95). "Own GARCH" '
        'is squared errors that each have their own GARCH-t variance. In "t(3), break" an AR(0.5) '
        'triples its scale halfway. "Hidden overlap" is a sum of six shocks.',
        DM | {"diebold_mariano, cosine": partial(DM["diebold_mariano"], kernel="cosine")},
        nulls=HARDER,
    ),
    "Harder nulls, ten models": Section(
        "The same series.",
        {name: test for name, test in (SPA | SETS).items() if "robust" in name},
        series=10,
        nulls=HARDER,
        nobs=(40, 100, 250),
        reps=2000,
    ),
    "Nested models": Section(
        "The mean against a regression on a useless AR(0.7) predictor, from a window that expands "
        "from half the sample (a quarter for `split_sample`). "
        "The limits of `mse_f`, `mse_t` and `enc_new` are for "
        "one step, and are misused here at longer horizons.",
        {
            t.__name__: by_limit(t)
            for t in (stats.clark_west, stats.mse_f, stats.mse_t, stats.enc_new)
        }
        | {f"nested_bootstrap, {name}": by_bootstrap(name) for name in ("mse_f", "enc_t")}
        | {"split_sample": split},
        nulls={
            "normal": USELESS(),
            "GARCH-t": USELESS(GARCH),
            "horizon 4": (USELESS(horizon=4), 4),
            "horizon 8": (USELESS(horizon=8), 8),
        },
        nobs=(100, 400),
        reps=2000,
    ),
    "Persistent predictors": Section(
        "A useless predictor with this root, whose shocks have a correlation of -0.95 with the "
        "outcome's. The bootstraps are of MSE-F.",
        {
            "regress, slope": lambda z: stats.regress(z[1:, 0], z[:-1, 1]).test(1),
            "nested_bootstrap": lambda z, rng: stats.nested_bootstrap(
                z[1:, 0], z[:-1, 1], window=mc.Expanding(len(z) // 2), rng=rng, draws=DRAWS
            )["mse_f"],
            "recursive_bootstrap": lambda z, rng: stats.recursive_bootstrap(
                z, mse_f, lags=1, mask=[[False, False], [True, True]], rng=rng, draws=DRAWS
            ),
            "ivx": lambda z: stats.ivx(z[1:, 0], z[:-1, 1]),
        },
        nulls={
            "0.9": endogenous(0.9),
            "0.99": endogenous(0.99),
            "1": endogenous(1),
            "0.99, t(3.5)": endogenous(0.99, dgp.StudentT(3.5)),
            "0.5, GARCH": endogenous(0.5, dgp.GARCH(0.02, 0.15, 0.83)),
        },
        nobs=(100, 240),
        reps=2000,
    ),
    "Sequential tests": Section(
        "How often they ever reject, on the hyperbolic tangent of three series, whose bound is 1. "
        "The sets are at 95%. Under the AR(0.5), each forecast has its good spells, so the nulls "
        "are false, although the forecasts are equally good in the long run.",
        {
            "e_process": lambda d, horizon: stats.e_process(
                np.tanh(d[:, 0]), bound=1, horizon=horizon
            ),
            **{
                f"sequential_confidence_set, {best}": partial(never_drops, best=best)
                for best in ("always", "average")
            },
        },
        series=3,
        nulls={"normal": dgp.Normal(), "GARCH-t": GARCH, "AR(0.5)": dgp.AR(0.5)},
        nobs=(100, 1000),
        reps=2000,
    ),
    "The verdict of evaluate": Section(
        "How often `mcsim evaluate` finds a fault in an ideal forecast.",
        {f"evaluate, {kind[0].lower()}{kind[1:]}": kind for kind in evaluation.KINDS},
        nulls={"ideal forecast": None},
        nobs=(40, 100, 250),
        reps=2000,
        rates=evaluation.rates,
    ),
    "Value at risk and shortfall": Section(
        "True forecasts of GARCH(0.01, 0.1, 0.85) returns, by their shocks and the quantile. Exact "
        'tests stay below 5% because hits are discrete. "combined" is the verdict of `backtest`.',
        {
            f"{test.__name__}{suffix}": of_var(test, asymptotic=bool(suffix))
            for test in (stats.kupiec, stats.christoffersen, stats.dynamic_quantile)
            for suffix in ("", ", asymptotic")
        }
        | {
            "shortfall_calibration": calibration,
            "shortfall_calibration, volatility": partial(calibration, scaled=True),
            "exceedance_residuals": lambda risk, rng: stats.exceedance_residuals(
                *risk[:3], rng=rng, draws=DRAWS
            ),
            "combined": combined,
        },
        nulls={
            f"{name}, {100 * quantile:g}%": TrueRisk(shocks, quantile)
            for name, shocks in (
                ("normal", dgp.Normal()),
                ("t(5)", dgp.StudentT(5)),
                ("t(3)", dgp.StudentT(3)),
            )
            for quantile in (0.01, 0.025)
        },
        nobs=(250, 1000, 2500),
        reps=2000,
    ),
    "Densities": Section(
        "True forecasts of a random walk, by horizon. `berkowitz` is for one step, and is misused "
        "beyond it.",
        {"berkowitz": lambda z: stats.berkowitz(norm.cdf(z))}
        | schemes("rossi_sekhposyan", lambda z, **o: stats.rossi_sekhposyan(norm.cdf(z), **o)),
        nulls={f"horizon {horizon}": overlapping(horizon) for horizon in (1, 2, 4, 12)},
        nobs=(50, 100, 250, 1000),
        reps=2000,
    ),
    "Intervals of the time-varying fit": Section(
        "How often a 95% interval misses, for normal noise round a mean of zero or of four cycles.",
        {
            f"{name}, {mean}": misses(interval, cycles)
            for name, interval in (
                ("time_varying_fit", "band"),
                ("sign_forecast", "bootstrap"),
                ("sign_forecast, binomial", "binomial"),
            )
            for mean, cycles in (("zero", 0), ("cycles", 4))
        },
        nulls={"normal": dgp.Normal()},
        nobs=(150, 1000),
        reps=1000,
    ),
    "Power": Section(
        "What the robust option costs on independent normal data. For `diebold_mariano` the gain "
        "is the one that a test with known variance finds 80% of the time. For `fluctuation` it is "
        "8 / √n, in the last 30% of the sample.",
        kernels("diebold_mariano", with_gain) | kernels("fluctuation", with_late_gain),
        nulls={"independent": dgp.Normal()},
        reps=20_000,
    ),
}
