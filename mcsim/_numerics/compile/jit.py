"""The one decorator that compiles kernels."""

import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mcsim._core.errors import McsimError
from mcsim._numerics.compile.internals import warn_of_lost_cache

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise McsimError(
        "mcsim cannot run under NUMBA_DISABLE_JIT, as its kernels use vector instructions that "
        "Python lacks. Unset it; to debug a compiled function of your own, call its .py_func"
    )


def kernel(function: Function) -> Function:
    """Compile a module-level function of arrays and scalars with Numba.

    It runs without the GIL, so threads share the work. It is cached on disk, and compiled anew
    after an edit to its file, to a function that it calls or to a constant that it reads. One that
    uses something whose edits cannot be seen, such as a jitclass, is compiled in every process.
    Division by zero gives inf or NaN, as in NumPy; a check for it would stop vectorisation.
    """
    options: dict[str, Any] = {"no_cfunc_wrapper": True}  # Nothing calls it from C.
    dispatcher: Any = numba.njit(function, nogil=True, error_model="numpy", **options)
    try:
        from mcsim._numerics.compile.cache import attach_cache
        from mcsim._numerics.compile.cache_key import note_source

        note_source(function)
        attach_cache(dispatcher)
    except (ImportError, AttributeError, TypeError):
        # Numba's public cache would run stale code after an edit or an upgrade of mcsim.
        warn_of_lost_cache()
    return cast(Function, dispatcher)


def uncached_kernel(function: Function) -> Function:
    """As `kernel`, for one that takes a compiled function, which no stored code could name."""
    return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def returns_a_number(function: Any) -> bool:
    """Whether a function has been compiled by Numba, and always to return one real number."""
    kinds = [signature.return_type for signature in getattr(function, "nopython_signatures", ())]
    real = (numba.types.Float, numba.types.Integer, numba.types.Boolean)
    return bool(kinds) and all(isinstance(kind, real) for kind in kinds)


def inline_kernel(function: Function) -> Function:
    """Mark a small helper that is pasted into the kernels that call it."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


class _CollectorPause(event.Listener):
    """Holds Python's garbage collector during a compilation, where it takes a sixth of the time."""

    def __init__(self) -> None:
        self._was_enabled: list[bool] = []  # Compilations nest, under Numba's global lock.

    def on_start(self, event: Any) -> None:
        self._was_enabled.append(gc.isenabled())
        gc.disable()

    def on_end(self, event: Any) -> None:
        if self._was_enabled and self._was_enabled.pop():
            gc.enable()


event.register("numba:compile", _CollectorPause())
