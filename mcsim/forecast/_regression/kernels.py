"""Compiled least squares over moving windows.

A running sum that adds new rows and subtracts old ones keeps the rounding error of every row
that it has seen. These kernels never subtract. They cut time into chunks of one window's
length, so that a window is a tail of the rows before a chunk (summed backwards, once) plus a
head of the chunk. The chunk's first row lies in all of its windows and serves as their origin,
which removes a large level and makes a constant column exactly zero.

The kernels take LANES replications at a time, from column r on; their arrays must be a
whole number of lanes wide. Those of the regressions are (time, 1, reps).
"""

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, spread, store
from mcsim._numerics.factorisations import TOLERANCE, pivot_floor
from mcsim.forecast._windows.schedule import Schedule, fit_span


@inline_kernel
def chunking(schedule: Schedule) -> tuple[int, int]:
    """Forecasts in a chunk, and the number of tails to keep: without dropping, only the last."""
    if schedule.drops_old_rows:
        return schedule.size, min(schedule.size, schedule.stop - schedule.first)
    return schedule.stop - schedule.first, 1


@inline_kernel
def window_at(schedule: Schedule, step: int) -> tuple[int, int]:
    """The tail that a chunk's forecast number `step` uses, and the rows in its window."""
    if schedule.drops_old_rows:
        return step, schedule.size
    return 0, schedule.size + (step if schedule.adds_new_rows else 0)


@kernel
def window_mean(y: Array, schedule: Schedule, out: Array) -> None:
    size = schedule.size
    chunk, depth = chunking(schedule)
    tails = blank(depth)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = fit_span(schedule, first)[1] - 1
        for r in range(0, y.shape[1], LANES):
            y0, total = load(y, origin, r), spread(0.0)
            for i in range(size - 1, -1, -1):
                total += load(y, origin - size + 1 + i, r) - y0
                store(total, tails, min(i, depth - 1))
            total = spread(0.0)
            for step in range(min(chunk, schedule.stop - first)):
                slot, count = window_at(schedule, step)
                if schedule.adds_new_rows:
                    total += load(y, origin + step, r) - y0
                store(y0 + (total + load(tails, slot)) * (1.0 / count), out, first + step, r)


@kernel
def window_line(y: Array, x: Array, schedule: Schedule, out: Array) -> None:
    """One regressor and an intercept: the commonest case, whose sums fit in registers."""
    size, zero = schedule.size, spread(0.0)
    chunk, depth = chunking(schedule)
    tails = blank(4 * depth)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = fit_span(schedule, first)[1] - 1
        for r in range(0, y.shape[2], LANES):
            x0, y0 = load(x, origin, 0, r), load(y, origin, 0, r)
            sum_x = sum_y = sum_xx = sum_xy = zero
            for i in range(size - 1, -1, -1):
                row, at = origin - size + 1 + i, 4 * min(i, depth - 1)
                if row < origin:  # The origin's own row belongs to the head.
                    dx, dy = load(x, row, 0, r) - x0, load(y, row, 0, r) - y0
                    sum_x, sum_y = sum_x + dx, sum_y + dy
                    sum_xx, sum_xy = sum_xx + dx * dx, sum_xy + dx * dy
                store(sum_x, tails, at)
                store(sum_y, tails, at + 1)
                store(sum_xx, tails, at + 2)
                store(sum_xy, tails, at + 3)
            sum_x = sum_y = sum_xx = sum_xy = zero
            for step in range(min(chunk, schedule.stop - first)):
                slot, count = window_at(schedule, step)
                if step == 0 or schedule.adds_new_rows:
                    dx, dy = load(x, origin + step, 0, r) - x0, load(y, origin + step, 0, r) - y0
                    sum_x, sum_y = sum_x + dx, sum_y + dy
                    sum_xx, sum_xy = sum_xx + dx * dx, sum_xy + dx * dy
                at, share = 4 * slot, 1.0 / count
                total_x, raw_xx = sum_x + load(tails, at), sum_xx + load(tails, at + 2)
                mean_x, mean_y = total_x * share, (sum_y + load(tails, at + 1)) * share
                xx = raw_xx - total_x * mean_x
                slope = (sum_xy + load(tails, at + 3) - total_x * mean_y) / xx
                fit = y0 + (mean_y + slope * (load(x, first + step, 0, r) - x0 - mean_x))
                store(
                    if_above(xx, pivot_floor(raw_xx, x0, count), fit, np.nan),
                    out,
                    first + step,
                    0,
                    r,
                )


@kernel
def window_slope(y: Array, x: Array, schedule: Schedule, out: Array) -> None:
    """One regressor alone, which needs half the sums and no origin."""
    size, zero = schedule.size, spread(0.0)
    chunk, depth = chunking(schedule)
    tails = blank(2 * depth)
    for first in range(schedule.first, schedule.stop, chunk):
        origin = fit_span(schedule, first)[1] - 1
        for r in range(0, y.shape[2], LANES):
            sum_xx = sum_xy = zero
            for i in range(size - 1, -1, -1):
                row, at = origin - size + 1 + i, 2 * min(i, depth - 1)
                old = load(x, row, 0, r)
                sum_xx, sum_xy = sum_xx + old * old, sum_xy + old * load(y, row, 0, r)
                store(sum_xx, tails, at)
                store(sum_xy, tails, at + 1)
            sum_xx = sum_xy = zero
            for step in range(min(chunk, schedule.stop - first)):
                at = 2 * window_at(schedule, step)[0]
                if step > 0 and schedule.adds_new_rows:
                    new = load(x, origin + step, 0, r)
                    sum_xx, sum_xy = sum_xx + new * new, sum_xy + new * load(y, origin + step, 0, r)
                xx = sum_xx + load(tails, at)
                fit = (sum_xy + load(tails, at + 1)) / xx * load(x, first + step, 0, r)
                store(if_above(xx, TOLERANCE * xx, fit, np.nan), out, first + step, 0, r)
