"""Losses by group and date, and the groups in blocks that are tested at once."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Mask, Records, starts
from mcsim.forecast._scoring.pooled import interval_score_parts
from mcsim.studies._comparison.losses import model_losses, shared_levels, whole_forecasts
from mcsim.studies._comparison.question import Rules


class Scores(NamedTuple):
    """Some `models` on the records that they share, which are `kept`, by group and in time order.

    An observation is a date of a group: in a panel, or with many quantiles, the mean of several
    records. Across series, it is a series. Group g has those from `bounds[g]` to `bounds[g + 1]`.
    `losses` and the parts of `errors` are (observation, model). `adjustments` are Clark and West's.
    Records that are not `offered` are of quantiles that some of the models never give.
    """

    models: Sequence[int]
    kept: Mask
    bounds: Codes
    records: Codes
    losses: Array
    errors: dict[str, Array]
    adjustments: Array | None
    instruments: Array
    offered: Mask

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


def usable(records: Records, rules: Rules, models: Sequence[int]) -> tuple[Mask, Mask]:
    """The records that are scored, and those of the quantiles that all these models give."""
    kept, offered = records.complete(models), shared_levels(records, rules, models)
    return whole_forecasts(records, offered, kept) if rules.loss == "wis" else kept, offered


class Pooling:
    """From some records to observations: a group's dates, or across series its series.

    Events that share a date each count once; otherwise each observation does.
    """

    def __init__(self, records: Records, chosen: Codes) -> None:
        self.order = None
        self.first = chosen
        if len(chosen) and ("unit" in records.frame or records.quantiles is not None):
            place = records.frame["unit" if records.layout.across else "time"].to_numpy()[chosen]
            key = records.group[chosen] * (place.max() + 1) + place
            self.order = np.argsort(key, kind="stable")
            self.edges = np.flatnonzero(starts(key[self.order]))
            self.first = chosen[self.order[self.edges]]
            self.sizes = np.diff(self.edges, append=len(key)).astype(float)
            if records.layout.loss == "brier" and not records.layout.unit:
                group = records.group[self.first]
                self.sizes = np.bincount(group, self.sizes)[group] / np.bincount(group)[group]
        self.bounds = np.searchsorted(records.group[self.first], np.arange(len(records.groups) + 1))

    def means(self, values: Array) -> Array:
        """(observation, k), from (record, k)."""
        if self.order is None:
            return values
        return np.add.reduceat(values[self.order], self.edges) / self.sizes[:, None]

    def variances(self, variances: Array) -> Array:
        """Those of the observations, if their records are independent and have these."""
        return variances if self.order is None else self.means(variances) / self.sizes[:, None]


def score(records: Records, rules: Rules, models: Sequence[int]) -> Scores:
    kept, offered = usable(records, rules, models)
    chosen = np.flatnonzero(kept)
    y, forecasts = records.y[chosen, None], records.forecasts[:, list(models)][chosen]
    losses = np.column_stack([model_losses(records, rules, chosen, model) for model in models])
    errors = {
        "rmse": (y - forecasts) ** 2,
        "mae": np.abs(y - forecasts),
        "mean_error": y - forecasts,
    }
    if records.quantiles is not None:
        levels = records.quantiles[chosen, None]
        errors = interval_score_parts(y, forecasts, levels) if rules.loss == "wis" else {}
    pooling = Pooling(records, chosen)
    return Scores(
        models,
        kept,
        pooling.bounds,
        pooling.first,
        pooling.means(losses),
        {name: pooling.means(values) for name, values in errors.items()},
        pooling.means((forecasts - forecasts[:, :1]) ** 2) if rules.nested else None,
        pooling.means(records.instruments[chosen]),
        offered,
    )
