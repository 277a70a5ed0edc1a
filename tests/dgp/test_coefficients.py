import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcsim as mc
from mcsim.dgp import AR, GARCH, Break, MarkovSwitching, Nested, RandomWalk, coefficient_path

TRANSITION = np.array([[0.8, 0.2, 0.0], [0.1, 0.6, 0.3], [0.5, 0.0, 0.5]])


@pytest.mark.parametrize(
    ("coefficient", "expected"),
    [
        (2, [2, 2, 2, 2]),
        (lambda time: 3, [3, 3, 3, 3]),
        (lambda time: 4 * time, [1, 2, 3, 4]),
        (lambda time: 1 if time <= 0.25 else 0, [1, 0, 0, 0]),
        (lambda time: math.floor(2 * time), [0, 1, 1, 2]),
        (Break(5, 6, at=0.75), [5, 5, 5, 6]),
    ],
)
def test_rescaled_time_runs_from_the_first_row_to_one(coefficient, expected):
    assert coefficient_path(coefficient, mc.Shocks(1, reps=2), 4).T.tolist() == [expected] * 2


def test_a_random_walk_has_normal_steps_from_its_initial_value():
    walk = RandomWalk(3, 0.1).sample(50, seed=1, reps=200)
    assert (walk[0] == 3).all()
    assert stats.kstest(np.diff(walk, axis=0).ravel() / 0.1, "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("bounds", "law"),
    [
        ({"lower": 1}, stats.halfnorm(1, 3)),
        ({"upper": 1}, stats.truncnorm(-np.inf, 0, 1, 3)),
        ({"lower": 0.5, "upper": 2}, stats.uniform(0.5, 1.5)),
    ],
)
def test_barriers_reflect(bounds, law):
    walk = RandomWalk(1, 1, **bounds).sample(10, seed=1, reps=5000)
    assert stats.kstest(walk[-1], law.cdf).pvalue > 0.001


def test_a_markov_chain_starts_stationary_and_follows_its_matrix():
    path = MarkovSwitching([0, 1, 2], TRANSITION).sample(3, seed=1, reps=50_000).astype(int)
    stationary = np.linalg.matrix_power(TRANSITION, 200)[0]
    pairs = np.bincount(3 * path[0] + path[1], minlength=9) / 50_000
    assert_allclose(pairs, (stationary[:, None] * TRANSITION).ravel(), atol=4 * 0.5 / 50_000**0.5)
    assert pairs[[2, 7]].tolist() == [0, 0]


def test_coefficients_switch_together_only_on_a_named_chain():
    def share_together(chain):
        level = MarkovSwitching([0, 1, 2], TRANSITION, chain=chain)
        y, x, mean = Nested(level, intercept=level, scale=level).sample(300)
        return np.mean((mean == 0) == (y == mean)), np.isin(
            (mean / (1 + x)).round(9), [0, 1, 2]
        ).all()

    assert share_together("cycle") == (1, True)
    assert share_together(None)[0] < 0.9


def test_any_dgp_can_be_a_coefficient():
    slope = AR(0.9, scale=0.1)
    path = coefficient_path(slope, mc.Shocks(1, reps=2), 20)
    assert_array_equal(path, slope.sample(20, seed=1, reps=2))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Break(0, 1, at=50), "share of the sample"),
        (lambda: RandomWalk(0, -1), "scale"),
        (lambda: RandomWalk(2, 1, upper=1), "initial must be at most 1"),
        (lambda: RandomWalk(0, 1, lower=0, upper=0), "upper must be above 0"),
        (lambda: MarkovSwitching([0, 1], [[0.5, 0.4], [0.5, 0.6]]), "sum to 1"),
        (lambda: MarkovSwitching([0, 1], TRANSITION), "2 x 2"),
        (lambda: MarkovSwitching([0, 1], np.eye(2)), "give initial"),
        (lambda: MarkovSwitching([0, 1], np.eye(2), initial=2), "below 2"),
        (lambda: GARCH(RandomWalk(1, 0.01), 0.1, 0.8), "needs lower="),
        (lambda: AR(lambda time: np.where(time < 0.5, 0.0, np.nan)), "not finite at rescaled"),
        (lambda: AR(lambda t, nobs: 0.5), "rescaled time alone"),
        (lambda: AR(lambda time: [0.5, 0.2]), "one number"),
        (
            lambda: Nested(
                MarkovSwitching([0, 1, 2], TRANSITION, chain="a"),
                intercept=MarkovSwitching([0, 1, 2], TRANSITION, chain="a", initial=0),
            ).sample(5),
            "differ in transition or initial",
        ),
    ],
)
def test_nonsense_is_refused(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()
