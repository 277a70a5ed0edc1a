"""The time-varying autoregression on a block: its design, its widths and its two-step fit."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Data, Series, as_floats, is_pandas
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._numerics.compile.lanes import LANES
from mcsim.stats._time_varying.local import (
    local_fit,
    local_variance,
    mean_scores,
    normal_equations,
    solve,
    variance_scores,
)

Members = NDArray[np.intp]

NARROWEST = 15
_WIDEST = 10  # As a share of the sample; a larger bandwidth was probably given in rows.
_GRID_POINTS = 15
# Over a short window, persistence looks like a moving mean. `persistent_widths` asks for this
# many rows on each side, times r / (1 - r).
_ROWS_PER_MEMORY = 100


class Design(NamedTuple):
    """The regression of d on a constant, its lags and any further regressors."""

    columns: Array  # (k + 1, rows, reps): the regressors, then d, each divided by its scale.
    scales: Array  # (k + 1, reps)
    lags: int
    rows: slice  # The rows of the input that are explained.


class Fit(NamedTuple):
    """A fit, in the units of the design's columns."""

    coefficients: Array  # (k, rows, reps)
    mean: Array  # (rows, reps), like the next two
    residuals: Array
    deviation: Array
    widths: Array  # (reps,), like the next
    variance_widths: Array


def fewest_rows(lags: int, regressors: int = 0) -> int:
    """The length of the shortest series that can be fitted."""
    return lags + max(20, 6 * (1 + lags + regressors))


def make_design(
    data: Data, lags: int, regressors: Series | None = None, weights: Array | None = None
) -> Design:
    """Stack and scale the columns, over the rows that all the inputs have."""
    lags = check_integer("lags", lags, 0)
    others = {} if weights is None else {"weights": weights}
    extra = np.empty((data.nobs, 0, data.reps))
    if regressors is not None:
        extra = others["regressors"] = data.regressors(regressors, "regressors")
    span = data.rows(others, minimum=fewest_rows(lags, extra.shape[1]))
    start, stop = span.start + lags, span.stop
    k = 1 + lags + extra.shape[1]
    check_fits(
        f"a time-varying fit of {k} coefficients on {stop - start:,} observations",
        8 * (stop - start) * (2 * LANES * (k + 3) ** 2 + (3 * k + 8) * data.reps),
        "use fewer lags, regressors or series",
    )
    columns = np.ones((k + 1, stop - start, data.reps))
    for lag in range(lags + 1):
        columns[lag or k] = data.values[start - lag : stop - lag]
    columns[lags + 1 : k] = extra[start:stop].swapaxes(0, 1)
    columns[np.isinf(columns)] = np.nan
    scales = np.stack([_scale(column) for column in columns])
    scales[1 : lags + 1] = scales[k]
    columns /= scales[:, None]
    return Design(columns, scales, lags, slice(start, stop))


def _scale(column: Array) -> Array:
    """A power of two near the root mean square, so that dividing by it rounds nothing."""
    largest = np.ldexp(0.5, np.frexp(np.abs(column).max(axis=0))[1])
    return np.ldexp(largest, np.frexp(np.mean((column / largest) ** 2, axis=0))[1] // 2)


def given_widths(data: Data, design: Design, bandwidth: Any, name: str) -> Array | None:
    """A user's bandwidth, one number or one for each series, in rows."""
    if bandwidth is None:
        return None
    rows = design.columns.shape[1]
    if np.ndim(bandwidth) == 0:
        return np.full(
            data.reps, rows * check_number(name, bandwidth, above=1 / rows, at_most=_WIDEST)
        )
    if is_pandas(bandwidth) and not (data.columns is None or data.columns.equals(bandwidth.index)):
        raise InputError(f"the labels of {name} are not the columns of {data.name}")
    values = as_floats(bandwidth, name)
    if values.shape != (data.reps,) or ((values <= 1 / rows) | (values > _WIDEST)).any():
        raise InputError(
            f"{name} must be a share of the sample above {1 / rows:g} and at most {_WIDEST}: one "
            f"number, or one for each of the {data.reps} series"
        )
    return rows * values


def tiles(block: Array, widths: Array) -> Iterator[tuple[Array, float, Members]]:
    """Tiles of the series that share a width, with their positions. NaN widths are left out."""
    for width in np.unique(widths[~np.isnan(widths)]):
        chosen = np.flatnonzero(widths == width)
        for start in range(0, len(chosen), LANES):
            members = chosen[start : start + LANES]
            filled = members.take(np.arange(LANES), mode="clip")
            yield block.take(filled, axis=-1), float(width), members


def regress(columns: Array, widths: Array) -> tuple[Array, Array]:
    """The local coefficients (k, rows, reps) and the residuals (rows, reps)."""
    out = np.full(columns.shape, np.nan)
    k = len(columns) - 1
    for tile, width, members in tiles(columns, widths):
        coefficients, residuals = local_fit(tile, width)
        out[:k, :, members] = coefficients[:k, :, : len(members)]
        out[k][:, members] = residuals[:, : len(members)]
    return out[:k], out[k]


def influence(columns: Array, widths: Array, point: Array, *, linear: bool = True) -> Array:
    """The g (2k, rows, reps) for which the fit at point_i is sum K(v) g_i'(x_j, v x_j) y_j.

    Without `linear` the regression is local constant, and the second half of g is zero.
    """
    k = len(columns) - 1
    size = 2 * k if linear else k
    out = np.zeros((2 * k, *columns.shape[1:]))
    out[:, :, np.isnan(widths)] = np.nan
    for tile, width, members in tiles(np.concatenate([columns, point]), widths):
        sums = normal_equations(tile[: k + 1], width)
        sums[-k:, :, 0], sums[-k:, :, 1] = tile[k + 1 :], 0.0
        out[:size, :, members] = solve(sums, k, size, width, sums.shape[1])[..., : len(members)]
    return out


def two_step_fit(
    columns: Array,
    widths: Array | None = None,
    variance_widths: Array | None = None,
    *,
    tied: bool = False,
) -> Fit:
    """Fit the mean, then the variance, cross-validating each width that is not given.

    If `tied`, a cross-validated width for the variance is raised to the mean's.
    """
    if widths is None:
        widths = cross_validated(mean_scores, columns)
    coefficients, residuals = regress(columns, widths)
    if variance_widths is None:
        variance_widths = cross_validated(variance_scores, residuals)
        if tied:
            variance_widths = np.maximum(variance_widths, widths)
    deviation = np.full(residuals.shape, np.nan)
    for tile, width, members in tiles(residuals, variance_widths):
        deviation[:, members] = np.sqrt(local_variance(tile, width)[:, : len(members)])
    undefined = np.isnan(deviation).any(axis=0)
    for path in (coefficients, residuals, deviation):
        path[..., undefined] = np.nan
    return Fit(coefficients, columns[-1] - residuals, residuals, deviation, widths, variance_widths)


def cross_validated(score: Any, block: Array) -> Array:
    """Each series' best width on the grid, the first if tied; NaN if none can be used."""
    rows, reps = block.shape[-2:]
    grid, scores = _grid(rows), np.empty((_GRID_POINTS, reps))
    for tile, _, members in tiles(block, np.zeros(reps)):
        scores[:, members] = score(tile, grid)[:, : len(members)]
    usable = np.isfinite(scores)
    best = grid[np.where(usable, scores, np.inf).argmin(axis=0)]
    return np.where(usable.any(axis=0), best, np.nan)


def persistent_widths(design: Design) -> Array:
    """Cross-validated widths, moved up the grid until they are long for their own persistence."""
    columns = design.columns
    widths = cross_validated(mean_scores, columns)
    grid = _grid(columns.shape[1])
    for width, wider in itertools.pairwise(grid):
        trial = np.flatnonzero(widths == width)
        if trial.size:
            r = persistence(regress(columns[..., trial], widths[trial])[0], design.lags)
            widths[trial[width * (1 - r) < _ROWS_PER_MEMORY * r]] = wider
    return widths


def persistence(coefficients: Array, lags: int) -> Array:
    """The sum of the lag coefficients, averaged over time."""
    return total(coefficients[1 : lags + 1].sum(axis=0)) / coefficients.shape[1]


def total(block: Array) -> Array:
    """Sum over time, in an order that does not depend on the number of series."""
    return np.ascontiguousarray(block.T).sum(axis=-1)


def why_undefined(design: Design, undefined: NDArray[np.bool_]) -> str:
    """The likeliest reason why these series have no fit."""
    columns = design.columns[..., undefined]
    if np.isnan(columns).any():
        return "d or a regressor has a missing or infinite value"
    if (columns[-1] == columns[-1, 0]).all(axis=0).any():
        return "d is constant, as when the two forecasts are identical"
    return (
        "a local regression is singular or fits exactly: d or a regressor is constant over a "
        "whole window, the regressors are collinear, or the bandwidth is too small"
    )


def _grid(rows: int) -> Array:
    return np.geomspace(NARROWEST, rows, _GRID_POINTS)
