"""What a data-generating process is, and the samples that it returns."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.shocks import Shocks


class DGP(ABC):
    """A data-generating process. Subclass it as a frozen dataclass and write `simulate`."""

    @abstractmethod
    def simulate(self, shocks: Shocks, nobs: int) -> Any:
        """Return an array or a named tuple of arrays, with time first and replications last."""

    def sample(self, nobs: int, *, seed: int = 0, reps: int | None = None) -> Any:
        """Draw a sample to look at: one replication, or a block of `reps` of them."""
        shocks = Shocks(seed, 1 if reps is None else reps)
        block = checked_sample(self.simulate(shocks, check_integer("nobs", nobs)), shocks.reps)
        return map_sample(block, lambda array: np.array(array if reps else array[..., 0]))


def map_sample(sample: Any, function: Callable[[NDArray[Any]], Any]) -> Any:
    """Apply `function` to each array of a sample, keeping its structure."""
    if isinstance(sample, tuple):
        parts = [map_sample(part, function) for part in sample]
        return type(sample)(*parts) if hasattr(sample, "_fields") else tuple(parts)
    return None if sample is None else function(sample)


def checked_sample(sample: Any, reps: int) -> Any:
    """Return a read-only view of what `simulate` gave, refusing a wrong type or shape."""
    if sample is None:
        raise InputError("simulate returned nothing")
    return map_sample(sample, functools.partial(_checked_array, reps=reps))


def _checked_array(array: Any, reps: int) -> NDArray[Any]:
    if not isinstance(array, np.ndarray):
        raise InputError(
            f"simulate must return an array or a named tuple of arrays, not {type(array).__name__}"
        )
    if array.shape[-1:] != (reps,):
        raise InputError(
            f"simulate returned an array of shape {array.shape}; time must be the first axis and "
            f"the {reps} replications (shocks.reps) the last"
        )
    view = array.view()
    view.setflags(write=False)
    return view
