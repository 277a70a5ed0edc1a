"""The kernel cache, in real processes."""

import os
import subprocess
import sys

import pytest

HELPER = """
from mcsim._numerics.compile.jit import kernel
SCALE = {}
@kernel
def inner(x):
    return x + {}
"""
OUTER = """
from mcsim._numerics.compile.jit import kernel
from helper import SCALE, inner
@kernel
def outer(x):
    return SCALE * inner(x)
if __name__ == "__main__":
    print(outer(1.0), sum(outer.stats.cache_hits.values()))
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER.format(1, 1))
    (tmp_path / "outer.py").write_text(OUTER)
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}

    def start(**variables):
        command, env = [sys.executable, "-B", "outer.py"], inherited | variables
        return subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True)

    return start


def output(process):
    return process.communicate()[0].split()


def test_processes_start_together_and_an_edited_helper_is_noticed(tmp_path, start):
    assert [output(process)[0] for process in [start() for _ in range(3)]] == ["2.0"] * 3
    assert output(start()) == ["2.0", "1"]
    (tmp_path / "helper.py").write_text(HELPER.format(3, 2))
    assert output(start()) == ["9.0", "0"]


def test_an_install_that_cannot_be_written(tmp_path, start):
    # A file in the folder's place stops root too, which permissions would not.
    (tmp_path / "__pycache__").touch()
    elsewhere = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert [output(start(**elsewhere)) for _ in range(2)] == [["2.0", "0"], ["2.0", "1"]]
    assert output(start(XDG_CACHE_HOME=str(tmp_path / "__pycache__"))) == ["2.0", "0"]


@pytest.mark.parametrize(("ending", "content"), [("nbi", b""), ("nbc", b"\x80\x04 cut short")])
def test_a_broken_cache_file_costs_one_compilation(tmp_path, start, ending, content):
    output(start())
    for path in (tmp_path / "__pycache__").glob(f"*.{ending}"):
        path.write_bytes(content)
    assert [output(start()) for _ in range(2)] == [["2.0", "0"], ["2.0", "1"]]


def test_a_helper_that_is_reached_through_its_module_is_watched(tmp_path, start):
    (tmp_path / "outer.py").write_text(
        OUTER.replace("from helper import SCALE, inner", "import helper").replace(
            "SCALE * inner", "helper.SCALE * helper.inner"
        )
    )
    output(start())
    (tmp_path / "helper.py").write_text(HELPER.format(3, 2))
    assert output(start()) == ["9.0", "0"]


def test_disabled_compilation_is_refused_at_once():
    code = "import mcsim as mc; mc.dgp.Normal()"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert "McsimError: mcsim cannot run under NUMBA_DISABLE_JIT" in run.stderr


ROUTES = {
    "dotted": "@numba.njit\ndef f(x): return x + SHIFT",
    "vectorized": "@numba.vectorize\ndef f(x): return x + SHIFT",
    "jitable": "@register_jitable\ndef f(x): return x + SHIFT",
    "default": "@numba.njit\ndef f(x, shift=SHIFT): return x + shift",
    "closures": "def make(c): return numba.njit(lambda x: x + c)\n"
    "g, h = make(SHIFT), make(0.0)\nf = numba.njit(lambda x: h(g(x)))",
    "table": "T = (np.where(np.arange(5000) == 2500, SHIFT, 0),)\n"
    "f = numba.njit(lambda x: x + T[0][2500])",
    "overloaded": "from .stub import f\n@overload(f)\ndef _(x): return lambda x: x + SHIFT",
    "jitclass": "@jitclass([])\nclass C:\n def __init__(self): pass\n"
    " def add(self, x): return x + SHIFT\nf = numba.njit(lambda x: C().add(x))",
}
IMPORTS = """import numba, numpy as np
from numba.experimental import jitclass
from numba.extending import overload, register_jitable
from .settings import SHIFT
"""


def test_an_edit_is_noticed_by_every_route(tmp_path, start):
    package = tmp_path / "package"
    package.mkdir()
    (package / "stub.py").write_text("def f(x): pass")
    script = "from mcsim.extend import kernel\n"
    for name, source in ROUTES.items():
        (package / f"{name}.py").write_text(IMPORTS + source)
        script += f"import package.{name}\n@kernel\ndef {name}(x): return package.{name}.f(x)\n"
        script += f"print(f'{{{name}(1.0)}},{{sum({name}.stats.cache_hits.values())}}')\n"
    (tmp_path / "outer.py").write_text(script)
    (package / "settings.py").write_text("SHIFT = 1.0")
    assert output(start()) == ["2.0,0"] * 8
    assert output(start()) == ["2.0,1"] * 7 + ["2.0,0"]
    (package / "settings.py").write_text("SHIFT = 20.0")
    assert output(start()) == ["21.0,0"] * 8


def test_the_kernel_of_a_loaded_script_is_cached(tmp_path, start):
    (tmp_path / "script.py").write_text(HELPER.format(1, 1))
    (tmp_path / "outer.py").write_text(
        "from pathlib import Path\nfrom mcsim._core.scripts import load_script\n"
        "inner = load_script(Path('script.py'))['inner']\n"
        "print(inner(1.0), sum(inner.stats.cache_hits.values()))"
    )
    assert [output(start()) for _ in range(2)] == [["2.0", "0"], ["2.0", "1"]]
