"""The parts of mcsim's own tests, forecasters and DGPs, for writing yours."""

import math
from typing import Literal

import numpy as np

from mcsim._contracts import check_dgp, check_test
from mcsim._core.arrays import Array, Data, SameKind, Series, as_floats, frozen
from mcsim._core.checks import check_number, check_option
from mcsim._core.fields import added_field
from mcsim._core.running import report_trouble
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.matrices import cholesky, solve
from mcsim.stats._inference import mean_test as _mean_test
from mcsim.stats._inference import tails as _tails
from mcsim.stats._inference.tails import Alternative
from mcsim.stats._inference.variance import Kernel, Lags

__all__ = [
    "Data",
    "added_field",
    "check_dgp",
    "check_test",
    "cholesky",
    "kernel",
    "mean_test",
    "pvalues",
    "report_trouble",
    "solve",
]

_ALTERNATIVE_OF = {"upper": "greater", "lower": "less"} | {word: word for word in _tails.TAIL_OF}
_ALTERNATIVES = {
    "two-sided": "the mean is not zero",
    "greater": "the mean is positive",
    "less": "the mean is negative",
}


def mean_test(
    d: Series,
    *,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    hln: bool = False,
    alternative: Alternative = "two-sided",
    name: str = "Test of a zero mean",
) -> TestResult:
    """Test that a series has mean zero, with a long-run variance.

    Many tests come down to this once their series is made: Diebold-Mariano, Clark-West and
    encompassing do.

    Parameters
    ----------
    d : (time,) or (time, reps)
        Missing observations at either end are skipped.
    horizon, lags, kernel, hln, alternative
        As in `mc.stats.diebold_mariano`, but without the small-sample correction by default.
    name : str
        What the result calls the test.

    Examples
    --------
    >>> round(mean_test([1.0, 2.0, 3.0, 6.0], lags=0).statistic, 3)
    3.207
    """
    data = Data(d, "d")
    return _mean_test.mean_test(
        data,
        data.values[data.rows(minimum=2)],
        _mean_test.Wording(name, "the series", "the mean is zero", _ALTERNATIVES),
        alternative=alternative,
        horizon=horizon,
        lags=lags,
        kernel=kernel,
        hln=hln,
    )


def pvalues(
    statistic: Array | float,
    tail: Literal["two-sided", "upper", "lower", "greater", "less"] = "two-sided",
    *,
    df: float | None = None,
) -> SameKind:
    """The p-values of a standard normal statistic, or with `df` of a Student t one.

    Parameters
    ----------
    statistic : float or array
    tail : {"two-sided", "upper", "lower"}
        As in `mc.TestResult`; "greater" and "less" stand for the last two.
    df : float, optional

    Examples
    --------
    >>> round(pvalues(1.96), 4)
    0.05
    """
    check_option("tail", tail, _ALTERNATIVE_OF)
    degrees = math.inf if df in (None, math.inf) else check_number("df", df, above=0)
    values = as_floats(statistic, "statistic")
    out = _tails.pvalues(frozen(values.ravel()), _ALTERNATIVE_OF[tail], degrees)
    return out.reshape(values.shape) if np.ndim(statistic) else float(out[0])
