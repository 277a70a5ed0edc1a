"""A batch of one series' windows, centred and scaled, and the forecasts from their fits."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data
from mcsim._core.running import needed_replications
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.factorisations import LEVEL_ROUNDING
from mcsim.forecast._regression.moments import Rows, batches, join, window_moments
from mcsim.forecast._windows.schedule import Schedule


class Scaled(NamedTuple):
    """Centred and scaled data or their cross-products, y last, and the way back."""

    values: Array
    means: Array
    factors: Array  # What each column was multiplied by: 0 for a constant predictor, 1 for y.


class Fits(NamedTuple):
    """Several fits to each window, in the data's units. The axes begin (window, fit)."""

    intercepts: Array
    slopes: Array
    rss: Array
    degrees: Array  # Of freedom, without the intercept.

    @classmethod
    def unscaled(cls, scaled: Scaled, slopes: Array, rss: Array, degrees: Array) -> "Fits":
        """Build them from the slopes on scaled predictors."""
        slopes = slopes * scaled.factors[..., None, :-1]
        at_means = (slopes @ scaled.means[..., :-1, None])[..., 0]
        return cls(scaled.means[..., -1:] - at_means, slopes, rss, degrees)


@dataclass(frozen=True)
class Windows:
    """Rows `starts` to `stops` of z, whose last column is y."""

    z: Array
    starts: Rows
    stops: Rows
    standardize: bool

    @property
    def counts(self) -> Rows:
        return self.stops - self.starts

    @cached_property
    def gram(self) -> Scaled:
        """The cross-products of all windows, (window, k + 1, k + 1)."""
        means, products, floors = window_moments(self.z, self.starts, self.stops)
        return Scaled(products, means, _scale(products, floors, self.counts, self.standardize))

    def data(self, window: int) -> Scaled:
        """The observations of one window, (rows, k + 1)."""
        rows = self.z[self.starts[window] : self.stops[window]]
        shifted = rows - rows[-1]  # A constant column becomes exactly zero.
        shift = shifted.mean(axis=0)
        deviations = shifted.std(axis=0)
        factors = 1 / deviations if self.standardize else np.ones_like(shift)
        factors[deviations <= LEVEL_ROUNDING**0.5 * np.abs(rows[-1])] = 0.0
        factors[-1] = 1.0
        return Scaled((shifted - shift) * factors, rows[-1] + shift, factors)


def forecast_windows(
    data: Data, x: Array, schedule: Schedule, standardize: bool, fit: Callable[[Windows], Fits]
) -> Array:
    """The forecasts (time, fit, reps) of every fit that `fit` makes to a window."""
    needed, out = needed_replications(data.reps), np.empty(0)
    with np.errstate(all="ignore"):
        for r in range(needed):
            z = join(data.values, x, r)
            for targets, starts, stops in batches(schedule, *z.shape):
                fits = fit(Windows(z, starts, stops, standardize))
                if not out.size:
                    out = np.full((data.nobs, fits.slopes.shape[1], needed), np.nan)
                explained = fits.slopes @ z[targets, :-1, None]
                out[targets, :, r] = fits.intercepts + explained[..., 0]
    return out.take(np.arange(data.reps) % needed, axis=2)


@kernel
def _scale(products: Array, floors: Array, counts: Rows, standardize: bool) -> Array:
    windows, columns = floors.shape
    factors = np.ones((windows, columns))
    for w in range(windows):
        own, factor = products[w], factors[w]
        for j in range(columns - 1):
            if own[j, j] <= floors[w, j]:
                factor[j] = 0.0
            elif standardize:
                factor[j] = np.sqrt(counts[w] / own[j, j])
        for i in range(columns):
            lead = factor[i]
            for j in range(columns):
                own[i, j] *= lead * factor[j]
    return factors
