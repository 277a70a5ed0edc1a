import numpy as np
import pytest
from scipy.stats import norm, skew, t

import mcsim as mc
from mcsim import stats
from tests.reference import robust as reference

DRAWS = 299
OPTIONS = {"scheme": "robust", "rng": 1, "draws": DRAWS}


def ratios(rows, u):
    length = np.linalg.norm(rows, axis=0)
    return rows[0] / length, u.T @ rows / length


@pytest.mark.parametrize("horizon", [1, 20])
@pytest.mark.parametrize("statistic", ["range", "max"])
def test_the_set_is_the_textbook_elimination_on_rotations(losses, statistic, horizon):
    v = reference.count(len(losses), horizon)
    gaps = np.diff(losses[:, losses.mean(axis=0).argsort()], axis=1)
    z = reference.projections(losses)[: v + 1] * np.r_[1, reference.weights(gaps, v)][:, None]
    u, alive, so_far = reference.directions(1, v, DRAWS), list(range(19)), 0
    expected = np.ones(19)
    while len(alive) > 1:
        if statistic == "range":
            owners, rivals = np.array([(i, j) for i in alive for j in alive if i != j]).T
            rows = z[:, owners] - z[:, rivals]
        else:
            owners, rows = alive, z[:, alive] - z[:, alive].mean(axis=1, keepdims=True)
        observed, drawn = ratios(rows, u)
        so_far = max(so_far, np.sum(drawn.max(axis=1) >= observed.max()))
        worst = owners[observed.argmax()]
        expected[worst] = (1 + so_far) / (1 + DRAWS)
        alive.remove(worst)
    found = stats.model_confidence_set(losses, statistic=statistic, horizon=horizon, **OPTIONS)
    np.testing.assert_allclose(np.maximum(found.pvalues, 1 / (1 + DRAWS)), expected)


def test_spa_and_stepm_rotate_each_models_own_cosines(losses):
    d = losses[:, [4]] + 0.1 - losses[:, 5:]
    v, r = reference.count(len(d)), reference.autocorrelation(d)
    z = reference.projections(d)[: v + 1]
    for k, column in enumerate(d.T):
        rise = np.clip(-skew(column) * column.mean() / column.std(), 0, 3)
        z[1:, k] *= reference.weights(column[:, None], v, max(r[k], r.mean())) * np.sqrt(1 + rise)
    observed, drawn = ratios(z, reference.directions(1, v, DRAWS))
    order = observed.argsort()[::-1]
    counts = [np.sum(drawn[:, order[i:]].max(axis=1) >= observed[k]) for i, k in enumerate(order)]
    expected = (1 + np.maximum.accumulate(counts)) / (1 + DRAWS)
    race = losses[:, 4] + 0.1, losses[:, 5:]
    found = np.maximum(stats.stepm(*race, **OPTIONS).pvalues, 1 / (1 + DRAWS))
    np.testing.assert_allclose(found[order], expected)
    test = stats.spa(*race, **OPTIONS)
    assert max(test.details["upper"], 1 / (1 + DRAWS)) == pytest.approx(expected[0])
    np.testing.assert_allclose(test.details["statistics"], z[0] / np.sqrt((z[1:] ** 2).mean(0)))


def test_beyond_the_draws_the_p_value_is_bonferronis():
    losses = np.random.default_rng(1).standard_normal((200, 2)) + np.array([1.5, 0])
    exact = stats.diebold_mariano(losses[:, 0] - losses[:, 1], kernel="robust").pvalue
    assert exact < 1e-6
    found = stats.model_confidence_set(losses, **OPTIONS).pvalues[0]
    assert found == pytest.approx(exact, rel=1e-6, abs=0)
    test = stats.spa(losses[:, 0], losses[:, 1], **OPTIONS)
    assert test.pvalue == pytest.approx(t.sf(test.statistic, reference.count(200)), rel=1e-6, abs=0)


def test_a_very_poor_model_does_not_blind_the_reality_check():
    noise = np.random.default_rng(1).standard_normal((200, 3)) + np.array([1, 0, 1000])
    assert stats.reality_check(noise[:, 0], noise[:, 1:], **OPTIONS).pvalue < 0.05


def test_horizons_are_each_ones_t_test(losses):
    d = losses[:, :4]
    each = stats.diebold_mariano(d, horizon=4, kernel="robust", alternative="greater").pvalue
    assert stats.uniform_spa(d, horizon=4, **OPTIONS).pvalue == pytest.approx(each.max())
    mean = stats.diebold_mariano(d.mean(axis=1), horizon=4, kernel="robust", alternative="greater")
    assert stats.average_spa(d, horizon=4, **OPTIONS).pvalue == pytest.approx(mean.pvalue)


def test_a_block_is_its_replications_and_keeps_gaps_apart(losses):
    block = np.stack([losses, losses[::-1] ** 2, losses], axis=-1)
    block[7, 3, 2] = np.nan
    found = stats.model_confidence_set(block, **OPTIONS).pvalues
    np.testing.assert_allclose(
        found[:, 1], stats.model_confidence_set(block[..., 1], **OPTIONS).pvalues
    )
    assert np.isnan(found[:, 2]).all()


@pytest.mark.parametrize("statistic", ["range", "max"])
def test_copies_tie_and_a_shifted_copy_is_certain(losses, statistic):
    options = OPTIONS | {"statistic": statistic}
    found = stats.model_confidence_set(losses[:, [0, 0, 1, 2]], **options).pvalues
    assert found[0] == found[1]
    assert stats.model_confidence_set(losses[:, :1], **options).pvalues == 1
    with pytest.warns(mc.ReliabilityWarning, match="constant other than zero"):
        shifted = stats.model_confidence_set(losses[:, [0, 0]] + [0, 1], **options)
    assert shifted.included.tolist() == [True, False]


def test_the_horizon_lengthens_a_bootstraps_blocks_and_blocks_are_refused(losses):
    assert stats.model_confidence_set(losses, rng=1, horizon=6).details["block_length"] == 12
    with pytest.raises(mc.InputError, match="no blocks"):
        stats.model_confidence_set(losses, block_length=3, **OPTIONS)
    with pytest.raises(mc.InputError, match="horizon 200"):
        stats.spa(losses[:, 0], losses[:, 1:], horizon=200, **OPTIONS)


def test_transforms_are_rotated_about_the_uniform():
    pit = norm.cdf(mc.dgp.ARMA(ma=[1] * 3, scale=0.5).sample(60, seed=1))
    v, edges = reference.count(60, 8), np.r_[pit, pit - 1e-12]
    z = reference.projections((pit[:, None] <= edges) - edges)[: v + 1]
    u = np.random.default_rng(1).standard_normal((v + 1, DRAWS))
    drawn = np.abs(u.T @ z).max(axis=1) / np.linalg.norm(u, axis=0)
    found = stats.rossi_sekhposyan(pit, horizon=4, **OPTIONS)
    assert found.pvalue == (1 + np.sum(drawn >= np.abs(z[0]).max())) / (1 + DRAWS)
