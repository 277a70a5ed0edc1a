"""Losses of forecasts."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, empty_block, frozen
from mcsim._core.checks import check_number, check_option
from mcsim._core.errors import InputError, UndefinedWarning
from mcsim._core.missing import FAILED
from mcsim._core.running import report_trouble
from mcsim._core.several import has_models, model_blocks
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._windows.axes import SeriesAxis, has_series_axis

LossName = Literal["squared", "absolute", "qlike", "linex", "pinball"]
LOSSES = get_args(LossName)
Loss = LossName | Callable[[Array, Array], Array]
_QLIKE = (
    "the QLIKE loss needs positive values and forecasts (where y is 0, loss_difference is still "
    "defined)"
)
_QLIKE_GAP = "a difference of QLIKE losses needs positive forecasts, and no negative values"


def loss(
    y: Series,
    forecast: Series,
    loss: Loss = "squared",
    *,
    asymmetry: float | None = None,
    quantile: float | None = None,
) -> SameKind:
    """The loss of each forecast, like `y`, and NaN where either is missing.

    Parameters
    ----------
    y : (time,), (time, reps) or (time, series, reps)
    forecast : like `y`, or several forecasts
        Several are a dict of series, a DataFrame, or an array with the models on its second axis.
        Their losses come back in the same form. A single column counts as one series.
    loss : str, or a function of the arrays y and forecast
        With e = y - forecast: "squared" is e^2; "absolute" is |e|; "qlike" is
        y/f - log(y/f) - 1, for positive values (Patton, 2011); "linex" is exp(a e) - a e - 1
        (Varian, 1975); "pinball" is e (q - 1[e < 0]) (Koenker and Bassett, 1978).
    asymmetry : float
        The a of linex, 1 by default. If it is positive, forecasts that are too low cost more.
    quantile : float
        The q of pinball, 0.5 by default.

    Examples
    --------
    >>> loss([1.0, 2.0], [3.0, 1.0], "absolute")
    array([2., 1.])
    >>> loss([1.0, 2.0], {"zero": 0, "own": [3.0, 1.0]})
    {'zero': array([1., 4.]), 'own': array([4., 1.])}
    """
    axis = SeriesAxis(y, shared_rows=False) if has_series_axis(y) else None
    if axis:
        y, forecast = axis.y, axis.fold(forecast, "forecast")
    data = Data(y, "y")

    def compute(name: str, block: Array) -> Array:
        data.rows({name: block})
        return block_loss(data, block, loss, asymmetry, quantile)

    losses = _for_each_model(data, forecast, "forecast", compute)
    return axis.unfold(losses) if axis else losses


def loss_difference(
    y: Series,
    first: Series,
    second: Series,
    loss: Loss = "squared",
    *,
    asymmetry: float | None = None,
    quantile: float | None = None,
) -> SameKind:
    """loss(first) - loss(second), like `y`: positive where the second forecast is better.

    The options are those of `loss`. Either forecast may be a number, such as 0. One of the two
    may be several forecasts: each is then compared with the other, and they keep their form.

    The QLIKE difference is y/f1 - y/f2 + log(f1/f2), which is defined where y is 0 too.

    Examples
    --------
    >>> loss_difference([1.0, 2.0], [3.0, 1.0], [1.0, 0.0])
    array([ 4., -3.])
    """
    if has_series_axis(y):
        axis = SeriesAxis(y, shared_rows=False)
        pair = axis.fold(first, "first"), axis.fold(second, "second")
        return axis.unfold(
            loss_difference(axis.y, *pair, loss, asymmetry=asymmetry, quantile=quantile)
        )
    data = Data(y, "y")
    options = (loss, asymmetry, quantile)
    if has_models(data, first) or has_models(data, second):
        return _differences(data, {"first": first, "second": second}, options)
    blocks: dict[str, Array] = {}

    def take(name: str, values: Series) -> Array:
        if isinstance(values, (float, int)) and loss == "squared":
            return _constant_row(name, values, data.reps)
        blocks[name] = block = data.series(values, name)
        return block

    one, two = take("first", first), take("second", second)
    rows = data.rows(blocks)
    return data.path(only_rows(block_difference(data, one, two, *options), rows))


def _differences(data: Data, given: dict[str, Any], options: tuple[Any, ...]) -> SameKind:
    """Compare each of several forecasts with the one other."""
    several, other = given if has_models(data, given["first"]) else reversed(given)
    if has_models(data, given[other]):
        raise InputError("only one of first and second may hold several forecasts")
    benchmark = data.series(given[other], other)

    def compute(name: str, block: Array) -> Array:
        rows = data.rows({other: benchmark, name: block})
        one, two = (benchmark, block) if other == "first" else (block, benchmark)
        return only_rows(block_difference(data, one, two, *options), rows)

    return _for_each_model(data, given[several], several, compute)


@functools.lru_cache(maxsize=64, typed=True)
def _constant_row(name: str, value: float, reps: int) -> Array:
    """One row that stands for all, which saves a pass over memory."""
    return frozen(np.full((1, reps), check_number(name, value)))


def only_rows(block: Array, rows: slice) -> Array:
    """Blank the other rows, where one input's failure would hide that another is missing."""
    if rows.start:
        block[: rows.start].fill(np.nan)
    if rows.stop < len(block):
        block[rows.stop :].fill(np.nan)
    return block


def _for_each_model(
    data: Data, forecast: Any, name: str, compute: Callable[[str, Array], Array]
) -> SameKind:
    """Turn one forecast, or each of several, into a path, and keep the caller's form."""
    if not has_models(data, forecast):
        return data.path(compute(name, data.series(forecast, name)))
    paths = [compute(*item) for item in model_blocks(data, forecast, name).items()]
    if isinstance(forecast, Mapping):
        return {key: data.path(path) for key, path in zip(forecast, paths, strict=True)}
    return data.path(np.stack(paths, axis=1), labels=getattr(forecast, "columns", None))


def block_difference(
    data: Data,
    first: Array,
    second: Array,
    loss: Loss,
    asymmetry: float | None = None,
    quantile: float | None = None,
) -> Array:
    """The loss difference of two checked blocks."""
    if loss == "squared" and asymmetry is None and quantile is None:
        out = empty_block(data.values.shape)
        _squared_difference(data.values, first, second, out)
        return out
    if loss == "qlike" and asymmetry is None and quantile is None:
        invalid = (data.values < 0) | (first <= 0) | (second <= 0)
        with np.errstate(all="ignore"):
            out = data.values / first - data.values / second + np.log(first / second)
        return _failing(data, out, invalid & ~np.isnan(data.values + first + second), _QLIKE_GAP)
    options = (loss, asymmetry, quantile)
    return block_loss(data, first, *options) - block_loss(data, second, *options)


def block_loss(
    data: Data,
    forecast: Array,
    loss: Loss,
    asymmetry: float | None = None,
    quantile: float | None = None,
) -> Array:
    """The loss of a checked block."""
    for name, value, owner in (
        ("asymmetry", asymmetry, "linex"),
        ("quantile", quantile, "pinball"),
    ):
        if value is not None and loss != owner:
            raise InputError(f"{name} belongs to the {owner} loss, not to {loss!r}")
    if callable(loss):
        own = data.series(loss(data.values, forecast), "the loss function's result")
        gaps = np.where(np.isnan(forecast), forecast, data.values)
        return np.where(np.isnan(gaps), gaps, own)  # A comparison would turn NaN into a number.
    check_option("loss", loss, LOSSES)
    if loss == "qlike":
        return _qlike(data, forecast)
    error = data.values - forecast
    if loss == "squared":
        return np.square(error, out=error)
    if loss == "absolute":
        return np.abs(error, out=error)
    if loss == "pinball":
        quantile = check_number("quantile", 0.5 if quantile is None else quantile, above=0, below=1)
        return error * (quantile - (error < 0))
    return _linex(data, error, check_number("asymmetry", 1 if asymmetry is None else asymmetry))


def _qlike(data: Data, forecast: Array) -> Array:
    invalid = ((data.values <= 0) | (forecast <= 0)) & ~np.isnan(data.values + forecast)
    with np.errstate(all="ignore"):
        ratio = data.values / forecast
        return _failing(data, ratio - np.log(ratio) - 1, invalid, _QLIKE)


def _failing(data: Data, losses: Array, invalid: Any, need: str) -> Array:
    """Refuse `invalid` losses on real data; in a block, count them and leave gaps."""
    if invalid.any():
        if data.real:
            raise InputError(f"{need}, unlike at {data.label(int(invalid.any(axis=1).argmax()))}")
        report_trouble(f"losses are NaN: {need}", invalid.sum(axis=0), UndefinedWarning)
        losses[invalid] = FAILED
    return losses


def _linex(data: Data, error: Array, asymmetry: float) -> Array:
    if asymmetry == 0:
        raise InputError("asymmetry must not be 0, which makes every linex loss 0")
    with np.errstate(over="ignore"):
        out = np.expm1(asymmetry * error) - asymmetry * error
    need = "the linex loss overflows unless asymmetry times the error is below 709"
    return _failing(data, out, np.isinf(out), need)


@kernel
def _squared_difference(y: Array, first: Array, second: Array, out: Array) -> None:
    for t in range(y.shape[0]):
        i, j = min(t, len(first) - 1), min(t, len(second) - 1)
        for r in range(y.shape[1]):
            one, other = y[t, r] - first[i, r], y[t, r] - second[j, r]
            out[t, r] = one * one - other * other
