"""Which rows a window scheme fits on, and which rows it forecasts."""

import math
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, empty_block
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError, UndefinedWarning, warn
from mcsim._core.look_ahead import report_look_ahead
from mcsim._core.missing import FAILED, is_failed
from mcsim._core.running import report_trouble
from mcsim._core.windows import Fixed, Rolling, Window, check_window
from mcsim._numerics.compile.jit import inline_kernel


class Schedule(NamedTuple):
    """Rows `first` to `stop` - 1 get a forecast. The data begin at row `start`.

    The fit behind row `first` has `size` rows.
    """

    start: int
    first: int
    stop: int
    size: int
    horizon: int
    drops_old_rows: bool
    adds_new_rows: bool


def make_schedule(
    data: Data, rows: slice, window: Window, horizon: int, *, takes_weights: bool = False
) -> Schedule:
    """Lay `window` over the usable `rows`, refusing a sample that leaves nothing to forecast."""
    size, horizon = check_window(window, takes_weights).size, check_integer("horizon", horizon)
    first, fixed = window._first_row(rows.start, horizon), isinstance(window, Fixed)
    stop = data.nobs if fixed else min(data.nobs, rows.stop + horizon)
    if rows.stop - rows.start < size or first >= stop:
        raise InputError(
            f"the series is too short: {data.name} has {rows.stop - rows.start} usable "
            f"observations, and {window!r} at horizon {horizon} needs {first + 1 - rows.start} "
            "for one forecast"
        )
    report_look_ahead(data, horizon)
    fit = window._fit_rows(rows.start, first - horizon)
    rolling = isinstance(window, Rolling)
    return Schedule(rows.start, first, stop, fit.stop - fit.start, horizon, rolling, not fixed)


@inline_kernel
def fit_span(schedule: Schedule, t: int) -> tuple[int, int]:
    """Start and stop of the rows behind the forecast of row t, for use in kernels."""
    if not schedule.adds_new_rows:
        return schedule.start, schedule.start + schedule.size
    stop = t - schedule.horizon + 1
    return (stop - schedule.size if schedule.drops_old_rows else schedule.start), stop


def blank_forecast(shape: tuple[int, ...], schedule: Schedule, units: int = 1) -> Array:
    """An array for the forecasts, `units` rows a date, NaN in the rows that will get none."""
    out = empty_block(shape)
    out[: schedule.first * units].fill(np.nan)
    if schedule.stop * units < len(out):
        out[schedule.stop * units :].fill(np.nan)
    return out


def explain_gaps(data: Data, forecast: Array, rows: slice, cause: str, among: Any = None) -> None:
    """Warn of NaN forecasts in `rows`, which should all have one, and mark them as failed.

    `forecast` is (time, reps) or (time, k, reps), and is changed in place. With the mask `among`,
    only those forecasts have this cause.
    """
    part = forecast[rows]
    if not part.size or not math.isnan(part.min()):
        return
    gaps, inherited = np.isnan(part), is_failed(part)
    if among is not None and not (gaps := gaps & among[rows]).any():
        return
    part[gaps] = FAILED
    if data.real:
        found = np.flatnonzero(gaps.reshape(len(part), -1).any(axis=1))
        where = data.label(rows.start + found[0])
        warn(f"{found.size} forecasts are NaN, from {where}: {cause}", UndefinedWarning)
        return
    counts = (gaps & ~inherited).reshape(-1, data.reps).sum(axis=0)
    other = ", or an input has a gap" if among is None else ""
    report_trouble(f"forecasts are NaN: {cause}{other}", counts, UndefinedWarning)
