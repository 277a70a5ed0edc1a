"""Signs that the time-varying test's p-value should not be trusted.

The limits mark where its size at 5% passes about 8%.
"""

import math
from collections.abc import Iterator

import numpy as np

from mcsim._core.arrays import Array
from mcsim.stats._time_varying.model import Design, Fit, persistence, persistent_widths, regress

_FEWEST_INDEPENDENT_ROWS = 12
_LARGEST_FIXED_PERSISTENCE = 0.4
_LARGEST_SKEW_EFFECT = 0.2
_LARGEST_VARIANCE_RATIO = 1.3
_LARGEST_SCALE_RATIO = 1.15
_LARGEST_OFFSET = 0.5  # Of the median draw, in standard deviations of the draws.


def cautions(design: Design, fit: Fit, r: Array, draws: Array, method: str) -> list[str | None]:
    """For each series, all the reasons that apply."""
    if method == "literal":
        return ["the procedure as printed has the wrong size; use the default method"] * len(r)
    longer = _persistence_with_another_lag(design)
    found: list[str | None] = [None] * len(r)
    for series in np.flatnonzero(np.isfinite(draws).all(axis=0)):
        z = fit.residuals[:, series] / fit.deviation[:, series]
        reasons = [
            *_too_persistent(r[series], len(z), method),
            *_lacks_a_lag(r[series], longer[series], len(z), design.lags),
            *_too_skewed(z, fit.variance_widths[series]),
            *_still_correlated(z),
            *_off_centre(draws[:, series]),
        ]
        if reasons:
            found[series] = "; ".join([*reasons, "diebold_mariano with kernel='robust' is safer"])
    return found


def _too_persistent(r: float, rows: int, method: str) -> Iterator[str]:
    if method == "fixed" and r > _LARGEST_FIXED_PERSISTENCE:
        yield f"d is persistent ({r:.2f}), so the fixed-regressor bootstrap rejects too often"
    if rows * (1 - r) < _FEWEST_INDEPENDENT_ROWS * (1 + r):
        yield (
            f"d is so persistent ({r:.2f}) that its {rows} observations are worth fewer than "
            f"{_FEWEST_INDEPENDENT_ROWS} independent ones"
        )


def _persistence_with_another_lag(design: Design) -> Array:
    columns, lags = design.columns, design.lags
    further = columns[lags or -1, :-1]
    longer = design._replace(columns=np.insert(columns[:, 1:], lags + 1, further, 0), lags=lags + 1)
    return persistence(regress(longer.columns, persistent_widths(longer))[0], lags + 1)


def _lacks_a_lag(r: float, longer: float, rows: int, lags: int) -> Iterator[str]:
    # The residuals may not show this, as a narrow window turns the missing lag into a trend.
    if (1 - r) > (1 - longer) * max(_LARGEST_SCALE_RATIO, 1 + 3 / math.sqrt(rows)):
        yield f"another lag takes the persistence from {r:.2f} to {longer:.2f}; try lags={lags + 1}"


def _too_skewed(z: Array, variance_width: float) -> Iterator[str]:
    # Skewness ties sigma to the mean, which random signs cannot mimic. Its effect on S is that
    # on any t statistic, or more if each sigma comes from a small part of the sample.
    skew = np.mean(z**3) / np.mean(z**2) ** 1.5
    if abs(skew) * max(1, 0.2 * len(z) / variance_width) > _LARGEST_SKEW_EFFECT * len(z) ** 0.5:
        yield (
            f"the residuals are too skewed ({skew:.1f}) for this sample and bandwidth; a few "
            "periods may decide the result"
        )


def _still_correlated(z: Array) -> Iterator[str]:
    """Compare the variance of the residuals' moving sums with that of independent terms."""
    span = round(2 * len(z) ** (1 / 3))
    ratio = np.sum(np.convolve(z, np.ones(span)) ** 2) / (span * np.sum(z**2))
    if ratio > max(_LARGEST_VARIANCE_RATIO, 1 + 2 * math.sqrt(4 * span / (3 * len(z)))):
        yield (
            f"the residuals are still autocorrelated (their long-run variance is {ratio:.1f} "
            "times their variance); use more lags"
        )


def _off_centre(draws: Array) -> Iterator[str]:
    # The median of few draws is off centre by chance; allow three standard errors.
    median, allowed = np.median(draws), _LARGEST_OFFSET + 3.75 / math.sqrt(len(draws))
    if abs(median) > allowed * draws.std():
        yield (
            f"the bootstrap draws are off centre (median {median:.2f}), as when "
            "variance_bandwidth is much smaller than bandwidth"
        )
