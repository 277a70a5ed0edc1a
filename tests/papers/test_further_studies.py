"""The further studies: one replication against plain NumPy, and a short run against the print."""

import importlib
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import mcsim as mc
from mcsim.papers._catalogue import built_in_names, load_source


def design(name):
    return importlib.import_module(f"mcsim.papers.{name}.design")


def test_every_study_names_its_version_with_a_year():
    versions = pd.Series({name: load_source(name).study.version for name in built_in_names()})
    assert versions.str.contains(r"\b(?:19|20)\d\d\b").all()


@pytest.mark.parametrize(
    ("target", "reps", "cells"),
    [
        ("diebold_mariano", 256, 126),
        ("nested_limits", 128, 198),
        ("fluctuation", 512, 36),
        ("har_inference", 2048, 18),
        ("nested_split/table5", 256, 264),
        ("break_weights/table3", 256, 144),
        ("e_values", 256, 90),
        ("direct_iterated", 256, 192),
        ("sequential_sets", 32, 30),
        ("long_horizon", 128, 240),
    ],
)
def test_a_short_run_comes_near_the_published_values(tmp_path, target, reps, cells):
    totals = mc.papers.reproduce(target, out=tmp_path, reps=reps).iloc[0]
    assert totals["compared"] == cells
    assert totals["differs"] <= 0.05 * cells
    page = (tmp_path / totals["study"] / "README.md").read_text(encoding="utf-8")
    assert (
        max(len(line) for line in page.splitlines() if line.startswith("| ") and "[" in line) < 130
    )


def test_e_values_are_means_of_products():
    own = design("e_values")
    y, p, q = own.Forecasts(0.8).simulate(mc.Shocks(1, reps=64), 150)
    b = (p + q) / 2
    bets = [b + j * (q - b) / 6 for j in range(1, 6)]
    path = np.mean([np.where(y == 1, e / b, (1 - e) / (1 - b)).cumprod(axis=0) for e in bets], 0)
    found = own.e_values((q - b) / (b + y - 1), np.array(own.BETS["e5"]))
    np.testing.assert_allclose(found, [path.max(axis=0), path[-1]])
    rejects = own.analyse((y, p, q))["rejects"].outcomes
    t = stats.ttest_1samp((y - p) ** 2 - (y - q) ** 2, 0, alternative="greater")
    assert rejects["t"].tolist() == (t.pvalue <= 0.05).tolist()
    assert rejects["e5_stopped"].tolist() == (path >= 20).any(axis=0).tolist()


def test_the_bound_on_two_scores_is_their_largest_difference():
    own = design("sequential_sets")
    eps, s, bound = (values[6] for values in own.forecasts(2))
    assert (eps[24], s[24]) == pytest.approx((0.3, math.sqrt(1.3)))
    z = (np.linspace(-12, 12, 1201)[:, None] - eps) / s
    score = s * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / math.sqrt(math.pi))
    np.testing.assert_allclose(abs(score[:, :, None] - score[:, None]).max(0), bound, atol=1e-4)


def test_the_optimal_weights_minimise_the_error_under_a_random_walk():
    n, delta = 20, 0.3
    weights = design("break_weights").continuous_weights(n, delta)
    # The covariance of y_t - y_(n+1), but for the last noise, which no weight changes.
    back = np.arange(n, 0, -1)
    best = np.linalg.solve(delta**2 * np.minimum.outer(back, back) + np.eye(n), np.ones(n))
    np.testing.assert_allclose(weights, best / best.sum())


def test_the_averaged_split_statistic_has_unit_variance():
    own, p = design("nested_split"), 2000
    spans = np.arange(own.rounded(p * own.TAU) + 1, p + 1)
    first = ((np.arange(p)[:, None] < spans) / spans).mean(axis=1)
    for share in own.LAMBDAS:
        second = (np.arange(p) < round(p * share)) / round(p * share)
        assert own.variance_of_sbar(share) == pytest.approx(p * ((first - second) ** 2).sum(), 0.01)


def test_long_horizon_ratios_are_those_of_statsmodels():
    z = np.random.default_rng(1).normal(size=(200, 2, 1))
    tests = design("long_horizon").analyse(z, 5)["rejects"].outcomes
    ahead, x = np.convolve(z[:, 0, 0], np.ones(5), "valid"), np.r_[0, z[:195, 1, 0]]
    model = sm.OLS(ahead, sm.add_constant(x))
    assert tests["ols"].statistic[0] == pytest.approx(model.fit().tvalues[1])
    for name, kernel in (("newey_west", "bartlett"), ("hansen_hodrick", "uniform")):
        fit = model.fit(cov_type="HAC", cov_kwds={"maxlags": 5, "kernel": kernel})
        assert tests[name].statistic[0] == pytest.approx(fit.tvalues[1])
