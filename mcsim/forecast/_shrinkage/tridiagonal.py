"""Ridge and principal-component slopes through a tridiagonal form, for LANES windows at once.

Reflections Q turn X'X into a tridiagonal T. There each penalty, and each leading component, costs
time in proportion to k alone. A full eigendecomposition of each window is over ten times slower.
`bands` holds T's diagonal, the entries left of it, Q'X'y, and each reflection's weight. A result
that cannot be trusted to about eight digits is NaN.
"""

from typing import Any

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, root, spread, store

_DIAGONAL, _BESIDE, _CROSS, _WEIGHT = range(4)
_NAN = float("nan")
# As shares of the trace: the least penalty, eigenvalue or gap between two that is trusted,
_LEAST = 1e-8
# and the largest residual of an eigenvector.
_RESIDUAL = 1e-13
_BISECTIONS, _INVERSE_STEPS = 44, 3


@kernel
def reduce(gram: Array, tile: Array, bands: Array) -> None:
    """Reduce up to LANES matrices `gram`; row i of `tile` keeps the vector of reflection i."""
    k = len(tile)
    for i in range(k):
        for lane in range(LANES):
            row = gram[min(lane, len(gram) - 1), i]
            bands[_CROSS, i, lane] = row[k]
            for j in range(i + 1):
                tile[i, j, lane] = row[j]
    image = blank(k)
    for i in range(k - 1, 0, -1):
        squares, last = spread(0.0), load(tile, i, i - 1)
        for j in range(i):
            squares += load(tile, i, j) * load(tile, i, j)
        beside = root(squares) * if_above(last, 0.0, -1.0, 1.0)
        weight = if_above(squares, 1e-280, 1.0 / (squares - last * beside), 0.0)
        store(last - beside, tile, i, i - 1)
        store(beside, bands, _BESIDE, i)
        store(weight, bands, _WEIGHT, i)
        _reflect(tile, bands, i, bands[_CROSS])
        for p in range(i):
            lead = load(tile, i, p)
            total = load(tile, p, p) * lead
            for j in range(p):
                total += load(tile, p, j) * load(tile, i, j)
                store(load(image, j) + load(tile, p, j) * lead, image, j)
            store(total, image, p)
        overlap = spread(0.0)
        for p in range(i):
            overlap += load(image, p) * load(tile, i, p)
        for p in range(i):
            lead = load(tile, i, p)
            other = weight * (load(image, p) - 0.5 * weight * overlap * lead)
            store(other, image, p)
            for j in range(p + 1):
                entry = load(tile, p, j) - lead * load(image, j) - other * load(tile, i, j)
                store(entry, tile, p, j)
    store(0.0, bands, _BESIDE, 0)
    for i in range(k):
        store(load(tile, i, i), bands, _DIAGONAL, i)


@kernel
def restore(tile: Array, bands: Array, solutions: Array) -> None:
    """Turn solutions (fit, k, LANES) into slopes on the original columns."""
    for fit in range(len(solutions)):
        for i in range(1, len(tile)):
            _reflect(tile, bands, i, solutions[fit])


@kernel
def solve_ridge(bands: Array, penalties: Array, solutions: Array, degrees: Array) -> None:
    """Solve (T + penalty) w = Q'X'y, and find the trace of T (T + penalty)^-1."""
    k, trace = bands.shape[1], _trace(bands)
    inverses = blank(k)
    for fit in range(len(penalties)):
        penalty = load(penalties, fit)
        # The trace of the inverse is the slope of the log determinant, the pivots' product.
        inverse, slope, total = spread(0.0), spread(0.0), spread(0.0)
        for i in range(k):
            ratio = load(bands, _BESIDE, i) * inverse
            inverse = 1.0 / (load(bands, _DIAGONAL, i) + penalty - ratio * load(bands, _BESIDE, i))
            slope = 1.0 + ratio * ratio * slope
            total += slope * inverse
            store(inverse, inverses, i)
            store(
                if_above(penalty, _LEAST * trace, load(bands, _CROSS, i), _NAN), solutions, fit, i
            )
        _substitute(bands, inverses, solutions[fit])
        store(float(k) - penalty * total, degrees, fit)


@kernel
def solve_components(bands: Array, solutions: Array) -> None:
    """Fill solution j with the regression on the j + 1 leading eigenvectors of T."""
    k, trace = bands.shape[1], _trace(bands)
    inverses, vector, previous = blank(k), blank(k + 2), trace * 2.0
    inner = vector[1 : k + 1]
    store(0.0, vector, 0)
    store(0.0, vector, k + 1)
    for fit in range(len(solutions)):
        value, inverse = _eigenvalue(bands, k - 1 - fit, trace), spread(0.0)
        for i in range(k):
            beside = load(bands, _BESIDE, i)
            pivot = load(bands, _DIAGONAL, i) - value - beside * beside * inverse
            inverse = 1.0 / if_above(pivot * pivot, 1e-40 * trace * trace, pivot, 1e-20 * trace)
            store(inverse, inverses, i)
            store(1.0 + i * 0.618 % 1.0, inner, i)  # Any start without a pattern will do.
        for _ in range(_INVERSE_STEPS):
            _substitute(bands, inverses, inner)
            scale = 1.0 / root(_dot(inner, inner, k))
            for i in range(k):
                store(load(inner, i) * scale, inner, i)
        error = spread(0.0)
        for i in range(k):
            residual = (load(bands, _DIAGONAL, i) - value) * load(inner, i)
            residual += load(bands, _BESIDE, i) * load(vector, i)
            residual += load(bands, _BESIDE, min(i + 1, k - 1)) * load(vector, i + 2)
            error += residual * residual
        slope = if_above(value, _LEAST * trace, _dot(inner, bands[_CROSS], k) / value, _NAN)
        slope = if_above(previous - value, _LEAST * trace, slope, _NAN)
        slope, previous = if_above(_RESIDUAL * trace, root(error), slope, _NAN), value
        for i in range(k):
            earlier = load(solutions, fit - 1, i) if fit else spread(0.0)
            store(earlier + slope * load(inner, i), solutions, fit, i)


@kernel
def _eigenvalue(bands: Array, smaller: int, trace: Any) -> Any:
    """The eigenvalue above `smaller` others: T - s has a negative pivot for each one below s."""
    low, high = spread(0.0), trace
    for _ in range(_BISECTIONS):
        middle, pivot, negative = 0.5 * (low + high), spread(1.0), spread(0.0)
        for i in range(bands.shape[1]):
            square = load(bands, _BESIDE, i) * load(bands, _BESIDE, i) + 1e-280  # Never 0 / 0.
            pivot = load(bands, _DIAGONAL, i) - middle - square / pivot
            negative += if_above(0.0, pivot, 1.0, 0.0)
        high = if_above(negative, float(smaller), middle, high)
        low = if_above(negative, float(smaller), low, middle)
    return 0.5 * (low + high)


@kernel
def _substitute(bands: Array, inverses: Array, vector: Array) -> None:
    """Solve in place, given the inverse pivots of the shifted T."""
    k = len(inverses)
    for i in range(1, k):
        carried = load(bands, _BESIDE, i) * load(inverses, i - 1) * load(vector, i - 1)
        store(load(vector, i) - carried, vector, i)
    carried = spread(0.0)
    for i in range(k - 1, -1, -1):
        store((load(vector, i) - carried) * load(inverses, i), vector, i)
        carried = load(bands, _BESIDE, i) * load(vector, i)


@kernel
def _reflect(tile: Array, bands: Array, i: int, vector: Array) -> None:
    step = _dot(tile[i], vector, i) * load(bands, _WEIGHT, i)
    for j in range(i):
        store(load(vector, j) - step * load(tile, i, j), vector, j)


@kernel
def _dot(one: Array, other: Array, length: int) -> Any:
    total = spread(0.0)
    for j in range(length):
        total += load(one, j) * load(other, j)
    return total


@kernel
def _trace(bands: Array) -> Any:
    total = spread(0.0)
    for i in range(bands.shape[1]):
        total += load(bands, _DIAGONAL, i)
    return total
