"""A referee asks for another test, another level and other errors."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import mcsim as mc
from mcsim.cli import main

ERRORS = {"normal": mc.dgp.Normal(), "garch": mc.dgp.GARCH(0.05, 0.1, 0.85)}
SIMULATED = []


def first_draft(root):
    return mc.dgp.AR(root)


def revision(root, errors):
    return mc.dgp.AR(root, errors=errors)


def dm(d):
    SIMULATED.append(d.shape[1])
    return {"dm": mc.stats.diebold_mariano(d), "mean": d[0]}


def subsample(d, blocks=2):
    return {"subsample": mc.stats.subsample_t(d, blocks=blocks)}


def both(d):
    return dm(d) | subsample(d)


GRID = {"root": [0.5, 0], "nobs": 30}
DRAFT = mc.Experiment(first_draft, dm, grid=GRID, reps=1000, seed=1, check=False)
REVISED = replace(DRAFT, dgp=revision, grid=GRID | {"errors": ERRORS})


@pytest.mark.parametrize(
    "draft", [DRAFT, replace(REVISED, grid=GRID | {"errors": ERRORS["normal"]})]
)
def test_a_new_axis_keeps_the_stored_cells(draft, tmp_path):
    path, expected = tmp_path / "run.nc", REVISED.run()
    draft.run(out=path)
    with pytest.raises(mc.StorageError, match=r"previous=\{'errors': 'normal'\}"):
        REVISED.run(out=path)
    stored = path.read_bytes()
    with pytest.raises(mc.StorageError, match="other numbers"):
        REVISED.run(out=path, previous={"errors": "garch"})
    assert path.read_bytes() == stored
    for blocks in (2 + 2 * 8, 4):  # One of each stored cell, and all of each new one.
        SIMULATED.clear()
        xr.testing.assert_identical(REVISED.run(out=path, previous={"errors": "normal"}), expected)
        assert len(SIMULATED) == blocks
    xr.testing.assert_identical(xr.load_dataset(path), expected)


def test_previous_is_checked(tmp_path):
    path = tmp_path / "run.nc"
    for previous, message in [
        ({"error": "normal"}, "names 'error'"),
        ({"errors": "t"}, "value 't'"),
    ]:
        with pytest.raises(mc.InputError, match=message):
            REVISED.run(out=path, previous=previous)
    with pytest.raises(mc.InputError, match="needs out="):
        REVISED.run(previous={"errors": "normal"})
    replace(DRAFT, common_shocks=False).run(out=path)
    with pytest.raises(mc.InputError, match="common_shocks=False"):
        replace(REVISED, common_shocks=False).run(out=path, previous={"errors": "normal"})


def test_the_command_takes_previous(tmp_path):
    script, path = tmp_path / "study.py", tmp_path / "study.nc"
    text = "import mcsim as mc\nexperiment = mc.Experiment(mc.dgp.AR, lambda d: d[0], grid={}, "
    text += "nobs=5, reps=99, seed=1)"
    script.write_text(text.format({"coefficients": [0.5]}))
    assert main(["run", str(script), "--out", str(path), "--jobs=1"]) == 0
    script.write_text(text.format({"coefficients": [0.5], "scale": [1, 2.5]}))
    assert main(["run", str(script), "--out", str(path), "--jobs=1", "--previous", "scale=1"]) == 0
    value = xr.load_dataset(path)["value"]
    assert value.sel(scale=2.5).item() == pytest.approx(2.5 * value.sel(scale=1).item())


def test_joined_runs_are_the_run_of_all_outcomes(tmp_path):
    path = tmp_path / "run.nc"
    DRAFT.run(out=path, keep=True)
    with pytest.raises(mc.StorageError, match=r"mc\.join"):
        replace(DRAFT, analyse=both).run(out=path)
    joined = mc.join([path, replace(DRAFT, analyse=subsample).run(keep=True)])
    xr.testing.assert_equal(joined, replace(DRAFT, analyse=both).run(keep=True))
    assert "subsample" in str(mc.report.table(joined.sel(level=0.05)))
    mc.studies.paired_difference(joined, "dm", "subsample")


def test_an_analysis_may_bring_its_own_axis_or_levels():
    other = replace(DRAFT, analyse=subsample, grid={"blocks": [4, 2]} | GRID).run()
    xr.testing.assert_equal(mc.join([DRAFT.run(), other])["subsample"], other["subsample"])
    tests = replace(DRAFT, analyse=subsample)
    joined = mc.join([tests.run(), replace(tests, levels=[0.025]).run()])
    xr.testing.assert_equal(joined, replace(tests, levels=[0.01, 0.025, 0.05, 0.1]).run())


def disguised(root):
    return mc.dgp.AR(root, errors=mc.dgp.StudentT(30))


disguised.__name__ = "first_draft"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "seed"),
        ({"reps": 2000}, "extend the shorter"),
        ({"dgp": disguised}, "samples differ"),
        ({"dgp": lambda root: mc.dgp.AR(0.5 - root)}, "samples differ"),
        ({"grid": GRID | {"nobs": 31}}, "samples differ"),
        ({"grid": GRID | {"root": [0.5]}}, "samples differ"),
        ({"analyse": both}, "both have the outcome 'dm'"),
    ],
)
def test_other_samples_are_not_joined(change, message):
    with pytest.raises(mc.InputError, match=message):
        mc.join([DRAFT.run(), replace(DRAFT, **{"analyse": subsample} | change).run()])


def mixed(d):
    holes = np.where(d[0] > 1, np.nan, d)
    known = mc.TestResult(d[0], critical_values={0.01: 2.3, 0.05: 1.6, 0.1: 1.3}, tail="upper")
    tests = mc.Labelled(
        "lags", {lags: mc.stats.diebold_mariano(holes, lags=lags) for lags in (0, 3)}
    )
    return {
        "dm": tests,
        "bare": mc.TestResult(pvalue=1 / (1 + d[0] ** 2)),
        "mean": d[0],
        "known": known,
    }


@pytest.mark.filterwarnings("ignore::mcsim.UndefinedWarning")
@pytest.mark.parametrize("undefined", ["omit", "reject", "accept"])
def test_other_levels_come_from_the_kept_draws(undefined, tmp_path):
    study = replace(DRAFT, analyse=mixed, undefined=undefined)
    result = study.run(keep=True, out=tmp_path / "run.nc")
    wanted = replace(study, levels=[0.1, 0.05])
    with pytest.raises(mc.StorageError, match=r"at_levels\(result, \[0.1, 0.05\]\)"):
        wanted.run(out=tmp_path / "run.nc")
    xr.testing.assert_allclose(mc.studies.at_levels(result, [0.1, 0.05]), wanted.run(keep=True))
    with pytest.raises(mc.InputError, match="'known' has critical values"):
        mc.studies.at_levels(result, 0.2)
    with pytest.raises(mc.InputError, match="keep=True"):
        mc.studies.at_levels(study.run(), 0.2)
