"""The comparisons that resample: all forecasts at once, and all horizons at once."""

import dataclasses
import functools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcsim import stats
from mcsim._core.arrays import Array
from mcsim.data.tables import Codes, Records, combined
from mcsim.studies._comparison.pairs import Row, row_of
from mcsim.studies._comparison.scores import Scores, fewest_observations

_MOST_AUTOMATIC = 300


def set_resampling(nobs: int, horizon: int) -> dict[str, Any]:
    """Blocks of one length, which are far cheaper to draw than stationary ones.

    A length from the data covers best in a short sample. In a long one it may be 1, which is
    slow, while long blocks cost little accuracy there.
    """
    longer = max(math.ceil(2 * nobs ** (1 / 3) - 1e-9), _block_length(nobs, horizon))
    return {"scheme": "block", "block_length": "auto" if nobs <= _MOST_AUTOMATIC else longer}


def set_rows(records: Records, scores: Scores, level: float, seed: int) -> Iterator[Row]:
    """For each group that is long enough and each forecast: the confidence set, StepM and SPA."""
    groups = np.flatnonzero(scores.counts >= fewest_observations(records.overlaps)).tolist()
    for members, at, horizon in scores.blocks(groups, records.overlaps):
        losses = scores.losses[at].transpose(0, 2, 1)
        options = {"rng": seed, **set_resampling(len(at), horizon)}
        best = stats.model_confidence_set(losses, **options).pvalues
        superior = stats.stepm(losses[:, 0], losses[:, 1:], **options).pvalues
        spa = stats.spa(losses[:, 0], losses[:, 1:], **options).pvalue
        for k, group in enumerate(members):
            for model in scores.models:
                yield {
                    "group": group,
                    "model": model,
                    "pvalue": best[model, k],
                    "included": bool(best[model, k] > level),
                    "stepm_pvalue": superior[model - 1, k] if model else np.nan,
                    "spa_pvalue": spa[k],
                    "nobs": len(at),
                }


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
        length = _block_length(nobs, horizon)
        options: dict[str, Any] = {"rng": seed, "scheme": "stationary", "block_length": length}
        uniform = stats.uniform_spa(block, **options)
        tests = {
            "average_spa": stats.average_spa(block, **options),
            "uniform_spa": dataclasses.replace(uniform, pvalue=uniform.details["strict"]),
        }
        for k, (group, _) in enumerate(members):
            rows += [row_of(group, scores.models[place], *test, k) for test in tests.items()]
    return rows, short


def _block_length(nobs: int, horizon: int) -> int:
    """The usual length, or one that keeps most of the forecasts' overlap."""
    overlapping = min(2 * horizon, max(nobs // 4, horizon))
    return max(math.ceil(nobs ** (1 / 3) - 1e-9), overlapping)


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
