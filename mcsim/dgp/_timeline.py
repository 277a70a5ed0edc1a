"""The rows that all layers of a stack share, with their coefficients and hidden paths."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim.dgp._coefficients import (
    TRIAL_NOBS,
    Coefficient,
    MarkovSwitching,
    check_range,
    evaluate,
)
from mcsim.dgp._innovations import NORMAL
from mcsim.dgp._paths import is_keeping, keep_path

# The default burn-in lasts until this share of the start is left, but no longer than the cap.
_START_LEFT = 1e-3
LONGEST_BURN = 5000


def default_burn(persistence: float) -> int:
    """Rows after which a process has all but forgotten its start.

    That is when `persistence` to this power is below 0.001, but at most 5,000.

    Examples
    --------
    >>> default_burn(0.9)
    66
    """
    if not 0 < persistence < 1:
        return 0 if persistence <= 0 else LONGEST_BURN
    return min(math.ceil(math.log(_START_LEFT) / math.log(persistence)), LONGEST_BURN)


@dataclass(frozen=True)
class Timeline:
    """What `Process.recurse` gets beside its errors: the rows, coefficients and further shocks.

    Attributes
    ----------
    shocks : Shocks or None
        The layer's own, as for a random start. They are None under `filter` without shocks.
    nobs : int
        The rows of the sample, to which rescaled time refers.
    burn : int
        The rows before them, which will be dropped: the burn-in of all layers together.
    reps : int
    """

    shocks: Shocks | None
    nobs: int
    burn: int
    reps: int
    _chains: dict[str, tuple[Any, Array]] = field(default_factory=dict, repr=False)

    @property
    def keeping(self) -> bool:
        """Whether `WithPaths` wants the hidden paths. If not, a layer need not compute them."""
        return is_keeping(self.shocks)

    def keep(self, name: str, path: Array) -> None:
        """Offer a hidden path (burn + nobs, ..., reps) to `WithPaths`."""
        if self.keeping:
            if len(path) != self.burn + self.nobs:
                raise InputError(f"the path {name!r} must have a row for each row of the errors")
            keep_path(self.shocks, name, path[self.burn :])

    def child(self, name: str) -> "Timeline":
        """The same rows with shocks of their own, for another process that this one runs."""
        return self if self.shocks is None else replace(self, shocks=self.shocks.child(name))

    def coefficient(self, name: str, coefficient: Coefficient, **bounds: float) -> Array:
        """A number or a time-varying coefficient as a read-only array (burn + nobs, reps).

        It rests at its first value during the burn-in. Values outside the `bounds`, which are
        `above`, `at_least`, `below` and `at_most`, are refused.
        """
        shape = (self.burn + self.nobs, self.reps)
        return frozen(np.broadcast_to(self._path(name, coefficient, **bounds), shape))

    def coefficients(self, named: Mapping[str, Coefficient]) -> Array:
        """Several coefficients as (coefficient, rows, reps), with one row if none of them varies.

        That saves a fast recursion from reading whole arrays of constants.
        """
        return self._stack([self._path(name, value) for name, value in named.items()])

    def draw(self, name: str, dgp: DGP = NORMAL) -> Array:
        """Further shocks (burn + nobs, reps), which do not depend on the burn-in's length."""
        if self.shocks is None:
            raise InputError(f"the process draws its own {name} shocks, so filter needs shocks=")
        own = self.shocks.child(name)
        values = dgp.simulate(own, self.nobs)
        if self.burn:
            values = np.concatenate([dgp.simulate(own.child("burn-in"), self.burn), values])
        return frozen(values)

    def _stack(self, paths: list[Any]) -> Array:
        constant = all(isinstance(path, float) for path in paths)
        stacked = np.empty((len(paths), 1 if constant else self.burn + self.nobs, self.reps))
        for row, path in zip(stacked, paths, strict=True):
            row[:] = path
        return frozen(stacked)

    def _path(self, name: str, coefficient: Coefficient, **bounds: float) -> Any:
        """Return a float, or (rows, 1) or (rows, reps) values that rest during the burn-in."""
        if type(coefficient) is float and not bounds:
            return coefficient
        shocks = self.child(name).shocks if isinstance(coefficient, DGP) else None
        if isinstance(coefficient, MarkovSwitching) and coefficient.chain and shocks:
            path = coefficient._follow(self._chain(coefficient, shocks), shocks)
        else:
            path = evaluate(name, coefficient, shocks, self.nobs)
        check_range(name, path, **bounds)
        if isinstance(path, float):
            return path
        keep_path(self.shocks, name, path)
        return np.pad(path, ((self.burn, 0), (0, 0)), mode="edge") if self.burn else path

    def _chain(self, coefficient: MarkovSwitching, shocks: Shocks) -> Array:
        name, law = str(coefficient.chain), (coefficient.transition, coefficient.initial)
        if name not in self._chains:
            self._chains[name] = law, shocks.uniform("regime", self.nobs)
        if self._chains[name][0] != law:
            raise InputError(f"the coefficients on chain {name!r} differ in transition or initial")
        return self._chains[name][1]


def trial_timeline() -> Timeline:
    """A timeline on which to check coefficients when a DGP is built."""
    return Timeline(Shocks(0, reps=64), TRIAL_NOBS, 0, 64)


def first_value(path: Any) -> Any:
    """A coefficient's value in the first row: a float, or an array (1,) or (reps,)."""
    return path if isinstance(path, float) else path[0]
