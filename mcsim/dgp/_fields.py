"""Checks of the fields of a frozen DGP."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, as_floats
from mcsim._core.errors import InputError
from mcsim._core.process import DGP


def store(instance: Any, **fields: Any) -> None:
    """Replace fields of a frozen dataclass by their checked form."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def is_sequence(value: Any) -> bool:
    """Tell a list, a tuple or an array from a single value."""
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def as_tuples(values: Any) -> Any:
    """Turn nested lists or an array into nested tuples, which compare and hash by value."""
    if not is_sequence(values):
        return values
    if not isinstance(values, list | tuple):
        values = np.asarray(values).tolist()
    return tuple([v if type(v) is float else as_tuples(v) for v in values])


def check_dgp(name: str, value: Any) -> None:
    """Refuse anything but a built DGP."""
    if isinstance(value, type) and issubclass(value, DGP):
        raise InputError(f"{name} must be a built DGP: write {value.__name__}(...), with brackets")
    if not isinstance(value, DGP):
        raise InputError(f"{name} must be a DGP, such as mc.dgp.Normal(), not {value!r}")


def check_array(name: str, values: Any) -> Array:
    """Take a vector or a matrix of finite numbers."""
    array = as_floats(values, name)
    if not np.isfinite(array).all():
        raise InputError(f"{name} must hold finite numbers")
    return array


def cholesky(name: str, matrices: Array) -> Array:
    """The lower triangular root of a matrix, or of each of (..., k, k)."""
    if not np.isfinite(matrices).all() or not np.allclose(matrices, matrices.mT, rtol=1e-9, atol=0):
        raise InputError(f"{name} must be finite and symmetric")
    try:
        return np.linalg.cholesky(matrices).astype(np.float64)
    except np.linalg.LinAlgError:
        raise InputError(
            f"{name} must be positive definite, but its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrices).min():.3g}"
        ) from None


def check_correlation(correlation: Any, series: int | None) -> tuple[Any, ...]:
    """Take a correlation matrix, or one correlation for all pairs of so many series."""
    matrix = check_array("correlation", correlation)
    if matrix.ndim == 0 and series:
        matrix = np.where(np.eye(series), 1.0, matrix)
    if matrix.ndim != 2 or not matrix.size or matrix.shape != (series or len(matrix),) * 2:
        size = f"{series} x {series}" if series else "square"
        raise InputError(f"correlation must be a {size} matrix, not of shape {matrix.shape}")
    if not np.allclose(matrix.diagonal(), 1, rtol=0, atol=1e-9):
        raise InputError("correlation must have ones on its diagonal")
    cholesky("correlation", matrix)
    return as_tuples(matrix)
