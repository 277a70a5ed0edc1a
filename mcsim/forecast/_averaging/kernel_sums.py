"""Epanechnikov-weighted cross-products about each row in turn, for one tile.

The weight 1 - (u - c)^2 is quadratic in the scaled date u, so three sliding sums of z z', times
1, u and u^2, give the weighted sum about any centre c. An infinite reach weights all rows alike.
"""

import math

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import load, store
from mcsim._numerics.compile.tiles import empty_tiles


def empty_sums(columns: int) -> tuple[Array, Array]:
    """Room for the sliding sums, and for the matrix that `move_to` makes of them."""
    return empty_tiles(columns * (columns + 1) // 2, 3), empty_tiles(columns, columns)


@kernel
def move_to(t: int, z: Array, nobs: int, reach: float, sums: Array, gram: Array) -> None:
    """Fill the lower triangle of `gram` for row t; call it for t = 0, 1, ... in order."""
    side = nobs if reach > nobs else math.ceil(reach) - 1  # Rows with weight on each side.
    # Starting afresh once a window has passed keeps u small, and rounding errors from lingering.
    span = min(2 * side + 1, nobs)
    origin = t - t % span + span // 2
    if t % span == 0:
        for pair in range(len(sums)):
            for power in range(3):
                store(0.0, sums, pair, power)
        _add_rows(z, max(t - side, 0), min(t + side + 1, nobs), origin, reach, sums)
    else:
        if t + side < nobs:
            _add_row(z, t + side, (t + side - origin) / reach, 1.0, sums)
        if t > side:
            _add_row(z, t - side - 1, (t - side - 1 - origin) / reach, -1.0, sums)
    centre = (t - origin) / reach
    constant, linear, pair = 1 - centre * centre, 2 * centre, 0
    for i in range(z.shape[1]):
        for j in range(i + 1):
            total = load(sums, pair, 0) * constant - load(sums, pair, 2)
            store(total + load(sums, pair, 1) * linear, gram, i, j)
            pair += 1


@kernel
def _add_row(z: Array, s: int, u: float, sign: float, sums: Array) -> None:
    pair = 0
    for i in range(z.shape[1]):
        plain = load(z, s, i) * sign
        once, twice = plain * u, plain * (u * u)
        for j in range(i + 1):
            other = load(z, s, j)
            store(load(sums, pair, 0) + plain * other, sums, pair, 0)
            store(load(sums, pair, 1) + once * other, sums, pair, 1)
            store(load(sums, pair, 2) + twice * other, sums, pair, 2)
            pair += 1


@kernel
def _add_rows(z: Array, start: int, stop: int, origin: int, reach: float, sums: Array) -> None:
    """Four rows at a time, as the loop is bound by its loads and stores of the sums."""
    rest = stop - (stop - start) % 4
    for s in range(start, rest, 4):
        u0, u1 = (s - origin) / reach, (s + 1 - origin) / reach
        u2, u3 = (s + 2 - origin) / reach, (s + 3 - origin) / reach
        pair = 0
        for i in range(z.shape[1]):
            a, b, c, d = load(z, s, i), load(z, s + 1, i), load(z, s + 2, i), load(z, s + 3, i)
            for j in range(i + 1):
                p0, p1 = a * load(z, s, j), b * load(z, s + 1, j)
                p2, p3 = c * load(z, s + 2, j), d * load(z, s + 3, j)
                store(load(sums, pair, 0) + (p0 + p1 + (p2 + p3)), sums, pair, 0)
                if reach < np.inf:
                    once = load(sums, pair, 1) + p0 * u0 + p1 * u1 + p2 * u2 + p3 * u3
                    twice = load(sums, pair, 2) + p0 * (u0 * u0) + p1 * (u1 * u1)
                    store(once, sums, pair, 1)
                    store(twice + p2 * (u2 * u2) + p3 * (u3 * u3), sums, pair, 2)
                pair += 1
    for s in range(rest, stop):
        _add_row(z, s, (s - origin) / reach, 1.0, sums)
