"""Gonzalo and Pitarakis' cells in vectorised NumPy: the tests' reference and the speed baseline."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr


def expanding_errors(y, x, first):
    """Errors of the mean (forecasts, reps) and of each regression (forecasts, p, reps)."""
    count = np.arange(first, len(y))[:, None]
    past = slice(first - 1, -1)
    mean_y = y.cumsum(axis=0)[past] / count
    sum_x = x.cumsum(axis=0)[past]
    mean_x = sum_x / count[:, None]
    sxx = (x * x).cumsum(axis=0)[past] - sum_x * mean_x
    sxy = (x * y[:, None]).cumsum(axis=0)[past] - sum_x * mean_y[:, None]
    benchmark = y[first:] - mean_y
    return benchmark, benchmark[:, None] - sxy / sxx * (x[first:] - mean_x)


def statistics(benchmark, errors, options, variance=None):
    """D_j (p, reps) for each (split, enhancement) of `options`."""
    count, losses = len(benchmark), errors**2
    mse, distance = losses.mean(axis=0), ((benchmark[:, None] - errors) ** 2).mean(axis=0)
    variance = losses.var(axis=0) if variance is None else variance
    found = {}
    for split, enhancement in options:
        early = math.floor(round(count * split, 9))
        parts = (benchmark[:early] ** 2).mean(axis=0) + (benchmark[early:] ** 2).mean(axis=0)
        omega = np.sqrt((1 - 2 * split) ** 2 / (split * (1 - split)) * variance)
        found[split, enhancement] = count**0.5 * (parts - 2 * mse + enhancement * distance) / omega
    return found


def simulate(rng, design, p, nobs, reps):
    """Errors u (nobs, reps) and predictors (nobs, p, reps); u[t] moves with x[t + 1]."""
    persistence, _, case = design.partition("_")
    phi = np.full((p, 1), 0.95 if persistence == "b" else 0.5)
    omega = np.eye(p + 1)
    if case != "i":
        omega[1:, 1:] = 0.5 ** np.abs(np.arange(p)[:, None] - np.arange(p))
    if case == "iii":
        omega[0, 1:] = omega[1:, 0] = (-0.5) ** np.arange(1, p + 1)
    if persistence == "c":
        phi[p // 2 :] = 0.95
        omega[1 : p // 2 + 1, p // 2 + 1 :] = omega[p // 2 + 1 :, 1 : p // 2 + 1] = 0
    shocks = rng.standard_normal((nobs + 1, p + 1, reps))
    if case != "i":
        shocks = np.linalg.cholesky(omega) @ shocks
    x = shocks[:-1, 1:]
    for t in range(1, nobs):
        x[t] += phi * x[t - 1]
    return shocks[1:, 0], x


def rejection_rates(rng, design, p, reps, slopes=(), nobs=500, chunk=32):
    """Rates at 10% by (split, enhancement); `slopes` pairs a column with its coefficient."""
    options = [(split, enhancement) for split in (0.3, 0.4) for enhancement in (0, 1, 2)]
    rates = dict.fromkeys(options, 0.0)
    for start in range(0, reps, chunk):  # Small chunks stay in cache.
        y, x = simulate(rng, design, p, nobs, min(chunk, reps - start))
        for column, slope in slopes:
            y = y + slope * x[:, column]
        errors = expanding_errors(y, x, math.ceil(nobs / 4))
        for option, each in statistics(*errors, options).items():
            rates[option] += (ndtr(-each.mean(axis=0)) <= 0.1).sum() / reps
    return rates


def benchmark(reps=512):
    """All 52 cells of Tables 1 and 2."""
    from mcsim.papers.many_predictors import design

    def ours():
        return [replace(table, reps=reps).run() for table in (design.table1, design.table2)]

    def baseline():
        rng = np.random.Generator(np.random.SFC64(1))
        a = [k / 500**0.25 for k in range(1, 6)]
        b = [k / 500**0.675 for k in range(5, 14)]
        found = []
        for p in (10, 20):
            cells = [(name, ()) for name in ("a_i", "a_ii", "a_iii", "b_i", "b_ii", "b_iii", "c")]
            cells += [("a_ii", [(0, slope)]) for slope in a]
            cells += [("b_ii", [(0, slope)]) for slope in b]
            cells += [("c", [(0, one), (p // 2, two)]) for one, two in zip(a, b[:5], strict=True)]
            found += [rejection_rates(rng, name, p, reps, slopes) for name, slopes in cells]
        return found

    return ours, baseline
