"""Cells that shift or scale one noise share its resampling, and no result shows it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mcsim as mc
from mcsim._numerics.resampling import Resampler

MODELS = np.arange(5.0)[:, None]
LOSSES = {
    "shifted": lambda noise, gap: noise + gap * MODELS,
    "scaled": lambda noise, gap: noise * (gap * MODELS - 0.25) + gap * MODELS[::-1],
    "bent": lambda noise, gap: noise + gap * noise**2,
    "shifted in one row": lambda noise, gap: (
        noise + gap * MODELS * (np.arange(40) == 9)[:, None, None]
    ),
}


@dataclass(frozen=True)
class Noise(mc.DGP):
    def simulate(self, shocks, nobs):
        return shocks.normal("e", nobs, len(MODELS))


@pytest.mark.parametrize("kind", LOSSES)
def test_cells_together_give_what_each_gives_alone(kind, monkeypatch):
    def analyse(noise, gap, rng):
        losses, options = LOSSES[kind](noise, gap), {"rng": rng, "draws": 99, "block_length": 3}
        found = mc.stats.model_confidence_set(losses, statistic="max", **options)
        return {
            "spa": mc.stats.spa(losses[:, 0], losses[:, 1:], **options).details["upper"],
            "set": found.pvalues.sum(axis=0),
        }

    study = mc.Experiment(
        Noise(),
        analyse,
        grid={"gap": [0.1, 0.2, 0.3]},
        nobs=40,
        reps=8,
        block=8,
        seed=1,
        check=False,
    )
    alone = [replace(study, grid={"gap": gap}).run() for gap in study.grid["gap"]]
    calls, means = [], Resampler.means
    monkeypatch.setattr(Resampler, "means", lambda *given: calls.append(1) or means(*given))
    together = study.run()
    for name in "spa", "set":
        assert together[name].values.tolist() == [each[name].item() for each in alone]
    assert len(calls) == 2 * 8 * (1 if kind in ("shifted", "scaled") else 3)
