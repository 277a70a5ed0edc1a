"""Comparisons of many forecasts beside arch, on the same losses and with as many draws."""

import dataclasses
import functools
import itertools

import numpy as np
from arch.bootstrap import MCS, SPA

import mcsim as mc
from mcsim.papers import confidence_set, superior_ability
from scripts.benchmarks.timing import Row, race

NOBS, DRAWS, LENGTH, BLOCK = 250, 1000, 7, 128
OURS = {"rng": 1, "draws": DRAWS, "block_length": LENGTH}
THEIRS = {"seed": 1, "reps": DRAWS, "block_size": LENGTH}
RACES = {
    "SPA": (
        lambda benchmark, losses: mc.stats.spa(benchmark, losses, **OURS),
        lambda benchmark, losses: SPA(benchmark, losses, **THEIRS).compute(),
    ),
    "Confidence set, max": (
        lambda _, losses: mc.stats.model_confidence_set(losses, statistic="max", **OURS),
        lambda _, losses: MCS(losses, 0.1, method="max", **THEIRS).compute(),
    ),
    "Confidence set, range": (
        lambda _, losses: mc.stats.model_confidence_set(losses, **OURS),
        lambda _, losses: MCS(losses, 0.1, method="R", **THEIRS).compute(),
    ),
}


def _sharing():
    for paper, fixed in (superior_ability, {}), (confidence_set, {"phi": [0.5], "rho": [0.5]}):
        study = paper.design.table2
        study = dataclasses.replace(study, grid=study.grid | fixed, reps=64, check=False)
        cells = [
            dataclasses.replace(study, grid=dict(zip(study.grid, values, strict=True)))
            for values in itertools.product(*study.grid.values())
        ]
        study.run()
        together, apart = race(study.run, lambda cells=cells: [cell.run() for cell in cells])
        work = f"`{paper.STUDY.name}`, whose cells share their resampling, against each cell alone"
        yield Row(work, f"{together:.1f} and {apart:.1f} s", apart / together)


def measure():
    yield from _sharing()
    rng = np.random.default_rng(1)
    # The elimination ends early among equal models, so unequal ones are timed too.
    for models, spread in ((10, 0), (100, 0), (100, 1)):
        means = np.linspace(0, spread, models)[:, None]
        block = rng.normal(size=(NOBS, BLOCK)), rng.normal(means, size=(NOBS, models, BLOCK))
        one = [np.ascontiguousarray(part[..., 0]) for part in block]
        label = f"{models} unequal models" if spread else f"{models} models"
        for name, (ours, theirs) in RACES.items():
            if spread and "max" not in name:
                continue
            ours(*one)
            together, alone, arch = race(
                functools.partial(ours, *block),
                functools.partial(ours, *one),
                functools.partial(theirs, *one),
            )
            each = together / BLOCK
            measured = (
                f"{1e3 * each:.2f} ms a replication ({1e3 * alone:.1f} ms for a lone sample); "
                f"arch {1e3 * arch:.0f} ms"
            )
            yield Row(f"{name}, {label}", measured, arch / each, at_least=50)
        for statistic in ("range", "max"):
            run = functools.partial(
                mc.stats.model_confidence_set, block[1], statistic=statistic, rng=1, draws=DRAWS
            )
            run(scheme="robust")
            robust, bootstrap = race(functools.partial(run, scheme="robust"), run)
            measured = (
                f"{1e3 * robust / BLOCK:.2f} ms a replication; {1e3 * bootstrap / BLOCK:.2f} ms"
            )
            work = f"Robust set, {statistic}, {label}, against the bootstrap set"
            yield Row(work, measured, bootstrap / robust, at_least=1)
