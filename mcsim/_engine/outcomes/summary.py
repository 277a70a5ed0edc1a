"""Counts, sums and centred co-moments of a block, and their exact-order merging."""

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel


@kernel
def summarise(terms: Array, start: int, count: int, arities: NDArray[np.int64]) -> Array:
    """Summarise `count` columns from `start`; an item skips a column with any non-finite term."""
    terms = terms[:, start:]
    size = 0
    for arity in arities:
        size += 1 + arity + arity * arity
    out, defined = np.zeros(size), np.empty(count, np.bool_)
    row, at = 0, 0
    for arity in arities:
        n = 0
        for r in range(count):
            finite = True
            for i in range(arity):
                finite &= np.isfinite(terms[row + i, r])
            defined[r] = finite
            n += finite
        out[at] = n
        for i in range(arity if n else 0):
            total = 0.0
            for r in range(count):
                total += terms[row + i, r] if defined[r] else 0.0
            out[at + 1 + i] = total
            for j in range(i + 1):
                mean_i, mean_j, moment = total / n, out[at + 1 + j] / n, 0.0
                for r in range(count):
                    product = (terms[row + i, r] - mean_i) * (terms[row + j, r] - mean_j)
                    moment += product if defined[r] else 0.0
                out[at + 1 + arity + i * arity + j] = out[at + 1 + arity + j * arity + i] = moment
        row, at = row + arity, at + 1 + arity + arity * arity
    return out


@kernel
def combine(left: Array, right: Array, arities: NDArray[np.int64]) -> Array:
    """The summary of two disjoint sets of replications (Chan's update)."""
    out = np.empty(len(left))
    for i in range(len(left)):
        out[i] = left[i] + right[i]
    at = 0
    for arity in arities:
        n_left, n_right = left[at], right[at]
        if n_left > 0 and n_right > 0:
            weight = n_left * n_right / (n_left + n_right)
            for i in range(arity):
                gap_i = right[at + 1 + i] / n_right - left[at + 1 + i] / n_left
                for j in range(arity):
                    gap_j = right[at + 1 + j] / n_right - left[at + 1 + j] / n_left
                    out[at + 1 + arity + i * arity + j] += weight * (gap_i * gap_j)
        at += 1 + arity + arity * arity
    return out
