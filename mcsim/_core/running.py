"""What library code may know of the experiment that calls it, and what it can tell it."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcsim._core.errors import McsimWarning, ReliabilityWarning, warn


@dataclass
class Block:
    """The block that the engine is working on. Only its first `needed` replications will count."""

    width: int
    needed: int
    problems: dict[str, int] = field(default_factory=dict)
    # Whether a method was called whose time goes into its replications, one by one.
    slow: bool = False
    # The sample under analysis, and what `shared_by_cells` has kept for it, by function.
    sample: Any = None
    shared: dict[Any, Any] = field(default_factory=dict)
    cells: int = 1  # How many analyse that sample.
    # The rows over which `mse` first scored each outcome, and the outcome, to keep its address.
    scored: dict[Any, tuple[slice, Any]] = field(default_factory=dict)


# Set while the engine runs user code: there, even a single series is a replication.
simulating: ContextVar[Block | None] = ContextVar("simulating", default=None)
# True inside a `per_replication` function, where a second axis holds variables.
one_sample: ContextVar[bool] = ContextVar("one_sample", default=False)


def call_in(block: Block, function: Callable[..., Any], /, *args: Any, **arguments: Any) -> Any:
    """Call user code as part of the work on `block`."""
    token = simulating.set(block)
    try:
        return function(*args, **arguments)
    finally:
        simulating.reset(token)


def needed_replications(reps: int) -> int:
    """How many of an array's `reps` columns a slow method must compute.

    It fills column r of the others with a copy of column r % needed, which nobody will count.
    """
    if block := simulating.get():
        block.slow = True
    return _counted(reps)


def _counted(reps: int) -> int:
    block = simulating.get()
    return block.needed if block and block.width == reps and not one_sample.get() else reps


def report_trouble(
    what: str, counts: Any = None, category: type[McsimWarning] = ReliabilityWarning
) -> None:
    """Warn of something that the numbers do not show; an experiment warns once, at its end.

    Parameters
    ----------
    what : str
        The same words in every block. With `counts` they follow a number, as in "lasso fits did
        not converge"; without, they are a whole sentence.
    counts : int or array (reps,), optional
        How often it happened in each replication. If never, nothing is reported.
    category : type
        The warning outside an experiment.
    """
    total = 0
    if counts is not None:
        each = np.atleast_1d(counts)
        total = int(each[: _counted(len(each))].sum())
        if not total:
            return
    if block := simulating.get():
        block.problems[what] = block.problems.get(what, 0) + total
    else:
        warn(f"{total:,} {what}" if total else what, category)
