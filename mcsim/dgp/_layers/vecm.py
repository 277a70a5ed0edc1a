"""Cointegrated series."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim.dgp._autoregressions import VAR
from mcsim.dgp._coefficients import Coefficient
from mcsim.dgp._fields import as_tuples, check_array, store
from mcsim.dgp._innovations import NORMAL
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._timeline import Timeline, default_burn

_UNIT_ROOT = 1e-6  # A repeated root is not computed more closely than this.


@dataclass(frozen=True)
class VECM(Process):
    """k cointegrated series, (time, k, reps), in error-correction form.

    y_t - y_(t-1) = intercept + alpha beta' y_(t-1) + sum_i gamma_i (y_(t-i) - y_(t-i-1))
    + scale L e_t.

    Parameters
    ----------
    alpha, beta : (k, rank) matrices, or (k,) for rank 1
    gamma : (k, k) matrix, or a list of them
    covariance, errors, intercept, scale
        As in `VAR`.
    start : "stationary" or float
        "stationary" burns in beta' y and the changes, and starts the common trends at 0. With a
        number, all earlier values equal it.
    burn : int, optional
        By default until the largest root of beta' y and the changes, to that power, is below
        0.001. There is none after a given start, or if that root is 1.

    Examples
    --------
    >>> VECM(alpha=[-0.2, 0.1], beta=[1, -1]).sample(200, reps=8).shape
    (200, 2, 8)
    """

    alpha: Any
    beta: Any
    gamma: Any = ()
    _: KW_ONLY
    covariance: Any = None
    errors: DGP = NORMAL
    intercept: Coefficient | Sequence[Coefficient] = 0.0
    scale: Coefficient = 1.0
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None

    def __post_init__(self) -> None:
        alpha, beta, gamma = (check_array(n, getattr(self, n)) for n in ("alpha", "beta", "gamma"))
        alpha, beta = (part[:, None] if part.ndim == 1 else part for part in (alpha, beta))
        if alpha.ndim != 2 or alpha.shape != beta.shape or not 0 < len(alpha) >= alpha.shape[1]:
            raise InputError(
                "alpha and beta must both be (k, rank) matrices, with a row for each series, not "
                f"{alpha.shape} and {beta.shape}"
            )
        k = len(alpha)
        if gamma.size and (gamma.ndim > 3 or gamma.shape[-2:] != (k, k)):
            raise InputError(
                f"gamma must be a {k} x {k} matrix or a list of them, not {gamma.shape}"
            )
        store(
            self,
            alpha=as_tuples(alpha),
            beta=as_tuples(beta),
            gamma=as_tuples(gamma.reshape(-1, k, k)),
            burn=None if self.burn is None else check_integer("burn", self.burn, 0),
            columns=k,
        )
        levels = self._levels
        store(self, covariance=levels.covariance, intercept=levels.intercept, scale=levels.scale)
        if self.start == "stationary" and self._largest_root > 1 + _UNIT_ROOT:
            raise InputError(
                f"the VECM is explosive, with a root of modulus {self._largest_root:.6g}: do alpha "
                "and beta have the right signs? To simulate it all the same, pass start=0"
            )

    @cached_property
    def _levels(self) -> VAR:
        k = self.columns
        gamma = np.reshape(self.gamma, (-1, k, k))
        first = -np.eye(k) - np.array(self.alpha) @ np.transpose(self.beta)
        return VAR(
            np.diff([first, *gamma, np.zeros((k, k))], axis=0),
            covariance=self.covariance,
            errors=self.errors,
            intercept=self.intercept,
            scale=self.scale,
            start=0.0 if self.start == "stationary" else self.start,
        )

    @cached_property
    def _relations(self) -> Array:
        """An orthonormal basis (k, rank) of the combinations of the levels that matter."""
        from scipy.linalg import orth

        return orth(np.array(self.beta) @ np.transpose(self.alpha))

    @cached_property
    def _largest_root(self) -> float:
        """Of the recursion for the relations and the changes, which leaves out the trends."""
        k, basis = self.columns, self._relations
        rank, gamma = basis.shape[1], np.reshape(self.gamma, (-1, k, k))
        change = np.hstack([np.array(self.alpha) @ np.transpose(self.beta) @ basis, *gamma])
        size = change.shape[1]
        transition = np.eye(size, k=-k)
        transition[:rank] = np.eye(rank, size) + basis.T @ change
        if len(gamma):
            transition[rank : rank + k] = change
        return float(np.abs(np.linalg.eigvals(transition)).max(initial=0))

    @cached_property
    def burn_rows(self) -> int:
        settles = self.start == "stationary" and self._largest_root < 1 - _UNIT_ROOT
        if self.burn is not None or not settles:
            return self.burn or 0
        return default_burn(self._largest_root) + len(self.gamma) + 1

    @property
    def mixing(self) -> Array | None:
        return self._levels.mixing

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        values, surprise, _ = self._levels.recurse(errors, timeline)
        if timeline.burn and self.start == "stationary":
            # Moving the trends changes no relation, and so nothing that follows.
            last = values[timeline.burn - 1]
            values -= last - self._relations @ (self._relations.T @ last)
        return Filtered(values, surprise)
