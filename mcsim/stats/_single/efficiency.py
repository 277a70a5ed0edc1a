"""Tests that a forecast's error cannot be predicted: encompassing, and Mincer-Zarnowitz."""

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Series
from mcsim._core.test_result import TestResult
from mcsim._numerics.long_run import plain_moments
from mcsim.stats._inference.forecast_inputs import error_times_gap, shared_rows
from mcsim.stats._inference.mean_test import Wording, mean_test
from mcsim.stats._inference.tails import Alternative
from mcsim.stats._inference.variance import COSINE_KERNELS, Kernel, Lags
from mcsim.stats._inference.wald import choose_estimator, wald_test

_ENCOMPASSING = Wording(
    "Forecast encompassing test",
    "the first error times the gap between the forecasts",
    "the first forecast encompasses the second, which has no weight in the best combination",
    {
        "greater": "the best combination gives the second forecast a positive weight",
        "less": "the best combination gives the second forecast a negative weight",
        "two-sided": "the best combination gives the second forecast some weight",
    },
)
_MINCER_ZARNOWITZ = Wording(
    "Mincer-Zarnowitz test",
    "the forecast error",
    "the outcome's regression on the forecast has intercept 0 and slope 1",
    {"two-sided": "shifting or rescaling the forecast would improve it"},
)
# The squared relative size below which a spread is only rounding.
_ROUNDING = 1e-28


def encompassing(
    y: Series,
    first: Series,
    second: Series,
    *,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    hln: bool = True,
    alternative: Alternative = "greater",
) -> TestResult:
    """Harvey, Leybourne and Newbold's (1998) test that the second forecast adds nothing.

    It is `diebold_mariano` on e1 (e1 - e2), for the errors e1 and e2, and takes the same options.
    For nested models use `clark_west` or `enc_new`.

    Parameters
    ----------
    y, first, second : arrays (time,) or (time, reps), Series or DataFrames
    alternative : {"greater", "less", "two-sided"}
        The sign of the second forecast's weight in the best combination.

    Examples
    --------
    >>> round(encompassing([1.0, -2.0, 3.0, 1.0], [0.0] * 4, [1.0, -1.0, 1.0, -2.0]).statistic, 3)
    0.926
    """
    data, blocks = shared_rows(y, 2, first=first, second=second)
    return mean_test(
        data,
        error_times_gap(*blocks),
        _ENCOMPASSING,
        alternative=alternative,
        horizon=horizon,
        lags=lags,
        kernel=kernel,
        hln=hln,
    )


def mincer_zarnowitz(
    y: Series,
    forecast: Series,
    *,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
) -> TestResult:
    """Mincer and Zarnowitz's (1969) test that y on a forecast has intercept 0 and slope 1.

    The Wald statistic has a sandwich covariance with no small-sample factor, and is compared
    with chi-square(2). That rejects far too often in short samples and at long horizons. With
    kernel="robust" or "cosine" it is `wald` on the error and the error times the forecast, whose
    covariance does not shrink with the fit.

    Parameters
    ----------
    y, forecast : arrays (time,) or (time, reps), Series or DataFrames
    horizon, lags, kernel
        As in `long_run_covariance`, but not "fixed-b".

    Returns
    -------
    TestResult
        Its `details` hold the intercept and the slope.

    Examples
    --------
    >>> test = mincer_zarnowitz([1.0, 4.0, 4.0, 7.0, 9.0], [1.0, 2.0, 3.0, 4.0, 5.0])
    >>> round(test.details["slope"], 3)
    1.9
    """
    data, (outcome, predicted) = shared_rows(y, 4, forecast=forecast)
    nobs = len(outcome)
    level, spread = plain_moments(predicted, True)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        error, centred = outcome - predicted, predicted - level
        sums = np.array([error.sum(axis=0), (error * centred).sum(axis=0)])
        bias, excess = sums[0] / nobs, sums[1] / (nobs * spread)
        residual = error - bias - excess * centred
        constant = spread <= _ROUNDING * level**2
        exact = (residual**2).mean(axis=0) <= _ROUNDING * (level**2 + spread + bias**2)
        intercept = bias - excess * level
        scores = np.empty((nobs, 2, data.reps))
        scores[:, 0] = error if kernel in COSINE_KERNELS else residual
        scores[:, 1] = scores[:, 0] * centred
    sums[:, constant | exact] = np.nan
    return wald_test(
        data,
        sums,
        scores,
        _MINCER_ZARNOWITZ,
        choose_estimator(scores, horizon, lags, kernel),
        lambda bad: _why_undefined(error[:, bad], constant[bad], exact[bad]),
        {"intercept": data.scalar(intercept), "slope": data.scalar(1 + excess)},
    )


def _why_undefined(error: Array, constant: NDArray[np.bool_], exact: NDArray[np.bool_]) -> str:
    if not np.isfinite(error).all():
        return "y or the forecast has a missing or infinite value"
    if constant.any():
        return "the forecast is constant, so the slope cannot be estimated"
    if exact.any():
        return "y is an exact linear function of the forecast"
    return "the variance matrix is not positive definite; use kernel='bartlett' or 'robust'"
