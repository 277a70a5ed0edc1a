"""Ridge and principal-component fits, which both shrink along the axes of the predictors.

Most windows go through `tridiagonal`. Those that it cannot solve closely, and those with far more
predictors than observations, get a singular value decomposition each.
"""

from collections.abc import Callable

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.compile.tiles import empty_tiles
from mcsim._numerics.factorisations import COLUMN_TOLERANCE
from mcsim.forecast._shrinkage.tridiagonal import reduce, restore, solve_components, solve_ridge
from mcsim.forecast._shrinkage.windows import Fits, Windows

# The tridiagonal form is the faster up to this many predictors, and this many an observation.
_MOST_PREDICTORS, _MOST_PER_ROW = 400, 3
# Beyond this ratio between the predictors' sizes, the usual decomposition loses the small ones.
_UNEVEN = 1e4


def ridge_fits(windows: Windows, penalties: Array) -> Fits:
    """A fit for each of the `penalties` (window, fit)."""

    def solve(bands: Array, tile: slice, solutions: Array, degrees: Array) -> None:
        own = penalties.take(np.arange(tile.start, tile.stop), axis=0, mode="clip")
        solve_ridge(bands, np.ascontiguousarray(own.T), solutions, degrees)

    def shares(window: int, values: Array) -> Array:
        kept = values / (values + penalties[window, :, None])
        singular = np.count_nonzero(values) < windows.z.shape[1] - 1
        return np.where(singular & (penalties[window, :, None] == 0), np.nan, kept)

    return _fits(windows, penalties, solve, shares)


def component_fits(windows: Windows, counts: list[int]) -> Fits:
    """A fit for each number of leading principal components."""
    every = np.arange(1, max(counts) + 1)[:, None]

    def solve(bands: Array, tile: slice, solutions: Array, degrees: Array) -> None:
        solve_components(bands, solutions)
        degrees[:] = every

    def shares(window: int, values: Array) -> Array:
        kept = np.arange(len(values)) < every
        return np.where(every > np.count_nonzero(values), np.nan, kept)

    fits = _fits(windows, np.zeros((len(windows.starts), len(every))), solve, shares)
    return Fits(*(part[:, np.array(counts) - 1] for part in fits))


def _fits(
    windows: Windows,
    penalties: Array,
    solve: Callable[[Array, slice, Array, Array], None],
    shares: Callable[[int, Array], Array],
) -> Fits:
    """`shares` says how much of the least-squares slope along each axis the fits keep."""
    k, shape = windows.z.shape[1] - 1, penalties.shape
    if k <= min(_MOST_PREDICTORS, _MOST_PER_ROW * windows.counts[0]):
        fits = _tridiagonal_fits(windows, penalties, solve)
    else:
        fits = Fits(*(np.full(size, np.nan) for size in (shape, (*shape, k), shape, shape)))
    for window in np.flatnonzero(np.isnan(fits.intercepts).any(axis=1)).tolist():
        scaled = windows.data(window)
        x, y = scaled.values[:, :-1], scaled.values[:, -1]
        if not np.isfinite(np.square(scaled.values).sum()):
            continue
        left, roots, right = _decompose(x)
        kept = shares(window, roots**2)
        fitted = kept * (y @ left)
        slopes = (fitted * np.where(roots > 0, 1 / roots, 0)) @ right
        rss = np.square(y - fitted @ left.T).sum(axis=1)
        for part, own in zip(fits, Fits.unscaled(scaled, slopes, rss, kept.sum(1)), strict=True):
            part[window] = own
    return fits


def _decompose(x: Array) -> tuple[Array, Array, Array]:
    """The singular value decomposition, with zero for values that are rounding error."""
    sizes = np.linalg.norm(x, axis=0)
    if sizes.max() <= _UNEVEN * sizes.min(where=sizes > 0, initial=np.inf):
        left, roots, right = np.linalg.svd(x, full_matrices=False)
        return left, np.where(roots**2 > COLUMN_TOLERANCE * roots[0] ** 2, roots, 0.0), right
    from scipy.linalg.lapack import dgejsv

    # Jacobi's method with full pivoting keeps each value's digits, however columns are scaled.
    wide = x.shape[1] > len(x)
    roots, left, right, work, _, failed = dgejsv(x.T if wide else x, joba=2, jobr=0, jobp=0)
    left, right = (right, left.T) if wide else (left, right.T)
    roots *= np.nan if failed else work[0] / work[1]
    # An axis is judged by the size of the predictors that make it up.
    return left, np.where(roots**2 <= COLUMN_TOLERANCE * (right**2 @ sizes**2), 0.0, roots), right


def _tridiagonal_fits(
    windows: Windows, penalties: Array, solve: Callable[[Array, slice, Array, Array], None]
) -> Fits:
    gram, (count, fits), k = windows.gram.values, penalties.shape, windows.z.shape[1] - 1
    slopes, degrees = np.empty((count, fits, k)), np.empty((count, fits))
    work, bands = empty_tiles(k, k), empty_tiles(4, k)
    solutions, own_degrees = empty_tiles(fits, k), empty_tiles(fits)
    for first in range(0, count, LANES):
        tile, used = slice(first, first + LANES), min(LANES, count - first)
        reduce(gram[tile], work, bands)
        solve(bands, tile, solutions, own_degrees)
        restore(work, bands, solutions)
        slopes[tile], degrees[tile] = solutions.transpose(2, 0, 1)[:used], own_degrees.T[:used]
    explained = (slopes @ gram[:, -1, :-1, None])[..., 0]
    rss = gram[:, -1, -1:] - explained - penalties * np.square(slopes).sum(axis=2)
    return Fits.unscaled(windows.gram, slopes, rss, degrees)
