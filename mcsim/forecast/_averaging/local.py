"""Regression with coefficients that change smoothly over time."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcsim._core.arrays import Data, SameKind, Series, frozen
from mcsim._numerics.compile.tiles import empty_tiles, from_tiles
from mcsim.forecast._averaging.candidates import (
    Sample,
    kernel_reach,
    read_candidates,
    read_next_row,
    sample_rows,
)


@dataclass(frozen=True, eq=False)
class LocalRegression:
    """What `local_regression` returns.

    Attributes
    ----------
    fitted : like y
        In-sample fits. Each uses rows on both sides of its own, so they are not forecasts.
    coefficients : (time, k) or (time, k, reps)
        The intercept, if there is one, comes first.
    forecast : float or (reps,), or None without `x_next`
    bandwidth : float
    """

    fitted: SameKind = field(repr=False)
    coefficients: SameKind = field(repr=False)
    forecast: Any
    bandwidth: float


def local_regression(
    y: Series,
    x: Series,
    *,
    bandwidth: float | None = None,
    intercept: bool = True,
    x_next: Any = None,
) -> LocalRegression:
    """Fit y_t = b_t'x_t + e_t by local-constant least squares (Robinson, 1989).

    b_t minimises sum_s k_st (y_s - b'x_s)^2, where k_st = max(0, 1 - ((s - t) / (nobs h))^2).
    Windows are cut off at the ends of the sample. A regressor that depends on earlier ones is
    left out, and gets the coefficient zero.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x : like `y`, or with a second axis of k regressors
    bandwidth : float, optional
        h, as a share of the sample. The default is 2.34 nobs^-0.2.
    intercept : bool
    x_next : (k,) or (k, reps), optional
        The regressors of a later row, which is forecast with the last row's coefficients.

    Examples
    --------
    >>> fit = local_regression([1, 3, 5, 7, 9], [0, 1, 2, 3, 4], x_next=10)
    >>> fit.coefficients[-1].round(9), round(fit.forecast, 9)
    (array([1., 2.]), 21.0)
    """
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    k = regressors.shape[1]
    model = replace(read_candidates(x, k, None, intercept), columns=(tuple(range(k)),))
    rows = sample_rows(data, regressors, model)
    next_row = read_next_row(x_next, x, data, k)
    nobs = rows.stop - rows.start
    reach = kernel_reach(bandwidth, nobs, model.sizes[0])

    # The fit at x = 0 is the intercept, and the fit along each axis is that axis's slope.
    points = np.broadcast_to(np.eye(k + 1, k, k=-1)[..., None], (k + 1, k, data.reps))
    sample = Sample(data.values[rows], regressors[rows], frozen(points), model)
    basis = sample.bases[0]
    in_basis = empty_tiles(len(basis), nobs, model.sizes[0])
    fits = sample.fit(reach, in_basis)
    fitted = from_tiles(fits.fitted[:, :nobs, 0], data.reps) + sample.level
    tiles = np.einsum("gtjl,gpjl->gtpl", in_basis, basis[:, nobs:, :-1])
    coefficients = from_tiles(tiles, data.reps)
    coefficients[:, 0] += sample.level
    forecast = None
    if len(next_row):
        forecast = data.scalar(coefficients[-1, 0] + (coefficients[-1, 1:] * next_row[0]).sum(0))
    data.explain_nan(fitted, "the fit is NaN: the data are too large to square")
    labels = ["intercept"] * model.intercept + list(model.names)
    return LocalRegression(
        data.path(fitted, rows),
        data.path(coefficients[:, -len(labels) :], rows, labels),
        forecast,
        reach / nobs,
    )
