"""The Gaussian likelihood of a GJR model, with its first and second derivatives.

Everything here works on standardised data, whose mean square is 1 and whose mean is 0 if a mean
is fitted. The parameters are (mu, omega, alpha, beta, gamma). The objective is minus the log
likelihood without its constant. Before the sample, e^2 and h are the mean of (z - mu)^2, which
is 1 + mu^2, and half of that counts as a fall.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, blank, load, spread, store

MU, OMEGA, ALPHA, BETA, GAMMA = range(5)
# So many variances are multiplied up, as a logarithm for each would cost more than all the rest.
_FACTORS = 32
# The rows of a workspace: the variance's five first derivatives, its second derivatives that are
# not zero, and the variance and the error. Then, of log h + e^2 / h, the derivatives by h, by h
# twice, and by h and mu.
_SECOND = 5
_PAIRS = (
    (MU, MU),
    (ALPHA, MU),
    (BETA, MU),
    (BETA, OMEGA),
    (BETA, ALPHA),
    (BETA, BETA),
    (GAMMA, MU),
    (GAMMA, BETA),
)
_H, _E, _SLOPE, _CURVE, _CROSS, _SPARE, _ROWS = range(13, 20)


@inline_kernel
def next_variance(theta: Array, e: float, h: float) -> float:
    fall = min(e, 0.0)
    return theta[OMEGA] + theta[ALPHA] * e * e + theta[GAMMA] * fall * fall + theta[BETA] * h


@inline_kernel
def persistence(theta: Array) -> float:
    return theta[ALPHA] + 0.5 * theta[GAMMA] + theta[BETA]


@kernel
def variances(z: Array, theta: Array, out: Array) -> float:
    """Fill `out` with the variances of z, and return that of the next observation."""
    h = theta[OMEGA] + persistence(theta) * (1 + theta[MU] ** 2)
    for t in range(len(z)):
        out[t] = h
        h = next_variance(theta, z[t] - theta[MU], h)
    return h


@kernel
def screen(z: Array, starts: Array, out: Array) -> None:
    """Twice the objective at LANES points (omega, alpha, beta), with mu = gamma = 0."""
    omega, alpha, beta = load(starts, 0), load(starts, 1), load(starts, 2)
    h, ratios, logs = omega + alpha + beta, spread(0.0), np.zeros(LANES)
    for first in range(0, len(z), _FACTORS):
        product = spread(1.0)
        for t in range(first, min(first + _FACTORS, len(z))):
            square = z[t] * z[t]
            ratios += square / h
            product *= h
            h = omega + alpha * square + beta * h
        store(product, out, 0)
        for lane in range(LANES):
            logs[lane] += math.log(out[lane])
    store(ratios + load(logs, 0), out, 0)


@kernel
def workspace(nobs: int) -> Array:
    """Room for `derivatives`. Its spare columns have the variance 1, and add nothing to a sum."""
    groups = (nobs + LANES - 1) // LANES | 1  # Odd, or the rows would compete for cache sets.
    work = blank(_ROWS * groups).reshape(_ROWS, groups * LANES)
    for row in range(_ROWS):
        for t in range(nobs, groups * LANES):
            work[row, t] = row == _H
    return work


@kernel
def derivatives(z: Array, theta: Array, asymmetric: bool, work: Array, out: Array) -> float:
    """The objective. `out` gets its Hessian and, in a sixth row, its gradient.

    The recursions run first, so that the sums can take LANES observations at a time, which makes
    a pass three times as fast as one loop over both.
    """
    _recursions(z, theta, asymmetric, work)
    count, width = 4 + asymmetric, work.shape[1]
    value, ratios, product, direct, inverses = (
        0.0,
        spread(0.0),
        spread(1.0),
        spread(0.0),
        spread(0.0),
    )
    for t in range(0, width, LANES):
        h, e = load(work, _H, t), load(work, _E, t)
        inverse = 1.0 / h
        ratio = e * e * inverse
        store(inverse * (1.0 - ratio), work, _SLOPE, t)
        store(inverse * inverse * (2.0 * ratio - 1.0), work, _CURVE, t)
        store(2.0 * e * inverse * inverse, work, _CROSS, t)
        ratios, product = ratios + ratio, product * h
        direct, inverses = direct + e * inverse, inverses + inverse
        if (t // LANES + 1) % _FACTORS == 0 or t + LANES == width:
            store(product, work, _SPARE, 0)
            for lane in range(LANES):
                value += math.log(work[_SPARE, lane])
            product = spread(1.0)
    for i in range(5):
        for j in range(i + 1):
            total = spread(0.0)
            for t in range(0, width * (i < count), LANES):
                total += load(work, _CURVE, t) * load(work, i, t) * load(work, j, t)
            out[i, j] = _sum(total, work) / 2
        out[5, i] = _dot(work, _SLOPE, i) / 2 if i < count else 0.0
    for i in range(count):
        out[i, MU] += _dot(work, _CROSS, i) * (1.0 if i == MU else 0.5)
    for row in range(8 if asymmetric else 6):
        i, j = _PAIRS[row]
        out[i, j] += _dot(work, _SLOPE, _SECOND + row) / 2
    out[5, MU] -= _sum(direct, work)
    out[MU, MU] += _sum(inverses, work) - (width - len(z))
    for i in range(5):
        for j in range(i):
            out[j, i] = out[i, j]
    return (value + _sum(ratios, work)) / 2


def scores(work: Array, nobs: int, count: int) -> Array:
    """Each observation's gradient (parameter, time), from the work of `derivatives`."""
    used = work[:, :nobs]
    out = used[:count] * used[_SLOPE] / 2
    out[MU] -= used[_E] / used[_H]
    return out


@kernel
def _recursions(z: Array, theta: Array, asymmetric: bool, work: Array) -> None:
    """A suffix names a derivative: h_ab is that of the variance by alpha and beta."""
    mu, omega, alpha, beta, gamma = theta[MU], theta[OMEGA], theta[ALPHA], theta[BETA], theta[GAMMA]
    h = square = 1 + mu * mu
    h_m = square_m = 2 * mu
    fall, fall_m, fall_mm, h_mm = square / 2, mu, 1.0, 2.0
    h_o = h_a = h_b = h_g = h_ma = h_mb = h_mg = h_ob = h_ab = h_bb = h_bg = 0.0
    for t in range(len(z)):
        # Each line needs the old values of the lines below it.
        h_mm = work[_SECOND, t] = 2 * alpha + gamma * fall_mm + beta * h_mm
        h_ma = work[_SECOND + 1, t] = square_m + beta * h_ma
        h_mb = work[_SECOND + 2, t] = h_m + beta * h_mb
        h_ob = work[_SECOND + 3, t] = h_o + beta * h_ob
        h_ab = work[_SECOND + 4, t] = h_a + beta * h_ab
        h_bb = work[_SECOND + 5, t] = 2 * h_b + beta * h_bb
        h_m = work[MU, t] = alpha * square_m + gamma * fall_m + beta * h_m
        h_o = work[OMEGA, t] = 1 + beta * h_o
        h_a = work[ALPHA, t] = square + beta * h_a
        h_b = work[BETA, t] = h + beta * h_b
        h = work[_H, t] = omega + alpha * square + gamma * fall + beta * h
        e = work[_E, t] = z[t] - mu
        square, square_m = e * e, -2 * e
        if asymmetric:
            h_mg = work[_SECOND + 6, t] = fall_m + beta * h_mg
            h_bg = work[_SECOND + 7, t] = h_g + beta * h_bg
            h_g = work[GAMMA, t] = fall + beta * h_g
            below = 0.5 - math.copysign(0.5, e)  # A branch on the sign could not be predicted.
            fall, fall_m, fall_mm = below * square, below * square_m, 2 * below


@kernel
def _dot(work: Array, first: int, second: int) -> float:
    total = spread(0.0)
    for t in range(0, work.shape[1], LANES):
        total += load(work, first, t) * load(work, second, t)
    return _sum(total, work)


@kernel
def _sum(lanes: Any, work: Array) -> float:
    store(lanes, work, _SPARE, 0)
    total = 0.0
    for lane in range(LANES):
        total += work[_SPARE, lane]
    return total
