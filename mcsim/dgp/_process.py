"""How processes stack: innovations go in at the bottom, and one timeline serves all layers."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, as_floats, frozen, is_pandas
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.look_ahead import note_series
from mcsim._core.process import DGP
from mcsim._core.running import one_sample
from mcsim._core.shocks import Shocks
from mcsim.dgp._coefficients import TRIAL_NOBS
from mcsim.dgp._fields import check_dgp
from mcsim.dgp._innovations import NORMAL, Innovations, Resampled
from mcsim.dgp._paths import is_keeping, keep_path
from mcsim.dgp._timeline import Timeline


class Filtered(NamedTuple):
    """What one layer of a stack of processes hands to the next.

    Attributes
    ----------
    values : ndarray (rows, reps) or (rows, k, reps)
    surprise : like `values`
        The part of `values` that the past does not predict; the rest is the conditional mean.
    variance : float or ndarray
        Roughly that of `values` in the first row. It scales the next layer's stationary start.
    """

    values: Array
    surprise: Array
    variance: Any = 1.0


class Process(DGP):
    """A layer: a recursion that turns the output of another DGP into a series.

    Subclass it as a frozen dataclass with a field `errors` and write `recurse`. It then stacks
    under and over the built-in processes, and a regression finds its innovations and its mean.

    Attributes
    ----------
    inner : DGP
        What drives it: the field `errors` or `innovations`, and `Normal()` without either.
    burn_rows : int
        The rows that it needs to forget its start: the field `burn`, and 0 without it.
    columns : int or None
        The number of series, if they interact. With None, `recurse` gets one series at a time.
    mixing : ndarray (k, k) or None
        If several series' surprises are this matrix times their errors'. None is a diagonal one.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Bounded(Process):
    ...     slope: float
    ...     errors: DGP = NORMAL
    ...     burn: int = 100
    ...
    ...     def recurse(self, errors, timeline):
    ...         slope, y = timeline.coefficient("slope", self.slope), errors.values.copy()
    ...         for t in range(1, len(y)):
    ...             y[t] += slope[t] * np.tanh(y[t - 1])
    ...         return Filtered(y, errors.surprise)
    >>> Bounded(2.0).filter([1, 0]).round(3)
    array([1.   , 1.523])
    """

    columns: Any = None
    mixing: Any = None

    @cached_property
    def inner(self) -> DGP:
        name = "errors" if hasattr(self, "errors") else "innovations"
        check_dgp(name, inner := getattr(self, name, NORMAL))
        return inner

    @cached_property
    def burn_rows(self) -> int:
        return check_integer("burn", getattr(self, "burn", None) or 0, 0)

    @abstractmethod
    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        """Run the recursion over all rows of `errors`, those of the burn-in too.

        Row t of the result may depend on rows up to t of `errors`, which must not be written to.
        """

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        values = run(self, draw(self, shocks, nobs), shocks, nobs).values
        note_series(values)
        if shocks._calls is not None:
            shocks._calls.append((self, shocks, values.copy()))
        return values

    def filter(self, innovations: Series, *, shocks: Shocks | None = None) -> SameKind:
        """Run the process, and the processes inside it, on innovations of your own.

        Parameters
        ----------
        innovations : array (time, reps), or (time, k, reps) for k series
            They take the place of the innermost innovations, row for row. One sample may
            leave out the last axis.
        shocks : Shocks, optional
            For the random start, the burn-in and random coefficients, as in `simulate`.
            Without them there is no burn-in, and a stationary start is the stationary mean.

        Returns
        -------
        The series, in the shape of `innovations`.
        """
        array = as_floats(innovations, "innovations")
        lone = one_sample.get() and (shocks is None or shocks.reps == 1)
        single = array.ndim == 2 and (lone or _stated_series(self) is not None)
        data = Data(innovations, "innovations") if is_pandas(innovations) else None
        block = array[..., None] if single or array.ndim == 1 else array
        if block.ndim not in (2, 3) or block.size == 0:
            raise InputError(f"innovations must have time first, not the shape {array.shape}")
        if shocks is not None and block.shape[-1] != shocks.reps:
            raise InputError(f"innovations has {block.shape[-1]} replications, not {shocks.reps}")
        if (block is not array or data) and not np.isfinite(block).all():
            raise InputError("innovations has missing or infinite values")
        if shocks is not None:
            block = with_burn_in(self, shocks, block)
        values = run(self, block, shocks, len(array)).values.reshape(array.shape)
        return values if data is None else data.path(values.reshape(len(array), -1))


def layers(dgp: DGP) -> list[DGP]:
    """`dgp` and the DGPs inside it; the last is the source of the innovations."""
    return [dgp, *layers(dgp.inner)] if isinstance(dgp, Process) else [dgp]


def _stated_series(dgp: DGP) -> int | None:
    return dgp.columns or _stated_series(dgp.inner) if isinstance(dgp, Process) else None


def count_series(dgp: DGP) -> int | None:
    """The number of series in a DGP, or None if it has no such axis."""
    if isinstance(dgp, Process):
        return _stated_series(dgp) or count_series(layers(dgp)[-1])
    if isinstance(dgp, Innovations) and not isinstance(dgp, Resampled):
        return None
    trial = draw(dgp, Shocks(0, reps=2), TRIAL_NOBS)
    return trial.shape[1] if trial.ndim == 3 else None


def draw(dgp: DGP, shocks: Shocks, nobs: int, copies: int | None = None) -> Array:
    """Draw the innovations behind a sample, or `copies` of one series, after the burn-in's."""
    source, columns = layers(dgp)[-1], _stated_series(dgp) or copies
    return with_burn_in(dgp, shocks, _draw_source(source, shocks, nobs, columns))


def with_burn_in(dgp: DGP, shocks: Shocks, innovations: Array) -> Array:
    """Put the burn-in's innovations in front.

    They have shocks of their own, so the length of the burn-in changes no later innovation.
    """
    *processes, source = layers(dgp)
    burn = sum(process.burn_rows for process in processes if isinstance(process, Process))
    if burn == 0:
        return innovations
    columns = innovations.shape[1] if innovations.ndim == 3 else None
    early = _draw_source(source, shocks.child("burn-in"), burn, columns)
    return np.concatenate([early, innovations])


def _draw_source(source: DGP, shocks: Shocks, nobs: int, columns: int | None) -> Array:
    if isinstance(source, Innovations) and columns is not None:
        return source._draw(shocks, nobs, columns)
    values = source.simulate(shocks, nobs)
    if not isinstance(values, np.ndarray) or values.ndim not in (2, 3) or len(values) != nobs:
        raise InputError(
            f"{type(source).__name__} is part of another DGP, so it must return one array "
            "(time, reps) or (time, k, reps)"
        )
    if columns is None or values.ndim == 3:
        return values
    copies = [source.simulate(shocks.child(f"copy {j}"), nobs) for j in range(1, columns)]
    return np.stack([values, *copies], axis=1)


def run(dgp: DGP, innovations: Array, shocks: Shocks | None, nobs: int) -> Filtered:
    """Pass innovations through every layer of `dgp`, and keep the last `nobs` rows."""
    burn = len(innovations) - nobs
    result = _run_layers(
        dgp, frozen(innovations), Timeline(shocks, nobs, burn, innovations.shape[-1])
    )
    values = result.values[burn:]
    surprise = values if result.surprise is result.values else result.surprise[burn:]
    if surprise is not values and is_keeping(shocks):
        keep_path(shocks, "mean", values - surprise)
    return Filtered(values, surprise, result.variance)


def _run_layers(dgp: DGP, innovations: Array, timeline: Timeline) -> Filtered:
    if not isinstance(dgp, Process):
        return Filtered(innovations, innovations)
    errors = _run_layers(dgp.inner, innovations, timeline.child("inner"))
    if dgp.columns is None and innovations.ndim == 3:
        return _run_each_column(dgp, errors, timeline)
    if dgp.columns is not None and innovations.shape[1:-1] != (dgp.columns,):
        raise InputError(
            f"the {type(dgp).__name__} has {dgp.columns} series, but its innovations have the "
            f"shape {innovations.shape}"
        )
    return _run_layer(dgp, errors, timeline.child("process"))


def _run_layer(dgp: Process, errors: Filtered, timeline: Timeline) -> Filtered:
    # One array type serves all kernels, and a layer cannot change what it shares with others.
    values = frozen(errors.values)
    surprise = values if errors.surprise is errors.values else frozen(errors.surprise)
    result = dgp.recurse(Filtered(values, surprise, errors.variance), timeline)
    if not isinstance(result, Filtered) or any(
        getattr(part, "shape", None) != values.shape for part in result[:2]
    ):
        raise InputError(
            f"{type(dgp).__name__}.recurse must return mc.dgp.Filtered(values, surprise), with two "
            f"arrays of the shape of its errors, {values.shape}"
        )
    return result


def _run_each_column(dgp: Process, errors: Filtered, timeline: Timeline) -> Filtered:
    """A process of one series treats each of several alike."""
    _, columns, reps = errors.values.shape
    variances, parts = np.broadcast_to(errors.variance, (columns, reps)), []
    for j in range(columns):
        own = errors.values[:, j]
        surprise = own if errors.surprise is errors.values else errors.surprise[:, j]
        column = timeline.child(f"column {j}")
        parts.append(_run_layer(dgp, Filtered(own, surprise, variances[j]), column))
    values = surprise = np.stack([part.values for part in parts], axis=1)
    if parts[0].surprise is not parts[0].values:
        surprise = np.stack([part.surprise for part in parts], axis=1)
    variance = np.stack([np.broadcast_to(part.variance, reps) for part in parts])
    return Filtered(values, surprise, variance)
