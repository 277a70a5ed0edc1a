"""Work that the cells with one sample do only once."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from mcsim._core.errors import InputError
from mcsim._core.running import Block, call_in, report_trouble, simulating
from mcsim._core.windows import Window

Function = TypeVar("Function", bound=Callable[..., Any])


class _Call(NamedTuple):
    key: Any
    value: Any
    troubles: dict[str, int]


def shared_by_cells(function: Function) -> Function:
    """Make a function of the sample run once for all the cells that share that sample.

    Cells share a sample if they differ only in parameters of `analyse`. Forecasts that do not
    depend on those parameters need then be made only once. The results are the same.

    Parameters
    ----------
    function : callable
        It takes the sample as `analyse` got it, and perhaps numbers, text or windows. It runs
        again whenever one of these changes, and must depend on nothing else. The arrays that it
        returns, also in a dict, list or tuple, become read-only.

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
        block, given = simulating.get(), (*args, *options.values())
        if not (block and block.sample is sample and all(map(_is_constant, given))):
            return _read_only(self.__wrapped__(sample, *args, **options))
        # Slow methods skip the replications that will not count; 1, 1.0 and True are all equal.
        key = (block.needed, args, options, list(map(type, given)))
        call = block.shared.get(self)
        if call is None or call.key != key:
            own = Block(block.width, block.needed, {}, sample, block.shared)
            value = call_in(own, self.__wrapped__, sample, *args, **options)
            call = block.shared[self] = _Call(key, value, own.troubles)
        for what, count in call.troubles.items():  # Each cell counts them, whichever came first.
            report_trouble(what, count or None)
        return _read_only(call.value)


def _is_constant(value: Any) -> bool:
    """An array may change in place, and a generator moves on as it is used."""
    return isinstance(value, (int, float, str, np.number, Window, type(None)))


def _read_only(value: Any) -> Any:
    """New containers and views, so that no cell can change what the next one gets."""
    if isinstance(value, np.ndarray):
        view = value.view()
        view.setflags(write=False)
        return view
    if type(value) is dict:
        return {name: _read_only(part) for name, part in value.items()}
    if isinstance(value, list | tuple):
        parts = map(_read_only, value)
        return type(value)(*parts) if hasattr(value, "_fields") else type(value)(parts)
    return value
