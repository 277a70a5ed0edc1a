"""Dynamic conditional correlation."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, empty_block, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, load, load_some, root, spread, store
from mcsim._numerics.factorisations import factor
from mcsim.dgp._fields import check_correlation, cholesky
from mcsim.dgp._fields import store as store_fields
from mcsim.dgp._garch import GARCH, GJR
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._sources import are_correlated, check_innovations
from mcsim.dgp._timeline import Timeline, default_burn

_UNROLLED = 6


@dataclass(frozen=True)
class DCC(Process):
    """k GARCH or GJR series, (time, k, reps), with a dynamic conditional correlation.

    Series i is sqrt(h_it) u_it. The u_t have the conditional correlation of
    Q_t = (1 - a - b) correlation + a u_(t-1) u_(t-1)' + b Q_(t-1), which starts at `correlation`.
    `WithPaths` gives `variance` (time, k, reps) and `correlation` (time, k, k, reps).

    Parameters
    ----------
    processes : list of GARCH or GJR, or one for all series
    correlation : (k, k) matrix, or one number for all pairs
    a, b : float
        With an `a` of 0 the correlation is constant.
    innovations : DGP, optional
        Uncorrelated, with variance 1, such as a `MultivariateT`. By default those of `processes`.
    burn : int, optional
        By default the longest that any of the recursions needs.

    Examples
    --------
    >>> DCC([GARCH(0.05, 0.10, 0.85)] * 3, correlation=0.4, a=0.05, b=0.9).sample(200).shape
    (200, 3)
    """

    processes: Any
    correlation: Any
    a: float = 0.0
    b: float = 0.0
    _: KW_ONLY
    innovations: DGP | None = None
    burn: int | None = None

    def __post_init__(self) -> None:
        listed = isinstance(self.processes, list | tuple)
        processes = tuple(self.processes) if listed else (self.processes,)
        if not processes or not all(isinstance(p, GARCH | GJR) for p in processes):
            raise InputError(
                "processes must hold a GARCH or GJR for each series; for dynamics in the mean, "
                "nest the other way, as in VAR(A, errors=DCC(...))"
            )
        correlation = check_correlation(self.correlation, len(processes) if listed else None)
        store_fields(
            self,
            processes=processes if listed else processes * len(correlation),
            correlation=correlation,
            a=check_number("a", self.a, at_least=0),
            b=check_number("b", self.b, at_least=0),
            burn=None if self.burn is None else check_integer("burn", self.burn, 0),
            columns=len(correlation),
        )
        if self.a + self.b >= 1 - 1e-12:
            raise InputError(f"a + b must be below 1, not {self.a + self.b:g}")
        check_innovations(self.inner)
        if (given := self.inner.sample(1).shape[1:]) not in ((), (self.columns,)):
            raise InputError(f"innovations has {given[0]} series, not {self.columns}")
        if are_correlated(self.inner):
            raise InputError("innovations must be uncorrelated, as the DCC correlates them")

    @cached_property
    def inner(self) -> DGP:
        own = {process.innovations for process in self.processes}
        if self.innovations is None and len(own) > 1:
            raise InputError(
                "the processes differ in their innovations, which a DCC mixes; give them all the "
                "same, or pass innovations= to the DCC"
            )
        return own.pop() if self.innovations is None else self.innovations

    @cached_property
    def burn_rows(self) -> int:
        if self.burn is not None:
            return self.burn
        own = default_burn(self.a + self.b) if self.a else 0
        return max(own, *(process.burn_rows for process in self.processes))

    @property
    def mixing(self) -> Array:
        if self.a:
            raise InputError("a DCC with a > 0 cannot be given a fixed correlation with y")
        return cholesky("correlation", np.array(self.correlation))

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        rows, k, reps = errors.values.shape
        width = -(-reps // LANES) * LANES
        mixed = empty_block((k, rows, width))
        kept = np.empty((rows if timeline.keeping else 0, k, k, width))
        flat = frozen(errors.values.reshape(rows * k, reps))
        # A tuple's length is a constant to the compiler; unrolled loops save a fifth of the time.
        target = self.correlation if k <= _UNROLLED else frozen(self.correlation)
        _correlate(flat, target, self.a, self.b, mixed, kept)
        timeline.keep("correlation", kept[..., :reps])
        values, variances = empty_block((rows, k, reps)), np.empty((k, reps))
        for i, (process, own) in enumerate(zip(self.processes, mixed[..., :reps], strict=True)):
            column = timeline.child(f"column {i}")
            values[:, i], _, variances[i] = process.recurse(Filtered(own, own), column)
        return Filtered(values, values, variances)


@kernel
def _correlate(z: Array, target: Any, a: float, b: float, out: Array, kept: Array) -> None:
    """u = D^(-1/2) C z, where C C' = Q and D is its diagonal."""
    k, (_, rows, width) = len(target), out.shape
    targets, work, floors, scaled, u = blank(k, k), blank(k, k), blank(k), blank(k), blank(k)
    states = blank(width // LANES, k, k)
    for i in range(k):
        store(0.0, floors, i)
        for j in range(i + 1):
            store((1 - a - b) * target[i][j], targets, i, j)
            for tile in range(len(states)):
                store(target[i][j], states, tile, i, j)
    for t in range(rows):
        for tile in range(len(states)):
            first = tile * LANES
            for i in range(k):
                for j in range(i + 1):
                    store(load(states, tile, i, j), work, i, j)
            factor(work, floors, k - 1, k, False)
            for i in range(k):
                # Roots and divisions take most of the time, so the pivot is summed, not inverted.
                pivot, total, own = (
                    load(states, tile, i, i),
                    spread(0.0),
                    load_some(z, t * k + i, first),
                )
                for j in range(i):
                    pivot -= load(work, i, j) * load(work, j, i)
                    total += load(work, i, j) * load(scaled, j)
                store(own * root(pivot), scaled, i)
                if i:
                    own = (total + load(scaled, i)) / root(load(states, tile, i, i))
                store(own, u, i)
                store(own, out, i, t, first)
            for i in range(k if len(kept) else 0):
                for j in range(i + 1):
                    both = root(load(states, tile, i, i) * load(states, tile, j, j))
                    store(load(states, tile, i, j) / both, kept, t, i, j, first)
                    store(load(states, tile, i, j) / both, kept, t, j, i, first)
            for i in range(k):
                for j in range(i + 1):
                    news = a * load(u, i) * load(u, j) + load(targets, i, j)
                    store(news + b * load(states, tile, i, j), states, tile, i, j)
