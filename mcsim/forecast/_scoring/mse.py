"""Mean squared errors, on common observations."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, is_pandas
from mcsim._core.running import report_trouble, simulating
from mcsim._core.several import has_models, model_blocks
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._windows.axes import SeriesAxis, has_series_axis

_OTHER_ROWS = (
    "mse was taken of one outcome over different observations, as the forecasts start or end at "
    "different dates, so the results cannot be compared. Give the forecasts together, as in "
    "mse(y, {'small': small, 'big': big}), or give their windows the same first="
)


def mse(y: Series, forecast: Series) -> Any:
    """The mean squared error, over the observations that `y` and every forecast have.

    Give forecasts that are to be compared in one call: separate calls each use all that their
    own forecast has, so that a later start means another sample. An experiment warns of that.

    Parameters
    ----------
    y : (time,), (time, reps) or (time, series, reps)
    forecast : like `y`, or several forecasts, as in `loss`

    Returns
    -------
    A float, or one a replication. Several forecasts give one such a model: an array
    (model,) or (model, reps), or if they have names a dict (on real data, a Series). An axis of
    series stays, before the replications.

    Examples
    --------
    >>> mse([1.0, 2.0, 3.0], [np.nan, 1.0, 6.0])
    5.0
    >>> mse([1.0, 2.0, 3.0], {"late": [np.nan, 1.0, 6.0], "early": [9.0, 2.0, 1.0]}).to_dict()
    {'late': 5.0, 'early': 2.0}
    """
    if has_series_axis(y):
        axis = SeriesAxis(y, shared_rows=True)
        return axis.unfold(_mse(axis.y, axis.fold(forecast, "forecast"), y))
    return _mse(y, forecast, y)


def _mse(y: Series, forecast: Series, as_given: Series) -> Any:
    data = Data(y, "y")
    several = has_models(data, forecast)
    if several:
        blocks = model_blocks(data, forecast, "forecast")
    else:
        blocks = {"forecast": data.series(forecast, "forecast")}
    rows = data.rows(blocks)
    _report_other_rows(as_given, rows)
    values = [_mean_squared_error(data.values[rows], block[rows]) for block in blocks.values()]
    if not several:
        return data.scalar(values[0])
    if not (isinstance(forecast, Mapping) or is_pandas(forecast)):
        return np.array(values)[:, 0] if data.single else np.array(values)
    named = {name: data.scalar(value) for name, value in zip(forecast, values, strict=True)}
    if not (data.real and data.single):
        return named
    import pandas

    return pandas.Series(named)


def _report_other_rows(y: Series, rows: slice) -> None:
    """In an experiment, warn if this very outcome was scored on other rows before."""
    if block := simulating.get():
        key = (y.ctypes.data, y.shape, y.strides) if isinstance(y, np.ndarray) else id(y)
        if block.scored.setdefault(key, (rows, y))[0] != rows:
            report_trouble(_OTHER_ROWS)


@kernel
def _mean_squared_error(y: Array, forecast: Array) -> Array:
    nobs, reps = y.shape
    total = np.zeros(reps)
    for t in range(nobs):
        for r in range(reps):
            error = y[t, r] - forecast[t, r]
            total[r] += error * error
    for r in range(reps):
        total[r] /= nobs
    return total
