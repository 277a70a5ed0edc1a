"""Shifting and aligning series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mcsim._core.arrays import (
    Array,
    Data,
    SameKind,
    Series,
    as_floats,
    as_pandas,
    empty_block,
    is_pandas,
)
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.indexes import check_time_order, report_skipped_dates
from mcsim._core.memory import check_fits
from mcsim._core.running import one_sample, simulating


def lag(x: Series, periods: int | Sequence[int] = 1) -> SameKind:
    """Shift `x` down by `periods` rows, so that row t holds x[t - periods]; NaN fills the top.

    A list of periods gives regressors, on a second axis: (time, lags) for one series, and
    (time, lags, reps) for a block. Of several series, all come at the first lag, then all at the
    next. Columns of a DataFrame and entries of a dict are named as in "gdp_lag2".

    Examples
    --------
    >>> lag([1.0, 2.0, 3.0])
    array([nan,  1.,  2.])
    >>> lag([1.0, 2.0, 3.0], [1, 2])[-1]
    array([2., 1.])
    """
    x = as_pandas(x)
    if isinstance(periods, list | tuple | range) or getattr(periods, "shape", None):
        return _several_lags(x, periods)
    periods = check_integer("periods", periods, 0)
    if isinstance(x, Mapping):
        return {name: lag(part, periods) for name, part in x.items()}
    values = _long_enough(x, periods)
    if is_pandas(x):
        return x.astype(float).shift(periods)
    out = np.empty(values.shape)
    out[:periods] = np.nan
    out[periods:] = values[: len(values) - periods]
    return out


def _several_lags(x: Series, given: Any) -> SameKind:
    if isinstance(given, range) and given and not isinstance(x, Mapping):
        _long_enough(as_floats(x, "x"), max(given[0], given[-1]))  # Before a huge range is listed.
    periods = [check_integer("each of periods", period, 0) for period in given]
    if not periods or len(set(periods)) < len(periods):
        raise InputError(f"periods must be different lags, such as [1, 2], not {given!r}")
    if isinstance(x, Mapping):
        return {f"{name}_lag{p}": lag(part, p) for p in periods for name, part in x.items()}
    values = _long_enough(x, max(periods))
    if values.ndim > 3:
        raise InputError(f"a list of lags needs x with at most three axes, not {values.shape}")
    one = values.ndim == 1 or is_pandas(x) or (values.ndim == 2 and one_sample.get())
    out = lagged_block(values.reshape(len(values), -1, 1 if one else values.shape[-1]), periods)
    if not is_pandas(x):
        return out[..., 0] if one else out
    import pandas

    stems = [f"{name}_" for name in x] if x.ndim == 2 else ["" if x.name is None else f"{x.name}_"]
    names = [f"{stem}lag{period}" for period in periods for stem in stems]
    return pandas.DataFrame(out[..., 0], x.index, names)


def lagged_block(z: Array, periods: Sequence[int]) -> Array:
    """The lags of z (time, m, reps), as (time, lags x m, reps)."""
    nobs, m, reps = z.shape
    check_fits(f"{len(periods)} lags", z.nbytes * len(periods), "use fewer, or a smaller block=")
    out = empty_block((nobs, len(periods), m, reps))
    for j, period in enumerate(periods):
        out[:period, j], out[period:, j] = np.nan, z[: nobs - period]
    return out.reshape(nobs, -1, reps)


def _long_enough(x: Series, periods: int) -> Array:
    values = as_floats(x, "x")
    if values.ndim == 0 or periods >= len(values):
        raise InputError(f"x of shape {values.shape} is too short to lag by {periods}")
    if is_pandas(x):
        check_time_order(x.index, "x")
        if not simulating.get():
            report_skipped_dates(x.index, x.attrs)
    return values


def align(*series: Series) -> tuple[SameKind, ...]:
    """Cut series of one length to the rows that they all have.

    Rows at the start and end that are missing in every replication are dropped. Any other gap
    is an error on real data, and stays in place in a simulation. Any of the series may be
    regressors or several forecasts: a dict, a DataFrame, or an array with a second axis for them.
    A two-dimensional array that comes first is (time, reps).

    Examples
    --------
    >>> align([1.0, 2.0, 3.0], [np.nan, 5.0, 6.0])
    (array([2., 3.]), array([5., 6.]))
    """
    if not series:
        raise InputError("align needs at least one series")
    named: dict[str, Series] = {}
    for position, values in enumerate(series, 1):
        name = _name(values, position)
        if isinstance(values, Mapping):
            named |= {f"{name}[{key!r}]": part for key, part in values.items()}
        else:
            named[name] = values
    if not named:
        raise InputError("align needs at least one series, and got an empty dict")
    name, first = next(iter(named.items()))
    if is_pandas(first):
        first = first.iloc[:, 0] if first.ndim == 2 and first.size else first
    elif (first := as_floats(first, name)).ndim == 3 and first.size:
        first = first[:, 0]
    data = Data(first, name)
    rows = data.rows({name: data.regressors(values, name) for name, values in named.items()})
    return tuple([_cut(values, rows) for values in series])


def _cut(values: Series, rows: slice) -> SameKind:
    if isinstance(values, Mapping):
        return {key: _cut(part, rows) for key, part in values.items()}
    return values.iloc[rows] if is_pandas(values) else as_floats(values, "series")[rows]


def _name(values: Series, position: int) -> str:
    own = getattr(values, "name", None)
    return f"series {position}" + (f" ({own})" if isinstance(own, str) else "")
