"""Choosing a penalty from a window's own observations."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mcsim._core.arrays import Array
from mcsim.forecast._regression.moments import Rows
from mcsim.forecast._shrinkage.windows import Fits, Windows

Estimator = Callable[[Windows, Array], Fits]
_GRID = 25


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
