"""Digests of the user's own code, which notice edits that a recomputed block would miss."""

import contextlib
import dataclasses
import dis
import functools
import hashlib
import sysconfig
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from numba.core.caching import NullCache
from numba.extending import is_jitted

_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), str(Path(__file__).parents[1]) + "/", "<frozen")


class Fingerprint:
    """The functions and numeric constants that can be reached from `roots`, outside libraries.

    Comments, docstrings and layout do not count.

    Attributes
    ----------
    digests : dict
        From each function's name to a digest of its instructions and constants.
    stale_risks : list of str
        Kernels cached by Numba that call a kernel in another file.
    """

    def __init__(self, *roots: Any) -> None:
        self.stale_risks: list[str] = []
        self._seen: dict[int, Any] = {}
        self._found: dict[str, set[str]] = defaultdict(set)
        for root in roots:
            self._visit(root)
        self.digests = {name: "+".join(sorted(found)) for name, found in self._found.items()}

    def _visit(self, value: Any) -> None:
        if id(value) in self._seen or isinstance(value, str | int | float | ModuleType):
            return
        self._seen[id(value)] = value
        if is_jitted(value):
            self._note_cache(value)
            self._visit(value.py_func)
        elif isinstance(value, FunctionType):
            self._visit_function(value)
        else:
            for part in _parts(value):
                self._visit(part)

    def _visit_function(self, function: FunctionType) -> None:
        self._visit(getattr(function, "__wrapped__", None))
        if not _is_users(function.__code__.co_filename):
            return
        instructions = list(_instructions(function.__code__))
        text = list(map(repr, instructions))
        # A name that the function assigns to is state, such as a counter, and not a constant.
        assigned = {name for op, name in instructions if op in ("STORE_GLOBAL", "STORE_DEREF")}
        for name, value in _references(function):
            if isinstance(value, int | float) and not isinstance(value, bool):
                text += [] if name in assigned else [f"{name}={value!r}"]
            self._visit(value)
        digest = hashlib.sha256("\n".join(text).encode()).hexdigest()[:16]
        self._found[function.__qualname__].add(digest)

    def _note_cache(self, kernel: Any) -> None:
        own_file = kernel.py_func.__code__.co_filename
        if isinstance(getattr(kernel, "_cache", NullCache()), NullCache) or not _is_users(own_file):
            return
        for name, value in _references(kernel.py_func):
            if is_jitted(value) and value.py_func.__code__.co_filename != own_file:
                self.stale_risks.append(f"{kernel.__name__} (which calls {name})")


def _is_users(path: str | None) -> bool:
    return (
        bool(path) and not str(path).startswith(_LIBRARY_FOLDERS) and "-packages" not in str(path)
    )


def _parts(value: Any) -> list[Any]:
    if isinstance(value, type):
        return [
            member
            for base in value.__mro__
            for name, member in vars(base).items()
            if isinstance(member, FunctionType | staticmethod | classmethod | property)
            and (not name.startswith("__") or name in ("__call__", "__post_init__"))
        ]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, Mapping | list | tuple):
        parts = value.values() if isinstance(value, Mapping) else value
        return [] if len(value) > 1000 else list(parts)
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, f.name, None) for f in dataclasses.fields(value))]
    return [type(value)] if callable(value) or hasattr(value, "simulate") else []


def _instructions(code: CodeType) -> Iterator[tuple[str, Any]]:
    for instruction in dis.get_instructions(code):
        value = instruction.argval
        if isinstance(value, CodeType):
            yield from _instructions(value)
        elif instruction.opname not in ("NOP", "EXTENDED_ARG"):
            if instruction.opcode in dis.hasconst:
                value = repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)
            yield instruction.opname, value


def _references(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """The globals, closure variables, defaults and users' module members that a function names."""
    instructions = list(_instructions(function.__code__))
    attributes = sorted({name for op, name in instructions if op in ("LOAD_ATTR", "LOAD_METHOD")})
    used = sorted({name for op, name in instructions if op == "LOAD_GLOBAL"})
    pending = [(name, function.__globals__[name]) for name in used if name in function.__globals__]
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            pending.append((name, cell.cell_contents))
    pending += [(f"default {i}", value) for i, value in enumerate(function.__defaults__ or ())]
    pending += list((function.__kwdefaults__ or {}).items())
    modules = set()
    for name, value in pending:  # The list grows as modules are opened.
        yield name, value
        if isinstance(value, ModuleType) and value not in modules:
            modules.add(value)
            members = vars(value)
            if _is_users(members.get("__file__")):
                pending += [(f"{name}.{a}", members[a]) for a in attributes if a in members]
