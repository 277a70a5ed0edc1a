"""Scores of a table's rows, which come from many series and may have gaps."""

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim.forecast._scoring.draws import sample_crps


def percentage_error(y: Array, forecast: Array) -> Array:
    return 100 * np.abs((y - forecast) / y)


def ensemble_crps(y: Array, members: Array) -> Array:
    """The fair CRPS of each row's members (row, member), of those that are there.

    One member has its absolute error, which is the CRPS of a point forecast.
    """
    counts, ordered = (~np.isnan(members)).sum(axis=1), np.sort(members, axis=1)
    scores = np.full(len(y), np.nan)
    for count in np.unique(counts[counts > 0]).tolist():
        rows = counts == count
        draws = ordered[rows, :count].T[None]  # One date, with a replication for each row.
        scores[rows] = sample_crps(frozen(y[rows][None]), draws, count > 1)[0]
    return scores


def interval_score_parts(y: Array, forecast: Array, quantile: Array) -> dict[str, Array]:
    """Each quantile's share of the weighted interval score's parts.

    Their means over central intervals and a median are those of Bracher, Ray, Gneiting and Reich
    (2021), and add up to twice the mean pinball loss.
    """
    side, error = np.sign(np.round(quantile - 0.5, 9)), y - forecast
    return {
        "dispersion": -2 * side * np.minimum(quantile, 1 - quantile) * error,
        "overprediction": (1 - side) * np.maximum(-error, 0),
        "underprediction": (1 + side) * np.maximum(error, 0),
    }
