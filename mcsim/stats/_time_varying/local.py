"""Local linear regression on time and its local variance, for one tile of series.

`columns` is (k + 1, rows, LANES): the regressors x, then the response y, each scaled to a mean
square near 1. A width is the half-window in rows: the bandwidth times the number of rows.
"""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import blank, if_above, load, spread, store
from mcsim._numerics.factorisations import TOLERANCE
from mcsim.stats._time_varying.smooth import (
    WHOLE,
    fold_starts,
    product_sums,
    schedule,
    square_sums,
    step_beyond,
    weight_sums,
)

# Typed, as a plain constant would be a type of its own, for which a kernel compiles once more.
_ADD: Any = np.False_
_SUBTRACT: Any = np.True_
_FOLDS: Any = np.int64(20)
_NO_FOLDS: Any = np.int64(0)
ROUNDING = 1e-14  # What running sums cannot tell from zero, for each row of the sample.
# Rows solved side by side, so that no division waits for another. With `factor`, row by row, the
# test takes two fifths longer.
_CHUNK = 8
# Rows whose sums are held at a time. With all of them, 100,000 rows take twice as long.
_STRETCH = 640


@kernel
def local_fit(columns: Array, width: float) -> tuple[Array, Array]:
    """Regress y on (x, v x): the coefficients (2k, rows, LANES), and the residuals.

    Both are NaN where the regression is singular.
    """
    k, rows = len(columns) - 1, columns.shape[1]
    coefficients, residuals = blank(2 * k, rows), blank(rows)
    _fit(columns, width, _NO_FOLDS, coefficients, residuals)
    return coefficients, residuals


@kernel
def _fit(columns: Array, width: float, folds: int, coefficients: Array, residuals: Array) -> None:
    """With `folds`, each row's own is left out. `coefficients` may be empty."""
    k, rows = len(columns) - 1, columns.shape[1]
    everyone = schedule(rows, width, WHOLE)
    own = schedule(rows, width, folds) if folds else everyone[:0]
    ends = fold_starts(own, folds)
    reached, at = ends.copy(), 0
    moments = blank(folds + 1, k * (k + 3) // 2, 5)
    for start in range(0, rows, _STRETCH):
        stop = min(start + _STRETCH, rows)
        sums = blank(moments.shape[1], stop - start, 3)
        span = at, step_beyond(everyone, at, len(everyone), stop)
        _add_products(columns, everyone, span, width, moments[folds], start, _ADD, sums)
        at = span[1]
        for fold in range(folds):
            span = reached[fold], step_beyond(own, reached[fold], ends[fold + 1], stop)
            _add_products(columns, own, span, width, moments[fold], start, _SUBTRACT, sums)
            reached[fold] = span[1]
        found = solve(sums, k, 2 * k, width, rows)
        for i in range(start, stop):
            rest = load(columns, k, i)
            for a in range(k):
                rest -= load(columns, a, i) * load(found, a, i - start)
            store(rest, residuals, i)
            for a in range(len(coefficients)):
                store(load(found, a, i - start), coefficients, a, i)


@kernel
def normal_equations(columns: Array, width: float) -> Array:
    """Sum K(v) v^p times each product of columns but y^2, as (products, rows, 3, LANES).

    The product of the columns a >= b stands at a (a + 1) / 2 + b, so x y comes last.
    """
    k, rows = len(columns) - 1, columns.shape[1]
    sums, steps, first = blank(k * (k + 3) // 2, rows, 3), schedule(rows, width, WHOLE), _NO_FOLDS
    _add_products(
        columns, steps, (first, len(steps)), width, blank(len(sums), 5), first, _ADD, sums
    )
    return sums


@kernel
def _add_products(
    columns: Array,
    steps: Any,
    span: tuple[int, int],
    width: float,
    moments: Array,
    offset: int,
    subtract: bool,
    sums: Array,
) -> None:
    k = len(columns) - 1
    for a in range(k + 1):
        for b in range(min(a + 1, k)):
            at = a * (a + 1) // 2 + b
            product_sums(
                columns[a], columns[b], steps, span, width, moments[at], offset, subtract, sums[at]
            )


@kernel
def solve(sums: Array, k: int, size: int, width: float, nobs: int) -> Array:
    """Solve the first `size` normal equations of (x, v x) at some of `nobs` rows."""
    rows = sums.shape[1]
    floor = ROUNDING * nobs * min(1.0, nobs / width) ** 2
    out = blank(size, rows)
    # Below the diagonal: the eliminated matrix, with the right-hand side as a last row.
    # Above it: the same entries divided by their pivot, whose inverse is on it.
    matrix = blank(size + 1, size + 1, _CHUNK)
    for start in range(0, rows, _CHUNK):
        count = min(_CHUNK, rows - start)
        for j in range(size):
            for i in range(j, size + 1):
                a, b = k if i == size else i - k * (i >= k), j - k * (j >= k)
                product = max(a, b) * (max(a, b) + 1) // 2 + min(a, b)
                power = (k <= i < size) + (j >= k)
                for t in range(count):
                    entry = rest = load(sums, product, start + t, power)
                    for m in range(j):
                        rest -= load(matrix, i, m, t) * load(matrix, m, j, t)
                    if i == j:
                        pivot = if_above(rest, TOLERANCE * entry + floor, rest, np.nan)
                        store(1.0 / pivot, matrix, j, j, t)
                    else:
                        store(rest, matrix, i, j, t)
                        store(rest * load(matrix, j, j, t), matrix, j, i, t)
        for j in range(size - 1, -1, -1):
            for t in range(count):
                rest = load(matrix, j, size, t)
                for m in range(j + 1, size):
                    rest -= load(matrix, j, m, t) * load(out, m, start + t)
                store(rest, out, j, start + t)
    return out


@kernel
def local_variance(residuals: Array, width: float) -> Array:
    """The K-weighted mean of the squared residuals; NaN where it cannot be told from zero."""
    rows = len(residuals)
    variance = square_sums(residuals, schedule(rows, width, WHOLE), width)
    weights = weight_sums(rows, width)
    for i in range(rows):
        total = load(variance, i)
        store(if_above(total, ROUNDING * rows, total, np.nan) * (1 / weights[i]), variance, i)
    return variance


@kernel
def mean_scores(columns: Array, widths: Array) -> Array:
    """The sum of squared errors with each row's fold left out, as (widths, LANES)."""
    scores, errors = blank(len(widths)), blank(columns.shape[1])
    for w in range(len(widths)):
        _fit(columns, widths[w], _FOLDS, blank(0, 0), errors)
        total = spread(0.0)
        for i in range(len(errors)):
            total += load(errors, i) * load(errors, i)
        store(total, scores, w)
    return scores


@kernel
def variance_scores(residuals: Array, widths: Array) -> Array:
    """The same for the squared residuals' local mean, with the row itself left out."""
    scores = blank(len(widths))
    for w in range(len(widths)):
        variance, total = local_variance(residuals, widths[w]), spread(0.0)
        weights = weight_sums(len(residuals), widths[w])
        for i in range(len(residuals)):
            error = load(residuals, i) * load(residuals, i) - load(variance, i)
            left_out = error * (weights[i] / (weights[i] - 1))
            total += left_out * left_out
        store(total, scores, w)
    return scores
