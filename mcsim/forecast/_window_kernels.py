"""Compiled least squares over moving windows.

A running sum that adds new rows and subtracts old ones keeps the rounding error of every row
that it has seen. These kernels never subtract. They cut time into chunks of one window's
length, so that a window is a tail of the rows before a chunk (summed backwards, once) plus a
head of the chunk. The chunk's first row lies in all of its windows and serves as their origin,
which removes a large level and makes a constant column exactly zero.
"""

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.jit import inline_kernel, kernel
from mcsim.forecast._schedule import Schedule

# A regressor is dependent if the earlier ones leave this share of its sum of squares or less,
_DEPENDENT = 1e-11
# or if what is left is rounding error of its level (a share of the squared level).
_ROUNDING = 1e-28


@inline_kernel
def _chunking(schedule: Schedule) -> tuple[int, int]:
    """Forecasts in a chunk, and the number of tails to keep: without dropping, only the last."""
    if schedule.drops_old_rows:
        return schedule.size, schedule.size
    return schedule.stop - schedule.first, min(2, schedule.size)


@inline_kernel
def _window_at(schedule: Schedule, step: int) -> tuple[int, int]:
    """The tail that a chunk's forecast number `step` uses, and the rows in its window."""
    if schedule.drops_old_rows:
        return step, schedule.size
    return 0, schedule.size + (step if schedule.adds_new_rows else 0)


@kernel
def window_mean(y: Array, schedule: Schedule, out: Array) -> None:
    reps, size = y.shape[1], schedule.size
    chunk, depth = _chunking(schedule)
    tails, head = np.empty((depth, reps)), np.empty(reps)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = first - schedule.horizon
        for r in range(reps):
            head[r] = tails[(size - 1) % depth, r] = 0.0
        for i in range(size - 2, -1, -1):
            row, slot, later = origin - size + 1 + i, i % depth, (i + 1) % depth
            for r in range(reps):
                tails[slot, r] = tails[later, r] + (y[row, r] - y[origin, r])
        for step in range(min(chunk, schedule.stop - first)):
            slot, count = _window_at(schedule, step)
            row, share = origin + (step if schedule.adds_new_rows else 0), 1.0 / count
            for r in range(reps):
                head[r] += y[row, r] - y[origin, r]
                out[first + step, r] = y[origin, r] + (head[r] + tails[slot, r]) * share


@kernel
def window_line(y: Array, x: Array, schedule: Schedule, intercept: bool, out: Array) -> None:
    """One regressor: the commonest case, whose solve needs no scratch space."""
    reps, size = y.shape[1], schedule.size
    chunk, depth = _chunking(schedule)
    # The sums of x, y, xx and xy lie in separate arrays, which the compiler knows not to overlap.
    tail_x, tail_y = np.empty((depth, reps)), np.empty((depth, reps))
    tail_xx, tail_xy = np.empty((depth, reps)), np.empty((depth, reps))
    sum_x, sum_y, sum_xx, sum_xy = np.empty(reps), np.empty(reps), np.empty(reps), np.empty(reps)
    x0, y0 = np.empty(reps), np.empty(reps)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = first - schedule.horizon
        for r in range(reps):
            x0[r] = x[origin, r] if intercept else 0.0
            y0[r] = y[origin, r] if intercept else 0.0
            sum_x[r] = sum_y[r] = sum_xx[r] = sum_xy[r] = 0.0
        for i in range(size - 1, -1, -1):
            row, slot = origin - size + 1 + i, i % depth
            # The origin's own row belongs to the head.
            weight = 0.0 if row == origin else 1.0
            for r in range(reps):
                dx, dy = weight * (x[row, r] - x0[r]), weight * (y[row, r] - y0[r])
                tail_x[slot, r] = sum_x[r] = sum_x[r] + dx
                tail_y[slot, r] = sum_y[r] = sum_y[r] + dy
                tail_xx[slot, r] = sum_xx[r] = sum_xx[r] + dx * dx
                tail_xy[slot, r] = sum_xy[r] = sum_xy[r] + dx * dy
        for r in range(reps):
            sum_x[r] = sum_y[r] = sum_xx[r] = sum_xy[r] = 0.0
        for step in range(min(chunk, schedule.stop - first)):
            slot, count = _window_at(schedule, step)
            if step == 0 or schedule.adds_new_rows:
                for r in range(reps):
                    dx, dy = x[origin + step, r] - x0[r], y[origin + step, r] - y0[r]
                    sum_x[r] += dx
                    sum_y[r] += dy
                    sum_xx[r] += dx * dx
                    sum_xy[r] += dx * dy
            share, t = 1.0 / count if intercept else 0.0, first + step
            for r in range(reps):
                total_x, raw_xx = sum_x[r] + tail_x[slot, r], sum_xx[r] + tail_xx[slot, r]
                mean_y = (sum_y[r] + tail_y[slot, r]) * share
                xx = raw_xx - total_x * total_x * share
                slope = (sum_xy[r] + tail_xy[slot, r] - total_x * mean_y) / xx
                fit = y0[r] + (mean_y + slope * (x[t, r] - x0[r] - total_x * share))
                floor = _DEPENDENT * raw_xx + _ROUNDING * count * x0[r] * x0[r]
                out[t, r] = fit if xx > floor else np.nan


@kernel
def window_regression(
    y: Array,
    x: Array,
    schedule: Schedule,
    intercept: bool,
    critical_value: float,
    out: Array,
    coefficients: Array,
) -> None:
    """Any number of regressors.

    Slopes whose joint Wald statistic is below a positive `critical_value` are set to zero.
    Unless it is empty, `coefficients` (time, k + 1, reps) receives the slopes, then the intercept.
    """
    k, reps, size = x.shape[1], x.shape[2], schedule.size
    chunk, depth = _chunking(schedule)
    # Variable k is y. The moments are each variable's sum, then its products with later ones.
    moments = (k + 1) * (k + 4) // 2
    tails, head = np.empty((depth, moments, reps)), np.empty((moments, reps))
    shifted, means = np.empty((k + 1, reps)), np.empty((k + 1, reps))
    gram, floors = np.empty((k + 1, k + 1, reps)), np.empty((k + 1, reps))
    slopes, scratch = np.empty((k, reps)), np.empty((3, reps))
    for first in range(schedule.first, schedule.stop, chunk):
        origin = first - schedule.horizon
        head.fill(0.0)
        tails[(size - 1) % depth].fill(0.0)
        for i in range(size - 2, -1, -1):
            _add_row(y, x, origin - size + 1 + i, origin, shifted, head)
            for m in range(moments):
                for r in range(reps):
                    tails[i % depth, m, r] = head[m, r]
        head.fill(0.0)
        for step in range(min(chunk, schedule.stop - first)):
            slot, count = _window_at(schedule, step)
            t = first + step
            if step == 0 or schedule.adds_new_rows:
                _add_row(y, x, origin + step, origin, shifted, head)
                _centre(head, tails[slot], x[origin], count, means, gram, floors)
                _factor(gram, floors, scratch)
                if not intercept:
                    _add_means(gram, means, y[origin], x[origin], count, shifted, scratch)
                _solve(gram, floors, slopes)
                if critical_value > 0:
                    _zero_if_insignificant(gram, count - k - intercept, critical_value, slopes)
            for r in range(reps):
                out[t, r] = y[origin, r] + means[k, r] if intercept else 0.0
            for j in range(k):
                for r in range(reps):
                    centred = x[t, j, r] - x[origin, j, r] - means[j, r]
                    out[t, r] += slopes[j, r] * (centred if intercept else x[t, j, r])
            if len(coefficients):
                _store_coefficients(slopes, means, y[origin], x[origin], intercept, coefficients[t])


@kernel
def _add_row(y: Array, x: Array, row: int, origin: int, shifted: Array, sums: Array) -> None:
    k, reps = x.shape[1], x.shape[2]
    for j in range(k):
        for r in range(reps):
            shifted[j, r] = x[row, j, r] - x[origin, j, r]
            sums[j, r] += shifted[j, r]
    for r in range(reps):
        shifted[k, r] = y[row, r] - y[origin, r]
        sums[k, r] += shifted[k, r]
    m = k + 1
    for i in range(k + 1):
        for j in range(i, k + 1):
            for r in range(reps):
                sums[m, r] += shifted[i, r] * shifted[j, r]
            m += 1


@kernel
def _centre(
    head: Array, tail: Array, x0: Array, count: int, means: Array, gram: Array, floors: Array
) -> None:
    """Fill the upper triangle of the centred Gram matrix, and each pivot's floor."""
    k, reps, share = x0.shape[0], x0.shape[1], 1.0 / count
    for j in range(k + 1):
        for r in range(reps):
            means[j, r] = (head[j, r] + tail[j, r]) * share
    m = k + 1
    for i in range(k + 1):
        if i < k:
            for r in range(reps):
                level = count * x0[i, r] * x0[i, r]
                floors[i, r] = _DEPENDENT * (head[m, r] + tail[m, r]) + _ROUNDING * level
        for j in range(i, k + 1):
            for r in range(reps):
                gram[i, j, r] = head[m, r] + tail[m, r] - count * means[i, r] * means[j, r]
            m += 1


@kernel
def _factor(gram: Array, floors: Array, scratch: Array) -> None:
    """Factor as L D L', with D on the diagonal and L below it; a dependent pivot becomes 0."""
    k, reps = gram.shape[0] - 1, gram.shape[2]
    for p in range(k):
        for r in range(reps):
            dependent = gram[p, p, r] <= floors[p, r]
            scratch[0, r] = 0.0 if dependent else 1.0 / gram[p, p, r]
            gram[p, p, r] = 0.0 if dependent else gram[p, p, r]
        for i in range(p + 1, k + 1):
            for r in range(reps):
                gram[i, p, r] = gram[p, i, r] * scratch[0, r]
            for j in range(i, k + 1):
                for r in range(reps):
                    gram[i, j, r] -= gram[i, p, r] * gram[p, j, r]


@kernel
def _add_means(
    gram: Array, means: Array, y0: Array, x0: Array, count: int, row: Array, scratch: Array
) -> None:
    """Undo the centring by rotating the means into the factors, as one row of weight `count`.

    Adding them to the Gram matrix instead would drown the variation of large-level regressors.
    """
    k, reps = x0.shape
    weight, keep, take = scratch[0], scratch[1], scratch[2]
    for j in range(k):
        for r in range(reps):
            row[j, r] = x0[j, r] + means[j, r]
    for r in range(reps):
        row[k, r], weight[r] = y0[r] + means[k, r], count
    for p in range(k):
        for r in range(reps):
            pivot = gram[p, p, r] + weight[r] * row[p, r] * row[p, r]
            inverse = 1.0 / pivot
            keep[r], take[r] = gram[p, p, r] * inverse, weight[r] * row[p, r] * inverse
            gram[p, p, r] = pivot
            weight[r] *= keep[r]
        for i in range(p + 1, k + 1):
            for r in range(reps):
                entry, factor = row[i, r], gram[i, p, r]
                row[i, r] = entry - row[p, r] * factor
                gram[i, p, r] = keep[r] * factor + take[r] * entry
    for r in range(reps):
        gram[k, k, r] += weight[r] * row[k, r] * row[k, r]


@kernel
def _solve(gram: Array, floors: Array, slopes: Array) -> None:
    k, reps = slopes.shape
    for p in range(k - 1, -1, -1):
        for r in range(reps):
            slopes[p, r] = gram[k, p, r] if gram[p, p, r] > floors[p, r] else np.nan
        for j in range(p + 1, k):
            for r in range(reps):
                slopes[p, r] -= gram[j, p, r] * slopes[j, r]


@kernel
def _zero_if_insignificant(gram: Array, df: int, critical_value: float, slopes: Array) -> None:
    k, reps = slopes.shape
    explained = np.zeros(reps)
    for p in range(k):
        for r in range(reps):
            explained[r] += gram[p, p, r] * gram[k, p, r] * gram[k, p, r]
    for p in range(k):
        for r in range(reps):
            # A product, so that a singular window stays NaN.
            slopes[p, r] *= 1.0 if explained[r] * df >= critical_value * gram[k, k, r] else 0.0


@kernel
def _store_coefficients(
    slopes: Array, means: Array, y0: Array, x0: Array, intercept: bool, out: Array
) -> None:
    k, reps = slopes.shape
    for r in range(reps):
        constant = y0[r] + means[k, r]
        for j in range(k):
            out[j, r] = slopes[j, r]
            constant -= slopes[j, r] * (x0[j, r] + means[j, r])
        out[k, r] = constant if intercept else 0.0
