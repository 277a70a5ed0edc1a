"""Gonzalo and Pitarakis' split-sample test over a pool of predictors."""

import math
import sys
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, Series, empty_block, frozen, is_pandas
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim._core.windows import Expanding, Window, check_window
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, TILE_ROWS, load, load_some, spread, store
from mcsim.forecast._regression.least_squares import mean, ols
from mcsim.stats._inference.cautions import Cautions, with_cautions
from mcsim.stats._inference.tails import pvalues
from mcsim.stats._inference.variance import Lags, long_run

_FEWEST_FORECASTS = 4
# Squared errors count as clustered beyond the 0.1% point of Box and Pierce's statistic.
_CLUSTER_LAGS, _CLUSTER_LIMIT = 10, 29.59
_CLUSTERED = (
    "the squared forecast errors are autocorrelated, as under GARCH, so the test rejects too "
    "often; lags= removes only a part of that, so use nested_bootstrap with a big model for each "
    "predictor"
)


class PoolMoments(NamedTuple):
    """The benchmark's squared errors (forecasts, reps), and three moments (predictors, reps)."""

    benchmark_loss: Array
    mse: Array
    variance: Array  # Of the squared errors.
    distance: Array  # The mean squared gap between the two forecasts.


def pool_moments(
    y: Array, x: Array, window: Window, horizon: int, lags: int | str | None
) -> PoolMoments:
    """Forecast with one predictor at a time, never holding all their forecasts."""
    first = window._first_row(0, horizon)
    if isinstance(window, Expanding) and horizon == 1 and lags is None:
        errors = empty_block(y.shape)
        sums = _expanding_sums(y, x.reshape(len(x), -1), first, errors)
        mse, fourth, distance = sums[..., : y.shape[1]] / (len(y) - first)
        return PoolMoments(errors[first:] ** 2, mse, fourth - mse**2, distance)
    moments = np.empty((3, x.shape[1], y.shape[1]))
    errors = (y - mean(y, window=window, horizon=horizon))[first:]
    for j in range(x.shape[1]):
        own = (y - ols(y, x[:, j : j + 1], window=window, horizon=horizon))[first:]
        moments[:2, j] = long_run(frozen(own**2), horizon, lags, "bartlett")[:2]
        moments[2, j] = ((own - errors) ** 2).mean(axis=0)
    return PoolMoments(errors**2, *moments)


@kernel
def _expanding_sums(y: Array, x: Array, first: int, errors: Array) -> Array:
    """Fill in the benchmark's errors, and sum e_j^2, e_j^4 and (e_0 - e_j)^2 from row `first`.

    `x` is (time, predictors x reps), and the sums are (3, predictors, at least reps). Each fit
    follows Welford's update, in which y - mean is the benchmark's error.
    """
    nobs, reps = y.shape
    predictors, level = x.shape[1] // reps, y[0].copy()
    steps = np.empty(nobs)
    for t in range(1, nobs):
        steps[t] = step = 1 / (t + 1)
        for r in range(reps):
            errors[t, r] = y[t, r] - level[r]
            level[r] += step * errors[t, r]
    shape = (3, predictors, reps + LANES)
    fits, sums = np.zeros(shape), np.zeros(shape)
    for start in range(1, nobs, TILE_ROWS):
        for j in range(predictors):
            for r in range(0, reps, LANES):
                at = j * reps + r  # Lanes beyond the last replication hold what nobody reads.
                centre = load_some(x, 0, at) if start == 1 else load(fits, 0, j, r)
                sxx, sxy = load(fits, 1, j, r), load(fits, 2, j, r)
                squares = fourths = gaps = spread(0.0)
                for t in range(start, min(start + TILE_ROWS, nobs)):
                    deviation, error = load_some(x, t, at) - centre, load_some(errors, t, r)
                    if t >= first:
                        gap = sxy / sxx * deviation
                        loss = (error - gap) * (error - gap)
                        squares, fourths = squares + loss, fourths + loss * loss
                        gaps += gap * gap
                    centre, weighted = centre + steps[t] * deviation, (1 - steps[t]) * deviation
                    sxx, sxy = sxx + weighted * deviation, sxy + weighted * error
                store(centre, fits, 0, j, r)
                store(sxx, fits, 1, j, r)
                store(sxy, fits, 2, j, r)
                store(load(sums, 0, j, r) + squares, sums, 0, j, r)
                store(load(sums, 1, j, r) + fourths, sums, 1, j, r)
                store(load(sums, 2, j, r) + gaps, sums, 2, j, r)
    return sums


@dataclass(frozen=True, eq=False, repr=False)
class PredictorPool:
    """The forecasts of a pool of predictors, ready for tests. `predictor_pool` makes one."""

    _data: Data
    _moments: PoolMoments
    _labels: Any
    _cautions: Cautions
    # By split, what `_terms` gave.
    _splits: dict[float, tuple[Array, Array]] = field(default_factory=dict)

    def __repr__(self) -> str:
        forecasts, predictors = len(self._moments.benchmark_loss), len(self._moments.mse)
        return f"PredictorPool({predictors} predictors, {forecasts} forecasts)"

    def test(self, *, split: float = 0.4, enhancement: float = 2.0) -> TestResult:
        """Test that no predictor helps; see `split_sample`."""
        weight = check_number("enhancement", enhancement, at_least=0)
        share = check_number("split", split, above=0, below=1)
        if share not in self._splits:
            self._splits[share] = self._terms(share)
        plain, enhancing = self._splits[share]
        each = plain + weight * enhancing
        statistic, data = each.sum(axis=0) / len(each), self._data
        undefined = np.isnan(statistic)
        reason = data.explain_nan(statistic, self._cause(each)) if undefined.any() else None
        selected: Any = np.where(undefined, np.nan, each.argmax(axis=0))
        if data.single:
            selected = None if undefined[0] else self._labels[int(selected[0])]
        result = TestResult(
            data.scalar(statistic),
            data.scalar(pvalues(statistic, "greater")),
            tail="upper",
            name="Split-sample test of predictability",
            null="no predictor forecasts better than the mean",
            alternative="at least one predictor forecasts better than the mean",
            distribution="normal",
            nobs=len(self._moments.benchmark_loss),
            reason=reason,
            details={"selected": selected, "statistics": self._by_predictor(each), "split": split},
        )
        return with_cautions(result, data, self._cautions) if data.real else result

    def _terms(self, split: float) -> tuple[Array, Array]:
        """Each predictor's plain statistic, and what an enhancement of 1 adds to it."""
        loss, mse, variance, distance = self._moments
        count = len(loss)
        early = math.floor(count * split + 1e-9)
        if split == 0.5 or 2 * early == count:
            raise InputError(
                f"split={split} halves the forecasts, which leaves the statistic no variance; "
                "use another share, such as 0.4"
            )
        if not 0 < early < count:
            raise InputError(f"split={split} of {count} forecasts leaves one part empty")
        benchmark = loss[:early].mean(axis=0) + loss[early:].mean(axis=0)
        factor = (1 - 2 * split) ** 2 / (split * (1 - split))
        with np.errstate(invalid="ignore", over="ignore"):
            # The bound refuses a variance that is only rounding error, as after a perfect fit.
            floor = 1e-13 * mse**2 + (1e-24 * benchmark) ** 2
            variance = np.where((variance > floor) & (variance < np.inf), variance, np.nan)
            scale = np.sqrt(count / factor / variance)
            return (benchmark - 2 * mse) * scale, distance * scale

    def _by_predictor(self, values: Array) -> Any:
        if not self._data.single:
            return values
        if isinstance(self._labels, range):
            return values[:, 0]
        return sys.modules["pandas"].Series(values[:, 0], index=self._labels)

    def _cause(self, each: Array) -> str:
        bad = np.flatnonzero(np.isnan(each).any(axis=1))
        names = ", ".join(str(self._labels[j]) for j in bad[:5]) + (", ..." if len(bad) > 5 else "")
        return (
            f"there is no statistic for predictor {names}: it is constant in a window or has a "
            "gap, or its squared forecast errors do not vary"
        )


def predictor_pool(
    y: Series, x: Series, *, window: Window, horizon: int = 1, lags: Lags | None = None
) -> PredictorPool:
    """Make the forecasts behind `split_sample` once, for tests with several options.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x, _ = mc.dgp.Nested(beta=[0, 1, 0]).sample(200, seed=1)
    >>> pool = predictor_pool(y, x, window=mc.Expanding(50))
    >>> [pool.test(split=split).details["selected"] for split in (0.3, 0.4)]
    [1, 1]
    """
    size, horizon = check_window(window).size, check_integer("horizon", horizon)
    if size < 2:
        raise InputError(
            f"a window of {size} observation is too small for an intercept and a slope"
        )
    data = Data(y, "y")
    regressors = data.regressors(x, "x")
    rows = data.rows({"x": regressors}, minimum=size + horizon - 1 + _FEWEST_FORECASTS)
    if window.first is not None:
        first = window._first_row(rows.start, horizon)
        if rows.stop - first < _FEWEST_FORECASTS:
            raise InputError(
                f"the series is too short: {window!r} leaves {max(rows.stop - first, 0)} "
                f"forecasts, and at least {_FEWEST_FORECASTS} are needed"
            )
        window = replace(window, first=first - rows.start)
    labels = x.columns if is_pandas(x) and x.ndim == 2 else range(regressors.shape[1])
    with np.errstate(invalid="ignore", over="ignore"):
        moments = pool_moments(data.values[rows], regressors[rows], window, horizon, lags)
        clustered = _clustered(moments.benchmark_loss, horizon) if data.real else []
    return PredictorPool(data, moments, labels, [_CLUSTERED if on else None for on in clustered])


def _clustered(loss: Array, horizon: int) -> Any:
    """From the lags beyond the overlap, which widens their standard errors by up to 2 h - 1."""
    centred = loss - loss.mean(axis=0)
    products = [
        (centred[j:] * centred[:-j]).sum(axis=0) for j in range(horizon, horizon + _CLUSTER_LAGS)
    ]
    correlations = np.array(products) / (centred**2).sum(axis=0)
    return len(loss) * (correlations**2).sum(axis=0) > _CLUSTER_LIMIT * (2 * horizon - 1)


def split_sample(
    y: Series,
    x: Series,
    *,
    window: Window,
    split: float = 0.4,
    enhancement: float = 2.0,
    horizon: int = 1,
    lags: Lags | None = None,
) -> TestResult:
    """Test whether any of many predictors forecasts y better than its mean.

    The mean has the P forecast errors e0, and an intercept with predictor j alone has e_j. With
    m = floor(P split),

        D_j = sqrt(P) (mean of the first m e0^2 + mean of the other e0^2 - 2 mean e_j^2
                       + enhancement x mean (e0 - e_j)^2) / omega_j,

    where omega_j^2 = (1 - 2 split)^2 / (split (1 - split)) x the variance of e_j^2. The
    statistic is the mean of the D_j, and rejects in the upper tail of the normal distribution.

    This is the test of Gonzalo and Pitarakis (2020). It rejects far too often if volatility
    clusters, as under GARCH, and `lags` removes only a part of that. `nested_bootstrap` with one
    big model for each predictor allows for it.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x : (time, predictors) or (time, predictors, reps)
        Row t must hold what was known at t - horizon. Predictors may outnumber observations.
    window : Expanding, Rolling or Fixed
        Gonzalo and Pitarakis' theory is for an expanding window, one step ahead.
    split : float
        Any share but a half. Power grows towards a half, and so does the size distortion.
    enhancement : float
        0 gives the plain test. The default, 2, is Clark and West's correction (e_j^2 counts
        twice) and gives the paper's tables; its equation (24) has 1.
    horizon : int
    lags : int or {"andrews", "newey-west"}, optional
        Use a Bartlett long-run variance of e_j^2, as conditionally heteroskedastic errors
        need. The default is horizon - 1 lags: one step ahead, the plain variance.

    Returns
    -------
    TestResult
        `details["statistics"]` holds the D_j, and `details["selected"]` the predictor with the
        largest: its position from 0, or for one series its column's name.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x, _ = mc.dgp.Nested(beta=[0, 1, 0]).sample(200, seed=1)
    >>> split_sample(y, x, window=mc.Expanding(50)).rejects(0.05)
    True
    """
    pool = predictor_pool(y, x, window=window, horizon=horizon, lags=lags)
    return pool.test(split=split, enhancement=enhancement)
