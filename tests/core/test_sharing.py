from collections import OrderedDict
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from mcsim.extend import report_trouble

experiment = partial(mc.Experiment, mc.dgp.Normal(), seed=1)


def differences(y, size):
    return mc.forecast.loss_difference(y, mc.forecast.mean(y, window=mc.Rolling(size)), 0)


def study(function, **options):
    def analyse(y, size, lags):
        return {"dm": mc.stats.diebold_mariano(function(y, size), lags=lags)}

    grid = {"nobs": [40, 50], "size": [5, 9], "lags": [0, 1, 2]}
    return experiment(analyse, grid=grid, reps=40, block=16, **options)


def counting(function, calls):
    return mc.shared_by_cells(lambda *args: calls.append(1) or function(*args))


@pytest.mark.parametrize("workers", [{}, {"jobs": 2}, {"jobs": 2, "backend": "processes"}])
def test_sharing_changes_no_bit(workers):
    shared = study(mc.shared_by_cells(differences)).run(keep=True, **workers)
    assert shared.equals(study(differences).run(keep=True))


@pytest.mark.parametrize(("common_shocks", "calls_a_block"), [(True, 4), (False, 12)])
def test_it_runs_once_for_each_sample_and_argument(common_shocks, calls_a_block):
    calls = []
    study(counting(differences, calls), check=False, common_shocks=common_shocks).run()
    assert len(calls) == 3 * calls_a_block


def test_the_start_up_checks_few_fits_are_not_served_to_the_run():
    def refit(y):
        return mc.forecast.garch(y, window=mc.Rolling(60), refit=10)[-1]

    plain = experiment(refit, nobs=62, reps=8, block=8)
    shared = mc.shared_by_cells(refit)
    assert replace(plain, analyse=shared).run().equals(plain.run())


def test_another_sample_an_array_or_a_generator_is_never_answered_from_memory():
    shifted = mc.shared_by_cells(lambda y, shift: y[0] + shift)
    noisy = mc.shared_by_cells(lambda y, rng: rng.random(y.shape[1]))

    def analyse(y, rng):
        shift, part = np.zeros(y.shape[1]), y.copy()
        before = shifted(y, shift) + shifted(part, 0)
        shift += 1
        part += 1
        moved = shifted(y, shift) + shifted(part, 0) - before
        return {"moved": moved, "repeats": noisy(y, rng) == noisy(y, rng)}

    result = experiment(analyse, nobs=3, reps=16).run()
    assert (result["moved"].item(), result["repeats"].item()) == (pytest.approx(2), 0)


def test_no_cell_can_change_what_the_next_one_gets():
    parts = mc.shared_by_cells(lambda y: {"rows": [y[0] + 1, y[1]]})

    def analyse(y, case):
        rows = parts(y)["rows"]
        with pytest.raises(ValueError, match="read-only"):
            rows[0][0] = 0
        return {"last": rows.pop()}

    result = experiment(analyse, grid={"case": [1, 2]}, nobs=2, reps=8).run()
    assert result["last"][0] == result["last"][1]


def test_every_cell_counts_the_troubles():
    def troubled(y, size):
        report_trouble("fits went wrong", np.ones(y.shape[1]))
        return y

    messages = []
    for function in (troubled, mc.shared_by_cells(troubled)):
        with pytest.warns(mc.ReliabilityWarning) as caught:
            study(function).run()
        messages.append([str(warning.message) for warning in caught])
    assert messages[0] == messages[1]


def test_outside_an_experiment_it_just_calls():
    calls, y = [], np.arange(9.0)
    shared = counting(differences, calls)
    for _ in range(2):
        np.testing.assert_array_equal(shared(y, 3), differences(y, 3))
    assert len(calls) == 2
    with pytest.raises(mc.InputError, match="takes a function"):
        mc.shared_by_cells(3)


def test_an_edit_to_the_shared_function_is_noticed(tmp_path):
    study(mc.shared_by_cells(lambda y, size: y)).run(out=tmp_path / "run.nc")
    with pytest.raises(mc.McsimError, match="holds another run"):
        study(mc.shared_by_cells(lambda y, size: y + 0)).run(out=tmp_path / "run.nc")


@pytest.mark.parametrize(
    ("wrap", "unwrap"),
    [
        (lambda row: OrderedDict(row=row), lambda kept: kept["row"]),
        (lambda row: SimpleNamespace(row=row), lambda kept: kept.row),
        (lambda row: [mc.TestResult(row, row * 0)], lambda kept: kept[0].statistic),
        (pd.Series, lambda kept: kept),
        (lambda row: (row for _ in range(1)), next),
    ],
)
def test_any_other_container_is_each_cells_own(wrap, unwrap):
    shared = mc.shared_by_cells(lambda y: wrap(y[0] + 0))

    def analyse(y, case):
        row = unwrap(shared(y))
        row += 1
        return {"moved": np.asarray(row) - y[0]}

    moved = experiment(analyse, grid={"case": [1, 2, 3]}, nobs=2, reps=8).run()["moved"]
    np.testing.assert_allclose(moved, 1)


def test_calls_with_other_arguments_in_one_cell_are_all_shared():
    calls = []
    shared = counting(lambda y, rows: y[list(rows)].sum(axis=0), calls)

    def analyse(y, case):
        return shared(y, (0, 1)) - shared(y, (1, 2))

    experiment(analyse, grid={"case": [1, 2, 3]}, nobs=3, reps=8, check=False).run()
    assert len(calls) == 2
