"""Sums weighted by K(v) = max(0, 1 - v^2), v = (j - i) / width, in time linear in the rows.

K is a polynomial, so the sums at row i follow from running sums of the data times powers of
the position. The data come as tiles (rows, LANES) of replications or bootstrap draws.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import blank, load, spread, store

Steps = NDArray[np.int64]

# A plain 1, True or False would be a type of its own, for which a kernel compiles once more.
WHOLE: Any = np.int64(1)  # One fold.
_NO_ROW = -1
# The running sums restart about a new anchor after this many half-windows. That keeps the
# positions small, and drops the rounding error left behind by an outlier.
_RESTART = 4
# The columns of a step.
_ENTERS, _LEAVES, _TARGET, _ANCHOR = range(4)


@kernel
def schedule(rows: int, width: float, folds: int) -> Steps:
    """Steps of a sliding window: the row that enters, leaves and is evaluated, and the anchor.

    With `folds` above 1, the window of row i holds only the rows j with j - i divisible by it.
    """
    reach = (math.ceil(min(width, rows)) - 1) // folds
    steps = np.empty((3 * rows, 4), dtype=np.int64)
    count = 0
    for fold in range(folds):
        size = (rows - fold + folds - 1) // folds
        for start in range(0, size, _RESTART * reach + 1):
            stop = min(start + _RESTART * reach + 1, size)
            first = max(start - reach, 0)
            for i in range(first - reach, stop):
                enters, leaves = i + reach, i - reach - 1
                if enters < size or i >= start:
                    steps[count, _ENTERS] = fold + folds * enters if enters < size else _NO_ROW
                    steps[count, _LEAVES] = fold + folds * leaves if leaves >= first else _NO_ROW
                    steps[count, _TARGET] = fold + folds * i if i >= start else _NO_ROW
                    steps[count, _ANCHOR] = fold + folds * ((start + stop - 1) // 2)
                    count += 1
    return steps[:count]


@inline_kernel
def _powers(a: float) -> tuple[float, float, float, float]:
    return a, a * a, a * a * a, a * a * a * a


@kernel
def fold_starts(steps: Steps, folds: int) -> Steps:
    """Where each fold's steps begin, and where the last one's end."""
    starts = np.full(folds + 1, len(steps))
    for step in range(len(steps) - 1, -1, -1):
        starts[steps[step, _ANCHOR] % folds] = step
    return starts


@kernel
def step_beyond(steps: Steps, first: int, last: int, row: int) -> int:
    """The first step from `first` to `last` that evaluates `row` or a later one."""
    while first < last and steps[first, _TARGET] < row:
        first += 1
    return first


@kernel
def product_sums(
    left: Array,
    right: Array,
    steps: Steps,
    span: tuple[int, int],
    width: float,
    moments: Array,
    offset: int,
    subtract: bool,
    out: Array,
) -> None:
    """Put sum K(v) v^p left_j right_j in out[i - offset, p] for p = 0, 1, 2, or take it away.

    It takes the steps in `span`. `moments` carries the running sums from one span to the next.
    """
    anchor, unit = steps[span[0] - 1, _ANCHOR] if span[0] else _NO_ROW, 1 / width
    m0, m1, m2 = load(moments, 0), load(moments, 1), load(moments, 2)
    m3, m4 = load(moments, 3), load(moments, 4)
    for step in range(span[0], span[1]):
        if steps[step, _ANCHOR] != anchor:
            anchor = steps[step, _ANCHOR]
            m0 = m1 = m2 = m3 = m4 = spread(0.0)
        j = steps[step, _ENTERS]
        if j != _NO_ROW:
            z, a = load(left, j) * load(right, j), _powers((j - anchor) * unit)
            m0, m1, m2, m3, m4 = m0 + z, m1 + a[0] * z, m2 + a[1] * z, m3 + a[2] * z, m4 + a[3] * z
        j = steps[step, _LEAVES]
        if j != _NO_ROW:
            z, a = load(left, j) * load(right, j), _powers((j - anchor) * unit)
            m0, m1, m2, m3, m4 = m0 - z, m1 - a[0] * z, m2 - a[1] * z, m3 - a[2] * z, m4 - a[3] * z
        i = steps[step, _TARGET]
        if i != _NO_ROW:
            c = (i - anchor) * unit
            k0, k1 = 1 - c * c, 2 * c  # K = k0 + k1 a - a^2, and v = a - c.
            s0, s1, s2 = k0 * m0 + k1 * m1 - m2, k0 * m1 + k1 * m2 - m3, k0 * m2 + k1 * m3 - m4
            s1, s2 = s1 - c * s0, s2 - k1 * s1 + c * c * s0
            i -= offset
            if subtract:
                s0, s1, s2 = load(out, i, 0) - s0, load(out, i, 1) - s1, load(out, i, 2) - s2
            store(s0, out, i, 0)
            store(s1, out, i, 1)
            store(s2, out, i, 2)
    store(m0, moments, 0)
    store(m1, moments, 1)
    store(m2, moments, 2)
    store(m3, moments, 3)
    store(m4, moments, 4)


@kernel
def square_sums(values: Array, steps: Steps, width: float) -> Array:
    """Sum K(v) values_j^2 at every row."""
    out = blank(len(values))
    anchor, unit = _NO_ROW, 1 / width
    m0 = m1 = m2 = spread(0.0)
    for step in range(len(steps)):
        if steps[step, _ANCHOR] != anchor:
            anchor = steps[step, _ANCHOR]
            m0 = m1 = m2 = spread(0.0)
        j = steps[step, _ENTERS]
        if j != _NO_ROW:
            z, a = load(values, j) * load(values, j), (j - anchor) * unit
            m0, m1, m2 = m0 + z, m1 + a * z, m2 + a * a * z
        j = steps[step, _LEAVES]
        if j != _NO_ROW:
            z, a = load(values, j) * load(values, j), (j - anchor) * unit
            m0, m1, m2 = m0 - z, m1 - a * z, m2 - a * a * z
        i = steps[step, _TARGET]
        if i != _NO_ROW:
            c = (i - anchor) * unit
            store((1 - c * c) * m0 + 2 * c * m1 - m2, out, i)
    return out


@kernel
def weight_sums(rows: int, width: float) -> Array:
    """Sum K(v) at every row, as (rows,)."""
    one_side = np.empty(rows)
    total = 0.0
    for distance in range(rows):
        total += max(1 - (distance / width) ** 2, 0.0)
        one_side[distance] = total
    out = np.empty(rows)
    for i in range(rows):
        out[i] = one_side[i] + one_side[rows - 1 - i] - 1
    return out


@kernel
def hat_weights(x: Array, influence: Array, steps: Steps, width: float) -> Array:
    """What `residuals_of` needs of one series' regressors x (k, rows), as (k, steps, 3, 4).

    With x fixed, the fit is linear in y: for each regressor, a cubic in the position.
    """
    k = len(x)
    weights = np.empty((k, len(steps), 3, 4))
    for column in range(k):
        for step in range(len(steps)):
            anchor = steps[step, _ANCHOR]
            for side in range(2):
                j = steps[step, side]
                a, term = (j - anchor) / width, x[column, j]
                for power in range(4):
                    weights[column, step, side, power] = term
                    term *= a
            i = steps[step, _TARGET]
            c, slope = (i - anchor) / width, influence[k + column, i]
            level = influence[column, i] - c * slope
            weights[column, step, _TARGET, 0] = (1 - c * c) * level
            weights[column, step, _TARGET, 1] = (1 - c * c) * slope + 2 * c * level
            weights[column, step, _TARGET, 2] = 2 * c * slope - level
            weights[column, step, _TARGET, 3] = -slope
    return weights


@kernel
def residuals_of(y: Array, steps: Steps, weights: Array) -> Array:
    """The residuals of a tile of responses on the regressors behind `weights`."""
    out = blank(len(y))
    for column in range(len(weights)):
        w, source = weights[column], y if column == 0 else out
        anchor = _NO_ROW
        m0 = m1 = m2 = m3 = spread(0.0)
        for s in range(len(steps)):
            if steps[s, _ANCHOR] != anchor:
                anchor = steps[s, _ANCHOR]
                m0 = m1 = m2 = m3 = spread(0.0)
            j = steps[s, _ENTERS]
            if j != _NO_ROW:
                z = load(y, j)
                m0, m1 = m0 + w[s, _ENTERS, 0] * z, m1 + w[s, _ENTERS, 1] * z
                m2, m3 = m2 + w[s, _ENTERS, 2] * z, m3 + w[s, _ENTERS, 3] * z
            j = steps[s, _LEAVES]
            if j != _NO_ROW:
                z = load(y, j)
                m0, m1 = m0 - w[s, _LEAVES, 0] * z, m1 - w[s, _LEAVES, 1] * z
                m2, m3 = m2 - w[s, _LEAVES, 2] * z, m3 - w[s, _LEAVES, 3] * z
            i = steps[s, _TARGET]
            if i != _NO_ROW:
                rest = load(source, i) - w[s, _TARGET, 0] * m0 - w[s, _TARGET, 1] * m1
                store(rest - w[s, _TARGET, 2] * m2 - w[s, _TARGET, 3] * m3, out, i)
    return out
