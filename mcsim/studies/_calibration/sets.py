"""The confidence set and the SPA test, on fitted DGPs of several loss differences."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mcsim import stats
from mcsim.studies._calibration.loss_model import LossModel

# Each sample has its own draws, so fewer are simulated than for the other tests.
MOST_REPS = 2000
_BURN = 200
_BLOCK_VALUES = 2**21


def study_sets(
    models: Sequence[LossModel], nobs: int, *, horizon: int, level: float, reps: int, seed: int
) -> dict[str, float]:
    """The set's coverage and SPA's size when all forecasts are equally accurate.

    The models' innovations are resampled by date, which keeps their dependence on each other.
    """
    shared = min(len(model.innovations) for model in models)
    pool = np.column_stack([model.innovations[-shared:] for model in models])
    pool = (pool - pool.mean(axis=0)) / pool.std(axis=0)
    reps, rng = min(reps, MOST_REPS), np.random.default_rng(seed)
    width = min(max(_BLOCK_VALUES // (nobs * len(models)), 8), 64)
    options: dict[str, Any] = {
        "rng": rng,
        "draws": max(199, round(10 / level) - 1),
        "scheme": "robust",
        "horizon": horizon,
    }
    covered = rejected = 0
    for start in range(0, reps, width):
        dates = rng.integers(shared, size=(_BURN + nobs, min(width, reps - start)))
        losses = np.zeros((nobs, len(models) + 1, dates.shape[1]))
        for j, model in enumerate(models):
            losses[:, j + 1] = -model.dgp.filter(pool[:, j][dates])[_BURN:]
        covered += (
            stats.model_confidence_set(losses, level=level, **options).included.all(axis=0).sum()
        )
        rejected += stats.spa(losses[:, 0], losses[:, 1:], **options).rejects(level).sum()
    found: dict[str, float] = {}
    for name, rate in (("coverage", covered / reps), ("spa_size", rejected / reps)):
        found |= {name: rate, f"{name}_mcse": math.sqrt(rate * (1 - rate) / reps)}
    return found
