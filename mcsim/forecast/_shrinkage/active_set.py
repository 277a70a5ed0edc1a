"""The lasso, solved exactly by the active-set method of Osborne, Presnell and Turlach (2000).

Given the predictors in use and their signs, the slopes solve a linear system. A step towards that
solution stops where a slope reaches zero, and drops it. After a full step, the predictor that most
violates the optimality conditions enters. Each fit starts from its neighbour's, a few steps away.
So the Cholesky factor is updated in k^2 operations a step, where factoring anew would take k^3 / 6.
"""

from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.factorisations import TOLERANCE
from mcsim.forecast._regression.moments import Rows
from mcsim.forecast._shrinkage.windows import Fits, Windows

# The optimality conditions hold to this tolerance, on the scale of a correlation with y.
_OPTIMALITY = 1e-11


class _Active(NamedTuple):
    """The predictors in use, in order of entry; their number is passed beside it."""

    columns: Rows
    signs: Array
    slopes: Array
    factor: Array  # The Cholesky factor U of their cross-products, U'U,
    inverses: Array  # and the inverse of its diagonal.
    target: Array
    gradient: Array


def lasso_fits(windows: Windows, penalties: Array, max_steps: int) -> Fits:
    """A fit for each of the `penalties` (window, fit); one that did not converge is NaN."""
    gram, k = windows.gram.values, windows.z.shape[1] - 1
    slopes, rss = np.full((*penalties.shape, k), np.nan), np.full(penalties.shape, np.nan)
    most = min(k, int(windows.counts.max())) + 1
    signs, values, inverses, target = np.empty((4, most))
    columns, factor = np.empty(most, np.int64), np.empty((most, most))
    active = _Active(columns, signs, values, factor, inverses, target, np.empty(k))
    order = np.argsort(-penalties[0])
    _paths(gram, penalties * windows.counts[:, None], order, max_steps, active, slopes, rss)
    return Fits.unscaled(windows.gram, slopes, rss, np.count_nonzero(slopes, axis=2) * 1.0)


@kernel
def _paths(
    grams: Array,
    bounds: Array,
    order: Rows,
    max_steps: int,
    active: _Active,
    slopes: Array,
    rss: Array,
) -> None:
    k = slopes.shape[2]
    for w in range(len(grams)):
        size: Any = np.int64(0)  # A literal 0 would compile each helper twice.
        gram, trace = grams[w], 0.0
        for j in range(k + 1):
            trace += gram[j, j]
        if not np.isfinite(trace):
            continue
        for j in range(k):
            start = slopes[w - 1, order[0], j] if w else 0.0
            if abs(start) > 0:
                size = _enter(gram, active, size, j, np.sign(start), start)
        for fit in order:
            size = _solve(gram, bounds[w, fit], max_steps, active, size)
            if size < 0:
                size = 0
                continue
            slopes[w, fit], rss[w, fit] = 0.0, gram[k, k]
            for i in range(size):
                j = active.columns[i]
                slopes[w, fit, j] = active.slopes[i]
                rss[w, fit] -= active.slopes[i] * (gram[k, j] + active.gradient[j])


@kernel
def _solve(gram: Array, bound: float, max_steps: int, active: _Active, size: int) -> int:
    """Minimise RSS / 2 + bound |b|; return the number of active predictors, or -1 on failure."""
    k, target, gradient = len(gram) - 1, active.target, active.gradient
    for _ in range(max_steps):
        for i in range(size):
            target[i] = gram[k, active.columns[i]] - bound * active.signs[i]
        _forward(active, size)
        _backward(active, size)
        for i in range(size):
            target[i] -= active.slopes[i]
        leaving = _advance(active, size, 1.0)[0]
        if leaving >= 0:
            size = _leave(active, size, leaving)
            continue
        for j in range(k):
            gradient[j] = gram[k, j]
        for i in range(size):
            row, slope = gram[active.columns[i]], active.slopes[i]
            for j in range(k):
                gradient[j] -= slope * row[j]
        entering: Any = np.int64(-1)
        worst = _OPTIMALITY**2 * gram[k, k]
        for j in range(k):
            excess = abs(gradient[j]) - bound
            if excess > 0 and excess**2 > worst * gram[j, j] and not _is_active(active, size, j):
                entering, worst = j, excess**2 / gram[j, j]
        if entering < 0:
            return size
        sign = np.sign(gradient[entering])
        if _enter(gram, active, size, entering, sign, 0.0) > size:
            size += 1
            continue
        # It is a mix of active predictors, and cheaper: trade them for it until one is used up.
        _backward(active, size)
        for i in range(size):
            target[i] *= -sign
        leaving, step = _advance(active, size, np.inf)
        if leaving < 0:
            return -1
        size = _enter(gram, active, _leave(active, size, leaving), entering, sign, sign * step)
    return -1


@kernel
def _advance(active: _Active, size: int, step: float) -> tuple[int, float]:
    """Move along `target`, by `step` or until a slope is zero; return which (or -1), how far."""
    leaving = -1
    for i in range(size):
        if (
            active.target[i] * active.signs[i] < 0
            and abs(active.slopes[i] / active.target[i]) < step
        ):
            leaving, step = i, abs(active.slopes[i] / active.target[i])
    for i in range(size):
        active.slopes[i] += step * active.target[i]
    return leaving, step


@kernel
def _enter(gram: Array, active: _Active, size: int, j: int, sign: float, slope: float) -> int:
    """Add predictor j, unless it depends on the others; return the new size."""
    for i in range(size):
        active.target[i] = gram[j, active.columns[i]]
    _forward(active, size)
    pivot = gram[j, j]
    for i in range(size):
        pivot -= active.target[i] ** 2
        active.factor[i, size] = active.target[i]
    if pivot <= TOLERANCE * gram[j, j] or size + 1 == len(active.columns):
        return size
    active.columns[size], active.signs[size], active.slopes[size] = j, sign, slope
    active.factor[size, size] = np.sqrt(pivot)
    active.inverses[size] = 1 / active.factor[size, size]
    return size + 1


@kernel
def _leave(active: _Active, size: int, position: int) -> int:
    """Drop a predictor, and rotate the factor's later rows back into a triangle."""
    factor = active.factor
    for i in range(position, size - 1):
        active.columns[i], active.signs[i] = active.columns[i + 1], active.signs[i + 1]
        active.slopes[i] = active.slopes[i + 1]
    for i in range(size):
        row = factor[i, max(position, i - 1) : size]
        for j in range(len(row) - 1):
            row[j] = row[j + 1]
    for i in range(position, size - 1):
        upper, lower = factor[i, i : size - 1], factor[i + 1, i : size - 1]
        active.inverses[i] = 1 / np.sqrt(upper[0] ** 2 + lower[0] ** 2)
        cosine, sine = upper[0] * active.inverses[i], lower[0] * active.inverses[i]
        for j in range(len(upper)):
            upper[j], lower[j] = (
                cosine * upper[j] + sine * lower[j],
                cosine * lower[j] - sine * upper[j],
            )
    return size - 1


@kernel
def _is_active(active: _Active, size: int, j: int) -> bool:
    found = False
    for i in range(size):
        found |= active.columns[i] == j
    return found


@kernel
def _forward(active: _Active, size: int) -> None:
    """Solve U'v = target in place."""
    target = active.target
    for i in range(size):
        target[i] *= active.inverses[i]
        value = target[i]
        for j in range(np.uint64(i + 1), np.uint64(size)):  # Unsigned indices need no wrap-around.
            target[j] -= value * active.factor[i, j]


@kernel
def _backward(active: _Active, size: int) -> None:
    """Solve U v = target in place."""
    target = active.target
    for i in range(size - 1, -1, -1):
        target[i] *= active.inverses[i]
        value = target[i]
        for j in range(i):
            target[j] -= value * active.factor[j, i]
