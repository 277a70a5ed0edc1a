"""Least squares one replication at a time, where sixteen at once would take too much memory."""

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._regression.moments import Rows, batches, join, window_moments
from mcsim.forecast._windows.schedule import Schedule


def large_regression(
    y: Array,
    x: Array,
    schedule: Schedule,
    intercept: bool,
    critical_value: float,
    out: Array,
    coefficients: Array,
) -> None:
    """Do what `window_regression` does, on arrays of any width."""
    nobs, k, reps = x.shape
    for r in range(reps):
        z = join(y, x, r)
        for targets, starts, stops in batches(schedule, nobs, k + 1):
            means, products, floors = window_moments(z, starts, stops)
            slopes = _slopes(means, products, floors, stops - starts, intercept, critical_value)
            del products  # Before the next batch's are made.
            centre = means if intercept else np.zeros_like(means)
            with np.errstate(invalid="ignore", over="ignore"):
                explained = ((z[targets, :k] - centre[:, :k]) * slopes).sum(axis=1)
                out[targets, r] = centre[:, k] + explained
                if len(coefficients):
                    coefficients[targets, :k, r] = slopes
                    coefficients[targets, k, r] = centre[:, k] - (centre[:, :k] * slopes).sum(
                        axis=1
                    )


@kernel
def _slopes(
    means: Array, products: Array, floors: Array, counts: Rows, intercept: bool, critical: float
) -> Array:
    k = means.shape[1] - 1
    slopes = np.empty((len(means), k))
    for w in range(len(means)):
        gram, explained = products[w], 0.0
        _factor(gram, floors[w])
        if not intercept:
            _add_means(gram, means[w].copy(), counts[w])
        for p in range(k - 1, -1, -1):
            slope = gram[p, k]
            explained += gram[p, p] * slope * slope
            for j in range(p + 1, k):
                slope -= gram[p, j] * slopes[w, j]
            slopes[w, p] = slope if gram[p, p] > floors[w, p] else np.nan
        if critical > 0 and critical * gram[k, k] > explained * (counts[w] - k - intercept):
            for p in range(k):
                slopes[w, p] *= 0.0  # A product, so that NaN stays NaN.
    return slopes


@kernel
def _factor(gram: Array, floors: Array) -> None:
    """Factor as U' D U, with D on the diagonal and U above it; a dependent pivot becomes 0."""
    for i in range(len(gram)):
        row = gram[i, i:]
        for p in range(i):
            earlier = gram[p, i:]
            factor = earlier[0] * gram[p, p]
            for j in range(len(row)):
                row[j] -= factor * earlier[j]
        if i < len(gram) - 1:
            inverse = 1 / row[0] if row[0] > floors[i] else 0.0
            row[0] *= inverse > 0
            for j in range(1, len(row)):
                row[j] *= inverse


@kernel
def _add_means(gram: Array, means: Array, count: int) -> None:
    """Undo the centring, as the function of this name in `several` does."""
    k, weight = len(means) - 1, float(count)
    for p in range(k):
        lead, pivot = means[p], gram[p, p] + weight * means[p] ** 2
        keep, take = gram[p, p] / pivot, weight * lead / pivot
        gram[p, p], weight = pivot, weight * keep
        for j in range(p + 1, k + 1):
            means[j], gram[p, j] = means[j] - lead * gram[p, j], keep * gram[p, j] + take * means[j]
    gram[k, k] += weight * means[k] ** 2
