"""Engle and Manganelli's dynamic quantile test, with a simulated finite-sample p-value."""

import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Series
from mcsim._core.checks import check_flag, check_integer
from mcsim._core.memory import check_draws, check_limit
from mcsim._core.streams import generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, spread, store
from mcsim._numerics.compile.tiles import empty_tiles
from mcsim._numerics.factorisations import TOLERANCE
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.stats._inference.tails import chi_square_pvalues
from mcsim.stats._risk.coverage import EXACT_INSTEAD
from mcsim.stats._risk.hits import GAP, TIE, Hits, find_hits
from mcsim.stats._risk.sizes import measured_size, with_size

# The simulation holds about so many numbers at a time.
_CHUNK_VALUES = 2**22
_MOST_LAGS, _MOST_OPERATIONS = 1000, 10**11
Positions = NDArray[np.intp]


def dynamic_quantile(
    y: Series,
    var: Series,
    *,
    quantile: float,
    asymptotic: bool = False,
    lags: int = 4,
    include_var: bool = True,
    draws: int = 9999,
) -> TestResult:
    """Test that hits cannot be predicted (Engle and Manganelli, 2004).

    With q the quantile, H = 1(y <= var) - q is regressed on X: a constant, `lags` earlier hits
    and var. The statistic is H'X (X'X)^-1 X'H / (q (1 - q)). A regressor that depends on the
    others, as the lags do when there is no hit, is left out.

    The p-value is (1 + those at least as large) / (1 + draws), among the statistics of simulated
    independent hits beside the same var. The simulation has a fixed seed, so the p-value repeats.
    It holds in finite samples without `include_var`, and nearly so where var reacts to past hits.

    Parameters
    ----------
    y, var, quantile
        As in `kupiec`.
    asymptotic : bool
        Take the p-value from chi-squared(lags + 2), or lags + 1 if var is constant or left out.
    lags : int
    include_var : bool
    draws : int

    Returns
    -------
    TestResult
        `details` is that of `kupiec`, with `lags`; its `size` was measured with the defaults.

    Examples
    --------
    >>> y = np.zeros(250)
    >>> y[[100, 102, 104]] = -2.0
    >>> dynamic_quantile(y, -1.0, quantile=0.01).rejects(0.01)
    True
    """
    check_flag("asymptotic", asymptotic)
    check_flag("include_var", include_var)
    lags, draws = check_integer("lags", lags, 0), check_integer("draws", draws)
    hits = find_hits(y, quantile, 2 * lags + 3, var=var)
    data, nobs = hits.data, hits.nobs
    regressor = _unit_regressor(hits, lags, include_var)
    _check_size(nobs, quantile, lags, None if asymptotic else draws)
    statistic, larger = np.empty(data.reps), np.zeros(data.reps)
    for start in range(0, data.reps, LANES):
        group = slice(start, start + LANES)
        width = len(statistic[group])
        tile = empty_tiles(nobs + lags)
        tile[:] = 0
        tile[lags:nobs, :width] = regressor[:, group]
        own = _regress(np.flatnonzero(hits.days[:, group].T), width, nobs, quantile, lags)
        statistic[group] = _explained(tile, *own).diagonal()
        least = statistic[group] * (1 - TIE)
        for simulated in () if asymptotic else _simulated(nobs, quantile, lags, draws):
            larger[group] += (_explained(tile, *simulated)[:, :width] >= least).sum(axis=0)
    with np.errstate(over="ignore"):
        statistic = hits.where_whole(statistic / (quantile * (1 - quantile)))
    if asymptotic:
        df: Any = lags + 1 + regressor.any(axis=0)
        pvalue, distribution = chi_square_pvalues(statistic, df), f"chi-squared({df.max()})"
    else:
        pvalue = hits.where_whole(simulated_pvalue(larger, draws))
        distribution = f"simulated, {draws} sequences of independent hits"
    result = TestResult(
        data.scalar(statistic),
        data.scalar(pvalue),
        tail="upper" if asymptotic else None,
        name="Dynamic quantile test",
        null=f"the probability of a hit is {quantile:g}, whatever the past",
        alternative=f"hits can be predicted, or their probability is not {quantile:g}",
        distribution=distribution,
        nobs=nobs,
        reason=data.explain_nan(statistic, GAP),
        details=hits.details(quantile) | {"lags": lags},
    )
    test = "dynamic_quantile, asymptotic" if asymptotic else "dynamic_quantile"
    advice = EXACT_INSTEAD if asymptotic else "with include_var=False the p-value is exact"
    return with_size(result, measured_size(test, nobs, quantile), advice)


def _check_size(nobs: int, quantile: float, lags: int, draws: int | None) -> None:
    check_limit("lags", lags, _MOST_LAGS, "use fewer")
    if draws is not None:
        check_draws(draws, nobs)
        operations = draws * (10 * lags**3 + nobs * quantile * lags * (1 + quantile * lags))
        remedy = "use fewer draws or lags, or asymptotic=True"
        check_limit("the simulation's number of operations", operations, _MOST_OPERATIONS, remedy)


def _unit_regressor(hits: Hits, lags: int, include_var: bool) -> Array:
    """var in the regression's observations, centred and of length 1; 0 where it is of no use."""
    var = np.where(hits.whole & include_var, hits.inputs["var"][lags:], 0.0)
    centred = var - var.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > TOLERANCE * np.linalg.norm(var, axis=0), length, np.inf)


class _Regressions(NamedTuple):
    """Sequences of hits, each regressed on a constant and its own lags (the columns of X)."""

    days: Positions  # Of the hits, one sequence after another.
    starts: Positions  # Where each sequence begins in `days`.
    basis: Array  # (sequence, k, k): X times its transpose is orthonormal, or zero.
    fit: Array  # (sequence, k): the coefficients of H in that basis.


def _regress(
    positions: Positions, count: int, nobs: int, quantile: float, lags: int
) -> _Regressions:
    """`positions` are those of the hits when the `count` sequences are laid end to end."""
    starts = np.searchsorted(positions, nobs * np.arange(count + 1))
    days = positions % nobs
    products = _products(days, starts, nobs, lags)
    moments = products[:, 1:, 1:]
    with_hits = products[:, 1:, 0] - quantile * products[:, 1:, -1]
    roots, vectors = np.linalg.eigh(moments)
    roots = np.where(roots > TOLERANCE * nobs, roots, np.inf)
    basis = np.ascontiguousarray(vectors.swapaxes(1, 2) / np.sqrt(roots)[:, :, None])
    return _Regressions(days, starts, basis, np.einsum("sij,sj->si", basis, with_hits))


def _simulated(nobs: int, quantile: float, lags: int, draws: int) -> Iterable[_Regressions]:
    """The simulated sequences, some at a time. They are kept only if they are few."""
    together = max(int(_CHUNK_VALUES / (nobs * quantile + (lags + 2) ** 2 + LANES)), 1)
    if draws <= together:
        return _kept(nobs, quantile, lags, draws)
    return _simulate(nobs, quantile, lags, draws, together)


@functools.lru_cache(maxsize=8)
def _kept(nobs: int, quantile: float, lags: int, draws: int) -> list[_Regressions]:
    return list(_simulate(nobs, quantile, lags, draws, draws))


def _simulate(
    nobs: int, quantile: float, lags: int, draws: int, together: int
) -> Iterator[_Regressions]:
    stream, positions, last = generator(0, "dynamic quantile"), np.empty(0, np.intp), -1
    for done in range(0, draws, together):
        count = min(together, draws - done)
        length = nobs * count
        while last < length:
            uniforms = stream.random(int((length - last) * quantile) + 100)
            # Geometric waits between hits. One beyond the last sequence could overflow an integer.
            with np.errstate(over="ignore"):
                waits = np.minimum(np.log1p(-uniforms) / np.log1p(-quantile), nobs * draws)
            positions = np.append(positions, last + np.cumsum(waits.astype(np.intp) + 1))
            last = int(positions[-1])
        used = np.searchsorted(positions, length)
        yield _regress(positions[:used], count, nobs, quantile, lags)
        positions, last = positions[used:] - length, last - length


@kernel
def _products(days: Positions, starts: Positions, nobs: int, lags: int) -> Array:
    """Sums of products of the hit, its lags and, last, a constant."""
    out = np.zeros((len(starts) - 1, lags + 2, lags + 2))
    for s in range(len(out)):
        out[s, -1, -1] = nobs - lags
        for i in range(starts[s], starts[s + 1]):
            for lag in range(max(lags - days[i], 0), min(lags + 1, nobs - days[i])):
                out[s, lag, -1] += 1
                out[s, -1, lag] += 1
                for j in range(max(i - lags, starts[s]), i + 1):
                    other = lag + days[i] - days[j]
                    if other <= lags:
                        out[s, lag, other] += 1
                        out[s, other, lag] = out[s, lag, other]
    return out


@kernel
def _explained(var: Array, days: Positions, starts: Positions, basis: Array, fit: Array) -> Array:
    """The explained sum of squares (sequence, LANES) when each lane's var joins the regressors."""
    count, k = fit.shape
    out, sums = np.empty((count, LANES)), blank(k)
    for s in range(count):
        for lag in range(k):
            total = spread(0.0)
            for i in range(starts[s], starts[s + 1]):
                total += load(var, days[i] + lag)
            store(total, sums, lag)
        without, product, left = 0.0, load(sums, 0), spread(1.0)
        for i in range(k):
            along = spread(0.0)
            for lag in range(1, k):  # var is centred, so the constant adds nothing.
                along += basis[s, i, lag - 1] * load(sums, lag)
            without += fit[s, i] ** 2
            product -= along * fit[s, i]
            left -= along * along
        store(without + if_above(left, TOLERANCE, product * product / left, 0.0), out, s)
    return out
