"""Wild bootstraps of the time-varying fit. One series at a time, with its draws as the lanes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._core.memory import check_fits
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, root, spread, store
from mcsim.stats._time_varying.local import local_fit, local_variance
from mcsim.stats._time_varying.model import Design, Fit, influence, regress, total
from mcsim.stats._time_varying.smooth import (
    WHOLE,
    hat_weights,
    residuals_of,
    schedule,
    square_sums,
    weight_sums,
)

# 1 keeps a residual's sign and 0 flips it; the shape is (tiles, rows, LANES).
Coins = NDArray[np.int8]

SMALLEST_GAP = 0.01  # Of 1 - persistence, by which the statistic is scaled.
_LARGEST_ROOT = 0.98  # Of the autoregression that makes the recursive draws.
_PILOT_TILES = 2  # The draws that measure the bias of the lag coefficients.


def unset_draws(fit: Fit, draws: int) -> Array:
    """Room for the draws of every series, as (draws, reps) of NaN."""
    rows, reps = fit.mean.shape
    check_fits(f"a bootstrap of {draws:,} draws", draws * (2 * rows + 24 * reps), "use fewer draws")
    return np.full((draws, reps), np.nan)


def tossed(rng: np.random.Generator, fit: Fit, draws: int) -> Iterator[tuple[int, Coins]]:
    """Coins for each series that has a fit. The others use up theirs, so that none shifts."""
    rows, reps = fit.mean.shape
    count = -(-draws // LANES)
    for series in range(reps):
        bits = np.frombuffer(rng.bytes(count * rows * LANES // 8), dtype=np.uint8)
        if not math.isnan(fit.mean[0, series]):
            yield series, np.unpackbits(bits).view(np.int8).reshape(count, rows, LANES)


def _own(series: int, *blocks: Array) -> list[Any]:
    """One series' part of each block, as kernels take it."""
    return [block[..., series].copy() if block.ndim > 1 else block[series] for block in blocks]


def _under_null(mean: Array, weights: Array, deviation: Array, shift: Array) -> Array:
    """Move `mean` along `shift`, so that its weighted ratio to `deviation` sums to zero."""
    return mean - shift * (total(weights * mean / deviation) / total(weights))


def leverage(design: Design, fit: Fit) -> Array:
    """sqrt(x_i' inv(Omega_i) x_i), with Omega_i the K-weighted mean of xx'."""
    x = design.columns[:-1]
    gain = (influence(design.columns, fit.widths, x, linear=False)[: len(x)] * x).sum(axis=0)
    for width in np.unique(fit.widths[~np.isnan(fit.widths)]):
        gain[:, fit.widths == width] *= weight_sums(len(gain), width)[:, None]
    return np.sqrt(gain)


def fixed_draws(
    design: Design,
    fit: Fit,
    weights: Array,
    coins: Iterator[tuple[int, Coins]],
    out: Array,
    lever: Array | None = None,
) -> None:
    """Fill out (draws, reps) with sum(weights mu* / sigma*), holding the regressors fixed.

    With a `lever` this is the procedure as printed, whose refit is local constant.
    """
    columns = design.columns
    x = columns[:-1]
    smooth = columns[-1] - regress(columns, fit.widths * math.log(columns.shape[1]))[1]
    gain = influence(columns, fit.widths, x, linear=lever is None)
    if lever is None:
        mean = _under_null(smooth, weights, fit.deviation, fit.deviation)
    else:
        mean = _under_null(smooth, weights, fit.deviation * lever, fit.deviation / lever)
        weights = weights / lever
    blocks = (x, gain, mean, fit.residuals, weights, fit.widths, fit.variance_widths)
    for series, tosses in coins:
        out[:, series] = _fixed_sums(tosses, *_own(series, *blocks)).ravel()[: len(out)]


@kernel
def _responses(coins: Coins, mean: Array, residuals: Array) -> Array:
    y = blank(len(mean))
    for i in range(len(mean)):
        store(mean[i] - residuals[i] + 2 * residuals[i] * load(coins, i), y, i)
    return y


@kernel
def _fixed_sums(
    coins: Coins,
    x: Array,
    gain: Array,
    mean: Array,
    residuals: Array,
    weights: Array,
    width: float,
    variance_width: float,
) -> Array:
    rows = len(mean)
    steps, variance_steps = schedule(rows, width, WHOLE), schedule(rows, variance_width, WHOLE)
    hat, factor = hat_weights(x, gain, steps, width), weight_sums(rows, variance_width)
    for i in range(rows):
        factor[i] = weights[i] * math.sqrt(factor[i])
    out = blank(len(coins))
    for tile in range(len(coins)):
        y = _responses(coins[tile], mean, residuals)
        errors = residuals_of(y, steps, hat)
        squares, running = square_sums(errors, variance_steps, variance_width), spread(0.0)
        for i in range(rows):
            running += factor[i] * (load(y, i) - load(errors, i)) / root(load(squares, i))
        store(running, out, tile)
    return out


def sign_draws(
    design: Design, fit: Fit, point: Array, coins: Iterator[tuple[int, Coins]], out: Array
) -> None:
    """Fill out (draws, reps) with the refitted probability that d <= 0 at `point` (k, reps)."""
    columns = design.columns
    x, k, rows = columns[:-1], len(point), columns.shape[1]
    last = influence(columns, fit.widths, np.broadcast_to(point[:, None], x.shape))[:, -1:]
    v = np.arange(1 - rows, 1)[:, None] / fit.widths
    forecast = np.maximum(1 - v**2, 0) * ((last[:k] + v * last[k:]) * x).sum(axis=0)
    gain = influence(columns, fit.widths, x)
    blocks = (x, gain, fit.mean, fit.residuals, forecast, fit.widths, fit.variance_widths)
    for series, tosses in coins:
        out[:, series] = _sign_shares(tosses, *_own(series, *blocks)).ravel()[: len(out)]


@kernel
def _sign_shares(
    coins: Coins,
    x: Array,
    gain: Array,
    mean: Array,
    residuals: Array,
    forecast: Array,
    width: float,
    variance_width: float,
) -> Array:
    rows = len(mean)
    steps = schedule(rows, width, WHOLE)
    hat = hat_weights(x, gain, steps, width)
    out = blank(len(coins))
    for tile in range(len(coins)):
        y = _responses(coins[tile], mean, residuals)
        errors = residuals_of(y, steps, hat)
        variance, ahead, count = local_variance(errors, variance_width), spread(0.0), spread(0.0)
        for i in range(rows):
            ahead -= forecast[i] * load(y, i)
        bound = ahead / root(load(variance, rows - 1))
        for i in range(rows):
            gap = load(errors, i) - bound * root(load(variance, i))
            count += if_above(gap, 0.0, 0.0, 1.0) + 0.0 * gap  # A NaN gap spoils the count.
        store(count / float(rows), out, tile)
    return out


def recursive_draws(
    design: Design, fit: Fit, weights: Array, coins: Iterator[tuple[int, Coins]], out: Array
) -> None:
    """Fill out (draws, reps) with sum(weights mu* / sigma*) times 1 - persistence*.

    A draw is the local mean without lags, moved to the null, plus an autoregression driven by
    the residuals with random signs. Its lags are rebuilt, and everything is refitted.
    """
    columns, lags = design.columns, design.lags
    static = np.delete(columns, slice(1, lags + 1), axis=0)
    trend = columns[-1] - regress(static, fit.widths)[1]
    mean = _under_null(trend, weights, fit.deviation, fit.deviation)
    blocks = (columns, mean, fit.residuals, weights, fit.widths, fit.variance_widths)
    for series, tosses in coins:
        own, slopes = _own(series, *blocks), _stable(fit.coefficients[1 : lags + 1, :, series])
        if lags:
            # Local least squares understates persistence, by an amount that a few draws show.
            found = _recursive_sums(tosses[:_PILOT_TILES], slopes, *own)[1:]
            slopes = _stable(slopes + (slopes.mean(axis=1) - found.mean(axis=(1, 2)))[:, None])
        found = _recursive_sums(tosses, slopes, *own)
        scaled = found[0] * np.maximum(1 - found[1:].sum(axis=0), SMALLEST_GAP)
        out[:, series] = scaled.ravel()[: len(out)]


def _stable(slopes: Array) -> Array:
    """Shrink each row's lag coefficients (lags, rows) until no root is near the unit circle."""
    lags, rows = slopes.shape
    if lags <= 1 or np.isnan(slopes).any():
        return np.clip(slopes, -_LARGEST_ROOT, _LARGEST_ROOT, order="C")
    companion = np.tile(np.eye(lags, k=-1), (rows, 1, 1))
    companion[:, 0] = slopes.T
    radius = np.abs(np.linalg.eigvals(companion)).max(axis=1)
    shrink = _LARGEST_ROOT / np.maximum(radius, _LARGEST_ROOT)
    return np.multiply(slopes, shrink ** np.arange(1, lags + 1)[:, None], order="C")


@kernel
def _recursive_sums(
    coins: Coins,
    slopes: Array,
    columns: Array,
    mean: Array,
    residuals: Array,
    weights: Array,
    width: float,
    variance_width: float,
) -> Array:
    """The weighted sum, then each lag's mean coefficient, as (1 + lags, tiles, LANES)."""
    k, (lags, rows) = len(columns) - 1, slopes.shape
    sample = blank(k + 1, rows)
    for a in range(k):
        for i in range(rows):
            store(columns[a, i], sample, a, i)
    out = blank(1 + lags, len(coins))
    noise = blank(lags + rows)
    for i in range(lags):
        store(0.0, noise, i)
    for tile in range(len(coins)):
        for i in range(rows):
            value = 2 * residuals[i] * load(coins, tile, i) - residuals[i]
            for lag in range(1, lags + 1):
                past = load(noise, lags + i - lag)
                value += slopes[lag - 1, i] * past
                store(mean[max(i - lag, 0)] + past, sample, lag, i)
            store(value, noise, lags + i)
            store(mean[i] + value, sample, k, i)
        coefficients, errors = local_fit(sample, width)
        variance, running = local_variance(errors, variance_width), spread(0.0)
        for i in range(rows):
            running += weights[i] * (load(sample, k, i) - load(errors, i)) / root(load(variance, i))
        store(running, out, 0, tile)
        for lag in range(1, lags + 1):
            running = spread(0.0)
            for i in range(rows):
                running += load(coefficients, lag, i)
            store(running / float(rows), out, lag, tile)
    return out
