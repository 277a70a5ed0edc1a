"""The simulations of section 6. The loss difference is simulated directly.

To rerun one with other errors, add them to its grid::

    replace(figure3, grid={**figure3.grid, "errors": mc.dgp.GARCH(...)})
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

import mcsim as mc

__all__ = ["figure3", "figure4", "figure8", "table1", "table2", "table3", "table5", "table6"]

REPS = 1000
DRAWS = (500, 750, 1000)
LEVELS = (0.01, 0.05, 0.1, 0.15)
CUTOFFS = [step / 10 for step in range(1, 11)]
FIRST_FORECAST = 100
NORMAL = mc.dgp.Normal()


def autoregression(mu: float = 0.0, rho: float = 0.0, errors: mc.DGP = NORMAL) -> mc.DGP:
    """Equation 19. The paper starts from a value in the CPI data, and we from zero."""
    return mc.dgp.AR(rho, intercept=mu * (1 - rho), errors=errors, start=0)


class StateSample(NamedTuple):
    d: Any
    state: Any


@dataclass(frozen=True)
class TwoStates(mc.DGP):
    """Equation 20: the expected loss differences of two equally likely states differ by `gap`."""

    gap: float
    errors: mc.DGP = NORMAL

    def simulate(self, shocks: mc.Shocks, nobs: int) -> StateSample:
        state = (shocks.uniform("state", nobs) < 0.5).astype(float)
        noise = self.errors.simulate(shocks.child("errors"), nobs)
        return StateSample(self.gap * (state - 0.5) + noise, state)


@dataclass(frozen=True)
class Cycles(mc.DGP):
    """Four cycles of a sine. Alternative 0 is the third null.

    Alternative 1 adds 0.1, 2 makes the downswings more volatile, and 3 adds 0.1 after a break.
    """

    alternative: int = 0
    errors: mc.DGP = NORMAL

    def __post_init__(self) -> None:
        if self.alternative not in range(4):
            raise mc.InputError(f"alternative must be 0, 1, 2 or 3, not {self.alternative!r}")

    def mean(self, nobs: int) -> Any:
        t = np.arange(1, nobs + 1)
        shifted = (self.alternative == 1) | ((self.alternative == 3) & (t > nobs / 2))
        return np.sin(8 * np.pi * t / nobs) + 0.1 * shifted

    def deviation(self, nobs: int) -> Any:
        downswing = 8 * np.arange(nobs) // nobs % 2 == 1
        return np.where((self.alternative == 2) & downswing, 1.5, 1.0)

    def simulate(self, shocks: mc.Shocks, nobs: int) -> Any:
        noise = self.errors.simulate(shocks.child("errors"), nobs)
        return self.mean(nobs)[:, None] + self.deviation(nobs)[:, None] * noise


def true_probability(nobs: int) -> Any:
    """P(d_t <= 0) under the third null with normal errors, for t = 1, ..., nobs + 1."""
    return ndtr(-np.sin(8 * np.pi * np.arange(1, nobs + 2) / nobs))


def _retested(test: mc.TestResult, draws: Any, *, two_sided: bool = True) -> mc.TestResult:
    """The test with other bootstrap draws or one tail, which needs no further refit."""
    upper, lower = (draws >= test.statistic).sum(axis=0), (draws <= test.statistic).sum(axis=0)
    count = 2 * (1 + np.minimum(upper, lower)) if two_sided else 1 + upper
    pvalue = np.minimum(count / (len(draws) + 1), 1)
    return mc.TestResult(test.statistic, np.where(np.isnan(test.pvalue), np.nan, pvalue))


def _test(d: Any, rng: Any, procedure: Any, **options: Any) -> mc.TestResult:
    return mc.stats.time_varying_test(d, rng=rng, draws=DRAWS[-1], method=procedure, **options)


def overall_test(sample: Any, rng: Any, procedure: str) -> dict[str, Any]:
    """The two-sided test at each number of draws, and what explains its size."""
    test = _test(getattr(sample, "d", sample), rng, procedure)
    draws, persistence = test.details["draws"], test.details["persistence"]
    outcomes = {
        "test": mc.Labelled("bootstrap", {b: _retested(test, draws[:b]) for b in DRAWS}),
        "statistic": test.statistic,
        "centre": draws.mean(axis=0),
    }
    if procedure == "fixed":
        outcomes["unscaled"] = _retested(test, draws * np.maximum(1 - persistence, 0.01))
    return outcomes


def default_test(d: Any, rng: Any) -> dict[str, Any]:
    """mcsim's own default, for comparison."""
    return {"test": mc.stats.time_varying_test(d, rng=rng, draws=199)}


def _three_tests(test: mc.TestResult, d: Any, instrument: Any) -> dict[str, Any]:
    tests = {
        "one-sided": _retested(test, test.details["draws"], two_sided=False),
        "two-sided": test,
        "GW": mc.stats.giacomini_white(d, instrument, intercept=True),
    }
    return {"power": mc.Labelled("test", tests)}


def tests_of_a_mean(d: Any, rng: Any, procedure: str) -> dict[str, Any]:
    return _three_tests(_test(d, rng, procedure), d, mc.forecast.lag(d))


def tests_of_a_state(
    sample: StateSample, rng: Any, procedure: str, state_is_regressor: bool
) -> dict[str, Any]:
    d, state = sample
    regressors = state if state_is_regressor else None
    return _three_tests(_test(d, rng, procedure, weights=state, regressors=regressors), d, state)


def evaluation_length(cutoff: float) -> int:
    """The observations left for evaluation when they are `cutoff` times those for estimation."""
    return round(1000 * cutoff / (1 + cutoff))


def _standard_tests(d: Any) -> mc.Labelled:
    tests = {
        "DM": mc.stats.diebold_mariano(d, hln=False),
        "GW": mc.stats.giacomini_white(d, mc.forecast.lag(d), intercept=True),
    }
    return mc.Labelled("test", tests)


def tests_after_each_split(d: Any) -> dict[str, Any]:
    tests = {cutoff: _standard_tests(d[-evaluation_length(cutoff) :]) for cutoff in CUTOFFS}
    return {"split": mc.Labelled("cutoff", tests)}


def tests_of_all_rows(d: Any) -> dict[str, Any]:
    return {"split": _standard_tests(d)}


def sign_paths(d: Any) -> dict[str, Any]:
    """Every sign forecast from observation 101 on, and the criterion C of equation 15."""
    path = mc.stats.sign_path(d, start=FIRST_FORECAST)[FIRST_FORECAST:]
    dates = list(range(FIRST_FORECAST + 1, len(d) + 1))
    return {
        "probability": mc.Labelled("t", path, labels=dates),
        "criterion": ((d[FIRST_FORECAST:] <= 0) - path).mean(axis=0),
    }


def last_sign_forecast(d: Any, rng: Any) -> dict[str, Any]:
    """The forecast beyond the sample, with both intervals."""
    ours = mc.stats.sign_forecast(d, rng=rng, draws=DRAWS[-1])
    bandwidths = {"bandwidth": ours.bandwidth, "variance_bandwidth": ours.variance_bandwidth}
    printed = mc.stats.sign_forecast(d, interval="binomial", **bandwidths)
    both, truth = {"bootstrap": ours, "binomial": printed}, true_probability(len(d))[-1]
    covers = {name: (f.lower <= truth) & (truth <= f.upper) for name, f in both.items()}
    return {
        "probability": ours.probability,
        "corrected": ours.corrected,
        "coverage": mc.Labelled("interval", covers),
        "width": mc.Labelled("interval", {name: f.upper - f.lower for name, f in both.items()}),
    }


def both_bandwidths(d: Any, rng: Any, alternative: int) -> dict[str, Any]:
    """The fit and the default test, with a cross-validated and with a plug-in bandwidth."""
    truth, outcomes = Cycles(alternative).mean(len(d))[1:, None], {}
    for rule, h in {"cross-validation": None, "plug-in": mc.stats.plug_in_bandwidth(d)}.items():
        fit = mc.stats.time_varying_fit(d, bandwidth=h)
        outcomes[rule] = {
            "bandwidth": fit.bandwidth,
            "error": ((fit.mean[1:] - truth) ** 2).mean(axis=0),
            "test": mc.stats.time_varying_test(d, rng=rng, draws=199, bandwidth=h),
        }
    return {
        name: mc.Labelled("rule", {rule: found[name] for rule, found in outcomes.items()})
        for name in outcomes["plug-in"]
    }


def true_bandwidths(nobs: int) -> tuple[float, float]:
    """Equation 16 under the third null, with the exponent 1/5 on its braces and with -1/5.

    Both of its terms are averaged over time, for d standardised as in `plug_in_bandwidth`.
    """
    curvature = (8 * np.pi) ** 4 / 2 / 1.5
    trace = 2 * (3 / 5 + 15 / 7)  # sigma^2 tr(inv(Omega)) averages 2.
    braces = trace / (curvature / 25)
    return braces**0.2 * nobs**-0.2, braces**-0.2 * nobs**-0.2


def _experiment(dgp: Any, analyse: Any, nobs: Any, grid: Any, **options: Any) -> mc.Experiment:
    settings: Any = {"reps": REPS, "levels": LEVELS} | options
    return mc.Experiment(dgp=dgp, analyse=analyse, nobs=nobs, grid=grid, seed=1, **settings)


def varied(experiment: mc.Experiment, reps: int | None = None, **axes: Any) -> mc.Experiment:
    """The experiment with some axes replaced."""
    grid: Any = experiment.grid
    return replace(experiment, grid={**grid, **axes}, reps=reps or experiment.reps)


# "fixed" is our scaled variant, "literal" the text's procedure, and "recursive" mcsim's default.
_FIXED = {"procedure": "fixed"}
_RHO = [0.0, 0.2, 0.5, 0.8]
_ALTERNATIVES = {"alternative": [1, 2, 3]}

table1 = _experiment(autoregression, overall_test, 150, {"rho": _RHO, **_FIXED})
table1_default = _experiment(autoregression, default_test, 150, {"rho": _RHO})
table2 = _experiment(TwoStates, overall_test, 150, {"gap": 1.0, **_FIXED})
table3 = _experiment(Cycles, overall_test, 1000, _FIXED, block=64)
figure3 = _experiment(
    autoregression, tests_of_a_mean, 150, {"mu": [step / 20 for step in range(21)], **_FIXED}
)
figure4 = _experiment(
    TwoStates,
    tests_of_a_state,
    150,
    {"gap": [step / 10 for step in range(11)], "state_is_regressor": True, **_FIXED},
)
# Also Table 4 and Figure 7.
table5 = _experiment(
    Cycles,
    overall_test,
    1000,
    {**_ALTERNATIVES, **_FIXED},
    block=64,
    levels=(0.01, 0.025, *(step / 20 for step in range(1, 20))),
)
table6 = _experiment(Cycles, tests_after_each_split, 1000, _ALTERNATIVES, reps=2000)
table6_redrawn = _experiment(
    Cycles, tests_of_all_rows, evaluation_length, {**_ALTERNATIVES, "cutoff": CUTOFFS}, reps=2000
)
bandwidths = _experiment(Cycles, both_bandwidths, 1000, {"alternative": 0}, reps=256, block=64)
# The paper shows one path.
figure8 = _experiment(Cycles, sign_paths, 1000, {"alternative": 0}, reps=128, block=16)
figure8_last = _experiment(Cycles, last_sign_forecast, 1000, {"alternative": 0}, reps=500, block=64)
