"""The numbers inside a value that user code refers to."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Iterator, Mapping
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from mcsim._core.arrays import is_pandas
from mcsim._core.fields import known_fields
from mcsim._core.scripts import is_users_file

_DEEPEST, _LONGEST = 4, 1000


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
