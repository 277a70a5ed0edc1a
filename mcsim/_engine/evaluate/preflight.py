"""Checks of the user's code before a run: that it repeats, and does not pool replications."""

import contextlib
import random
import time
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.process import map_sample
from mcsim._engine.evaluate.failures import Columns
from mcsim._engine.evaluate.model import Model, Setting
from mcsim._engine.evaluate.per_replication import by_replication
from mcsim._engine.outcomes.columns import stack
from mcsim._engine.outcomes.flatten import Rows
from mcsim._engine.outcomes.layout import check_layouts, draw_rows

# Once checking has taken this long, the remaining cells are taken on trust.
_BUDGET_SECONDS = 0.25
_MOST_CELLS = 8
# Slow methods compute only so many replications and copy them, in turn, to the rest of the block.
# Two keep the even and the odd positions apart, which is all that the checks need.
_NEEDED = 2


def preflight(model: Model, reps: int) -> bool:
    """Check a few cells on the first block, and return whether the code is repeatable."""
    spent = 0.0
    for setting in covering_settings(model):
        global_state = _global_generators()
        rows = None
        if not model.loops_in_python:
            rows = model.rows(setting, 0, min(_NEEDED, reps))
            check_layouts([rows.layout], model.grid.axes)
        started = time.perf_counter()  # After the first call, which may have compiled.
        repeatable = _check_cell(model, setting, rows if reps >= _NEEDED else None)
        if not repeatable or _global_generators() != global_state:
            warn(
                f"this experiment is not repeatable: in {setting.cell} it uses a global or "
                "unseeded random generator (NumPy's, Numba's or Python's), or keeps state between "
                "calls. Draw from `shocks` in the DGP and from `rng` in analyse",
                ReliabilityWarning,
            )
            return False
        spent += time.perf_counter() - started
        if spent > _BUDGET_SECONDS:
            break
    return True


def covering_settings(model: Model) -> list[Setting]:
    """The first and last cells, then others that bring a text or boolean label not yet seen."""
    chosen, seen = [], set[Any]()
    last = len(model.settings) - 1
    for position in dict.fromkeys([0, last, *range(last)]):
        labels = model.settings[position].cell.labels.items()
        switches = {(name, label) for name, label in labels if isinstance(label, str | bool)}
        if position in (0, last) or switches - seen:
            chosen.append(model.settings[position])
            seen |= switches
    return chosen[:_MOST_CELLS]


def _global_generators() -> tuple[Any, ...]:
    state: Any = np.random.get_state(legacy=False)  # noqa: NPY002
    return (
        {name: np.asarray(part).tolist() for name, part in state["state"].items()},
        state.get("gauss"),
        random.getstate(),
    )


def _check_cell(model: Model, setting: Setting, rows: Rows | None) -> bool:
    everyone = np.arange(model.width)
    base = _observe(model, setting, None, rows)
    # Half of the replications stay; the others all become one, which moves any pooled figure far.
    for parity in (0, 1):
        kept = everyone % 2 == parity
        columns = np.where(kept, everyone, min(1 + parity, model.width - 1))
        if changed := _first_change(base, _observe(model, setting, columns), kept):
            if _first_change(base, _observe(model, setting, everyone), everyone >= 0):
                return False
            raise InputError(
                f"in {setting.cell}, {changed} of one replication changes with the data of the "
                "others. A mean, sum or standard deviation probably lacks axis=0, so that it pools "
                "the replications. (If this is meant, pass check=False to the experiment.)"
            )
    if setting is model.settings[0]:
        _check_blocks_differ(model, setting, base)
    if not model.loops_in_python:
        return True
    one, again = (_first_replication(model, setting) for _ in range(2))
    return one is None or again is None or _close(one.draws, again.draws)


def _check_blocks_differ(model: Model, setting: Setting, first: dict[str, Array]) -> None:
    second = _observe(model, setting, None, block=1)
    for name, values in first.items():
        # Few distinct values, as in a rare event, can repeat by chance.
        rich = any(len(np.unique(row[np.isfinite(row)])) >= 8 for row in values[:16])
        if rich and np.array_equal(values, second.get(name, ()), equal_nan=True):
            warn(
                f"{name} is the same in every block of {model.width} replications, so the standard "
                "errors are far too small. A generator is probably seeded with a constant; draw "
                "from `shocks` in the DGP and from `rng` in analyse",
                ReliabilityWarning,
            )
            return


def _observe(
    model: Model,
    setting: Setting,
    columns: Columns | None,
    rows: Rows | None = None,
    block: int = 0,
) -> dict[str, Array]:
    """The sample and the outcomes, as far as they can be had: the run itself reports errors."""
    seen: dict[str, Array] = {}
    with contextlib.suppress(Exception):
        sample, arrays = model.sample(setting, block, columns), list[Any]()
        map_sample(sample, arrays.append)
        for position, array in enumerate(arrays, 1):
            # A few rows spread over the sample are enough, and cost nothing.
            flat = array.reshape(-1, model.width)
            picked = np.linspace(0, len(flat) - 1, 16, dtype=int)
            seen[f"the sample (the DGP's array {position})"] = flat[picked].astype(np.float64)
        if not model.loops_in_python:
            if rows is None or rows.terms[-1].any():
                outcomes = model.analyse(setting, block, sample, min(_NEEDED, model.width))
                rows = model.flatten(setting, outcomes, model.width)
            start, places = 0, draw_rows(rows.layout, True)
            for spec in rows.layout:
                stop = start + spec.leaves * spec.items * spec.arity
                draws = rows.draws[places[spec.name]]
                seen[f"the outcome {spec.name!r}"] = np.concatenate([draws, rows.terms[start:stop]])
                start = stop
    return seen


def _first_replication(model: Model, setting: Setting) -> Rows | None:
    try:
        result = model.analyse_one(setting, 0, by_replication(model.sample(setting, 0)), 0)
    except Exception:  # noqa: BLE001  (the run itself reports or counts it)
        return None
    if result is None:
        return None
    rows = model.flatten(setting, stack([result]), 1)
    check_layouts([rows.layout], model.grid.axes)
    return rows


def _first_change(before: dict[str, Array], after: dict[str, Array], kept: Any) -> str | None:
    for name, values in before.items():
        if name in after and not _close(values[:, kept], after[name][:, kept]):
            return name
    return None


def _close(one: Array, other: Array) -> bool:
    if one.shape != other.shape:
        return False
    if np.array_equal(one, other, equal_nan=True):
        return True
    scale = np.abs(np.where(np.isfinite(one), one, 0.0)).max(axis=1, keepdims=True)
    return bool(np.isclose(one, other, rtol=0, atol=1e-9 * scale, equal_nan=True).all())
