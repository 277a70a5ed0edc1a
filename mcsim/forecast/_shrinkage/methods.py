"""Factor, ridge and lasso forecasts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series
from mcsim._core.checks import check_flag, check_integer, check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits, check_limit
from mcsim._core.windows import Window
from mcsim.forecast._regression.fitting import SINGULAR
from mcsim.forecast._regression.moments import Rows
from mcsim.forecast._shrinkage.active_set import lasso_fits
from mcsim.forecast._shrinkage.spectral import component_fits, ridge_fits
from mcsim.forecast._shrinkage.windows import Fits, Windows, forecast_windows
from mcsim.forecast._windows.schedule import explain_gaps, make_schedule

Penalty = float | Sequence[float] | Literal["bic", "validation"]
# The lasso holds the predictors' cross-products twice, which then take 1.6 GB.
_MOST_FOR_LASSO = 10_000
Estimator = Callable[[Windows, Array], Fits]
_GRID = 25


def factors(
    y: Series,
    x: Series,
    *,
    count: int | Sequence[int],
    window: Window,
    horizon: int = 1,
    standardize: bool = True,
) -> SameKind:
    """Regress y on a constant and the first principal components of x (Stock and Watson, 2002).

    The means, scales and loadings come from the window alone, and are then applied to x[t].

    Parameters
    ----------
    y, x, window, horizon
        As in `ols`; there may be more predictors than observations.
    count : int, or a list of them
        The number of components. A list gives a model axis.
    standardize : bool
        Divide each predictor by its standard deviation in the window. A constant one is left out.

    Returns
    -------
    Like `y`, or for a list (time, model) or (time, model, reps). NaN before the first forecast,
    and where the window's predictors span fewer than `count` dimensions.

    Examples
    --------
    >>> import mcsim as mc
    >>> sample = mc.dgp.Factor(beta=[0.5, 0.5], series=40).sample(150, seed=1)
    >>> factors(sample.y, sample.x, count=[1, 2, 3], window=mc.Rolling(100)).shape
    (150, 3)
    """
    counts = [check_integer("count", value) for value in _listed("count", count)]
    task = _Task(y, x, window, horizon, standardize)
    if max(counts) > min(task.predictors, task.schedule.size - 1):
        raise InputError(
            f"count={max(counts)} is too many for {task.predictors} predictors and a window of "
            f"{task.schedule.size} observations"
        )
    cause = "their windows are singular (the predictors span fewer dimensions than count)"
    return task.run(
        partial(component_fits, counts=counts), counts if np.ndim(count) else None, cause
    )


def ridge(
    y: Series,
    x: Series,
    *,
    penalty: Penalty,
    window: Window,
    horizon: int = 1,
    standardize: bool = True,
    candidates: Sequence[float] | None = None,
    validation: float = 0.25,
) -> SameKind:
    """Forecast by a + b'x[t], where a and b minimise RSS + penalty b'b (Hoerl and Kennard, 1970).

    Parameters
    ----------
    y, x, window, horizon
        As in `ols`; there may be more predictors than observations.
    penalty : float, list of floats, "bic" or "validation"
        The `alpha` of scikit-learn's `Ridge`. A list gives a model axis. In each window of n
        observations, "bic" takes the least n ln RSS + df ln n among the fits with df <= n / 2,
        where df is the trace of the smoother. "validation" fits on the start of the window, takes
        the penalty that best forecasts its end, and refits on all of it.
    standardize : bool
        Divide each predictor by its standard deviation in the window (divisor n). A constant one
        is left out.
    candidates : list of floats, optional
        The penalties to choose from. By default 25, evenly spaced in logarithm, from 1,000 times
        the predictors' average sum of squares (n, if standardised) to a thousandth of it.
    validation : float
        The share of the window that is held out. The fit before it ends `horizon` rows earlier.

    Returns
    -------
    Like `y`, or for a list (time, model) or (time, model, reps); NaN before the first forecast.

    Examples
    --------
    >>> import mcsim as mc
    >>> ridge([0.0, 4.0, 9.0], [-1, 1, 3], penalty=2, window=mc.Rolling(2)).round(9)
    array([nan, nan,  5.])
    """
    task = _Task(y, x, window, horizon, standardize)
    return task.penalised(ridge_fits, ridge_grid, penalty, candidates, validation, SINGULAR)


def lasso(
    y: Series,
    x: Series,
    *,
    penalty: Penalty,
    window: Window,
    horizon: int = 1,
    standardize: bool = True,
    candidates: Sequence[float] | None = None,
    validation: float = 0.25,
    max_steps: int = 10_000,
) -> SameKind:
    """Forecast by a + b'x[t], where a and b minimise RSS / 2n + penalty sum |b| (Tibshirani, 1996).

    Parameters
    ----------
    y, x, window, horizon, standardize, validation
        As in `ridge`, with at most 10,000 predictors.
    penalty : float, list of floats, "bic" or "validation"
        The `alpha` of scikit-learn's `Lasso`; otherwise as in `ridge`. For BIC, df counts the
        slopes that are not zero (Zou, Hastie and Tibshirani, 2007).
    candidates : list of floats, optional
        The penalties to choose from. By default 25, evenly spaced in logarithm, from the least
        that leaves the window no predictor to a hundredth of it.
    max_steps : int
        The solver is exact, and adds or drops one predictor a step. A fit that needs more steps
        than this has not converged: its forecast is NaN, and a warning counts such forecasts.

    Returns
    -------
    Like `y`, or for a list (time, model) or (time, model, reps); NaN before the first forecast.

    Examples
    --------
    >>> import mcsim as mc
    >>> lasso([0.0, 4.0, 9.0], [-1, 1, 3], penalty=[0.5, 2], window=mc.Rolling(2))[-1].round(9)
    array([6.5, 2. ])
    """
    estimator = partial(lasso_fits, max_steps=check_integer("max_steps", max_steps))
    task = _Task(y, x, window, horizon, standardize)
    remedy = "screen them first, or use ridge or factors, which have no such limit"
    check_limit("the lasso's number of predictors", task.predictors, _MOST_FOR_LASSO, remedy)
    check_fits(f"a lasso on {task.predictors:,} predictors", 16 * task.predictors**2, remedy)
    cause = "their lasso fits did not converge"
    return task.penalised(estimator, lasso_grid, penalty, candidates, validation, cause)


class _Task:
    """The checked inputs that the three methods share."""

    def __init__(
        self, y: Series, x: Series, window: Window, horizon: int, standardize: bool
    ) -> None:
        check_flag("standardize", standardize)
        self.data, self.standardize = Data(y, "y"), bool(standardize)
        self.x = self.data.regressors(x, "x")
        self.predictors, self.rows = self.x.shape[1], self.data.rows({"x": self.x})
        self.schedule = make_schedule(self.data, self.rows, window, horizon)

    def run(self, fit: Callable[[Windows], Fits], labels: list[Any] | None, cause: str) -> SameKind:
        out = forecast_windows(self.data, self.x, self.schedule, self.standardize, fit)
        explain_gaps(self.data, out, slice(self.schedule.first, self.rows.stop), cause)
        return self.data.path(out if labels else out[:, 0], labels=labels)

    def penalised(
        self,
        estimator: Estimator,
        grid: Callable[[Windows], Array],
        penalty: Penalty,
        candidates: Sequence[float] | None,
        validation: float,
        cause: str,
    ) -> SameKind:
        validation = check_number("validation", validation, above=0, below=1)
        if not isinstance(penalty, str):
            if candidates is not None:
                raise InputError('candidates goes with penalty="bic" or "validation"')
            given = self._penalties("penalty", penalty)
            labels = given if np.ndim(penalty) else None
            return self.run(lambda part: estimator(part, _for_each(given, part)), labels, cause)
        check_option("penalty, unless it is a number,", penalty, ("bic", "validation"))
        if candidates is not None:
            grid = partial(_for_each, sorted(self._penalties("candidates", candidates))[::-1])
        choose: Any = by_bic
        if penalty == "validation":
            size, horizon = self.schedule.size, self.schedule.horizon
            if size - held_out(np.array(size), validation) - horizon < 1:
                raise InputError(
                    f"a window of {size} observations is too small to hold out {validation:.0%} "
                    f"of them at horizon {horizon}"
                )
            choose = partial(by_validation, share=validation, horizon=horizon)
        return self.run(lambda part: choose(estimator, part, grid(part)), None, cause)

    def _penalties(self, name: str, values: Any) -> list[float]:
        penalties = [check_number(name, value, at_least=0) for value in _listed(name, values)]
        if 0 in penalties and self.schedule.size <= self.predictors:
            raise InputError(
                f"a penalty of 0 leaves {self.predictors} slopes undetermined in a window of "
                f"{self.schedule.size} observations"
            )
        return penalties


def _for_each(penalties: list[float], windows: Windows) -> Array:
    return np.tile(penalties, (len(windows.starts), 1))


def _listed(name: str, values: Any) -> list[Any]:
    listed = list(values) if np.ndim(values) == 1 else [values]
    if not listed or any(listed.count(value) > 1 for value in listed):
        raise InputError(f"{name} must be a number, or a list of different ones, not {values!r}")
    return listed


def ridge_grid(windows: Windows) -> Array:
    """From 1,000 times a predictor's average sum of squares down to a thousandth of it."""
    squares = windows.counts * 1.0
    if not windows.standardize:
        squares *= [np.square(windows.data(w).values[:, :-1]).mean() for w in range(len(squares))]
    return np.where(squares > 0, squares, 1.0)[:, None] * np.geomspace(1e3, 1e-3, _GRID)


def lasso_grid(windows: Windows) -> Array:
    """From the least penalty that leaves no predictor down to a hundredth of it."""
    largest = np.abs(windows.gram.values[:, -1, :-1]).max(axis=1) / windows.counts
    return largest[:, None] * np.geomspace(1, 1e-2, _GRID)


def by_bic(estimator: Estimator, windows: Windows, penalties: Array) -> Fits:
    """The fit with the least BIC. Near a perfect fit BIC falls without bound, so df <= n / 2."""
    fits, counts = estimator(windows, penalties), windows.counts[:, None]
    bic = counts * np.log(np.maximum(fits.rss, 0)) + fits.degrees * np.log(counts)
    allowed = np.maximum(counts / 2, fits.degrees.min(axis=1, keepdims=True))
    return _best(fits, np.where((fits.degrees > allowed) & ~np.isnan(bic), np.inf, bic))


def by_validation(
    estimator: Estimator, windows: Windows, penalties: Array, share: float, horizon: int
) -> Fits:
    """The fit whose penalty best forecasts the window's last observations from its first ones."""
    splits = windows.stops - held_out(windows.counts, share)
    early = estimator(replace(windows, stops=splits - horizon + 1), penalties)
    scores = np.empty(penalties.shape)
    for w, (split, stop) in enumerate(zip(splits, windows.stops, strict=True)):
        rows = windows.z[split:stop]
        errors = rows[:, -1:] - early.intercepts[w] - rows[:, :-1] @ early.slopes[w].T
        scores[w] = np.square(errors).sum(axis=0)
    chosen = np.take_along_axis(penalties, scores.argmin(axis=1)[:, None], axis=1)
    return _best(estimator(windows, chosen), scores.min(axis=1, keepdims=True))


def held_out(counts: Rows, share: float) -> Rows:
    """The observations of each window that are kept for validation: the nearest whole number."""
    return np.maximum(np.floor(counts * share + 0.5), 1).astype(np.int64)


def _best(fits: Fits, scores: Array) -> Fits:
    """Each window's fit with the least score, or NaN if a score is unknown."""
    best = Fits(*(part[np.arange(len(scores)), scores.argmin(axis=1)][:, None] for part in fits))
    best.intercepts[np.isnan(scores).any(axis=1)] = np.nan
    return best
