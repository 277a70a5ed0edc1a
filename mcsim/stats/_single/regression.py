"""Least squares on the whole sample, with classical, robust or long-run standard errors."""

import math
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_flag, check_option
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._numerics.factorisations import orthonormalise
from mcsim.stats._inference.cautions import Cautions, autocorrelations, serial_cautions
from mcsim.stats._inference.variance import (
    COSINE_KERNELS,
    GENERAL_KERNELS,
    Kernel,
    Lags,
    choose_lags,
    long_run,
)
from mcsim.stats._single.regression_result import Regression

# From simulation: what brings the size at 5% below 8% on 40 persistent observations.
_LOST_TO_THE_FIT = 15.0
_COVARIANCES = ("classical", "robust", "long-run")


def regress(
    y: Series,
    x: Any,
    *,
    intercept: bool = True,
    covariance: Literal["classical", "robust", "long-run"] | None = None,
    horizon: int = 1,
    lags: Lags | None = None,
    kernel: Kernel | None = None,
) -> Regression:
    """Regress y[t] on x[t] by least squares, over the whole sample.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x : like `y`, or with a second axis of regressors, or a dict of series
    intercept : bool
    covariance : {"classical", "robust", "long-run"}, optional
        By default "classical", or "long-run" if `horizon`, `lags` or `kernel` is given.

        - "classical": s^2 inv(X'X), with the divisor n - k. Tests use Student t(n - k).
        - "robust": White's (1980), with no small-sample factor. Tests use the normal.
        - "long-run": the long-run variance of inv(X'X) x_t e_t, as in Newey and West (1987). Tests
          use the normal, or for "cosine" and "robust" Student t.
          kernel="robust" holds its size best, and also allows for what the fit absorbs.
    horizon, lags, kernel
        As in `long_run_variance`, but not "fixed-b", and by default lags="newey-west". A rule
        chooses the lags for each coefficient.

    Returns
    -------
    Regression
        With `coefficients` and `standard_errors` (the intercept first), `covariance_matrix`,
        `residuals`, `interval()`, `test()` and `wald()`.

    Examples
    --------
    >>> regress([1.0, 4.0, 4.0, 7.0, 9.0], [1.0, 2.0, 3.0, 4.0, 5.0]).coefficients.round(3)
    array([-0.7,  1.9])
    """
    check_flag("intercept", intercept)
    serial = horizon != 1 or lags is not None or kernel is not None
    if covariance is None:
        covariance = "long-run" if serial else "classical"
    check_option("covariance", covariance, _COVARIANCES)
    if serial and covariance != "long-run":
        raise InputError(f"horizon, lags and kernel need covariance='long-run', not {covariance!r}")
    data = Data(y, "y")
    several = Several.beside(data, x, "x")
    count = several.values.shape[1] + int(intercept)
    rows = data.rows({"x": several.values}, minimum=count + 1)
    nobs = rows.stop - rows.start
    # Below [X y] stands [I 0], where X = QR leaves inv(R)' beside minus the coefficients.
    table = np.zeros((nobs + count, count + 1, data.reps))
    columns = table.swapaxes(0, 1)
    columns[0, :nobs] = 1.0
    columns[int(intercept) : count, :nobs] = several.values[rows].swapaxes(0, 1)
    columns[count, :nobs] = data.values[rows]
    columns[range(count), range(nobs, nobs + count)] = 1.0
    squares = orthonormalise(table, nobs, count)[count]
    basis, inverse = columns[:count, :nobs], columns[:count, nobs:]
    residuals, coefficients = columns[count, :nobs], 0.0 - columns[count, nobs:]
    df: float = math.inf
    if covariance != "classical" or data.real:
        scaled = residuals
        if kernel == "robust":
            scaled = _restored(residuals, basis, several.values[rows], intercept)
        influence = np.einsum("itr,ijr->tjr", basis * scaled, inverse, order="C")
    if covariance == "long-run":
        lags = "newey-west" if lags is None and kernel is None else lags
    weights, lags = choose_lags(nobs, horizon, lags, kernel, GENERAL_KERNELS)
    if covariance == "classical":
        df = nobs - count
        variance = (inverse * inverse).sum(axis=0) * squares / df
    else:
        variance = (
            nobs * long_run(frozen(influence.reshape(nobs, -1)), horizon, lags, weights).variance
        )
    cautions: list[Cautions] = []
    if data.real:
        name = "a regressor times the residual"
        cautions = [
            serial_cautions(influence[:, [j]], name, horizon, lags, weights) for j in range(count)
        ]
    options = None if covariance == "classical" else (horizon, lags, weights)
    words: str = covariance
    if covariance == "long-run":
        words, df = (
            f"long-run ({weights}, lags {lags})",
            lags if weights in COSINE_KERNELS else df,
        )
    variance = variance.reshape(count, -1)
    errors = np.sqrt(np.where((variance > 0) & (squares > 0), variance, np.nan))
    layout = Several(data, several.values, _names(data, x, several, intercept))
    return Regression(
        layout.each(coefficients),
        layout.each(errors),
        data.path(residuals, rows),
        nobs=nobs,
        covariance=words,
        df=df,
        reason=data.explain_nan(errors, _cause(coefficients, squares)),
        _layout=layout,
        _influence=influence if options else inverse.copy(),
        _options=options,
        _cautions=tuple(cautions),
    )


def _restored(residuals: Array, basis: Array, x: Array, intercept: bool) -> Array:
    """The residuals, scaled up for what fitting the slopes took from the scores' variance.

    Each is divided by 1 less its leverage. Persistent regressors also fit away the slow part of
    persistent errors, which costs a further share of order (long-run over plain variance) / nobs.
    """
    nobs = len(residuals)
    own, errors = (autocorrelations(part.reshape(nobs, -1), 1)[0] for part in (x, residuals))
    with np.errstate(invalid="ignore", divide="ignore"):
        leverage = np.square(basis[int(intercept) :]).sum(axis=0)
        r = np.fmax(own.reshape(x.shape[1:]), 0) * np.fmax(errors, 0)
        lost = _LOST_TO_THE_FIT * (2 * r / (1 - r)).sum(axis=0) / nobs
        return residuals * np.sqrt(1 + lost) / np.maximum(1 - leverage, 1 / nobs)


def _names(data: Data, x: Any, several: Several, intercept: bool) -> tuple[Any, ...] | None:
    names = several.names
    if names is None and data.index is not None:
        count, own = several.values.shape[1], getattr(x, "name", None)
        names = (
            ("x" if own is None else own,) if count == 1 else tuple(f"x{j}" for j in range(count))
        )
    return names and ("intercept",) * int(intercept) + names


def _cause(coefficients: Array, squares: Array) -> str:
    if np.isnan(coefficients).any():
        return "a regressor is constant or collinear, or y or x has a missing or infinite value"
    if np.isnan(squares).any():
        return "y is an exact linear function of x, so there are no standard errors"
    return "a long-run variance is not positive; use kernel='bartlett' or 'robust'"
