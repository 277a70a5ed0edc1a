"""Positive definite matrices (k, k, reps), one for each replication."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, as_floats
from mcsim._core.errors import InputError, UndefinedWarning
from mcsim._core.running import report_trouble
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.factorisations import TOLERANCE, back_substitute, factor


def cholesky(matrix: Any) -> Array:
    """The lower triangular L with L L' = matrix, for each replication.

    Parameters
    ----------
    matrix : (k, k) or (k, k, reps)
        Symmetric. One that is not positive definite gives NaN, and is counted in a warning.

    Examples
    --------
    >>> cholesky([[4.0, 2.0], [2.0, 10.0]])
    array([[2., 0.],
           [1., 3.]])
    """
    block = _symmetric_block(matrix)
    k, _, reps = block.shape
    factors = _factors(block, np.empty((k, 0, reps)))[0]
    roots = np.diagonal(factors, axis1=1, axis2=2) ** -0.5
    out = (np.tril(factors, -1) + np.eye(k)) * roots[:, None]
    _report_failures(roots)
    return np.ascontiguousarray(np.moveaxis(out, 0, -1)).reshape(np.shape(matrix))


def solve(matrix: Any, right: Any) -> Array:
    """inv(matrix) right, for each replication, through the factorisation of `cholesky`.

    Parameters
    ----------
    matrix : (k, k) or (k, k, reps)
        As in `cholesky`.
    right : (k,) or (k, m); for a block (k, reps) or (k, m, reps), or (k,) for all alike

    Examples
    --------
    >>> solve([[4.0, 2.0], [2.0, 10.0]], [6.0, 12.0]).round(9)
    array([1., 1.])
    """
    block, values = _symmetric_block(matrix), as_floats(right, "right")
    (k, _, reps), is_block = block.shape, np.ndim(matrix) == 3
    if is_block and values.shape == (k,):
        values = np.broadcast_to(values[:, None], (k, reps))
    sides = values if is_block else values[..., None]
    if sides.ndim not in (2, 3) or not sides.size or (len(sides), sides.shape[-1]) != (k, reps):
        raise InputError(
            f"right has the shape {values.shape}, which does not go with matrix {np.shape(matrix)}"
        )
    out = _factors(block, sides.reshape(k, -1, reps))[1]
    _report_failures(out)
    return np.ascontiguousarray(out.T).reshape(values.shape)


def solve_block(matrix: Array, right: Array) -> Array:
    """`solve` for (k, m, reps), with no check or warning: the caller explains a NaN."""
    return _factors(matrix, right)[1].T


def quadratic_form(sums: Array, matrix: Array) -> Array:
    """sums' inv(matrix) sums, for a matrix on the scale of 1; NaN unless positive definite."""
    return -_factors(matrix, sums[:, None], 1.0)[0][:, -1, -1]


def _factors(matrix: Array, right: Array, scale: float = 0.0) -> tuple[Array, Array]:
    """Each replication's `factor` of the matrix with m right-hand sides, and their solutions."""
    k, m, reps = right.shape
    systems, solutions = np.zeros((reps, k + m, k + m)), np.empty((reps, m, k))
    systems[:, :k, :k], systems[:, k:, :k] = matrix.transpose(2, 0, 1), right.T
    _solve_each(systems, scale, solutions)
    return systems, solutions


@kernel
def _solve_each(systems: Array, scale: float, solutions: Array) -> None:
    reps, m, k = solutions.shape
    floors = np.empty(k)
    for r in range(reps):
        system, definite = systems[r], True
        for j in range(k):
            floors[j] = TOLERANCE * max(abs(system[j, j]), scale)
        factor(system, floors, k, k + m, False)
        for j in range(k):
            definite &= system[j, j] > 0
        if not definite:
            system.fill(np.nan)
        for side in range(m):
            back_substitute(system, k, k + side, np.nan, solutions[r, side])


def _symmetric_block(matrix: Any) -> Array:
    values = as_floats(matrix, "matrix")
    if values.ndim not in (2, 3) or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(f"matrix must have the shape (k, k) or (k, k, reps), not {values.shape}")
    block = values.reshape(*values.shape[:2], -1)
    scale = np.sqrt(np.abs(np.diagonal(block).T))
    with np.errstate(invalid="ignore"):
        gaps = np.abs(block - block.swapaxes(0, 1))
        if (gaps > 1e-8 * scale * scale[:, None]).any():
            raise InputError("matrix must be symmetric")
        return np.where(np.isnan(gaps), np.nan, block)


def _report_failures(values: Array) -> None:
    what = "results are NaN: a matrix is not positive definite, or a value is missing"
    report_trouble(what, np.isnan(values).reshape(len(values), -1).any(axis=1), UndefinedWarning)
