import numpy as np
import pytest
from scipy.stats import norm, ttest_1samp

import mcsim as mc
from mcsim.studies import size_audit
from mcsim.studies._size_audit import PANEL


@pytest.mark.parametrize("name", PANEL)
def test_every_null_is_true(name):
    means = PANEL[name][0].sample(50, seed=1, reps=4000).mean(axis=0)
    assert ttest_1samp(means, 0).pvalue > 0.001


def test_the_size_of_a_test_that_ignores_persistence_is_its_closed_form():
    def naive(d, horizon):
        return 2 * norm.sf(np.abs(d.mean(axis=0) / d.std(axis=0)) * len(d) ** 0.5)

    audit = size_audit(naive, nobs=[500])
    assert audit["size"].dims == ("null", "nobs", "level")
    for null, root in (("independent", 0), ("AR(0.5)", 0.5), ("AR(0.8)", 0.8)):
        cell = audit.sel(null=null, nobs=500, level=0.05)
        expected = 2 * norm.sf(1.96 * np.sqrt((1 - root) / (1 + root)))
        assert abs(cell["size"] - expected) < 3 * cell["size_mcse"]


def test_the_test_gets_the_horizon_the_series_and_a_generator():
    seen = set()

    def test(d, h, rng):
        seen.add((d.shape[:2], h))
        return mc.TestResult(pvalue=rng.random(d.shape[-1]))

    size_audit(test, nobs=30, reps=200, series=2)
    assert seen == {((30, 2), h) for h in (1, 4, 12)}


def test_an_option_is_not_given_the_horizon():
    seen = set()

    def test(d, lags=3):
        seen.add(lags)
        return mc.stats.diebold_mariano(d, lags=lags)

    mc.studies.size_audit(test, nobs=40, reps=10)
    assert seen == {3}


def test_a_test_of_one_series_and_ones_own_nulls():
    options = {"nobs": 30, "reps": 200, "nulls": {"mine": mc.dgp.AR(0.3)}}
    alone = size_audit(mc.per_replication(lambda d: ttest_1samp(d, 0).pvalue), **options)
    np.testing.assert_allclose(
        alone["size"], size_audit(mc.stats.diebold_mariano, **options)["size"]
    )


def test_mistakes_are_named():
    with pytest.raises(mc.InputError, match="function"):
        size_audit("dm")
    with pytest.raises(mc.InputError, match="nulls"):
        size_audit(mc.stats.diebold_mariano, nulls={"a": 0.5})
    with pytest.raises(mc.McsimError, match="TestResult or p-values"):
        size_audit(lambda d, horizon: d[0] > 0)
