"""Digests of the user's own code, which notice edits that a recomputed block would miss.

A rare event shows the need: with the bound in `y[0] > 3` moved to 3.5, five of six seeds give
the same first block, and two different studies would be averaged. The bound may stand in the code,
in a variable, or be chosen by a switch that is written out in a file. Checking all three takes
under a millisecond a run. Hashing the source files would be plainer, but refuses a run for an
edited comment or plot, and sees neither notebooks nor values read from elsewhere.

Text that is computed, such as a host name or a time stamp, may differ between two parts of one run,
and is no edit.
"""

import ast
import contextlib
import dataclasses
import dis
import functools
import hashlib
import inspect
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba.extending import is_jitted

from mcsim._core.arrays import is_pandas
from mcsim._core.fields import known_fields
from mcsim._core.scripts import is_users_file

_DEEPEST, _LONGEST = 4, 1000


class Fingerprint:
    """The functions and numbers that can be reached from the named `roots`, outside libraries.

    Comments, docstrings and layout do not count. Where one name stands for several things, as
    "<lambda>" does, their digests are joined by "+".

    Attributes
    ----------
    code : dict
        From each function's name to a digest of its instructions.
    constants : dict
        From each variable that a function reads to a digest of the numbers in it and, under its
        bare name, of its value as a file writes it out.
    stale_risks : list of str
        Kernels cached by Numba that call a kernel in another file.
    """

    def __init__(self, roots: Mapping[str, Any]) -> None:
        self.stale_risks: list[str] = []
        self._seen: dict[int, Any] = {}
        self._code: dict[str, set[str]] = defaultdict(set)
        self._literals: dict[str, set[str]] = defaultdict(set)
        self._values: list[tuple[str, Any]] = list(roots.items())
        for root in roots.values():
            self._visit(root)
        self.code = _joined(self._code)
        self.constants = self._digest_values()

    def unchanged_constants(self) -> dict[str, str]:
        """The constants without those that the run has changed, which are state: logs, counters."""
        now = self._digest_values()
        return {name: digest for name, digest in self.constants.items() if now.get(name) == digest}

    def _digest_values(self) -> dict[str, str]:
        found: dict[str, set[str]] = defaultdict(set)
        for name, value in self._values:
            if digest := digest_of_numbers(value):
                found[name].add(digest)
        return _joined(self._literals | found)

    def _visit(self, value: Any) -> None:
        if id(value) in self._seen or isinstance(value, str | int | float | ModuleType | None):
            return
        self._seen[id(value)] = value
        if is_jitted(value):
            self._note_cache(value)
        elif isinstance(value, FunctionType) and is_users_file(value.__code__.co_filename):
            self._visit_function(value)
        for part in (*_wrapped(value), *members(value)):
            self._visit(part)

    def _visit_function(self, function: FunctionType) -> None:
        instructions = list(_instructions(function.__code__))
        digest = hashlib.sha256(repr(instructions).encode()).hexdigest()[:16]
        self._code[function.__qualname__].add(digest)
        assigned = {name for op, name in instructions if op in ("STORE_GLOBAL", "STORE_DEREF")}
        for name, value in _references(function):
            if name not in assigned:
                self._values.append((f"{name} in {function.__qualname__}", value))
                bare = name.rpartition(".")[2]
                if written := digest_of_literal(bare, value, function.__globals__):
                    self._literals[bare].add(written)
            self._visit(value)

    def _note_cache(self, kernel: Any) -> None:
        own_file = kernel.py_func.__code__.co_filename
        ours = hasattr(kernel.py_func, "source_digest")  # Its cache watches the helpers too.
        if ours or kernel.stats.cache_path is None or not is_users_file(own_file):
            return
        for name, value in _references(kernel.py_func):
            if is_jitted(value) and value.py_func.__code__.co_filename != own_file:
                self.stale_risks.append(f"{kernel.__name__} (which calls {name})")


def _joined(found: dict[str, set[str]]) -> dict[str, str]:
    return {name: "+".join(sorted(digests)) for name, digests in found.items()}


def _wrapped(value: Any) -> list[Any]:
    """The functions behind a method, a property or a decorator."""
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    own = getattr(value, "__dict__", {}) if not isinstance(value, type) else {}
    return [own.get(name) for name in ("__wrapped__", "py_func", "pyfunc", "func")]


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
            own = vars(value)
            if is_users_file(own.get("__file__")):
                pending += [(f"{name}.{a}", own[a]) for a in attributes if a in own]


def is_users_class(kind: type) -> bool:
    """Whether a class comes from a script, a notebook or one of the user's modules."""
    module = inspect.getmodule(kind)
    if module is None or module.__name__ == "__main__":
        return True
    return is_users_file(getattr(module, "__file__", None))


def members(value: Any) -> list[Any]:
    """What a container, a partial, a dataclass or one of the user's own objects holds."""
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, Mapping | list | tuple):
        parts = value.values() if isinstance(value, Mapping) else value
        return [] if len(value) > _LONGEST else list(parts)
    if isinstance(value, type):
        bases = [vars(base) for base in value.__mro__ if is_users_class(base)]
        hooks = ("__call__", "__post_init__")
        return [v for own in bases for k, v in own.items() if k in hooks or not k.startswith("__")]
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, f.name, None) for f in known_fields(value))]
    if isinstance(value, ModuleType):
        return []
    if isinstance(value, SimpleNamespace) or is_users_class(type(value)):
        return [type(value), *getattr(value, "__dict__", {}).values()]
    return []


def digest_of_numbers(value: Any) -> str | None:
    """A digest of the numbers in `value`, to the digits on which machines agree."""
    text = " ".join(f"{number:.10g}" for number in _numbers(value, _DEEPEST))
    return hashlib.sha256(text.encode()).hexdigest()[:16] if text else None


def _numbers(value: Any, depth: int) -> Iterator[float]:
    if is_pandas(value):
        value = (value.select_dtypes("number") if value.ndim == 2 else value).to_numpy()
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "fiu":
            finite = value[np.isfinite(value)].astype(float)
            # Positive terms with uneven weights: no cancellation, and order counts.
            weights = 2 + np.cos(np.arange(finite.size))
            yield from (finite.size, np.abs(finite) @ weights, (finite < 0) @ weights)
    elif isinstance(value, int | float | np.integer | np.floating):
        if not isinstance(value, bool):
            yield float(min(max(value, -1e308), 1e308))
    elif depth:
        for member in members(value):
            yield from _numbers(member, depth - 1)


def digest_of_literal(name: str, value: Any, namespace: Mapping[str, Any]) -> str | None:
    """A digest of `value` if a file sets `name` to it: that of `namespace`, or an imported one."""
    if not isinstance(value, str | bool | tuple | list | dict | None):
        return None
    modules = [vars(m) for m in list(sys.modules.values()) if type(m) is ModuleType]
    for own in (namespace, *modules):
        if name in own and own[name] is value and is_users_file(own.get("__file__")):
            for written in _assigned(own["__file__"], name):
                # Anything but a literal raises, and so may a comparison with a filled container.
                with contextlib.suppress(ValueError, TypeError):
                    if ast.literal_eval(written) == value:
                        return hashlib.sha256(repr(_ordered(value)).encode()).hexdigest()[:16]
    return None


def _assigned(path: str, name: str) -> Iterator[ast.expr]:
    try:
        statements = ast.parse(Path(path).read_bytes()).body
    except (OSError, SyntaxError, ValueError):
        return
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            if name in map(ast.unparse, targets):
                yield statement.value


def _ordered(value: Any) -> Any:
    """The same in every process, which the order of a set is not."""
    if isinstance(value, set):
        return sorted(map(repr, value))
    if isinstance(value, dict):
        return [(key, _ordered(part)) for key, part in value.items()]
    return [_ordered(part) for part in value] if isinstance(value, list | tuple) else value
