"""IVX and the recursive bootstrap, against their formulas, and their sizes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import mcsim as mc
from mcsim.stats import ivx, nested_bootstrap, recursive_bootstrap

SHOCKS = [[1, -0.95], [-0.95, 1]]
NULL = [[False, False], [True, True]]
WINDOW = mc.Expanding(120)


def plain_ivx(y, x, horizon):
    n, k = x.shape
    z = np.zeros((n, k))
    for t in range(1, n):
        z[t] = (1 - n**-0.95) * z[t - 1] + x[t] - x[t - 1]
    design = np.c_[np.ones(n), x]
    e = y - design @ np.linalg.lstsq(design, y)[0]
    u = x[1:] - x[:-1] * (x[1:] * x[:-1]).sum(axis=0) / (x[:-1] ** 2).sum(axis=0)
    lags = int(n ** (1 / 3))
    uu, eu = u.T @ u / n, u.T @ e[:-1] / n
    for j in range(1, lags + 1):
        weight = (1 - j / (lags + 1)) / n
        uu, eu = (
            uu + weight * (u[j:].T @ u[:-j] + u[:-j].T @ u[j:]),
            eu + weight * u[j:].T @ e[: -1 - j],
        )
    m = n - horizon + 1
    ys, xs, zs = (np.array([a[t : t + horizon].sum(axis=0) for t in range(m)]) for a in (y, x, z))
    scores, variance, mean = z[:m].T @ (ys - ys.mean()), e @ e / n, zs.mean(axis=0)
    q = variance * zs.T @ zs - m * np.outer(mean, mean) * (variance - eu @ np.linalg.solve(uu, eu))
    slopes = np.linalg.solve(z[:m].T @ (xs - xs.mean(axis=0)), scores)
    return scores @ np.linalg.solve(q, scores), slopes


@pytest.mark.parametrize("horizon", [1, 12])
@pytest.mark.parametrize("k", [1, 3])
def test_ivx_is_its_formula(horizon, k):
    dgp = mc.dgp.Nested([0.05] * k, mc.dgp.AR(0.97, intercept=0.1), correlation=-0.5, intercept=3)
    y, x, _ = dgp.sample(150, reps=5)
    found, (statistic, slopes) = ivx(y, x, horizon=horizon), plain_ivx(y[:, 4], x[..., 4], horizon)
    assert_allclose(found.statistic[4], statistic)
    assert_allclose(found.pvalue[4], stats.chi2.sf(statistic, k))
    assert_allclose(found.details["slopes"][:, 4], slopes)


def test_ivx_names_what_it_cannot_test():
    y, x, _ = mc.dgp.Nested(0, mc.dgp.AR(0.9)).sample(400)
    for outcome, predictors in (
        (y, np.full(400, 0.1)),
        (y, np.c_[x, 2 * x]),
        (2 * x + 1, x),
        (0 * y, x),
    ):
        with pytest.warns(mc.UndefinedWarning, match="constant"):
            assert np.isnan(ivx(outcome, predictors).pvalue)
    with pytest.raises(mc.InputError, match="too short"):
        ivx(y, x, horizon=300)
    sound = (mc.dgp.Nested(0, mc.dgp.AR(0.9)).sample(400, seed=seed)[:2] for seed in range(100))
    assert sum(ivx(*sample).caution is not None for sample in sound) <= 5
    assert "one period" in ivx(np.convolve(y, np.ones(4), "same"), x).caution
    assert "variance is larger" in ivx(np.random.default_rng(1).standard_normal(400) * x, x).caution


def mse_f(z):
    y, x = z[1:, 0], z[:-1, 1]
    small, big = mc.forecast.mean(y, window=WINDOW), mc.forecast.ols(y, x, window=WINDOW)
    return mc.stats.mse_f(y, small, big, window=WINDOW)


def test_both_hold_their_size_where_the_fixed_regressor_bootstrap_is_cautioned():
    def analyse(z, rng):
        bootstrap = recursive_bootstrap(z, mse_f, lags=1, mask=NULL, rng=rng, draws=39)
        return {"bootstrap": bootstrap, "ivx": ivx(z[1:, 0], z[:-1, 1])}

    dgp = mc.dgp.VAR([0, 0.99], covariance=SHOCKS)
    result = mc.Experiment(dgp, analyse, nobs=240, reps=2000, seed=1).run().sel(level=0.05)
    assert 0.03 < result["bootstrap"] < 0.08
    assert 0.03 < result["ivx"] < 0.08


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize(
    ("root", "correlation", "share"), [(0.99, -0.95, 1), (0.99, 0, 0), (0.5, -0.95, 0)]
)
def test_the_caution_is_for_predictors_both_persistent_and_endogenous(
    root, correlation, share, horizon
):
    dgp = mc.dgp.Nested(0, mc.dgp.AR(root), correlation=correlation, horizon=horizon)
    y, x, _ = dgp.sample(240, reps=40)
    options = {"window": WINDOW, "rng": 1, "draws": 1, "horizon": horizon}
    found = [nested_bootstrap(y[:, r], x[:, r], **options)["mse_f"].caution for r in range(40)]
    assert np.mean(["ivx" in (caution or "") for caution in found]) == pytest.approx(share, abs=0.2)


@pytest.mark.parametrize("mask", [None, [[True, False], [True, True]]])
def test_the_draws_follow_each_replications_own_fit_and_one_plan(mask):
    z, seen = mc.dgp.VAR([0.3, 0.6], covariance=SHOCKS, intercept=1).sample(50, reps=2), []

    def statistic(block):
        seen.append(block.copy())
        return block[-1, 0]

    found = recursive_bootstrap(z, statistic, lags=2, mask=mask, rng=3, draws=7)
    plan = np.random.default_rng(3).integers(48, size=(7, 48), dtype=np.uint32)
    for r, drawn in enumerate(seen[1:]):
        own = z[..., r]
        design = np.c_[np.ones(48), own[1:-1], own[:-2]]
        used = np.array([[True, *row, *row] for row in mask or np.ones((2, 2), bool)])
        stacked, outcome = linalg.block_diag(*(design[:, row] for row in used)), own[2:].T.ravel()
        residuals = (outcome - stacked @ np.linalg.lstsq(stacked, outcome)[0]).reshape(2, 48)
        weights = np.kron(np.linalg.inv(residuals @ residuals.T), np.eye(48))
        slopes = np.zeros((2, 5))
        slopes[used] = np.linalg.solve(stacked.T @ weights @ stacked, stacked.T @ weights @ outcome)
        shocks, expected = own[2:] - design @ slopes.T, [*own[:2]]
        for row in plan[6]:
            expected.append(slopes @ [1, *expected[-1], *expected[-2]] + shocks[row])
        assert_allclose(drawn[..., 6], expected)
        assert found.pvalue[r] == (1 + (drawn[-1, 0] >= own[-1, 0]).sum()) / 8


def test_a_false_mask_does_not_make_the_draws_explode():
    z = mc.dgp.VAR([[0, 0.5], [0, 0.99]], covariance=SHOCKS).sample(240, reps=20)
    found = recursive_bootstrap(z, mse_f, lags=1, mask=NULL, rng=1, draws=19)
    assert (found.pvalue == 0.05).all()
    for r, root in enumerate(found.details["root"]):
        alone = np.linalg.lstsq(np.c_[np.ones(239), z[:-1, :, r]], z[1:, 1, r])[0][2]
        assert root <= max(alone, 1) + 1e-9


def test_real_data_and_single_replications():
    z = mc.dgp.VAR([0, 0.9], covariance=SHOCKS).sample(240)
    options = {"lags": 1, "mask": NULL, "rng": 1, "draws": 49}
    found = recursive_bootstrap(pd.DataFrame(z), mse_f, **options)
    assert found.caution is None
    assert found.pvalue == recursive_bootstrap(z[..., None], mse_f, **options).pvalue[0]
    assert "more lags" in recursive_bootstrap(z[:, ::-1], mse_f, **options).caution

    def analyse(z):
        return recursive_bootstrap(z, mse_f, **options).pvalue

    dgp, size = mc.dgp.VAR([0, 0.9]), {"nobs": 150, "reps": 3, "block": 49, "seed": 1}
    each = mc.Experiment(dgp, mc.per_replication(analyse), **size).run()
    assert each.equals(mc.Experiment(dgp, analyse, **size).run())


def test_bad_statistics_are_named():
    z = mc.dgp.VAR([0, 0.9]).sample(60)
    for statistic, message in ((np.mean, "one number for each"), ("mse_f", "must be a function")):
        with pytest.raises(mc.InputError, match=message):
            recursive_bootstrap(z, statistic, lags=1, rng=1)
    with pytest.warns(mc.ReliabilityWarning, match="9 draws .* had no statistic"):
        found = recursive_bootstrap(
            z, lambda b: np.where(b[-1, 0] == z[-1, 0], 1, np.nan), lags=1, rng=1, draws=9
        )
    assert found.pvalue == 1
    with pytest.warns(mc.UndefinedWarning, match="constant"):
        recursive_bootstrap(z * [1, 0], lambda b: b[-1, 0], lags=1, rng=1)
