"""The fixed-regressor bootstrap for nested models, at any horizon."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcsim._core.arrays import Array, Data, Series
from mcsim._core.checks import check_flag, check_integer
from mcsim._core.errors import InputError
from mcsim._core.memory import check_draws, check_fits, check_limit
from mcsim._core.running import needed_replications, report_trouble
from mcsim._core.several import Several
from mcsim._core.streams import as_generator
from mcsim._core.test_result import TestResult
from mcsim._core.windows import Window
from mcsim._numerics.compile.lanes import LANES
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.forecast._windows.schedule import Schedule, make_schedule
from mcsim.stats._inference.cautions import with_cautions
from mcsim.stats._nested.accuracy import NAMES, NULL, USEFUL, autocorrelated_errors
from mcsim.stats._nested.fixed_regressors import STATISTICS, drawn_statistics, window_gains
from mcsim.stats._nested.moving_average import fit_moving_average

# Multipliers are held for this many observations at a time.
_CHUNK_VALUES = 2**22
_MOST_OPERATIONS = 10**11
# The bias of a slope, in standard errors, at which a test at 5% rejects about 7% of true nulls.
_LARGEST_BIAS = 0.6
_UNDEFINED = (
    "a window is singular (a regressor is constant or collinear there), a model fits exactly, or "
    "y or a regressor has a missing or infinite value"
)


def nested_bootstrap(
    y: Series,
    extra: Any,
    *,
    common: Series | None = None,
    window: Window,
    rng: np.random.Generator | int,
    horizon: int = 1,
    intercept: bool = True,
    draws: int = 499,
) -> dict[str, TestResult]:
    """Test whether extra regressors help to forecast, at any horizon and under heteroskedasticity.

    This is a fixed-regressor wild bootstrap after Clark and McCracken (2012). An MA(horizon - 1)
    is fitted to the big model's whole-sample residuals. A draw multiplies its innovations by
    independent standard normals, passes them through it, adds the small model's fitted values, and
    remakes both models' least-squares forecasts with the regressors as they are, lags of y too.

    With the errors e1 and e2 of the small and the big model, d = e1^2 - e2^2 and c = e1 (e1 - e2):
    MSE-F is sum(d) / mean(e2^2), ENC-NEW is sum(c) / mean(e2^2), and MSE-t and ENC-t are the t
    statistics of d and c, with floor(1.5 horizon) Bartlett lags if the horizon is above 1. A
    p-value is (1 + draws at least as large) / (1 + draws).

    Parameters
    ----------
    y : (time,) or (time, reps)
    extra : like `y`, or with a second axis of regressors; or a dict of these
        What the big model adds. Row t must hold what was known at t - horizon. A dict gives
        several big models, and each statistic is then the largest of theirs: a reality check for
        nested models. The residuals are those of the regression on all their regressors, or the
        small model's if there are more than nobs / (4 horizon) of them.
    common : like `y`, or with a second axis of regressors, optional
        What all models have, besides the intercept.
    window : Rolling, Expanding or Fixed
        It starts at the first observation that has `y` and all regressors.
    rng : Generator or int
    horizon : int
    intercept : bool
        Without it and `common`, the small model forecasts zero.
    draws : int

    Returns
    -------
    dict of TestResult
        Under "mse_f", "mse_t", "enc_new" and "enc_t". With several big models, `details` holds
        each one's "statistics", and its "pvalues", adjusted for the search over all of them.

    Examples
    --------
    >>> import mcsim as mc
    >>> y, x, _ = mc.dgp.Nested(beta=1, horizon=4).sample(200, seed=1)
    >>> nested_bootstrap(y, x, window=mc.Expanding(80), horizon=4, rng=1)["mse_f"].pvalue
    0.002
    """
    check_flag("intercept", intercept)
    draws, stream, data = check_integer("draws", draws), as_generator(rng), Data(y, "y")
    names = tuple(extra) if isinstance(extra, Mapping) else None
    if names == ():
        raise InputError("extra is an empty dict")
    given = {f"extra[{name!r}]": extra[name] for name in names} if names else {"extra": extra}
    extras = {name: data.regressors(x, name) for name, x in given.items()}
    shared = {} if common is None else {"common": data.regressors(common, "common")}
    rows = data.rows(shared | extras)
    small = [np.ones((data.nobs, int(intercept), data.reps)), *shared.values()]
    models = _Models.of(data, rows, small, list(extras.values()), intercept, window, horizon)
    models.check_size(draws)
    observed, pvalues = _bootstrap(data, models, stream, draws)
    reason = data.explain_nan(observed, _UNDEFINED)
    several, tests = Several(data, observed[0], names), {}
    for test, each, adjusted in zip(STATISTICS, observed, pvalues, strict=True):
        details = {"draws": draws, "lags": models.lags if test.endswith("_t") else None}
        if names:
            details |= {"statistics": several.each(each), "pvalues": several.each(adjusted)}
        tests[test] = TestResult(
            data.scalar(each.max(axis=0)),
            data.scalar(adjusted.min(axis=0)),
            name=NAMES[test] + (f", the largest of {len(names)}" if names else ""),
            null="every big model's extra parameters are zero" if names else NULL,
            alternative="some big model's extra parameters help to forecast" if names else USEFUL,
            distribution=f"fixed-regressor bootstrap, {draws} draws, horizon {horizon}",
            nobs=models.schedule.stop - models.schedule.first,
            reason=reason,
            details=details,
        )
    if not data.real:
        return tests
    each = [_caution(models, r) for r in range(data.reps)]
    return {name: with_cautions(test, data, each) for name, test in tests.items()}


def _caution(models: "_Models", r: int) -> str | None:
    found = models.residuals(r)
    if found is None:
        return None
    errors, horizon = found[1], models.schedule.horizon
    missed = autocorrelated_errors(errors[:, None], "give the horizon, or add lags of y")[0]
    if missed and horizon == 1:
        return missed
    return _endogenous(errors, models.x[:, models.edges[1] :, r], horizon)


def _endogenous(errors: Array, x: Array, horizon: int) -> str | None:
    """Draws that hold x fixed lack Stambaugh's (1999) bias of its slope."""
    nobs, before, after = len(x), x[:-1] - x[:-1].mean(axis=0), x[1:] - x[1:].mean(axis=0)
    with np.errstate(all="ignore"):
        roots = (before * after).sum(axis=0) / np.square(before).sum(axis=0)
        # An error overlaps the next `horizon` shocks to x.
        shocks = sliding_window_view(after - roots * before, horizon, axis=0).sum(axis=-1)
        own = errors[: len(shocks)]
        correlations = own @ shocks / (np.linalg.norm(own) * np.linalg.norm(shocks, axis=0))
        biases = (
            np.abs(correlations) * (1 + 3 * roots) / np.sqrt(np.maximum(nobs * (1 - roots**2), 8))
        )
    biases[~(np.abs(correlations) > 3 * np.sqrt(horizon / nobs))] = 0
    j = biases.argmax()
    if not biases[j] > _LARGEST_BIAS:
        return None
    return (
        f"a predictor is persistent (a root of {roots[j]:.2f}) and its shocks are correlated with "
        f"the errors ({correlations[j]:.2f}), so a bootstrap that holds it fixed rejects too "
        "often; use recursive_bootstrap or ivx"
    )


@dataclass(frozen=True)
class _Models:
    """The usable observations, each regressor once, and which of them each model takes."""

    y: Array
    x: Array
    columns: Any
    edges: Any
    schedule: Schedule
    lags: int

    @classmethod
    def of(
        cls,
        data: Data,
        rows: slice,
        small: list[Array],
        extras: list[Array],
        intercept: bool,
        window: Window,
        horizon: int,
    ) -> "_Models":
        whole = make_schedule(data, rows, window, horizon)
        stop = min(whole.stop, rows.stop)
        schedule = whole._replace(start=0, first=whole.first - rows.start, stop=stop - rows.start)
        lags = 0 if whole.horizon == 1 else 3 * whole.horizon // 2
        if stop - whole.first < lags + 3:
            raise InputError(
                f"the series is too short: {window!r} leaves {max(stop - whole.first, 0)} "
                f"forecasts, and horizon {horizon} needs at least {lags + 3}"
            )
        ends = np.cumsum([sum(part.shape[1] for part in small), *(x.shape[1] for x in extras)])
        own = [np.r_[: ends[0], low:high] for low, high in [(0, 0), *pairwise(ends)]]
        if whole.size < (most := max(map(len, own))):
            raise InputError(
                f"a window of {whole.size} observations is too small for {most} coefficients"
            )
        x = np.concatenate([part[rows] for part in (*small, *extras)], axis=1)
        if intercept:  # A large level would cost the sums of squares their accuracy.
            with np.errstate(invalid="ignore"):
                x[:, 1:] -= x[:1, 1:].copy()
        edges = np.cumsum([0, *map(len, own)])
        return cls(data.values[rows], x, np.concatenate(own), edges, schedule, lags)

    def check_size(self, draws: int) -> None:
        """Refuse work that would take hours, or more memory than there is."""
        nobs, horizon, sizes = len(self.y), self.schedule.horizon, np.diff(self.edges) * 1.0
        check_draws(draws, nobs)
        # A factorisation for each window, some steps of the MA fit, and the draws.
        each = (sizes**3).sum() / 6 + 5 * horizon**2 + draws * (sizes.sum() + horizon) / 4
        remedy = "use fewer draws, regressors or observations, or a shorter horizon"
        check_limit("the bootstrap's number of operations", nobs * each, _MOST_OPERATIONS, remedy)
        held = 3 * nobs * sizes.sum() + 8 * len(sizes) * min(draws, _CHUNK_VALUES / nobs)
        check_fits(f"a bootstrap of {len(sizes) - 1:,} big models", 8 * held, remedy)

    def residuals(self, r: int) -> tuple[Array, Array] | None:
        """The small and the unrestricted model's, in units of the first; None if undefined."""
        y, x = self.y[:, r], self.x[..., r]
        if not (np.isfinite(y).all() and np.isfinite(x).all()):
            return None
        x = x / np.maximum(np.abs(x).max(axis=0), 1e-300)
        small = x[:, : self.edges[1]]
        restricted = y - small @ np.linalg.lstsq(small, y)[0]
        coefficients, _, rank, _ = np.linalg.lstsq(x, restricted)
        # Many regressors would fit away the overlap of the errors, which the draws need.
        crowded = len(self.edges) > 3 and rank * self.schedule.horizon > len(y) / 4
        free = restricted if crowded else restricted - x @ coefficients
        if np.abs(free).max() <= 1e-13 * np.abs(y).max():
            return None
        unit = np.abs(restricted).max()
        return restricted / unit, free / unit

    def statistics(self, r: int, *series: tuple[Array, Array, Array]) -> list[Array]:
        """For each of (innovations, MA coefficients, multipliers), the statistics of its draws."""
        design = np.ascontiguousarray(self.x[:, self.columns, r])
        fixed = design, self.edges, window_gains(design, self.edges, self.schedule)
        return [drawn_statistics(*one, *fixed, self.schedule, self.lags) for one in series]


def _bootstrap(
    data: Data, models: _Models, stream: np.random.Generator, draws: int
) -> tuple[Array, Array]:
    """Each big model's statistics and adjusted p-values, both (4, models, reps)."""
    needed, nobs = needed_replications(data.reps), len(models.y)
    observed = np.full((len(STATISTICS), len(models.edges) - 2, needed), np.nan)
    extreme, failed, fits = np.zeros(observed.shape), np.zeros(needed), {}
    ones, white = np.ones((1, nobs, LANES)), np.empty(0)
    for r in range(needed):
        if found := models.residuals(r):
            theta, innovations, converged = fit_moving_average(
                found[1], models.schedule.horizon - 1
            )
            fits[r], failed[r] = (found[0], innovations, theta), not converged
    report_trouble("moving averages of nested_bootstrap did not converge", failed)
    # The replications of a block share the multipliers, which cost more to draw than to use.
    for count, multipliers in _multipliers(stream, nobs, draws):
        for r, (actual, innovations, theta) in fits.items():
            own, drawn = models.statistics(
                r, (actual, white, ones), (innovations, theta, multipliers)
            )
            observed[..., r] = own[..., 0]
            largest = drawn[..., :count].max(axis=1, keepdims=True)
            extreme[..., r] += count - (largest < own[..., :1]).sum(axis=2)
    observed[..., ~np.isfinite(observed).all(axis=(0, 1))] = np.nan
    pvalues = np.where(np.isnan(observed), np.nan, simulated_pvalue(extreme, draws))
    copies = np.arange(data.reps) % needed
    return observed[..., copies], pvalues[..., copies]


def _multipliers(stream: np.random.Generator, nobs: int, draws: int) -> Iterator[tuple[int, Array]]:
    step = LANES * max(_CHUNK_VALUES // (nobs * LANES), 1)
    for done in range(0, draws, step):
        count = min(step, draws - done)
        yield count, stream.standard_normal((-(-count // LANES), nobs, LANES))
