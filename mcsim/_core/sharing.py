"""Work that the cells with one sample do only once."""

import copy
import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from mcsim._core.errors import InputError
from mcsim._core.running import Block, call_in, report_trouble, simulating
from mcsim._core.windows import Window

Function = TypeVar("Function", bound=Callable[..., Any])
# Bounds what one function keeps for a sample, over all its arguments.
_KEPT_BYTES = 256 * 2**20


class _Call(NamedTuple):
    value: Any
    nbytes: int
    problems: dict[str, int]


def shared_by_cells(function: Function) -> Function:
    """Make a function of the sample run once for all the cells that share that sample.

    Cells share a sample if they differ only in parameters of `analyse`. Forecasts that do not
    depend on those parameters need then be made only once. The results are the same.

    Parameters
    ----------
    function : callable
        It takes the sample as `analyse` got it, and perhaps numbers, text, windows or tuples of
        them. It runs once for each set of these, and must depend on nothing else. The arrays that
        it returns, also in a dict, list or tuple, become read-only; of anything else, each cell
        gets a copy.

    Examples
    --------
    >>> import mcsim as mc
    >>> @mc.shared_by_cells
    ... def differences(y):
    ...     return mc.forecast.loss_difference(y, mc.forecast.mean(y, window=mc.Rolling(20)), 0)
    >>> def analyse(y, lags):
    ...     return {"dm": mc.stats.diebold_mariano(differences(y), lags=lags)}
    >>> grid = {"lags": [0, 4], "nobs": 60}
    >>> mc.Experiment(mc.dgp.Normal(), analyse, grid=grid, reps=128, seed=1).run()["dm"].dims
    ('lags', 'level')
    """
    if not callable(function):
        raise InputError(f"shared_by_cells takes a function, not {function!r}")
    return cast(Function, functools.update_wrapper(_Shared(), function))


class _Shared:
    """Not a closure, which would reach a worker process looking like the user's own code."""

    __wrapped__: Callable[..., Any]

    def __call__(self, sample: Any, /, *args: Any, **options: Any) -> Any:
        block, arguments = simulating.get(), (args, tuple(sorted(options.items())))
        if not (block and block.sample is sample and _is_constant(arguments)):
            return _protected(self.__wrapped__(sample, *args, **options), lambda other: other)
        # Slow methods skip the replications that will not count; 1, 1.0 and True are all equal.
        key = (block.needed, arguments, repr(arguments))
        calls = block.shared.setdefault(self, {})
        if (call := calls.get(key)) is None:
            own = Block(block.width, block.needed, sample=sample, shared=block.shared)
            value = call_in(own, self.__wrapped__, sample, *args, **options)
            block.slow |= own.slow
            call = _Call(value, _count_bytes(value), own.problems)
            while calls and call.nbytes + sum(kept.nbytes for kept in calls.values()) > _KEPT_BYTES:
                del calls[next(iter(calls))]
        for what, count in call.problems.items():  # Each cell counts them, whichever came first.
            report_trouble(what, count or None)
        try:
            value = _protected(call.value, copy.deepcopy)
        except TypeError:  # What cannot be copied, such as a generator, is not shared.
            return call.value
        calls[key] = call
        return value


def _is_constant(value: Any) -> bool:
    """An array may change in place, and a generator moves on as it is used."""
    if type(value) is tuple:
        return all(map(_is_constant, value))
    return isinstance(value, (int, float, str, np.number, np.bool_, Window, type(None)))


def _protected(value: Any, other: Callable[[Any], Any]) -> Any:
    """Read-only arrays in new containers, and `other` of everything else."""
    if type(value) is np.ndarray and not value.dtype.hasobject:
        view = value.view()
        view.setflags(write=False)
        return view
    if type(value) is dict:
        return {name: _protected(part, other) for name, part in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_protected(part, other) for part in value)
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(_protected(part, other) for part in value)
    return other(value)


def _count_bytes(value: Any, depth: int = 4) -> int:
    if hasattr(value, "nbytes") or not depth:
        return getattr(value, "nbytes", 0)
    if isinstance(value, dict):
        value = list(value.values())
    parts = value if isinstance(value, list | tuple) else getattr(value, "__dict__", {}).values()
    return sys.getsizeof(value) + sum(_count_bytes(part, depth - 1) for part in parts)
