"""The Pesaran-Timmermann test of directional accuracy."""

import math

import numpy as np

from mcsim._core.arrays import Array, Series
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.forecast_inputs import shared_rows
from mcsim.stats._inference.tails import TAIL_OF, check_alternative, pvalues

_ALTERNATIVES = {
    "greater": "the forecast has the right sign more often than by chance",
    "less": "the forecast has the right sign less often than by chance",
    "two-sided": "the forecast's sign is related to the outcome's",
}


def pesaran_timmermann(y: Series, forecast: Series, *, alternative: str = "greater") -> TestResult:
    """Pesaran and Timmermann's (1992) test that the forecast's and outcome's signs are independent.

    With p and q the shares of positive outcomes and forecasts, the statistic is the share of
    matching signs less pq + (1 - p)(1 - q), over 2 sqrt(p(1 - p) q(1 - q) / nobs). It is normal
    if the outcome's signs are serially independent. Zero counts as negative.

    Parameters
    ----------
    y, forecast : arrays (time,) or (time, reps), Series or DataFrames
        To test the direction of change, pass changes.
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
    return TestResult(
        data.scalar(statistic),
        data.scalar(pvalues(statistic, alternative)),
        tail=TAIL_OF[alternative],
        name="Pesaran-Timmermann test",
        null="the signs of the forecast and the outcome are independent",
        alternative=_ALTERNATIVES[alternative],
        distribution="standard normal",
        nobs=len(outcome),
        reason=data.explain_nan(statistic, cause),
        details={"hit_rate": data.scalar(hits)},
    )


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
