"""The chi-square test that several moments are zero."""

import math

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.long_run import moving_products

# A column of which less than this share of the sum of squares is left depends on the others.
_COLLINEAR = 1e-24
_NOT_POSITIVE = 1e-12


def wald(sums: Array, scores: Array, kernel: str, lags: int) -> Array:
    """sums' inv(S) sums, for S the weighted sum of the scores' lagged products.

    `sums` is (k, reps) and `scores` (time, k, reps); both are overwritten. The statistic is NaN
    where S is not positive definite.
    """
    _orthonormalise(sums, scores)
    if lags == 0:
        return (sums * sums).sum(axis=0)
    # As in `bartlett_moments`, the cost is free of the lags.
    wide = moving_products(scores, lags + 1)
    matrix = wide - moving_products(scores, lags) if kernel == "uniform" else wide / (lags + 1)
    return _quadratic_form(sums, matrix)


@kernel
def _orthonormalise(sums: Array, scores: Array) -> None:
    """Gram-Schmidt, which leaves the statistic as it is and does not square a large level."""
    n, k, reps = scores.shape
    before = np.zeros((k, reps))
    for t in range(n):
        for i in range(k):
            for r in range(reps):
                before[i, r] += scores[t, i, r] ** 2
    for i in range(k):
        for j in range(i + 1):
            product = np.zeros(reps)
            for t in range(n):
                for r in range(reps):
                    product[r] += scores[t, i, r] * scores[t, j, r]
            if j < i:
                for r in range(reps):
                    sums[i, r] -= product[r] * sums[j, r]
                for t in range(n):
                    for r in range(reps):
                        scores[t, i, r] -= product[r] * scores[t, j, r]
            else:
                for r in range(reps):
                    free = product[r] > _COLLINEAR * before[i, r]
                    product[r] = 1 / math.sqrt(product[r]) if free else np.nan
                    sums[i, r] *= product[r]
                for t in range(n):
                    for r in range(reps):
                        scores[t, i, r] *= product[r]


@kernel
def _quadratic_form(sums: Array, matrix: Array) -> Array:
    k, reps = sums.shape
    statistic = np.zeros(reps)
    for r in range(reps):
        for j in range(k):
            pivot = matrix[j, j, r] if matrix[j, j, r] > _NOT_POSITIVE else np.nan
            statistic[r] += sums[j, r] ** 2 / pivot
            for i in range(j + 1, k):
                factor = matrix[i, j, r] / pivot
                sums[i, r] -= factor * sums[j, r]
                for m in range(j + 1, i + 1):
                    matrix[i, m, r] -= factor * matrix[m, j, r]
    return statistic
