"""The bound on a loss difference, on which the sequential tests' size rests."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError

# A difference that attains its bound may pass it by rounding.
SLACK = 1 + 1e-9


def check_bounds(bounds: Array) -> None:
    """A bound of zero is allowed at some dates, where the two forecasts are the same."""
    if bounds.size and not (np.all((bounds >= 0) & (bounds < np.inf)) and bounds.any()):
        raise InputError("bound must be positive and finite, with no missing value")


def beyond(what: str, difference: Any, bound: Any, where: str) -> InputError:
    return InputError(
        f"{what} is {difference:.6g} at {where}, beyond its bound of {bound:.6g}. The bound "
        "must hold for every possible outcome, and be fixed before the outcome is seen; for a loss "
        "without one, cap the errors at a size chosen in advance"
    )
