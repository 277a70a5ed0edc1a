"""Scores and probability integral transforms of density forecasts."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, as_floats
from mcsim._core.checks import check_option
from mcsim._core.errors import InputError
from mcsim._core.streams import as_generator
from mcsim.forecast._scoring.closed_forms import CRPS, LOG_SCORE, PIT
from mcsim.forecast._scoring.distributions import is_distribution, score_distribution
from mcsim.forecast._scoring.draws import sample_crps, sample_log_score, sample_pit


def crps(y: Series, density: Any, *, estimator: Literal["fair", "empirical"] = "fair") -> SameKind:
    """The continuous ranked probability score (Matheson and Winkler, 1976); lower is better.

    It is the integral of (F(x) - [y <= x])^2 over x. If the forecast F has a mean, that is
    E|X - y| - E|X - X'| / 2, for X and X' independent draws from it.

    Parameters
    ----------
    y : (time,) or (time, reps)
    density : SciPy distribution, array of draws, or a dict of these by model
        A distribution's parameters are numbers, one number a replication, or like `y`, as in
        `scipy.stats.t(5, loc=mean, scale=scale)` or `scipy.stats.Normal(mu=mean, sigma=sd)`. The
        normal and Student t have compiled closed forms. Other continuous ones are integrated
        numerically, and discrete ones summed, which is far slower.
        Draws are (time, draw, reps), or (time, draw) beside one series.
    estimator : {"fair", "empirical"}
        For m draws. "fair" divides the sum over pairs by m (m - 1), and is unbiased for the score
        of the distribution behind independent draws (Ferro, 2014). "empirical" divides by m^2,
        which scores the draws themselves and favours the forecast that has more of them.

    Returns
    -------
    Like `y`, or a dict of such. It is NaN where an input is missing, and infinite where a tail of
    the forecast falls no faster than 1 / sqrt(x).

    Examples
    --------
    >>> from scipy.stats import norm
    >>> crps([0.0, 2.0], norm(0, [1.0, 2.0])).round(3)
    array([0.234, 1.205])
    >>> crps([0.0], [[-1.0, 3.0]], estimator="empirical")
    array([1.])
    """
    check_option("estimator", estimator, ("fair", "empirical"))
    return _score(CRPS, y, density, estimator == "fair")


def log_score(y: Series, density: Any) -> SameKind:
    """Minus the log of the forecast density at y (Good, 1952); lower is better.

    Parameters
    ----------
    y, density
        As in `crps`; a discrete distribution is scored by its probability. Draws are smoothed by
        a normal kernel of width 1.06 min(sd, IQR / 1.34) m^(-1/5). That estimate is poor in the
        tails, so for draws prefer `crps`. Draws of counts, where that width is below 1, are scored
        by the share of them that equal y.

    Returns
    -------
    Like `y`, or a dict of such; infinite where the forecast rules the outcome out.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> log_score([0.0, 2.0], {"narrow": norm(0, 1), "wide": norm(0, 2)})["wide"].round(3)
    array([1.612, 2.112])
    """
    return _score(LOG_SCORE, y, density)


def pit(y: Series, density: Any, *, rng: np.random.Generator | int | None = None) -> SameKind:
    """The probability integral transform: the forecast probability of a value up to y.

    Under correct forecasts it is uniform, and one step ahead also independent (Diebold, Gunther
    and Tay, 1998).

    Parameters
    ----------
    y, density
        As in `crps`. For draws it is the share at or below y, which moves in steps of 1 / m:
        `mc.stats.berkowitz` and `rossi_sekhposyan` need those small, so use many draws, or `rng`.
    rng : Generator or int, optional
        Randomises over ties, without which correct forecasts of counts are not uniform. With U
        uniform, the transform is P(X < y) + U P(X = y). For m draws it is (those below y +
        U (1 + those equal to y)) / (m + 1), which is uniform for any m. A discrete distribution
        needs it, and a continuous one is not changed by it.

    Returns
    -------
    Like `y`, or a dict of such.

    Examples
    --------
    >>> pit([0.0], [[-1.0, 1.0, 2.0, 3.0]])
    array([0.25])
    """
    return _score(PIT, y, density, rng=rng)


def _score(score: int, y: Series, density: Any, fair: bool = True, rng: Any = None) -> SameKind:
    data = Data(y, "y")
    uniforms = None
    if rng is not None:  # A stream of its own, as the same seed may have drawn the data.
        uniforms = as_generator(int(as_generator(rng).integers(2**63))).random(data.values.shape)

    def one(forecast: Any, name: str) -> SameKind:
        if is_distribution(forecast):
            return data.path(score_distribution(score, data, forecast, name, uniforms))
        return data.path(_of_draws(score, data, forecast, name, fair, uniforms))

    if not isinstance(density, Mapping):
        return one(density, "density")
    if not density:
        raise InputError("density is an empty dict")
    return {key: one(forecast, f"density[{key!r}]") for key, forecast in density.items()}


def _of_draws(
    score: int, data: Data, forecast: Any, name: str, fair: bool, uniforms: Array | None
) -> Array:
    shape = () if hasattr(forecast, "cdf") else as_floats(forecast, name).shape
    if len(shape) != (2 if data.single else 3):
        raise InputError(
            f"{name} must be a frozen SciPy distribution, such as scipy.stats.norm(mean, sd), or "
            f"draws of the shape {'(time, draw)' if data.single else '(time, draw, reps)'}, not "
            f"{shape or type(forecast).__name__}"
        )
    draws = data.regressors(forecast, name)
    if score == CRPS:
        out = sample_crps(data.values, draws, fair)
    elif score == PIT:
        out = sample_pit(data.values, draws, uniforms)
    else:
        out = sample_log_score(data, draws)
    # A finite CRPS or log score proves its inputs whole, which saves two passes over the draws.
    data.rows({name: draws if score == PIT or not np.isfinite(out).all() else out})
    return out
