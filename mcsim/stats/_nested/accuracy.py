"""Tests that a model's extra parameters are of no use for forecasting."""

import math

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen, present_span
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim._core.windows import Expanding, Rolling, Window, check_window
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.cautions import Cautions, plain_autocorrelation, with_cautions
from mcsim.stats._inference.forecast_inputs import error_times_gap, shared_rows
from mcsim.stats._inference.limits import critical_values, nested_quantiles, upper_pvalues
from mcsim.stats._inference.mean_test import Wording, mean_test
from mcsim.stats._inference.tails import Alternative
from mcsim.stats._inference.variance import Kernel, Lags, why_undefined

NULL = "the big model's extra parameters are zero"
USEFUL = "the big model's extra parameters help to forecast"
_CLARK_WEST = Wording(
    "Clark-West test",
    "the adjusted loss difference",
    NULL,
    {
        "greater": USEFUL,
        "less": "the big model's forecasts depart from the small one's in the wrong direction",
        "two-sided": "the gap between the forecasts predicts the small model's error",
    },
)
NAMES = {
    "mse_f": "MSE-F test",
    "mse_t": "MSE-t test",
    "enc_new": "ENC-NEW test",
    "enc_t": "ENC-t test",
}


def clark_west(
    y: Series,
    small: Series,
    big: Series,
    *,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
    alternative: Alternative = "greater",
) -> TestResult:
    """Clark and West's (2007) test for nested models, which discounts estimation noise.

    It is the t statistic of (y - small)^2 - (y - big)^2 + (small - big)^2, against the normal.

    Parameters
    ----------
    y, small, big : arrays (time,) or (time, reps), Series or DataFrames
        The outcome and the two models' forecasts.
    horizon, lags, kernel
        As in `long_run_variance`.
    alternative : {"greater", "less", "two-sided"}
        "greater" says that the extra parameters help.

    Examples
    --------
    >>> round(clark_west([1.0, -2.0, 3.0, 1.0], [0.0] * 4, [1.0, -1.0, 1.0, -2.0]).statistic, 3)
    1.069
    """
    data, blocks = shared_rows(y, 2, small=small, big=big)
    return mean_test(
        data,
        frozen(2 * error_times_gap(*blocks)),
        _CLARK_WEST,
        alternative=alternative,
        horizon=horizon,
        lags=lags,
        kernel=kernel,
    )


def mse_f(
    y: Series, small: Series, big: Series, *, window: Window, extra: int = 1, horizon: int = 1
) -> TestResult:
    """McCracken's (2007) F test for nested models: P (MSE(small) - MSE(big)) / MSE(big).

    P counts the forecasts, and large values reject. The p-value is from the limit for least-squares
    forecasts one step ahead with conditionally homoskedastic errors; otherwise use
    `nested_bootstrap`. On real data, a caution says when the big model's errors are plainly
    autocorrelated.

    Parameters
    ----------
    y, small, big : arrays (time,) or (time, reps), Series or DataFrames
        The outcome and the two models' forecasts.
    window : Rolling, Expanding or Fixed
        How both were estimated. R is its size, or if it expands and has `first`, the observations
        of y before that. P / R must be between 0.01 and 100.
    extra : int
        How many more parameters the big model has, at most 20.
    horizon : int
        Anything above 1 is refused, as the limit does not hold there.

    Returns
    -------
    TestResult
        Its `details` hold the critical values at 1%, 5% and 10%.

    Examples
    --------
    >>> y, big = [1.0, -2.0, 3.0, 1.0], [1.0, -1.0, 1.0, 0.0]
    >>> mse_f(y, [0.0] * 4, big, window=Rolling(10)).statistic
    6.0
    """
    return _limit_test("mse_f", y, small, big, window, extra, horizon)


def mse_t(
    y: Series, small: Series, big: Series, *, window: Window, extra: int = 1, horizon: int = 1
) -> TestResult:
    """The t statistic of the squared-loss difference, against McCracken's (2007) nested limit.

    The statistic is that of `diebold_mariano` with hln=False. See `mse_f` for the arguments.

    Examples
    --------
    >>> y, big = [1.0, -2.0, 3.0, 1.0], [1.0, -1.0, 1.0, 0.0]
    >>> round(mse_t(y, [0.0] * 4, big, window=Rolling(10)).statistic, 3)
    2.343
    """
    return _limit_test("mse_t", y, small, big, window, extra, horizon)


def enc_new(
    y: Series, small: Series, big: Series, *, window: Window, extra: int = 1, horizon: int = 1
) -> TestResult:
    """Clark and McCracken's (2001) test of nested encompassing: sum e1 (e1 - e2) / MSE(big).

    e1 and e2 are the errors of the small and the big model. See `mse_f` for the arguments.

    Examples
    --------
    >>> y, big = [1.0, -2.0, 3.0, 1.0], [1.0, -1.0, 1.0, 0.0]
    >>> enc_new(y, [0.0] * 4, big, window=Rolling(10)).statistic
    4.0
    """
    return _limit_test("enc_new", y, small, big, window, extra, horizon)


def _limit_test(
    test: str, y: Series, small: Series, big: Series, window: Window, extra: int, horizon: int
) -> TestResult:
    check_window(window)
    extra = check_integer("extra", extra)
    if check_integer("horizon", horizon) > 1:
        raise InputError(
            f"the limit of {test} holds one step ahead only, and rejects too often at horizon "
            f"{horizon}; use mc.stats.nested_bootstrap(y, extra, window=..., horizon={horizon}, "
            "rng=...)"
        )
    data, (outcome, one, two), fitted = _tested_rows(y, small, big, window)
    nobs, ratio = len(outcome), len(outcome) / fitted
    scheme = "expanding" if isinstance(window, Expanding) else "fixed"
    scheme = "rolling" if isinstance(window, Rolling) else scheme
    quantiles = nested_quantiles(test, scheme, ratio, extra)
    statistic = _statistics(outcome, one, two)[list(NAMES).index(test)]
    reason = None
    if (undefined := np.isnan(statistic)).any():
        if (outcome == two).all(axis=0)[undefined].all():
            cause = "the big model's forecasts have no error"
        else:
            difference = (two - one) * (2 * outcome - one - two)
            cause = why_undefined(difference, undefined, "", "the loss difference")
        reason = data.explain_nan(statistic, cause)
    result = TestResult(
        data.scalar(statistic),
        data.scalar(upper_pvalues(statistic, quantiles)),
        tail="upper",
        name=NAMES[test],
        null=NULL,
        alternative=USEFUL,
        distribution=f"nested-model limit ({scheme} window, P/R = {ratio:.3g}, extra = {extra})",
        nobs=nobs,
        reason=reason,
        details={"critical_values": critical_values(quantiles)},
    )
    if not data.real:
        return result
    remedy = "use nested_bootstrap with the horizon, or clark_west with kernel='robust'"
    return with_cautions(result, data, autocorrelated_errors(outcome - two, remedy))


def _tested_rows(
    y: Series, small: Series, big: Series, window: Window
) -> tuple[Data, list[Array], int]:
    """The layout, the three series where they are tested, and the size of the first fit."""
    data = Data(y, "y")
    blocks = {"small": data.series(small, "small"), "big": data.series(big, "big")}
    rows, fitted = data.rows(blocks, minimum=2), window.size
    if window.first is not None:
        start = present_span(data.values)[0]
        is_cut = start >= rows.start  # Then `first` counts rows that are no longer there.
        if not is_cut:
            rows = slice(max(rows.start, window.first), rows.stop)
        if rows.stop - rows.start < 2:
            raise InputError(f"the series is too short: {window!r} leaves under 2 forecasts")
        if isinstance(window, Expanding):
            fitted = max(window.first - (0 if is_cut else start), fitted)
    return data, [block[rows] for block in (data.values, *blocks.values())], fitted


def autocorrelated_errors(errors: Array, remedy: str) -> Cautions:
    return [
        f"the big model's errors are autocorrelated ({correlation:.2f} at lag 1), so this one-step "
        f"test may reject too often; {remedy}"
        if correlation
        else None
        for correlation in plain_autocorrelation(errors)
    ]


@kernel
def _statistics(y: Array, small: Array, big: Array) -> Array:
    """MSE-F, MSE-t and ENC-NEW, as (3, reps)."""
    n, reps = y.shape
    loss, gain, squares, cross = np.zeros(reps), np.zeros(reps), np.zeros(reps), np.zeros(reps)
    for t in range(n):
        for r in range(reps):
            first, second = y[t, r] - small[t, r], y[t, r] - big[t, r]
            gap = big[t, r] - small[t, r]
            difference = gap * (first + second)
            loss[r] += second * second
            gain[r] += difference
            squares[r] += difference * difference
            cross[r] += gap * first
    out = np.full((3, reps), np.nan)
    for r in range(reps):
        spread = squares[r] - gain[r] ** 2 / n
        if 0 < squares[r] < np.inf and loss[r] > 0:
            out[0, r], out[2, r] = n * gain[r] / loss[r], n * cross[r] / loss[r]
        if spread > 1e-13 * squares[r]:
            out[1, r] = gain[r] / math.sqrt(spread)
    return out
