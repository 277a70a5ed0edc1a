"""A user's own model over the same windows."""

import copy
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, is_pandas
from mcsim._core.checks import check_flag, check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.running import needed_replications, report_trouble
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import returns_a_number
from mcsim.forecast._windows.compiled import compiled_forecasts
from mcsim.forecast._windows.schedule import Schedule, explain_gaps, make_schedule

# A fitted model. From the rows known since its window began, and the row to forecast, it gives
# what the model returned and in which replications that counts.
Predict = Callable[[slice, int], tuple[Any, Any]]


def custom(
    model: Any,
    y: Series,
    x: Series | None = None,
    *,
    window: Window,
    horizon: int = 1,
    refit: int = 1,
    blocks: bool = False,
    method: Literal["predict", "predict_proba"] | None = None,
) -> SameKind:
    """Forecast y[t] with your own model, fitted on a window that ends at row t - horizon.

    Parameters
    ----------
    model : function or estimator
        A function `model(y_fit)`, or `model(y_fit, x_fit, x_now)` if `x` is given, of arrays
        (rows,), (rows, k) and (k,). Or an object with `fit(x, y)` and `predict(x)`. One of
        scikit-learn is cloned for each fit, so it forgets any earlier fit; another is copied. It
        gets arrays, or a DataFrame with the columns of `x` if it cannot do without their names.
        A function under `mc.extend.kernel` that returns one number is called from a compiled loop.
    y, x, window, horizon
        As in `ols`, for one window. A window with a gap in a simulation gives NaN. The weights of
        `Discounted` or `Weighted` go to a function's `weights`, or to `fit` as `sample_weight`.
    refit : int
        The window moves only at every `refit`-th forecast. In between, an estimator predicts
        from the new `x`, a function of `x` is called with the old window and the new `x_now`, and
        the forecast of a function without `x` stands. To fit once and still use the newest data,
        return a function: it is called for each forecast with the same arguments as `model`,
        which then run from the start of the fitted window to t - horizon.
    blocks : bool
        Call the function once for all replications, which is far faster. Its arguments, and each
        number that it returns, then have a last axis of replications, of length 1 on one series.
    method : {"predict", "predict_proba"}, optional
        What to ask of an estimator. "predict_proba" gives a classifier's probability of a 1. By
        default it is "predict", with a warning if that gives a classifier's labels.

    Returns
    -------
    Like `y` if the model returns a number. A dict or a named tuple of numbers gives a dict of
    such series, and a list or an array of m numbers gives (time, m) or (time, m, reps).

    Examples
    --------
    >>> import mcsim as mc
    >>> custom(np.median, [1.0, 9.0, 2.0, 4.0], window=mc.Rolling(3))
    array([nan, nan, nan,  2.])
    >>> custom(lambda y: {"low": y.min(), "high": y.max()}, [1, 9, 2, 4], window=mc.Rolling(2))
    {'low': array([nan, nan,  1.,  2.]), 'high': array([nan, nan,  9.,  9.])}
    >>> custom(lambda y: y.max(axis=0), [1, 9, 2, 4], window=mc.Rolling(2), blocks=True)
    array([nan, nan,  9.,  9.])
    """
    check_flag("blocks", blocks)
    data, refit = Data(y, "y"), check_integer("refit", refit)
    regressors = None if x is None else data.regressors(x, "x")
    rows = data.rows(None if regressors is None else {"x": regressors})
    schedule = make_schedule(data, rows, window, horizon, takes_weights=True)
    fit = _fitter(model, data, x, blocks, method, window)
    if regressors is None:
        regressors = np.empty((data.nobs, 0, data.reps))
    needed = data.reps if blocks else needed_replications(data.reps)
    form, out = None, np.full((data.nobs, 1, needed), np.nan)
    selections: Any = [slice(None)] if blocks else range(needed)
    if not blocks and not window.is_weighted and hasattr(model, "nopython_signatures"):
        # One call shows what a compiled model returns.
        first = _Sample(data.values[:, 0], regressors[..., 0], window)
        next(_forecasts(fit, first, window, schedule, refit), None)
        if returns_a_number(model):
            of_y, of_both = (model, None) if x is None else (None, model)
            every, selections = min(refit, data.nobs), ()
            compiled_forecasts(of_y, of_both, data.values, regressors, schedule, every, out[:, 0])
    for r in selections:
        sample = _Sample(data.values[:, r], regressors[..., r], window)
        for t, (forecast, whole) in _forecasts(fit, sample, window, schedule, refit):
            if isinstance(forecast, float) and np.isnan(forecast):
                continue  # One NaN stands for any number of values.
            new_form, values = _numbers(forecast, data.reps if blocks else None)
            if new_form == ((), 1) and np.isnan(values).all():
                continue
            if form is None:
                form, out = new_form, np.full((data.nobs, len(values), needed), np.nan)
            if new_form != form:
                raise InputError(
                    f"the model must return the same values for each window, but at "
                    f"{data.label(t)} it changed from {form[0] or form[1]} to {forecast!r}"
                )
            out[t, :, r] = np.where(whole, values, np.nan) if blocks else values
    out = out.take(np.arange(data.reps) % needed, axis=2)
    cause = "the model returned NaN"
    if method == "predict_proba":
        cause += " or cannot be fitted to a window with one class"
    explain_gaps(data, out, slice(schedule.first, rows.stop), cause)
    if form and form[0]:
        return {name: data.path(out[:, j]) for j, name in enumerate(form[0])}
    return data.path(out[:, 0] if out.shape[1] == 1 else out)


class _Sample:
    """One replication's y (time,) and x (time, k), or a block's with a last axis more."""

    def __init__(self, y: Array, x: Array, window: Window) -> None:
        self.y, self.x, self._window = y, x, window
        self.has_x: Any = np.isfinite(x).all(axis=1)
        gaps = np.cumsum(~(self.has_x & np.isfinite(y)), axis=0)
        self._gaps_before = np.concatenate([np.zeros_like(gaps[:1]), gaps])

    def whole(self, rows: slice) -> Any:
        """Whether each replication is without a gap in these rows."""
        return self._gaps_before[rows.stop] == self._gaps_before[rows.start]

    def weights(self, rows: slice, name: str) -> dict[str, Array]:
        """The keyword that hands a fit its weights, if they are unequal."""
        if not self._window.is_weighted:
            return {}
        return {name: self._window.row_weights(rows.stop - rows.start)}

    def call(self, function: Any, rows: slice, t: int, whole: Any, **weights: Array) -> Any:
        """The function gets copies, which it may write into, and never a gap."""
        parts = [self.y[rows], self.x[rows], self.x[t]] if self.x.shape[1] else [self.y[rows]]
        if whole.all():
            return function(*[part.copy() for part in parts], **weights)
        filled = [np.where(whole, part, part[..., [whole.argmax()]]) for part in parts]
        return function(*filled, **weights)


Fit = Callable[[_Sample, slice], Predict]


def _fitter(
    model: Any, data: Data, x: Any, blocks: bool, method: str | None, window: Window
) -> Fit:
    check_option("method", method, (None, "predict", "predict_proba"))
    # A stacking estimator has `predict` only once it is fitted, though its class has.
    if not all(hasattr(model, m) or hasattr(type(model), m) for m in ("fit", method or "predict")):
        if method is not None:
            raise InputError(f"method={method!r} needs an estimator with fit and {method}")
        if not callable(model):
            raise InputError(f"model must be a function or have fit and predict, unlike {model!r}")
        _check_weights(model, "weights", window)
        return lambda sample, span: _fit_function(model, sample, span)
    if isinstance(model, type):
        raise InputError(f"model must be an instance, as in {model.__name__}(), not the class")
    if x is None:
        raise InputError("an estimator needs regressors x; mc.forecast.lag(y) makes one")
    if blocks:
        raise InputError("blocks=True is for a function; an estimator fits one replication")
    if (
        method == "predict_proba"
        and not np.isin(data.values[np.isfinite(data.values)], (0, 1)).all()
    ):
        raise InputError('method="predict_proba" forecasts an event, so y must be 0 or 1')
    _check_weights(model.fit, "sample_weight", window)
    frame = (x if x.ndim == 2 else x.to_frame()) if is_pandas(x) else None
    return _Estimator(model, method, frame).fit


def _check_weights(function: Any, name: str, window: Window) -> None:
    if not window.is_weighted:
        return
    try:
        names = set(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # As for many built-in functions.
        names = set()
    if name not in names:
        raise InputError(f"{window!r} weights the observations, but the model takes no {name}=")


def _forecasts(
    fit: Fit, sample: _Sample, window: Window, schedule: Schedule, refit: int
) -> Iterator[tuple[int, tuple[Any, Any]]]:
    """Each row that can be forecast, with what the fitted model gives for it."""
    fitted_rows, predict = None, None
    for t in range(schedule.first, schedule.stop):
        refitted_at = t - (t - schedule.first) % refit
        span = window._fit_rows(schedule.start, refitted_at - schedule.horizon)
        if span != fitted_rows:
            fitted_rows, whole = span, sample.whole(span)
            predict = fit(sample, span) if whole.any() else None
        if predict is not None and (whole & sample.has_x[t]).any():
            yield t, predict(slice(span.start, t - schedule.horizon + 1), t)


def _fit_function(model: Any, sample: _Sample, span: slice) -> Predict:
    kept: Any = None
    fitted = sample.whole(span)

    def predict(known: slice, t: int) -> tuple[Any, Any]:
        nonlocal kept, fitted
        if kept is None or (sample.x.shape[1] and not callable(kept)):
            fitted = sample.whole(span) & sample.has_x[t]
            kept = sample.call(model, span, t, fitted, **sample.weights(span, "weights"))
        if not callable(kept):
            return kept, fitted
        whole = fitted & sample.whole(known) & sample.has_x[t]
        return sample.call(kept, known, t, whole) if whole.any() else np.nan, whole

    return predict


@dataclass
class _Estimator:
    """Fits fresh copies of an estimator. `frame` is x, if it came with names."""

    model: Any
    method: str | None
    frame: Any
    needs_names: bool = False

    def fit(self, sample: _Sample, span: slice) -> Predict:
        try:
            fitted = self._fitted(sample, span)
        except ValueError:
            if self.method == "predict_proba" and np.ptp(sample.y[span]) == 0:
                return lambda known, t: (np.nan, True)
            raise
        if self.method is None and hasattr(fitted, "classes_"):
            self.method = "predict"
            report_trouble(
                "the forecasts of a classifier are its labels, not probabilities; pass "
                'method="predict_proba" for the probability of a 1, or method="predict" for labels'
            )
        return lambda known, t: (self._predict(fitted, self._rows(sample, slice(t, t + 1))), True)

    def _fitted(self, sample: _Sample, span: slice) -> Any:
        clone = getattr(self.model, "__sklearn_clone__", None)
        estimator = clone() if clone else copy.deepcopy(self.model)
        try:
            weights = sample.weights(span, "sample_weight")
            estimator.fit(self._rows(sample, span), sample.y[span].copy(), **weights)
        except (ValueError, TypeError, LookupError, AttributeError):
            # Arrays come first: they are faster, and code written for them misreads a DataFrame.
            if self.frame is None or self.needs_names:
                raise
            estimator = replace(self, needs_names=True)._fitted(sample, span)
            self.needs_names = True
        return estimator

    def _rows(self, sample: _Sample, rows: slice) -> Any:
        return (self.frame.iloc[rows] if self.needs_names else sample.x[rows]).copy()

    def _predict(self, fitted: Any, x: Any) -> Any:
        if self.method != "predict_proba":
            return fitted.predict(x)
        probabilities = np.ravel(fitted.predict_proba(x))
        classes = getattr(fitted, "classes_", (0, 1)[-len(probabilities) :])
        return probabilities[np.equal(classes, 1)].sum()


def _numbers(forecast: Any, reps: int | None) -> tuple[tuple[tuple[Any, ...], int], Array]:
    """The form of what a model returned (its names, if any, and its length), and the numbers."""
    given = forecast._asdict() if hasattr(forecast, "_asdict") else forecast
    names = tuple(given) if isinstance(given, Mapping) else ()
    try:
        values = np.array([np.reshape(given[n], reps or ()) for n in names] if names else given)
    except ValueError:
        values = np.empty(0)
    numeric = values.size > 0 and values.dtype.kind in "fiub"
    if reps is None:
        if numeric and values.squeeze().ndim <= 1:
            return (names, values.size), values.ravel()
        raise InputError(
            "the model must return one number for each window, or a list or dict of numbers, "
            f"not {forecast!r}"
        )
    if numeric and values.ndim <= 2 and values.shape[-1:] == (reps,):
        return (names, values.size // reps), values.reshape(-1, reps)
    raise InputError(
        f"with blocks=True the model must return an array with one number for each of the {reps} "
        "replications, or a list or dict of such arrays (is axis=0 missing?)"
    )
