"""P-values of normal, Student t and chi-square statistics."""

import math
from typing import Literal

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_option
from mcsim._core.test_result import Tail
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.student import normalisers, two_tails

Alternative = Literal["two-sided", "greater", "less"]
TAIL_OF: dict[str, Tail] = {"two-sided": "two-sided", "greater": "upper", "less": "lower"}
_SIDE_OF = {"two-sided": 0.0, "greater": 1.0, "less": -1.0}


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
    wholes = normalisers(df)
    for r in range(len(out)):
        t = statistic[r]
        both = two_tails(t, df, wholes)
        if side == 0:
            out[r] = both
        else:
            out[r] = 0.5 * both if side * t > 0 else 1 - 0.5 * both
