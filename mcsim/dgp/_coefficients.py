"""Coefficients that change over time."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, as_floats, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim._numerics.compile.jit import kernel
from mcsim.dgp._fields import as_tuples, check_array, check_dgp, is_sequence, store
from mcsim.dgp._paths import is_keeping, keep_path

# A number, a function of rescaled time, or a DGP of one series.
Coefficient = float | Callable[[Any], Any] | DGP

# When a DGP is built, its varying coefficients are tried on a sample of this length.
TRIAL_NOBS = 200


def rescaled_time(nobs: int) -> Array:
    """1/nobs, 2/nobs, ..., 1."""
    return np.arange(1, nobs + 1) / nobs


@dataclass(frozen=True)
class Break(DGP):
    """A coefficient that is `before` while t / nobs <= `at`, and `after` from then on.

    For the `coefficients` or the `covariance` of a `VAR`, the two may be matrices.

    Examples
    --------
    >>> Break(0, 1, at=0.5).sample(4)
    array([0., 0., 1., 1.])
    """

    before: Any
    after: Any
    at: float = 0.5

    def __post_init__(self) -> None:
        for name in ("before", "after"):
            value = getattr(self, name)
            checked = check_array(name, value) if is_sequence(value) else check_number(name, value)
            store(self, **{name: as_tuples(checked)})
        if np.shape(self.before) != np.shape(self.after):
            raise InputError("before and after must both be numbers, or matrices of one shape")
        store(self, at=check_number("at, a share of the sample,", self.at, above=0, below=1))

    def __call__(self, time: Any) -> Array:
        if is_sequence(self.before):
            raise InputError("a Break between matrices serves only as a whole matrix of a VAR")
        return np.where(time <= self.at, self.before, self.after)

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        return np.repeat(self(rescaled_time(nobs))[:, None], shocks.reps, axis=1)


@dataclass(frozen=True)
class RandomWalk(DGP):
    """A coefficient that is `initial` in the first row, and then takes normal steps.

    Parameters
    ----------
    initial : float
    scale : float
        The standard deviation of one step.
    lower, upper : float, optional
        Barriers that reflect the walk.
    """

    initial: float
    scale: float
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        lower = None if self.lower is None else check_number("lower", self.lower)
        upper = None if self.upper is None else check_number("upper", self.upper, above=lower)
        store(
            self,
            initial=check_number("initial", self.initial, at_least=lower, at_most=upper),
            scale=check_number("scale", self.scale, at_least=0),
            lower=lower,
            upper=upper,
        )

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        walk = shocks.normal("steps", nobs) * self.scale
        walk[0] = self.initial
        np.cumsum(walk, axis=0, out=walk)
        # Folding a free walk has the same distribution as reflecting it step by step.
        if self.lower is not None and self.upper is not None:
            width = self.upper - self.lower
            walk = self.upper - np.abs((walk - self.lower) % (2 * width) - width)
            np.maximum(walk, self.lower, out=walk)
        elif self.lower is not None:
            walk = self.lower + np.abs(walk - self.lower)
        elif self.upper is not None:
            walk = self.upper - np.abs(self.upper - walk)
        walk[0] = self.initial
        return walk


@dataclass(frozen=True)
class MarkovSwitching(DGP):
    """A coefficient that takes one of `values`, as a Markov chain moves between regimes.

    Parameters
    ----------
    values : sequence of float
    transition : matrix
        Row i holds the probabilities of moving from regime i to each regime.
    initial : int, optional
        The first row's regime, from 0. By default it is drawn from the stationary distribution.
    chain : str, optional
        Coefficients of one process that name the same chain switch together.

    Examples
    --------
    >>> MarkovSwitching([0, 5], [[0, 1], [1, 0]], initial=0).sample(4)
    array([0., 5., 0., 5.])
    """

    values: Sequence[float]
    transition: Sequence[Sequence[float]]
    _: KW_ONLY
    initial: int | None = None
    chain: str | None = None

    def __post_init__(self) -> None:
        if not is_sequence(self.values) or len(self.values) < 2:
            raise InputError(f"values must list at least two regimes, not {self.values!r}")
        count = len(self.values)
        matrix = as_floats(self.transition, "transition")
        if matrix.shape != (count, count):
            raise InputError(f"transition must be {count} x {count}, not {matrix.shape}")
        if not ((matrix >= 0).all() and np.allclose(matrix.sum(axis=1), 1, rtol=0, atol=1e-9)):
            raise InputError("each row of transition must hold probabilities that sum to 1")
        if self.initial is not None:
            store(self, initial=check_integer("initial", self.initial, 0))
            check_number("initial, a regime's position,", self.initial, below=count)
        if not isinstance(self.chain, str | None):
            raise InputError(f"chain must be a name, not {self.chain!r}")
        values = tuple(check_number("each of values", value) for value in self.values)
        store(self, values=values, transition=as_tuples(matrix))
        self._first_law()

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        return self._follow(shocks.uniform("regime", nobs), shocks)

    def _follow(self, uniforms: Array, shocks: Shocks) -> Array:
        if is_keeping(shocks):
            keep_path(shocks, "regime", self._switch(uniforms, range(len(self.values))))
        return self._switch(uniforms, self.values)

    def _switch(self, uniforms: Array, values: Sequence[float]) -> Array:
        path = np.empty(uniforms.shape)
        thresholds = np.vstack([self.transition, self._first_law()]).cumsum(axis=1)
        _switch(frozen(uniforms), frozen(thresholds), frozen(values), path)
        return path

    def _first_law(self) -> Array:
        identity = np.eye(len(self.values))
        if self.initial is not None:
            return identity[self.initial]
        balance = np.vstack([np.transpose(self.transition) - identity, np.ones(len(identity))])
        law, _, rank, _ = np.linalg.lstsq(balance, np.eye(len(balance))[-1])
        if rank < len(identity):
            raise InputError("transition has more than one stationary distribution; give initial=")
        return law


@kernel
def _switch(uniforms: Array, thresholds: Array, values: Array, path: Array) -> None:
    count = len(values)
    regimes = np.full(path.shape[1], count)  # The last row of thresholds starts the chain.
    for t in range(path.shape[0]):
        for r in range(path.shape[1]):
            regime = 0
            for j in range(count - 1):
                regime += uniforms[t, r] >= thresholds[regimes[r], j]
            regimes[r] = regime
            path[t, r] = values[regime]


def coefficient_path(coefficient: Coefficient, shocks: Shocks, nobs: int) -> Array:
    """Evaluate any coefficient, for use in a DGP of your own.

    Parameters
    ----------
    coefficient : float, function of t / nobs (t = 1, ..., nobs), or DGP
    shocks : Shocks
        Give each coefficient a child of its own.
    nobs : int

    Returns
    -------
    ndarray (nobs, reps), read-only

    Examples
    --------
    >>> coefficient_path(lambda time: 2 * time, Shocks(seed=1, reps=1), 4)[:, 0]
    array([0.5, 1. , 1.5, 2. ])
    """
    path = evaluate("the coefficient", coefficient, shocks, check_integer("nobs", nobs))
    if not isinstance(path, float):
        keep_path(shocks, "", path)
    return np.broadcast_to(path, (nobs, shocks.reps))


def first_values(coefficient: Coefficient) -> Array:
    """What a coefficient is in the first row of some trial replications."""
    if isinstance(coefficient, float):
        return np.array([coefficient])
    return coefficient_path(coefficient, Shocks(0, reps=64), TRIAL_NOBS)[0]


def evaluate(name: str, coefficient: Coefficient, shocks: Shocks | None, nobs: int) -> Any:
    """Return a float, or an array (nobs, 1) or (nobs, reps)."""
    if callable(coefficient):
        path = _apply(name, coefficient, rescaled_time(nobs))[:, None]
    elif not isinstance(coefficient, DGP):
        return check_number(name, coefficient)
    elif shocks is None:
        raise InputError(f"{name} is random, so filter needs shocks= to draw it")
    else:
        path = coefficient.simulate(shocks, nobs)
        if not isinstance(path, np.ndarray) or path.shape != (nobs, shocks.reps):
            raise InputError(f"{name} is a DGP, which must return one array (time, reps)")
    if not np.isfinite(path).all():
        row = np.flatnonzero(~np.isfinite(path).all(axis=1))[0]
        raise InputError(f"{name} is not finite at rescaled time {(row + 1) / nobs:g}")
    return path


def _apply(name: str, function: Callable[[Any], Any], time: Array) -> Array:
    try:
        values = function(time)
    except (TypeError, ValueError):  # It was written for one number, with `if` or `math`.
        values = None
    if np.shape(values) != time.shape:
        try:
            values = [function(point) for point in time.tolist()]
        except TypeError as error:
            raise InputError(f"{name} must be a function of rescaled time alone: {error}") from None
    path = as_floats(values, name)
    if path.shape != time.shape:
        raise InputError(f"{name} must give one number for each time, not {path.shape[1:]}")
    return path


def check_coefficient(name: str, value: Any, **bounds: float) -> Coefficient:
    """Refuse a coefficient that is not one, or that can leave the bounds of `check_number`."""
    if isinstance(value, type):
        check_dgp(name, value)
    if not (callable(value) or isinstance(value, DGP)):
        return check_number(name, value, **bounds)
    extremes: Any
    if isinstance(value, MarkovSwitching):
        extremes = value.values
    elif isinstance(value, Break):
        extremes = value(np.array([0.0, 1.0]))
    elif isinstance(value, RandomWalk):
        if bounds.keys() & {"above", "at_least"} and value.lower is None:
            raise InputError(f"{name} has a lower bound, so its RandomWalk needs lower=")
        if bounds.keys() & {"below", "at_most"} and value.upper is None:
            raise InputError(f"{name} has an upper bound, so its RandomWalk needs upper=")
        extremes = [end for end in (value.lower, value.initial, value.upper) if end is not None]
    else:
        extremes = evaluate(name, value, Shocks(0, reps=8), TRIAL_NOBS)
    check_range(name, np.asarray(extremes), **bounds)
    return value


def check_range(name: str, path: Any, **bounds: float) -> None:
    """Refuse a path that leaves the bounds."""
    if bounds and isinstance(path, float):
        check_number(name, path, **bounds)
    elif bounds:
        for extreme in (np.min(path), np.max(path)):
            check_number(f"every value of {name}", float(extreme), **bounds)


def check_coefficients(name: str, values: Any) -> Coefficient | tuple[Coefficient, ...]:
    """Check one coefficient, or a sequence of them, which becomes a tuple."""
    if not is_sequence(values):
        return check_coefficient(name, values)
    return tuple(check_coefficient(f"{name}[{i}]", value) for i, value in enumerate(values))
