"""DGPs inside each other, users' own among them."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcsim as mc
from mcsim.dgp import AR, GARCH, VAR, Break, Filtered, MarkovSwitching, Nested, Resampled, WithPaths

NORMAL = mc.dgp.Normal()
SIGMA = np.array([[4.0, -1.8], [-1.8, 1.0]])
RESIDUALS = np.random.default_rng(1).multivariate_normal([0, 0], SIGMA, 300)


def correlation(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@dataclass(frozen=True)
class Wrapper(mc.DGP):
    def simulate(self, shocks, nobs):
        return AR(1 - 20 / nobs).simulate(shocks.child("mine"), nobs)


@dataclass(frozen=True)
class Transformed(mc.DGP):
    dgp: mc.DGP
    factor: float = 1.0
    shift: float = 0.0

    def simulate(self, shocks, nobs):
        return self.factor * self.dgp.simulate(shocks, nobs) + self.shift


@dataclass(frozen=True)
class OwnAR(mc.dgp.Process):
    slope: object
    errors: mc.DGP = NORMAL
    burn: int = 100

    def recurse(self, errors, timeline):
        slope, y = timeline.coefficient("slope", self.slope, below=1), errors.values.copy()
        for t in range(1, len(y)):
            y[t] += slope[t] * y[t - 1]
        return Filtered(y, errors.surprise)


@pytest.mark.parametrize("own", [Wrapper(), OwnAR(0.9), AR(0, errors=OwnAR(0.9))])
def test_a_users_process_keeps_its_dynamics_and_gets_its_correlation_and_mean(own):
    y, x, _ = Nested(0, predictors=own, correlation=-0.9).sample(200, reps=300)
    assert correlation(x[1:], x[:-1]) == pytest.approx(0.9, abs=0.01)
    assert correlation(y[:-1], x[1:] - 0.9 * x[:-1]) == pytest.approx(-0.9, abs=0.01)
    y, x, mean = Nested(0, errors=own, correlation=0.5).sample(200, reps=300)
    assert_allclose(mean[1:], 0.9 * y[:-1], atol=1e-12)
    assert correlation((y - mean)[:-1], x[1:]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    "hidden",
    [
        Transformed(AR(0.3), 2),
        Transformed(mc.dgp.Normal(), shift=1),
        AR(0.5, errors=Wrapper()),
        MarkovSwitching([-1, 1], [[0.9, 0.1], [0.1, 0.9]]),
        Resampled(AR(0.9).sample(300), block_length=20),
    ],
)
def test_what_hides_its_innovations_gets_no_correlation_and_no_mean(hidden):
    for part in ("predictors", "errors"):
        with pytest.raises(mc.InputError, match=r"mc\.dgp\.Process"):
            Nested(0, correlation=-0.9, **{part: hidden})
    with pytest.warns(mc.UndefinedWarning, match="`mean` is NaN"):
        y, _, mean = Nested(0, errors=hidden).sample(50)
    assert np.isnan(mean).all()
    assert np.isfinite(y).all()


def test_a_users_white_noise_is_an_innovation():
    for dgp in (mc.dgp.StudentT(2.5), mc.dgp.Lognormal(1)):
        assert not Nested(0, errors=Transformed(dgp, 3)).sample(9).mean.any()
    own = Transformed(mc.dgp.Uniform())
    y, x, _ = Nested(0, own, own, correlation=0.7).sample(200, reps=300)
    assert correlation(y[:-1], x[1:]) == pytest.approx(0.7, abs=0.01)
    with pytest.raises(mc.InputError, match="variance other than 1"):
        Nested(0, Transformed(own, 2), correlation=0.7)


@pytest.mark.parametrize("covariance", [np.cov(RESIDUALS.T), [[1, 0.5], [0.5, 1]]])
def test_resampled_errors_are_correlated_once(covariance):
    z = VAR([0, 0], covariance=covariance, errors=Resampled(RESIDUALS)).sample(500, reps=200)
    assert_allclose(np.cov(z[:, 0].ravel(), z[:, 1].ravel()), covariance, rtol=0.03)


def test_a_diagonal_covariance_only_scales_and_a_second_correlation_is_named():
    z = VAR([0, 0], covariance=np.diag([4, 1]), errors=Resampled(RESIDUALS)).sample(500, reps=200)
    assert correlation(z[:, 0], z[:, 1]) == pytest.approx(correlation(*RESIDUALS.T), abs=0.005)
    with pytest.warns(mc.ReliabilityWarning, match="correlated already"):
        VAR([0, 0], covariance=SIGMA, errors=GARCH(1, 0.1, 0.1, innovations=Resampled(RESIDUALS)))


@pytest.mark.parametrize("covariance", [None, SIGMA])
def test_resampled_predictors_get_the_correlation_and_keep_their_own(covariance):
    predictors = VAR([0, 0], covariance=covariance, errors=Resampled(RESIDUALS))
    y, x, _ = Nested([0, 0], predictors, correlation=[0.8, -0.7]).sample(500, reps=200)
    found = [correlation(y[:-1], x[1:, 0]), correlation(y[:-1], x[1:, 1])]
    assert_allclose([*found, correlation(x[:, 0], x[:, 1])], [0.8, -0.7, -0.9], atol=0.02)


def test_one_coefficient_for_each_replication_is_named():
    slopes, e = np.linspace(0, 0.2, 6), np.ones((9, 6))
    for dgp in (AR(slopes), AR(list(slopes)), mc.dgp.ARMA(ma=slopes)):
        with pytest.warns(mc.ReliabilityWarning, match="as many as there are replications"):
            dgp.filter(e)
    assert_array_equal(AR(tuple(slopes)).filter(e)[:, :5], AR(slopes).filter(e[:, :5]))


@pytest.mark.parametrize(
    ("pick", "horizon", "looks_ahead"),
    [
        (lambda z: (z[:, 0], z[:, 1]), 1, True),
        (lambda z: (z[:-5, 0], z[:-5, 1:]), 1, True),
        (lambda z: (z[:, 0], mc.forecast.lag(z[:, 0])), 2, True),
        (lambda z: (z[:, 0], mc.forecast.lag(z[:, 1])), 1, False),
        (lambda z: (z[2:, 0], z[:-2]), 2, False),
    ],
)
def test_a_series_that_is_not_yet_known_is_named(pick, horizon, looks_ahead, recwarn):
    def analyse(z):
        return mc.forecast.ols(*pick(z), window=mc.Rolling(20), horizon=horizon)[-1]

    mc.Experiment(VAR([0, 0.9], covariance=SIGMA), analyse, nobs=40, reps=16, seed=1).run()
    assert any("looks ahead" in str(warning.message) for warning in recwarn) == looks_ahead


@pytest.mark.parametrize(
    "covariance",
    [
        Break(SIGMA, np.eye(2)),
        lambda time: SIGMA if time <= 0.5 else np.eye(2),
        [[Break(4, 1), Break(-1.8, 0)], [Break(-1.8, 0), 1]],
    ],
)
def test_a_covariance_that_breaks(covariance):
    z = VAR([0.5, 0.5], covariance=covariance).sample(10, reps=20_000)
    assert_allclose(np.cov(z[0]), SIGMA / 0.75, rtol=0.04)
    assert_allclose(np.cov(z[4] - 0.5 * z[3]), SIGMA, rtol=0.04)
    assert_allclose(np.cov(z[5] - 0.5 * z[4]), np.eye(2), atol=0.04)


def test_a_covariance_that_switches():
    rho = MarkovSwitching([-0.8, 0.8], [[0.9, 0.1], [0.1, 0.9]])
    z, paths = WithPaths(VAR([0, 0], covariance=[[1, rho], [rho, 1]])).sample(100, reps=400)
    high = paths.covariance_0_1_regime == 1
    assert correlation(z[:, 0][high], z[:, 1][high]) == pytest.approx(0.8, abs=0.01)
    for wrong in (Break(SIGMA, [[1, 2], [2, 1]]), [[1, Break(0, 0.5)], [0, 1]], Break(1, 2)):
        with pytest.raises(mc.InputError, match="covariance must be"):
            VAR([0, 0], covariance=wrong)


def test_hidden_paths_rebuild_the_sample():
    switching = MarkovSwitching([0.2, 0.9], [[0.9, 0.1], [0.2, 0.8]], chain="cycle")
    errors = AR(switching, errors=GARCH(0.1, 0.2, 0.7))
    dgp = Nested(mc.dgp.RandomWalk(0, 0.1), OwnAR(Break(0, 0.5)), errors)
    (y, x, mean), paths = WithPaths(dgp).sample(60, reps=5)
    assert_array_equal(y, dgp.sample(60, reps=5).y)
    u, e, h = y - paths.beta_0 * x, y - mean, paths.errors_errors_variance
    assert_allclose(u[1:] - paths.errors_ar_1[1:] * u[:-1], e[1:])
    assert_allclose(h[1:], 0.1 + 0.2 * e[:-1] ** 2 + 0.7 * h[:-1])
    assert_array_equal(paths.errors_ar_1_regime, paths.errors_ar_1 == 0.9)
    assert_allclose(paths.predictor_0_mean[1:], paths.predictor_0_slope[1:] * x[:-1], atol=1e-12)
    with pytest.raises(AttributeError, match="beta_0"):
        _ = paths.variance
    assert_array_equal(pickle.loads(pickle.dumps(paths)).beta_0, paths.beta_0)


def test_paths_of_several_series_in_an_experiment():
    dgp = WithPaths(VAR([0, 0], errors=GARCH(0.1, 0.2, 0.7)))

    def analyse(sample):
        return {"ratio": (sample.sample**2 / sample.paths.errors_variance).mean(axis=(0, 1))}

    result = mc.Experiment(dgp, analyse, nobs=50, reps=256, seed=1).run()
    assert result["ratio"].item() == pytest.approx(1, abs=0.03)


def test_a_layer_is_told_what_it_did_wrong():
    class Bare(mc.dgp.Process):
        def recurse(self, errors, timeline):
            return errors.values

    with pytest.raises(mc.InputError, match="Filtered"):
        Bare().sample(5)
    with pytest.raises(mc.InputError, match="slope must be below 1"):
        OwnAR(Break(0, 2)).sample(5)
    with pytest.raises(mc.InputError, match="errors must be a DGP"):
        OwnAR(0.5, errors=3).sample(5)
