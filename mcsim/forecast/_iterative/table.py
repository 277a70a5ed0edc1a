"""One window of one series, as a table with a row for each variable and the lanes along time.

The p regressors come first, with the intercept's ones in row 0. Rows p + OUTCOME and p + WEIGHT
follow, and then SPARE rows for the method. Beyond the window's n observations, all are zero up to
a whole number of lanes.
"""

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, lane_sum, load, spread, store

OUTCOME, WEIGHT, SPARE = range(3)
EXTRA_ROWS = SPARE + 4
FITTED, SINGULAR, SEPARATED, NOT_CONVERGED, HAS_GAP = range(5)


@inline_kernel
def product(table: Array, n: int, i: int, j: int, weight: int) -> float:
    """The sum over the window of the product of three rows."""
    total = spread(0.0)
    for t in range(0, n, LANES):
        total += load(table, i, t) * load(table, j, t) * load(table, weight, t)
    return lane_sum(total)


@kernel
def cross_products(table: Array, n: int, weight: int, gram: Array) -> None:
    """The lower triangle of the regressors' weighted products."""
    for i in range(len(table) - EXTRA_ROWS):
        for j in range(i + 1):
            gram[i, j] = product(table, n, i, j, weight)


@kernel
def combine(table: Array, n: int, coefficients: Array, row: int) -> None:
    """Write a linear combination of the regressors to `row`."""
    for t in range(0, n, LANES):
        total = spread(0.0)
        for j in range(len(coefficients)):
            total += load(table, j, t) * coefficients[j]
        store(total, table, row, t)
