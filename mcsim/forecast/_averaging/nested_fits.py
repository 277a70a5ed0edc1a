"""Kernels that fit a chain of nested regressions to one tile.

A tile z is (rows, columns, LANES), with y as its last column. Rows from `nobs` on are not
observations but points at which to predict.
"""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, spread, store
from mcsim._numerics.factorisations import (
    COLUMN_TOLERANCE,
    LEVEL_ROUNDING,
    TOLERANCE,
    back_substitute,
    factor,
    gram_schmidt,
)
from mcsim.forecast._averaging.kernel_sums import move_to

# What the sliding sums of orthonormal columns cannot tell from zero.
_ROUNDING = 1e-15
_FULL_LEVERAGE = 1e-8


@kernel
def orthonormalise(z: Array, nobs: int, intercept: bool, ranks: Array) -> None:
    """Replace the regressors by a basis with the same nested spans.

    A collinear column becomes zero, and `ranks` counts the other ones so far. With an intercept,
    the first row is taken off all other columns, y included.
    """
    k = len(ranks)
    for j in range(k):
        level = load(z, 0, j) if intercept and j > 0 else spread(0.0)
        store(LEVEL_ROUNDING * nobs * level * level, ranks, j)
    for t in range(len(z) - 1, -1, -1):
        for j in range(k + 1):
            value = load(z, t, j)
            if intercept and j > 0:
                value -= load(z, 0, j) * load(z, t, 0)
                store(value, z, t, j)
            if t < nobs and j < k:
                store(load(ranks, j) + COLUMN_TOLERANCE * value * value, ranks, j)
    gram_schmidt(z, nobs, k, 0.0, ranks, blank(k))
    rank = spread(0.0)
    for j in range(k):
        rank += if_above(load(ranks, j), 0.0, 1.0, 0.0)
        store(rank, ranks, j)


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
    floors = blank(k)
    for t in range(len(fitted)):
        if t == 0 or (t < nobs and reach < np.inf):  # Later rows keep the last observation's fit.
            move_to(t, z, nobs, reach, sums, gram)
            _factorise(gram, floors)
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
            back_substitute(gram, k, k, 0.0, coefficients[t])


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
    floors = blank(k)
    for t in range(nobs):
        move_to(t, z, nobs, reach, sums, gram)
        for s in range(max(t - (leave_out - 1) // 2, 0), min(t + leave_out // 2 + 1, nobs)):
            weight = 1 - ((s - t) / reach) ** 2
            for i in range(k + 1):
                weighted = load(z, s, i) * weight
                for j in range(i + 1):
                    store(load(gram, i, j) - weighted * load(z, s, j), gram, i, j)
        _factorise(gram, floors)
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
def _factorise(gram: Array, floors: Array) -> None:
    for j in range(len(floors)):
        store(TOLERANCE * load(gram, j, j) + _ROUNDING, floors, j)
    factor(gram, floors, len(floors), len(gram), False)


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
