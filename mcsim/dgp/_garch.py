"""GARCH(1,1) and GJR errors."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from mcsim._core.arrays import Array, Series, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._numerics.compile.jit import kernel
from mcsim.dgp._coefficients import Coefficient, check_coefficient
from mcsim.dgp._fields import store
from mcsim.dgp._fit import Errors, fit_variance
from mcsim.dgp._innovations import NORMAL, Lognormal, Resampled
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._sources import check_innovations
from mcsim.dgp._timeline import Timeline, default_burn, first_value, trial_timeline

_BOUNDS: dict[str, dict[str, float]] = {
    "omega": {"above": 0},
    "alpha": {"at_least": 0},
    "gamma": {},
    "beta": {"at_least": 0},
}


class GarchProcess(Process):
    """What GARCH and GJR share."""

    innovations: DGP
    start: Literal["stationary"] | float
    burn: int | None

    def __post_init__(self) -> None:
        for name, bounds in _BOUNDS.items():
            if hasattr(self, name):
                store(self, **{name: check_coefficient(name, getattr(self, name), **bounds)})
        check_innovations(self.innovations)
        if self.start != "stationary":
            name = "start, unless it is 'stationary',"
            store(self, start=check_number(name, self.start, above=0))
        if self.burn is not None:
            store(self, burn=check_integer("burn", self.burn, 0))
        self._first_variance(*self._paths(trial_timeline()))

    @classmethod
    def fit(cls, y: Series, *, errors: Errors = "resampled") -> Self:
        """The process that fits the deviations of one series from a constant mean.

        The estimates are those of `mc.forecast.fit_garch`. The process has mean 0: for the data's,
        use it in `AR(0, intercept=mean, errors=...)`. A fit that is not stationary is refused.

        Parameters
        ----------
        y : (time,)
            At least 50 observations; fewer than 250 get a warning.
        errors : {"resampled", "normal"}
            Draw the innovations from the standardised residuals, or from the normal.

        Examples
        --------
        >>> round(GARCH.fit(GARCH(0.05, 0.10, 0.85).sample(20_000)).alpha, 1)
        0.1
        """
        return fit_variance(cls, y, errors, asymmetric=issubclass(cls, GJR))

    @cached_property
    def burn_rows(self) -> int:
        if self.burn is not None or self.start != "stationary":
            return self.burn or 0
        return default_burn(np.max(self._persistence(*self._paths(trial_timeline())[1:])))

    def _paths(self, timeline: Timeline) -> list[Any]:
        paths = [timeline._path(n, getattr(self, n, 0.0), **b) for n, b in _BOUNDS.items()]
        if np.min(paths[1] + paths[2]) < 0:
            raise InputError("alpha + gamma must be at least 0, or the variance can be negative")
        return paths

    def _persistence(self, alpha: Any, gamma: Any, beta: Any) -> Any:
        share = _negative_share(self.innovations)
        return first_value(alpha) + share * first_value(gamma) + first_value(beta)

    def _first_variance(self, omega: Any, alpha: Any, gamma: Any, beta: Any) -> Any:
        if self.start != "stationary":
            return self.start
        persistence = self._persistence(alpha, gamma, beta)
        if np.max(persistence) >= 1 - 1e-12:  # A sum that is 1 can round to just below it.
            terms = "alpha + gamma E[z^2; z < 0]" if hasattr(self, "gamma") else "alpha"
            raise InputError(
                f"{terms} + beta must be below 1 for a stationary start, not "
                f"{np.max(persistence):g}; otherwise give the first variance as start="
            )
        return first_value(omega) / (1 - persistence)

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        paths = self._paths(timeline)
        variance = self._first_variance(*paths)
        values = np.empty(errors.values.shape)
        kept = np.empty(values.shape if timeline.keeping else (0, 0))
        first = np.full(timeline.reps, variance)
        _gjr(frozen(errors.values), timeline._stack(paths), first, values, kept)
        timeline.keep("variance", kept)
        return Filtered(values, values, variance)


def _negative_share(innovations: DGP) -> float:
    """E[z^2; z < 0], a half for symmetric distributions, and taken as such for unknown ones."""
    if isinstance(innovations, Resampled):
        return float(np.mean(np.minimum(vars(innovations)["_pool"], 0) ** 2))
    if isinstance(innovations, Lognormal) and innovations.sigma > 1e-4:
        from scipy.special import ndtr

        s = innovations.sigma
        share = (np.exp(s**2) * ndtr(-1.5 * s) - 2 * ndtr(-s / 2) + ndtr(s / 2)) / np.expm1(s**2)
        return float(1 - share if innovations.negative else share)
    return 0.5


@kernel
def _gjr(innovations: Array, coefficients: Array, variance: Array, out: Array, kept: Array) -> None:
    rows, reps = out.shape
    for t in range(rows):
        s = min(t + 1, coefficients.shape[1] - 1)
        omega, alpha, gamma = coefficients[0, s], coefficients[1, s], coefficients[2, s]
        beta, z, row = coefficients[3, s], innovations[t], out[t]
        if len(kept):
            for r in range(reps):
                kept[t, r] = variance[r]
        for r in range(reps):
            e = np.sqrt(variance[r]) * z[r]
            fall = min(e, 0.0)
            row[r] = e
            variance[r] = (
                omega[r] + alpha[r] * e * e + gamma[r] * fall * fall + beta[r] * variance[r]
            )


@dataclass(frozen=True)
class GARCH(GarchProcess):
    """GARCH(1,1) errors: e_t = sqrt(h_t) z_t, h_t = omega + alpha e_(t-1)^2 + beta h_(t-1).

    Parameters
    ----------
    omega, alpha, beta : float or time-varying coefficient
    innovations : DGP
        The z_t, with mean 0 and variance 1.
    start : "stationary" or float
        The first variance; "stationary" is omega / (1 - alpha - beta) at the first row's values.
    burn : int, optional
        Rows dropped at the start. By default a stationary start burns in until
        (alpha + beta)^burn < 0.001 (at most 5,000 rows), and a given one not at all.

    Examples
    --------
    >>> GARCH(omega=0.05, alpha=0.10, beta=0.85).sample(500).shape
    (500,)
    """

    omega: Coefficient
    alpha: Coefficient
    beta: Coefficient
    _: KW_ONLY
    innovations: DGP = NORMAL
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None


@dataclass(frozen=True)
class GJR(GarchProcess):
    """GJR errors: h_t = omega + (alpha + gamma [e_(t-1) < 0]) e_(t-1)^2 + beta h_(t-1).

    The options are those of `GARCH`. The persistence is alpha + gamma E[z^2; z < 0] + beta; the
    expectation is exact for the built-in innovations, and taken as a half for your own.

    Examples
    --------
    >>> GJR(omega=0.05, alpha=0.05, gamma=0.10, beta=0.85).sample(500).shape
    (500,)
    """

    omega: Coefficient
    alpha: Coefficient
    gamma: Coefficient
    beta: Coefficient
    _: KW_ONLY
    innovations: DGP = NORMAL
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None
