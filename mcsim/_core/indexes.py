"""Checks of pandas indexes, which import pandas only once the caller has."""

import contextlib
import datetime
import re
import sys
from collections.abc import Mapping
from typing import Any

from mcsim._core.errors import InputError, ReliabilityWarning, warn

_SORTABLE_DATE = re.compile(r"\d{4}([-: ]?Q\d|[-/:M]\d\d([-/]\d\d.*)?)")
# The entry of a pandas object's attrs that is set once its skipped dates were warned of.
REPORTED = "skipped_dates"


def numpy_dates(values: Any) -> Any:
    """An index or a Series with Arrow's or Python's dates in NumPy's type; any other as it is."""
    pandas = sys.modules["pandas"]
    if isinstance(values.dtype, pandas.ArrowDtype) and values.dtype.kind == "M":
        zone = getattr(values.dtype.pyarrow_dtype, "tz", None)
        return values.astype(pandas.DatetimeTZDtype("us", zone) if zone else "datetime64[us]")
    if values.dtype == object and len(values) and type(values.array[0]) is datetime.date:
        with contextlib.suppress(TypeError, ValueError):
            return values.astype("datetime64[us]")
    return values


def check_time_order(index: Any, name: str) -> None:
    """Refuse a pandas index with repeated labels, or dates out of order."""
    if index.has_duplicates:
        raise InputError(f"the index of {name} repeats {index[index.duplicated()][0]}")
    if holds_dates(index) and not index.is_monotonic_increasing:
        raise InputError(f"the dates of {name} do not run from old to new; use sort_index()")


def holds_dates(index: Any) -> bool:
    """Whether a pandas index holds dates, years, or text that starts with a year and so sorts."""
    pandas = sys.modules["pandas"]
    if isinstance(numpy_dates(index), pandas.DatetimeIndex | pandas.PeriodIndex):
        return True
    if index.empty or index.nlevels > 1:
        return False
    if index.dtype.kind in "iuf":
        return bool(index.min() >= 1800 and index.max() <= 2100)
    return all(_SORTABLE_DATE.fullmatch(str(label)) for label in index)


def index_mismatch(first_name: str, first: Any, second_name: str, second: Any) -> str:
    """Say how two indexes differ."""
    problem = "they hold the same labels in another order or number"
    for name, index, other in ((second_name, second, first), (first_name, first, second)):
        own = index[~index.astype(object).isin(other.astype(object))]
        if len(own):
            problem = f"{len(own)} labels are only in {name} ({index.dtype}), first {own[0]}"
    return (
        f"the indexes of {first_name} and {second_name} differ: {problem}; rows are never "
        "paired by position, so reindex them, or join them with pd.concat(..., axis=1)"
    )


def report_skipped_dates(index: Any, attrs: Mapping[Any, Any]) -> str | None:
    """Say which dates a sorted index skips, and warn of them unless `attrs` shows it was done."""
    pandas, index = sys.modules["pandas"], numpy_dates(index)
    if not isinstance(index, pandas.DatetimeIndex | pandas.PeriodIndex):
        return None
    from mcsim._core.calendar import skipped_dates, with_frequency

    if isinstance(index, pandas.DatetimeIndex):
        if index.freq is not None:  # The caller's own calendar, which has no holes.
            return None
        index = with_frequency(index.tz_localize(None))
    problem = skipped_dates(index)
    if problem and not attrs.get(REPORTED):
        warn(f"{problem}; the observations on either side count as neighbours", ReliabilityWarning)
    return problem
