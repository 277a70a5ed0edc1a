"""Release 1.1.0's draws, values, result files and readings. The stored ones never change."""

import json
import runpy
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.released.calls import CALLS
from tests.released.pins import digests, reading

pytestmark = pytest.mark.filterwarnings("ignore::mcsim.McsimWarning")

FOLDER = Path(__file__).parent
VALUES = json.loads((FOLDER / "values.json").read_text())
with zipfile.ZipFile(FOLDER / "tables.zip") as archive:
    READINGS = json.loads(archive.read("readings.json"))
# An optimiser stops within its tolerance, at a point that depends on the machine's rounding.
OPTIMISED = ("fit_garch", "garch")


@pytest.mark.parametrize("name", VALUES)
def test_a_call_keeps_its_values(name):
    found = digests(CALLS[name]())
    tolerance = 1e-4 if name in OPTIMISED else 1e-8
    for path, stored in VALUES[name].items():
        np.testing.assert_allclose(found[path], stored, rtol=tolerance, atol=1e-12, err_msg=path)


@pytest.mark.parametrize("name", ["axes", "own"])
def test_a_result_file_opens_and_extends(name, tmp_path):
    experiment = runpy.run_path(str(FOLDER / "study.py"))["experiments"][name]
    path = shutil.copy(FOLDER / f"{name}.nc", tmp_path)
    xr.testing.assert_allclose(xr.load_dataset(path), experiment.run(keep=True))
    longer = replace(experiment, reps=30)
    xr.testing.assert_allclose(longer.run(out=path), longer.run(keep=True))


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    shutil.unpack_archive(FOLDER / "tables.zip", folder)
    return folder


@pytest.mark.parametrize("name", READINGS)
def test_a_table_reads_as_it_did(name, tables):
    case = READINGS[name]
    found = reading(case, tables)
    if "reader" in case:
        assert found == case["result"]
        return
    # Later records may follow the released ones, and later fields stand beside theirs.
    for record, stored in zip(found[: len(case["result"])], case["result"], strict=True):
        assert [field for field in record if field in stored] == list(stored)
        for field, value in stored.items():
            assert record[field] == (pytest.approx(value) if isinstance(value, float) else value)
