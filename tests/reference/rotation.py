"""The rotation study in vectorised NumPy: cumulative sums, and fresh draws for each cell."""

from dataclasses import replace

import numpy as np

from mcsim.papers.rotation import design

N, P = 100, 200
CHUNK = 250  # Replications at a time; wider arrays leave the cache and are slower.


def window_sums(values, size):
    """Row t holds the sum of rows t to t + size - 1; the last full window is not needed."""
    totals = np.cumsum(values, axis=0)
    sums = totals[size - 1 : -1].copy()
    sums[1:] -= totals[: -size - 1]
    return sums


def ols(y, columns, size=N):
    """Forecasts of the rows from `size` on, by elimination on the window sums."""
    k = len(columns)
    a = {(i, j): window_sums(columns[i] * columns[j], size) for i in range(k) for j in range(i, k)}
    b = [window_sums(column * y, size) for column in columns]
    now, fit = [column[size:] for column in columns], 0
    for p in range(k):
        fit = fit + now[p] * b[p] / a[p, p]
        for i in range(p + 1, k):
            factor = a[p, i] / a[p, p]
            b[i], now[i] = b[i] - factor * b[p], now[i] - factor * now[p]
            for j in range(i, k):
                a[i, j] = a[i, j] - factor * a[p, j]
    return fit


def gain(d, z, m):
    sum_z, sum_d = window_sums(z, m), window_sums(d, m)
    slope = (window_sums(z * d, m) - sum_z * sum_d / m) / (window_sums(z * z, m) - sum_z**2 / m)
    return sum_d / m + slope * (z[m:] - sum_z / m)


def rotation_mse(losses, z, m):
    """From the losses of the last m + P rows, as printed: model 1 in the first row."""
    chosen, best = losses[0][m:], 0.0
    for rival in losses[1:]:
        predicted = gain(losses[0] - rival, z[-m - P :], m)
        chosen = np.where(predicted > best, rival[m:], chosen)
        best = np.maximum(best, predicted)
    chosen[0] = losses[0][m]
    return chosen.mean(axis=0)


def last_losses(y, columns, rows):
    return (y[-rows:] - ols(y[-N - rows :], [column[-N - rows :] for column in columns])) ** 2


def nested_mses(y, x, z, m):
    y, x, z = y[-N - m - P :], x[-N - m - P :], z[-N - m - P :]
    xx, xy = window_sums(x * x, N), window_sums(x * y, N)
    big = xy / xx * x[N:]
    losses = [y[N:] ** 2, (y[N:] - big) ** 2]
    explained = xy[m:] ** 2 / xx[m:]
    wald = explained * (N - 1) / (window_sums(y[m:] ** 2, N) - explained)
    small_sum, big_sum = (window_sums(loss, m) for loss in losses)
    weighted = big[m:] * small_sum / (small_sum + big_sum)
    return {
        "small": losses[0][m:].mean(axis=0),
        "big": losses[1][m:].mean(axis=0),
        "equal": ((y[-P:] - big[m:] / 2) ** 2).mean(axis=0),
        "pretest": np.where(wald > 1.959963984540054**2, losses[1][m:], losses[0][m:]).mean(axis=0),
        "augmented": last_losses(y, [x, z], P).mean(axis=0),
        "inverse_mse": ((y[-P:] - weighted) ** 2).mean(axis=0),
        "dr": rotation_mse(losses, z, m),
    }


def non_nested_mses(y, x1, x2, z, m):
    losses = [last_losses(y, [x], m + P) for x in (x1, x2)]
    alone = {name: loss[m:].mean(axis=0) for name, loss in zip(("m1", "m2"), losses, strict=True)}
    return alone | {"dr": rotation_mse(losses, z, m)}


def interaction_mses(y, x, z, m):
    losses = [y[-m - P :] ** 2, last_losses(y, [x], m + P), last_losses(y, [x, z, x * z], m + P)]
    return {"dr": rotation_mse(losses, z, m), "interaction": losses[2][m:].mean(axis=0)}


def primitives(rng, alpha_z, m, dgp="I"):
    shape = (N + m + P, CHUNK)
    x, (q1, q2) = rng.uniform(-1, 1, shape), rng.standard_normal((2, *shape))
    delta = np.sqrt(2 / 3) * 0.6 * N**-alpha_z
    e = np.where(rng.random(shape) < 0.5 + delta * np.sign(x), q1, q2)
    return x, q1 - q2, e if dgp == "I" else e + 2 * (q1**2 + q2**2 - 2) * x


def nested_cell(rng, m, alpha_x, alpha_z, dgp="I", mses=nested_mses):
    x, z, e = primitives(rng, alpha_z, m, dgp)
    return mses(3 * N**-alpha_x * x + e, x, z, m)


def non_nested_cell(rng, m, alpha_x1, alpha_x2, alpha_z1, alpha_z2):
    (x1, z1, e1), (x2, z2, e2) = primitives(rng, alpha_z1, m), primitives(rng, alpha_z2, m)
    y = 3 * N**-alpha_x1 * x1 + 3 * N**-alpha_x2 * x2 + (e1 + e2) / 2
    return non_nested_mses(y, x1, x2, (z1 + z2) / 2, m)


def benchmark(reps=500):
    """Every printed cell. mcsim also computes the corrected reading; the baseline does not."""

    def ours():
        for experiment in (design.nested, design.non_nested, design.interaction):
            replace(experiment, reps=reps).run()

    def baseline():
        rng, strengths = np.random.Generator(np.random.SFC64(1)), (0, 0.25, 0.5, 1)
        nested = [(x, z) for x in design.ALPHA_X for z in design.ALPHA_Z]
        panels = [(0, 0), (1, 0), (0.5, 0.5), (1, 1)]
        non_nested = [(x1, x2, *z) for x1 in strengths for x2 in strengths for z in panels]
        for _ in range(reps // CHUNK):
            for m in design.MONITORING:
                for cell in nested:
                    nested_cell(rng, m, *cell)
                for cell in non_nested:
                    non_nested_cell(rng, m, *cell)
            for dgp in ("I", "II"):
                for cell in nested:
                    nested_cell(rng, 100, *cell, dgp, interaction_mses)

    return ours, baseline
