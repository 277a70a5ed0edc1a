"""A test of two forecasts by betting against the null."""

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_integer
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.cautions import Cautions, plain_autocorrelation, with_cautions
from mcsim.stats._sequential.bounds import SLACK, beyond, check_bounds

# The shares of its capital that each gambler stakes. Small ones suit a small gain in much noise.
BETS = frozen([0.95, *(2.0**-k for k in range(1, 7))])
# Capping an e-value keeps it valid, and finite.
LARGEST = 1e300


def e_process(d: Series, *, bound: Series, horizon: int = 1) -> TestResult:
    """Test, at any time, that the first forecast is at least as good as the second at every date.

    The null is that E(d_t) <= 0 for all t, given what was known when the forecasts were made. For a
    bet b, the e-value at t is the product of 1 + b d_s / bound over s <= t. The path is the mean of
    those products over b = 0.95, 1/2, 1/4, ..., 1/64. By Ville's inequality, it ever reaches
    1 / level with a probability of at most the level. So the p-value, 1 over its largest value so
    far, holds however often one looks and whenever one stops.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    bound : float, or like `d`
        The most that |d| could be, known when the forecasts were made: 1 for Brier scores, and
        |first - second| for absolute errors. A larger difference is an error. A tighter bound
        gives more power.
    horizon : int
        The products then take every horizon-th date, and the path averages the interleaved ones.
        A bet whose outcome is still to come counts as lost.

    Returns
    -------
    TestResult
        The statistic is the largest e-value. `details["path"]` holds the e-values, and
        `details["pvalues"]` the p-value at each date; both are shaped like `d`.

    Examples
    --------
    >>> d = np.random.default_rng(1).uniform(-0.6, 1, 200)
    >>> test = e_process(d, bound=1)
    >>> test.rejects(0.05), test.details["path"].shape
    (True, (200,))
    """
    horizon, data = check_integer("horizon", horizon), Data(d, "d")
    bounds, rows = data.series(bound, "bound"), data.rows()
    values, bounds = data.values[rows], bounds[rows]
    check_bounds(bounds[~np.isnan(values)])
    for t, r in np.argwhere(np.abs(values) > SLACK * bounds)[:1]:
        raise beyond("d", values[t, r], bounds[t, r], data.label(rows.start + t))
    path = _e_values(values, bounds, BETS, min(horizon, len(values) + 1), horizon)
    largest = np.maximum.accumulate(path, axis=0)
    pvalues = 1 / np.maximum(largest, 1)
    result = TestResult(
        data.scalar(largest[-1]),
        data.scalar(pvalues[-1]),
        tail="upper",
        name="Sequential test of forecast dominance",
        null="at every date, the first forecast's expected loss is at most the second's",
        alternative="at some dates, the second forecast has the smaller expected loss",
        distribution="e-process, valid at any stopping time",
        nobs=len(values),
        reason=data.explain_nan(pvalues[-1], "d has a missing value"),
        details={"path": data.path(path, rows), "pvalues": data.path(pvalues, rows)},
    )
    return with_cautions(result, data, _cautions(values, horizon)) if data.real else result


def _cautions(values: Array, horizon: int) -> Cautions:
    each = plain_autocorrelation(values, horizon) if len(values) > horizon + 1 else values[0] * 0
    return [
        f"d is autocorrelated ({correlation:.2f} at lag {horizon}), so a rejection may only show "
        "that each forecast has its good spells; check the horizon, and to compare them on average "
        "use diebold_mariano with kernel='robust', once"
        if correlation
        else None
        for correlation in each
    ]


@kernel
def _e_values(d: Array, bounds: Array, bets: Array, chains: int, horizon: int) -> Array:
    """`chains` of the `horizon` interleaved products are ever played; the others stay at 1."""
    nobs, reps = d.shape
    path, capital = np.zeros((nobs, reps)), np.ones((chains, reps))
    others = np.empty(reps)
    for bet in bets:
        capital[:] = 1.0
        for t in range(nobs):
            own = t % chains
            others[:] = horizon - chains
            # Summed afresh, as a running total would lose the small products beside a large one.
            for chain in range(chains):
                for r in range(reps if chain != own else 0):
                    others[r] += capital[chain, r]
            for r in range(reps):
                x = d[t, r] / bounds[t, r] if d[t, r] != 0 else 0.0
                value = capital[own, r] * (1 + bet * x)
                capital[own, r] = value = LARGEST if value > LARGEST else value
                path[t, r] += (value + (1 - bet) * others[r]) / (horizon * len(bets))
    return path
