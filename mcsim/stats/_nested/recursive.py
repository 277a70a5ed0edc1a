"""A bootstrap that remakes the predictors too, from a fitted vector autoregression."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Series, empty_block, frozen
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.memory import check_draws
from mcsim._core.running import Block, call_in, needed_replications, one_sample, report_trouble
from mcsim._core.several import Several
from mcsim._core.streams import as_generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.autoregression import VarFit, check_mask, fewest_rows, fit_var, largest_roots
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.stats._inference.cautions import plain_autocorrelation

# The statistic gets about so many values at a time, which stay in the cache.
_CHUNK_VALUES = 2**16
_UNDEFINED = (
    "the statistic is undefined, a series is constant or collinear, or z has a missing or "
    "infinite value"
)


def recursive_bootstrap(
    z: Series,
    statistic: Callable[[Array], Any],
    *,
    lags: int,
    mask: Any = None,
    rng: np.random.Generator | int,
    draws: int = 499,
) -> TestResult:
    """Compare a statistic with its values on samples from a VAR fitted under the null.

    This is a bootstrap after Kilian (1999). Each replication gets its own VAR, with an intercept
    and the lags that `mask` allows. A draw starts from its first `lags` rows, and goes on with
    whole rows of its residuals, drawn independently. So the predictors keep their persistence, and
    their shocks' correlation with the outcome's. The p-value is (1 + draws at least as large) /
    (1 + draws); draws on which the statistic is undefined count as large.

    Under a mask the equations are fitted jointly, by a step of generalised least squares that
    stops at a unit root. Fitted alone, an endogenous predictor's root is too low in just the
    samples whose statistic is large, and at a root of 0.99 the test rejects up to twice too often.

    Parameters
    ----------
    z : array (time, k, reps); or one sample, as (time, k), a DataFrame or a dict of series
        All series at their own dates: the statistic lags the predictors itself.
    statistic : callable
        From an array (time, k, columns) to one value a column, or to a test result, whose statistic
        is taken. Large values reject. The columns may be replications or draws.
    lags : int
    mask : (k, k) booleans, optional
        The null hypothesis: `mask[i][j]` False keeps the lags of series j out of equation i.
    rng : Generator or int
        The replications of a block draw the same rows, each of its own residuals.
    draws : int

    Returns
    -------
    TestResult
        `details` holds `draws`, and the largest `root` of the fitted VAR.

    Examples
    --------
    >>> import mcsim as mc
    >>> def gain(z):
    ...     y, x, window = z[1:, 0], z[:-1, 1], mc.Expanding(100)
    ...     small, big = mc.forecast.mean(y, window=window), mc.forecast.ols(y, x, window=window)
    ...     return mc.stats.mse_f(y, small, big, window=window)
    >>> z = mc.dgp.VAR([[0, 0.3], [0, 0.95]], covariance=[[1, -0.9], [-0.9, 1]]).sample(240)
    >>> recursive_bootstrap(z, gain, lags=1, mask=[[False, False], [True, True]], rng=1).pvalue
    0.002
    """
    lags, draws = check_integer("lags", lags, 0), check_integer("draws", draws)
    if not callable(statistic):
        raise InputError("statistic must be a function from (time, k, reps) to (reps,)")
    stream, several = as_generator(rng), Several.alone(z, "z")
    data, allowed = several.data, check_mask(mask, several.values.shape[1])
    values = several.values[data.rows({"z": several.values}, minimum=fewest_rows(lags, allowed))]
    check_draws(draws, len(values))
    observed, fit = _evaluate(statistic, values), fit_var(values, lags, allowed, jointly=True)
    defined = np.isfinite(fit.residuals).all(axis=(0, 1)) & ~np.isnan(observed)
    needed = needed_replications(data.reps)
    extreme, undefined = np.zeros(needed), np.zeros(needed)
    for r, sample in _samples(values[:lags], fit, np.flatnonzero(defined[:needed]), stream, draws):
        # The draws are a block of their own, all of whose columns count.
        drawn = call_in(Block(sample.shape[-1], sample.shape[-1]), _evaluate, statistic, sample)
        extreme[r] += len(drawn) - np.count_nonzero(drawn < observed[r])
        undefined[r] += np.count_nonzero(np.isnan(drawn))
    copies = np.arange(data.reps) % needed
    report_trouble(
        "draws of recursive_bootstrap had no statistic; they count as large, and raise the p-value",
        undefined[copies],
    )
    pvalue = np.where(defined[copies], simulated_pvalue(extreme[copies], draws), np.nan)
    roots = np.where(defined, largest_roots(fit.coefficients), np.nan)
    return TestResult(
        data.scalar(observed),
        data.scalar(pvalue),
        name="Recursive bootstrap test",
        null=f"z follows a VAR({lags})" + ("" if allowed.all() else " without the masked lags"),
        alternative="the statistic is larger than under that VAR",
        distribution=f"residual bootstrap of the VAR, {draws} draws",
        nobs=len(values),
        reason=data.explain_nan(pvalue, _UNDEFINED),
        caution=_caution(fit, roots[0]) if data.real and defined[0] else None,
        details={"draws": draws, "root": data.scalar(roots)},
    )


def _evaluate(statistic: Callable[[Array], Any], block: Array) -> Array:
    token = one_sample.set(False)  # Even inside `per_replication`, its columns are samples.
    try:
        found = statistic(block)
    finally:
        one_sample.reset(token)
    values = np.asarray(getattr(found, "statistic", found))
    if values.shape != block.shape[-1:] or values.dtype.kind not in "fiub":
        raise InputError(
            f"statistic was given an array {block.shape}, and must return one number for each of "
            f"its {block.shape[-1]} columns, not {values.dtype} of shape {values.shape}"
        )
    return values.astype(np.float64)


def _samples(
    first: Array, fit: VarFit, replications: Any, stream: np.random.Generator, draws: int
) -> Iterator[tuple[int, Array]]:
    """Each replication's bootstrap samples (time, k, draw), some draws at a time."""
    (rows, k, _), lags = fit.residuals.shape, len(first)
    shocks = frozen((fit.residuals + fit.intercepts).T)
    coefficients = frozen(np.moveaxis(fit.coefficients, -1, 0))
    chunks = -(-draws // max(_CHUNK_VALUES // (rows * k), 256))
    for count in np.diff(np.linspace(0, draws, chunks + 1).astype(int)).tolist():
        plan = np.ascontiguousarray(stream.integers(rows, size=(count, rows), dtype=np.uint32).T)
        for r in replications:
            # Series by series, so that the statistic can take z[:, j] without a copy.
            sample = empty_block((k, lags + rows, count))
            sample[:, :lags] = first[..., r].T[..., None]
            _recursion(shocks[r], coefficients[r], plan, sample)
            yield r, sample.swapaxes(0, 1)


def _caution(fit: VarFit, root: float) -> str | None:
    residuals = fit.residuals[..., 0]
    if root > 1 + 2 / len(residuals):
        return (
            f"the fitted VAR is explosive (a root of {root:.3f}), so its draws are unlike the "
            "data; remove the trend, or use the changes"
        )
    if correlation := plain_autocorrelation(residuals).max():
        return (
            f"the VAR's residuals are autocorrelated ({correlation:.2f} at lag 1), which its draws "
            "are not; use more lags, or a mask that keeps each series' own"
        )
    if correlation := plain_autocorrelation(np.abs(residuals)).max():
        return (
            f"the sizes of the VAR's residuals cluster ({correlation:.2f} at lag 1), and those of "
            "its draws do not, so it may reject too often; compare with nested_bootstrap"
        )
    return None


@kernel
def _recursion(shocks: Array, coefficients: Array, plan: NDArray[np.uint32], out: Array) -> None:
    lags, k, _ = coefficients.shape
    for t in range(len(plan)):
        picked = plan[t]
        for i in range(k):
            row, own = out[i, lags + t], shocks[i]
            for d in range(len(row)):
                row[d] = own[picked[d]]
            for lag in range(lags):
                for j in range(k):
                    slope, past = coefficients[lag, i, j], out[j, lags + t - 1 - lag]
                    if slope != 0:
                        for d in range(len(row)):
                            row[d] += slope * past[d]
