"""Smetanina's test of equal accuracy on average, when relative accuracy changes over time."""

import math
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array, Data, Series
from mcsim._core.checks import check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.memory import check_draws
from mcsim._core.streams import as_generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.stats._inference.cautions import with_cautions
from mcsim.stats._inference.mean_test import ALWAYS_A_CAUTION
from mcsim.stats._inference.tails import Alternative, check_alternative
from mcsim.stats._time_varying.bootstrap import (
    SMALLEST_GAP,
    fixed_draws,
    leverage,
    recursive_draws,
    tossed,
    unset_draws,
)
from mcsim.stats._time_varying.cautions import cautions
from mcsim.stats._time_varying.model import (
    Design,
    given_widths,
    make_design,
    persistence,
    persistent_widths,
    total,
    two_step_fit,
    why_undefined,
)

_BOOTSTRAPS = {
    "recursive": "recursive wild bootstrap",
    "fixed": "fixed-regressor wild bootstrap",
    "literal": "fixed-regressor wild bootstrap as printed",
}
_NULL = "the forecasts are equally accurate on average over time, in local standard deviations"
_ALTERNATIVES = {
    "two-sided": "the forecasts differ in accuracy on average over time",
    "greater": "the second forecast is more accurate on average over time",
    "less": "the first forecast is more accurate on average over time",
}


def time_varying_test(
    d: Series,
    *,
    rng: np.random.Generator | int,
    draws: int = 999,
    weights: Series | None = None,
    lags: int = 1,
    regressors: Series | None = None,
    bandwidth: Any = None,
    variance_bandwidth: Any = None,
    method: Literal["recursive", "fixed", "literal"] = "recursive",
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Smetanina's (2019) test that the loss difference's time-varying mean averages to zero.

    With mu and sigma from `time_varying_fit` and weights w, the statistic is
    S = sum(w_t mu_t / sigma_t) / sqrt(sum w_t^2), so volatile periods count for less. Its
    p-value comes from a bootstrap that gives the residuals random signs. On real data, a
    caution says when that p-value should not be trusted. It rejects too seldom if the forecasts
    differ only by estimation noise, which no caution can show.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    rng : Generator or int
        In an experiment, the `rng` that `analyse` is given.
    draws : int
    weights : array like d, optional
        Not negative: 1 in recessions and 0 elsewhere, say. Weights that change faster than the
        bandwidth must be among the `regressors` too, or the fit smooths their effect away.
    lags, regressors, bandwidth, variance_bandwidth
        As in `time_varying_fit`, but see `method` for the default bandwidths.
    method : {"recursive", "fixed", "literal"}
        Let r be the sum of the lag coefficients, averaged over time. "recursive" rebuilds the
        lags in each draw and compares S (1 - r). It widens the cross-validated bandwidth until
        n bandwidth >= 100 r / (1 - r), and keeps the variance's bandwidth at least as wide.
        "fixed" holds the lags fixed and divides the draws by 1 - r: it is our variant of the
        paper's bootstrap, and rejects too often if d is persistent. "literal" follows the
        paper's text, and has the wrong size.
    alternative : {"two-sided", "greater", "less"}
        "greater" says that the second forecast is better. "two-sided" doubles the smaller tail.

    Returns
    -------
    TestResult
        Its `details` hold both bandwidths, the `persistence` r, and the `draws` on the scale
        of S, as (draws,) or (draws, reps).

    Examples
    --------
    >>> t = np.arange(400)
    >>> d = 0.3 + np.sin(t / 32) + np.random.default_rng(1).standard_normal(400)
    >>> time_varying_test(d, rng=1, alternative="greater").rejects(0.05)
    True
    """
    data = Data(d, "d")
    draws, stream = check_integer("draws", draws), as_generator(rng)
    check_option("method", method, _BOOTSTRAPS)
    check_alternative(alternative)
    given = None if weights is None else data.series(weights, "weights")
    design = make_design(data, lags, regressors, given)
    check_draws(draws, data.nobs)
    share = _normalised(data, design, given)
    widths = given_widths(data, design, bandwidth, "bandwidth")
    variance_widths = given_widths(data, design, variance_bandwidth, "variance_bandwidth")
    if method == "recursive" and widths is None:
        widths = persistent_widths(design)
    fit = two_step_fit(design.columns, widths, variance_widths, tied=method == "recursive")

    r = persistence(fit.coefficients, design.lags)
    lever = leverage(design, fit) if method == "literal" else None
    statistic = total(share * fit.mean / (fit.deviation * (1 if lever is None else lever)))
    null = unset_draws(fit, draws)
    if method == "recursive":
        recursive_draws(design, fit, share, tossed(stream, fit, draws), null)
    else:
        fixed_draws(design, fit, share, tossed(stream, fit, draws), null, lever)
    if method != "literal":
        null /= np.maximum(1 - r, SMALLEST_GAP)
    pvalue = _pvalues(statistic, null, alternative)

    rows = len(share)
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        name="Time-varying test of equal accuracy",
        null=_NULL if weights is None else f"with the given weights, {_NULL}",
        alternative=_ALTERNATIVES[alternative],
        distribution=f"{_BOOTSTRAPS[method]}, {draws} draws",
        nobs=rows,
        reason=data.explain_nan(pvalue, _reason(design, share, np.isnan(pvalue))),
        details={
            "bandwidth": data.scalar(fit.widths / rows),
            "variance_bandwidth": data.scalar(fit.variance_widths / rows),
            "persistence": data.scalar(r),
            "draws": null[:, 0] if data.single else null,
            **dict(ALWAYS_A_CAUTION),
        },
    )
    if not data.real:
        return result
    return with_cautions(result, data, cautions(design, fit, r, null, method))


def _normalised(data: Data, design: Design, given: Array | None) -> Array:
    """The weights of the explained rows, with squares that sum to 1; NaN if there are none."""
    shape = design.columns.shape[1:]
    if given is None:
        return np.full(shape, 1 / math.sqrt(shape[0]))
    weights = given[design.rows]
    if (weights < 0).any():
        row = design.rows.start + int(np.flatnonzero((weights < 0).any(axis=1))[0])
        raise InputError(f"weights must not be negative, as they are at {data.label(row)}")
    with np.errstate(invalid="ignore"):
        weights = weights / weights.max(axis=0)
    return weights / np.sqrt(total(weights**2))


def _pvalues(statistic: Array, null: Array, alternative: str) -> Array:
    upper = simulated_pvalue((null >= statistic).sum(axis=0), len(null))
    lower = simulated_pvalue((null <= statistic).sum(axis=0), len(null))
    tails = {"greater": upper, "less": lower, "two-sided": 2 * np.minimum(upper, lower)}
    defined = np.isfinite(statistic) & np.isfinite(null).all(axis=0)
    return np.where(defined, np.minimum(tails[alternative], 1), np.nan)


def _reason(design: Design, share: Array, undefined: Any) -> str:
    if np.isnan(share[:, undefined]).any():
        return "the weights are all zero, or one is missing"
    return why_undefined(design, undefined)
