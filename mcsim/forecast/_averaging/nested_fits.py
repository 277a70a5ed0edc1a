"""Kernels that fit a chain of nested regressions to one tile.

A tile z is (rows, columns, LANES), with y as its last column. Rows from `nobs` on are not
observations but points at which to predict.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, if_above, load, spread, store
from mcsim.forecast._averaging.kernel_sums import move_to

# A column is dependent if earlier ones leave less than this share of its sum of squares.
_DEPENDENT = 1e-18
# The same within a window, where the cross-products cost half the digits.
_LOCALLY_DEPENDENT = 1e-10
_ROUNDING = 1e-15
_FULL_LEVERAGE = 1e-8


@kernel
def orthonormalise(z: Array, nobs: int, intercept: bool, work: Array, ranks: Array) -> None:
    """Replace the regressors by a basis with the same nested spans (modified Gram-Schmidt).

    A dependent column becomes zero, and `ranks` counts the independent ones so far. With an
    intercept, the first row is taken off all other columns, y included.
    """
    rows, k = z.shape[0], z.shape[1] - 1
    for j in range(k + 1):
        store(0.0, work, 0, j)
    for t in range(rows - 1, -1, -1):
        for j in range(k + 1):
            value = load(z, t, j)
            if intercept and j > 0:
                value -= load(z, 0, j) * load(z, t, 0)
                store(value, z, t, j)
            if t < nobs:
                store(load(work, 0, j) + value * value, work, 0, j)
    rank = spread(0.0)
    for j in range(k):
        for i in range(j, k):
            even, odd = spread(0.0), spread(0.0)
            for t in range(1, nobs, 2):
                even += load(z, t - 1, j) * load(z, t - 1, i)
                odd += load(z, t, j) * load(z, t, i)
            if nobs % 2:
                even += load(z, nobs - 1, j) * load(z, nobs - 1, i)
            store(even + odd, work, 1, i)
        for lane in range(LANES):
            left, whole = work[1, j, lane], work[0, j, lane]
            # Adding 0 x whole turns a gap or an overflow into NaN, not into a dropped column.
            work[1, j, lane] = (1 / math.sqrt(left) if left > _DEPENDENT * whole else 0) + 0 * whole
        scale = load(work, 1, j)
        rank += if_above(scale, 0.0, 1.0, 0.0)
        store(rank, ranks, j)
        for t in range(rows):
            unit = load(z, t, j) * scale
            store(unit, z, t, j)
            unit *= scale
            for i in range(j + 1, k):
                store(load(z, t, i) - unit * load(work, 1, i), z, t, i)


@kernel
def fit_chain(
    z: Array,
    nobs: int,
    reach: float,
    models: Any,
    sums: Array,
    gram: Array,
    fitted: Array,
    jackknife: Array,
    totals: Array,
    coefficients: Array,
) -> None:
    """Fit every prefix of the columns about every row, from one factorisation G = L D L' a row.

    With a = L^-1 x_t and b = L^-1 X'K y, the fits are the running sums of a b / D and the
    leverages those of a^2 / D. Column j completes model `models[j]`, or none if that is -1.
    `totals` gains each model's residual sum of squares and its sum of leverages.
    """
    k = z.shape[1] - 1
    for t in range(len(fitted)):
        if t == 0 or (t < nobs and reach < np.inf):  # Later rows keep the last observation's fit.
            move_to(t, z, nobs, reach, sums, gram)
            _factorise(gram)
        fit, leverage, y = spread(0.0), spread(0.0), load(z, t, k)
        for j in range(k):  # The last column of gram is free, and holds a.
            a = load(z, t, j)
            for i in range(j):
                a -= load(gram, j, i) * load(gram, i, k)
            store(a, gram, j, k)
            fit += a * load(gram, k, j)
            leverage += a * a * load(gram, j, j)
            m = models[j]
            if m >= 0:
                store(fit, fitted, t, m)
                if t < nobs:
                    residual, room = y - fit, 1.0 - leverage
                    left_out = if_above(room, _FULL_LEVERAGE, residual / room, np.nan)
                    store(left_out, jackknife, t, m)
                    store(load(totals, 0, m) + residual * residual, totals, 0, m)
                    store(load(totals, 1, m) + leverage, totals, 1, m)
        if t < len(coefficients):
            for j in range(k - 1, -1, -1):
                slope = load(gram, k, j)
                for i in range(j + 1, k):
                    slope -= load(gram, i, j) * load(coefficients, t, i)
                store(slope, coefficients, t, j)


@kernel
def cross_validate_chain(
    z: Array,
    nobs: int,
    reach: float,
    leave_out: int,
    models: Any,
    sums: Array,
    gram: Array,
    residuals: Array,
) -> None:
    """As `fit_chain`, but each row's residual from a fit without the `leave_out` nearest rows."""
    k = z.shape[1] - 1
    for t in range(nobs):
        move_to(t, z, nobs, reach, sums, gram)
        for s in range(max(t - (leave_out - 1) // 2, 0), min(t + leave_out // 2 + 1, nobs)):
            weight = 1 - ((s - t) / reach) ** 2
            for i in range(k + 1):
                weighted = load(z, s, i) * weight
                for j in range(i + 1):
                    store(load(gram, i, j) - weighted * load(z, s, j), gram, i, j)
        _factorise(gram)
        residual = load(z, t, k)
        for j in range(k):
            a = load(z, t, j)
            for i in range(j):
                a -= load(gram, j, i) * load(gram, i, k)
            store(a, gram, j, k)
            residual -= a * load(gram, k, j)
            if models[j] >= 0:
                store(residual, residuals, t, models[j])


@kernel
def _factorise(gram: Array) -> None:
    """Leave L below the diagonal, 1 / D on it (0 for a dependent column), and L D above it."""
    n = len(gram)
    for j in range(n - 1):
        pivot = whole = load(gram, j, j)
        for p in range(j):
            pivot -= load(gram, j, p) * load(gram, p, j)
        inverse = if_above(pivot, whole * _LOCALLY_DEPENDENT + _ROUNDING, 1.0 / pivot, 0.0)
        store(inverse, gram, j, j)
        # Four rows at a time share each load; at the end the last row stands in for missing ones.
        for i0 in range(j + 1, n, 4):
            i1, i2, i3 = min(i0 + 1, n - 1), min(i0 + 2, n - 1), min(i0 + 3, n - 1)
            a, b = load(gram, i0, j), load(gram, i1, j)
            c, d = load(gram, i2, j), load(gram, i3, j)
            for p in range(j):
                shared = load(gram, p, j)
                a -= load(gram, i0, p) * shared
                b -= load(gram, i1, p) * shared
                c -= load(gram, i2, p) * shared
                d -= load(gram, i3, p) * shared
            store(a, gram, j, i0)
            store(b, gram, j, i1)
            store(c, gram, j, i2)
            store(d, gram, j, i3)
            store(a * inverse, gram, i0, j)
            store(b * inverse, gram, i1, j)
            store(c * inverse, gram, i2, j)
            store(d * inverse, gram, i3, j)


@kernel
def combine(fitted: Array, weights: Array, out: Array) -> None:
    """Average all tiles' fits; rows beyond those of `weights` take its last."""
    tiles, rows, models, _ = fitted.shape
    for tile in range(tiles):
        for t in range(rows):
            s, total = min(t, weights.shape[1] - 1), spread(0.0)
            for m in range(models):
                total += load(fitted, tile, t, m) * load(weights, tile, s, m)
            store(total, out, t, tile * LANES)
