"""Backtests of expected shortfall."""

import numpy as np

from mcsim._core.arrays import Array, Series, frozen
from mcsim._core.checks import check_integer, check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.memory import check_draws, check_fits
from mcsim._core.running import needed_replications
from mcsim._core.streams import as_generator
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.resampling import simulated_pvalue
from mcsim.forecast._scoring.conventions import check_lower_tail
from mcsim.stats._inference.block_length import (
    FEWEST_FOR_AUTO,
    BlockLength,
    Scheme,
    automatic_lengths,
    describe,
    is_auto,
)
from mcsim.stats._inference.bootstrap import SCHEMES, resamples
from mcsim.stats._inference.tails import Alternative, check_alternative, chi_square_pvalues
from mcsim.stats._risk.exact import coverage_ratio
from mcsim.stats._risk.hits import GAP, TIE, Hits, find_hits
from mcsim.stats._risk.sizes import measured_size, with_size

_CAUSE = f"{GAP}, or volatility is not positive"
# Rounding leaves less than this share of a sum of squares that should be zero.
_NEGLIGIBLE = 1e-12
# With fewer hits, every resample that varies has the statistic of the sample itself.
_FEWEST_HITS = 3
_ADVICE = "heavy tails make that worse, so use the combined test of mc.studies.backtest"
_ALTERNATIVES = {
    "two-sided": "es is not the mean of y on the days with a hit",
    "less": "hits are worse than es says",
    "greater": "hits are milder than es says",
}


def shortfall_calibration(
    y: Series, var: Series, es: Series, *, quantile: float, volatility: Series | None = None
) -> TestResult:
    """Test that a value at risk and an expected shortfall are right (Nolde and Ziegel, 2017).

    With q the quantile and I = 1(y <= var), correct forecasts give the mean zero to
    V = (q - I, es - var + I (var - y) / q). The simple test compares
    n mean(V)' mean(V V')^-1 mean(V) with chi-squared(2). The general test does the same for the
    one number ((var - es) V1 / q + V2) / volatility, with chi-squared(1).

    Without a hit, or with one hit of constant forecasts, the simple statistic is n whatever the
    data, and Kupiec's takes its place: the p-value of no hit is then its probability. Without a
    hit the general test has the p-value 1.

    Parameters
    ----------
    y, var, quantile
        As in `kupiec`.
    es : like `var`
        The forecast mean of y[t] below `var`.
    volatility : like `var`, optional
        The forecast standard deviation of y[t]. It selects the general test.

    Returns
    -------
    TestResult
        `details` is that of `kupiec`. The simple test rejects too often on a few years of daily
        data, and says so.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal(2500)
    >>> shortfall_calibration(y, -1.96, -2.0, quantile=0.025, volatility=1.0).rejects()
    True
    """
    quantile = check_lower_tail(quantile)
    hits, residuals = _residuals(y, var, es, quantile, volatility)
    data, nobs, general = hits.data, hits.nobs, volatility is not None
    with np.errstate(invalid="ignore", divide="ignore"):
        if general:  # The one number comes to I (es - y) / (q volatility).
            squares = np.square(residuals).sum(axis=0)
            statistic = np.where(squares > 0, residuals.sum(axis=0) ** 2 / squares, 0.0)
        else:
            first = quantile - hits.days.astype(float)
            second = (hits.inputs["es"] - hits.inputs["var"]) * first - residuals
            statistic = _two_moments(first, second)
            degenerate = statistic > nobs * (1 - TIE)
            statistic[degenerate] = coverage_ratio(nobs, hits.total[degenerate], quantile)
    statistic, df = hits.where_whole(statistic), 1 if general else 2
    result = TestResult(
        data.scalar(statistic),
        data.scalar(chi_square_pvalues(statistic, df)),
        tail="upper",
        name=f"{'General' if general else 'Simple'} calibration test of expected shortfall",
        null="var and es are correct on average",
        alternative="es is wrong on average" if general else "var or es is wrong on average",
        distribution=f"chi-squared({df})",
        nobs=nobs,
        reason=data.explain_nan(statistic, _CAUSE),
        caution=_few_hits(hits, 2),
        details=hits.details(quantile),
    )
    test = "shortfall_calibration, volatility" if general else "shortfall_calibration"
    return with_size(result, measured_size(test, nobs, quantile), _ADVICE)


def exceedance_residuals(
    y: Series,
    var: Series,
    es: Series,
    *,
    rng: np.random.Generator | int,
    volatility: Series | None = None,
    alternative: Alternative = "two-sided",
    draws: int = 999,
    scheme: Scheme = "stationary",
    block_length: BlockLength | None = 1,
    quantile: float | None = None,
) -> TestResult:
    """Test that y - es has mean zero on the days with a hit (McNeil and Frey, 2000).

    The t statistic of those residuals is compared with its values on resamples of them, centred
    at their mean; resamples that do not vary have none. The p-value is (1 + those at least as
    extreme) / (1 + those that vary). With fewer than three hits nothing can be learned: the
    statistic is 0 and the p-value 1, with a caution on real data.

    Parameters
    ----------
    y, var, es
        As in `shortfall_calibration`.
    rng : Generator or int
    volatility : like `var`, optional
        The forecast standard deviation of y[t], by which the residuals are then divided.
    alternative : {"two-sided", "less", "greater"}
        "less" says that es understates the risk.
    draws : int
    scheme, block_length
        As in `resample`, over the sequence of residuals; by default they are drawn
        independently, as they are under "auto" with fewer than 12 hits. A block is cut to one
        less than the number of hits.
    quantile : float, optional
        The probability of a hit. Without it, a `var` that is mostly hit is refused for its sign.

    Returns
    -------
    TestResult
        `details` holds the `hits`, the residuals' `mean`, `draws` and the measured `size` at 5%.

    Examples
    --------
    >>> y = np.random.default_rng(1).standard_normal(2500)
    >>> exceedance_residuals(y, -1.96, -2.0, rng=1).rejects()
    True
    """
    check_alternative(alternative)
    check_option("scheme", scheme, SCHEMES)
    given = 1 if block_length is None or is_auto(block_length) else block_length
    length = check_number("block_length", given, at_least=1)
    draws, stream = check_integer("draws", draws), as_generator(rng)
    hits, residuals = _residuals(y, var, es, quantile, volatility)
    data, needed = hits.data, needed_replications(hits.data.reps)
    most = int(hits.total.max())
    check_draws(draws, most)
    check_fits(f"a bootstrap of {draws:,} draws", 32 * draws * most, "use fewer draws")
    size = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    statistic, pvalue = np.zeros(data.reps), np.ones(data.reps)
    lengths = np.full(data.reps, length)
    # A stream each, as one replication's number of hits must not move the next one's draws.
    seeds = stream.integers(2**63, size=(data.reps,))
    for r in np.flatnonzero((hits.whole & (hits.total >= _FEWEST_HITS))[:needed]):
        own = residuals[hits.days[:, r], r]
        statistic[r] = _t_statistics(frozen(own[:, None]))[0]
        if is_auto(block_length) and len(own) >= FEWEST_FOR_AUTO:
            lengths[r] = automatic_lengths(own[:, None, None], scheme)[0]
        drawn = _t_statistics(frozen(_resamples(own, int(seeds[r]), draws, scheme, lengths[r])))
        drawn = drawn[~np.isnan(drawn)]
        if drawn.size:
            extreme = np.count_nonzero(size(drawn - drawn.mean()) >= size(statistic[r]))
            pvalue[r] = simulated_pvalue(extreme, drawn.size)
    copied = np.arange(data.reps) % needed
    statistic, pvalue = hits.where_whole(statistic)[copied], pvalue[copied]
    with np.errstate(invalid="ignore"):
        mean = hits.where_whole(residuals.sum(axis=0) / hits.total)
    result = TestResult(
        data.scalar(statistic),
        data.scalar(np.where(np.isnan(statistic), np.nan, pvalue)),
        name="Exceedance residual test",
        null="es is the mean of y on the days with a hit",
        alternative=_ALTERNATIVES[alternative],
        distribution=describe(scheme, draws, lengths, is_auto(block_length)),
        nobs=hits.nobs,
        reason=data.explain_nan(statistic, f"the residuals are all equal, or {_CAUSE}"),
        caution=_few_hits(hits, _FEWEST_HITS),
        details={"hits": data.scalar(hits.total), "mean": data.scalar(mean), "draws": draws},
    )
    test = "exceedance_residuals" if volatility is None else "exceedance_residuals, volatility"
    measured = measured_size(test, hits.nobs, max(hits.total.mean(), 1) / hits.nobs)
    return with_size(result, measured, _ADVICE)


def _residuals(
    y: Series, var: Series, es: Series, quantile: float | None, volatility: Series | None
) -> tuple[Hits, Array]:
    """(y - es) / volatility on the days with a hit, and 0 on the others."""
    if es is None:
        raise InputError("es must hold the forecasts of expected shortfall, not None")
    hits = find_hits(y, quantile, 3, var=var, es=es, volatility=volatility)
    scale = hits.inputs.get("volatility", 1.0)
    positive = np.all(np.greater(scale, 0), axis=0 if np.ndim(scale) else None)
    if hits.data.real and not positive.all():
        raise InputError("volatility is a standard deviation, and must be positive")
    with np.errstate(invalid="ignore", divide="ignore"):
        residuals = np.where(hits.days, (hits.inputs["y"] - hits.inputs["es"]) / scale, 0.0)
    return hits._replace(whole=hits.whole & positive), residuals


def _resamples(values: Array, seed: int, draws: int, scheme: str, block_length: float) -> Array:
    values = values - values.mean() if scheme == "wild" else values
    return resamples(values, draws, seed, scheme, min(block_length, len(values) - 1))


def _two_moments(first: Array, second: Array) -> Array:
    """The uncentred Wald statistic; a second moment that only repeats the first adds nothing."""
    squares = np.square(first).sum(axis=0)
    rest = second - first * ((first * second).sum(axis=0) / squares)
    left = np.square(rest).sum(axis=0)
    free = left > _NEGLIGIBLE * np.square(second).sum(axis=0)
    return first.sum(axis=0) ** 2 / squares + np.where(free, rest.sum(axis=0) ** 2 / left, 0.0)


def _few_hits(hits: Hits, needed: int) -> str | None:
    if not hits.data.real or (fewest := hits.total.min()) >= needed:
        return None
    found = ("is no hit", "is only one hit", "are only two hits")[fewest]
    return f"there {found}, so the test can say nothing about es; use kupiec on var"


@kernel
def _t_statistics(values: Array) -> Array:
    n, columns = values.shape
    sums, squares = np.zeros(columns), np.zeros(columns)
    for t in range(1, n):
        for j in range(columns):
            # Measured from the first value, a constant column has exactly no variance.
            step = values[t, j] - values[0, j]
            sums[j] += step
            squares[j] += step * step
    for j in range(columns):
        variance = (squares[j] - sums[j] ** 2 / n) / (n - 1)
        mean = values[0, j] + sums[j] / n
        sums[j] = mean / np.sqrt(variance / n) if variance > 0 else np.nan
    return sums
