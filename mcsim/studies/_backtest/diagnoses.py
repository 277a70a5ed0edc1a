"""Signs that a table of risk forecasts has another meaning, and the traffic light."""

import re

import numpy as np
import pandas as pd
from scipy.special import bdtr

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.remedies import option
from mcsim.data.tables import Codes

ZONES = ("green", "yellow", "red")
WINDOW = 250
_ZONE_STARTS = (0.95, 0.9999)  # In the distribution of a correct forecast's hits.


def wrong_sign(problem: str, actual: str, as_losses: bool, tail: str) -> InputError:
    """Positive forecasts go with two kinds of outcome, which only the caller can tell apart."""
    if as_losses or tail == "upper":
        given = option("as_losses", True) if as_losses else option("tail", "upper")
        return InputError(
            f"{problem}; if they are negative quantiles of {actual}, leave out " + given
        )
    return InputError(
        f"{problem}. If {actual} is a return or a profit, and the forecasts are positive losses, "
        "use " + option("as_losses", True) + "; if it is a loss too, use " + option("tail", "upper")
    )


def cautions(
    y: Array, var: Array, series: Codes, actual: str, as_losses: bool, horizon: int
) -> list[str]:
    """From the outcomes and the lower quantiles of some series, each in time order."""
    found: list[str] = []
    if (
        as_losses
        and re.search("loss", actual, re.I)
        and not re.search("profit|p.?n?.?l", actual, re.I)
    ):
        found.append(
            f"{actual} is taken for a return, so its low values are the hits; if it is a loss, use "
            + option("tail", "upper")
            + " in place of "
            + option("as_losses", True)
        )
    frame = pd.DataFrame({"y": y, "margin": y - var})
    frame -= frame.groupby(series).transform("mean")
    frame /= frame.groupby(series).transform("std")
    persistence, noise = (
        (frame * frame.groupby(series).shift(horizon)).mean().min(),
        4 / len(y) ** 0.5,
    )
    if persistence > max(0.35, noise):
        found.append(
            f"the outcomes seem to overlap (autocorrelation {persistence:.2f} at lag {horizon}), "
            "so hits cluster and the tests reject correct forecasts; if each outcome spans several "
            "rows, give their number as " + option("horizon")
        )
    with np.errstate(invalid="ignore", divide="ignore"):
        # A correct forecast's change says nothing of the outcome's size relative to it.
        change = pd.Series(np.log(np.abs(var))).groupby(series).diff()
        ranks = pd.DataFrame({"change": change, "size": np.abs(y / var)}).dropna().rank()
        seen = ranks.corr().iloc[0, 1]
    if seen > max(0.25, noise) and (var < 0).all():
        found.append(
            f"the value at risk moves with the outcome of its own row (correlation {seen:.2f}), as "
            "if it had seen it; if a row's forecast is about a later row, use "
            + option("shift", horizon)
        )
    return found


def zone_starts(nobs: int, quantile: float) -> Codes:
    """The fewest hits that are yellow, and red. However short the sample, no hit is green."""
    return np.maximum(np.searchsorted(bdtr(np.arange(nobs + 1), nobs, quantile), _ZONE_STARTS), 1)


def traffic_light(hits: Array, quantile: float) -> tuple[Array, pd.Categorical]:
    """The hits in the last 250 observations, or in all if there are fewer, and their Basel zone."""
    window = min(WINDOW, len(hits))
    recent = pd.Series(hits, dtype=float).rolling(window).sum().to_numpy()
    codes = np.where(
        np.isnan(recent), -1, np.searchsorted(zone_starts(window, quantile), recent, "right")
    )
    return recent, pd.Categorical.from_codes(codes, ZONES)
