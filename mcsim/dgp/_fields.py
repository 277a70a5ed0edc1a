"""Checks of the fields of a frozen DGP."""

from typing import Any

import numpy as np

from mcsim._core.errors import InputError
from mcsim._core.process import DGP


def store(instance: Any, **fields: Any) -> None:
    """Replace fields of a frozen dataclass by their checked form."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def is_sequence(value: Any) -> bool:
    """Tell a list, a tuple or an array from a single value."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def as_tuples(values: Any) -> Any:
    """Turn nested lists or an array into nested tuples, which compare and hash by value."""
    if not is_sequence(values):
        return values
    if not isinstance(values, list | tuple):
        values = np.asarray(values).tolist()
    return tuple([v if type(v) is float else as_tuples(v) for v in values])


def check_dgp(name: str, value: Any) -> None:
    """Refuse anything but a built DGP."""
    if isinstance(value, type) and issubclass(value, DGP):
        raise InputError(f"{name} must be a built DGP: write {value.__name__}(...), with brackets")
    if not isinstance(value, DGP):
        raise InputError(f"{name} must be a DGP, such as mc.dgp.Normal(), not {value!r}")
