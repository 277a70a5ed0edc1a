"""Text and switches that are written out in the user's files.

Those that are computed, such as host names and time stamps, may differ between two parts of one
run, and are no edit.
"""

import ast
import contextlib
import hashlib
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from mcsim._core.scripts import is_users_file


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
