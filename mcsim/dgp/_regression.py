"""Predictive regressions."""

import functools
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_flag, check_integer, check_number
from mcsim._core.errors import InputError, UndefinedWarning
from mcsim._core.look_ahead import note_predictors
from mcsim._core.process import DGP
from mcsim._core.running import report_trouble
from mcsim._core.shocks import Shocks
from mcsim.dgp._coefficients import Coefficient, check_coefficient, check_coefficients
from mcsim.dgp._fields import check_dgp, cholesky, is_sequence, store
from mcsim.dgp._innovations import NORMAL, Resampled
from mcsim.dgp._process import Filtered, Process, count_series, draw, layers, run
from mcsim.dgp._sources import (
    are_correlated,
    check_mixable,
    predictability,
    unwrap,
    wrapped_process,
)
from mcsim.dgp._timeline import Timeline


class RegressionSample(NamedTuple):
    """A sample from a predictive regression.

    Attributes
    ----------
    y : ndarray (time, reps)
    x : ndarray (time, reps) or (time, k, reps)
        Row t was known `horizon` rows before y[t]. A forecast at that horizon needs no further
        lag; one at a longer horizon does.
    mean : ndarray (time, reps)
        The true mean of y[t], given the past, row t of x and the coefficients. At a horizon
        above 1 it leaves out whatever autocorrelated `errors` would predict. It is NaN, with a
        warning, if the errors are predictable in a way that only a DGP of your own knows.
    """

    y: Array
    x: Array
    mean: Array


@dataclass(frozen=True)
class _Regression(DGP):
    beta: Coefficient | Sequence[Coefficient]
    predictors: DGP | Sequence[DGP] = NORMAL
    errors: DGP = NORMAL
    _: KW_ONLY
    intercept: Coefficient = 0.0
    scale: Coefficient = 1.0
    correlation: float | Sequence[float] = 0.0
    fixed: bool = False
    horizon: int = 1

    _fewest_predictors: ClassVar[int]

    def __post_init__(self) -> None:
        given: Any = self.correlation
        listed = given if is_sequence(given) else [given]
        checked = tuple(check_number("correlation", c, at_least=-1, at_most=1) for c in listed)
        store(
            self,
            beta=check_coefficients("beta", self.beta),
            intercept=check_coefficient("intercept", self.intercept),
            scale=check_coefficient("scale", self.scale, at_least=0),
            correlation=checked if is_sequence(given) else checked[0],
            horizon=check_integer("horizon", self.horizon),
        )
        check_dgp("errors", self.errors)
        if count_series(self.errors) is not None:
            raise InputError("errors must be a DGP of one series")
        check_flag("fixed", self.fixed)
        if isinstance(self.predictors, list):
            store(self, predictors=tuple(self.predictors))
        if self._count < self._fewest_predictors:
            raise InputError(
                f"{type(self).__name__} needs {self._fewest_predictors} or more predictors, "
                f"not {self._count}"
            )
        for name in ("beta", "correlation"):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != self._count:
                raise InputError(f"{name} has {len(value)} entries for {self._count} predictors")
        if self._loadings[0].any() and self.fixed:
            raise InputError("predictors that are held fixed cannot be correlated with the errors")

    @cached_property
    def _parts(self) -> list[tuple[DGP, int | None]]:
        """The DGPs behind the columns of x, with their widths."""
        given: Any = self.predictors
        for part in given if isinstance(given, tuple) else [given]:
            check_dgp("predictors", part)
        if isinstance(given, tuple):
            return [(part, count_series(part)) for part in given]
        width = count_series(given)
        copies = len(self.beta) if isinstance(self.beta, tuple) else self._fewest_predictors
        return [(given, width)] * (copies if width is None else 1)

    @property
    def _count(self) -> int:
        return sum(width or 1 for _, width in self._parts)

    @cached_property
    def _wrapped(self) -> dict[int, DGP]:
        """The processes inside users' wrappers, by the predictor's position; the errors' is -1."""
        correlated = [part for part, _ in self._parts] if np.any(self.correlation) else []
        found = enumerate(map(wrapped_process, [self.errors, *correlated]), start=-1)
        return {position: process for position, process in found if process}

    @cached_property
    def _unknown_mean(self) -> str | None:
        source = layers(self._wrapped.get(-1, self.errors))[-1]
        if self.horizon > 1 or not (fault := predictability(source)):
            return None
        return (
            f"the sample's `mean` is NaN, as {type(source).__name__} in its errors {fault}. y and "
            "x are right; for the mean, write those errors as an mc.dgp.Process"
        )

    @cached_property
    def _loadings(self) -> tuple[Array, Array]:
        """The error's innovation's covariances with the predictors', and its slopes on them."""
        loadings, start = np.full(self._count, self.correlation), 0
        slopes = np.zeros(self._count)
        for position, (part, width) in enumerate(self._parts):
            own, start = slice(start, start + (width or 1)), start + (width or 1)
            if loadings[own].any():
                process = self._wrapped.get(position, part)
                loadings[own], slopes[own] = _innovation_loadings(process, loadings[own])
        if loadings.any():
            check_mixable(self._wrapped.get(-1, self.errors), "a correlation with the errors")
        if loadings @ slopes > 1 + 1e-12:
            raise InputError(
                f"correlation={self.correlation} is impossible: the predictors' shocks would "
                f"explain {loadings @ slopes:.0%} of the variance of the error"
            )
        return loadings, slopes

    def simulate(self, shocks: Shocks, nobs: int) -> RegressionSample:
        steps = nobs + self.horizon - 1  # Row t of x comes before the errors from step t on.
        process, error_shocks = self._opened(-1, self.errors, shocks.child("errors"), steps)
        innovations = draw(process, error_shocks, steps)
        errors = overlap(run(process, innovations, error_shocks, steps), self.horizon)
        earlier = innovations[len(innovations) - steps :][: nobs - 1]
        x = self._simulate_predictors(shocks.fixed() if self.fixed else shocks, earlier, nobs)

        timeline = Timeline(shocks.child("coefficients"), nobs, 0, shocks.reps)
        slopes: Any = self.beta if isinstance(self.beta, tuple) else (self.beta,) * self._count
        mean = timeline._path("beta 0", slopes[0]) * x[:, 0]
        for j in range(1, self._count):
            if slopes[j] != 0:
                mean += timeline._path(f"beta {j}", slopes[j]) * x[:, j]
        if self.intercept != 0:
            mean += timeline._path("intercept", self.intercept)
        scale = timeline._path("scale", self.scale, at_least=0)
        # A released seed keeps the last bit of y, which under a wrapper was summed in this order.
        y = mean + scale * errors.values if -1 in self._wrapped else None
        if errors.surprise is not errors.values:
            mean += scale * (errors.values - errors.surprise)
        if y is None:
            y = mean + (errors.surprise if self.scale == 1 else scale * errors.surprise)
        if self._unknown_mean:
            report_trouble(self._unknown_mean, category=UndefinedWarning)
            mean[:] = np.nan
        note_predictors(x, np.inf if self.fixed else self.horizon)
        flat = self._count == 1 and self._parts[0][1] is None and not is_sequence(self.beta)
        return RegressionSample(y, x[:, 0] if flat else x, mean)

    def _opened(self, position: int, dgp: DGP, shocks: Shocks, nobs: int) -> tuple[DGP, Shocks]:
        """A part with its shocks, or in place of a wrapper the process that it runs this time."""
        found = unwrap(dgp, shocks, nobs) if position in self._wrapped else (dgp, shocks)
        if found is None:
            raise InputError(
                f"{type(dgp).__name__} only sometimes returns another process's sample as it is, "
                "so its innovations cannot be found; write it as an mc.dgp.Process"
            )
        return found

    def _simulate_predictors(self, shocks: Shocks, errors: Array, nobs: int) -> Array:
        parts = [
            self._opened(i, part, shocks.child(f"predictor {i}"), nobs)
            for i, (part, _) in enumerate(self._parts)
        ]
        innovations = [draw(part, own, nobs) for part, own in parts]
        if self._loadings[0].any():
            innovations = _correlate(innovations, errors, *self._loadings)
        columns = [
            run(part, values, own, nobs).values.reshape(nobs, -1, shocks.reps)
            for (part, own), values in zip(parts, innovations, strict=True)
        ]
        return columns[0] if len(columns) == 1 else np.concatenate(columns, axis=1)


def _innovation_loadings(dgp: DGP, correlations: Array) -> tuple[Array, Array]:
    """The `_loadings` that give the surprises of one DGP's series these correlations."""
    check_mixable(dgp, "a correlation with the predictors")
    *processes, source = layers(dgp)
    own = np.eye(len(correlations))
    if isinstance(source, Resampled) and source.data.ndim == 2:
        own = source._correlation()
    elif count_series(source) and are_correlated(source):
        raise InputError(
            f"the series of {type(source).__name__} are correlated in a way that is not known, so "
            "they cannot be given a correlation with y; use a VAR with a covariance"
        )
    mixings = [p.mixing for p in processes if isinstance(p, Process) and p.mixing is not None]
    if mixings:
        whole = functools.reduce(np.matmul, mixings)
        deviations = np.linalg.norm(whole @ cholesky("the errors' correlation", own), axis=1)
        correlations = np.linalg.solve(whole, correlations * deviations)
    return correlations, np.linalg.solve(own, correlations).astype(float)


def overlap(errors: Filtered, horizon: int) -> Filtered:
    """Sum each run of `horizon` errors, scaled so that white noise keeps its variance."""
    if horizon == 1:
        return errors
    nobs = len(errors.values) - horizon + 1
    total = errors.values[:nobs].copy()
    for step in range(1, horizon):
        total += errors.values[step : step + nobs]
    total /= np.sqrt(horizon)
    return Filtered(total, total)


def _correlate(
    innovations: list[Array], errors: Array, loadings: Array, slopes: Array
) -> list[Array]:
    """Mix each error into the predictors' next innovations, which keep their own correlation.

    With the loadings c and the slopes b, z becomes z + c (u - b'z / (1 + sqrt(1 - b'c))).
    """
    mixed = [np.array(values, dtype=np.float64) for values in innovations]
    series = [
        column[len(column) - len(errors) :]
        for values in mixed
        for column in ([values] if values.ndim == 2 else values.swapaxes(0, 1))
    ]
    shrinkage = 1 + np.sqrt(max(1 - float(loadings @ slopes), 0.0))
    common = errors - sum(c / shrinkage * z for c, z in zip(slopes, series, strict=True) if c)
    for loading, column in zip(loadings, series, strict=True):
        if loading:
            column += loading * common
    return mixed


@dataclass(frozen=True)
class Nested(_Regression):
    """A predictive regression, y_t = intercept + beta'x_t + scale e_t, that nests the mean.

    Row t of x is known at t - `horizon`. `simulate` returns a `RegressionSample` (y, x, mean).

    Parameters
    ----------
    beta : coefficient, or one for each predictor
        Here and in `intercept` and `scale`, a coefficient is a number or varies over time.
    predictors : DGP, or a list of DGPs that are drawn independently
        A single DGP of one series is copied for each entry of `beta`. x is (time, reps) for
        one series and one coefficient, and otherwise (time, k, reps).
    errors : DGP
    intercept, scale : coefficient
    correlation : float, or one for each predictor
        Between the innovation of e_t and the shock to x_(t+horizon), as in Stambaugh (1999).
        The errors keep their distribution, and the predictors' innovations become a mixture.
    fixed : bool
        Use the same predictors in every replication.
    horizon : int
        h, for direct forecasts h steps ahead. The error of y_t is then
        (e_t + ... + e_(t-h+1)) / sqrt(h): errors less than h rows apart overlap, and none of
        these terms is known when row t of x is.

    Examples
    --------
    >>> from mcsim.dgp import AR
    >>> sample = Nested(beta=0.1, predictors=AR(0.95), correlation=-0.9).sample(200, reps=8)
    >>> sample.y.shape, sample.x.shape
    ((200, 8), (200, 8))
    """

    _fewest_predictors = 1


@dataclass(frozen=True)
class NonNested(_Regression):
    """A predictive regression on rival predictors, of which each model sees only its own.

    y_t = intercept + beta_1 x_1t + beta_2 x_2t + scale e_t, and model j uses `x[:, j]`. The
    parameters are those of `Nested`, but there are at least two predictors: one `beta` and one
    DGP give two independent, equally useful ones. A `VAR` gives correlated rivals.

    Examples
    --------
    >>> NonNested(beta=[0.2, 0.1]).sample(200, reps=8).x.shape
    (200, 2, 8)
    """

    _fewest_predictors = 2
