"""With a private name of Numba or xarray gone, the bits stay and one warning is given."""

import subprocess
import sys

import pytest

STUDY = """
import sys, warnings
import numba.core.caching, numba.np.random.generator_methods, numba.np.random.legacy
{removal}
warnings.simplefilter("always")
import mcsim as mc

def analyse(y):
    return {{"first": y[0]}}

for dgp in mc.dgp.Normal(), mc.dgp.StudentT(5), mc.dgp.Uniform():
    experiment = mc.Experiment(dgp, analyse, nobs=5, reps=300, seed=1)
    print(float(experiment.run(out="run.nc", overwrite=True)["first"]).hex())
"""
REMOVALS = {
    "compiled draws": "sys.modules['numba.np.random._constants'] = None",
    "cache of compiled kernels": "del numba.core.caching.IndexDataCacheFile",
}


def run(folder, removal):
    command = [sys.executable, "-c", STUDY.format(removal=removal)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)


def test_the_same_bits_and_one_warning_each(tmp_path):
    usual, bare = run(tmp_path, ""), run(tmp_path, "\n".join(REMOVALS.values()))
    assert bare.stdout == usual.stdout
    assert len(set(usual.stdout.split())) == 3
    assert [bare.stderr.count(feature) for feature in REMOVALS] == [1, 1]
    assert "internals" not in usual.stderr


def test_a_lock_without_that_of_xarray(monkeypatch):
    import mcsim as mc
    from mcsim._engine.results import netcdf

    monkeypatch.delattr("xarray.backends.netCDF4_.NETCDF4_PYTHON_LOCK")
    with pytest.warns(mc.McsimWarning, match="lock on netCDF"), netcdf._library_lock():
        assert netcdf._library_lock().locked()


def test_variables_without_the_quick_way(monkeypatch):
    import xarray as xr

    import mcsim as mc
    from mcsim._engine.results.netcdf import plain_variable

    variable = xr.Variable
    monkeypatch.setattr(xr, "Variable", lambda dims, data, attrs: variable(dims, data, attrs))
    with pytest.warns(mc.McsimWarning, match="quick start"):
        assert plain_variable(("x",), [1.0]).values == 1
