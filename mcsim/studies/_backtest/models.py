"""Several models of one outcome: each as a group of its own, and their ranks."""

import dataclasses

import numpy as np
import pandas as pd

from mcsim import forecast, stats
from mcsim._core.arrays import Array
from mcsim.data.tables import Records


def side_by_side(records: Records, count: int) -> Records:
    """Records whose forecasts are `count` of each kind, with a group for each group and model."""
    if count == 1:
        return records
    rest, kinds, parts = (
        records.frame.drop(columns=range(len(records.names))),
        len(records.names) // count,
        [],
    )
    for model in range(count):
        own = rest.join(pd.DataFrame(records.forecasts[:, model::count]))
        parts.append(
            own.assign(group=count * rest["group"] + model, series=count * rest["group"] + model)
        )
    groups = records.groups.loc[records.groups.index.repeat(count)].reset_index(drop=True)
    return dataclasses.replace(
        records,
        frame=pd.concat(parts).sort_values(["group", "time"], ignore_index=True),
        names=["var", "es", "volatility"][:kinds],
        groups=groups.assign(var=records.names[:count] * len(records.groups)),
        overlaps=records.overlaps.repeat(count),
        index=None,
    )


def ranks(each: list[Array], quantile: float, horizon: int, seed: int) -> pd.DataFrame:
    """For models of one group, each (time, [y, var, es]): the mean loss, its rank and its p-value.

    The loss is the pinball loss, or with shortfalls that are all negative Fissler and Ziegel's.
    """
    y, var = each[0][:, 0], np.column_stack([own[:, 1] for own in each])
    if uses_shortfall(each):
        es = np.column_stack([own[:, 2] for own in each])
        losses = forecast.fissler_ziegel(y, var, es, quantile=quantile)
    else:
        losses = forecast.loss(y, var, "pinball", quantile=quantile)
    best = stats.model_confidence_set(losses[..., None], rng=seed, scheme="robust", horizon=horizon)
    table = pd.DataFrame({"loss": losses.mean(axis=0)})
    return table.assign(
        rank=table["loss"].rank(method="min").astype(int), mcs_pvalue=best.pvalues[:, 0]
    )


def uses_shortfall(each: list[Array]) -> bool:
    return each[0].shape[1] > 2 and all((own[:, 2] < 0).all() for own in each)
