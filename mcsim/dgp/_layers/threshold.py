"""Threshold and smooth-transition autoregressions."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, empty_block, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.memory import check_limit
from mcsim._core.process import DGP
from mcsim._numerics.compile.jit import kernel
from mcsim.dgp._coefficients import Coefficient, check_coefficient, check_coefficients, first_values
from mcsim.dgp._exponential import logistic
from mcsim.dgp._fields import check_dgp, store
from mcsim.dgp._innovations import NORMAL
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._timeline import Timeline, default_burn

_LEAST_BURN, _LONGEST_DELAY = 50, 10_000
# The recursion is run without errors for so many rows, to see how fast it returns from far out.
_TRIAL_ROWS = 300


@dataclass(frozen=True)
class Threshold(Process):
    """An autoregression whose coefficients depend on its own past.

    y_t = (1 - w_t) (c_low + sum_i low_i y_(t-i)) + w_t (c_high + sum_i high_i y_(t-i)) + scale e_t,
    where w_t is 0 while y_(t-delay) <= threshold and 1 above. `WithPaths` gives w_t as `regime`.

    Parameters
    ----------
    low, high : coefficient, or one for each lag
        Here and in `threshold`, `intercept` and `scale`, a coefficient may vary over time.
    threshold : coefficient
    delay : int
    smoothness : float, optional
        g, for the logistic w_t = 1 / (1 + exp(-g (y_(t-delay) - threshold))).
        The larger it is, the sharper the transition.
    errors : DGP
    intercept : coefficient, or the pair (c_low, c_high)
    scale : coefficient
    start : float
        The values before the burn-in.
    burn : int, optional
        By default it lasts until the slowest way back from far out has shrunk to 0.001, and 50 to
        5,000 rows. A process that does not come back needs it given, as `burn=0`.

    Examples
    --------
    >>> Threshold(low=-0.5, high=0.5).filter([-2, 0, 0])
    array([-2. ,  1. ,  0.5])
    """

    low: Coefficient | Sequence[Coefficient]
    high: Coefficient | Sequence[Coefficient]
    threshold: Coefficient = 0.0
    delay: int = 1
    smoothness: float | None = None
    _: KW_ONLY
    errors: DGP = NORMAL
    intercept: Coefficient | Sequence[Coefficient] = 0.0
    scale: Coefficient = 1.0
    start: float = 0.0
    burn: int | None = None

    def __post_init__(self) -> None:
        check_dgp("errors", self.errors)
        store(
            self,
            low=check_coefficients("low", self.low),
            high=check_coefficients("high", self.high),
            threshold=check_coefficient("threshold", self.threshold),
            delay=check_integer("delay", self.delay),
            intercept=check_coefficients("intercept", self.intercept),
            scale=check_coefficient("scale", self.scale, at_least=0),
            start=check_number("start", self.start),
            burn=None if self.burn is None else check_integer("burn", self.burn, 0),
        )
        check_limit("delay", self.delay, _LONGEST_DELAY, "use a shorter one")
        if self.smoothness is not None:
            store(self, smoothness=check_number("smoothness", self.smoothness, above=0))
        if isinstance(self.intercept, tuple) and len(self.intercept) != 2:
            raise InputError("intercept must be one coefficient, or two: the low regime's first")
        _ = self.burn_rows  # It refuses a process that does not settle.

    @cached_property
    def _named(self) -> dict[str, Coefficient]:
        """The threshold, and then the intercept and each lag in the low and the high regime."""
        low, high = (c if isinstance(c, tuple) else (c,) for c in (self.low, self.high))
        pair: Any = self.intercept if isinstance(self.intercept, tuple) else (self.intercept,) * 2
        named = {"threshold": self.threshold, "low intercept": pair[0], "high intercept": pair[1]}
        for lag in range(max(len(low), len(high), 1)):
            for name, lags in (("low", low), ("high", high)):
                named[f"{name} {lag + 1}"] = lags[lag] if lag < len(lags) else 0.0
        return named

    @cached_property
    def burn_rows(self) -> int:
        if self.burn is not None:
            return self.burn
        first = np.array(np.broadcast_arrays(*map(first_values, self._named.values())))
        first[:3] = 0  # Far out, the threshold and the intercepts do not count.
        # Once from above and once from below.
        coefficients = np.tile(first, 2)[:, None]
        shocks = np.zeros((_TRIAL_ROWS + 2 * self.delay, coefficients.shape[2]))
        shocks[0] = np.repeat([1.0, -1.0], first.shape[1])
        sizes = np.abs(self._run(frozen(shocks), frozen(coefficients), 0.0, 0.0)[0])
        third = len(sizes) // 3
        with np.errstate(all="ignore"):
            ratios = sizes[-third:].max(axis=0) / (sizes[-2 * third : -third].max(axis=0) + 1e-300)
        rate = float(ratios.max()) ** (1 / third)
        if not rate < 1 - 1e-9:
            raise InputError(
                "with these coefficients the series does not come back from far out, so no "
                "burn-in makes it stationary; to start it from `start` all the same, pass burn=0"
            )
        return max(default_burn(rate), _LEAST_BURN, 2 * self.delay)

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        named = dict(self._named)
        if shared := not isinstance(self.intercept, tuple | float):
            named["high intercept"] = 0.0  # A random intercept must not be drawn twice.
        coefficients = timeline.coefficients(named)
        if shared:
            coefficients = frozen(coefficients[[0, 1, 1, *range(3, len(named))]])
        shocks, surprise = errors.values, errors.surprise
        if self.scale != 1:
            scale = timeline.coefficient("scale", self.scale, at_least=0)
            shocks, surprise = frozen(scale * shocks), scale * surprise
        values, regime = self._run(
            shocks, coefficients, self.start, self.smoothness or 0.0, timeline.keeping
        )
        timeline.keep("regime", regime)
        return Filtered(values, surprise)

    def _run(
        self,
        shocks: Array,
        coefficients: Array,
        start: float,
        smoothness: float,
        keep: bool = False,
    ) -> tuple[Array, Array]:
        (rows, reps), before = shocks.shape, max(len(coefficients) // 2 - 1, self.delay)
        values, regime = empty_block((before + rows, reps)), np.empty((rows if keep else 1, reps))
        values[:before] = start
        _recursion(shocks, coefficients, self.delay, smoothness, values, regime)
        return values[before:], regime


@kernel
def _recursion(
    shocks: Array, coefficients: Array, delay: int, smoothness: float, out: Array, regime: Array
) -> None:
    rows, reps = shocks.shape
    before = len(out) - rows
    for t in range(rows):
        s, now = min(t, coefficients.shape[1] - 1), before + t
        w, switch, threshold = regime[min(t, len(regime) - 1)], out[now - delay], coefficients[0, s]
        if smoothness:
            for r in range(reps):
                w[r] = logistic(smoothness * (switch[r] - threshold[r]))
        else:
            for r in range(reps):
                w[r] = 1.0 if switch[r] > threshold[r] else 0.0
        row, shock, low, high = out[now], shocks[t], coefficients[1, s], coefficients[2, s]
        low_slope, high_slope, past = coefficients[3, s], coefficients[4, s], out[now - 1]
        for r in range(reps):
            below, above = low[r] + low_slope[r] * past[r], high[r] + high_slope[r] * past[r]
            row[r] = shock[r] + ((1 - w[r]) * below + w[r] * above)
        for lag in range(2, len(coefficients) // 2):
            low, high = coefficients[2 * lag + 1, s], coefficients[2 * lag + 2, s]
            past = out[now - lag]
            for r in range(reps):
                row[r] += ((1 - w[r]) * low[r] + w[r] * high[r]) * past[r]
