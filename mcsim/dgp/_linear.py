"""The recursion and the stationary start that AR, ARMA and VAR share."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, SameKind, Series, as_floats, empty_block, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.running import report_trouble
from mcsim._core.shocks import Shocks
from mcsim._numerics.compile.jit import kernel
from mcsim.dgp._coefficients import Coefficient, check_coefficient
from mcsim.dgp._fields import check_dgp, is_sequence, store
from mcsim.dgp._garch import GarchProcess
from mcsim.dgp._innovations import Innovations, Normal
from mcsim.dgp._process import Filtered, Process, layers
from mcsim.dgp._stationary import StationaryLaw
from mcsim.dgp._timeline import Timeline, default_burn, first_value, trial_timeline

_UNIT_ROOT = 1 - 1e-10  # Eigenvalues are not computed more closely than this.


class Term(NamedTuple):
    """One coefficient: on a lag of series `column` (or of its error), in equation `row`."""

    name: str
    coefficient: Coefficient
    lag: int
    row: int = 0
    column: int = 0
    on_error: bool = False


class Linear(Process):
    """y_t = intercept + sum of terms + scale L e_t, where L L' is the errors' covariance."""

    errors: DGP
    scale: Coefficient
    start: Literal["stationary"] | float
    burn: int | None

    @property
    @abstractmethod
    def _terms(self) -> list[Term]:
        """The coefficients that are not zero."""

    @property
    @abstractmethod
    def _intercepts(self) -> tuple[Coefficient, ...]:
        """One intercept for each series."""

    @property
    def _first_root(self) -> Array | None:
        """A root of the shocks' covariance in the first row, or None for the identity."""
        return None

    @property
    def _starts_exactly(self) -> bool:
        return type(self.errors) is Normal

    def _mixing_path(self, timeline: Timeline) -> Array | None:
        """L, as (k, k), (rows, k, k) or (rows, k, k, reps)."""
        return self.mixing

    def filter(self, innovations: Series, *, shocks: Shocks | None = None) -> SameKind:
        for name, count in vars(self).get("_lag_counts", {}).items():
            if as_floats(innovations, "innovations").shape[1:][-1:] == (count,):
                report_trouble(
                    f"{name} has {count} entries, as many as there are replications, but they are "
                    f"taken as {count} lags. For one coefficient a replication, filter each column "
                    "with its own process, or see mc.stats.recursive_bootstrap. If lags are meant, "
                    "give them as a tuple"
                )
        return super().filter(innovations, shocks=shocks)

    def _note_lags(self, *names: str) -> None:
        """Remember arrays and long lists of lags, which may be meant as one a replication."""
        given = {name: getattr(self, name) for name in names}
        counts = {
            name: len(lags)
            for name, lags in given.items()
            if is_sequence(lags) and type(lags) is not tuple
            if len(lags) > (4 if isinstance(lags, list) else 1)
        }
        store(self, _lag_counts=counts)

    def _check_options(self) -> None:
        check_dgp("errors", self.errors)
        store(self, scale=check_coefficient("scale", self.scale, at_least=0))
        if self.start != "stationary":
            store(self, start=check_number("start, unless it is 'stationary',", self.start))
        if self.burn is not None:
            store(self, burn=check_integer("burn", self.burn, 0))
        if self.start == "stationary":
            self._laws(self._paths(trial_timeline()))

    @cached_property
    def burn_rows(self) -> int:
        if self.burn is not None or self.start != "stationary" or self._starts_exactly:
            return self.burn or 0
        laws = self._laws(self._paths(trial_timeline()))
        burn = default_burn(max(law.largest_root for law, _ in laws)) + max(self._orders)
        *inner, source = layers(self.errors)
        # On white noise the start already has the right autocovariances.
        if isinstance(source, Innovations) and all(isinstance(d, GarchProcess) for d in inner):
            return burn
        return max(law.memory(burn) for law, _ in laws)

    @cached_property
    def _orders(self) -> tuple[int, int]:
        p = max((term.lag for term in self._terms if not term.on_error), default=1)
        return p, max((term.lag for term in self._terms if term.on_error), default=0)

    @cached_property
    def _constant_law(self) -> StationaryLaw:
        return self._law([term.coefficient for term in self._terms])

    def _paths(self, timeline: Timeline) -> list[Any]:
        return [timeline._path(term.name, term.coefficient) for term in self._terms]

    def _law(self, coefficients: Any) -> StationaryLaw:
        k, (p, q) = len(self._intercepts), self._orders
        transition, impact = np.eye((p + q) * k, k=-k), np.zeros(((p + q) * k, k))
        transition[p * k : (p + 1) * k] = 0
        for term, value in zip(self._terms, coefficients, strict=True):
            transition[term.row, (term.on_error * p + term.lag - 1) * k + term.column] = value
        impact[:k] = np.eye(k) if self._first_root is None else self._first_root
        if q:
            impact[p * k : (p + 1) * k] = impact[:k]
        law = StationaryLaw(transition, impact)
        if law.largest_root >= _UNIT_ROOT:
            raise InputError(
                f"the {type(self).__name__} coefficients have a root of modulus "
                f"{law.largest_root:.6g} at the start, and a stationary start needs all below 1; "
                "for a unit or explosive root give the earlier values, as in start=0"
            )
        return law

    def _laws(self, paths: list[Any]) -> list[tuple[StationaryLaw, Any]]:
        """The law under the first row's coefficients, for each group of replications."""
        if all(isinstance(path, float) for path in paths):
            return [(self._constant_law, slice(None))]
        first = np.array(np.broadcast_arrays(*map(first_value, paths)))
        distinct, group = np.unique(first.T, axis=0, return_inverse=True)
        if len(distinct) == 1:
            return [(self._law(distinct[0]), slice(None))]
        return [(self._law(values), group.ravel() == i) for i, values in enumerate(distinct)]

    def _first_state(
        self, paths: list[Any], intercept: Array, variance: Any, timeline: Timeline
    ) -> tuple[Array, Array]:
        """Return the state before the first row, and the stationary variance of each series."""
        (k, reps), (p, q) = intercept.shape, self._orders
        state, spread = np.zeros(((p + q) * k, reps)), np.ones((k, reps))
        if self.start != "stationary":
            state[: p * k] = self.start
            return state, spread
        each = np.broadcast_to(variance, (k, reps))
        # The burn-in makes up for a start that is too calm, but not for one far too wide.
        least = each.min(axis=0)
        variance = np.where(each.mean(axis=0) > 1e3 * least, least, each.mean(axis=0))
        noise = None if timeline.shocks is None else timeline.shocks.normal("start", len(state))
        for law, group in self._laws(paths):
            # Products span the whole block, so that their rounding ignores the groups' sizes.
            if intercept.any():
                total = law.transition[:k, : p * k].reshape(k, p, k).sum(axis=1)
                mean = np.linalg.inv(np.eye(k) - total) @ intercept
                state[: p * k, group] = np.tile(mean, (p, 1))[:, group]
            if noise is not None:
                state[:, group] += (law.root_covariance @ noise * np.sqrt(variance))[:, group]
                spread[:, group] = (law.root_covariance[:k] ** 2).sum(axis=1, keepdims=True)
        return state, spread * variance

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        rows, reps, k = len(errors.values), errors.values.shape[-1], len(self._intercepts)
        scale = timeline._path("scale", self.scale, at_least=0)
        mixing = self._mixing_path(timeline)
        shock = surprise = _scaled(errors.values, mixing, scale)
        if errors.surprise is not errors.values:
            surprise = _scaled(errors.surprise, mixing, scale)
        levels = [timeline._path(f"intercept {i}", c) for i, c in enumerate(self._intercepts)]
        constant = all(isinstance(level, float) for level in levels)
        intercept = np.empty((1 if constant else rows, k, reps))
        for i, level in enumerate(levels):
            intercept[:, i] = level

        paths = self._paths(timeline)
        variance = errors.variance * first_value(scale) ** 2
        state, variance = self._first_state(paths, intercept[0], variance, timeline)
        varying = [path for path in paths if not isinstance(path, float)]
        coefficients = np.empty((len(varying), rows, reps))
        for target, path in zip(coefficients, varying, strict=True):
            target[:] = path
        values = empty_block((rows, k, reps))
        _recursion(
            frozen(shock.reshape(values.shape)),
            frozen(intercept),
            *self._term_table,
            frozen(coefficients),
            frozen(state.reshape(-1, k, reps)),
            self._orders[0],
            values,
        )
        return Filtered(values.reshape(shock.shape), surprise, variance if k > 1 else variance[0])

    @cached_property
    def _term_table(self) -> tuple[NDArray[np.int64], Array]:
        """Each term's place, and its value; NaN stands for the next of the varying paths."""
        places = [(term.lag, term.row, term.column, term.on_error) for term in self._terms]
        values = [
            t.coefficient if isinstance(t.coefficient, float) else np.nan for t in self._terms
        ]
        return np.array(places, dtype=np.int64).reshape(-1, 4), np.array(values, dtype=np.float64)


def _scaled(errors: Array, mixing: Array | None, scale: Any) -> Array:
    if mixing is not None:
        errors = mixing @ errors if mixing.ndim < 4 else np.einsum("tijr,tjr->tir", mixing, errors)
    if isinstance(scale, float):
        return errors if scale == 1 else errors * scale
    return errors * (scale if errors.ndim == 2 else scale[:, None])


@kernel
def _recursion(
    shock: Array,
    intercept: Array,
    places: NDArray[np.int64],
    constants: Array,
    paths: Array,
    state: Array,
    p: int,
    out: Array,
) -> None:
    rows, k, reps = out.shape
    for t in range(rows):
        s = min(t, len(intercept) - 1)
        for i in range(k):
            for r in range(reps):
                out[t, i, r] = intercept[s, i, r] + shock[t, i, r]
        varying = 0
        for term in range(len(places)):
            lag, j, on_error = places[term, 0], places[term, 2], places[term, 3]
            if lag > t:
                past = state[on_error * p + lag - t - 1, j]
            elif on_error:
                past = shock[t - lag, j]
            else:
                past = out[t - lag, j]
            target, constant = out[t, places[term, 1]], constants[term]
            if np.isnan(constant):
                path = paths[varying, t]
                varying += 1
                for r in range(reps):
                    target[r] += path[r] * past[r]
            else:
                for r in range(reps):
                    target[r] += constant * past[r]
