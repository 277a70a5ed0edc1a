"""The helper process that compiles side by side."""

import os
import subprocess
import sys

import joblib
import psutil
import pytest

pytestmark = pytest.mark.skipif(joblib.cpu_count() < 2, reason="the helper needs a second core")

PROGRAM = """
import sys
import numpy as np
from mcsim._numerics.compile.ahead import compiling_notice
from mcsim._core.missing import present_span
from mcsim.extend import kernel

@kernel
def own(x):
    return x + 1

if __name__ == "__main__":
    own(1.0) if sys.argv[1] == "own" else present_span(np.ones((2, 2)))
    print(compiling_notice(), flush=True)
    sys.stdin.read()
"""
SIGNATURES = """
import dataclasses, sys
from numba.extending import is_jitted
from experiments.garch_nested import experiment
from mcsim._rehearsal import rehearse
from mcsim.papers.rotation.design import interaction, nested

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("mcsim.")]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    # A kernel that only other kernels call has no signatures if those come from the cache.
    kernels = [kernel for kernel in kernels if "_numerics.compile" not in kernel.__module__]
    return {(kernel.__name__, each) for kernel in kernels for each in kernel.signatures}

rehearse()
before = signatures()
for study in (experiment, nested, interaction):
    dataclasses.replace(study, reps=2).run()
print(*sorted(name for name, _ in signatures() - before))
"""


def helpers_of(tmp_path, kernel, **variables):
    """Run the program up to its pause; return it, its notice and its child processes."""
    (tmp_path / "program.py").write_text(PROGRAM)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "MCSIM_COMPILE_AHEAD": ""}
    process = subprocess.Popen(
        [sys.executable, tmp_path / "program.py", kernel],
        env=env | variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    notice = process.stdout.readline().strip()
    children = psutil.Process(process.pid).children()
    return process, notice, [child for child in children if "mcsim._rehearsal" in child.cmdline()]


def have_ended(helpers):
    alive = psutil.wait_procs(helpers, timeout=3)[1]
    return all(helper.status() == psutil.STATUS_ZOMBIE for helper in alive)


def test_a_first_compilation_starts_one_helper_which_ends_with_the_program(tmp_path):
    process, notice, helpers = helpers_of(tmp_path, "built-in")
    process.communicate()
    assert (notice, len(helpers), process.returncode) == ("compiling on two cores", 1, 0)
    assert have_ended(helpers)

    process, notice, helpers = helpers_of(tmp_path, "built-in")  # Now the kernel is cached.
    process.communicate()
    assert (notice, helpers) == ("compiling", [])


@pytest.mark.parametrize(("kernel", "switch"), [("own", ""), ("built-in", "0")])
def test_no_helper_for_a_users_kernel_or_when_switched_off(tmp_path, kernel, switch):
    process, notice, helpers = helpers_of(tmp_path, kernel, MCSIM_COMPILE_AHEAD=switch)
    process.communicate()
    assert (notice, helpers) == ("compiling", [])


def test_the_rehearsal_compiles_the_signatures_that_studies_use(pytestconfig):
    command = [sys.executable, "-W", "error", "-c", SIGNATURES]
    run = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert (run.stdout.split(), run.returncode) == (["_gjr"], 0), run.stderr
