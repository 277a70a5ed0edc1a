"""Checks of scalar arguments, with messages that name the argument and what would be right."""

import math
import operator
import sys
from collections.abc import Collection
from numbers import Real
from typing import Any

from mcsim._core.errors import InputError


def check_integer(name: str, value: Any, minimum: int = 1) -> int:
    """Return `value` as an int, refusing fractions, booleans and anything below `minimum`."""
    if type(value) is int and value >= minimum:
        return value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        whole = operator.index(value)
    except TypeError:
        whole = None
    if whole is None or isinstance(value, bool) or whole < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")
    return whole


def check_number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds."""
    is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not is_number or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if (
        (above is not None and value <= above)
        or (at_least is not None and value < at_least)
        or (below is not None and value >= below)
        or (at_most is not None and value > at_most)
    ):
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        raise InputError(f"{name} must be {' and '.join(wanted)}, not {value!r}")
    return float(value)


def check_flag(name: str, value: Any) -> None:
    """Refuse anything but True or False: "no" would count as true."""
    numpy = sys.modules.get("numpy")  # The commands' help is to show without it.
    if type(value) is not bool and not (numpy and isinstance(value, numpy.bool_)):
        raise InputError(f"{name} must be True or False, not {value!r}")


def check_option(name: str, value: Any, options: Collection[Any]) -> None:
    """Refuse a value that is not one of `options`."""
    if type(value) is str and value in options:
        return
    if not any(type(value) is not bool and value == option for option in options):
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
