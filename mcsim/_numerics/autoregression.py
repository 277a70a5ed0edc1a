"""A vector autoregression fitted by least squares to each replication of a block."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._numerics.matrices import solve_block

# Observations beyond the coefficients of an equation, below which its residuals say too little.
FEWEST_DEGREES = 10
# The 5% point of n (1 - root) under a unit root, in an autoregression with an intercept.
UNIT_ROOT_BOUND = 14.1


class VarFit(NamedTuple):
    """A replication with a gap or with collinear lags is NaN."""

    intercepts: Array  # (k, reps)
    coefficients: Array  # (lags, k, k, reps), with equation i in row i.
    residuals: Array  # (time - lags, k, reps)


def check_mask(mask: Any, k: int) -> NDArray[np.bool_]:
    """Which series' lags (columns) enter which equation (rows)."""
    if mask is None:
        return np.ones((k, k), bool)
    given = np.array(mask, dtype=object)
    if given.shape != (k, k) or not all(np.ndim(v) == 0 and v in (0, 1) for v in given.flat):
        raise InputError(
            f"mask must be a {k} x {k} matrix of True and False, where mask[i][j] says whether the "
            "lags of series j enter equation i"
        )
    return given.astype(bool)


def fewest_rows(lags: int, mask: NDArray[np.bool_]) -> int:
    return lags * (1 + int(mask.sum(axis=1).max())) + 1 + max(FEWEST_DEGREES, len(mask))


def fit_var(z: Array, lags: int, mask: NDArray[np.bool_], jointly: bool = False) -> VarFit:
    """Fit each equation of z (time, k, reps) on an intercept and the lags that `mask` allows.

    `jointly` adds a step of generalised least squares, which matters only if their lags differ.
    """
    rows, k, reps = z.shape
    check_fits(f"a VAR with {lags:,} lags", 16 * z.size * (lags + 1), "use fewer lags or series")
    series = np.ascontiguousarray(z.T)
    # (reps, lag and series, time), with lag 0 first.
    stacked = np.concatenate([series[..., lags - j : rows - j] for j in range(lags + 1)], axis=1)
    slopes = np.zeros((reps, k, lags * k))
    with np.errstate(all="ignore"):
        origins = stacked[..., :1].copy()  # Taking them off makes a constant column exactly zero.
        stacked -= origins
        shifts = stacked.mean(axis=2, keepdims=True)
        stacked -= shifts
        products = np.moveaxis(stacked @ stacked.mT, 0, -1)
        for allowed in np.unique(mask[mask.any(axis=1)], axis=0) if lags else ():
            equations = np.flatnonzero((mask == allowed).all(axis=1))
            used = np.flatnonzero(np.tile(allowed, lags))
            own = products[k + used]
            slopes[:, equations[:, None], used] = solve_block(own[:, k + used], own[:, equations]).T
        if jointly and lags and (mask != mask[0]).any():
            _fit_jointly(slopes, stacked[:, :k] - slopes @ stacked[:, k:], products, mask)
        means = origins + shifts
        intercepts = means[:, :k] - slopes @ means[:, k:]
        residuals = stacked[:, :k] - slopes @ stacked[:, k:]
    coefficients = slopes.reshape(reps, k, lags, k).transpose(2, 1, 3, 0)
    return VarFit(intercepts[..., 0].T, coefficients, residuals.T)


def _fit_jointly(slopes: Array, residuals: Array, products: Array, mask: NDArray[np.bool_]) -> None:
    """Move `slopes` to the joint fit's, but not past a unit root, nor for collinear residuals."""
    reps, k, count = slopes.shape
    i, j = np.nonzero(np.tile(mask, count // k))
    check_fits(f"a VAR with {len(i):,} slopes", 32 * reps * len(i) ** 2, "use fewer lags or series")
    identity = np.broadcast_to(np.eye(k)[..., None], (k, k, reps))
    weights = solve_block(np.moveaxis(residuals @ residuals.mT, 0, -1), identity)
    matrix = weights[i[:, None], i] * products[k + j[:, None], k + j]
    right = (weights[i] * products[k + j, :k]).sum(axis=1, keepdims=True)
    found = solve_block(matrix, right)[:, 0].T
    step = np.zeros(slopes.shape)
    step[:, i, j] = np.nan_to_num(found - slopes[:, i, j])
    # If the mask is false, the whole step can make a persistent series explode.
    limit, share = np.maximum(_roots(slopes), 1), np.ones((reps, 1, 1))
    beyond = np.flatnonzero(_roots(slopes + step) > limit)
    share[beyond] = 0
    for change in 0.5 ** np.arange(1, 11) if len(beyond) else ():
        trial = slopes[beyond] + (share[beyond] + change) * step[beyond]
        share[beyond[_roots(trial) <= limit[beyond]]] += change
    slopes += share * step


def largest_roots(coefficients: Array) -> Array:
    """The largest modulus of each replication's roots, taking NaN coefficients as 0."""
    lags, k, _, reps = coefficients.shape
    return _roots(coefficients.transpose(3, 1, 0, 2).reshape(reps, k, lags * k))


def _roots(slopes: Array) -> Array:
    reps, k, size = slopes.shape
    if not size:
        return np.zeros(reps)
    companion = np.tile(np.eye(size, k=-k), (reps, 1, 1))
    companion[:, :k] = np.nan_to_num(slopes, posinf=0, neginf=0)
    return np.abs(np.linalg.eigvals(companion)).max(axis=1)
