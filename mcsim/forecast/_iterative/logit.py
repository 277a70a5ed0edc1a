"""The logit's maximum likelihood by Newton's method, on a `table`.

The method has converged once a step hardly moves any observation's index. Where the regressors
separate the outcomes there is no maximum: each step moves some index by about 1, until all
observations are classified rightly or too few are left in doubt to identify the coefficients.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, if_above, lane_sum, load, spread, store
from mcsim._numerics.factorisations import TOLERANCE, solve_system
from mcsim.forecast._iterative.table import (
    FITTED,
    NOT_CONVERGED,
    OUTCOME,
    SEPARATED,
    SPARE,
    WEIGHT,
    combine,
    cross_products,
    product,
)

_INDEX, _MOVE, _RESIDUAL, _CURVATURE = range(SPARE, SPARE + 4)
_MOST_STEPS, _MOST_HALVINGS = 100, 60
_SMALL_MOVE = 1e-5  # Taking such a step leaves an error of about its square.
_CERTAIN = 40.0  # Beyond this index, a probability rounds to 1.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(13, -1, -1))


@kernel
def fit_logit(table: Array, n: int, coefficients: Array, system: Array, work: Array) -> int:
    """Move `coefficients` to the maximum. `system` (p + 1, p + 1) and `work` (2, p) are scratch."""
    p, floors, step = len(coefficients), work[0], work[1]
    combine(table, n, coefficients, p + _INDEX)
    for _ in range(_MOST_STEPS):
        if not _linearise(table, n, p):
            return SEPARATED
        cross_products(table, n, p + _CURVATURE, system)
        for j in range(p):
            system[p, j] = product(table, n, j, p + _RESIDUAL, p + WEIGHT)
            floors[j] = TOLERANCE * system[j, j]
        solve_system(system, floors, step)
        if np.isnan(step[0]):
            return SEPARATED
        combine(table, n, step, p + _MOVE)
        # The curvature changes by a factor of at most e over a move of 1, so such a step gains.
        length = _step_length(table, n, p) if _moves_beyond(table, n, p, 1.0) else 1.0
        for j in range(p):
            coefficients[j] += length * step[j]
        if not _moves_beyond(table, n, p, _SMALL_MOVE):
            return FITTED
        combine(table, n, coefficients, p + _INDEX)
    return NOT_CONVERGED


@kernel
def _linearise(table: Array, n: int, p: int) -> bool:
    """Fill the residuals and curvatures, and tell whether any observation is misclassified."""
    wrong = spread(0.0)
    for t in range(0, n, LANES):
        sign, weight = 2.0 * load(table, p + OUTCOME, t) - 1.0, load(table, p + WEIGHT, t)
        margin = sign * load(table, p + _INDEX, t)
        odds = _decay(if_above(margin, 0.0, margin, 0.0 - margin))
        likelier = 1.0 / (1.0 + odds)
        store(sign * if_above(margin, 0.0, odds * likelier, likelier), table, p + _RESIDUAL, t)
        store(weight * odds * likelier * likelier, table, p + _CURVATURE, t)
        wrong += if_above(margin, 0.0, 0.0, weight)
    return lane_sum(wrong) > 0


@inline_kernel
def _decay(size: Any) -> Any:
    """exp(-size) as the 64th power of a short series, which unlike `math.exp` runs in lanes."""
    small, value = size * (-1 / 64), spread(0.0)
    for coefficient in _TAYLOR:
        value = value * small + coefficient
    for _ in range(6):
        value *= value
    return if_above(size, _CERTAIN, 0.0, value)


@inline_kernel
def _log_one_plus(odds: Any) -> Any:
    """log(1 + odds) for odds up to 1, from the series of 2 artanh(odds / (2 + odds))."""
    ratio, value = odds / (2.0 + odds), spread(0.0)
    for power in range(31, 0, -2):
        value = value * (ratio * ratio) + 2 / power
    return value * ratio


@inline_kernel
def _moves_beyond(table: Array, n: int, p: int, bound: float) -> bool:
    count = spread(0.0)
    for t in range(0, n, LANES):
        move = load(table, p + _MOVE, t)
        count += if_above(move * move, bound * bound, load(table, p + WEIGHT, t), 0.0)
    return lane_sum(count) > 0


@kernel
def _step_length(table: Array, n: int, p: int) -> float:
    """Halve the step until the likelihood does not fall."""
    length, before = 0.0, 0.0
    for halving in range(_MOST_HALVINGS):
        losses = spread(0.0)
        for t in range(0, n, LANES):
            index = load(table, p + _INDEX, t) + length * load(table, p + _MOVE, t)
            margin = (2.0 * load(table, p + OUTCOME, t) - 1.0) * index
            shortfall = if_above(margin, 0.0, 0.0, 0.0 - margin)
            own = _log_one_plus(_decay(margin + 2.0 * shortfall)) + shortfall
            losses += load(table, p + WEIGHT, t) * own
        loss = lane_sum(losses)
        if not halving:
            before = loss
        elif loss <= before * (1 + 1e-12):
            break
        length = 0.5**halving
    return length
