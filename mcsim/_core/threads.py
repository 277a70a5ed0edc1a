"""Holding BLAS and OpenMP at one thread, as their thread counts change the last bits."""

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import ThreadpoolController


class _ThreadCap:
    """OpenBLAS has one limit for the process; OpenMP and MKL have one for each thread.

    So every thread that enters sets them all. It restores its own OpenMP limit as it leaves, and
    the last to leave restores those of BLAS.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = self._modules_seen = 0
        self._libraries: dict[str, Any] = {}
        self._blas_limits: dict[str, Any] = {}

    @contextlib.contextmanager
    def __call__(self) -> Iterator[Callable[[], None]]:
        """Give a function that also caps the libraries that were loaded since."""
        own_limits: list[Any] = []
        capped_at = None

        def cap() -> None:
            nonlocal capped_at
            # Looking for libraries takes milliseconds, and only an import can have brought one.
            if capped_at != len(sys.modules):
                capped_at = len(sys.modules)
                own_limits.extend(self._cap())

        with self._lock:
            self._users += 1
        try:
            cap()
            yield cap
        finally:
            for library, original in reversed(own_limits):
                library.set_num_threads(original)
            with self._lock:
                self._users -= 1
                while not self._users and self._blas_limits:
                    path, original = self._blas_limits.popitem()
                    _set_limit(self._libraries[path], original)

    def _cap(self) -> list[tuple[Any, int]]:
        """Set every limit to 1, and return the OpenMP libraries with their former ones."""
        with self._lock:
            if self._modules_seen != len(sys.modules):
                self._modules_seen = len(sys.modules)
                found = ThreadpoolController().lib_controllers
                self._libraries |= {library.filepath: library for library in found}
            # All are read first, as a BLAS that is built on OpenMP shares its limit.
            before = {path: library.num_threads for path, library in self._libraries.items()}
            own = []
            for path, library in self._libraries.items():
                if library.user_api == "openmp":
                    own.append((library, before[path]))
                else:
                    self._blas_limits.setdefault(path, before[path])
                _set_limit(library, 1)
            return own


def _set_limit(library: Any, threads: int) -> None:
    """From threadpoolctl 3.8, one thread controls OpenBLAS's limit and the others are ignored."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)


one_thread = _ThreadCap()
