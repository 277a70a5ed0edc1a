"""The days on which a value at risk is hit."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Data, Series
from mcsim._core.checks import check_number
from mcsim._core.running import report_trouble
from mcsim.forecast._scoring.conventions import check_hit_rate, check_shortfall_below
from mcsim.stats._inference.forecast_inputs import shared_rows

GAP = "an input has a missing or infinite value"
# Statistics this close, relatively, are one value of a discrete distribution.
TIE = 1e-9


class Hits(NamedTuple):
    """A backtest's inputs by name, where y <= var, how often, and which replications are whole."""

    data: Data
    inputs: dict[str, Array]
    days: NDArray[np.bool_]
    total: NDArray[np.intp]
    whole: NDArray[np.bool_]

    @property
    def nobs(self) -> int:
        return len(self.days)

    def where_whole(self, values: Any) -> Array:
        return np.where(self.whole, values, np.nan)

    def details(self, quantile: float) -> dict[str, Any]:
        hits = self.data.scalar(self.total if self.whole.all() else self.where_whole(self.total))
        return {"hits": hits, "expected": self.nobs * quantile}


def find_hits(y: Series, quantile: float | None, minimum: int, **forecasts: Any) -> Hits:
    """Take y and its forecasts, of which `var` is one; those that are None are left out."""
    given = {n: values for n, values in forecasts.items() if values is not None or n == "var"}
    data, blocks = shared_rows(y, minimum, **given)
    inputs = dict(zip(["y", *given], blocks, strict=True))
    days = inputs["y"] <= inputs["var"]
    total = np.count_nonzero(days, axis=0)
    whole = np.logical_and.reduce([np.isfinite(block).all(axis=0) for block in blocks])
    if quantile is not None:
        check_number("quantile", quantile, above=0, below=1)
    check_hit_rate(data, total, len(days), quantile)
    if "es" in inputs:
        check_shortfall_below(data, inputs["var"], inputs["es"])
    if quantile is not None and quantile > 0.5:
        report_trouble(
            f"quantile={quantile:g} tests the upper tail of y. If var is a positive loss and y a "
            f"return, pass -var and quantile={1 - quantile:g}; if the upper tail is meant, "
            "passing -y as well gives the same test without this warning"
        )
    return Hits(data, inputs, days, total, whole)
