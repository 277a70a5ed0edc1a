"""A cache of machine code that cannot serve stale code. It builds on Numba's private classes."""

import contextlib
import functools
import hashlib
import inspect
import os
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys
from numba.extending import is_jitted

from mcsim._numerics.compile.internals import warn_of_lost_cache


def note_source(function: Any) -> None:
    """Record a function's file as it was imported, and not as it may be edited later."""
    with contextlib.suppress(OSError):
        path = function.__code__.co_filename
        function.source_digest = _file_digest(path, os.stat(path).st_mtime_ns)


def attach_cache(dispatcher: Any) -> None:
    """Cache a kernel on disk, unless it has no source file or no folder can be written."""
    _ = dispatcher._cache, FunctionCache._load_overload, rtsys.initialize  # Raise now if gone.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = SourceKeyedCache(dispatcher.py_func)


@functools.cache
def _file_digest(path: str, changed: int = 0) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _ingredients(function: Any, found: dict[str, str]) -> dict[str, str]:
    """Collect the sources and constants that end up in a kernel's machine code."""
    if not hasattr(function, "source_digest"):
        note_source(function)
    found[f"{function.__module__}.{function.__qualname__}"] = function.source_digest
    for name, value in _references(function):
        # A helper is another kernel, or an intrinsic.
        if helper := value.py_func if is_jitted(value) else getattr(value, "_defn", None):
            if f"{helper.__module__}.{helper.__qualname__}" not in found:
                _ingredients(helper, found)
        elif isinstance(value, int | float | str | tuple | np.generic | np.ndarray):
            constant = value.tobytes() if isinstance(value, np.ndarray) else value
            found[f"{function.__module__}.{name}"] = repr(constant)
    return found


def _references(function: Any) -> Iterator[tuple[str, Any]]:
    """The globals and closure variables that a kernel names, and what it takes from modules."""
    names = _names(function.__code__)
    values = {name: function.__globals__.get(name) for name in names}
    for name, value in (values | dict(inspect.getclosurevars(function).nonlocals)).items():
        yield name, value
        if isinstance(value, ModuleType) and value is not np:
            yield from ((f"{name}.{member}", vars(value).get(member)) for member in names)


def _names(code: CodeType) -> list[str]:
    inner = [name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part)]
    return [*code.co_names, *inner]


class SourceKeyedCache(FunctionCache):
    """Numba's cache, with files named after everything that went into the kernel.

    Numba alone watches only the kernel's own file, and numbers its files in order of arrival,
    so it misses an edited helper, and processes that start together can overwrite each other.
    """

    def _select_file(self, signature: Any, codegen: Any) -> None:
        ingredients = sorted(_ingredients(self._py_func, {}).items())
        options = _file_digest(str(Path(__file__).with_name("jit.py")))
        key = (ingredients, str(signature), codegen.magic_tuple(), options)
        digest = hashlib.sha256(repr(key).encode()).hexdigest()[:20]
        self._cache_file = IndexDataCacheFile(
            self.cache_path, f"{self._impl.filename_base}.{digest}", digest
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Whatever is wrong with a stored kernel, such as an empty file, costs only a compilation.
        with contextlib.suppress(Exception):
            self._select_file(sig, target_context.codegen())
            # Numba would first import every function that it can compile, which takes half a
            # second. Stored code needs only the memory manager; a compilation does the rest itself.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if not self._is_keyed_on_sources():
            return
        try:
            self._select_file(sig, data.codegen)
            self._cache_file.flush()  # Saving reads the old index, which may be broken.
            super().save_overload(sig, data)
        except OSError:  # A full disk costs a compilation, not the run.
            pass
        except (AttributeError, TypeError):
            warn_of_lost_cache()

    def _is_keyed_on_sources(self) -> bool:
        """A helper that was typed into a notebook or a prompt has no file to watch."""
        try:
            return bool(_ingredients(self._py_func, {}))
        except AttributeError:
            return False
