import subprocess
import sys

import pytest
import xarray as xr

from mcsim.cli import main

SCRIPT = """
import mcsim as mc
from neighbour import analyse
experiment = mc.Experiment(mc.dgp.Normal(), analyse, nobs=5, reps=300, seed=1)
if __name__ == "__main__":
    raise SystemExit("not under mcsim run")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "study.py").write_text(SCRIPT)
    (tmp_path / "neighbour.py").write_text("def analyse(y): return {'first': y[0]}")
    (tmp_path / "empty.py").write_text("")
    (tmp_path / "broken.py").write_text("\n1 / 0")


def test_options_reach_the_run():
    assert main(["run", "study.py", "--reps", "50", "--seed", "7", "--keep", "--jobs", "1"]) == 0
    result = xr.load_dataset("study.nc")
    assert (result.attrs["seed"], result["first_draws"].size) == (7, 50)
    assert main(["run", "study.py"]) == 2
    assert main(["run", "study.py", "--overwrite", "--jobs", "-1"]) == 0
    assert xr.load_dataset("study.nc")["first_n"] == 300


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("frobnicate", "frobnicate"),
        ("run", "script"),
        ("run absent.py", "no script"),
        ("run empty.py", "must define"),
        ("run broken.py", "line 2: ZeroDivisionError"),
        ("run study.py --reps many", "many"),
        ("run study.py --reps 0", "reps"),
        ("run study.py --jobs 0", "jobs"),
        ("run study.py --shard 0/2", "I from 1"),
        ("run study.py --backend mpi", "threads"),
        ("run study.py --out nowhere/a.nc", "does not exist"),
        ("run study.py --out study.py", "not a run saved by mcsim"),
        ("merge --out a.nc", "no shards"),
        ("merge absent.nc --out a.nc", "does not exist"),
    ],
)
def test_a_wrong_call_gets_one_message_and_status_2(capsys, call, message):
    assert main(call.split()) == 2
    error = capsys.readouterr().err
    assert message in error.lower() or message in error
    assert error.count("mcsim: error") == 1
    assert "Traceback" not in error


def test_ctrl_c_says_how_to_go_on(tmp_path, capsys):
    (tmp_path / "stopped.py").write_text("raise KeyboardInterrupt")
    assert main(["run", "stopped.py"]) == 130
    assert "same command goes on" in capsys.readouterr().err


def test_help_and_list_import_nothing_heavy():
    code = (
        "import sys; from mcsim.cli import main; main(['--help']); main(['list']); "
        "sys.exit(', '.join({'numpy', 'numba', 'pandas', 'xarray'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "reproduce" in done.stdout
