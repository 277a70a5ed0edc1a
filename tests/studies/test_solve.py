import dataclasses

import numpy as np
import pytest
from statsmodels.stats.power import TTestPower

import mcsim as mc
from mcsim.studies import solve


def mean_against_zero(e, level_of_y, window):
    y = e + level_of_y
    mean = mc.forecast.mean(y, window=mc.Rolling(window))
    y, mean = mc.forecast.align(y, mean)
    return {"ratio": mc.Ratio(((y - mean) ** 2).mean(axis=0), (y**2).mean(axis=0))}


def t_test(d, gain):
    shifted = d + gain
    return {
        "dm": mc.stats.diebold_mariano(shifted),
        "mean": mc.Estimate(shifted.mean(axis=0), 0.0),
    }


MEANS = mc.Experiment(
    mc.dgp.Normal(),
    mean_against_zero,
    grid={"level_of_y": 0, "window": [4, 25]},
    nobs=60,
    reps=2048,
    block=1024,
    seed=1,
)
POWER = dataclasses.replace(MEANS, analyse=t_test, grid={"gain": 0.4})


def test_the_level_of_equal_accuracy_is_one_over_the_root_of_the_window():
    found = solve(MEANS, "ratio", 1, parameter="level_of_y", between=(0, 2))
    assert list(found["window"]) == [4, 25]
    assert (abs(found["level_of_y"] - [0.5, 0.2]) < 3 * found["level_of_y_mcse"]).all()
    assert (found["level_of_y_mcse"] < 0.005).all()
    assert "level_of_y" in mc.report.table(found).to_csv()


@pytest.mark.parametrize("level", [0.05, 0.01])
def test_the_sample_length_for_a_power_agrees_with_statsmodels(level):
    found = solve(POWER, "dm", 0.8, parameter="nobs", between=(5, 400), level=level)
    exact = TTestPower().solve_power(0.4, alpha=level, power=0.8)
    assert abs(found["nobs"] - exact) < 1 + 3 * found["nobs_mcse"] < 7
    nobs = int(found["nobs"])
    around = {"nobs": None, "grid": {"gain": 0.4, "nobs": [nobs - 1, nobs]}}
    below, at = dataclasses.replace(POWER, **around).run()["dm"].sel(level=level)
    assert below < 0.8 <= at


def test_the_standard_error_matches_the_spread_of_repeated_runs():
    found = [
        solve(
            dataclasses.replace(POWER, seed=seed, nobs=8, reps=1024, check=False),
            *("dm", 0.8),
            parameter="gain",
            between=(0, 3),
        )
        for seed in range(1, 31)
    ]
    spread = np.std([one["gain"] for one in found], ddof=1)
    # The spread of 30 runs is itself uncertain by 13%.
    assert np.mean([one["gain_mcse"] for one in found]) == pytest.approx(spread, rel=0.35)


def test_an_outcome_with_dimensions_needs_a_selection():
    options = {"parameter": "gain", "between": (0, 3)}
    with pytest.raises(mc.InputError, match="choose a measure"):
        solve(POWER, "mean", 1, **options)
    found = solve(POWER, "mean", 1, select={"measure": "rmse"}, **options)
    assert found["gain"] == pytest.approx(np.sqrt(1 - 1 / 60), abs=0.01)


def test_a_falling_outcome_over_whole_numbers():
    grid = {"level_of_y": 0.31, "window": 1}
    experiment = dataclasses.replace(MEANS, grid=grid, nobs=200)
    found = solve(experiment, "ratio", 1, parameter="window", between=(2, 40), integer=True)
    assert found["window"] == np.ceil(0.31**-2)


def test_a_target_outside_the_ends_is_reported():
    with pytest.warns(mc.ReliabilityWarning, match="window=4 it is"):
        found = solve(MEANS, "ratio", 1, parameter="level_of_y", between=(0, 0.3))
    assert found["level_of_y"].isnull().values.tolist() == [True, False]
    with pytest.raises(mc.InputError, match="does not cross 1"):
        solve(MEANS, "ratio", 1, parameter="level_of_y", between=(1, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"parameter": "beta"}, "no 'beta'"),
        ({"outcome": "gw"}, "no outcome 'gw'"),
        ({"between": (2, 1)}, "low below high"),
        ({"between": 3}, "a pair"),
        ({"parameter": "nobs", "between": (5.5, 20)}, "whole number"),
    ],
)
def test_mistakes_are_named(options, message):
    defaults = {"outcome": "dm", "target": 0.8, "parameter": "gain", "between": (0, 1)}
    with pytest.raises(mc.InputError, match=message):
        solve(POWER, **defaults | options)
