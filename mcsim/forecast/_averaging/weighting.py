"""The rules that weight candidate regressions."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, load, store
from mcsim._numerics.compile.tiles import copy_to_tiles, count_tiles, empty_tiles, from_tiles
from mcsim.forecast._averaging.active_set import best_weights
from mcsim.forecast._averaging.candidates import Fits, Sample, kernel_reach
from mcsim.forecast._averaging.nested_fits import combine

LOCAL_METHODS = ("tvjma", "aicc", "saicc")
CROSS_VALIDATED = ("tvjma", "jma")
Method = Literal["tvjma", "aicc", "saicc", "jma", "mma", "saic", "sbic"]
METHODS = get_args(Method)


class Weighted(NamedTuple):
    """One method's result on a sample."""

    method: str
    average: Array  # (rows, reps), with a last row for x_next if there is one.
    weights: Array  # Tiles, for each row or for all at once.
    candidates: Array  # Tiles of the models' fits, less the sample's level.
    bandwidth: float | None


def weigh(
    sample: Sample, methods: Sequence[str], bandwidth: float | None, leave_out: int
) -> Iterator[Weighted]:
    """Apply each method; the local ones share one set of fits, and the others another."""
    fits_by_reach: dict[float, Fits] = {}
    for method in methods:
        local = method in LOCAL_METHODS
        reach = (
            kernel_reach(bandwidth, sample.nobs, max(sample.candidates.sizes)) if local else np.inf
        )
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            if reach not in fits_by_reach:
                fits_by_reach[reach] = sample.fit(reach)
            fits = fits_by_reach[reach]
            weights = _weights(method, sample, fits, reach, leave_out)
            average = np.empty((fits.fitted.shape[1], len(weights) * LANES))
            combine(fits.fitted, weights, average)
            average = average[:, : sample.reps] + sample.level
        yield Weighted(
            method, average, weights, fits.fitted, reach / sample.nobs if local else None
        )


def _weights(method: str, sample: Sample, fits: Fits, reach: float, leave_out: int) -> Array:
    if method in CROSS_VALIDATED:
        residuals = fits.jackknife if leave_out == 1 else sample.cross_validate(reach, leave_out)
        return best_weights(residuals, reach, fits.barred, sample.reps)
    if method == "mma":
        return _mallows(sample, fits)
    criterion = _criterion(method, sample, fits) + fits.barred
    excess = criterion - criterion.min(axis=1, keepdims=True)
    if method == "aicc":
        first_minimum = (excess == 0) & ((excess == 0).cumsum(axis=1) == 1)
        shares = first_minimum.astype(np.float64)
    else:
        shares = np.exp(-0.5 * excess)
    return (shares / shares.sum(axis=1, keepdims=True))[:, None]


def _criterion(method: str, sample: Sample, fits: Fits) -> Array:
    nobs, log_rss = sample.nobs, np.log(np.maximum(fits.rss, np.finfo(float).tiny))
    if method in LOCAL_METHODS:
        return log_rss + (nobs + fits.degrees) / np.maximum(nobs - fits.degrees - 2, 0)
    return nobs * log_rss + sample.ranks * (2 if method == "saic" else np.log(nobs))


def _mallows(sample: Sample, fits: Fits) -> Array:
    largest = sample.ranks.max(axis=1, keepdims=True)
    rss = np.where(sample.ranks == largest, fits.rss, np.inf).min(axis=1, keepdims=True)
    residuals = empty_tiles(*fits.jackknife.shape[:-1])
    subtract_from(sample.bases[0], fits.fitted, residuals)
    penalty = rss / (sample.nobs - largest) * sample.ranks + fits.barred
    return best_weights(residuals, np.inf, penalty, sample.reps)


def simplex_weights(y: Series, forecasts: Any) -> Any:
    """Find the weights, not negative and summing to 1, whose average of forecasts fits y best.

    They minimise sum_t (y_t - sum_m w_m f_tm)^2 exactly. Collinear forecasts are allowed; where
    the minimiser is not unique, one with few positive weights is returned.

    Parameters
    ----------
    y : (time,) or (time, reps)
    forecasts : a list or dict of series like `y`, or (time, models) or (time, models, reps)

    Returns
    -------
    (models,) or (models, reps); for one sample, a Series if the forecasts have names.

    Examples
    --------
    >>> simplex_weights([1.0, 1.0], [[0.0, 0.0], [4.0, 4.0], [9.0, 5.0]])
    array([0.75, 0.25, 0.  ])
    """
    data = Data(y, "y")
    if isinstance(forecasts, list | tuple):
        if not forecasts:
            raise InputError("forecasts is empty")
        each = [data.series(forecast, f"forecasts[{m}]") for m, forecast in enumerate(forecasts)]
        several = Several(data, frozen(np.stack(each, axis=1)), None)
    else:
        several = Several.beside(data, forecasts, "forecasts")
    block = several.values
    rows = data.rows({"forecasts": block})
    tiles, nobs, models = count_tiles(data.reps), rows.stop - rows.start, block.shape[1]
    errors, target = empty_tiles(tiles, nobs, models), empty_tiles(tiles, nobs, 1)
    copy_to_tiles(block[rows], np.arange(models), errors, 0, 0)
    copy_to_tiles(data.values[rows].reshape(nobs, 1, -1), np.arange(1), target, 0, 0)
    subtract_from(target, errors, errors)
    penalty = np.zeros((tiles, models, LANES))
    weights = from_tiles(best_weights(errors, np.inf, penalty, data.reps)[:, 0], data.reps)
    data.explain_nan(weights, "the weights are NaN: the errors are too large to square")
    return several.each(weights)


@kernel
def subtract_from(y: Array, fitted: Array, errors: Array) -> None:
    """Fill `errors` (tiles, nobs, models, LANES) with the last column of `y` less the fits."""
    for tile in range(errors.shape[0]):
        for t in range(errors.shape[1]):
            target = load(y, tile, t, y.shape[2] - 1)
            for m in range(errors.shape[2]):
                store(target - load(fitted, tile, t, m), errors, tile, t, m)
