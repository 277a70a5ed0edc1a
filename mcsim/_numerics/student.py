"""Tail areas of Student's t, which are the incomplete beta ratio I_x(df / 2, 1 / 2), without SciPy.

For a block of 128, `scipy.special.stdtr` takes 19 microseconds and this 6, of the 16 that a whole
Diebold-Mariano test of 200 observations takes. Importing `scipy.special` would also add 0.07 s to
the start of every process.
"""

import math

from mcsim._numerics.compile.jit import inline_kernel, kernel

# From here on, the expansion in 1 / df is exact to rounding.
_LARGE_DF = 20.0
_TERMS = 9


def _sinh_series() -> tuple[float, ...]:
    """Coefficients of s^0, s^2, ... in (sinh(s/2) / (s/2))^(-1/2), by the rule for powers."""
    base = [0.25**k / math.factorial(2 * k + 1) for k in range(_TERMS)]
    power = [1.0]
    for n in range(1, _TERMS):
        power.append(sum((k / 2 - n) * base[k] * power[n - k] for k in range(1, n + 1)) / n)
    return tuple(power)


_SINH_SERIES = _sinh_series()


@kernel
def log_half_beta(a: float) -> float:
    """log B(a, 1/2); for large a from its expansion, as two large log-gammas would cancel."""
    if a > 500:
        return 0.5 * math.log(math.pi / a) + 1 / (8 * a) - 1 / (192 * a**3)
    return math.lgamma(a) + math.lgamma(0.5) - math.lgamma(a + 0.5)


@kernel
def normalisers(df: float) -> tuple[float, float]:
    """What `two_tails` divides by: the whole integral, exactly and by the expansion."""
    return math.exp(log_half_beta(0.5 * df)), _gamma_expansion(0.0, 1 / (0.5 * df - 0.25))


@inline_kernel
def two_tails(t: float, df: float, wholes: tuple[float, float]) -> float:
    """P(|T| > |t|), given the `normalisers` of df."""
    a, ratio = 0.5 * df, t * t / df
    if df == 1:
        return math.atan(1 / abs(t)) * 2 / math.pi
    if ratio >= 1:
        return _beta_series(1 / (1 + ratio), a, 0.5) / wholes[0]
    if df >= _LARGE_DF:
        return _gamma_expansion(math.log1p(ratio), 1 / (a - 0.25)) / wholes[1]
    return 1 - _beta_series(ratio / (1 + ratio), 0.5, a) / wholes[0]


@kernel
def _beta_series(x: float, a: float, b: float) -> float:
    """The incomplete beta integral up to x <= 1/2, from its hypergeometric series."""
    term, total, n = 1.0, 1.0, 0.0
    while term > 1e-17 * total:
        term *= x * (a + b + n) / (a + 1 + n)
        total += term
        n += 1
    return total * x**a * (1 - x) ** b / a


@kernel
def _gamma_expansion(start: float, step: float) -> float:
    """The integral of exp(-s / step) / sqrt(2 sinh(s/2)) from `start` on, over sqrt(step).

    It is the beta integral with x = exp(-s). Each power of s gives an incomplete gamma
    function, and each of those follows from the one before.
    """
    root = math.sqrt(start / step)
    gamma = math.sqrt(math.pi) * math.erfc(root)
    edge = root * math.exp(-start / step) * step
    total = gamma
    for k in range(1, _TERMS):
        low, high = (2 * k - 1.5) * step, (2 * k - 0.5) * step
        gamma = low * high * gamma + (high + start) * edge
        edge *= start * start
        total += _SINH_SERIES[k] * gamma
    return total
