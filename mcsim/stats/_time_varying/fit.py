"""The time-varying mean and variance of a loss difference, with a band for the mean."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, is_pandas
from mcsim._core.checks import check_number
from mcsim.stats._time_varying.model import (
    Design,
    Fit,
    given_widths,
    influence,
    make_design,
    tiles,
    two_step_fit,
    why_undefined,
)

_LARGEST_RANGE = 1e8


@dataclass(frozen=True, eq=False)
class TimeVaryingFit:
    """What `time_varying_fit` found. Paths are shaped like d, and NaN in its first `lags` rows.

    Attributes
    ----------
    mean : path
        The expected loss difference, given its lags and the regressors. Below zero, the first
        forecast is the better one.
    lower, upper : path
        A pointwise band for `mean`. It ignores the bias from smoothing.
    variance : path
        The variance around `mean`.
    coefficients : array (time, k) or (time, k, reps), or DataFrame
        Of the constant, the lags and the regressors, in that order.
    bandwidth, variance_bandwidth : float, or one for each series
    """

    mean: SameKind
    lower: SameKind
    upper: SameKind
    variance: SameKind
    coefficients: SameKind
    bandwidth: Any
    variance_bandwidth: Any


def time_varying_fit(
    d: Series,
    *,
    lags: int = 1,
    regressors: Series | None = None,
    bandwidth: Any = None,
    variance_bandwidth: Any = None,
    level: float = 0.05,
) -> TimeVaryingFit:
    """Fit Smetanina's (2019) autoregression with a smoothly changing mean and variance.

    The model is d_t = x_t'rho(t/n) + sigma(t/n) e_t, with x_t = (1, d_(t-1), ..., d_(t-lags))
    and any regressors. rho is fitted by local linear regression, and then sigma^2 by the local
    mean of the squared residuals. At row i, row j has the weight max(0, 1 - v^2), where
    v = (j - i) / (n bandwidth) and n counts the rows that have all their lags.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    lags : int
    regressors : array like d, or (time, k) or (time, k, reps), optional
        Row t helps to explain d[t].
    bandwidth, variance_bandwidth : float, or one for each series, optional
        Half-windows, as shares of the sample. By default each is the best of 15 geometric
        points from 15/n to 1: the first by 20-fold cross-validation, with every twentieth row
        in one fold, and the second by leaving one row out.
    level : float
        The band is meant to cover 1 - level.

    Examples
    --------
    >>> t = np.arange(1, 201)
    >>> fit = time_varying_fit(np.sin(t) + 0.3 * np.cos(3 * t) + 0.1, bandwidth=0.3)
    >>> fit.coefficients[-1].round(4)
    array([-0.0376,  0.4843])
    """
    data = Data(d, "d")
    z = normal_quantile(level)
    design = make_design(data, lags, regressors)
    fit = two_step_fit(
        design.columns,
        given_widths(data, design, bandwidth, "bandwidth"),
        given_widths(data, design, variance_bandwidth, "variance_bandwidth"),
    )
    data.explain_nan(fit.mean[0], why_undefined(design, np.isnan(fit.mean[0])))
    unit, rows = design.scales[-1], design.rows
    mean, deviation = fit.mean * unit, fit.deviation * unit
    margin = z * unit * _standard_errors(design, fit)
    coefficients = fit.coefficients.swapaxes(0, 1) * (unit / design.scales[:-1])
    return TimeVaryingFit(
        mean=data.path(mean, rows),
        lower=data.path(mean - margin, rows),
        upper=data.path(mean + margin, rows),
        variance=data.path(deviation**2, rows),
        coefficients=data.path(coefficients, rows, _labels(design, regressors)),
        bandwidth=data.scalar(fit.widths / len(mean)),
        variance_bandwidth=data.scalar(fit.variance_widths / len(mean)),
    )


def normal_quantile(level: float) -> float:
    """The z for which +-z covers 1 - level."""
    return -NormalDist().inv_cdf(check_number("level", level, above=0, below=1) / 2)


def _labels(design: Design, regressors: Series | None) -> list[Any]:
    names = ["intercept", *(f"lag {lag}" for lag in range(1, design.lags + 1))]
    if is_pandas(regressors) and regressors.ndim == 2:
        return [*names, *regressors.columns]
    return names + [f"regressor {j}" for j in range(1, len(design.columns) - len(names))]


def _standard_errors(design: Design, fit: Fit) -> Array:
    """sqrt(sum_j H_ij^2 sigma_j^2), where the fitted mean is H d."""
    x = design.columns[:-1]
    k, rows = x.shape[:2]
    out = np.full(fit.mean.shape, np.nan)
    block = np.concatenate([x * fit.deviation, influence(design.columns, fit.widths, x)])
    a, b = np.tril_indices(k)
    twice = np.where(a == b, 1.0, 2.0)[:, None, None]
    for tile, width, members in tiles(block, fit.widths):
        own, level, slope = np.split(tile[..., : len(members)].transpose(0, 2, 1), 3)
        reach = min(int(width), rows)
        v = np.arange(reach, -reach - 1, -1) / width
        sums = _convolved(own[a] * own[b], (1 - v**2) ** 2 * v ** np.arange(3)[:, None])
        terms = level[a] * (level[b] * sums[0] + slope[b] * sums[1])
        terms += slope[a] * (level[b] * sums[1] + slope[b] * sums[2])
        out[:, members] = np.sqrt(np.maximum((twice * terms).sum(axis=0), 0)).T
    return out


def _convolved(values: Array, filters: Array) -> Array:
    """Each centred filter along the last axis of values (products, series, rows)."""
    rows, reach = values.shape[-1], filters.shape[1] // 2
    size, kept = 1 << (rows + reach).bit_length(), slice(reach, reach + rows)
    spectra = np.fft.rfft(values, size) * np.fft.rfft(filters, size)[:, None, None]
    out = np.fft.irfft(spectra, size)[..., kept]
    # The transform spreads an outlier's rounding error over all rows. Then sum directly.
    magnitudes = np.abs(values).max(axis=(0, 2))
    for series in np.flatnonzero(magnitudes > _LARGEST_RANGE * out[0, 0].min(axis=-1)):
        for power, product in np.ndindex(out.shape[:2]):
            out[power, product, series] = np.convolve(values[product, series], filters[power])[kept]
    return out
