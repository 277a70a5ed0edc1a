"""Averages of candidate regressions, with constant or time-varying weights."""

import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from mcsim._core.arrays import Array, Data, SameKind, Series, frozen
from mcsim._core.checks import check_integer, check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.windows import Window
from mcsim._numerics.compile.tiles import from_tiles
from mcsim.forecast._averaging.candidates import (
    Sample,
    read_candidates,
    read_next_row,
    sample_rows,
)
from mcsim.forecast._averaging.weighting import (
    CROSS_VALIDATED,
    LOCAL_METHODS,
    METHODS,
    Method,
    Weighted,
    weigh,
)
from mcsim.forecast._windows.schedule import blank_forecast, explain_gaps, make_schedule

_UNDEFINED = (
    "a candidate has too few observations for its coefficients, or fits one row exactly (as with "
    "a dummy for it), or the data have a gap or are too large to square"
)


class ModelAverage:
    """What `model_average` returns.

    Attributes
    ----------
    method : str
    models : list of tuples
        The columns of x in each candidate.
    fitted : like y
        In-sample fits. They use later rows too, so they are not forecasts.
    forecast : float or (reps,), or None without `x_next`
    weights : (models,) or (models, reps), with a time axis in front for "tvjma"
    candidate_fits : (time, models) or (time, models, reps)
    bandwidth : float, or None for the methods with constant coefficients
    reason : str or None
        Why the fit is NaN, where it is.
    """

    def __init__(self, data: Data, rows: slice, sample: Sample, result: Weighted) -> None:
        self._data, self._rows, self._nobs, self._level = data, rows, sample.nobs, sample.level
        self._candidates, self._result = sample.candidates, result
        self.method, self.bandwidth = result.method, result.bandwidth
        fitted, ahead = result.average[: sample.nobs], result.average[sample.nobs :]
        self.reason = data.explain_nan(fitted, f"the {self.method} fit is NaN: {_UNDEFINED}")
        self.fitted = self._path(fitted)
        self.forecast = data.scalar(ahead[0]) if len(ahead) else None

    def __repr__(self) -> str:
        return f"ModelAverage({self.method!r}, {len(self.models)} models, {self._nobs} rows)"

    @cached_property
    def models(self) -> list[tuple[Any, ...]]:
        names = self._candidates.names
        return [tuple(names[j] for j in columns) for columns in self._candidates.columns]

    @cached_property
    def weights(self) -> Any:
        weights = from_tiles(self._result.weights, self._data.reps)
        if self.method == "tvjma":
            return self._path(weights)
        if not self._data.single:
            return weights[0]
        if self._data.index is None:
            return weights[0, :, 0]
        return sys.modules["pandas"].Series(weights[0, :, 0], index=self._labels())

    @cached_property
    def candidate_fits(self) -> SameKind:
        fits = from_tiles(self._result.candidates, self._data.reps)[: self._nobs]
        fits += self._level
        return self._path(fits)

    def _labels(self) -> list[str]:
        return [" + ".join(map(str, model)) or "intercept" for model in self.models]

    def _path(self, values: Array) -> SameKind:
        labels = self._labels() if values.ndim == 3 and self._data.index is not None else None
        return self._data.path(values, self._rows, labels)


def model_average(
    y: Series,
    x: Series,
    *,
    method: Method = "tvjma",
    candidates: Sequence[Sequence[Any]] | None = None,
    intercept: bool = True,
    bandwidth: float | None = None,
    x_next: Any = None,
    leave_out: int = 1,
) -> ModelAverage:
    """Average regressions of y on subsets of x, with weights that are chosen from the data.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x : like `y`, or with a second axis of k regressors
        Collinear columns are allowed: one that depends on earlier ones is left out, and a
        candidate that thereby repeats an earlier one gets no weight.
    method : str
        On the fits of `local_regression`, with d the trace of the smoother:

        - "tvjma": at each row, the weights on the simplex that minimise the kernel-weighted
          squares of the jackknife residuals (Sun, Hong, Lee, Wang and Zhang, 2021).
        - "aicc": all weight on the least AICc = ln RSS + (nobs + d) / (nobs - d - 2)
          (Cai and Tiwari, 2000).
        - "saicc": weights in proportion to exp(-AICc / 2), which are nearly equal.

        On least squares over the whole sample, with d coefficients:

        - "jma": the weights that minimise the squared jackknife residuals
          (Hansen and Racine, 2012).
        - "mma": those that minimise RSS(w) + 2 s^2 sum_m w_m d_m, s^2 from the largest model
          (Hansen, 2007).
        - "saic", "sbic": in proportion to exp(-IC / 2), IC = nobs ln RSS + 2 d or + d ln nobs
          (Buckland, Burnham and Augustin, 1997).
    candidates : list of lists of columns, optional
        Positions, or a DataFrame's names. By default the models are nested: the intercept
        alone, then with the first column, the first two, and so on.
    intercept : bool
        Add one to every candidate.
    bandwidth : float, optional
        For the local methods, as a share of the sample. The default is 2.34 nobs^-0.2.
    x_next : (k,) or (k, reps), optional
        The regressors of a later row, forecast with the last row's coefficients and weights.
    leave_out : int
        k, for "tvjma" and "jma": the residual at t comes from a fit without the rows from
        t - (k - 1) // 2 to t + k // 2. The default is the jackknife; more is leave-k-out
        averaging, which is meant for autocorrelated errors.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x, _ = mc.dgp.Nested(beta=[lambda time: 2 * time, 0.0]).sample(100, seed=1)
    >>> average = model_average(y, x, x_next=[1.0, 0.0])
    >>> average.models, average.weights.shape
    ([(), (0,), (0, 1)], (100, 3))
    """
    return model_averages(
        y,
        x,
        methods=[method],
        candidates=candidates,
        intercept=intercept,
        bandwidth=bandwidth,
        x_next=x_next,
        leave_out=leave_out,
    )[method]


def model_averages(
    y: Series,
    x: Series,
    *,
    methods: Sequence[Method] = METHODS,
    candidates: Sequence[Sequence[Any]] | None = None,
    intercept: bool = True,
    bandwidth: float | None = None,
    x_next: Any = None,
    leave_out: int = 1,
) -> dict[str, ModelAverage]:
    """Apply several methods of `model_average`, by default all seven, to shared fits.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x, _ = mc.dgp.Nested(beta=[1.0, 0.0]).sample(100, seed=1)
    >>> list(model_averages(y, x))
    ['tvjma', 'aicc', 'saicc', 'jma', 'mma', 'saic', 'sbic']
    """
    leave_out = check_integer("leave_out", leave_out)
    methods = _check_methods(
        [methods] if isinstance(methods, str) else methods, bandwidth, leave_out
    )
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    models = read_candidates(x, regressors.shape[1], candidates, intercept)
    rows = sample_rows(data, regressors, models)
    next_row = read_next_row(x_next, x, data, regressors.shape[1])
    sample = Sample(data.values[rows], regressors[rows], next_row, models)
    results = weigh(sample, methods, bandwidth, leave_out)
    return {result.method: ModelAverage(data, rows, sample, result) for result in results}


def average_forecasts(
    y: Series,
    x: Series,
    *,
    window: Window,
    method: Method = "tvjma",
    candidates: Sequence[Sequence[Any]] | None = None,
    intercept: bool = True,
    bandwidth: float | None = None,
    horizon: int = 1,
    leave_out: int = 1,
) -> SameKind:
    """Forecast y[t] by `model_average`, fitted on a window that ends at row t - horizon.

    Row t of `x` must hold what was known then. `bandwidth` is a share of each window's rows.

    Returns
    -------
    Like `y`, and NaN before the first forecast.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x, _ = mc.dgp.Nested(beta=[1.0, 0.0]).sample(60, seed=1)
    >>> forecasts = average_forecasts(y, x, window=mc.Expanding(40), method="jma")
    >>> mc.forecast.align(y, forecasts)[1].shape
    (20,)
    """
    leave_out = check_integer("leave_out", leave_out)
    methods = _check_methods([method], bandwidth, leave_out)
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    models = read_candidates(x, regressors.shape[1], candidates, intercept)
    rows = data.rows({"x": regressors})
    schedule = make_schedule(data, rows, window, horizon)
    if schedule.size < max(models.sizes) + 3:
        raise InputError(
            f"a window of {schedule.size} observations is too small for {max(models.sizes)} "
            f"coefficients; it needs at least {max(models.sizes) + 3}"
        )
    out = blank_forecast(data.values.shape, schedule)
    for t in range(schedule.first, schedule.stop):
        fit = window._fit_rows(schedule.start, t - schedule.horizon)
        sample = Sample(data.values[fit], regressors[fit], frozen(regressors[t : t + 1]), models)
        out[t] = next(weigh(sample, methods, bandwidth, leave_out)).average[-1]
    explain_gaps(data, out, slice(schedule.first, rows.stop), _UNDEFINED)
    return data.path(out)


def _check_methods(methods: Sequence[Any], bandwidth: float | None, leave_out: int) -> list[Method]:
    methods = list(methods)
    if not methods:
        raise InputError("methods is empty")
    for method in methods:
        check_option("method", method, METHODS)
    if bandwidth is not None:
        check_number("bandwidth", bandwidth, above=0)
        if not set(methods) & set(LOCAL_METHODS):
            raise InputError(f"bandwidth applies only to the methods {', '.join(LOCAL_METHODS)}")
    if leave_out > 1 and not set(methods) & set(CROSS_VALIDATED):
        raise InputError(f"leave_out applies only to the methods {', '.join(CROSS_VALIDATED)}")
    return methods
