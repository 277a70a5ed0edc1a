"""Compiling side by side: at the first kernel that is not cached, a second process helps.

Numba compiles under one lock, so threads cannot share the work. The helper runs
`mcsim._rehearsal` and leaves its kernels in the cache on disk, where this process finds them.
"""

import atexit
import contextlib
import functools
import os
import subprocess
import sys
import threading
from typing import Any

from numba.core import event

SWITCH = "MCSIM_COMPILE_AHEAD"
_helpers: list[subprocess.Popen[bytes]] = []


class CompileAhead(event.Listener):
    """Starts the helper when one of mcsim's own kernels is compiled for a cache on disk."""

    def on_start(self, event: Any) -> None:
        dispatcher = event.data["dispatcher"]
        if str(dispatcher.py_func.__module__).startswith("mcsim.") and dispatcher.stats.cache_path:
            _start_helper()

    def on_end(self, event: Any) -> None:
        pass


def compiling_notice() -> str:
    """How the compiling is done, in words for a progress line."""
    helped = any(helper.returncode is None for helper in _helpers)
    return "compiling on two cores" if helped else "compiling"


def _is_wanted() -> bool:
    import multiprocessing

    is_worker = multiprocessing.parent_process() is not None  # The other workers have the cores.
    # In a frozen program, sys.executable is the program.
    if os.environ.get(SWITCH) == "0" or is_worker or getattr(sys, "frozen", False):
        return False
    import joblib

    return bool(sys.executable) and joblib.cpu_count() > 1


@functools.cache
def _start_helper() -> None:
    if not _is_wanted():
        return
    # With this process's search path, and no other, it finds the same mcsim.
    variables = {SWITCH: "0", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with contextlib.suppress(OSError):  # Without a helper, this process compiles by itself.
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", "mcsim._rehearsal", str(os.getpid())],
            env=os.environ | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
            | getattr(subprocess, "IDLE_PRIORITY_CLASS", 0),
        )
        _helpers.append(helper)
        threading.Thread(target=helper.wait, daemon=True).start()  # Leaves no zombie behind.
        atexit.register(helper.kill)
