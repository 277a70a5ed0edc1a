"""Several blocks in one call change no bit."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mcsim as mc
from mcsim._core.shocks import side_by_side

WIDTHS = []


def analyse(d, lags):
    WIDTHS.append(d.shape[1])
    test = mc.stats.diebold_mariano(d, lags=lags)
    return {"dm": test, "ratio": mc.Ratio(d[0] ** 2, d[1] ** 2), "q": mc.Quantiles(d[2])}


GRID = {"coefficients": [0, 0.5], "lags": [0, 2], "nobs": [12, 20]}
STUDY = mc.Experiment(mc.dgp.AR, analyse, grid=GRID, reps=2500, seed=1)


@pytest.fixture(scope="module")
def alone():
    return replace(STUDY, check=False).run(keep=True)


@pytest.mark.parametrize("law", ["normal", "uniform", "student_t", "gamma"])
def test_each_block_keeps_its_draws(law):
    options = {"student_t": {"df": 5}, "gamma": {"concentration": 2}}.get(law, {})
    wide = getattr(side_by_side(7, 20, 3, 3), law)("e", 9, 2, **options)
    each = [getattr(mc.Shocks(7, 20, block), law)("e", 9, 2, **options) for block in (3, 4, 5)]
    assert np.array_equal(wide, np.concatenate(each, axis=-1))


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_result_is_that_of_single_blocks(alone, jobs):
    WIDTHS.clear()
    xr.testing.assert_identical(STUDY.run(keep=True, jobs=jobs), alone)
    assert max(WIDTHS) == 1024


def test_shards_and_extensions_cut_through_the_calls(alone, tmp_path):
    shards = [tmp_path / f"{n}.nc" for n in (1, 2, 3)]
    for number, path in enumerate(shards, 1):
        STUDY.run(keep=True, out=path, shard=(number, 3))
    xr.testing.assert_identical(mc.merge(shards), alone)
    replace(STUDY, reps=1400).run(out=tmp_path / "short.nc")
    xr.testing.assert_identical(STUDY.run(keep=True, out=tmp_path / "short.nc"), alone)


def by_position(d):
    return {"value": d[0] + np.arange(d.shape[1])}


def hard_coded(d):
    return {"value": d[0] + np.ones(128)}


def drawing(d, rng):
    return {"value": d[0] + rng.random(d.shape[1])}


def rarely_raises(d):
    if (d[0] > 3.3).any():
        raise ValueError("too large")
    return {"value": d[0]}


def rarely_reports(d):
    mc.extend.report_trouble("values were large", d[0] > 3.3)
    return {"value": d[0]}


@pytest.mark.filterwarnings("ignore::mcsim.McsimWarning")
@pytest.mark.parametrize("own", [by_position, hard_coded, drawing, rarely_raises, rarely_reports])
def test_code_that_knows_of_its_block_sees_one_at_a_time(own):
    study = mc.Experiment(mc.dgp.Normal(), own, nobs=3, reps=20_000, seed=2, on_error="undefined")
    xr.testing.assert_identical(study.run(keep=True), replace(study, check=False).run(keep=True))
