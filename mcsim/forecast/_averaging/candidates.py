"""A set of candidate regressions, and their fits to a sample."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Data, Series, as_floats, frozen, is_pandas
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._core.several import column_names
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.compile.tiles import copy_to_tiles, count_tiles, empty_tiles
from mcsim.forecast._averaging.kernel_sums import empty_sums
from mcsim.forecast._averaging.nested_fits import cross_validate_chain, fit_chain, orthonormalise


class Chain(NamedTuple):
    """Nested models: regressor j, the intercept counted, completes model `models[j]` or none."""

    columns: NDArray[np.int64]
    models: NDArray[np.int64]


@dataclass(frozen=True)
class Candidates:
    """The columns of x in each model."""

    columns: tuple[tuple[int, ...], ...]
    intercept: bool
    names: Sequence[Any]

    @cached_property
    def sizes(self) -> list[int]:
        return [len(columns) + self.intercept for columns in self.columns]

    @cached_property
    def chains(self) -> list[Chain]:
        """Group the models into nested chains, each of which needs only one factorisation."""
        found: list[tuple[list[int], list[int]]] = []
        for m in sorted(range(len(self.columns)), key=lambda m: len(self.columns[m])):
            own = set(self.columns[m])
            chain = next((chain for chain in found if own.issuperset(chain[0])), None)
            if chain is None:
                found.append(chain := ([], [-1] * self.intercept))
            added = sorted(own.difference(chain[0]))
            chain[0].extend(added)
            chain[1].extend([-1] * len(added))
            chain[1][-1] = m
        return [Chain(*(np.array(part, dtype=np.int64) for part in chain)) for chain in found]


def read_candidates(x: Series, count: int, candidates: Any, intercept: bool) -> Candidates:
    """Check the user's lists of columns; by default each model adds one column to the last."""
    labelled, intercept = column_names(x), bool(intercept)
    names = labelled or list(range(count))
    if candidates is None:
        nested = tuple(tuple(range(size)) for size in range(not intercept, count + 1))
        return Candidates(nested, intercept, names)

    def position(column: Any) -> int:
        if labelled and names.count(column) == 1:
            return names.index(column)
        if isinstance(column, str) or check_integer("a candidate's column", column, 0) >= count:
            raise InputError(f"a candidate uses {column!r}, which is not one column of {names}")
        return int(column)

    listed = list(candidates) if np.iterable(candidates) else []
    if not listed or any(isinstance(c, str) or not np.iterable(c) for c in listed):
        raise InputError("candidates must list the columns of each model, as in [[0], [0, 2]]")
    columns = tuple(tuple(sorted({position(column) for column in c})) for c in listed)
    if len(set(columns)) < len(columns):
        raise InputError("candidates lists the same model twice")
    if () in columns and not intercept:
        raise InputError("a candidate has neither a regressor nor an intercept")
    return Candidates(columns, intercept, names)


def read_next_row(x_next: Any, x: Series, data: Data, count: int) -> Array:
    """The regressors of the row to forecast, as (1, k, reps), or no row."""
    if x_next is None:
        return frozen(np.empty((0, count, data.reps)))
    if (names := column_names(x)) and (is_pandas(x_next) or isinstance(x_next, Mapping)):
        if set(labels := x_next.keys()) != set(names):
            raise InputError(f"x_next has {list(labels)}, but x has {names}")
        x_next = x_next[names].squeeze() if is_pandas(x_next) else [x_next[n] for n in names]
    row = as_floats(x_next, "x_next")
    if row.shape in ((count,), ()) and row.size == count:
        row = row.reshape(count, 1)
    elif row.shape != (count, data.reps) and (count, *row.shape) != (1, data.reps):
        wanted = (count,) if data.single else (count, data.reps)
        raise InputError(f"x_next must be one row of x, of shape {wanted}, not {row.shape}")
    if data.real and not np.isfinite(row).all():
        raise InputError("x_next has a missing or infinite value")
    return frozen(np.broadcast_to(row, (1, count, data.reps)))


def kernel_reach(bandwidth: float | None, nobs: int, coefficients: int) -> float:
    """The distance in rows at which the kernel reaches zero."""
    share = (
        2.34 * nobs**-0.2 if bandwidth is None else check_number("bandwidth", bandwidth, above=0)
    )
    reach = nobs * share
    if min(math.ceil(reach), nobs) <= coefficients:
        raise InputError(
            f"bandwidth {share:.3g} leaves {math.ceil(reach)} of {nobs} rows in the windows at "
            f"the ends, and {coefficients} coefficients need at least {coefficients + 1}"
        )
    return reach


class Fits(NamedTuple):
    """All models' fits, in tiles. Each array has the axes (tiles, ..., models, LANES)."""

    fitted: Array  # Less the sample's level, and with a last row for x_next if there is one.
    jackknife: Array
    rss: Array
    degrees: Array  # The trace of the smoother.
    barred: Array  # Infinite for a model that repeats an earlier one, and otherwise zero.


class Sample:
    """Complete rows of y and x, with each chain's regressors made orthonormal."""

    def __init__(self, y: Array, x: Array, points: Array, candidates: Candidates) -> None:
        self.nobs, self.reps = y.shape
        self.candidates, self.chains = candidates, candidates.chains
        self.level = y[0] if candidates.intercept else np.zeros(self.reps)
        tiles, rows, sizes = count_tiles(self.reps), self.nobs + len(points), candidates.sizes
        columns = 6 * len(sizes) + sum(len(chain.models) + 1 for chain in self.chains)
        check_fits(
            f"fitting {len(sizes)} models to {self.nobs} rows of {self.reps} series",
            8 * LANES * tiles * rows * columns,
            "use fewer candidates or a smaller block=",
        )
        self.bases, self.ranks = [], np.empty((tiles, len(sizes), LANES))
        for chain in self.chains:
            k = len(chain.models)
            z, ranks = empty_tiles(tiles, rows, k + 1), empty_tiles(k)
            z[:, :, 0], z[:, self.nobs :, k] = 1.0, 0.0
            z[:, self.nobs + 1 :, 0] = 0.0  # Further points are directions, not rows of data.
            copy_to_tiles(x, chain.columns, z, 0, int(candidates.intercept))
            copy_to_tiles(points, chain.columns, z, self.nobs, int(candidates.intercept))
            copy_to_tiles(y.reshape(self.nobs, 1, -1), np.arange(1), z, 0, k)
            ends = np.flatnonzero(chain.models >= 0)
            models = chain.models[ends]
            for tile in range(tiles):
                orthonormalise(z[tile], self.nobs, candidates.intercept, ranks)
                self.ranks[tile, models] = ranks[ends]
            self.bases.append(z)

    def fit(self, reach: float, coefficients: Array | None = None) -> Fits:
        """Fit about each row, or once if `reach` is infinite."""
        (tiles, models, _), rows = self.ranks.shape, min(self.bases[0].shape[1], self.nobs + 1)
        fitted, jackknife = empty_tiles(tiles, rows, models), empty_tiles(tiles, self.nobs, models)
        totals = np.zeros((tiles, 2, models, LANES))
        if coefficients is None:
            coefficients = np.empty((tiles, 0, 0, LANES))
        for chain, basis in zip(self.chains, self.bases, strict=True):
            sums, gram = empty_sums(basis.shape[2])
            for z, *outputs in zip(basis, fitted, jackknife, totals, coefficients, strict=True):
                fit_chain(z, self.nobs, reach, chain.models, sums, gram, *outputs)
        return Fits(fitted, jackknife, totals[:, 0], totals[:, 1], self._repeats(totals[:, 0]))

    def cross_validate(self, reach: float, leave_out: int) -> Array:
        """Like the jackknife residuals of `fit`, with `leave_out` rows left out about each."""
        usable, largest = math.ceil(min(reach, self.nobs)), max(self.candidates.sizes)
        if usable - leave_out < largest:
            raise InputError(
                f"leave_out={leave_out} is too many: the shortest window has {usable} "
                f"observations, and the largest model needs {largest} of them"
            )
        tiles, models, _ = self.ranks.shape
        residuals = empty_tiles(tiles, self.nobs, models)
        for chain, basis in zip(self.chains, self.bases, strict=True):
            sums, gram = empty_sums(basis.shape[2])
            for z, out in zip(basis, residuals, strict=True):
                cross_validate_chain(z, self.nobs, reach, leave_out, chain.models, sums, gram, out)
        return residuals

    def _repeats(self, rss: Array) -> Array:
        """Collinearity can give two models one span; counting both would double its weight."""
        barred = np.zeros(rss.shape)
        collinear = (self.ranks < np.array(self.candidates.sizes)[:, None]).any(axis=1)
        for m in range(1, rss.shape[1]) if collinear.any() else ():
            same = self.ranks[:, :m] == self.ranks[:, m, None]
            same &= np.abs(rss[:, :m] - rss[:, m, None]) <= 1e-10 * rss[:, m, None]
            barred[:, m][same.any(axis=1) & collinear] = np.inf
        return barred


def sample_rows(data: Data, regressors: Array, candidates: Candidates) -> slice:
    """The rows to fit on; the corrected AIC needs three more than there are coefficients."""
    return data.rows({"x": regressors}, minimum=max(candidates.sizes) + 3)
