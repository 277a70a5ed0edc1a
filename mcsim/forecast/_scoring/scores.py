"""Scores of intervals, probabilities, and value at risk with expected shortfall."""

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series
from mcsim._core.checks import check_number
from mcsim._core.errors import InputError
from mcsim.forecast._scoring.conventions import (
    check_hit_rate,
    check_lower_tail,
    check_shortfall_below,
)
from mcsim.forecast._scoring.inputs import score_each, undefined_unless


def interval_score(y: Series, lower: Series, upper: Series, *, coverage: float) -> SameKind:
    """The score of a central prediction interval (Winkler, 1972); lower is better.

    It is the width, plus 2 / (1 - coverage) times the distance by which y falls outside.

    Parameters
    ----------
    y : (time,) or (time, reps)
    lower, upper : like `y`, or several forecasts, as in `loss`
    coverage : float
        The probability that the interval should have: 0.9 from the 5% to the 95% quantile.

    Returns
    -------
    In the form of `lower`, and NaN where an input is missing.

    Examples
    --------
    >>> interval_score([0.0, 3.0], -1.0, 1.0, coverage=0.5)
    array([ 2., 10.])
    """
    penalty = 2 / (1 - check_number("coverage", coverage, above=0, below=1))
    data = Data(y, "y")

    def score(lower: Array, upper: Array) -> Array:
        lower = undefined_unless(data, lower, lower > upper, "lower must not exceed upper")
        outside = np.maximum(np.maximum(lower - data.values, data.values - upper), 0)
        return upper - lower + penalty * outside

    return score_each(data, score, lower=lower, upper=upper)


def brier_score(y: Series, probability: Series) -> SameKind:
    """The squared error (y - probability)^2 of a forecast of an event (Brier, 1950).

    Parameters
    ----------
    y : (time,) or (time, reps)
        1 or True where the event happened, and 0 or False where it did not.
    probability : like `y`, or several forecasts, as in `loss`

    Returns
    -------
    In the form of `probability`, and NaN where an input is missing.

    Examples
    --------
    >>> brier_score([True, False], [0.5, 0.25])
    array([0.25  , 0.0625])
    """
    data = Data(y, "y")
    other = (data.values != 0) & (data.values != 1) & ~np.isnan(data.values)
    if other.any():
        raise InputError(
            f"y must be 1 for the event and 0 otherwise, not {data.values[other][0]:g}"
        )

    def score(p: Array) -> Array:
        p = undefined_unless(data, p, (p < 0) | (p > 1), "a probability must lie between 0 and 1")
        return np.square(data.values - p)

    return score_each(data, score, probability=probability)


def fissler_ziegel(y: Series, var: Series, es: Series, *, quantile: float) -> SameKind:
    """The joint loss of a value at risk and an expected shortfall (Fissler and Ziegel, 2016).

    It is the FZ0 loss of Patton, Ziegel and Chen (2019), whose differences do not depend on the
    units of y: 1(y <= var) (y - var) / (quantile es) + var / es + log(-es) - 1.

    Parameters
    ----------
    y : (time,) or (time, reps)
    var, es : like `y`, or several forecasts, as in `loss`
        The `quantile`-quantile of y[t] and its mean below that, which must be negative.
    quantile : float
        The probability of the lower tail: 0.025 for a 97.5% shortfall.

    Returns
    -------
    In the form of `var`, and NaN where an input is missing.

    Examples
    --------
    >>> fissler_ziegel([0.0, -1.5], -0.5, -1.0, quantile=0.1)
    array([-0.5,  9.5])
    """
    quantile = check_lower_tail(quantile)
    data = Data(y, "y")

    def score(var: Array, es: Array) -> Array:
        rows = data.rows({"var": var, "es": es})
        hits = np.count_nonzero(data.values[rows] <= var[rows], axis=0)
        check_hit_rate(data, hits, rows.stop - rows.start, quantile)
        check_shortfall_below(data, var[rows], es[rows])
        es = undefined_unless(data, es, es >= 0, "es is on the scale of y and must be negative")
        return (np.minimum(data.values - var, 0) / quantile + var) / es + np.log(-es) - 1

    return score_each(data, score, var=var, es=es)
