"""L D L' and Gram-Schmidt, with the one rule for collinearity.

A column is collinear if the earlier ones leave at most TOLERANCE of it, as fewer than five digits
of the rest could be trusted. That share is of the quantity that the method rounds: the sum of
squares where it works on cross-products, and the length where it works on the columns themselves.

The kernels take one matrix, or a tile of LANES matrices with the lanes on a last axis.
"""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, entry, if_above, load_some, root, set_entry, store
from mcsim._numerics.compile.tiles import empty_tiles

TOLERANCE = 1e-11
# The same for a column that is factored itself, as a share of its sum of squares.
COLUMN_TOLERANCE = TOLERANCE**2
# What taking a level off a column leaves of rounding error, as a share of the squared level.
LEVEL_ROUNDING = 1e-28


@inline_kernel
def pivot_floor(squares: Any, level: Any, count: float) -> Any:
    """The largest pivot of a collinear column, whose `count` rows have `squares` about `level`."""
    return TOLERANCE * squares + LEVEL_ROUNDING * count * level * level


@inline_kernel
def factor(matrix: Array, floors: Array, k: int, n: int, modified: bool) -> None:
    """Eliminate the first k of n columns of a symmetric matrix, from its lower triangle.

    Those columns then hold L below the diagonal and 1 / D on it, and their rows L D above it. The
    other n - k, such as right-hand sides, hold the cross-products of their residuals.

    A pivot at or below its floor is a collinear column's, which is left out: its 1 / D is 0. An
    optimiser's `modified` factorisation takes max(|pivot|, floor) instead, so that it descends.
    """
    for j in range(n):
        done, pivot = min(j, k), entry(matrix, j, j)
        for p in range(done):
            pivot -= entry(matrix, j, p) * entry(matrix, p, j)
        if j >= k:
            set_entry(pivot, matrix, j, j)
            inverse = if_above(pivot, 0.0, 1.0, 1.0)
        else:
            floor = entry(floors, j)
            if modified:
                pivot = if_above(pivot, 0.0, pivot, 0.0 - pivot)
                inverse = 1.0 / if_above(pivot, floor, pivot, floor)
            else:
                inverse = if_above(pivot, floor, 1.0 / pivot, 0.0)
            set_entry(inverse, matrix, j, j)
        rest = j + 1 + (n - j - 1) % 4
        for i in range(j + 1, rest):
            a = entry(matrix, i, j)
            for p in range(done):
                a -= entry(matrix, i, p) * entry(matrix, p, j)
            set_entry(a, matrix, j, i)
            set_entry(a * inverse, matrix, i, j)
        for i0 in range(rest, n, 4):  # Four rows at a time share each load.
            i1, i2, i3 = i0 + 1, i0 + 2, i0 + 3
            a, b = entry(matrix, i0, j), entry(matrix, i1, j)
            c, d = entry(matrix, i2, j), entry(matrix, i3, j)
            for p in range(done):
                shared = entry(matrix, p, j)
                a -= entry(matrix, i0, p) * shared
                b -= entry(matrix, i1, p) * shared
                c -= entry(matrix, i2, p) * shared
                d -= entry(matrix, i3, p) * shared
            set_entry(a, matrix, j, i0)
            set_entry(b, matrix, j, i1)
            set_entry(c, matrix, j, i2)
            set_entry(d, matrix, j, i3)
            set_entry(a * inverse, matrix, i0, j)
            set_entry(b * inverse, matrix, i1, j)
            set_entry(c * inverse, matrix, i2, j)
            set_entry(d * inverse, matrix, i3, j)


@kernel
def factor_large(matrix: Array, floors: Array, k: int) -> None:
    """`factor` for one matrix with both triangles, by rows: 1.6 times as fast at k = 200."""
    for i in range(len(matrix)):
        row = matrix[i, i:]
        for p in range(min(i, k)):
            share, earlier = matrix[i, p], matrix[p, i:]
            for j in range(len(row)):
                row[j] -= share * earlier[j]
        if i < k:
            row[0] = 1 / row[0] if row[0] > floors[i] else 0.0
        for j in range(1, len(row)):
            matrix[i + j, i] = row[j] * row[0] if i < k else row[j]


@inline_kernel
def factor_small(matrix: Array, floors: Array, k: int, n: int) -> None:
    """`factor` in loops that LLVM unrolls, so a 4 x 4 tile stays in registers: 15% faster."""
    for p in range(k):
        pivot = entry(matrix, p, p)
        inverse = if_above(pivot, entry(floors, p), 1.0 / pivot, 0.0)
        set_entry(inverse, matrix, p, p)
        for i in range(p + 1, n):
            a = entry(matrix, i, p)
            set_entry(a, matrix, p, i)
            set_entry(a * inverse, matrix, i, p)
            for j in range(p + 1, i + 1):
                set_entry(entry(matrix, i, j) - a * inverse * entry(matrix, p, j), matrix, i, j)


@inline_kernel
def add_observation(matrix: Array, floors: Array, k: int, row: Array, weight: Any) -> None:
    """Update L, D and the residuals' cross-products for one more `row`, which is overwritten.

    Rotating it in keeps the digits that adding a large row to the cross-products would drown.
    """
    n = len(row)
    for p in range(k):
        lead, old = entry(row, p), entry(matrix, p, p)
        # A column that was left out enters if this row sets it apart from the earlier ones.
        stays = if_above(old, 0.0, 1.0, if_above(weight * lead * lead, entry(floors, p), 0.0, 1.0))
        scale = if_above(stays, 0.0, old, 1.0)
        share = 1.0 / (stays + weight * lead * lead * scale)
        keep, inverse = stays * share, scale * share
        take = weight * lead * inverse
        set_entry(inverse, matrix, p, p)
        weight = weight * keep
        for i in range(p + 1, n):
            value, below = entry(row, i), entry(matrix, i, p)
            set_entry(value - lead * below, row, i)
            set_entry(keep * below + take * value, matrix, i, p)
    for i in range(k, n):
        for j in range(k, i + 1):
            set_entry(entry(matrix, i, j) + weight * entry(row, i) * entry(row, j), matrix, i, j)


@inline_kernel
def back_substitute(matrix: Array, k: int, row: int, collinear: float, out: Array) -> None:
    """The coefficients of `row` on the k columns; one that was left out gets `collinear`."""
    for j in range(k - 1, -1, -1):
        value = entry(matrix, row, j)
        for i in range(j + 1, k):
            value -= entry(matrix, i, j) * entry(out, i)
        set_entry(if_above(entry(matrix, j, j), 0.0, value, value + collinear), out, j)


@kernel
def solve_system(matrix: Array, floors: Array, out: Array) -> None:
    """Solve the k equations whose right-hand side is the last of k + 1 rows; NaN if singular."""
    k = len(out)
    factor(matrix, floors, k, k + 1, False)
    back_substitute(matrix, k, k, np.nan, out)


@kernel
def gram_schmidt(
    z: Array, nobs: int, k: int, collinear: float, left: Array, products: Array
) -> None:
    """Make the first k columns of z orthonormal over its first `nobs` rows, with nested spans.

    Later rows undergo the same steps. Of the first len(`left`) columns, those beyond k become
    their residuals. `left` holds each column's floor, and then the sum of squares that was left of
    it. A collinear column has `collinear` there, and if it is among the k, is multiplied by that.
    `products` is scratch like `left`.
    """
    rows, n = len(z), len(left)
    for j in range(n):
        squares, floor = _product(z, nobs, j, j), entry(left, j)
        # Adding 0 x floor turns a gap or an overflow into NaN, not into a dropped column.
        set_entry(if_above(squares, floor, squares, collinear) + 0.0 * floor, left, j)
        if j >= k:
            continue
        scale = if_above(squares, floor, 1.0 / root(squares), collinear) + 0.0 * floor
        for i in range(j + 1, n):
            set_entry(_product(z, nobs, j, i) * scale, products, i)
        for t in range(rows):
            unit = entry(z, t, j) * scale
            set_entry(unit, z, t, j)
            for i in range(j + 1, n):
                set_entry(entry(z, t, i) - unit * entry(products, i), z, t, i)


@inline_kernel
def _product(z: Array, nobs: int, i: int, j: int) -> Any:
    even = entry(z, 0, i) * entry(z, 0, j)
    odd = even * 0.0 if nobs % 2 else entry(z, nobs - 1, i) * entry(z, nobs - 1, j)
    for t in range(2, nobs, 2):  # Two sums, so that no addition waits for the last.
        odd += entry(z, t - 1, i) * entry(z, t - 1, j)
        even += entry(z, t, i) * entry(z, t, j)
    return even + odd


def orthonormalise(block: Array, nobs: int, k: int) -> Array:
    """`gram_schmidt` in place on all columns of (rows, n, reps), with NaN from a collinear one on.

    Returns the sums of squares that were left of the columns, (n, reps).
    """
    rows, n, reps = block.shape
    left = np.zeros((n, reps))
    if reps >= LANES // 4:
        _by_tiles(block, nobs, k, left, empty_tiles(rows, n), empty_tiles(2, n))
        return left
    for r in range(reps):  # A tile would take 16 times the memory of one long series.
        z = np.ascontiguousarray(block[..., r])
        own = COLUMN_TOLERANCE * np.einsum("tj,tj->j", z[:nobs], z[:nobs])
        gram_schmidt(z, nobs, k, np.nan, own, np.empty(n))
        block[..., r], left[:, r] = z, own
    return left


@kernel
def _by_tiles(block: Array, nobs: int, k: int, left: Array, tile: Array, work: Array) -> None:
    rows, n, reps = block.shape
    flat = block.reshape(rows * n, reps)
    for first in range(0, reps, LANES):
        lanes = min(LANES, reps - first)
        for j in range(n):
            set_entry(0.0, work, 0, j)
        for t in range(rows):
            for j in range(n):
                value = load_some(flat, t * n + j, first)
                set_entry(value, tile, t, j)
                if t < nobs:
                    set_entry(entry(work, 0, j) + COLUMN_TOLERANCE * value * value, work, 0, j)
        gram_schmidt(tile, nobs, k, np.nan, work[0], work[1])
        for t in range(rows):
            for j in range(n):
                if lanes == LANES:
                    store(entry(tile, t, j), block, t, j, first)
                    continue
                for lane in range(lanes):
                    block[t, j, first + lane] = tile[t, j, lane]
        for j in range(n):
            for lane in range(lanes):
                left[j, first + lane] = work[0, j, lane]
