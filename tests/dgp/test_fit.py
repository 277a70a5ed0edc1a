"""DGPs from data, against statsmodels and arch, and their picture."""

import dataclasses
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch import arch_model
from numpy.testing import assert_allclose

import mcsim as mc
from mcsim.dgp import AR, GARCH, GJR, VAR

Z = VAR([[0.2, 0.3], [0, 0.7]], covariance=[[1, -0.9], [-0.9, 1]], intercept=[1, 2]).sample(400)
Y = Z[:, 1]


def test_ar_is_statsmodels_and_draws_its_residuals():
    dgp, expected = AR.fit(np.r_[np.nan, Y], lags=2), sm.tsa.AutoReg(Y, 2).fit()
    assert_allclose([dgp.intercept, *dgp.coefficients], expected.params)
    assert dgp.scale**2 == pytest.approx(expected.sigma2)
    y, paths = mc.dgp.WithPaths(dgp).sample(50)
    assert np.abs((y - paths.mean)[:, None] - expected.resid).min(axis=1).max() < 1e-9
    assert AR.fit(Y, lags=0, errors="normal").errors == mc.dgp.Normal()
    assert_allclose(AR.fit(1e-9 * Y + 1, lags=2).coefficients, dgp.coefficients, atol=1e-5)


@pytest.mark.parametrize("errors", ["resampled", "normal"])
def test_var_is_statsmodels_and_simulates_its_covariance(errors):
    dgp = VAR.fit(pd.DataFrame(Z), lags=2, errors=errors)
    expected = sm.tsa.VAR(Z).fit(2)
    assert_allclose(dgp.coefficients, expected.coefs)
    assert_allclose(dgp.intercept, expected.intercept)
    assert_allclose(dgp.covariance, expected.sigma_u_mle)
    z, paths = mc.dgp.WithPaths(dgp).sample(50_000)
    assert_allclose(np.cov((z - paths.mean).T), expected.sigma_u_mle, rtol=0.03)


def test_a_mask_keeps_lags_out():
    dgp = VAR.fit(Z, lags=2, mask=[[False, True], [False, False]])
    expected = sm.OLS(Z[2:, 0], sm.add_constant(np.c_[Z[1:-1, 1], Z[:-2, 1]])).fit().params
    assert_allclose(dgp.coefficients, [[[0, slope], [0, 0]] for slope in expected[1:]])
    assert_allclose(dgp.intercept, [expected[0], Z[2:, 1].mean()])
    assert VAR.fit(Y, lags=1).sample(5).shape == (5, 1)
    assert VAR.fit(Z, lags=0).sample(5).shape == (5, 2)


def test_garch_is_close_to_arch():
    y = GJR(0.05, 0.05, 0.1, 0.85).sample(3000) + 0.5
    for kind, names in ((GARCH, "omega alpha beta"), (GJR, "omega alpha gamma beta")):
        dgp, expected = kind.fit(y), arch_model(y, o=int(kind is GJR)).fit(disp="off")
        assert_allclose([getattr(dgp, n) for n in names.split()], expected.params[1:], atol=3e-3)
        assert np.corrcoef(dgp.innovations.data, expected.std_resid)[0, 1] > 0.999


def test_a_fitted_dgp_is_varied_stored_and_resumed(tmp_path):
    def experiment(z, reps):
        grid = {"scale": [1, 2], "nobs": 20}
        fitted = VAR.fit(z, lags=1)
        return mc.Experiment(
            lambda scale: dataclasses.replace(fitted, scale=scale),
            lambda z: z[-1, 0],
            grid=grid,
            reps=reps,
            block=8,
            seed=1,
        )

    assert len({VAR.fit(Z, lags=1), VAR.fit(Z.copy(), lags=1)}) == 1
    experiment(Z, 8).run(out=tmp_path / "run.nc")
    assert experiment(Z, 16).run(out=tmp_path / "run.nc").equals(experiment(Z, 16).run())
    with pytest.raises(mc.StorageError):
        experiment(Z[1:], 24).run(out=tmp_path / "run.nc")


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: AR.fit(1.02 ** np.arange(400) + Y, lags=1), "not stationary"),
        (lambda: AR.fit(Y[:12], lags=1), "too short"),
        (lambda: AR.fit(Y, lags=10**9), "too short"),
        (lambda: AR.fit(np.full(50, 0.1), lags=1), "constant"),
        (lambda: AR.fit(np.full(50, 0.1), lags=0), "constant"),
        (lambda: AR.fit(0.5 ** np.arange(30), lags=1), "exact"),
        (lambda: AR.fit(np.r_[Y, np.nan, Y], lags=1), "missing value at row 400"),
        (lambda: AR.fit(Z, lags=1), "VAR.fit"),
        (lambda: AR.fit(Y, lags=1, errors="t"), "errors must be one of"),
        (lambda: VAR.fit(np.c_[Y, 2 * Y], lags=1), "exact"),
        (lambda: VAR.fit(np.c_[Y, 2 * Y], lags=1, mask=np.eye(2)), "exact"),
        (lambda: VAR.fit(np.ones((50, 2, 3)), lags=1), "one sample"),
        (lambda: VAR.fit(Z, lags=1, mask=[True, False]), "2 x 2"),
        (lambda: VAR.fit(Z, lags=1, mask=[["no", 1], [1, 1]]), "True and False"),
        (lambda: GARCH.fit(Y[:30]), "too short"),
        (lambda: GARCH.fit(np.ones(300)), "constant"),
        (lambda: GARCH.fit(mc.dgp.Normal().sample(600) * 1.01 ** np.arange(600)), "not stationary"),
    ],
)
def test_a_fit_that_cannot_be_simulated_says_so(fit, message):
    with pytest.raises(mc.InputError, match=message):
        fit()


def test_a_doubtful_fit_says_so():
    with pytest.warns(mc.ReliabilityWarning, match="may not be stationary"):
        AR.fit(AR(1, start=0).sample(300), lags=1)
    with pytest.warns(mc.ReliabilityWarning, match="too short"):
        GARCH.fit(GARCH(0.3, 0.3, 0.4).sample(150))


def test_the_plot_shows_the_data_beside_a_fitted_dgp():
    fitted = VAR.fit(pd.DataFrame(Z, columns=["r", "$d/p$"]), lags=1)
    axes = mc.report.plot_dgp(fitted, lags=5).axes
    assert axes[4].get_ylabel() == r"\$d/p\$"
    assert_allclose(axes[4].lines[-1].get_ydata(), Y)
    assert_allclose(axes[6].lines[-1].get_ydata(), sm.tsa.acf(Y, nlags=5)[1:])
    long_run = sm.tsa.acf(fitted.sample(50_000)[:, 1], nlags=5)[1:]
    assert_allclose(axes[6].lines[-2].get_ydata(), long_run, atol=0.05)
    varied = mc.report.plot_dgp(dataclasses.replace(fitted, scale=2), series=1)
    assert (len(varied.axes), len(varied.axes[0].lines)) == (4, 3)
    assert len(mc.report.plot_dgp(mc.dgp.Nested(0), 4).axes) == 12  # Its mean is constant.


def test_the_study_of_welch_and_goyals_data_runs(monkeypatch):
    frame = pd.DataFrame(Z, pd.period_range("1920Q1", periods=400, freq="Q"), ["premium", "d/p"])
    monkeypatch.setattr(mc.data, "read_welch_goyal", lambda path: frame)
    script = Path(__file__).parents[2] / "experiments" / "real_data" / "welch_goyal.py"
    experiment = runpy.run_path(script)["experiment"]
    result = dataclasses.replace(experiment, reps=4, block=4).run()
    assert result["bootstrap"].notnull().all()
