"""The comparisons that resample: all forecasts at once, and all horizons at once."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcsim import stats
from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Records, combined
from mcsim.stats._inference.block_length import fixed_length
from mcsim.stats._inference.cautions import short_blocks
from mcsim.studies._comparison.pairs import Row, row_of
from mcsim.studies._comparison.scores import Scores, fewest_observations

DRAWS = 999


def set_rows(records: Records, scores: Scores, level: float, seed: int) -> Iterator[Row]:
    """For each group that is long enough and each forecast: the confidence set, StepM and SPA.

    With several groups, the sets cover in all of them at once, by Bonferroni's adjustment.
    """
    groups = np.flatnonzero(scores.counts >= fewest_observations(records.overlaps)).tolist()
    for members, at, horizon in scores.blocks(groups, records.overlaps):
        losses = scores.losses[at].transpose(0, 2, 1)
        options: dict[str, Any] = {"rng": seed, "scheme": "robust", "horizon": horizon}
        best = stats.model_confidence_set(losses, **options).pvalues
        superior = stats.stepm(losses[:, 0], losses[:, 1:], **options).pvalues
        spa = stats.spa(losses[:, 0], losses[:, 1:], **options).pvalue
        for k, group in enumerate(members):
            for model in scores.models:
                adjusted = min(len(groups) * best[model, k], 1.0)
                row = {
                    "group": group,
                    "model": model,
                    "pvalue": best[model, k],
                    "included": bool(adjusted > level),
                    "stepm_pvalue": superior[model - 1, k] if model else np.nan,
                    "spa_pvalue": spa[k],
                    "nobs": len(at),
                }
                if len(records.groups) > 1:
                    row["adjusted_pvalue"] = adjusted
                    for name in ("stepm_pvalue", "spa_pvalue"):
                        row[f"adjusted_{name}"] = np.minimum(len(groups) * row[name], 1.0)
                yield row


def families(records: Records) -> list[list[int]]:
    """The groups that differ only in their horizon, where there are several."""
    labels = records.groups.drop(columns="horizon", errors="ignore")
    family = combined([labels[name].to_numpy() for name in labels], len(labels))
    found = np.split(np.arange(len(family)), np.flatnonzero(np.diff(family)) + 1)
    return [groups.tolist() for groups in found if len(groups) > 1]


def joint_rows(
    records: Records, scores: Scores, place: int, chosen: list[list[int]], seed: int
) -> tuple[list[Row], dict[int, str]]:
    """Quaedvlieg's tests for each family of groups, under its last group; and those too short."""
    d, time = scores.difference(place), records.time[scores.records]
    alike: dict[tuple[int, ...], list[tuple[int, Array]]] = defaultdict(list)
    short = {}
    for groups in chosen:
        at = _aligned([np.arange(*scores.bounds[g : g + 2]) for g in groups], time)
        horizon = int(records.overlaps[groups].max())
        if len(at) < fewest_observations(horizon):
            short[groups[-1]] = (
                f"the horizons share {len(at)} observations, and their joint test needs "
                f"{fewest_observations(horizon)}"
            )
        else:
            alike[*at.shape, horizon].append((groups[-1], d[at]))
    rows = []
    for (nobs, _, horizon), members in alike.items():
        block = np.stack([values for _, values in members], axis=2)
        length = fixed_length("stationary", None, nobs, horizon)
        remedy = "mc.stats has both tests with scheme='robust'"
        cautions = short_blocks(block, length, remedy)
        for test in (stats.average_spa, stats.uniform_spa):
            found = test(block, rng=seed, draws=DRAWS, block_length=length)
            found = dataclasses.replace(found, pvalue=found.details.get("strict", found.pvalue))
            robust = test(block, rng=seed, scheme="robust", horizon=horizon).pvalue
            for k, (group, _) in enumerate(members):
                row = row_of(group, scores.models[place], test.__name__, found, k, cautions[k])
                rows.append(row | {"robust_pvalue": robust[k]})
    return rows, short


def _aligned(each: list[Codes], time: Codes) -> Codes:
    """(time, horizon) by the date that is forecast or, if that gives more, by the origin."""

    def shared(keys: list[Codes]) -> Codes:
        common = functools.reduce(functools.partial(np.intersect1d, assume_unique=True), keys)
        return np.column_stack(
            [at[np.searchsorted(key, common)] for at, key in zip(each, keys, strict=True)]
        )

    by_target = shared([time[at] for at in each])
    if 2 * len(by_target) > min(map(len, each)):
        return by_target
    return max(by_target, shared([time[at] - k for k, at in enumerate(each)]), key=len)
