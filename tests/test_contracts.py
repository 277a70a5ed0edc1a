"""Every public test, forecaster and DGP, found through `__all__`, keeps the same contracts.

A function is called with inputs chosen by the names of its arguments, so a new one that uses the
usual names is covered at once. Any other fails here until it is given inputs or a reason.
"""

import dataclasses
import inspect
from collections.abc import Mapping

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcsim as mc
from mcsim import dgp

pytestmark = pytest.mark.filterwarnings("ignore::mcsim.McsimWarning")
NOBS, REPS, WINDOW = 90, 3, mc.Rolling(40)
_rng = np.random.default_rng(1)
Y, A, B = _rng.standard_normal((3, NOBS, REPS))
X = _rng.standard_normal((NOBS, 3, REPS))
# Inputs in the units of y, and those without units.
IN_UNITS = {
    **dict.fromkeys(["y", "d"], Y),
    **dict.fromkeys(["small", "first", "forecast"], A),
    **dict.fromkeys(["big", "second"], B),
    "benchmark": Y**2,
    "realized": Y**2,
    "losses": X**2,
    "forecasts": X,
    "z": X,
    "var": -1 + 0.1 * A,
    "es": -1.6 + 0.1 * A,
}
UNITLESS = {"x": X, "extra": X, "instruments": X[:, :1], "pit": stats.norm.cdf(Y)}
OPTIONS = {"window": WINDOW, "rng": 1, "quantile": 0.2, "lags": 1, "count": 2, "penalty": "bic"}
OWN = {
    "average_spa": {"d": X},
    "uniform_spa": {"d": X},
    "wald": {"d": X},
    "bootstrap_test": {"statistic": lambda d: d.mean(axis=0)},
    "recursive_bootstrap": {"statistic": lambda z: (z[1:, 0] * z[:-1, 1]).mean(axis=0)},
    "e_process": {"bound": 10.0},
    "sequential_confidence_set": {"bound": 30.0},
    "split_sample": {"x": X[:, 0]},
    "custom": {"model": np.median},
    "select": {"window": WINDOW},
    "logit": {"y": 1.0 * (Y > 0)},
    "value_at_risk": {"variance": 1 + A**2},
}
# Their options have units, or their outcome has none.
NOT_SCALED = {"e_process", "sequential_confidence_set", "logit", "value_at_risk"}
# Each replication has resamples of its own, which depend on its place in the block.
OWN_DRAWS = {"bootstrap_test", "exceedance_residuals", "time_varying_test"}
NO_TESTS = {
    "theory": "break_even_intercept gw_and_j_power selection_threshold split_sample_power",
    "estimates": "long_run_covariance long_run_variance plug_in_bandwidth regress resample "
    "sign_forecast sign_path time_varying_fit",
}
NO_FORECASTERS = {
    "scores": "brier_score crps fissler_ziegel interval_score log_score mse pit",
    "losses": "loss loss_difference",
    "whole-sample fits": "fit_garch local_regression model_average model_averages simplex_weights",
    "helpers": "align lag",
}


def discover(package, others):
    left_out = " ".join(others.values()).split()
    assert set(left_out) <= set(package.__all__)
    functions = [name for name in package.__all__ if inspect.isfunction(getattr(package, name))]
    return {name: getattr(package, name) for name in functions if name not in left_out}


TESTS, FORECASTERS = discover(mc.stats, NO_TESTS), discover(mc.forecast, NO_FORECASTERS)
FUNCTIONS = TESTS | FORECASTERS
every_test = pytest.mark.parametrize("name", TESTS)
every_forecaster = pytest.mark.parametrize("name", FORECASTERS)
every_function = pytest.mark.parametrize("name", FUNCTIONS)


def call(name, change=lambda key, values: values):
    """The numbers that a function gives, after `change` has been made to each array."""
    parameters = inspect.signature(FUNCTIONS[name]).parameters
    known = IN_UNITS | UNITLESS | OPTIONS | OWN.get(name, {})
    given = {key: known[key] for key, p in parameters.items() if p.default is p.empty}
    given |= OWN.get(name, {})
    given |= {"draws": 19} if "draws" in parameters else {}
    for key, value in given.items():
        given[key] = change(key, value.copy()) if isinstance(value, np.ndarray) else value
    listed = [given.pop(key) for key, p in parameters.items() if p.kind is p.VAR_POSITIONAL]
    return numbers(FUNCTIONS[name](*listed, **given), name in TESTS)


def numbers(result, is_test):
    """Arrays with the replications last; for a test, its p-values or decisions come first."""
    if isinstance(result, Mapping):
        return [part for each in result.values() for part in numbers(each, is_test)]
    if not is_test and dataclasses.is_dataclass(result):
        return [np.asarray(result.forecasts)]
    if not is_test:
        return [np.asarray(part) for part in (result if isinstance(result, tuple) else [result])]
    for name in ("pvalue", "pvalues", "size"):
        if hasattr(result, name):
            found = getattr(result, name)
            return [np.array(list(found.values()) if isinstance(found, dict) else found, float)]
    return numbers(result.test(), is_test)


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert_allclose(one, other, rtol=1e-5, atol=1e-9)


def outcome(name):
    return next(key for key in inspect.signature(FUNCTIONS[name]).parameters if key != "model")


@every_function
def test_a_block_equals_its_replications_alone_and_in_any_order(name):
    whole = call(name)
    assert all(np.isfinite(part[..., 0]).any() for part in whole)
    other = call(name, lambda key, values: np.where([1, 0, 0], values, values[::-1]))
    assert_same([part[..., 0] for part in other], [part[..., 0] for part in whole])
    if name not in OWN_DRAWS:
        for columns in ([2, 0, 1], [1], 1):
            found = call(name, lambda key, values, columns=columns: values[..., columns])
            expected = [part[..., columns] for part in whole]
            assert_same(map(np.squeeze, found), map(np.squeeze, expected))


@every_function
def test_the_units_do_not_matter(name):
    for factor in [] if name in NOT_SCALED else [2.0**-24, 2.0**24]:
        found = call(name, lambda key, values, c=factor: values * c if key in IN_UNITS else values)
        for one, other in zip(found, call(name), strict=True):
            powers = [0] if name in TESTS else [1, 2]  # A forecast of y, or of its variance.
            assert any(np.allclose(one / factor**p, other, equal_nan=True) for p in powers)


@every_forecaster
@pytest.mark.parametrize("row", [50, 89])
def test_no_forecast_looks_ahead(name, row):
    def spoil(key, values):
        first = row if key == outcome(name) and key != "forecasts" else row + 1
        values[first:] = values[: NOBS - first]
        return values

    assert_same(*([part[: row + 1] for part in found] for found in (call(name, spoil), call(name))))


@every_function
def test_a_gap_is_refused_in_real_data_and_spoils_only_its_own_replication(name):
    def spoil(key, values):
        values[60, ..., 0] = np.nan if key == outcome(name) else values[60, ..., 0]
        return values

    found, whole = call(name, spoil), call(name)
    assert_same([part[..., 1:] for part in found], [part[..., 1:] for part in whole])
    for part, expected in zip(found, whole, strict=True):
        gaps = np.isnan(part[..., 0])
        assert gaps.any() if name in TESTS else np.allclose(part[~gaps, 0], expected[~gaps, 0])
    with pytest.raises(mc.InputError, match="missing value at row 60"):
        call(name, lambda key, values: spoil(key, values)[..., 0])


@every_function
@pytest.mark.parametrize("nobs", [0, 1, 2, 3])
def test_a_tiny_sample_gives_numbers_or_a_clear_error(name, nobs):
    for columns in (slice(None), 0):
        try:
            found = call(name, lambda key, values, columns=columns: values[:nobs, ..., columns])
        except mc.InputError:
            continue
        assert nobs > 0
        assert not any(
            np.isinf(part).any() or (name in TESTS and (part < 0).any()) for part in found
        )


@pytest.mark.parametrize(
    "test",
    [
        mc.stats.diebold_mariano,
        mc.stats.fluctuation,
        mc.stats.giacomini_white,
        mc.stats.subsample_t,
        mc.extend.mean_test,
        lambda d, horizon: mc.stats.diebold_mariano(d, horizon=horizon, kernel="robust"),
        lambda d: mc.stats.bootstrap_test(d, lambda d: d.mean(axis=0), rng=1, draws=9),
        lambda d, rng: mc.stats.time_varying_test(d, rng=rng, draws=9),
        lambda d: stats.ttest_1samp(d, 0),
    ],
)
def test_sound_tests_pass_the_outsiders_check(test):
    mc.extend.check_test(test)


def t_test(d, deviation=None, mean=np.mean, shift=0.0):
    deviation = d.std(axis=0) if deviation is None else deviation
    t = np.where(len(d) > 1, mean(d, axis=0) / deviation * len(d) ** 0.5, np.nan) + shift
    return mc.TestResult(t, 2 * stats.norm.sf(np.abs(t)), tail="two-sided")


@pytest.mark.parametrize(
    ("contract", "test"),
    [
        ("result", lambda d: d.mean(axis=0)),
        ("result", lambda d: t_test(d.ravel())),
        ("repeatable", lambda d: t_test(d, shift=np.random.default_rng().normal())),
        ("repeatable", lambda d: t_test(np.negative(d, out=d))),
        ("replications", lambda d: t_test(d, d.std())),
        ("replications", lambda d: t_test(d, d.std(axis=0) * d.size / len(d))),
        ("scale", lambda d: t_test(d, d.std(axis=0) + 1e-8)),
        ("order", lambda d: t_test(d, shift=0.1)),
        ("gaps", lambda d: t_test(d, np.nanstd(d, axis=0), np.nanmean)),
        ("tiny", lambda d: t_test(d, d.std(axis=0) + 0 * d[5])),
    ],
)
def test_a_broken_test_is_named(contract, test):
    with pytest.raises(mc.McsimError, match=f"breaks the contract '{contract}'"):
        mc.extend.check_test(test)


GARCH = dgp.GARCH(0.1, 0.1, 0.8)
FIELDS = {
    **{"before": 0, "after": 1, "initial": 0, "scale": 0.3, "df": 5, "sigma": 0.5, "data": A[:, 0]},
    **{"values": [0, 1], "transition": [[0.9, 0.1], [0.2, 0.8]], "coefficients": [0.5, 0.2]},
    **{"omega": 0.1, "alpha": 0.1, "gamma": 0.1, "beta": 0.5, "series": 4, "units": 3, "d": 0.3},
    **{"persistence": 0.9, "low": 0.8, "high": -0.2, "correlation": [[1, 0.5], [0.5, 1]]},
    **{"process": GARCH, "processes": [GARCH, GARCH], "dgp": GARCH},
}
OWN_FIELDS = {
    "ARMA": {"ar": 0.5, "ma": 0.3},
    "DCC": {"a": 0.1, "b": 0.8},
    "Nested": {"correlation": -0.5, "horizon": 2, "predictors": dgp.AR(0.9)},
    "Panel": {"process": dgp.AR(0.5), "common": 0.5},
    "StochasticVolatility": {"leverage": -0.5},
    "VECM": {"alpha": [-0.2, 0.1], "beta": [1, -1]},
}
DGPS = [
    kind
    for kind in (getattr(dgp, name) for name in dgp.__all__)
    if isinstance(kind, type) and issubclass(kind, mc.DGP) and not inspect.isabstract(kind)
]


@pytest.mark.parametrize("kind", DGPS)
def test_every_dgp_is_a_frozen_value_that_passes_the_outsiders_check(kind):
    needed = [f.name for f in dataclasses.fields(kind) if f.default is dataclasses.MISSING]
    built = kind(**{name: FIELDS[name] for name in needed} | OWN_FIELDS.get(kind.__name__, {}))
    mc.extend.check_dgp(built)
    assert len({built, dataclasses.replace(built)}) == 1


@dataclasses.dataclass(frozen=True)
class Written(mc.DGP):
    function: object

    def simulate(self, shocks, nobs):
        return self.function(shocks.normal("e", nobs))


class Foreseen(dgp.Process):
    def recurse(self, errors, timeline):
        return dgp.Filtered(2 * errors.values, errors.surprise)


@pytest.mark.parametrize(
    ("contract", "broken"),
    [
        ("shape", Written(np.transpose)),
        ("shape", Written(lambda e: e[1:])),
        ("finite", Written(np.log)),
        ("repeatable", Written(lambda e: np.random.default_rng().normal(size=e.shape))),
        ("repeatable", Written(lambda e: np.random.default_rng(1).normal(size=e.shape))),
        ("repeatable", Written(lambda e: e[:, [0] * e.shape[1]])),
        ("replications", Written(lambda e: e / e.std())),
        ("look_ahead", Written(lambda e: e - e.mean(axis=0))),
        ("surprise", Foreseen()),
        ("tiny", Written(lambda e: e + e[2])),
    ],
)
def test_a_broken_dgp_is_named(contract, broken):
    with pytest.raises(mc.McsimError, match=f"breaks the contract '{contract}'"):
        mc.extend.check_dgp(broken)
