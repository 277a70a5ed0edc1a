"""An axis of series in the outcome, and an axis of windows in a forecast."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcsim._core.arrays import NUMBERS, Array, SameKind, as_floats, is_pandas
from mcsim._core.errors import InputError
from mcsim._core.missing import present_span
from mcsim._core.windows import Window, check_window

Windows = Window | list[Window] | tuple[Window, ...] | Mapping[Any, Window]


def has_series_axis(y: Any) -> bool:
    return getattr(y, "ndim", 0) == 3


class SeriesAxis:
    """Lays the series of y (time, series, reps) side by side, as the columns of one block.

    With `shared_rows`, rows that any series lacks throughout are blanked in all of them.
    """

    def __init__(self, y: Any, shared_rows: bool) -> None:
        values = as_floats(y, "y")
        if not values.size:
            raise InputError(f"y of the shape {values.shape} is empty")
        self.shape, self._shared_rows = values.shape, shared_rows
        self.y = self.fold(values, "y")

    def fold(self, values: Any, name: str) -> Any:
        """Take series like y, one series for all, a number, or a dict or an axis of these."""
        if isinstance(values, NUMBERS):
            return values
        if isinstance(values, Mapping):
            return {key: self.fold(part, f"{name}[{key!r}]") for key, part in values.items()}
        array, (nobs, count, reps) = as_floats(values, name), self.shape
        if array.ndim == 1:
            return values
        full = array[:, None] if array.ndim == 2 and not is_pandas(values) else array
        fits = full.ndim in (3, 4) and full.size and len(full) == nobs
        if not (fits and full.shape[-2] in (1, count) and full.shape[-1] in (1, reps)):
            raise InputError(
                f"{name} has the shape {array.shape}, which does not go with y {self.shape}; it "
                "must be (time, series, reps), (time, reps) for all series alike, or "
                "(time, k, series, reps)"
            )
        if self._shared_rows:
            full = _only_shared_rows(full)
        full = np.broadcast_to(full, (*full.shape[:-2], count, reps))
        return full.reshape(*full.shape[:-2], -1)

    def fold_regressors(self, x: Any) -> Any:
        """As `fold`, but an axis after time holds regressors that all series share."""
        if isinstance(x, Mapping) or is_pandas(x):
            return x if is_pandas(x) else self.fold(x, "x")
        x = as_floats(x, "x")
        if x.ndim == 3 and (len(x) != self.shape[0] or x.shape[2] not in (1, self.shape[2])):
            raise InputError(
                f"x must have the shape (time, k, reps) to go with y {self.shape}, not {x.shape}"
            )
        return self.fold(x[:, :, None] if x.ndim == 3 else x, "x")

    def unfold(self, result: Any) -> Any:
        """Part the last axis of a result into series and replications again."""
        if isinstance(result, Mapping):
            return {key: self.unfold(part) for key, part in result.items()}
        return np.asarray(result).reshape(*result.shape[:-1], *self.shape[1:])


def _only_shared_rows(block: Array) -> Array:
    start, stop = present_span(block.reshape(len(block), -1, block.shape[-1]))
    if start >= stop or (np.isnan(block[:start]).all() and np.isnan(block[stop:]).all()):
        return block
    block = block.copy()
    block[:start] = block[stop:] = np.nan
    return block


def for_each_window(forecast: Callable[..., SameKind], windows: Any) -> SameKind:
    """Call forecast(window=...) for each window: a list gives a model axis, and a dict a dict."""
    listed = list(windows.values()) if isinstance(windows, Mapping) else windows
    if not isinstance(listed, list | tuple) or not listed:
        listed = [windows]
    for window in listed:
        check_window(window, takes_weights=True)
    paths = [forecast(window=window) for window in listed]
    if isinstance(windows, Mapping):
        return dict(zip(windows, paths, strict=True))
    if isinstance(paths[0], Mapping):
        return {key: _stack([path[key] for path in paths], listed) for key in paths[0]}
    return _stack(paths, listed)


def _stack(paths: list[Any], windows: Any) -> SameKind:
    if not is_pandas(paths[0]):
        return np.stack(paths, axis=1)
    import pandas

    return pandas.concat(paths, axis=1, keys=[repr(window) for window in windows])
