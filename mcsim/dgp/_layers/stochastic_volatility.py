"""Stochastic volatility."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from mcsim._core.arrays import Array, empty_block
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._numerics.compile.jit import kernel
from mcsim.dgp._coefficients import Coefficient, check_coefficient, first_values
from mcsim.dgp._exponential import exp
from mcsim.dgp._fields import store
from mcsim.dgp._innovations import NORMAL
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._sources import check_innovations
from mcsim.dgp._timeline import Timeline, default_burn

_WIDEST = 50  # The standard deviation of h beyond which exp(h) can overflow.


@dataclass(frozen=True)
class StochasticVolatility(Process):
    """Errors e_t = exp(h_t / 2) z_t, with h_t = persistence h_(t-1) + scale v_t.

    Their variance is exp(s / 2), with s = scale^2 / (1 - persistence^2). `WithPaths` gives
    exp(h_t) as `variance`.

    Parameters
    ----------
    persistence, scale : float or time-varying coefficient
    leverage : float or time-varying coefficient
        The correlation of z_(t-1) and v_t. The rest of v_t is normal.
    innovations : DGP
        The z_t, with mean 0 and variance 1.
    start : "stationary" or float
        The first h; "stationary" draws it from the normal with the variance s.
    burn : int, optional
        Rows dropped at the start. By default there are none, unless leverage passes innovations
        that are not `Normal` into a stationary h: then until persistence^burn < 0.001.

    Examples
    --------
    >>> StochasticVolatility(0.95, 0.25, leverage=-0.6).sample(500).shape
    (500,)
    """

    persistence: Coefficient
    scale: Coefficient
    leverage: Coefficient = 0.0
    _: KW_ONLY
    innovations: DGP = NORMAL
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None

    def __post_init__(self) -> None:
        store(
            self,
            persistence=check_coefficient("persistence", self.persistence),
            scale=check_coefficient("scale", self.scale, at_least=0),
            leverage=check_coefficient("leverage", self.leverage, at_least=-1, at_most=1),
            burn=None if self.burn is None else check_integer("burn", self.burn, 0),
        )
        check_innovations(self.innovations)
        if self.start == "stationary":
            _deviation(first_values(self.persistence), first_values(self.scale))
        else:
            store(self, start=check_number("start, unless it is 'stationary',", self.start))

    @cached_property
    def burn_rows(self) -> int:
        exact = self.innovations == NORMAL or self.leverage == 0
        if self.burn is not None or self.start != "stationary" or exact:
            return self.burn or 0
        return default_burn(np.abs(first_values(self.persistence)).max()) + 1

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        names = ("persistence", "scale", "leverage")
        coefficients = timeline.coefficients({name: getattr(self, name) for name in names})
        if coefficients[1].min() < 0 or np.abs(coefficients[2]).max() > 1:
            raise InputError("scale must stay at least 0, and leverage between -1 and 1")
        news = timeline.draw("volatility")
        if self.start == "stationary":
            deviation = _deviation(*coefficients[:2, 0])
            first, variance = deviation * news[0], np.exp(deviation**2 / 2)
        else:
            first, variance = np.full(timeline.reps, self.start), np.exp(self.start)
        values = empty_block(news.shape)
        kept = np.empty(news.shape if timeline.keeping else (0, 0))
        _recursion(errors.values, news, coefficients, first, values, kept)
        timeline.keep("variance", kept)
        return Filtered(values, values, variance)


def _deviation(persistence: Array, scale: Array) -> Array:
    """The stationary standard deviation of h."""
    if (largest := np.abs(persistence).max()) >= 1:
        raise InputError(
            f"persistence must be between -1 and 1 for a stationary start, not {largest:g} in "
            "size; otherwise give the first log variance, as in start=0"
        )
    deviation = scale / np.sqrt(1 - persistence**2)
    if deviation.max() > _WIDEST:
        raise InputError(
            f"the log variance has the standard deviation {deviation.max():.3g}, and beyond "
            f"{_WIDEST} the variance overflows; lower scale or persistence"
        )
    return deviation


@kernel
def _recursion(
    z: Array, news: Array, coefficients: Array, h: Array, out: Array, kept: Array
) -> None:
    rows, reps = out.shape
    past, own = np.empty(reps), np.empty(reps)
    for t in range(rows):
        s = min(t, coefficients.shape[1] - 1)
        persistence, scale, leverage = coefficients[0, s], coefficients[1, s], coefficients[2, s]
        if s == t:
            for r in range(reps):
                past[r], own[r] = scale[r] * leverage[r], scale[r] * np.sqrt(1 - leverage[r] ** 2)
        if t:
            for r in range(reps):
                h[r] = persistence[r] * h[r] + past[r] * z[t - 1, r] + own[r] * news[t, r]
        for r in range(reps):
            out[t, r] = exp(0.5 * h[r]) * z[t, r]
        if len(kept):
            for r in range(reps):
                kept[t, r] = exp(h[r])
