"""Tail areas of the normal and Student t distributions, without SciPy.

For a block of 128, `scipy.special.stdtr` takes 19 microseconds and this 6, of the 16 that a whole
Diebold-Mariano test of 200 observations takes. Importing `scipy.special` would also add 0.07 s to
the start of every process.
"""

import math
from typing import Literal

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_option
from mcsim._core.test_result import Tail
from mcsim._numerics.compile.jit import kernel

Alternative = Literal["two-sided", "greater", "less"]
TAIL_OF: dict[str, Tail] = {"two-sided": "two-sided", "greater": "upper", "less": "lower"}
_SIDE_OF = {"two-sided": 0.0, "greater": 1.0, "less": -1.0}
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


def check_alternative(alternative: str) -> None:
    if type(alternative) is not str or alternative not in TAIL_OF:
        check_option("alternative", alternative, TAIL_OF)


def pvalues(statistic: Array, alternative: str, df: float = math.inf) -> Array:
    """P-values of statistics (reps,) that are Student t, or normal if `df` is infinite."""
    out = np.empty(len(statistic))
    if df == math.inf:
        _normal_pvalues(statistic, _SIDE_OF[alternative], out)
    else:
        _student_pvalues(statistic, _SIDE_OF[alternative], float(df), out)
    return out


def chi_square_pvalues(statistic: Array, df: int) -> Array:
    from scipy.special import chdtrc

    return chdtrc(df, statistic)


def wald_pvalues(statistic: Array, count: int, df: float) -> tuple[Array, str]:
    """P-values of a Wald statistic whose covariance has `df` degrees of freedom, as Hotelling's."""
    if df == math.inf:
        return chi_square_pvalues(statistic, count), f"chi-square({count})"
    from scipy.special import fdtrc

    rest = df - count + 1
    words = f"F({count}, {rest}), after scaling by {rest} / {df * count}"
    return fdtrc(count, rest, statistic * rest / (df * count)), words


@kernel
def _normal_pvalues(statistic: Array, side: float, out: Array) -> None:
    for r in range(len(out)):
        z = statistic[r] * math.sqrt(0.5)
        out[r] = math.erfc(abs(z)) if side == 0 else 0.5 * math.erfc(side * z)


@kernel
def _student_pvalues(statistic: Array, side: float, df: float, out: Array) -> None:
    """P(|T| > t) is the incomplete beta ratio I_x(df/2, 1/2) at x = df / (df + t^2)."""
    a = 0.5 * df
    beta = math.exp(math.lgamma(a) + math.lgamma(0.5) - math.lgamma(a + 0.5))
    step = 1 / (a - 0.25)
    whole = _gamma_expansion(0.0, step)
    for r in range(len(out)):
        t = statistic[r]
        ratio = t * t / df
        if df == 1:
            both = math.atan(1 / abs(t)) * 2 / math.pi
        elif ratio >= 1:
            both = _beta_series(1 / (1 + ratio), a, 0.5) / beta
        elif df >= _LARGE_DF:
            both = _gamma_expansion(math.log1p(ratio), step) / whole
        else:
            both = 1 - _beta_series(ratio / (1 + ratio), 0.5, a) / beta
        if side == 0:
            out[r] = both
        else:
            out[r] = 0.5 * both if side * t > 0 else 1 - 0.5 * both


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
