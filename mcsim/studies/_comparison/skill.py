"""Relative skill, for models that take part unevenly."""

import numpy as np
import pandas as pd

from mcsim._core.errors import InputError
from mcsim.data.tables import Records
from mcsim.studies._comparison.frames import labelled
from mcsim.studies._comparison.losses import lacks_level, model_losses
from mcsim.studies._comparison.question import Rules


def skill_table(records: Records, rules: Rules) -> pd.DataFrame | None:
    """For each group and model: the geometric mean of its loss ratios with every model.

    Each ratio is on the outcomes that the pair shares. The first model's skill is set to 1.
    """
    present = np.isfinite(records.forecasts + records.y[:, None])
    present &= present.sum(axis=1, keepdims=True) > 1
    if (present.all(axis=1) == present.any(axis=1)).all() or lacks_level(records, rules):
        return None
    losses = np.zeros(present.shape)
    try:
        for model, rows in enumerate(map(np.flatnonzero, present.T)):
            losses[rows, model] = model_losses(records, rules, rows, model)
    except InputError:  # At a row that the comparison itself does not use.
        return None
    parts, edges = [], np.searchsorted(records.group, np.arange(1, len(records.groups)))
    for group, (own, given) in enumerate(
        zip(np.split(losses, edges), np.split(present, edges), strict=True)
    ):
        sums = own.T @ given
        is_pair = (sums > 0) & (sums.T > 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            logs = np.where(is_pair, np.log(sums / sums.T), 0).sum(axis=1) / is_pair.sum(axis=1)
            share = given.sum(axis=0) / given.any(axis=1).sum()
        columns = {"share": share, "relative_skill": np.exp(logs - logs[0])}
        parts.append(pd.DataFrame({"group": group, "forecast": records.names} | columns))
    return labelled(records, pd.concat(parts).query("share > 0"))
