import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import mcsim as mc
from mcsim._core.streams import generator
from mcsim._numerics.compile.seeds import entropy, initial_state

LAWS = {
    "normal": ({}, stats.norm),
    "uniform": ({}, stats.uniform),
    "student_t": ({"df": 4}, stats.t(4)),
    "gamma": ({"concentration": 2.5}, stats.gamma(2.5)),
}


PINNED = [-1.7060108287272164, 0.21674831900914482, -0.4591644417007845, 2.244674204520388]


def draw(law, *shape, seed=1, reps=8, block=0, name="e"):
    return getattr(mc.Shocks(seed, reps, block), law)(name, *shape, **LAWS[law][0])


def test_pinned_draws():
    """Stored runs can be extended only while these hold."""
    assert [draw(law, 3, 2)[2, 1, 7] for law in LAWS] == pytest.approx(PINNED, rel=1e-14)


@given(st.integers(0, 2**160), st.text(), st.lists(st.integers(0, 2**40), max_size=4))
def test_an_address_seeds_as_numpys_seed_sequence(seed, name, position):
    name_hash = np.frombuffer(hashlib.blake2s(name.encode(), digest_size=8).digest(), "<u4")
    sequence = np.random.SeedSequence(seed, spawn_key=(*name_hash.tolist(), *position))
    state = initial_state(entropy(seed, name, *position))
    assert_array_equal(state, sequence.generate_state(3, np.uint64))


def test_compiled_fills_give_the_bits_of_numpy():
    assert_array_equal(draw("normal", 50_000), generator(1, "e", 0, 0).standard_normal((50_000, 8)))
    assert_array_equal(draw("uniform", 500), generator(1, "e", 0, 0).random((500, 8)))
    for df in (1, 2, 2.1, 30):
        expected = generator(1, "e", 0, 0).standard_t(df, (5000, 8))
        assert_array_equal(mc.Shocks(1, 8).student_t("e", 5000, df=df), expected)


@pytest.mark.parametrize("law", LAWS)
def test_distribution(law):
    assert stats.kstest(draw(law, 5000).ravel(), LAWS[law][1].cdf).pvalue > 0.001


@given(st.sampled_from(list(LAWS)), st.integers(1, 30), st.integers(1, 4), st.integers(0, 2**80))
def test_a_larger_sample_extends_a_smaller_one(law, nobs, k, seed):
    large = draw(law, 30, 4, seed=seed)
    assert_array_equal(draw(law, nobs, k, seed=seed), large[:nobs, :k])
    assert_array_equal(draw(law, nobs, seed=seed), large[:nobs, 0])


def test_every_part_of_the_address_matters():
    variants = [{}, {"seed": 2}, {"block": 1}, {"name": "f"}]
    draws = [
        draw("normal", 2000, 2, **variant)[:, j].ravel() for variant in variants for j in (0, 1)
    ]
    draws.append(mc.Shocks(1, 8).child("part").normal("e", 2000).ravel())
    assert np.abs(np.corrcoef(draws) - np.eye(9)).max() < 0.04


def test_fixed_shocks_are_the_same_in_every_replication_and_block():
    first, later = (mc.Shocks(1, 8, block).fixed().normal("x", 5) for block in (0, 3))
    assert_array_equal(later, np.tile(first[:, :1], 8))


def test_misuse():
    shocks = mc.Shocks(1)
    with pytest.raises(ValueError, match="read-only"):
        shocks.normal("e", 5)[0] = 1
    with pytest.raises(mc.InputError, match="twice"):
        shocks.uniform("e", 5)
    with pytest.raises(mc.InputError, match="name is text"):
        shocks.normal(100)
    with pytest.raises(mc.InputError, match="limit"):
        shocks.normal("huge", 10**7, 10**4)


def test_a_shape_may_be_a_tuple():
    expected = mc.Shocks(1, 4).normal("a", 3, 2)
    np.testing.assert_array_equal(mc.Shocks(1, 4).normal("a", (3, 2)), expected)
    assert mc.Shocks(1, 4).integers("a", [3], high=5).shape == (3, 4)
    assert mc.Shocks(1, 4).student_t("a", (), df=5).shape == (4,)
