"""The robust scheme's draws: random rotations of the series' rescaled cosines.

Under the null, the rows Z_0 to Z_v of `_inference/robust.py` are like normal draws, whatever their
covariance across the series. So Z_0 has the distribution of u'Z, for u uniform on the sphere. Each
series is measured by its length |Z|, which no rotation changes: unlike a bootstrap's, this test
allows for the noise of its standard errors.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, empty_block, frozen
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, load, spread, store
from mcsim.stats._inference.robust import cosine_transform, cosine_weights
from mcsim.stats._inference.tails import pvalues

# From here on, Z_0 / |Z| is that of a constant but for rounding.
CERTAIN = 1 - 1e-13
# The allowance for skewness is a first-order one, and at most doubles a standard deviation.
_LARGEST_RISE = 3.0


class Rotation:
    """One set of draws, which stands in for a `Resampler`. A sample is its rows over sqrt(nobs)."""

    def __init__(self, seed: int, cosines: int, nobs: int, draws: int) -> None:
        self.cosines, self.nobs, self.draws = cosines, nobs, draws
        size = cosines + 1
        # After the draws come the rows themselves, from which any contrast's length follows.
        self.rows_from = -(-draws // LANES) * LANES
        self.directions = empty_block((size, self.rows_from + -(-size // LANES) * LANES))
        self.directions[:] = 0.0
        normal = np.random.default_rng(seed).standard_normal((size, draws))
        self.directions[:, :draws] = normal / np.linalg.norm(normal, axis=0)
        self.directions[:, self.rows_from : self.rows_from + size] = np.eye(size)

    def rows(self, centred: Array, means: Array, among_themselves: bool) -> Array:
        """From (replication, time, series), the rows (replication, 1 + cosines, series).

        Series that are compared with each other need the same weights. Those are fitted to the
        differences between neighbours in mean, which are the comparisons that matter.
        """
        with np.errstate(invalid="ignore", over="ignore"):
            cosines = cosine_transform(centred.transpose(1, 2, 0))
            rows = cosines[: self.cosines + 1] / math.sqrt(self.nobs)
            if among_themselves:
                gaps = _gaps(frozen(cosines), means.argsort())
                rows[1:] *= cosine_weights(gaps, self.cosines)
            else:
                rows[1:] *= cosine_weights(cosines, self.cosines, shared=False)
                rows[1:] *= _for_skewness(frozen(centred), means).T
        rows[0] = means.T
        return np.ascontiguousarray(rows.transpose(2, 0, 1))

    def means(self, rows: Array) -> Array:
        out = empty_block((rows.shape[1], self.directions.shape[1]))
        _rotate(rows, self.directions, out)
        return out

    def tail(self, ratios: Array) -> Array:
        """The exact probability that one draw of Z_0 / |Z| reaches each of these."""
        with np.errstate(invalid="ignore", divide="ignore"):
            t = ratios * np.sqrt(self.cosines / np.maximum(1 - ratios * ratios, 1e-16))
        return pvalues(t.ravel(), "greater", self.cosines).reshape(t.shape)


@kernel
def _gaps(cosines: Array, order: Any) -> Array:
    """Each series less the one before it in `order`. NumPy's gather took a quarter of a set."""
    gaps = np.empty(cosines.shape)
    for t in range(len(cosines)):
        for r in range(len(order)):
            before = cosines[t, np.uint64(order[r, 0]), r]
            for j in range(order.shape[1]):
                value = cosines[t, np.uint64(order[r, j]), r]
                gaps[t, j, r], before = value - before, value
    return gaps


@kernel
def _for_skewness(centred: Array, means: Array) -> Array:
    """What each series' standard deviation would be, relatively, if its mean were zero.

    A skewed series that happens to lack its rare large values has both a mean on the other side
    and too small a variance. The largest of many t statistics seeks out such series.
    """
    reps, nobs, series = centred.shape
    factors = np.ones((reps, series))
    for r in range(reps):
        squares, cubes, unit = np.zeros(series), np.zeros(series), np.zeros(series)
        for t in range(nobs):
            for j in range(series):
                squares[j] += centred[r, t, j] ** 2
        for j in range(series):
            unit[j] = math.sqrt(nobs / squares[j])
        for t in range(nobs):
            for j in range(series):
                cubes[j] += (centred[r, t, j] * unit[j]) ** 3
        for j in range(series):
            rise = -cubes[j] / nobs * means[r, j] * unit[j]
            factors[r, j] = math.sqrt(1 + min(rise, _LARGEST_RISE)) if rise > 0 else 1.0
    return factors


@kernel
def _rotate(rows: Any, directions: Array, out: Array) -> None:
    for b in range(0, out.shape[1], LANES):
        for series in range(len(out)):
            total = spread(0.0)
            for j in range(len(rows)):
                total += load(directions, j, b) * rows[j, series]
            store(total, out, series, b)
