"""From a model to what a file says of it."""

import dataclasses
import platform
from typing import Any

import numba
import numpy as np

from mcsim._engine.code import Fingerprint
from mcsim._engine.design.describe import describe
from mcsim._engine.design.grid import Grid
from mcsim._engine.design.names import Label, plain
from mcsim._engine.design.precision import Precision
from mcsim._engine.evaluate.model import Model
from mcsim._engine.results.record import Design
from mcsim._version import __version__


def fingerprint_of(model: Model) -> Fingerprint:
    """The user's code behind an experiment."""
    plan, grid = model.plan, model.grid
    roots = {"dgp": plan.dgp, "analyse": plan.analyse, "nobs": plan.nobs}
    roots |= grid.fixed | _objects(grid)
    # Plain values are compared as part of the grid, which can say what they were.
    return Fingerprint({name: v for name, v in roots.items() if not isinstance(plain(v), Label)})


def _objects(grid: Grid) -> dict[str, Any]:
    return {
        f"{name}[{describe(label)}]": value
        for name, axis in grid.axes.items()
        for label, value in axis.items()
        if value is not label
    }


def design_of(model: Model, code: Fingerprint, keep: bool, shard: list[int] | None) -> Design:
    """Describe the run of a model."""
    plan, grid = model.plan, model.grid
    reps, precision = plan.reps, None
    if isinstance(reps, Precision):
        outcomes = reps.outcomes and sorted(reps.outcomes)
        precision = dataclasses.asdict(reps) | {"outcomes": outcomes}
        reps = reps.max_reps
    return Design(
        seed=plan.seed,
        reps=reps,
        precision=precision,
        block=plan.block,
        levels=list(plan.levels),
        undefined=plan.undefined,
        on_error=plan.on_error,
        common_shocks=bool(plan.common_shocks),
        keep=keep,
        shard=shard,
        dgp=describe(plan.dgp),
        axes={name: list(axis) for name, axis in grid.axes.items()},
        fixed={name: _recorded(value) for name, value in grid.fixed.items()},
        objects={name: describe(value) for name, value in _objects(grid).items()},
        cells={cell.key: list(cell.labels.values()) for cell in grid.cells},
        nobs={setting.cell.key: setting.nobs for setting in model.settings},
        code=code.code,
        constants=code.constants,
        versions={
            "mcsim": __version__,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "numba": numba.__version__,
        },
    )


def _recorded(value: Any) -> Any:
    value = plain(value)
    return value if value is None or isinstance(value, Label) else describe(value)
