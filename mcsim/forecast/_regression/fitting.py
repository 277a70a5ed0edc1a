"""Means and least squares of checked blocks, each through the kernel that suits it."""

import math
from typing import Literal, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._core.checks import check_flag
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._core.windows import Discounted, Weighted, Window
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.factorisations import add_observation, back_substitute, factor_large
from mcsim.forecast._regression.kernels import window_line, window_mean, window_slope
from mcsim.forecast._regression.moments import Moments, Rows, batches, join, window_moments
from mcsim.forecast._regression.several import (
    MOST_UNROLLED,
    Extras,
    choose_lags,
    pretest,
    window_regression,
)
from mcsim.forecast._windows.schedule import Schedule, blank_forecast

Criterion = Literal["aic", "bic"]
SINGULAR = "their windows are singular (a regressor is constant or collinear there)"
# Fitting LANES replications at once may take this many spare numbers, or twice the input's.
_SPARE_NUMBERS = 2**20
# With more regressors than this, lanes that are mostly empty do not pay.
_MOST_IN_EMPTY_LANES = 24
_NOTHING, _NO_SQUARES, _NO_COEFFICIENTS = np.empty(0), np.empty((0, 0, 0)), np.empty((0, 0, 0, 0))


class Fit(NamedTuple):
    """There is a fit for each target, or for each leading subset of the regressors.

    What was not asked for is empty. Only the rows that get a forecast are set in the last two.
    """

    forecast: Array  # (time, fits, reps)
    coefficients: Array  # (time, fits, k + 1, reps), with the intercept last
    squares: Array  # (time, fits, reps), of the residuals


def fit_mean(y: Array, schedule: Schedule, window: Window) -> Array:
    """Window means of a block (time, reps)."""
    if window.is_weighted:
        nothing = frozen(np.empty((len(y), 0, y.shape[1])))
        return fit_regression(y[:, None], nothing, schedule, window).forecast[:, 0]
    padded = _whole_lanes(y)
    out = blank_forecast(padded.shape, schedule)
    window_mean(padded, schedule, out)
    return out if padded is y else out[:, : y.shape[1]].copy()


def fit_regression(
    y: Array,
    x: Array,
    schedule: Schedule,
    window: Window,
    intercept: bool = True,
    *,
    critical_value: float = 0.0,
    with_coefficients: bool = False,
    criterion: Criterion | None = None,
    subsets: bool = False,
    units: int = 1,
) -> Fit:
    """Regress the targets y (time, m, reps) on x (time, k, reps) in each window.

    A `critical_value` is that of a pretest. A `criterion` takes x for lags of the m targets, and
    chooses their number. With `units`, so many consecutive rows belong to each date.
    """
    check_flag("intercept", intercept)
    (rows, k, reps), m, intercept = x.shape, y.shape[1], bool(intercept)
    spare = m if criterion else critical_value > 0 or subsets
    check_window_size(window, k + intercept, spare, units)
    fits, shrinkage = k + 1 if subsets else m, _NOTHING
    if criterion:
        counts = window_sizes(schedule, window)[1]
        shrinkage = np.exp(-(2 if criterion == "aic" else np.log(counts)) * m / counts)
    only_in_lanes = window.is_weighted or subsets or units > 1
    spare_numbers = _spare_numbers(x, m, schedule)
    in_lanes = only_in_lanes or (
        (k <= _MOST_IN_EMPTY_LANES or reps >= LANES)
        and (spare_numbers <= _SPARE_NUMBERS or spare_numbers <= 2 * (x.size + y.size))
    )
    width = reps + -reps % LANES if in_lanes else reps
    coefficients, squares = _NO_COEFFICIENTS, _NO_SQUARES
    if only_in_lanes or with_coefficients:
        shape = (rows if with_coefficients else 0, fits, k + 1, width)
        numbers = math.prod(shape) + (spare_numbers if in_lanes else 0)
        check_fits(f"a regression on {k} regressors", 8 * numbers, "use fewer, or a smaller block=")
        coefficients, squares = np.empty(shape), np.empty((rows if subsets else 0, fits, width))
    if width > reps:
        y, x = _whole_lanes(y), _whole_lanes(x)
    out = blank_forecast((rows, fits, width), schedule, units)
    if not in_lanes:
        _fit_singly(y, x, schedule, intercept, critical_value, shrinkage, out, coefficients)
    elif only_in_lanes or criterion:
        discount = window.factor if isinstance(window, Discounted) else 1.0
        weights = window.row_weights(window.size) if isinstance(window, Weighted) else _NOTHING
        extras = Extras(units, discount, weights, shrinkage, squares)
        window_regression(y, x, schedule, intercept, 0.0, out, coefficients, (), extras)
    elif k == m == 1 and not critical_value and not with_coefficients:
        (window_line if intercept else window_slope)(y, x, schedule, out)
    else:
        unrolled = (0,) * k if k <= MOST_UNROLLED and m == 1 else ()
        options = (intercept, critical_value, out, coefficients, unrolled, None)
        window_regression(y, x, schedule, *options)
    if width == reps:
        return Fit(out, coefficients, squares)
    return Fit(*(part[..., :reps].copy() for part in (out, coefficients, squares)))


def check_window_size(window: Window, coefficients: int, spare: int = 0, units: int = 1) -> None:
    """Refuse a window with fewer observations than coefficients and `spare` ones."""
    size = np.count_nonzero(window.weights) if isinstance(window, Weighted) else window.size
    if size * units < coefficients + spare:
        raise InputError(
            f"a window of {size * units} observations is too small for {coefficients} "
            f"coefficients; it needs at least {coefficients + spare}"
        )


def window_sizes(schedule: Schedule, window: Window) -> tuple[Array, Array]:
    """For each forecast, its window's sum of weights, and their effective number.

    That is (sum w)^2 / sum w^2, the number of equal weights that would give a mean's variance.
    """
    steps = np.arange(schedule.stop - schedule.first)
    grows = schedule.adds_new_rows and not schedule.drops_old_rows
    counts = schedule.size + (steps if grows else 0 * steps)
    weights = window.row_weights(counts[-1])[::-1]
    totals = weights.cumsum()[counts - 1]
    return totals, totals**2 / np.square(weights).cumsum()[counts - 1]


def _spare_numbers(x: Array, m: int, schedule: Schedule) -> int:
    """What the kernels that fit LANES replications at once take for their sums and padding."""
    nobs, k, reps = x.shape
    tails = min(schedule.size, schedule.stop - schedule.first) if schedule.drops_old_rows else 1
    return (tails + 3) * (k + m) * (k + m + 3) // 2 * LANES + nobs * (k + 2 * m) * (-reps % LANES)


def _whole_lanes(block: Array) -> Array:
    if not (spare := -block.shape[-1] % LANES):
        return block
    return frozen(np.concatenate([block, np.zeros((*block.shape[:-1], spare))], axis=-1))


def _fit_singly(
    y: Array,
    x: Array,
    schedule: Schedule,
    intercept: bool,
    critical_value: float,
    shrinkage: Array,
    out: Array,
    coefficients: Array,
) -> None:
    """One replication at a time, where sixteen at once would take too much memory."""
    nobs, k, reps = x.shape
    for r in range(reps):
        z = join(y, x, r)
        for targets, starts, stops in batches(schedule, nobs, z.shape[1]):
            moments, own = (
                window_moments(z, starts, stops),
                shrinkage[targets.start - schedule.first :],
            )
            slopes = _slopes(moments, stops - starts, k, intercept, critical_value, own)
            centre = moments.means if intercept else np.zeros_like(moments.means)
            del moments  # Before the next batch's are made.
            with np.errstate(invalid="ignore", over="ignore"):
                explained = slopes @ (z[targets, :k] - centre[:, :k])[..., None]
                out[targets, :, r] = centre[:, k:] + explained[..., 0]
                if len(coefficients):
                    at_means = (slopes @ centre[:, :k, None])[..., 0]
                    coefficients[targets, :, :k, r] = slopes
                    coefficients[targets, :, k, r] = centre[:, k:] - at_means


@kernel
def _slopes(
    moments: Moments, counts: Rows, k: int, intercept: bool, critical: float, shrinkage: Array
) -> Array:
    m = moments.means.shape[1] - k
    slopes, work = np.empty((len(counts), m, k)), np.empty((3, m, m))
    for w in range(len(counts)):
        gram, floors = moments.products[w], moments.floors[w]
        whole = gram[k, k] + (0.0 if intercept else counts[w] * moments.means[w, k] ** 2)
        factor_large(gram, floors, k)
        if not intercept:
            add_observation(gram, floors, k, moments.means[w].copy(), float(counts[w]))
        if len(shrinkage):
            choose_lags(gram, floors, k, intercept, shrinkage[w], work)
        for target in range(m):
            back_substitute(gram, k, k + target, np.nan, slopes[w, target])
        if critical > 0:
            pretest(whole, gram[k, k], counts[w] - k - intercept, critical, slopes[w, 0])
    return slopes
