"""A cache of machine code that cannot serve stale code. It builds on Numba's private classes."""

import contextlib
import hashlib
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from mcsim._numerics.compile.cache_key import UnknownSourceError, file_digest, ingredients
from mcsim._numerics.compile.internals import warn_of_lost_cache


def attach_cache(dispatcher: Any) -> None:
    """Cache a kernel on disk, unless it has no source file or no folder can be written."""
    _ = dispatcher._cache, FunctionCache._load_overload, rtsys.initialize  # Raise now if gone.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = SourceKeyedCache(dispatcher.py_func)


class SourceKeyedCache(FunctionCache):
    """Numba's cache, with files named after everything that went into the kernel.

    Numba alone watches only the kernel's own file, and numbers its files in order of arrival,
    so it misses an edited helper, and processes that start together can overwrite each other.
    """

    def _select_file(self, signature: Any, codegen: Any) -> None:
        options = file_digest(str(Path(__file__).with_name("jit.py")))
        key = (ingredients(self._py_func), str(signature), codegen.magic_tuple(), options)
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
        try:
            self._select_file(sig, data.codegen)
            self._cache_file.flush()  # Saving reads the old index, which may be broken.
            super().save_overload(sig, data)
        except (OSError, UnknownSourceError):  # These cost a compilation, not the run.
            pass
        except (AttributeError, TypeError):
            warn_of_lost_cache()
