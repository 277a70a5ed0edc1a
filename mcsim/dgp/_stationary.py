"""The stationary distribution of a linear recursion, s_t = A s_(t-1) + B e_t."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim.dgp._timeline import LONGEST_BURN, default_burn

_DOUBLINGS = 64  # Each doubles the number of terms in the sum of A^j B B' A'^j.
# Below this condition number the plain sum is accurate.
_WELL_CONDITIONED = 1e6
# Above it, the plain root stays in use if it moves no variance by more than this share.
_HARMLESS = 1e-4


@dataclass(frozen=True)
class StationaryLaw:
    """The state is the last p values and the last q errors, newest first."""

    transition: Array
    impact: Array

    @cached_property
    def largest_root(self) -> float:
        return float(np.abs(np.linalg.eigvals(self.transition)).max())

    @cached_property
    def root_covariance(self) -> Array:
        """R, where R R' is the state's covariance.

        A seed's draws depend on which root this is, so the symmetric one stays where it is right.
        """
        with np.errstate(all="ignore"):
            plain, well_conditioned = self._symmetric_root()
            if well_conditioned:
                return plain
            careful = self._triangular_root()
            # The same states in reverse order have other rounding errors.
            again = StationaryLaw(self.transition[::-1, ::-1], self.impact[::-1])._triangular_root()
            ratios = np.linalg.norm(careful, axis=1) / np.linalg.norm(again[::-1], axis=1)
            if not (np.abs(ratios - 1) < 0.005).all():
                raise InputError(
                    "the coefficients have roots so close to 1, and to each other, that rounding "
                    "decides the stationary variance; give the earlier values, as in start=0"
                )
            return plain if self._act_alike(plain, careful) else careful

    def memory(self, at_least: int) -> int:
        """`at_least` rows, or more if the start then still explains 1% of a variance.

        Several roots close together forget much more slowly than the largest alone.
        """
        state = self.root_covariance
        variances = np.square(state).sum(axis=1)
        for step in range(LONGEST_BURN):
            share = 1e-2 if step <= at_least else 1e-6
            if step >= at_least and (np.square(state).sum(axis=1) <= share * variances).all():
                return step
            state = self.transition @ state
        return max(at_least, LONGEST_BURN)

    def _symmetric_root(self) -> tuple[Array, bool]:
        covariance, power = self.impact @ self.impact.T, self.transition
        for _ in range(_DOUBLINGS):
            covariance = covariance + power @ covariance @ power.T
            power = power @ power
            if np.abs(power).max() < 1e-9:
                break
        if not np.isfinite(covariance).all():
            return covariance, False
        variances, axes = np.linalg.eigh(covariance)  # Not Cholesky: it may be singular.
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        # Rounding errors can themselves make the sum look well-conditioned.
        next_one = self.transition @ covariance @ self.transition.T + self.impact @ self.impact.T
        steady = np.abs(next_one - covariance).max() < 1e-12 * variances[-1]
        return root, bool(steady and variances[0] * _WELL_CONDITIONED > variances[-1])

    def _triangular_root(self) -> Array:
        """Sum the root and not the covariance, which would square the condition number.

        The states are scaled alike first. Then A is put in Schur form, whose powers keep their
        digits where those of a companion matrix cancel.
        """
        from scipy.linalg import schur

        size = len(self.transition)
        response, squares = self.impact, np.zeros(size)
        for _ in range(4 * size):
            response, squares = (
                self.transition @ response,
                squares + np.square(response).sum(axis=1),
            )
        scales = np.exp2(np.round(np.log2(squares) / 2))
        power, axes = schur(self.transition * scales / scales[:, None])
        root: Any = np.vstack([(self.impact / scales[:, None]).T @ axes, np.zeros((size, size))])
        for _ in range(_DOUBLINGS):
            root = np.linalg.qr(np.vstack([root, root @ power.T]), mode="r")
            power = power @ power
            if np.abs(power).max() < 1e-18:
                return scales[:, None] * (axes @ root.T)
        return np.full((size, size), np.nan)

    def _act_alike(self, one: Array, other: Array) -> bool:
        """Whether two roots give the same covariance, and the same variances in later rows."""
        deviations = np.linalg.norm(other, axis=1, keepdims=True)
        gap = (one @ one.T - other @ other.T) / (deviations * deviations.T)
        alike = bool((np.abs(gap) < _HARMLESS).all())
        for _ in range(default_burn(self.largest_root) + len(one)):
            if not alike:
                break
            one, other = self.transition @ one, self.transition @ other
            gap = (np.square(one) - np.square(other)).sum(axis=1, keepdims=True)
            alike = bool((np.abs(gap) < _HARMLESS * deviations**2).all())
        return alike
