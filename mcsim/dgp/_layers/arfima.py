"""Long memory."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim.dgp._autoregressions import ARMA
from mcsim.dgp._coefficients import Coefficient
from mcsim.dgp._fields import store
from mcsim.dgp._innovations import NORMAL, Uniform
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._timeline import Timeline

# After so many rows, the start widens an innovation by 0.1% at most.
_SETTLED = 150


@dataclass(frozen=True)
class ARFIMA(Process):
    """Long memory: an ARMA whose errors are (1 - L)^-d e_t.

    The fractional part has its stationary autocovariances from the first row on, at a cost of
    n log n: no lag is cut off. Its conditional mean is that given the simulated past.

    Parameters
    ----------
    d : float
        From -0.5 to below 0.5. For a larger one, sum `ARFIMA(d - 1)` with `AR(1, start=0)`.
    ar, ma, errors, intercept, scale
        As in `ARMA`.
    burn : int, optional
        By default long enough for the ARMA part to forget its start, and 150 rows more if the
        errors are not `Normal`.

    Examples
    --------
    >>> ARFIMA(0.4).filter([1, 0, 0]).round(9)
    array([1.  , 0.4 , 0.28])
    """

    d: float
    ar: Coefficient | Sequence[Coefficient] = ()
    ma: Coefficient | Sequence[Coefficient] = ()
    _: KW_ONLY
    errors: DGP = NORMAL
    intercept: Coefficient = 0.0
    scale: Coefficient = 1.0
    burn: int | None = None

    def __post_init__(self) -> None:
        store(self, d=check_number("d", self.d))
        if not -0.5 <= self.d < 0.5:
            raise InputError(
                f"d must be at least -0.5 and below 0.5, not {self.d:g}; for a series that is not "
                "stationary, use AR(1, start=0, errors=ARFIMA(d - 1))"
            )
        checked = ("ar", "ma", "intercept", "scale", "burn")
        store(self, **{name: getattr(self._short_memory, name) for name in checked})

    @cached_property
    def _short_memory(self) -> ARMA:
        try:
            return ARMA(
                self.ar,
                self.ma,
                errors=self.errors,
                intercept=self.intercept,
                scale=self.scale,
                burn=self.burn,
            )
        except InputError as error:  # Its remedy for a unit root, start=0, is not ours.
            raise InputError(str(error).partition("; for a unit")[0]) from None

    @cached_property
    def burn_rows(self) -> int:
        if self.burn is not None:
            return self.burn
        # The ARMA's start is never exact on these errors, and is further off than on white noise.
        own = 2 * replace(self._short_memory, errors=Uniform()).burn_rows
        return own if self.errors == NORMAL else own + _SETTLED

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        d, t = self.d, np.arange(1, len(errors.values))
        weights = _products((t - 1 + d) / t)
        if timeline.shocks is None:  # As in `filter` elsewhere, the past is at its mean.
            noise = Filtered(_convolve(weights, errors.values), errors.surprise)
            return self._short_memory.recurse(noise, timeline)
        # The best linear predictor of y_t from all earlier rows has the coefficients of (1 - L)^d
        # times g_(t-j) / g_t. So g y is one convolution of g times the prediction errors.
        g, variance = _products((t - d) / t), math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
        deviations = np.sqrt(variance * _products(1 - (d / (t - d)) ** 2))
        values = _convolve(weights, g * deviations * errors.values) / g
        noise = Filtered(values, deviations * errors.surprise, variance * errors.variance)
        return self._short_memory.recurse(noise, timeline)


def _products(ratios: Array) -> Array:
    """1 and then the running products, as a column."""
    return np.cumprod(np.append(1.0, ratios))[:, None]


def _convolve(weights: Array, series: Array) -> Array:
    from scipy import fft

    length = fft.next_fast_len(2 * len(series) - 1, real=True)
    spectrum = fft.rfft(series, length, axis=0)
    spectrum *= fft.rfft(weights, length, axis=0)
    return fft.irfft(spectrum, length, axis=0, overwrite_x=True)[: len(series)]
