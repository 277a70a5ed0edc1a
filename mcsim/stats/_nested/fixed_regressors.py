"""Nested models' statistics for many series y that share one sample's regressors.

A forecast is g_t' sum x_s y_s over its window, and the gains g_t do not depend on y. So one
factorisation a window serves all draws, which are taken LANES at a time. The models' regressors
stand side by side in `design`, model m in columns edges[m] to edges[m + 1]; model 0 is the small.
"""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, load, spread, store
from mcsim._numerics.factorisations import TOLERANCE, solve_system
from mcsim._numerics.long_run import bartlett_deviation
from mcsim.forecast._windows.schedule import Schedule, fit_span

STATISTICS = ("mse_f", "mse_t", "enc_new", "enc_t")


@kernel
def window_gains(design: Array, edges: Any, schedule: Schedule) -> Array:
    """inv(X'X) x_t of each model, as (forecasts, columns); NaN where the window is singular."""
    gains = np.empty((schedule.stop - schedule.first, design.shape[1]))
    for model in range(len(edges) - 1):
        low, size = edges[model], edges[model + 1] - edges[model]
        sums, matrix = np.zeros((size, size)), np.zeros((size + 1, size + 1))
        gain, floors = np.empty(size), np.zeros(size)
        start = stop = fit_span(schedule, schedule.first)[0]
        for t in range(schedule.first, schedule.stop):
            begin, end = fit_span(schedule, t)
            while stop < end or start < begin:
                adding = stop < end
                row, sign = (stop, 1.0) if adding else (start, -1.0)
                for i in range(size):
                    for j in range(i + 1):
                        sums[i, j] += sign * design[row, low + i] * design[row, low + j]
                start, stop = start + (not adding), stop + adding
            for i in range(size):
                matrix[size, i] = design[t, low + i]
                floors[i] = max(floors[i], TOLERANCE * sums[i, i])
                for j in range(i + 1):
                    matrix[i, j] = sums[i, j]
            solve_system(matrix, floors, gain)
            for i in range(size):
                gains[t - schedule.first, low + i] = gain[i]
    return gains


@kernel
def drawn_statistics(
    innovations: Array,
    theta: Array,
    multipliers: Array,
    design: Array,
    edges: Any,
    gains: Array,
    schedule: Schedule,
    lags: int,
) -> Array:
    """STATISTICS as (4, big models, draws), for y = MA(theta) of innovations x multipliers.

    `multipliers` is (draws / LANES, time, LANES). The small model's fitted values are left out
    of y, as every model would forecast them without error.
    """
    tiles, nobs, _ = multipliers.shape
    count, models = len(gains), len(edges) - 1
    out = np.empty((len(STATISTICS), models - 1, tiles * LANES))
    y, sums = blank(nobs), blank(nobs + 1)
    small, big, gain, cross = blank(count), blank(count), blank(count), blank(count)
    for tile in range(tiles):
        for t in range(nobs):
            value = load(multipliers, tile, t) * innovations[t]
            store(value, sums, t)
            for j in range(min(t, len(theta))):
                value += load(sums, t - 1 - j) * theta[j]
            store(value, y, t)
        _errors(y, design, gains, edges[0], edges[1], schedule, sums, small)
        for model in range(1, models):
            _errors(y, design, gains, edges[model], edges[model + 1], schedule, sums, big)
            loss = gained = crossed = spread(0.0)
            for t in range(count):
                first, second = load(small, t), load(big, t)
                difference, product = (first - second) * (first + second), (first - second) * first
                store(difference, gain, t)
                store(product, cross, t)
                loss, gained, crossed = (
                    loss + second * second,
                    gained + difference,
                    crossed + product,
                )
            place = tile * LANES
            store(gained * float(count) / loss, out, 0, model - 1, place)
            store(gained / bartlett_deviation(gain, gained, lags), out, 1, model - 1, place)
            store(crossed * float(count) / loss, out, 2, model - 1, place)
            store(crossed / bartlett_deviation(cross, crossed, lags), out, 3, model - 1, place)
    return out


@kernel
def _errors(
    y: Array,
    design: Array,
    gains: Array,
    low: int,
    high: int,
    schedule: Schedule,
    sums: Array,
    out: Array,
) -> None:
    """The forecast errors of the model with columns `low` to `high`; `sums` is scratch."""
    for t in range(len(out)):
        store(load(y, schedule.first + t), out, t)
    for j in range(low, high):
        total = spread(0.0)
        store(total, sums, 0)
        for t in range(len(y)):
            total += load(y, t) * design[t, j]
            store(total, sums, t + 1)
        for t in range(len(out)):
            start, stop = fit_span(schedule, schedule.first + t)
            store(load(out, t) - (load(sums, stop) - load(sums, start)) * gains[t, j], out, t)
