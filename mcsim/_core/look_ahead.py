"""Noticing that an experiment forecasts from values of its sample that are not yet known.

Series are recognised by their last values, so that slices and copies of them are too.
"""

import threading

import numpy as np

from mcsim._core.arrays import Array, Data
from mcsim._core.running import report_trouble, simulating

_ROWS = 8
_latest = threading.local()


def note_predictors(x: Array, horizon: float) -> None:
    """Record that row t of a sample's `x` (time, k, reps) becomes known at t - horizon."""
    if simulating.get():
        _latest.predictors, _latest.series = (x[-_ROWS:].copy(), horizon), None


def note_series(values: Array) -> None:
    """Record a process's sample, whose row t becomes known only at t. One replication will do."""
    if simulating.get():
        _latest.series = values[..., 0].reshape(len(values), -1).copy()


def report_look_ahead(data: Data, horizon: int) -> None:
    """Warn if any regressor that `data` has taken is not known `horizon` rows before its y."""
    if data.taken_regressors and simulating.get():
        _check_predictors(data.taken_regressors, horizon)
        _check_series(data, horizon)


def _check_predictors(regressors: list[Array], horizon: int) -> None:
    noted, known = getattr(_latest, "predictors", (None, horizon))
    if noted is None or horizon <= known:
        return
    columns = noted.reshape(len(noted), -1)
    for block in regressors:
        for given in block[-_ROWS:, :, 0].T:
            same = columns[:, columns[-1] == given[-1]].T
            # A dummy or a constant can equal its own lag.
            if any(np.array_equal(column, given) for column in same) and len(set(given)) == _ROWS:
                report_trouble(
                    f"a forecast at horizon {horizon} uses the sample's x, which is known only at "
                    f"horizon {known}, so it looks ahead. Give the DGP horizon={horizon}, or use "
                    f"mc.forecast.lag(x, {horizon - known})"
                )
                return


def _check_series(data: Data, horizon: int) -> None:
    series = getattr(_latest, "series", None)
    if series is None or (outcome := _last_row(series, data.values[:, 0])) is None:
        return
    first = max(outcome - horizon + 1, 0)
    unknown = set(series[first:].ravel().tolist())
    for block in data.taken_regressors:
        for given in block[..., 0].T:
            if given[-1] in unknown and (row := _last_row(series, given)) and row >= first:
                report_trouble(
                    f"a forecast at horizon {horizon} has a regressor that is a series of the "
                    "sample at a date that is not yet known, so it looks ahead. Row t of a process "
                    f"becomes known with y[t]: use mc.forecast.lag(x, {horizon})"
                )
                return


def _last_row(series: Array, given: Array) -> int | None:
    """The row of `series` (time, k) at which `given` ends, if it is a part of one of them."""
    end = given[-_ROWS:].tolist()
    if len(set(end)) == _ROWS:
        for place in np.flatnonzero(series == end[-1]).tolist():
            row, column = divmod(place, series.shape[1])
            if series[max(row + 1 - _ROWS, 0) : row + 1, column].tolist() == end:
                return row
    return None
