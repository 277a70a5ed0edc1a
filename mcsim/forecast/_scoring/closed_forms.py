"""Compiled scores of normal and Student t forecasts.

The arrays are flat, and of one length. A kernel returns whether all its inputs were in order.
"""

import math

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.student import log_half_beta, normalisers, two_tails

CRPS, LOG_SCORE, PIT = range(3)
_KNOTS_A_UNIT, _LAST_KNOT, _TERMS = 32, 9, 7
# With more degrees of freedom the normal is closer than rounding leaves the formulas for t.
_ALMOST_NORMAL = 1e8


def _excess_series() -> Array:
    """Taylor coefficients of E max(Z - z, 0) for normal Z, at the middle of each step of z."""
    rows = []
    for z in (np.arange(_LAST_KNOT * _KNOTS_A_UNIT + 1) + 0.5) / _KNOTS_A_UNIT:
        density, tail = math.exp(-z * z / 2) / math.sqrt(2 * math.pi), math.erfc(z / 2**0.5) / 2
        slopes = [density - z * tail, -tail, density]
        for n in range(_TERMS - 3):  # Hermite's recursion, for the derivatives of the density.
            slopes.append(-z * slopes[-1] - n * slopes[-2])
        rows.append([slope / math.factorial(n) for n, slope in enumerate(slopes)])
    return np.array(rows)


# Exact to rounding, and several times as fast as a call of erfc and one of exp.
_EXCESS = _excess_series()


@inline_kernel
def _in_order(z: float, scale: float) -> bool:
    return (abs(z) < np.inf) & (scale > 0) & (scale < np.inf)


@inline_kernel
def _normal_score(score: int, z: float, scale: float) -> float:
    if score == LOG_SCORE:
        return z * z / 2 + math.log(math.sqrt(2 * math.pi) * scale)
    if score == PIT:
        return math.erfc(-z * math.sqrt(0.5)) / 2
    size = abs(z) if abs(z) < _LAST_KNOT else _LAST_KNOT
    knot = int(size * _KNOTS_A_UNIT)
    step, excess = size - (knot + 0.5) / _KNOTS_A_UNIT, 0.0
    for n in range(_TERMS):
        excess = excess * step + _EXCESS[knot, _TERMS - 1 - n]
    return scale * (abs(z) + 2 * excess - 1 / math.sqrt(math.pi))


@kernel
def normal(score: int, y: Array, loc: Array, scale: Array, out: Array) -> bool:
    in_order = True
    for i in range(len(y)):
        out[i] = (y[i] - loc[i]) / scale[i]
        in_order &= _in_order(out[i], scale[i])
    for i in range(len(y)):
        out[i] = _normal_score(score, out[i], scale[i])
    return in_order


@kernel
def student(score: int, y: Array, df: Array, loc: Array, scale: Array, out: Array) -> bool:
    in_order = True
    last = log_beta = spread = np.nan
    wholes = (np.nan, np.nan)
    for i in range(len(y)):
        z, v = (y[i] - loc[i]) / scale[i], df[i]
        in_order &= _in_order(z, scale[i]) & (v > (score == CRPS))
        if not (0 < v < _ALMOST_NORMAL and math.isfinite(z)):
            out[i] = _normal_score(score, z, scale[i]) if v > 0 else np.nan
            continue
        if v != last:
            last, log_beta, wholes = v, log_half_beta(v / 2), normalisers(v)
            spread = math.exp(log_half_beta(v - 0.5) - log_beta) if score == CRPS else 0.0
        log_share = -math.log1p(z * z / v)
        if score == LOG_SCORE:
            out[i] = log_beta - (v + 1) / 2 * log_share + math.log(math.sqrt(v) * scale[i])
            continue
        both = two_tails(z, v, wholes)
        if score == PIT:
            out[i] = both / 2 if z < 0 else 1 - both / 2
        else:
            height = math.exp(v / 2 * log_share - log_beta)
            rest = height * math.sqrt(v + z * z) - math.sqrt(v) * spread * math.exp(-log_beta)
            out[i] = scale[i] * (abs(z) * (1 - both) + 2 * rest / (v - 1))
    return in_order
