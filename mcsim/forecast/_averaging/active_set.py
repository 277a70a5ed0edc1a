"""An exact active-set method for min w'Aw + 2 p'w on the simplex, in all lanes at once.

Each lane has its own support, the models with positive weight. A step solves the problem on the
support, and moves towards that solution until a weight reaches zero and its model leaves. If
none does, the model with the steepest descent enters; if there is none, the lane is finished.
"""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.memory import check_fits
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, spread, store
from mcsim._numerics.compile.tiles import empty_tiles
from mcsim._numerics.factorisations import back_substitute, factor
from mcsim.forecast._averaging.kernel_sums import empty_sums, move_to

# Slopes and curvatures below these shares of a model's sum of squares are rounding error.
_FLAT_SLOPE = 1e-13
_FLAT_CURVE = 1e-15
_FINISHED, _MOVING, _AT_SOLUTION, _FAILED = 0, 1, 2, 3


def best_weights(errors: Array, reach: float, penalty: Array, reps: int) -> Array:
    """Minimise sum_s k_st (e_s'w)^2 + 2 penalty'w for each row t, or once if `reach` is infinite.

    `errors` is (tiles, nobs, models, LANES). An infinite penalty bars a model.
    """
    tiles, nobs, models, _ = errors.shape
    check_fits(f"weighting {models} models", 28 * LANES * models**2, "use fewer candidates")
    weights = empty_tiles(tiles, nobs if reach < np.inf else 1, models)
    sums, gram = empty_sums(models)
    reduced = empty_tiles(models, models)
    for tile in range(tiles):
        lanes = min(LANES, reps - tile * LANES)
        _follow(errors[tile], reach, penalty[tile], lanes, sums, gram, reduced, weights[tile])
    return weights


@kernel
def _follow(
    errors: Array,
    reach: float,
    p: Array,
    lanes: int,
    sums: Array,
    a: Array,
    reduced: Array,
    out: Array,
) -> None:
    """Start each row from the last one's solution, whose support is nearly always right."""
    nobs, models, _ = errors.shape
    w, slopes, found = blank(models), blank(models), blank(1)
    floors, targets = blank(models), blank(models)
    support = np.zeros((LANES, models), np.uint32)  # Unsigned, to spare tests for negatives.
    size, stage = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    for m in range(models):
        store(0.0, w, m)
    for t in range(len(out)):
        move_to(t, errors, nobs, reach, sums, a)
        gaps = spread(0.0)
        for m in range(models):
            gaps += load(a, m, m) * 0.0 + if_above(load(p, m), -np.inf, 0.0, np.nan)
        store(gaps, found, 0)
        for lane in range(lanes):
            stage[lane] = _MOVING if found[0, lane] == 0 else _FAILED
            if size[lane] == 0:
                _start(a, p, lane, support, size, w)
        for _ in range(50 * models):
            _solve_on_supports(a, p, support, size, stage, reduced, floors, targets)
            if _move(support, size, stage, targets, w):
                _steepest_descents(a, p, w, slopes, found)
            if not _enter(found, support, size, stage):
                break
        for lane in range(lanes):
            if stage[lane] != _FINISHED:
                size[lane], stage[lane] = 0, _FAILED
                for m in range(models):
                    w[m, lane] = np.nan
        for m in range(models):
            store(load(w, m), out, t, m)


@kernel
def _start(a: Array, p: Array, lane: int, support: Any, size: Any, w: Array) -> None:
    """Put all weight on the best single model."""
    best = 0
    for m in range(len(a)):
        w[m, lane] = 0.0
        if a[m, m, lane] + 2 * p[m, lane] < a[best, best, lane] + 2 * p[best, lane]:
            best = m
    size[lane], support[lane, 0], w[best, lane] = 1, best, 1.0


@inline_kernel
def _solve_on_supports(
    a: Array, p: Array, support: Any, size: Any, stage: Any, h: Array, floors: Array, out: Array
) -> None:
    """Put in `out` the best weights on each support that sum to 1, of either sign.

    The unknowns are moves away from the support's best model, which comes first. Where the
    objective has no curvature the solution lies far along that direction, so that the step
    towards it ends at the boundary.
    """
    n = 0
    for lane in range(LANES):
        if stage[lane] == _MOVING:
            n = max(n, size[lane] - 1)
    for i in range(n + 1):  # Smaller supports are padded with moves that come out as zero.
        for j in range(i + 1):
            store(1.0 if i == j else 0.0, h, i, j)
        store(0.0, floors, i)
    for lane in range(LANES):
        if stage[lane] != _MOVING:
            continue
        base = support[lane, 0]
        for i in range(1, size[lane]):
            m = support[lane, i]
            if a[m, m, lane] < a[base, base, lane]:
                support[lane, 0], support[lane, i], base = m, base, m
        for i in range(1, size[lane]):
            m = support[lane, i]
            gain = a[base, base, lane] - a[max(m, base), min(m, base), lane]
            h[n, i - 1, lane] = gain + (p[base, lane] - p[m, lane])
            floors[i - 1, lane] = _FLAT_CURVE * a[m, m, lane] + 1e-300
            for j in range(1, i + 1):
                k = support[lane, j]
                h[i - 1, j - 1, lane] = (
                    a[max(m, k), min(m, k), lane] - a[max(k, base), min(k, base), lane] + gain
                )
    factor(h, floors, n, n + 1, True)
    back_substitute(h, n, n, 0.0, out)
    rest = spread(1.0)
    for i in range(n, 0, -1):
        rest -= load(out, i - 1)
        store(load(out, i - 1), out, i)
    store(rest, out, 0)


@inline_kernel
def _move(support: Any, size: Any, stage: Any, targets: Array, w: Array) -> bool:
    """Go towards the targets as far as the weights allow, and tell whether any lane arrived."""
    arrived = False
    for lane in range(LANES):
        if stage[lane] != _MOVING:
            continue
        step, leaving = 1.0, -1
        for i in range(size[lane]):
            now, target = w[support[lane, i], lane], targets[i, lane]
            if target <= 0 and now <= step * (now - target):
                step, leaving = now / (now - target) if now > 0 else 0.0, i
        if leaving < 0:
            for i in range(size[lane]):
                w[support[lane, i], lane] = targets[i, lane]
            stage[lane], arrived = _AT_SOLUTION, True
            continue
        if w[support[lane, leaving], lane] == 0:  # It has just entered, on a rounding error.
            stage[lane] = _FINISHED
        for i in range(size[lane]):
            now = w[support[lane, i], lane]
            w[support[lane, i], lane] = max(now + step * (targets[i, lane] - now), 1e-300)
        w[support[lane, leaving], lane] = 0.0
        size[lane] -= 1
        support[lane, leaving] = support[lane, size[lane]]
    return arrived


@inline_kernel
def _steepest_descents(a: Array, p: Array, w: Array, slopes: Array, found: Array) -> None:
    """Find in each lane the unused model with the steepest descent, or -1 at the minimum."""
    for i in range(len(a)):  # Only the lower triangle of A is filled.
        weight = load(w, i)
        slope = load(p, i) + load(a, i, i) * weight
        for j in range(i):
            entry = load(a, i, j)
            slope += entry * load(w, j)
            store(load(slopes, j) + entry * weight, slopes, j)
        store(slope, slopes, i)
    lowest, best = spread(0.0), spread(-1.0)
    for m in range(len(a)):
        lowest += if_above(load(w, m), 0.0, load(w, m) * load(slopes, m), 0.0)
    for m in range(len(a)):
        slope = if_above(load(w, m), 0.0, np.inf, load(slopes, m) + load(a, m, m) * _FLAT_SLOPE)
        best, lowest = if_above(lowest, slope, m, best), if_above(lowest, slope, slope, lowest)
    store(best, found, 0)


@inline_kernel
def _enter(found: Array, support: Any, size: Any, stage: Any) -> bool:
    """Add the models that were found, and tell whether any lane is still moving."""
    moving = False
    for lane in range(LANES):
        if stage[lane] == _AT_SOLUTION:
            stage[lane] = _FINISHED
            if found[0, lane] >= 0:
                support[lane, size[lane]] = int(found[0, lane])
                size[lane] += 1
                stage[lane] = _MOVING
        moving |= stage[lane] == _MOVING
    return moving
