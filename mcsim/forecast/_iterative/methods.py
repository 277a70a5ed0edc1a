"""Logit and quantile-regression forecasts. Each window's fit starts from the one before."""

import math
from functools import partial
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, empty_block
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.memory import check_limit
from mcsim._core.running import needed_replications
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.factorisations import pivot_floor, solve_system
from mcsim.forecast._iterative.logit import fit_logit
from mcsim.forecast._iterative.quantile import FREE, fit_quantile
from mcsim.forecast._iterative.table import (
    EXTRA_ROWS,
    FITTED,
    HAS_GAP,
    NOT_CONVERGED,
    OUTCOME,
    SEPARATED,
    SINGULAR,
    WEIGHT,
    cross_products,
    product,
)
from mcsim.forecast._regression import fitting
from mcsim.forecast._windows.axes import Windows, for_each_window
from mcsim.forecast._windows.schedule import Schedule, explain_gaps, fit_span, make_schedule

_CAUSES = {
    SINGULAR: fitting.SINGULAR,
    SEPARATED: (
        "their windows show separation (y is constant there, or the regressors tell its 0s from "
        "its 1s), so the logit has no estimate"
    ),
    NOT_CONVERGED: "their fits did not converge",
    HAS_GAP: "a value in their windows is missing or too large to square",
}
_MOST_FITTED_ROWS = 10**10  # For one series, which then takes minutes.


def logit(y: Series, x: Series, *, window: Windows, horizon: int = 1, refit: int = 1) -> SameKind:
    """Forecast the probability that y[t] is 1 by 1 / (1 + exp(-a - b'x[t])).

    The coefficients maximise the likelihood, without a penalty, over a window that ends at row
    t - horizon.

    Parameters
    ----------
    y : (time,) or (time, reps)
        0 or 1, or False or True.
    x, window, horizon
        As in `ols`.
    refit : int
        The window moves only at every `refit`-th forecast; in between, the coefficients stand.

    Returns
    -------
    Like `y`, and NaN before the first forecast. A window has no estimate if it is singular, if y
    is constant in it, or if the regressors separate its 0s from its 1s, even with ties. Those
    forecasts, and any whose fit did not converge, are NaN, and a warning counts each kind.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x = [0, 1, 0, 0, 1, 1, 0, 1], [0, 0, 0, 0, 1, 1, 1, 0]
    >>> logit(y, x, window=mc.Rolling(7))[-1].round(9).item()
    0.25
    """
    if not isinstance(window, Window):
        return for_each_window(partial(logit, y, x, horizon=horizon, refit=refit), window)
    data = Data(y, "y")
    other = (data.values != 0) & (data.values != 1) & ~np.isnan(data.values)
    if other.any():
        row, column = np.argwhere(other)[0]
        raise InputError(
            f"y must be 0 or 1, but is {data.values[row, column]:g} at {data.label(row)}; a "
            "comparison such as y < 0 makes an event"
        )
    return _forecast(data, x, window, horizon, refit, None)


def quantile_regression(
    y: Series, x: Series, *, quantile: float, window: Windows, horizon: int = 1, refit: int = 1
) -> SameKind:
    """Forecast a quantile of y[t] by a + b'x[t] (Koenker and Bassett, 1978).

    The coefficients minimise the pinball loss exactly, without a penalty, over a window that ends
    at row t - horizon. Where several do, as ties can cause, it is one of them.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x, window, horizon
        As in `ols`.
    quantile : float
        Between 0 and 1.
    refit : int
        As in `logit`.

    Returns
    -------
    Like `y`; NaN before the first forecast and, with a warning, where the window is singular or
    the fit did not converge.

    Examples
    --------
    >>> import mcsim as mc
    >>> y = [0.0, 1.0, 9.0, 3.0, 4.0, 0.0]
    >>> quantile_regression(y, range(6), quantile=0.5, window=mc.Rolling(5)).round(9)
    array([nan, nan, nan, nan, nan,  5.])
    """
    quantile = check_number("quantile", quantile, above=0, below=1)
    if not isinstance(window, Window):
        one = partial(quantile_regression, y, x, quantile=quantile, horizon=horizon, refit=refit)
        return for_each_window(one, window)
    return _forecast(Data(y, "y"), x, window, horizon, refit, quantile)


def _forecast(
    data: Data, x: Series, window: Window, horizon: int, refit: int, quantile: float | None
) -> SameKind:
    """A logit's forecasts, or with a `quantile` a quantile regression's."""
    regressors, refit = data.regressors(x, "x"), min(check_integer("refit", refit), data.nobs)
    rows = data.rows({"x": regressors})
    schedule = make_schedule(data, rows, window, horizon, takes_weights=True)
    p = regressors.shape[1] + 1
    fitting.check_window_size(window, p, quantile is None)
    last = window._fit_rows(schedule.start, schedule.stop - 1 - schedule.horizon)
    longest, fits = last.stop - last.start, (schedule.stop - schedule.first) / refit
    amount = fits * longest if schedule.adds_new_rows else longest
    check_limit("fits times observations", amount, _MOST_FITTED_ROWS, "use a larger refit=")
    needed, weights = needed_replications(data.reps), window.row_weights(longest)
    out, states = np.full((needed, data.nobs), np.nan), np.zeros((needed, data.nobs), np.int8)
    table = empty_block((p + EXTRA_ROWS, longest + -longest % LANES))
    as_logit = True if quantile is None else None
    _fit_windows(
        data.values, regressors, schedule, refit, weights, as_logit, quantile, table, out, states
    )
    columns = np.arange(data.reps) % needed
    forecast, wanted = out.T.take(columns, axis=1), slice(schedule.first, rows.stop)
    if np.isnan(forecast[wanted]).any():
        found = states.T.take(columns, axis=1)
        for state, cause in _CAUSES.items():
            explain_gaps(data, forecast, wanted, cause, found == state)
    return data.path(forecast)


@kernel
def _fit_windows(
    y: Array,
    x: Array,
    schedule: Schedule,
    refit: int,
    weights: Array,
    as_logit: bool | None,
    quantile: float | None,
    table: Array,
    out: Array,
    states: Any,
) -> None:
    """Fill the forecasts and the states of their fits, both (replications, time).

    One of `as_logit` and `quantile` is None, and Numba then leaves its method uncompiled.
    """
    p = x.shape[1] + 1
    coefficients, centre, work = np.zeros(p), np.zeros(p), np.empty((p + 2, p))
    series, system, basis = np.empty((p, len(y))), np.zeros((p + 1, p + 1)), np.empty(p, np.int64)
    for r in range(len(out)):
        for t in range(len(y)):
            for j in range(p):
                series[j, t] = x[t, j, r] if j < p - 1 else y[t, r]
        state, due = NOT_CONVERGED, schedule.first
        for t in range(schedule.first, schedule.stop):
            if t == due:
                due += refit if schedule.adds_new_rows else 0
                start, stop = fit_span(schedule, t)
                n, warm = stop - start, state == FITTED
                _fill(series, start, n, weights, table, centre, coefficients)
                state = _check(table, n, centre, system, work)
                # A fit that fails from the last window's solution gets a second try from scratch.
                for attempt in range(1 - warm, 2 if state == FITTED else 0):
                    for j in range(p if attempt else 0):
                        coefficients[j], basis[j] = 0.0, FREE
                    if as_logit is not None:
                        state = fit_logit(table, n, coefficients, system, work)
                    if quantile is not None:
                        state = fit_quantile(table, n, start, quantile, basis, coefficients, work)
                    if state == FITTED:
                        break
            index = coefficients[0]
            for j in range(1, p):
                index += coefficients[j] * (series[j - 1, t] - centre[j])
            states[r, t] = HAS_GAP if state == FITTED and not math.isfinite(index) else state
            if states[r, t] == FITTED:
                out[r, t] = 1 / (1 + math.exp(-index)) if quantile is None else index


@kernel
def _fill(
    series: Array,
    start: int,
    n: int,
    weights: Array,
    table: Array,
    centre: Array,
    coefficients: Array,
) -> None:
    """Copy a window to the table, about its means, and move the intercept to that `centre`."""
    p = len(series)
    for t in range(n, n + -n % LANES):
        for row in range(len(table)):
            table[row, t] = 0.0
    outcome, own = series[p - 1, start:], weights[len(weights) - n :]
    for t in range(n):
        table[0, t], table[p + OUTCOME, t], table[p + WEIGHT, t] = 1.0, outcome[t], own[t]
    total = product(table, n, 0, 0, p + WEIGHT)
    for j in range(1, p):
        values = series[j - 1, start:]
        for t in range(n):
            table[j, t] = values[t]
        mean = product(table, n, 0, j, p + WEIGHT) / total
        for t in range(n):
            table[j, t] -= mean
        coefficients[0] += coefficients[j] * (mean - centre[j])
        centre[j] = mean


@kernel
def _check(table: Array, n: int, centre: Array, system: Array, work: Array) -> int:
    """Whether the window can be fitted; leave the regressors' root mean squares in work[-1]."""
    p = len(centre)
    cross_products(table, n, p + WEIGHT, system)
    trace = product(table, n, p + OUTCOME, 0, p + WEIGHT)
    for j in range(p):
        work[0, j] = pivot_floor(system[j, j], centre[j], system[0, 0])
        work[p + 1, j], system[p, j] = math.sqrt(system[j, j] / system[0, 0]), 0.0
        trace += system[j, j]
    if not math.isfinite(trace):
        return HAS_GAP
    solve_system(system, work[0], work[1])
    return SINGULAR if math.isnan(work[1, 0]) else FITTED
