"""Tests of equal conditional accuracy: Giacomini-White, and the J test."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim.stats._inference.mean_test import ALWAYS_A_CAUTION, UNEQUAL_ACCURACY, Wording, mean_test
from mcsim.stats._inference.tails import Alternative, check_alternative
from mcsim.stats._inference.variance import (
    GENERAL_KERNELS,
    Kernel,
    Lags,
    choose_lags,
    why_undefined,
)
from mcsim.stats._inference.wald import choose_estimator, not_invertible, wald_test

_NULL = "the two forecasts have the same expected loss, given what was known"
_PREDICTABLE = "the instruments predict which forecast does better"
_UNCONDITIONAL = Wording("Giacomini-White test", "d", _NULL, UNEQUAL_ACCURACY, ALWAYS_A_CAUTION)
_CONDITIONAL = Wording(
    "Giacomini-White test",
    "d times the instrument",
    _NULL,
    {
        "two-sided": _PREDICTABLE,
        "greater": "the second forecast does better when the instrument is positive",
        "less": "the first forecast does better when the instrument is positive",
    },
)
_J = Wording(
    "J test",
    "the average forecast's error times the instrument",
    "the two forecasts have the same expected squared error, given what was known",
    {
        "two-sided": "the instruments predict the error of the forecasts' average",
        "greater": "the forecasts' average is too low when the instrument is positive",
        "less": "the forecasts' average is too high when the instrument is positive",
    },
)


def giacomini_white(
    d: Series,
    instruments: Series | None = None,
    *,
    intercept: bool = False,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Giacomini and White's (2006) test that nothing known in advance predicts the loss difference.

    Let a_t be d_t times the instruments. With one instrument or none, the statistic is
    sum(a) / sqrt(S), which is normal. With k of them it is sum(a)' inv(S) sum(a), which is
    chi-square with k degrees of freedom. S sums a_t a_t', not centred, and any lagged products.
    Without instruments, it rejects too seldom if the forecasts differ only by estimation noise.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    instruments : array like d, or (time, k) or (time, k, reps), optional
        Row t is what was known when the forecasts behind d[t] were made, such as
        `mc.forecast.lag(d, horizon)`. They are used as given.
    intercept : bool
        Add a constant to the instruments.
    horizon, lags, kernel
        The lagged products in S, as in `long_run_covariance`, but not "fixed-b". With "robust"
        or "cosine", the p-value is from Student t or F, as in `wald`.
    alternative : {"two-sided", "greater", "less"}
        The sign of E(a). With several instruments it must be "two-sided".

    Examples
    --------
    >>> giacomini_white([1.0, -2.0, 2.0, 4.0]).statistic
    1.0
    """
    data = Data(d, "d")
    options = {"horizon": horizon, "lags": lags, "kernel": kernel, "alternative": alternative}
    if instruments is None:
        block = data.values[data.rows(minimum=2)]
        return _moment_test(data, block, None, _UNCONDITIONAL, **options)
    known = data.regressors(instruments, "instruments")
    rows = data.rows({"instruments": known}, minimum=known.shape[1] + bool(intercept) + 1)
    known = _with_constant(known[rows], intercept)
    return _moment_test(data, data.values[rows], known, _CONDITIONAL, **options)


def j_test(
    y: Series,
    first: Series,
    second: Series,
    instruments: Series,
    *,
    intercept: bool = False,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Zhu and Timmermann's test of equal conditional accuracy under squared loss.

    Two different forecasts are equally accurate, given what was known, only if their average is
    the conditional mean. So this is `giacomini_white` with y - (first + second) / 2 in place of
    the loss difference, and it takes the same options.

    Parameters
    ----------
    y, first, second : arrays (time,) or (time, reps), Series or DataFrames
    instruments : array like y, or (time, k) or (time, k, reps)
        Row t is what was known when y[t] was forecast.

    Examples
    --------
    >>> j_test([2.0, -1.0, 3.0, 5.0], [0.0] * 4, [2.0] * 4, [1.0, -1.0, 1.0, 1.0]).statistic
    1.8
    """
    data = Data(y, "y")
    forecasts = {"first": data.series(first, "first"), "second": data.series(second, "second")}
    known = data.regressors(instruments, "instruments")
    rows = data.rows(
        {**forecasts, "instruments": known}, minimum=known.shape[1] + bool(intercept) + 1
    )
    one, two = forecasts["first"][rows], forecasts["second"][rows]
    error = one + two
    error *= -0.5
    error += data.values[rows]
    # Identical forecasts are equally accurate whatever their error, so there is nothing to test.
    suspects = np.flatnonzero(one[0] == two[0])
    error[:, suspects[(one[:, suspects] == two[:, suspects]).all(axis=0)]] = 0.0
    options = {"horizon": horizon, "lags": lags, "kernel": kernel, "alternative": alternative}
    return _moment_test(data, error, _with_constant(known[rows], intercept), _J, **options)


def _with_constant(known: Array, intercept: bool) -> Array:
    return np.concatenate([np.ones_like(known[:, :1]), known], axis=1) if intercept else known


def _moment_test(
    data: Data, block: Array, known: Array | None, wording: Wording, **options: Any
) -> TestResult:
    chosen = options["horizon"], options["lags"], options["kernel"]
    choose_lags(len(block), *chosen, GENERAL_KERNELS)
    if known is None or known.shape[1] == 1:
        products = block if known is None else frozen(block * known[:, 0])
        return mean_test(data, products, wording, centre=False, **options)
    check_alternative(options["alternative"])
    if options["alternative"] != "two-sided":
        raise InputError("with several instruments, the alternative can only be 'two-sided'")
    scores = block[:, None, :] * known
    estimator = choose_estimator(scores, *chosen)

    def cause(undefined: Any) -> str:
        sizes = np.abs(scores).sum(axis=1)
        degenerate = undefined & ~(np.isfinite(sizes).all(axis=0) & sizes.any(axis=0))
        if degenerate.any():
            return why_undefined(sizes, degenerate, estimator.kernel, wording.series)
        return not_invertible("the instruments", estimator)

    return wald_test(data, scores.sum(axis=0), scores, wording, estimator, cause)
