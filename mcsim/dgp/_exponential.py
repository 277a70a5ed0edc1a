"""An exponential function that vectorises; without AVX-512, NumPy's takes one number at a time.

On top of 1.9 ns for the normal draw, a number takes 1.3 ns here and 9.3 ns through `np.expm1` with
AVX2 alone (0.7 and 1.2 ns with AVX-512). NumPy's would also change the last bit of one released
draw in ten.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel

# ln 2 in two parts, the first so short that its product with a whole number is exact.
_LOG_TWO_HIGH, _LOG_TWO_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Adding this rounds to a whole number, which is then held in the sum's low bits.
_ROUNDER = 1.5 * 2**52
# Taylor's coefficients from r^2 on; the first one left out is below rounding for |r| < ln(2) / 2.
_TAYLOR = tuple(1 / math.factorial(power) for power in range(2, 14))


@kernel
def scaled_expm1(z: Array, slope: float, shift: float, scale: float, out: Array) -> None:
    """scale (exp(x) - 1) for x = slope z + shift within +-700."""
    for i in range(len(z)):
        power, rest = _split(slope * z[i] + shift)
        out[i] = scale * (power * rest + (power - 1))


@inline_kernel
def exp(x: float) -> float:
    """exp(x), with x cut to +-700. A loop that calls `math.exp` does not vectorise."""
    power, rest = _split(-700.0 if x < -700 else 700.0 if x > 700 else x)
    return power * rest + power


@inline_kernel
def logistic(x: float) -> float:
    """1 / (1 + exp(-x)). With exp(r) as Pade's ratio, its one division serves both."""
    power, r = _reduce(700.0 if x < -700 else -700.0 if x > 700 else -x)
    r2 = r * r
    even = 1 + r2 * (5 / 44 + r2 * (1 / 792 + r2 * (1 / 665280)))
    odd = r * (1 / 2 + r2 * (1 / 66 + r2 * (1 / 15840)))
    return (even - odd) / ((even - odd) + power * (even + odd))


@inline_kernel
def _reduce(x: float) -> tuple[float, float]:
    """2^n and a small r, where exp(x) = 2^n exp(r)."""
    rounded = np.float64(x * (1 / _LOG_TWO_HIGH) + _ROUNDER)
    n = rounded - _ROUNDER
    power: Any = np.int64((rounded.view(np.int64) + 1023) << 52).view(np.float64)
    return power, (x - n * _LOG_TWO_HIGH) - n * _LOG_TWO_LOW


@inline_kernel
def _split(x: float) -> tuple[float, float]:
    """2^n and exp(r) - 1."""
    c, (power, r) = _TAYLOR, _reduce(x)
    r2 = r * r
    r4 = r2 * r2
    # In pairs, as Horner's rule would make every step wait for the one before.
    low = (c[0] + c[1] * r) + (c[2] + c[3] * r) * r2
    middle = (c[4] + c[5] * r) + (c[6] + c[7] * r) * r2
    high = (c[8] + c[9] * r) + (c[10] + c[11] * r) * r2
    return power, r + r2 * (low + r4 * (middle + r4 * high))
