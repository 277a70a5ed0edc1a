"""Everything that ends up in a kernel's machine code: its sources, helpers and constants."""

import contextlib
import dis
import enum
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.typing.templates import builtin_registry

from mcsim._core.scripts import is_users_file

_LITERALS = (type(None), int, float, complex, str, bytes, slice, np.dtype, numba.types.Type)
# Where the decorators jit, intrinsic, cfunc, vectorize and guvectorize keep their function.
_WRAPPED = ("py_func", "_defn", "_pyfunc", "_dispatcher", "gufunc_builder")


class UnknownSourceError(Exception):
    """A kernel uses something whose edits cannot be seen, so it must not be cached."""


def note_source(function: Any) -> None:
    """Record a function's file as it was imported, and not as it may be edited later."""
    with contextlib.suppress(OSError):
        path = function.__code__.co_filename
        function.source_digest = file_digest(path, os.stat(path).st_mtime_ns)


@functools.cache
def file_digest(path: str, changed: int = 0) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def ingredients(function: FunctionType) -> list[Any]:
    """Describe a function and all that it reaches, alike in every process."""
    found, pending, places = [], [function], {id(function): 0}

    def describe(value: Any) -> Any:
        if isinstance(value, enum.Enum):
            return repr(value), describe(value.value)
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, _LITERALS):
            return repr(value)
        if isinstance(value, tuple | list):
            return getattr(value, "_fields", ()), [describe(part) for part in value]
        if isinstance(value, ModuleType):
            return value.__name__
        if isinstance(value, enum.EnumType):
            return describe(list(value.__members__.items()))
        if isinstance(value, type) and hasattr(value, "_fields"):
            return value._fields, describe(value.__new__.__defaults__)
        if inner := _wrapped(value):
            return _options(value), describe(inner)
        if _is_library(value):
            return value.__name__, describe(overloads.get(id(value)))
        if not isinstance(value, FunctionType):
            if own.__module__.startswith("mcsim."):  # Our intrinsics' own types, in their file.
                return None
            raise UnknownSourceError
        if places.setdefault(id(value), len(pending)) == len(pending):
            pending.append(value)
        return places[id(value)]

    overloads, attributes = _extensions()
    for own in pending:  # The list grows as helpers are met.
        if not hasattr(own, "source_digest"):
            note_source(own)
        if not hasattr(own, "source_digest"):  # It was typed into a notebook or a prompt.
            raise UnknownSourceError
        # A helper's file may have been edited since its import, so its bytecode counts too.
        code, used_globals, used_attributes = _read(own.__code__)
        values = [own.__globals__.get(name) for name in used_globals]
        values += [cell.cell_contents for cell in own.__closure__ or ()]
        values += _members(values, used_attributes)
        values += [own.__defaults__, *(own.__kwdefaults__ or {}).values(), overloads.get(id(own))]
        values += [attributes[name] for name in used_attributes if name in attributes]
        found.append((own.__module__, vars(own)["source_digest"], code, describe(values)))
    return found


def _wrapped(value: Any) -> Any:
    if not type(value).__module__.startswith("numba."):
        return None
    return next((getattr(value, name) for name in _WRAPPED if hasattr(value, name)), None)


def _options(compiled: Any) -> str:
    """Declared types and flags such as fastmath, which may come from another file."""
    flags = getattr(compiled, "targetoptions", {}).items()
    declared = compiled.nopython_signatures if not getattr(compiled, "_can_compile", True) else ()
    ordered = [(name, sorted(flag) if isinstance(flag, set) else flag) for name, flag in flags]
    return repr((sorted(ordered), declared, getattr(compiled, "locals", {})))


def _is_library(value: Any) -> bool:
    """Whether a function or a class is one that only an upgrade changes."""
    name = getattr(value, "__name__", None)
    if isinstance(value, np.ufunc):  # Numba makes such objects too.
        return vars(np).get(value.__name__) is value
    owner = getattr(value, "__module__", None) or type(value).__module__
    return bool(name) and _in_library(owner) and not hasattr(value, "class_type")  # A jitclass.


@functools.cache
def _in_library(module: str) -> bool:
    package = module.partition(".")[0]
    if package in sys.stdlib_module_names:  # Unless the user's file has taken its name.
        return not is_users_file(getattr(sys.modules.get(package), "__file__", None))
    return package in ("numpy", "numba", "llvmlite")


def _members(values: list[Any], names: list[str]) -> list[Any]:
    """What may be taken from the modules among `values`, and from the modules in those."""
    modules = [value for value in values if isinstance(value, ModuleType)]
    members: list[Any] = []
    for module in modules:
        library = _in_library(module.__name__)
        for name in names:
            member = vars(module).get(name) if library else getattr(module, name, None)
            if isinstance(member, ModuleType):
                if member not in modules:
                    modules.append(member)
            elif not library or _is_library(member):  # The user may have overloaded it.
                members.append(member)
    return members


def _extensions() -> tuple[dict[int, list[Any]], dict[str, list[Any]]]:
    """The overloads that were written outside the libraries, by function and by attribute."""
    overloads: dict[int, list[Any]] = {}
    attributes: dict[str, list[Any]] = {}
    for function, kind in builtin_registry.globals:
        for template in getattr(kind, "templates", ()):
            for source in _own_sources(template):
                overloads.setdefault(id(function), []).append(source)
    for template in builtin_registry.attributes:
        for source in _own_sources(template):
            attributes.setdefault(template._attr, []).append(source)
    return overloads, attributes


def _own_sources(template: Any) -> Iterator[Any]:
    source = getattr(template, "_overload_func", None)
    if source is not None and not _is_library(source):
        yield source


@functools.cache
def _read(code: CodeType) -> tuple[str, list[str], list[str]]:
    """A digest of the bytecode, and the globals and attributes that it names."""
    parts: list[Any] = [code.co_code, code.co_names]
    used_globals, used_attributes = set(), set()
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            used_globals.add(instruction.argval)
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            used_attributes.add(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            constant, inner_globals, inner_attributes = _read(constant)
            used_globals.update(inner_globals)
            used_attributes.update(inner_attributes)
        parts.append(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()
    return digest, sorted(used_globals), sorted(used_attributes)
