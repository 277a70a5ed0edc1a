"""The same bits however a run is made, and the checks that protect that."""

from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import mcsim as mc
from mcsim._engine.outcomes.flatten import flatten
from mcsim._engine.outcomes.tally import Tally
from tests.engine.helpers import Shifted, everything, experiment, first_row, simple, z_test


@pytest.fixture(scope="module")
def plain():
    return experiment().run(keep=True)


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_workers_change_no_bit(plain, backend):
    xr.testing.assert_identical(experiment().run(jobs=3, backend=backend, keep=True), plain)


def test_grid_order_added_cells_and_added_replications_change_no_bit(plain):
    other = experiment(grid={"nobs": [40, 25, 10], "mean": [0.3, -1, 0.0]}).run(keep=True)
    part = other.sel(mean=plain["mean"], nobs=plain["nobs"]).transpose("mean", "nobs", ...)
    xr.testing.assert_equal(part, plain)
    longer = experiment(reps=300).run(keep=True)
    xr.testing.assert_equal(longer["noise_draws"][..., :230], plain["noise_draws"])


@given(st.permutations(range(13)), st.integers(0, 13))
def test_summaries_merge_to_the_same_bits_in_any_order(order, cut):
    values = np.random.default_rng(0).lognormal(size=(13, 2, 4))
    blocks = [flatten({"r": mc.Ratio(*pair)}, 4, ()) for pair in values]

    def tally(numbers):
        out = Tally(blocks[0].layout)
        for number in numbers:
            out.add_blocks(number, 4, 4, blocks[number], 0, keep=False)
        return out

    joined = tally(order[:cut])
    joined.absorb(tally(order[cut:]))
    assert joined.total().tolist() == tally(range(13)).total().tolist()
    assert len(joined.nodes) == 3


def test_cells_share_shocks_unless_told_otherwise():
    def correlation(**changes):
        draws = experiment(analyse=first_row, **changes).run(keep=True)["first_draws"]
        return np.corrcoef(draws.values.reshape(4, -1))[np.triu_indices(4, 1)]

    assert correlation() == pytest.approx(1)
    assert np.abs(correlation(common_shocks=False)).max() < 0.25


def test_a_sample_is_simulated_once_for_all_cells_that_share_it():
    calls = []

    class Counting(Shifted):
        def simulate(self, shocks, nobs):
            calls.append(self.mean)
            return super().simulate(shocks, nobs)

    grid = {"row": [0, 1, 2], "mean": [0, 1], "nobs": 5}
    experiment(dgp=Counting, analyse=lambda y, row: y[row], grid=grid, reps=32, check=False).run()
    assert len(calls) == 2 * 2


def test_blas_runs_on_one_thread_and_is_restored():
    seen = set()

    def analyse(y):
        seen.update(pool["num_threads"] for pool in threadpool_info())
        return y[0]

    with threadpool_limits(2):
        before = threadpool_info()
        simple(analyse, reps=16).run()
        assert threadpool_info() == before
    assert seen == {1}


def test_a_run_from_a_second_thread_is_held_too_and_leaves_the_users_limits_working():
    def blas():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    seen = set()
    study = simple(lambda y: seen.update(blas()) or y[0], reps=16)
    with ThreadPoolExecutor(1) as other, threadpool_limits(2):
        other.submit(study.run).result()
        assert (seen, blas()) == ({1}, {2})
        with threadpool_limits(3):
            assert blas() == {3}


def test_replay_gives_the_kept_values(plain):
    sample, outcomes = experiment().replay(201, mean=0.1 + 0.2, nobs=25)
    kept = plain.sel(mean=0.3, nobs=25, rep=201)
    assert sample.shape == (25,)
    assert outcomes["z"].pvalue == kept["z_pvalues"]
    assert outcomes["noise"] == kept["noise_draws"]
    assert outcomes["ratio"].numerator == pytest.approx(sample.var())
    assert outcomes["rows"].outcomes.tolist() == sample[:2].tolist()
    for labels, message in [({"mean": 0}, "which nobs"), ({"mean": 7, "nobs": 10}, "no label 7")]:
        with pytest.raises(mc.InputError, match=message):
            experiment().replay(0, **labels)


@dataclass(frozen=True)
class Pooling(mc.DGP):
    def simulate(self, shocks, nobs):
        e = shocks.normal("e", nobs)
        return e - e.mean()


@pytest.mark.parametrize(
    "changes",
    [
        {"analyse": lambda y: y.mean(axis=0) / y.std()},
        {"analyse": lambda y: y[0] > np.median(y[0])},
        {"analyse": lambda y: z_test(y - y[:, :1])},
        {
            "analyse": lambda y, scaled: y[0] / (y.std() if scaled == "b" else 1),
            "grid": {"scaled": list("abc"), "nobs": 9},
        },
        {"dgp": Pooling(), "analyse": mc.per_replication(first_row)},
    ],
)
def test_pooled_replications_are_refused(changes):
    with pytest.raises(mc.InputError, match="axis=0"):
        simple(**changes, block=128).run()


@numba.njit
def numba_noise(size):
    return np.random.random(size)  # noqa: NPY002


@pytest.mark.parametrize(
    "analyse",
    [
        lambda y: np.random.random(16),  # noqa: NPY002
        lambda y: numba_noise(16),
        lambda y: np.random.default_rng().random(16),
        mc.per_replication(lambda y: numba_noise(1)[0]),
    ],
)
def test_global_generators_are_reported(analyse):
    with pytest.warns(mc.ReliabilityWarning, match="not repeatable"):
        assert not simple(analyse).run().attrs["repeatable"]


class Seeded(mc.DGP):
    def simulate(self, shocks, nobs):
        return np.random.default_rng(42).normal(size=(nobs, shocks.reps))


@pytest.mark.parametrize(
    "changes",
    [
        {"dgp": Seeded, "analyse": first_row},
        {"analyse": lambda y: np.random.default_rng(0).random(16)},
    ],
)
def test_a_constant_seed_is_reported(changes):
    with pytest.warns(mc.ReliabilityWarning, match="same in every block"):
        simple(**changes).run()


def test_per_replication_takes_a_statsmodels_test():
    analyse = mc.per_replication(lambda y: {"t": sm.OLS(y, np.ones(len(y))).fit().t_test([1])})
    scipy = simple(lambda y: {"t": stats.ttest_1samp(y, 0)}, reps=40).run(keep=True)
    xr.testing.assert_allclose(simple(analyse, reps=40).run(keep=True), scipy)


def test_the_sample_is_read_only():
    with pytest.raises(mc.ReplicationError, match="read-only"):
        simple(lambda y: y.sort()).run()


def test_per_replication_handles_every_outcome_type(plain):
    looped = experiment(analyse=mc.per_replication(everything))
    result = looped.run(keep=True)
    noise = ["noise", "noise_mcse", "noise_draws"]
    xr.testing.assert_allclose(result.drop_vars(noise), plain.drop_vars(noise), rtol=1e-10)
    assert len(np.unique(result["noise_draws"])) == 230
    xr.testing.assert_identical(looped.run(keep=True, jobs=2), result)
    replayed = looped.replay(37, mean=0, nobs=10).outcomes
    assert replayed["noise"] == result["noise_draws"].sel(mean=0, nobs=10, rep=37)


def test_per_replication_may_return_nan_for_a_test():
    analyse = mc.per_replication(
        lambda y: {"z": z_test(y) if y[0] > 0.5 else np.nan, "first": y[0]}
    )
    with pytest.warns(mc.UndefinedWarning):
        result = simple(analyse, reps=129, block=64).run(keep=True)
    assert (result["z_n"] == (result["first_draws"] > 0.5).sum()).all()


Pair = namedtuple("Pair", "y x")
Found = namedtuple("Found", "product positive")


class Two(mc.DGP):
    def simulate(self, shocks, nobs):
        return Pair(shocks.normal("y", nobs), shocks.normal("x", nobs, 2))


def test_a_compiled_function_is_looped_over_in_compiled_code(monkeypatch):
    def function(sample, column, shift=1.0):
        return Found((sample.y * sample.x[:, column]).sum() + shift, sample.y[0] > 0)

    changes = {"dgp": Two, "grid": {"column": [0, 1], "nobs": 9}}
    expected = experiment(analyse=mc.per_replication(function), **changes).run()
    compiled = mc.per_replication(numba.njit(function))
    monkeypatch.delattr(type(compiled), "one")
    xr.testing.assert_allclose(experiment(analyse=compiled, **changes).run(), expected)
    ends = mc.per_replication(numba.njit(lambda y: (y[0], y[-1])), names=["first", "last"])
    assert simple(ends).run()["first"] == simple(first_row).run()["first"]
