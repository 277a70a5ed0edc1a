"""Array conventions: time first, replications last, and real data through the same kernels."""

import ctypes
import math
import sys
from collections.abc import Mapping
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mcsim._core.errors import InputError, UndefinedWarning, warn
from mcsim._core.indexes import REPORTED, check_time_order, index_mismatch, report_skipped_dates
from mcsim._core.missing import present_span
from mcsim._core.running import one_sample, simulating

Array = NDArray[np.float64]
# An input: an array, a list, a Series or a DataFrame, or where several are allowed a dict of them.
Series = ArrayLike | Mapping[Any, Any]
# An output of the kind that was given, which a type could say only through overloads everywhere.
SameKind = Any
NUMBERS = (int, float, np.integer, np.floating)
FLOAT = np.dtype(np.float64)  # Compare with ==: an array from a kernel has a copy of it.
CACHE_LINE = 64


def frozen(values: Any) -> Array:
    """Return the one array type that kernels read: C-ordered, read-only float64."""
    array = np.ascontiguousarray(values, FLOAT)
    if array.flags.writeable:
        array = array.view()
        array.setflags(write=False)
    return array


def empty_block(shape: tuple[int, ...]) -> Array:
    """An unset array that starts on a cache line, on which kernels run a quarter faster."""
    memory = np.empty(math.prod(shape) + CACHE_LINE // 8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))  # type: ignore[arg-type]
    return np.ndarray(shape, FLOAT, memory, -address % CACHE_LINE)


def is_pandas(values: Any) -> TypeGuard[Any]:
    """Tell a Series or a DataFrame without importing pandas."""
    if type(values) is np.ndarray:
        return False
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def as_pandas(values: Any) -> Any:
    """A table of Polars or Arrow as a DataFrame; anything else as it is."""
    library = type(values).__module__.partition(".")[0]
    if library not in ("polars", "pyarrow") or not hasattr(type(values), "schema"):
        return values
    try:
        return (values.collect() if hasattr(values, "collect") else values).to_pandas()
    except ImportError:
        raise InputError("a Polars table needs pyarrow; run `pip install pyarrow`") from None


def as_floats(values: Any, name: str) -> Array:
    """Convert to float64, with pandas' and NumPy's missing values as NaN."""
    if type(values) is np.ndarray and values.dtype == FLOAT:
        return values
    if isinstance(values, dict):
        raise InputError(f"{name} must be an array, a Series or a DataFrame, not a dict")
    try:
        if is_pandas(values):
            kinds = {t.kind for t in (values.dtypes if values.ndim == 2 else [values.dtype])}
        else:
            kinds = {np.asarray(values).dtype.kind}
        if values is None or kinds & set("cmM"):
            raise TypeError("it holds dates, complex numbers or nothing")
        if is_pandas(values):
            return values.to_numpy(dtype=np.float64, na_value=np.nan)
        return np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}") from None


class Data:
    """A function's inputs as blocks, and the way back to the caller's own types.

    The first input sets the layout. One series becomes a block of width 1, and the columns of
    a DataFrame become the block's columns. So do those of an array inside `per_replication`:
    there, as in a DataFrame, they are variables, which share their rows and their regressors.

    Attributes
    ----------
    values : ndarray (time, reps)
        The first input, ready for a kernel.
    single : bool
        The caller gave one series, and gets floats and one-dimensional paths back.
    real : bool
        This is real data, where a gap is an error and not an undefined replication.
    index : pandas.Index or None
        The index that all pandas inputs share.
    taken_regressors : list of ndarray (time, k, reps)
        What `regressors` has returned so far.
    """

    index: Any = None
    columns: Any = None
    _skipped: str | None = None

    def __init__(self, values: Series, name: str) -> None:
        self.name = self._index_owner = name
        self.single = self.real = False
        self.taken_regressors: list[Array] = []
        if (
            type(values) is np.ndarray
            and values.dtype == FLOAT
            and values.ndim == 2
            and values.size
        ):
            self.values = frozen(values)
        else:
            self.values = frozen(self._as_block(values))
        self.nobs, self.reps = self.values.shape

    def series(self, values: Series, name: str) -> Array:
        """Take a further input like the first, or one number for every row, as (time, reps)."""
        if (
            type(values) is np.ndarray
            and values.shape == self.values.shape
            and values.dtype == FLOAT
        ):
            return frozen(values)
        if isinstance(values, NUMBERS):
            return frozen(np.full(self.values.shape, values, np.float64))
        array = self._take(values := as_pandas(values), name)
        labelled = self.columns is not None and array.ndim == 2 and is_pandas(values)
        if labelled and self.reps > 1 and not values.columns.equals(self.columns):
            raise InputError(
                f"{name} has the columns {list(values.columns)}, but {self.name} has "
                f"{list(self.columns)}"
            )
        if array.ndim == 1:
            array = array[:, None]
        if array.ndim != 2 or array.shape[1] not in (1, self.reps):
            raise self._shape_error(name, values, "(time,)" if self.single else "(time, reps)")
        return self._widen(array)

    def regressors(self, values: Series, name: str) -> Array:
        """Take one or more regressors, as (time, k, reps). On real data, columns are regressors."""
        if type(values) is not np.ndarray and isinstance(values, Mapping):
            if not values:
                raise InputError(f"{name} is an empty dict")
            parts = [self.series(part, f"{name}[{key!r}]") for key, part in values.items()]
            values = np.stack(parts, axis=1)
        array = self._take(values := as_pandas(values), name)
        variables = self.single or self.columns is not None or one_sample.get()
        if array.ndim == 1:
            array = array[:, None, None]
        elif array.ndim == 2 and (variables or is_pandas(values)):
            array = array[:, :, None]
        elif array.ndim == 2:
            array = array[:, None, :]
        if array.ndim != 3 or array.shape[2] not in (1, self.reps) or array.shape[1] == 0:
            wanted = "(time,) or (time, k)" if self.single else "(time, reps) or (time, k, reps)"
            raise self._shape_error(name, values, wanted)
        self.taken_regressors.append(self._widen(array))
        return self.taken_regressors[-1]

    def rows(self, blocks: dict[str, Array] | None = None, minimum: int = 1) -> slice:
        """Find the rows that the first input and the named `blocks` all have.

        Rows at either end that are missing in every replication are skipped. On real data, a
        gap or an infinity in the remaining rows is an error. Values that failed (see `missing`)
        are skipped only on real data, with a warning; in a block they stay, as gaps.
        """
        named = {self.name: self.values, **blocks} if blocks else {self.name: self.values}
        start, stop = self._shared_span(named, not self.real)
        if stop - start < minimum:
            raise InputError(
                f"the series is too short: {' and '.join(named)} "
                f"{'share' if blocks else 'has'} {max(stop - start, 0)} usable observations, "
                f"and at least {minimum} are needed"
            )
        if self.real:
            for name, block in named.items():
                self._refuse_gaps(name, block, start, stop)
            first, last = self._shared_span(named, failures=True)
            if lost := last - first - (stop - start):
                warn(
                    f"{lost} of {last - first} observations are left out, as a forecast failed "
                    f"there; those from {self.label(start)} to {self.label(stop - 1)} are used",
                    UndefinedWarning,
                )
        return slice(start, stop)

    def path(self, block: Array, rows: slice = slice(None), labels: Any = None) -> SameKind:
        """Give back a (time, reps) or (time, k, reps) block of `rows`, with NaN in the others."""
        if len(block) < self.nobs:
            padded = np.full((self.nobs, *block.shape[1:]), np.nan)
            padded[rows] = block
            block = padded
        if self.index is None:
            return block[..., 0] if self.single else block
        if block.ndim == 3 and self.reps > 1:
            return block
        pandas = sys.modules["pandas"]
        if block.ndim == 3:
            path = pandas.DataFrame(block[..., 0], index=self.index, columns=labels)
        elif self.single:
            path = pandas.Series(block[:, 0], index=self.index)
        else:
            path = pandas.DataFrame(block, index=self.index, columns=self.columns)
        if self._skipped:
            path.attrs[REPORTED] = self._skipped
        return path

    def scalar(self, values: NDArray[Any]) -> Any:
        """Give back one value a replication: a number for one series, else an array or Series."""
        if self.single:
            return values[0].item()
        if self.columns is not None:
            return sys.modules["pandas"].Series(values, index=self.columns)
        return values

    def explain_nan(self, values: Array, reason: str) -> str | None:
        """Return `reason` if any value is NaN, and on real data warn of it."""
        if not np.count_nonzero(np.isnan(values)):
            return None
        if self.real:
            warn(reason, UndefinedWarning)
        return reason

    def label(self, row: int) -> str:
        """Name a row as the caller knows it."""
        return f"row {row}" if self.index is None else str(self.index[row])

    def _as_block(self, values: Any) -> Array:
        values = as_pandas(values)
        array, labelled = as_floats(values, self.name), is_pandas(values)
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(
                f"{self.name} must have the shape (time,) or (time, replications), not "
                f"{array.shape}"
            )
        self.single = array.ndim == 1
        self.real = (self.single or labelled) and not simulating.get()
        if labelled:
            self.columns = None if self.single else values.columns
            self._match_index(values, self.name)
        return array[:, None] if self.single else array

    def _shared_span(self, named: dict[str, Array], failures: bool) -> tuple[int, int]:
        start, stop, variables = 0, self.nobs, one_sample.get()
        for name, block in named.items():
            if block.ndim == 2:
                if variables:
                    block = block[:, :, None]
                elif block.size and not math.isnan(block.item(0) + block.item(-1)):
                    continue  # Both ends are there, as they mostly are.
            first, last = present_span(block, failures)
            if first < last:  # An input that is NaN throughout makes its replications undefined.
                start, stop = first if first > start else start, last if last < stop else stop
            elif self.real:
                raise InputError(f"{name} has no row without a missing value")
        return start, stop

    def _take(self, values: Series, name: str) -> Array:
        if is_pandas(values):
            self._match_index(values, name)
        array = as_floats(values, name)
        if array.ndim == 0 or len(array) != self.nobs:
            raise InputError(
                f"{name} has the shape {array.shape}, but {self.name} has {self.nobs} "
                "observations; time is the first axis of both"
            )
        return array

    def _widen(self, array: Array) -> Array:
        if array.shape[-1] != self.reps:
            array = np.broadcast_to(array, (*array.shape[:-1], self.reps))
        return frozen(array)

    def _shape_error(self, name: str, values: Any, wanted: str) -> InputError:
        own = (self.nobs,) if self.single else self.values.shape
        return InputError(
            f"{name} must have the shape {wanted} to go with {self.name} {own}, not "
            f"{np.shape(values)}"
        )

    def _match_index(self, values: Any, name: str) -> None:
        index = values.index
        if self.index is None:
            check_time_order(index, name)
            if not simulating.get():
                self._skipped = report_skipped_dates(index, values.attrs)
            self.index, self._index_owner = index, name
        elif not index.equals(self.index):
            raise InputError(index_mismatch(self._index_owner, self.index, name, index))

    def _refuse_gaps(self, name: str, block: Array, start: int, stop: int) -> None:
        inside = block[start:stop].reshape(stop - start, -1)
        for found, what in ((np.isnan, "a missing value"), (np.isinf, "an infinite value")):
            bad = np.flatnonzero(found(inside).any(axis=1))
            if bad.size:
                more = f" and in {bad.size - 1} more observations" if bad.size > 1 else ""
                if self.columns is not None and block.ndim == 2 and self.reps > 1:
                    name += f" (column {self.columns[found(inside[bad[0]]).argmax()]!r})"
                raise InputError(
                    f"{name} has {what} at {self.label(start + bad[0])}{more}; fill the gap or "
                    "cut the sample, as only missing values at the start and end are skipped"
                )
