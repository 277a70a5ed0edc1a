"""Least squares on the simplex, solved exactly by an active-set method."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen, is_pandas
from mcsim._core.errors import InputError
from mcsim._core.jit import inline_kernel, kernel
from mcsim._core.lanes import LANES, load, spread, store
from mcsim._core.memory import check_fits
from mcsim.forecast._kernel_sums import empty_sums, move_to
from mcsim.forecast._tiles import copy_to_tiles, count_tiles, empty_tiles, from_tiles

# Gains and curvatures below this share of the sums of squares are rounding error.
_TOLERANCE = 1e-13


def simplex_weights(y: Series, forecasts: Any) -> Any:
    """Find the weights, not negative and summing to 1, whose average of forecasts fits y best.

    They minimise sum_t (y_t - sum_m w_m f_tm)^2 exactly. Collinear forecasts are allowed; where
    the minimiser is not unique, one with few positive weights is returned.

    Parameters
    ----------
    y : (time,) or (time, reps)
    forecasts : list of series like `y`, or (time, models) or (time, models, reps)

    Returns
    -------
    (models,) or (models, reps); a Series if `forecasts` is a DataFrame.

    Examples
    --------
    >>> simplex_weights([1.0, 1.0], [[0.0, 0.0], [4.0, 4.0], [9.0, 5.0]])
    array([0.75, 0.25, 0.  ])
    """
    data = Data(y, "y")
    if not isinstance(forecasts, list | tuple):
        block = data.regressors(forecasts, "forecasts")
    elif forecasts:
        each = [data.series(forecast, f"forecasts[{m}]") for m, forecast in enumerate(forecasts)]
        block = frozen(np.stack(each, axis=1))
    else:
        raise InputError("forecasts is empty")
    rows = data.rows({"forecasts": block})
    tiles, nobs, models = count_tiles(data.reps), rows.stop - rows.start, block.shape[1]
    errors, target = empty_tiles(tiles, nobs, models), empty_tiles(tiles, nobs, 1)
    copy_to_tiles(block[rows], np.arange(models), errors, 0, 0)
    copy_to_tiles(data.values[rows].reshape(nobs, 1, -1), np.arange(1), target, 0, 0)
    subtract_from(target, errors, errors)
    penalty = np.zeros((tiles, models, LANES))
    weights = from_tiles(best_weights(errors, np.inf, penalty, data.reps)[:, 0], data.reps)
    data.explain_nan(weights, "the weights are NaN: the errors are too large to square")
    if not data.single:
        return weights
    if is_pandas(forecasts) and forecasts.ndim == 2:
        return type(forecasts)(weights, index=forecasts.columns)[0].rename(None)
    return weights[:, 0]


@kernel
def subtract_from(y: Array, fitted: Array, errors: Array) -> None:
    """Fill `errors` (tiles, nobs, models, LANES) with the last column of `y` less the fits."""
    for tile in range(errors.shape[0]):
        for t in range(errors.shape[1]):
            target = load(y, tile, t, y.shape[2] - 1)
            for m in range(errors.shape[2]):
                store(target - load(fitted, tile, t, m), errors, tile, t, m)


def best_weights(errors: Array, reach: float, penalty: Array, reps: int) -> Array:
    """Minimise sum_s k_st (e_s'w)^2 + 2 penalty'w for each row t, or once if `reach` is infinite.

    `errors` is (tiles, nobs, models, LANES); an infinite penalty bars a model.
    """
    tiles, nobs, models, _ = errors.shape
    check_fits(f"weighting {models} models", 168 * models**2, "use fewer candidates")
    weights = empty_tiles(tiles, nobs if reach < np.inf else 1, models)
    sums, gram = empty_sums(models)
    support, work = np.empty((LANES, models + 1), np.int64), np.empty((models + 2, models))
    for tile in range(tiles):
        lanes = min(LANES, reps - tile * LANES)
        _follow(errors[tile], reach, penalty[tile], lanes, sums, gram, support, work, weights[tile])
    return weights


@kernel
def _follow(
    errors: Array,
    reach: float,
    penalty: Array,
    lanes: int,
    sums: Array,
    gram: Array,
    support: Any,
    work: Array,
    weights: Array,
) -> None:
    """Solve each row from the one before, whose positive weights are nearly always the same.

    A lane's `support` lists its models with positive weight, and ends with their number.
    """
    nobs, models, _ = errors.shape
    for lane in range(LANES):
        support[lane, models] = 0
    for t in range(len(weights)):
        move_to(t, errors, nobs, reach, sums, gram)
        for i in range(models):
            store(load(weights, t - 1, i) if t else spread(0.0), weights, t, i)
            for j in range(i + 1):  # On the simplex, 2 p'w = sum_ij (p_i + p_j) w_i w_j.
                entry = load(gram, i, j) + (load(penalty, i) + load(penalty, j))
                store(entry, gram, i, j)
                store(entry, gram, j, i)
        for lane in range(lanes):
            support[lane, models] = _minimise(gram, lane, support, work, weights, t)


@kernel
def _minimise(a: Array, lane: int, support: Any, work: Array, w: Array, t: int) -> int:
    """Minimise w'Aw in one lane, and return the size of the support (0, with NaN, on failure)."""
    models = len(a)
    size, entered, best, usable = support[lane, models], -1, 0, True
    for m in range(models):
        usable &= a[m, m, lane] == a[m, m, lane]
        if a[m, m, lane] < a[best, best, lane]:
            best = m
    if size == 0:
        for m in range(models):
            w[t, m, lane] = m == best
        size, support[lane, 0] = 1, best
    for _ in range(50 * models if usable and a[best, best, lane] < np.inf else 0):
        _solve_on_support(a, lane, support, size, work)
        # Go towards that solution until a weight reaches zero.
        step, leaving = 1.0, -1
        for i in range(size):
            now, target = w[t, support[lane, i], lane], work[models, i]
            if target <= 0 and now <= step * (now - target):
                step, leaving = now / (now - target) if now > 0 else 0.0, i
        for i in range(size):
            now, target = w[t, support[lane, i], lane], work[models, i]
            w[t, support[lane, i], lane] = target if leaving < 0 else now + step * (target - now)
        if leaving >= 0:
            left = support[lane, leaving]
            w[t, left, lane] = 0.0
            size -= 1
            support[lane, leaving] = support[lane, size]
            if left == entered and step == 0:  # Its gain was rounding error.
                return size
            continue
        entered = _most_promising(a, lane, support, size, work, w, t)
        if entered < 0:
            return size
        support[lane, size] = entered
        size += 1
    for m in range(models):
        w[t, m, lane] = np.nan
    return 0


@inline_kernel
def _solve_on_support(a: Array, lane: int, support: Any, size: int, work: Array) -> None:
    """Put in work[models] the best weights on the support that sum to 1, of either sign.

    The unknowns are moves away from the best single model. Where the objective has no curvature
    the solution lies far along that direction, so the step towards it stops at the boundary.
    """
    row = len(a)
    for i in range(1, size):
        m, base = support[lane, i], support[lane, 0]
        if a[m, m, lane] < a[base, base, lane]:
            support[lane, 0], support[lane, i] = m, base
    base = support[lane, 0]
    for i in range(1, size):
        m = support[lane, i]
        gain = a[base, base, lane] - a[m, base, lane]
        right = gain
        for j in range(1, i + 1):
            other = support[lane, j]
            entry = a[m, other, lane] - a[base, other, lane] + gain
            for p in range(1, j):
                entry -= work[j, p] * work[p, i]
            if j < i:
                work[j, i], work[i, j] = entry, entry * work[j, j]
                right -= entry * work[row, j]
            else:
                work[i, i] = 1 / max(entry, 0.01 * _TOLERANCE * abs(a[m, m, lane]), 1e-300)
        work[row, i] = right * work[i, i]
    rest = 1.0
    for i in range(size - 1, 0, -1):
        move = work[row, i]
        for j in range(i + 1, size):
            move -= work[j, i] * work[row, j]
        work[row, i] = move
        rest -= move
    work[row, 0] = rest


@inline_kernel
def _most_promising(
    a: Array, lane: int, support: Any, size: int, work: Array, w: Array, t: int
) -> int:
    """The model outside the support with the steepest descent, or -1 at the minimum."""
    models, value = len(a), 0.0
    for m in range(models):
        slope = 0.0
        for i in range(size):
            slope += a[m, support[lane, i], lane] * work[models, i]
        work[models + 1, m] = slope
    for i in range(size):
        value += work[models + 1, support[lane, i]] * work[models, i]
    best, lowest = -1, value
    for m in range(models):
        slope = work[models + 1, m] + _TOLERANCE * abs(a[m, m, lane])
        if slope < lowest and w[t, m, lane] == 0:
            best, lowest = m, slope
    return best
