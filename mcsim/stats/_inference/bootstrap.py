"""Wild, block and stationary resampling, and a bootstrap test around any statistic."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, as_floats, frozen, is_pandas
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError, UndefinedWarning, warn
from mcsim._core.memory import check_draws
from mcsim._core.running import one_sample
from mcsim._core.several import Several
from mcsim._core.streams import as_generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.resampling import apply_plan, draw_plan, simulated_pvalue
from mcsim.stats._inference.block_length import SCHEMES as SCHEMES
from mcsim.stats._inference.block_length import (
    BlockLength,
    Scheme,
    automatic_lengths,
    describe,
    fixed_length,
    is_auto,
)
from mcsim.stats._inference.cautions import short_blocks, with_cautions
from mcsim.stats._inference.tails import Alternative, check_alternative

# The resamples of one series are analysed together, up to this many values at a time.
_CHUNK_VALUES = 2**17


def resample(
    *series: Series,
    rng: np.random.Generator | int,
    scheme: Scheme = "stationary",
    block_length: BlockLength | None = None,
) -> Any:
    """Draw one bootstrap sample of each replication.

    Nothing is centred: impose the null on the series first.

    Parameters
    ----------
    *series : arrays (time,), (time, reps) or (time, k, reps), Series or DataFrames
        All of them, and all k variables, get the same observations or signs. The columns of a
        DataFrame are variables, as are those of an array (time, k) that follows a single series
        or is given inside `per_replication`. Observations missing at either end stay missing.
    rng : Generator or int
        In an experiment, the `rng` that `analyse` is given.
    scheme : {"stationary", "block", "wild"}
        Runs of geometric length with mean `block_length` (Politis and Romano, 1994); runs of
        exactly that length (Politis and Romano, 1992); or the observations in place, with a
        random sign for each such run. Runs wrap round the end.
    block_length : number or "auto", optional
        By default ceil(nobs^(1/3)), or 1 for "wild". With 1, observations are drawn independently.
        "auto" is Politis and White's (2004) rule, for each replication of the first series; the
        lengths of several variables are averaged, and the result is rounded up.

    Returns
    -------
    The resampled series, like the input; a tuple if there are several.

    Examples
    --------
    >>> np.abs(resample([1.0, 2.0, 3.0], scheme="wild", rng=1))
    array([1., 2., 3.])
    """
    if not series:
        raise InputError("resample needs at least one series")
    first, names = series[0], [f"series {n + 1}" for n in range(len(series))]
    names[0] = "the series" if len(series) == 1 else names[0]
    axes = as_floats(first, names[0]).ndim
    has_variables = axes == 3 or (axes == 2 and one_sample.get())
    data = Several.alone(first, names[0]).data if has_variables else Data(first, names[0])
    blocks = {name: data.regressors(s, name) for name, s in zip(names[1:], series[1:], strict=True)}
    own = data.regressors(first, names[0]) if has_variables else data.values[:, None]
    rows = data.rows({names[0]: own} | blocks if has_variables else blocks, minimum=2)
    nobs = rows.stop - rows.start
    width = data.reps if data.columns is None else 1
    length = _lengths(scheme, block_length, own[rows].reshape(nobs, -1, width))
    plan = draw_plan(as_generator(rng), scheme, length, nobs, width)
    drawn = []
    for given, values in zip(series, [own, *blocks.values()], strict=True):
        out = np.full(values.shape, np.nan)
        apply_plan(values[rows], *plan, out[rows])
        drawn.append(_like(given, out))
    return drawn[0] if len(drawn) == 1 else tuple(drawn)


def resamples(
    values: Array, draws: int, rng: np.random.Generator | int, scheme: Any, length: float
) -> Array:
    """Independent resamples (time, draw) of one series."""
    # The draws take the third axis: inside `per_replication`, a second would share one resample.
    copies = np.broadcast_to(values[:, None, None], (len(values), 1, draws))
    return resample(copies, rng=rng, scheme=scheme, block_length=length)[:, 0]


def bootstrap_test(
    d: Series,
    statistic: Callable[[Array], Any],
    *,
    rng: np.random.Generator | int,
    draws: int = 999,
    scheme: Scheme = "stationary",
    block_length: BlockLength | None = None,
    alternative: Alternative = "two-sided",
) -> TestResult:
    """Test that d has mean zero, by comparing a statistic with its values on resamples.

    The resamples are of d less its mean. The p-value is (1 + those at least as extreme) over
    (1 + draws); resamples on which the statistic is undefined count as extreme.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        Each column is tested by itself. Inside `per_replication`, they share their resamples.
    statistic : callable
        From an array (time, columns), without the observations missing at either end, to one
        value a column, or to a test result, whose statistic is taken.
    rng, scheme, block_length
        As in `resample`.
    draws : int
    alternative : {"two-sided", "greater", "less"}
        Whether large absolute, large or small values of the statistic reject.

    Examples
    --------
    >>> d = np.sin(np.arange(50.0)) + 2
    >>> bootstrap_test(d, lambda d: d.mean(axis=0), draws=99, rng=1).pvalue
    0.01
    """
    check_alternative(alternative)
    draws, stream = check_integer("draws", draws), as_generator(rng)
    if not callable(statistic):
        raise InputError("statistic must be a function, such as mc.stats.diebold_mariano")
    data = Data(d, "d")
    values = data.values[data.rows(minimum=2)]
    nobs = len(values)
    check_draws(draws, nobs)
    # In one sample the columns are variables: they share their draws, as in `resample`.
    shared = one_sample.get() and data.reps > 1
    length = _lengths(scheme, block_length, values[:, :, None] if shared else values[:, None])
    sizes: dict[str, Any] = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}
    size = sizes[alternative]
    observed = _evaluate(statistic, values)
    with np.errstate(invalid="ignore"):
        centred = frozen(values - values.mean(axis=0))[:, None]
        varies = np.ptp(values, axis=0) > 0
    extreme, undefined = np.zeros(data.reps), np.zeros(data.reps)
    together = max(_CHUNK_VALUES // nobs, 1) if data.reps == 1 else 1
    for done in range(0, draws, together):
        width = data.reps * min(together, draws - done)
        sample = np.empty((nobs, 1, width))
        apply_plan(
            centred, *draw_plan(stream, scheme, length, nobs, 1 if shared else width), sample
        )
        drawn = _evaluate(statistic, frozen(sample[:, 0])).reshape(-1, data.reps)
        extreme += (~(size(drawn) < size(observed))).sum(axis=0)
        undefined += np.isnan(drawn).sum(axis=0)
    defined = varies & np.isfinite(centred[0, 0]) & ~np.isnan(observed)
    pvalue = np.where(defined, simulated_pvalue(extreme, draws), np.nan)
    if data.real and undefined[defined].any():
        warn(
            f"the statistic is undefined in {undefined[defined].max():g} of {draws} resamples, "
            "which count as extreme and raise the p-value",
            UndefinedWarning,
        )
    cause = "d is constant, as when the forecasts are identical"
    if varies[~defined].any() or not np.isfinite(centred[0]).all():
        cause = "the statistic is undefined, or d has a missing or infinite value"
    chosen = data.scalar(np.broadcast_to(length, data.reps)) if is_auto(block_length) else length
    words = {"two-sided": "not zero", "greater": "positive", "less": "negative"}
    result = TestResult(
        data.scalar(observed),
        data.scalar(pvalue),
        name="Bootstrap test",
        null="the mean of d is zero",
        alternative=f"the mean of d is {words[alternative]}",
        distribution=describe(scheme, draws, length, is_auto(block_length)),
        nobs=nobs,
        reason=data.explain_nan(pvalue, cause),
        details={"draws": draws, "block_length": chosen, "undefined": data.scalar(undefined)},
    )
    if not data.real:
        return result
    remedy = "use diebold_mariano with kernel='robust'"
    return with_cautions(result, data, short_blocks(values[:, None], length, remedy))


def _lengths(scheme: str, given: Any, values: Array) -> Any:
    """One block length, or for "auto" one for each replication of (time, k, reps)."""
    if is_auto(given):
        return automatic_lengths(values, scheme)
    return fixed_length(scheme, given, len(values))


def _evaluate(statistic: Callable[[Array], Any], block: Array) -> Array:
    found = statistic(block)
    values = np.asarray(getattr(found, "statistic", found), dtype=np.float64)
    if values.shape != block.shape[1:]:
        raise InputError(
            f"statistic was given an array {block.shape} and returned the shape {values.shape}; "
            "it must return one value for each column (is axis=0 missing?)"
        )
    return values


def _like(given: Any, out: Array) -> SameKind:
    """Give a (time, k, reps) block the type of the input, and its shape unless it was widened."""
    if out.size != np.size(given):
        return out[:, 0] if out.shape[1] == 1 else out
    values = out.reshape(np.shape(given))
    if not is_pandas(given):
        return values
    labels = {"columns": given.columns} if given.ndim == 2 else {"name": given.name}
    return type(given)(values, index=given.index, **labels)
