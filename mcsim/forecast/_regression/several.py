"""Least squares on several regressors, over the chunks of `kernels`."""

import math

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import (
    LANES,
    STACK_ROWS,
    blank,
    if_above,
    load,
    on_stack,
    spread,
    store,
)
from mcsim.forecast._regression.kernels import chunking, pivot_floor, window_at
from mcsim.forecast._windows.schedule import Schedule, fit_span

# Up to this many regressors, the Gram matrix with y fits on the stack.
MOST_UNROLLED = math.isqrt(STACK_ROWS) - 1


@kernel
def window_regression(
    y: Array,
    x: Array,
    schedule: Schedule,
    intercept: bool,
    critical_value: float,
    out: Array,
    coefficients: Array,
    unrolled: tuple[int, ...],
) -> None:
    """Any number of regressors.

    Slopes whose joint Wald statistic is below a positive `critical_value` are set to zero.
    Unless it is empty, `coefficients` (time, k + 1, reps) receives the slopes, then the intercept.
    `unrolled` is empty, or has an entry for each of at most MOST_UNROLLED regressors. A tuple's
    length is part of its type, so that compiles a version for this k, almost twice as fast.
    """
    small = len(unrolled) > 0
    k, size = len(unrolled) if small else x.shape[1], schedule.size
    chunk, depth = chunking(schedule)
    # Variable k is y. The moments are each variable's sum, then its products with later ones.
    moments = (k + 1) * (k + 4) // 2
    tails, sums = blank(depth * moments), _scratch(small, moments)
    levels, row, means = _scratch(small, k + 1), _scratch(small, k + 1), _scratch(small, k + 1)
    floors, slopes = _scratch(small, k), _scratch(small, k)
    gram = on_stack(k + 1, k + 1) if small else blank(k + 1, k + 1)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = fit_span(schedule, first)[1] - 1
        for r in range(0, y.shape[1], LANES):
            for j in range(k + 1):
                store(load(x, origin, j, r) if j < k else load(y, origin, r), levels, j)
            for m in range(moments):
                store(0.0, sums, m)
            for i in range(size - 1, -1, -1):
                _add_row(y, x, origin - size + 1 + i, r, levels, row, sums)
                for m in range(moments):
                    store(load(sums, m), tails, min(i, depth - 1) * moments + m)
            for m in range(moments):
                store(0.0, sums, m)
            for step in range(min(chunk, schedule.stop - first)):
                slot, count = window_at(schedule, step)
                t = first + step
                if step == 0 or schedule.adds_new_rows:
                    _add_row(y, x, origin + step, r, levels, row, sums)
                    _centre(sums, tails, slot * moments, levels, count, means, gram, floors)
                    _factor(gram, floors)
                    if not intercept:
                        _add_means(gram, means, levels, count, row)
                    _solve(gram, floors, count - k - intercept, critical_value, slopes)
                fit = spread(0.0)
                for j in range(k):
                    now = load(x, t, j, r)
                    fit += load(slopes, j) * (
                        now - load(levels, j) - load(means, j) if intercept else now
                    )
                store(load(levels, k) + (load(means, k) + fit) if intercept else fit, out, t, r)
                if len(coefficients):
                    constant = load(levels, k) + load(means, k)
                    for j in range(k):
                        store(load(slopes, j), coefficients, t, j, r)
                        constant -= load(slopes, j) * (load(levels, j) + load(means, j))
                    store(constant if intercept else spread(0.0), coefficients, t, k, r)


@inline_kernel
def _scratch(small: bool, rows: int) -> Array:
    return on_stack(rows) if small else blank(rows)


@inline_kernel
def _add_row(y: Array, x: Array, t: int, r: int, levels: Array, row: Array, sums: Array) -> None:
    k = len(row) - 1
    for j in range(k + 1):
        shifted = (load(x, t, j, r) if j < k else load(y, t, r)) - load(levels, j)
        store(shifted, row, j)
        store(load(sums, j) + shifted, sums, j)
    m = k + 1
    for i in range(k + 1):
        shifted = load(row, i)
        for j in range(i, k + 1):
            store(load(sums, m) + shifted * load(row, j), sums, m)
            m += 1


@inline_kernel
def _centre(
    head: Array,
    tails: Array,
    at: int,
    levels: Array,
    count: int,
    means: Array,
    gram: Array,
    floors: Array,
) -> None:
    """Fill the upper triangle of the centred Gram matrix, and each pivot's floor."""
    k, share = len(floors), 1.0 / count
    for j in range(k + 1):
        store((load(head, j) + load(tails, at + j)) * share, means, j)
    m = k + 1
    for i in range(k + 1):
        total = load(head, i) + load(tails, at + i)
        if i < k:
            store(
                pivot_floor(load(head, m) + load(tails, at + m), load(levels, i), count), floors, i
            )
        for j in range(i, k + 1):
            store(load(head, m) + load(tails, at + m) - total * load(means, j), gram, i, j)
            m += 1


@inline_kernel
def _factor(gram: Array, floors: Array) -> None:
    """Factor as L D L', with D on the diagonal and L below it; a dependent pivot becomes 0."""
    k = len(floors)
    for p in range(k):
        pivot, floor = load(gram, p, p), load(floors, p)
        inverse = if_above(pivot, floor, 1.0 / pivot, 0.0)
        store(if_above(pivot, floor, pivot, 0.0), gram, p, p)
        for i in range(p + 1, k + 1):
            factor = load(gram, p, i) * inverse
            store(factor, gram, i, p)
            for j in range(i, k + 1):
                store(load(gram, i, j) - factor * load(gram, p, j), gram, i, j)


@inline_kernel
def _add_means(gram: Array, means: Array, levels: Array, count: int, row: Array) -> None:
    """Undo the centring by rotating the means into the factors, as one row of weight `count`.

    Adding them to the Gram matrix instead would drown the variation of large-level regressors.
    """
    k, weight = len(row) - 1, spread(float(count))
    for j in range(k + 1):
        store(load(levels, j) + load(means, j), row, j)
    for p in range(k):
        lead, old = load(row, p), load(gram, p, p)
        pivot = old + weight * lead * lead
        inverse = 1.0 / pivot
        keep, take = old * inverse, weight * lead * inverse
        store(pivot, gram, p, p)
        weight *= keep
        for i in range(p + 1, k + 1):
            entry, factor = load(row, i), load(gram, i, p)
            store(entry - lead * factor, row, i)
            store(keep * factor + take * entry, gram, i, p)
    store(load(gram, k, k) + weight * load(row, k) * load(row, k), gram, k, k)


@inline_kernel
def _solve(gram: Array, floors: Array, df: int, critical_value: float, slopes: Array) -> None:
    k, explained = len(slopes), spread(0.0)
    for p in range(k - 1, -1, -1):
        pivot, slope = load(gram, p, p), load(gram, k, p)
        explained += pivot * slope * slope
        for j in range(p + 1, k):
            slope -= load(gram, j, p) * load(slopes, j)
        store(if_above(pivot, load(floors, p), slope, np.nan), slopes, p)
    if critical_value > 0:
        kept = if_above(critical_value * load(gram, k, k), explained * float(df), 0.0, 1.0)
        for p in range(k):
            store(load(slopes, p) * kept, slopes, p)  # A product, so that NaN stays NaN.
