"""The cross-products of one series' windows, a batch at a time, for fits with many regressors.

As in `kernels`, nothing is subtracted: windows that overlap are a common core, plus a tail and a
head, all taken around a row of the core. But memory is bounded by the batch, not the window.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.factorisations import pivot_floor
from mcsim.forecast._windows.schedule import Schedule

Rows = NDArray[np.int64]
# The numbers that a batch may hold, unless the series itself is larger. They stay in the cache.
_BATCH = 2**17


class Moments(NamedTuple):
    """For each window: the columns' means, their centred cross-products, and `pivot_floor`."""

    means: Array
    products: Array
    floors: Array


def batches(schedule: Schedule, nobs: int, columns: int) -> Iterator[tuple[slice, Rows, Rows]]:
    """Rows to forecast, with the start and stop of each one's window, or of their one window."""
    if not schedule.adds_new_rows:
        start = np.array([schedule.start])
        yield slice(schedule.first, schedule.stop), start, start + schedule.size
        return
    count = max(max(_BATCH, nobs * columns) // columns**2, 1)
    count -= count % LANES if count > LANES else 0
    for first in range(schedule.first, schedule.stop, count):
        targets = slice(first, min(first + count, schedule.stop))
        stops = np.arange(targets.start, targets.stop) - schedule.horizon + 1
        rolling = schedule.drops_old_rows
        yield (
            targets,
            stops - schedule.size if rolling else np.full_like(stops, schedule.start),
            stops,
        )


def join(y: Array, x: Array, r: int) -> Array:
    """Replication r as (time, variables), with y last."""
    return np.ascontiguousarray(np.column_stack([x[..., r], y[..., r]]))


def window_moments(z: Array, starts: Rows, stops: Rows) -> Moments:
    """The moments of z[start:stop], for windows whose starts and stops never fall."""
    shape = (len(starts), z.shape[1])
    moments = Moments(np.empty(shape), np.empty((*shape, z.shape[1])), np.empty(shape))
    _fill(z, starts, stops, *moments)
    return moments


@kernel
def _fill(
    z: Array, starts: Rows, stops: Rows, means: Array, products: Array, floors: Array
) -> None:
    columns, first = z.shape[1], 0
    row, head_sums, head = np.empty(columns), np.empty(columns), np.empty((columns, columns))
    while first < len(starts):
        last = first
        while last + 1 < len(starts) and starts[last + 1] < stops[first]:
            last += 1
        origin = z[stops[first] - 1]
        core = np.empty((stops[first] - starts[last], columns))
        means[last] = 0.0
        for t in range(len(core)):
            for j in range(columns):
                core[t, j] = z[starts[last] + t, j] - origin[j]
                means[last, j] += core[t, j]
        np.dot(core.T, core, products[last])
        for w in range(last - 1, first - 1, -1):
            for i in range(columns):
                means[w, i] = means[w + 1, i]
                for j in range(columns):
                    products[w, i, j] = products[w + 1, i, j]
            for t in range(starts[w], starts[w + 1]):
                _add_row(z[t], origin, row, means[w], products[w])
        head_sums[:], head[:] = 0.0, 0.0
        for w in range(first, last + 1):
            for t in range(stops[max(w - 1, first)], stops[w]):
                _add_row(z[t], origin, row, head_sums, head)
            count, own = stops[w] - starts[w], products[w]
            for j in range(columns):
                row[j] = (means[w, j] + head_sums[j]) / count
                means[w, j] = origin[j] + row[j]
                floors[w, j] = pivot_floor(own[j, j] + head[j, j], origin[j], count)
            for i in range(columns):
                total = row[i] * count
                for j in range(columns):
                    own[i, j] += head[i, j] - total * row[j]
        first = last + 1


@inline_kernel
def _add_row(values: Array, origin: Array, row: Array, sums: Array, products: Array) -> None:
    for j in range(len(row)):
        row[j] = values[j] - origin[j]
        sums[j] += row[j]
    for i in range(len(row)):
        lead = row[i]
        for j in range(len(row)):
            products[i, j] += lead * row[j]
