"""Losses by group and date, and the groups in blocks that are tested at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcsim import forecast
from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Mask, Records, starts
from mcsim.studies._comparison.question import Rules

_LARGEST_EXPONENT = 709


class Scores(NamedTuple):
    """Some `models` on the records that they share, which are `kept`, by group and in time order.

    An observation is a date of a group: in a panel, or with many quantiles, the mean of several
    records. Group g has those from `bounds[g]` to `bounds[g + 1]`. `losses` and the parts of
    `errors` are (observation, model). `adjustments` are Clark and West's.
    """

    models: Sequence[int]
    kept: Mask
    bounds: Codes
    records: Codes
    losses: Array
    errors: dict[str, Array]
    adjustments: Array | None
    instruments: Array

    @property
    def counts(self) -> Codes:
        return np.diff(self.bounds)

    def difference(self, place: int) -> Array:
        return self.losses[:, 0] - self.losses[:, place]

    def means(self, values: Array) -> Array:
        """(group, model), and NaN for a group without observations."""
        means, some = np.full((len(self.counts), values.shape[1]), np.nan), self.counts > 0
        if some.any():
            means[some] = np.add.reduceat(values, self.bounds[:-1][some]) / self.counts[some, None]
        return means

    def blocks(
        self, groups: Iterable[int], overlaps: Codes
    ) -> Iterator[tuple[list[int], Codes, int]]:
        """Groups of one length and horizon, their observations (time, group), and that horizon."""
        alike, counts = defaultdict(list), self.counts
        for group in groups:
            alike[int(counts[group]), int(overlaps[group])].append(group)
        for (nobs, horizon), members in alike.items():
            yield members, np.arange(nobs)[:, None] + self.bounds[members], horizon


def fewest_observations(horizon: Any) -> Any:
    return 2 * horizon + 3


def score(records: Records, rules: Rules, models: Sequence[int]) -> Scores:
    kept = records.complete(models)
    chosen = np.flatnonzero(kept)
    y, forecasts = records.y[chosen], records.forecasts[:, list(models)][chosen]
    losses = _losses(records, rules, chosen, y, forecasts) if len(chosen) else forecasts
    error = y[:, None] - forecasts
    errors = {"rmse": error**2, "mae": np.abs(error), "mean_error": error}
    errors = errors if records.quantiles is None else {}
    adjustments = (forecasts - forecasts[:, :1]) ** 2 if rules.nested else None
    instruments = records.instruments[chosen]
    if len(chosen) and (records.layout.panel is not None or records.quantiles is not None):
        key = records.group[chosen] * len(records.calendar) + records.time[chosen]
        order = np.argsort(key, kind="stable")
        edges = np.flatnonzero(starts(key[order]))

        def pooled(values: Array) -> Array:
            return np.add.reduceat(values[order], edges) / np.diff(edges, append=len(key))[:, None]

        chosen, losses, instruments = chosen[order[edges]], pooled(losses), pooled(instruments)
        errors = {name: pooled(values) for name, values in errors.items()}
        adjustments = None if adjustments is None else pooled(adjustments)
    bounds = np.searchsorted(records.group[chosen], np.arange(len(records.groups) + 1))
    return Scores(models, kept, bounds, chosen, losses, errors, adjustments, instruments)


def lacks_level(records: Records, rules: Rules) -> bool:
    """QLIKE is infinite where the outcome is 0, though the difference of two such losses is not."""
    return rules.loss == "qlike" and bool(
        (records.y[~np.isnan(records.forecasts[:, 0])] == 0).any()
    )


def _losses(records: Records, rules: Rules, chosen: Codes, y: Array, forecasts: Array) -> Array:
    def refuse(bad: Mask, problem: str) -> None:
        if bad.any():
            raise records.error(problem, chosen[bad.any(axis=1).argmax()])

    if rules.loss == "qlike":
        problem = "the QLIKE loss needs positive forecasts, and no negative outcome"
        refuse((y[:, None] < 0) | (forecasts <= 0), problem)
    if rules.loss == "linex":
        exponent = (1 if rules.asymmetry is None else rules.asymmetry) * (y[:, None] - forecasts)
        refuse(exponent > _LARGEST_EXPONENT, "the linex loss overflows; use a smaller asymmetry")

    def loss(rows: Any, quantile: float | None) -> Array:
        options: dict[str, Any] = {"asymmetry": rules.asymmetry, "quantile": quantile}
        return np.array(
            [forecast.loss(y[rows], f, rules.loss, **options) for f in forecasts[rows].T]
        ).T

    if lacks_level(records, rules):
        return y[:, None] / forecasts + np.log(forecasts)
    if records.quantiles is None:
        return loss(slice(None), rules.quantile)
    losses, quantiles = np.empty(forecasts.shape), records.quantiles[chosen]
    for quantile in np.unique(quantiles):
        losses[quantiles == quantile] = loss(quantiles == quantile, float(quantile))
    return losses
