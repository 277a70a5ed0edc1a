"""Least squares on the simplex."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, load, store
from mcsim._numerics.compile.tiles import copy_to_tiles, count_tiles, empty_tiles, from_tiles
from mcsim.forecast._averaging.active_set import best_weights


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
