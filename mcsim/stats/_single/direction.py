"""The Pesaran-Timmermann test of directional accuracy."""

import dataclasses
import math

import numpy as np

from mcsim._core.arrays import Array, Series, frozen
from mcsim._core.checks import check_integer
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.cautions import serial_cautions, with_cautions
from mcsim.stats._inference.forecast_inputs import shared_rows
from mcsim.stats._inference.mean_test import Wording, mean_test
from mcsim.stats._inference.tails import TAIL_OF, Alternative, check_alternative, pvalues
from mcsim.stats._inference.variance import Kernel, Lags

_WORDING = Wording(
    "Pesaran-Timmermann test",
    "the product of the centred signs",
    "the signs of the forecast and the outcome are independent",
    {
        "greater": "the forecast has the right sign more often than by chance",
        "less": "the forecast has the right sign less often than by chance",
        "two-sided": "the forecast's sign is related to the outcome's",
    },
)


def pesaran_timmermann(
    y: Series,
    forecast: Series,
    *,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    alternative: Alternative = "greater",
) -> TestResult:
    """Pesaran and Timmermann's (1992) test that the forecast's and outcome's signs are independent.

    With p and q the shares of positive outcomes and forecasts, the statistic is the share of
    matching signs less pq + (1 - p)(1 - q), over 2 sqrt(p(1 - p) q(1 - q) / nobs). It is normal
    if the outcome's signs are serially independent. Zero counts as negative.

    Parameters
    ----------
    y, forecast : arrays (time,) or (time, reps), Series or DataFrames
        To test the direction of change, pass changes.
    horizon, lags, kernel
        As in `long_run_variance`. If any is given, the statistic is the t statistic of the mean
        of (1(y > 0) - p) (1(forecast > 0) - q). Use kernel="robust" for overlapping forecasts.
    alternative : {"greater", "less", "two-sided"}
        "greater" says that the sign is right more often than by chance.

    Examples
    --------
    >>> pesaran_timmermann([1.0, -2.0, 3.0, -1.0], [0.5, -0.1, 0.2, -0.3]).statistic
    2.0
    """
    check_alternative(alternative)
    data, (outcome, predicted) = shared_rows(y, 2, forecast=forecast)
    statistic, hits = _sign_statistics(outcome, predicted)
    cause = "y or the forecast never changes sign"
    if np.isnan(hits).any():
        cause += ", or has a missing or infinite value"
    reason, details = data.explain_nan(statistic, cause), {"hit_rate": data.scalar(hits)}
    if check_integer("horizon", horizon) > 1 or lags is not None or kernel is not None:
        products = _products(outcome, predicted)
        products[:, np.isnan(statistic)] = np.nan
        result = mean_test(
            data,
            frozen(products),
            _WORDING,
            alternative=alternative,
            horizon=horizon,
            lags=lags,
            kernel=kernel,
            reason=reason,
        )
        return dataclasses.replace(result, details={**result.details, **details})
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalues(statistic, alternative)),
        tail=TAIL_OF[alternative],
        name=_WORDING.name,
        null=_WORDING.null,
        alternative=_WORDING.alternatives[alternative],
        distribution="standard normal",
        nobs=len(outcome),
        reason=reason,
        details=details,
    )
    if not data.real:
        return result
    products = _products(outcome, predicted)[:, None]
    return with_cautions(result, data, serial_cautions(products, _WORDING.series, 1, 0, "uniform"))


def _products(y: Array, forecast: Array) -> Array:
    up, call = y > 0, forecast > 0
    return (up - up.mean(axis=0)) * (call - call.mean(axis=0))


@kernel
def _sign_statistics(y: Array, forecast: Array) -> tuple[Array, Array]:
    n, reps = y.shape
    ups, calls, both = np.zeros(reps), np.zeros(reps), np.zeros(reps)
    for t in range(n):
        for r in range(reps):
            up, call = 1.0 if y[t, r] > 0 else 0.0, 1.0 if forecast[t, r] > 0 else 0.0
            ups[r] += up
            calls[r] += call
            # Zero times a value is NaN unless the value is finite, which marks the gaps.
            both[r] += up * call + 0 * y[t, r] + 0 * forecast[t, r]
    statistic, hits = np.empty(reps), np.empty(reps)
    for r in range(reps):
        spread = ups[r] * (n - ups[r]) * calls[r] * (n - calls[r]) / n
        statistic[r] = (n * both[r] - ups[r] * calls[r]) / math.sqrt(spread)
        hits[r] = 1 - (ups[r] + calls[r] - 2 * both[r]) / n
    return statistic, hits
