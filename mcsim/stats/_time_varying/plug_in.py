"""The bandwidth that minimises the asymptotic MSE of the time-varying coefficients."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre

from mcsim._core.arrays import Array, Data, Series
from mcsim._numerics.factorisations import TOLERANCE
from mcsim.stats._time_varying.model import NARROWEST, make_design, why_undefined

# Of Epanechnikov's kernel K: the integrals of v^2 K, of K^2 and of v^2 K^2.
_LAMBDA2, _NU0, _NU2 = 1 / 5, 3 / 5, 3 / 35
_HIGHEST_DEGREE = 24
_ROWS_PER_TERM = 5
_STRETCH = 25  # Observations for each regressor, in a stretch where the moments count as constant.
_INTERIOR = 0.8  # A polynomial's curvature is unreliable near the ends.


def plug_in_bandwidth(d: Series, *, lags: int = 1, regressors: Series | None = None) -> Any:
    """The plug-in `bandwidth` for `time_varying_fit`, after Smetanina's (2019) equation (16).

        h = (tr V / (n lambda2^2 |rho''|^2))^(1/5),
        tr V = (nu0 + nu2 / lambda2^2) sigma^2 tr(inv(Omega)),

    where Omega = E x x', and the kernel has lambda2 = 1/5, nu0 = 3/5 and nu2 = 3/35. It minimises
    the paper's asymptotic MSE; its equation has the exponent -1/5 on the ratio, which does not.

    The paper gives no pilot estimates, so these are ours. d and the regressors are standardised.
    rho is a polynomial in time, whose degree BIC chooses up to 24. |rho''|^2 is averaged over the
    middle 80% of the sample, and tr V over stretches of 25 observations for each coefficient.
    h is kept between 15/n and 1, like the cross-validated one.

    Parameters
    ----------
    d, lags, regressors
        As in `time_varying_fit`.

    Returns
    -------
    float, or one for each series
        The half-window as a share of the sample.

    Examples
    --------
    >>> t = np.arange(1000)
    >>> d = np.sin(8 * np.pi * t / 1000) + np.random.default_rng(1).standard_normal(1000)
    >>> round(plug_in_bandwidth(d), 2)
    0.06
    """
    data = Data(d, "d")
    design = make_design(data, lags, regressors)
    found = np.array([_bandwidth(columns) for columns in design.columns.transpose(2, 1, 0)])
    data.explain_nan(found, why_undefined(design, np.isnan(found)))
    return data.scalar(found)


def _bandwidth(columns: Array) -> float:
    """For one series, from its constant, regressors and d as (rows, k + 1)."""
    rows, k = len(columns), columns.shape[1] - 1
    rest = columns[:, 1:]
    if not (np.ptp(rest, axis=0) > 0).all():
        return np.nan
    rest = (rest - rest.mean(axis=0)) / rest.std(axis=0)
    x, y = np.column_stack([columns[:, 0], rest[:, :-1]]), rest[:, -1]
    stretches = np.array_split(np.arange(rows), max(rows // (_STRETCH * k), 1))
    spectra = np.array([np.linalg.eigvalsh(x[s].T @ x[s] / len(s)) for s in stretches])
    if (spectra[:, 0] <= TOLERANCE * spectra[:, -1]).any():
        return np.nan
    residuals, curvature = _pilot(x, y)
    variances = np.array([np.mean(residuals[s] ** 2) for s in stretches])
    trace = (_NU0 + _NU2 / _LAMBDA2**2) * np.mean(variances * (1 / spectra).sum(axis=1))
    if curvature == 0:
        return 1.0
    return float(np.clip((trace / (rows * _LAMBDA2**2 * curvature)) ** 0.2, NARROWEST / rows, 1))


def _pilot(x: Array, y: Array) -> tuple[Array, float]:
    """The residuals and the mean of |rho''|^2, with coefficients that are polynomials in time."""
    rows, k = x.shape
    time = np.linspace(-1, 1, rows)
    highest = min(_HIGHEST_DEGREE, rows // (_ROWS_PER_TERM * k) - 1)
    terms = (legendre.legvander(time, highest)[:, :, None] * x[:, None]).reshape(rows, -1)
    triangle: Any = np.linalg.qr(np.column_stack([terms, y]), mode="r")
    sizes = k * np.arange(1, highest + 2)
    squares = np.cumsum(triangle[::-1, -1] ** 2)[::-1][sizes]
    bic = rows * np.log(np.maximum(squares, 1e-20 * rows)) + sizes * np.log(rows)
    size = sizes[bic.argmin()]
    slopes = np.linalg.lstsq(triangle[:size, :size], triangle[:size, -1], rcond=None)[0]
    second = legendre.legder(slopes.reshape(-1, k), 2, scl=2)  # Time spans 2, and u spans 1.
    values = legendre.legval(time[np.abs(time) <= _INTERIOR], second)
    return y - terms[:, :size] @ slopes, float((values**2).sum(axis=0).mean())
