"""Digests of the user's own code, which notice edits that a recomputed block would miss.

A rare event shows the need: with the bound in `y[0] > 3` moved to 3.5, five of six seeds give
the same first block, and two different studies would be averaged. The bound may stand in the code
(here), in a variable (`constants`) or be chosen by a switch (`literals`). All three together take
under a millisecond a run. Hashing the source files would be plainer, but refuses a run for an
edited comment or plot, and sees neither notebooks nor values read from elsewhere.
"""

import contextlib
import dis
import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from numba.extending import is_jitted

from mcsim._core.scripts import is_users_file
from mcsim._engine.code.constants import digest_of_numbers, members
from mcsim._engine.code.literals import digest_of_literal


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
