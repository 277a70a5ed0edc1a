"""Quantile regression on a `table`, solved exactly by the simplex method.

A solution passes through p observations, the basis. A step frees the one whose edge descends most
steeply, and follows that edge to its lowest point, a weighted quantile, where another observation
enters. Ties, as in rounded data, could make it cycle, so each outcome carries an infinitely small
random part that breaks them.
"""

import math

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.factorisations import TOLERANCE
from mcsim.forecast._iterative.table import (
    FITTED,
    NOT_CONVERGED,
    OUTCOME,
    SPARE,
    WEIGHT,
    combine,
    product,
)
from mcsim.forecast._regression.moments import Rows

_RESIDUAL, _SCORE, _KINK, _BEND = range(SPARE, SPARE + 4)
FREE = -1  # A place in the basis without an observation.
_LEAST_PIVOT = 1e-9


@kernel
def fit_quantile(
    table: Array,
    n: int,
    start: int,
    quantile: float,
    basis: Rows,
    coefficients: Array,
    work: Array,
) -> int:
    """Fit from the rows of `basis` that are still in the window, which begins at row `start`.

    `work` is (p + 2, p), and its last row holds the regressors' root mean squares. The first p
    become the edges: edge j raises the fit by 1 at observation basis[j], and by 0 at the others.
    """
    p = len(basis)
    edges, gradient, scales = work[:p], work[p], work[p + 1]
    _restore_basis(table, start, basis, edges, scales)
    for _ in range(1000 * p):
        _find_residuals(table, n, start, basis, edges, scales, coefficients)
        for t in range(n):
            table[p + _SCORE, t] = quantile - (table[p + _RESIDUAL, t] < 0)
        for row in basis:
            if row != FREE:
                table[p + _SCORE, row - start] = 0.0
        for j in range(p):
            gradient[j] = product(table, n, j, p + _SCORE, p + WEIGHT)
        leaving, sign, slope = -1, 0.0, -TOLERANCE
        for j in range(p):
            pull = 0.0
            for i in range(p):
                pull += gradient[i] * edges[j, i]
            if basis[j] == FREE:
                leaving, sign, slope = j, math.copysign(1.0, pull), -abs(pull)
                break
            cost = table[p + WEIGHT, basis[j] - start] * (1 - quantile if pull > 0 else quantile)
            if cost - abs(pull) < slope:
                leaving, sign, slope = j, math.copysign(1.0, pull), cost - abs(pull)
        if leaving < 0:
            return FITTED
        combine(table, n, edges[leaving], p + _BEND)
        entering = _lowest_point(table, n, p, sign, slope)
        if entering < 0:
            break
        _pivot(table, entering, edges, leaving)
        basis[leaving] = start + entering
    return NOT_CONVERGED


@kernel
def _restore_basis(table: Array, start: int, basis: Rows, edges: Array, scales: Array) -> None:
    """Start from the axes, and let each remaining observation take the one that suits it best."""
    p, taken = len(basis), 0
    for j in range(p):
        for i in range(p):
            edges[j, i] = (i == j) / scales[j]
    for old in range(p):
        row, basis[old] = basis[old], FREE
        best, largest = -1, _LEAST_PIVOT
        if row < start:
            continue
        for j in range(taken, p):
            size = abs(_rise(table, row - start, edges, j))
            if size > largest:
                best, largest = j, size
        if best >= 0:
            for i in range(p):
                edges[best, i], edges[taken, i] = edges[taken, i], edges[best, i]
            _pivot(table, row - start, edges, taken)
            basis[taken] = row
            taken += 1


@inline_kernel
def _rise(table: Array, t: int, edges: Array, j: int) -> float:
    total = 0.0
    for i in range(len(edges)):
        total += table[i, t] * edges[j, i]
    return total


@kernel
def _pivot(table: Array, t: int, edges: Array, place: int) -> None:
    """Update the edges for observation t's taking a `place` in the basis."""
    scale = 1 / _rise(table, t, edges, place)
    for i in range(len(edges)):
        edges[place, i] *= scale
    for j in range(len(edges)):
        if j == place:
            continue
        rise = _rise(table, t, edges, j)
        for i in range(len(edges)):
            edges[j, i] -= rise * edges[place, i]


@kernel
def _find_residuals(
    table: Array,
    n: int,
    start: int,
    basis: Rows,
    edges: Array,
    scales: Array,
    coefficients: Array,
) -> None:
    """Fit through the basis. Its residuals are 0; any other 0 becomes its infinitely small part."""
    p, rounding = len(basis), 0.0
    level = table[p + OUTCOME, basis[0] - start] if basis[0] != FREE else 0.0
    for i in range(p):
        coefficients[i] = 0.0
        for j in range(p):
            if basis[j] != FREE:
                term = (table[p + OUTCOME, basis[j] - start] - level) * edges[j, i]
                coefficients[i] += term
                rounding += TOLERANCE * abs(term) * scales[i]
    combine(table, n, coefficients, p + _RESIDUAL)
    coefficients[0] += level
    for t in range(n):
        residual = table[p + OUTCOME, t] - level - table[p + _RESIDUAL, t]
        if abs(residual) <= rounding:
            residual = _tie_breaker(start + t)
            for j in range(p):
                if basis[j] != FREE:
                    residual -= _tie_breaker(basis[j]) * _rise(table, t, edges, j)
            residual *= 1e-30 * rounding + 1e-280
        table[p + _RESIDUAL, t] = residual
    for row in basis:
        if row != FREE:
            table[p + _RESIDUAL, row - start] = 0.0


@inline_kernel
def _tie_breaker(row: int) -> float:
    """A number in [0, 1) that is the same for a row in every window, and follows no pattern."""
    word = np.uint64(row + 1) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return float(np.int64((word ^ (word >> np.uint64(29))) >> np.uint64(11))) * 2.0**-53


@kernel
def _lowest_point(table: Array, n: int, p: int, sign: float, slope: float) -> int:
    """The observation at whose kink the slope along an edge stops being negative, or -1.

    Row _BEND holds the edge's rise at each observation. The kinks ahead are gathered at the front
    of the spare rows, and the right one is found by partitioning, in linear time.
    """
    kinks, bends, owners = table[p + _KINK], table[p + _BEND], table[p + _SCORE]
    low, high, found = 0, 0, -1
    for t in range(n):
        rise = sign * bends[t]
        kink, bend = table[p + _RESIDUAL, t] / rise, abs(rise) * table[p + WEIGHT, t]
        kinks[high], bends[high], owners[high] = kink, bend, t
        high += (kink > 0) & (abs(rise) > _LEAST_PIVOT) & (bend > 0)
    while low < high:
        middle = low + int(_tie_breaker(low + high) * (high - low))
        _swap(kinks, bends, owners, middle, high - 1)
        split, below = low, 0.0
        for i in range(low, high - 1):
            if kinks[i] < kinks[high - 1]:
                below += bends[i]
                _swap(kinks, bends, owners, i, split)
                split += 1
        if slope + below >= 0 and split > low:
            high = split
            continue
        _swap(kinks, bends, owners, split, high - 1)
        found, slope, low = int(owners[split]), slope + below + bends[split], split + 1
        tied = low
        for i in range(tied, high):  # Many equal kinks would otherwise each take a pass.
            if slope < 0 and kinks[i] == kinks[split]:
                found, slope = int(owners[i]), slope + bends[i]
                _swap(kinks, bends, owners, i, low)
                low += 1
        if slope >= 0:
            break
    return found


@inline_kernel
def _swap(kinks: Array, bends: Array, owners: Array, i: int, j: int) -> None:
    kinks[i], kinks[j] = kinks[j], kinks[i]
    bends[i], bends[j] = bends[j], bends[i]
    owners[i], owners[j] = owners[j], owners[i]
