"""Taking the inputs of tests that need more than one series."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen, present_span
from mcsim._core.errors import InputError
from mcsim._core.several import Several


def shared_rows(y: Series, minimum: int, **forecasts: Series) -> tuple[Data, list[Array]]:
    """The layout, and y and the forecasts as blocks on the rows that all of them have."""
    data = Data(y, "y")
    blocks = {name: data.series(values, name) for name, values in forecasts.items()}
    rows = data.rows(blocks, minimum=minimum)
    return data, [block[rows] for block in (data.values, *blocks.values())]


def error_times_gap(y: Array, first: Array, second: Array) -> Array:
    """e1 (e1 - e2), whose mean is positive if some weight on the second forecast would help."""
    product = y - first
    product *= second - first
    return frozen(product)


def take_several(values: Any, name: str) -> Several:
    """Take several series as the first input, where nothing else tells which axis is time."""
    if isinstance(values, list | tuple) and any(getattr(part, "ndim", 0) for part in values):
        raise InputError(
            f"{name} is a list of arrays, which could be series or observations. Give series as a "
            f"dict or as np.stack({name}, axis=1), and observations as np.array({name})"
        )
    return Several.alone(values, name)


def common_rows(several: Several, name: str, minimum: int) -> slice:
    """The rows that all the series have."""
    if several.data.real:
        _refuse_gaps(several, name)
    return several.data.rows({name: several.values}, minimum=minimum)


def _refuse_gaps(several: Several, name: str) -> None:
    """Name the model behind a gap in real data, which `Data.rows` would leave to be found."""
    data, values = several.data, several.values
    labels = several.names or range(values.shape[1])
    for j in np.flatnonzero(np.isnan(values).all(axis=(0, 2)))[:1]:
        raise InputError(f"{name} (column {labels[j]!r}) has only missing values")
    starts, stops = zip(present_span(values), present_span(data.values), strict=True)
    inside = values[max(starts) : min(stops)]
    for t, j, r in np.argwhere(~np.isfinite(inside))[:1]:
        what = "a missing" if np.isnan(inside[t, j, r]) else "an infinite"
        raise InputError(
            f"{name} (column {labels[j]!r}) has {what} value at {data.label(max(starts) + t)}; "
            "fill the gap or cut the sample, as only gaps at the start and end are skipped"
        )
