"""Least squares on several regressors and targets, over the chunks of `kernels`.

The variables are the k regressors and then the m targets. Their moments are each one's sum, and
then the lower triangle of their products.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import (
    LANES,
    STACK_ROWS,
    blank,
    entry,
    if_above,
    load,
    on_stack,
    set_entry,
    spread,
    store,
)
from mcsim._numerics.factorisations import (
    add_observation,
    back_substitute,
    factor,
    factor_small,
    pivot_floor,
)
from mcsim.forecast._regression.kernels import chunking, window_at
from mcsim.forecast._windows.schedule import Schedule, fit_span

# Up to this many regressors, the Gram matrix with one target fits on the stack.
MOST_UNROLLED = math.isqrt(STACK_ROWS) - 1


class Extras(NamedTuple):
    """What goes beyond plain least squares. An empty array switches its part off."""

    units: int  # Consecutive rows that belong to one date.
    discount: float
    weights: Array  # Of a rolling window's dates.
    shrinkage: Array  # Of each forecast; see `choose_lags`.
    squares: Array  # (time, k + 1, reps) receives the residuals' of each leading subset.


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
    extras: Extras | None,
) -> None:
    """Forecast y (time, m, reps) into `out` (time, fits, reps): a fit a target, or a subset.

    Slopes whose joint Wald statistic is below a positive `critical_value` are set to zero. Unless
    it is empty, `coefficients` (time, fits, k + 1, reps) receives the slopes, then the intercept.
    `unrolled` is empty, or has an entry for each of at most MOST_UNROLLED regressors. A tuple's
    length is part of its type, so that compiles a version for this k, almost twice as fast.
    """
    small, size = len(unrolled) > 0, schedule.size
    k, m, fits = (len(unrolled), 1, 1) if small else (x.shape[1], y.shape[1], out.shape[1])
    n, units, weighted = k + m, 1, False
    chunk, depth = chunking(schedule)
    if extras is not None:
        units, weighted = extras.units, extras.discount < 1 or len(extras.weights) > 0
        work = blank(3, m, m)
    moments = n * (n + 3) // 2
    tails, sums = blank(1 if weighted else depth * moments), _scratch(small, moments)
    levels, row, means = _scratch(small, n), _scratch(small, n), _scratch(small, n)
    floors, slopes = _scratch(small, n), on_stack(fits, k) if small else blank(fits, k)
    gram = on_stack(n, n) if small else blank(n, n)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = fit_span(schedule, first)[1] - 1
        for r in range(0, y.shape[2], LANES):
            for j in range(n):
                store(_value(y, x, k, origin * units, j, r), levels, j)
            _clear(sums)
            for i in range(-1 if weighted else size - 1, -1, -1):
                for unit in range(units):
                    _add_row(y, x, k, (origin - size + 1 + i) * units + unit, r, levels, row, sums)
                for at in range(moments):
                    store(load(sums, at), tails, min(i, depth - 1) * moments + at)
            _clear(sums)
            total = 0.0
            for step in range(min(chunk, schedule.stop - first)):
                t = first + step
                if step == 0 or schedule.adds_new_rows:
                    slot, count = window_at(schedule, step)
                    if not weighted:
                        for unit in range(units if step else 0):
                            _add_row(y, x, k, (origin + step) * units + unit, r, levels, row, sums)
                        total = float(count * units)
                        _centre(sums, tails, slot * moments, levels, total, means, gram, floors)
                    elif extras is not None:
                        total = _weigh(y, x, schedule, t, r, extras, total, levels, row, sums)
                        _unpack(sums, levels, total, means, gram, floors)
                    whole = load(gram, k, k)
                    if small:
                        factor_small(gram, floors, k, n)
                    else:
                        factor(gram, floors, k, n, False)
                    if not intercept:
                        for j in range(n):
                            store(load(levels, j) + load(means, j), row, j)
                        whole += load(row, k) * load(row, k) * total
                        add_observation(gram, floors, k, row, spread(total))
                    if extras is not None and len(extras.shrinkage):
                        shrinkage = extras.shrinkage[t - schedule.first]
                        choose_lags(gram, floors, k, intercept, shrinkage, work)
                    for fit in range(fits):
                        used, target = (k, fit) if fits == m else (fit, 0)
                        back_substitute(gram, used, k + target, np.nan, slopes[fit])
                        for j in range(used, k):
                            store(0.0, slopes, fit, j)
                    if critical_value > 0:
                        df = count - k - intercept
                        pretest(whole, load(gram, k, k), df, critical_value, slopes[0])
                if extras is not None and len(extras.squares):
                    _subset_squares(gram, extras.squares, t, r)
                for fit in range(fits):
                    target = k + fit if fits == m else k
                    for s in range(t * units, (t + 1) * units):
                        value = spread(0.0)
                        for j in range(k):
                            now = load(x, s, j, r)
                            now = now - load(levels, j) - load(means, j) if intercept else now
                            value += load(slopes, fit, j) * now
                        if intercept:
                            value = load(levels, target) + (load(means, target) + value)
                        store(value, out, s, fit, r)
                    if len(coefficients):
                        constant = load(levels, target) + load(means, target)
                        for j in range(k):
                            store(load(slopes, fit, j), coefficients, t, fit, j, r)
                            constant -= load(slopes, fit, j) * (load(levels, j) + load(means, j))
                        store(constant if intercept else spread(0.0), coefficients, t, fit, k, r)


@inline_kernel
def _scratch(small: bool, rows: int) -> Array:
    return on_stack(rows) if small else blank(rows)


@inline_kernel
def _clear(sums: Array) -> None:
    for at in range(len(sums)):
        store(0.0, sums, at)


@inline_kernel
def _value(y: Array, x: Array, k: int, t: int, j: int, r: int) -> Any:
    return load(x, t, j, r) if j < k else load(y, t, j - k, r)


@inline_kernel
def _add_row(
    y: Array, x: Array, k: int, t: int, r: int, levels: Array, row: Array, sums: Array
) -> None:
    at = len(row)
    for i in range(len(row)):
        shifted = (load(x, t, i, r) if i < k else load(y, t, i - k, r)) - load(levels, i)
        store(shifted, row, i)
        store(load(sums, i) + shifted, sums, i)
        for j in range(i + 1):
            store(load(sums, at) + shifted * load(row, j), sums, at)
            at += 1


@inline_kernel
def _centre(
    head: Array,
    tails: Array,
    tail: int,
    levels: Array,
    count: float,
    means: Array,
    gram: Array,
    floors: Array,
) -> None:
    """Fill the lower triangle of the centred Gram matrix, and each pivot's floor."""
    at, share = len(means), 1.0 / count
    for i in range(len(means)):
        total = load(head, i) + load(tails, tail + i)
        store(total * share, means, i)
        for j in range(i + 1):
            store(load(head, at) + load(tails, tail + at) - total * load(means, j), gram, i, j)
            at += 1
        squares = load(head, at - 1) + load(tails, tail + at - 1)
        store(pivot_floor(squares, load(levels, i), count), floors, i)


@kernel
def _weigh(
    y: Array,
    x: Array,
    schedule: Schedule,
    t: int,
    r: int,
    extras: Extras,
    total: float,
    levels: Array,
    row: Array,
    sums: Array,
) -> float:
    """Bring weighted means and centred products up to forecast t, and return the total weight.

    They are centred anew at each row (Welford's recursion), as a discounted window's mean can
    drift far from any one origin.
    """
    start, stop = fit_span(schedule, t)
    if len(extras.weights):
        total = 0.0
        _clear(sums)
    for date in range(stop - 1 if total else start, stop):
        weight = extras.weights[date - start] if len(extras.weights) else 1.0
        for unit in range(extras.units if weight else 0):
            decay, at = 1.0 if unit else extras.discount, len(row)
            total = decay * total + weight
            share = weight / total
            for i in range(len(row)):
                value = _value(y, x, x.shape[1], date * extras.units + unit, i, r)
                gap = value - load(levels, i) - load(sums, i)
                store(gap, row, i)
                store(load(sums, i) + gap * share, sums, i)
                gap *= weight * (1 - share)
                for j in range(i + 1):
                    store(load(sums, at) * decay + gap * load(row, j), sums, at)
                    at += 1
    return total


@kernel
def _unpack(
    sums: Array, levels: Array, total: float, means: Array, gram: Array, floors: Array
) -> None:
    """As `_centre`, from the moments of `_weigh`."""
    at = len(means)
    for i in range(len(means)):
        store(load(sums, i), means, i)
        for j in range(i + 1):
            store(load(sums, at), gram, i, j)
            at += 1
        floor = pivot_floor(load(gram, i, i), load(levels, i), total)
        store(floor + pivot_floor(0.0, load(means, i), total), floors, i)


@inline_kernel
def pretest(whole: Any, left: Any, df: int, critical_value: float, slopes: Array) -> None:
    """Zero the slopes if their Wald statistic, from the two sums of squares, is too small."""
    kept = if_above(critical_value * left, (whole - left) * float(df), 0.0, 1.0)
    for j in range(len(slopes)):
        set_entry(entry(slopes, j) * kept, slopes, j)  # A product, so that NaN stays NaN.


@kernel
def choose_lags(
    gram: Array, floors: Array, k: int, intercept: bool, shrinkage: float, work: Array
) -> None:
    """Cut the factored regression of m targets on their lags down to the best number of lags.

    Dropping a lag adds its m regressors' share to the residuals' cross-products. The criterion,
    as a power of e, is their determinant, which is multiplied by shrinkage^m for each lag dropped.
    `work` is (3, m, m).
    """
    m = len(gram) - k
    residual, factored, last = work[0], work[1], work[2, 0]
    for a in range(m):
        for b in range(a + 1):
            set_entry(entry(gram, k + a, k + b), residual, a, b)
    over_best = entry(floors, 0) * 0.0
    best = over_best + float(k)
    for used in range(k, -1 if intercept else 0, -m):
        for a in range(m):
            for b in range(a + 1):
                value = entry(residual, a, b)
                for j in range(used, min(used + m, k)):
                    value += entry(gram, k + a, j) * entry(gram, k + b, j) / entry(gram, j, j)
                set_entry(value, residual, a, b)
                set_entry(value, factored, a, b)
        factor(factored, floors[k:], m, m, True)  # The floors let exact fits tie.
        for a in range(m):
            if used < k:
                over_best *= shrinkage * entry(last, a) / entry(factored, a, a)
            set_entry(entry(factored, a, a), last, a)
        best = if_above(over_best, 1.0, best, float(used))
        over_best = if_above(over_best, 1.0, over_best, 1.0)
    for a in range(k, k + m):
        for j in range(k):
            value = entry(gram, a, j)
            set_entry(if_above(best, float(j), value, value * 0.0), gram, a, j)


@kernel
def _subset_squares(gram: Array, out: Array, t: int, r: int) -> None:
    """Add to the full model's residual sum of squares what each regressor had explained."""
    k = len(gram) - 1
    squares = load(gram, k, k)
    for used in range(k, -1, -1):
        if used < k:
            slope, inverse = load(gram, k, used), load(gram, used, used)
            squares += if_above(inverse, 0.0, slope * slope / inverse, 0.0)
        store(squares, out, t, used, r)
