"""The equal_accuracy study in vectorised NumPy, with fresh draws for each cell."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import stats

from mcsim.papers.equal_accuracy import design

VALUES_AT_A_TIME = 2**16  # Larger arrays leave the cache and are slower.


def statistics(e, m, n):
    """GW, DM and the subsample t for errors (reps, n + m)."""
    y = m**-0.5 + e[:, : n + m]
    totals = np.cumsum(y, axis=1)
    forecast = totals[:, m - 1 : -1].copy()
    forecast[:, 1:] -= totals[:, : -m - 1]
    forecast /= m
    d = forecast * (forecast - 2 * y[:, m:])
    mean, lags = d.mean(axis=1), int(0.75 * np.cbrt(n))
    centred = d - mean[:, None]
    variance = np.vecdot(centred, centred)
    for lag in range(1, lags + 1):
        variance += 2 * (1 - lag / (lags + 1)) * np.vecdot(centred[:, lag:], centred[:, :-lag])
    first = d[:, : n // 2].mean(axis=1)
    return {
        "gw": n * mean / np.sqrt(np.vecdot(d, d)),
        "dm": n * mean / np.sqrt(variance),
        "sub": mean / np.abs(first - mean),
    }


def functional(start, steps, share, right_end):
    """The two terms of (14), summed step by step; `steps` is (reps, steps)."""
    du = (1 - share) / steps.shape[1]
    db = np.sqrt(du) * steps
    b = np.sqrt(share) * start[:, None] + np.cumsum(db, axis=1) - (0 if right_end else db)
    u = share + du * (np.arange(steps.shape[1]) + right_end)
    ratio = b / u
    integrand = u**-0.5 - ratio
    norm = np.sqrt(np.vecdot(integrand, integrand) * du)
    drift = (np.vecdot(ratio, ratio) - np.sum(1 / u)) * du
    return drift / (2 * norm), np.vecdot(integrand, db) / norm


def chunks(reps, nobs):
    size = max(1, VALUES_AT_A_TIME // nobs)
    return [min(size, reps - start) for start in range(0, reps, size)]


def table1_cell(rng, sigma, m, n, reps):
    w, rejections = np.exp(sigma**2), np.zeros(3)
    critical = np.array([[1.959964], [1.959964], [stats.t.isf(0.025, 1)]])
    for size in chunks(reps, n):
        e = (np.sqrt(w) - np.exp(sigma * rng.standard_normal((size, n + m)))) / np.sqrt(w * (w - 1))
        rejections += (np.abs(list(statistics(e, m, n).values())) > critical).sum(axis=1)
    return rejections / reps


def table2_cell(rng, share, reps):
    draws = [
        np.subtract(
            *functional(rng.standard_normal(n), rng.standard_normal((n, 2000)), share, True)
        )
        for n in chunks(reps, 2000)
    ]
    sizes = np.abs(np.concatenate(draws))
    return np.quantile(sizes, 0.95), np.mean(sizes > 1.96)


def benchmark(reps=1024):
    """Every printed cell. mcsim also computes Table 2's other readings; the baseline does not."""

    def ours():
        for experiment in (design.table1, design.table2):
            replace(experiment, reps=reps).run()

    def baseline():
        rng = np.random.Generator(np.random.SFC64(1))
        for sigma, m, n in itertools.product(*design.table1.grid.values()):
            table1_cell(rng, sigma, m, n, reps)
        for share in design.LAMBDAS:
            table2_cell(rng, share, reps)

    return ours, baseline
