"""What a worker does."""

import time
import traceback
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mcsim._core.errors import InputError, McsimError
from mcsim._core.memory import reuse_freed_memory
from mcsim._core.threads import one_thread
from mcsim._engine.evaluate.model import Model
from mcsim._engine.outcomes.layout import layout_difference
from mcsim._engine.outcomes.tally import Checksums, Tally


class Step(NamedTuple):
    """`count` replications from the start of a block, in the cell with this position."""

    cell: int
    block: int
    count: int  # type: ignore[assignment]
    checksummed: bool


class Task(NamedTuple):
    """Steps to run in order. With `checksums_only`, nothing but their checksums is kept.

    The blocks are computed in runs of `together`, from block 0 on. No step goes beyond its run.
    """

    steps: list[Step]
    keep: bool
    checksums_only: bool
    together: int


@dataclass
class TaskResult:
    """A task's tallies and the seconds of a block, by cell, and the error that ended it early."""

    tallies: dict[int, Tally] = field(default_factory=dict)
    seconds: dict[int, float] = field(default_factory=dict)
    reps: int = 0
    error: McsimError | None = None

    def __getstate__(self) -> dict[str, Any]:
        # An exception's cause does not cross to another process, so its text goes along.
        if self.error is not None and self.error.__cause__ is not None:
            self.error.add_note("\n" + "".join(traceback.format_exception(self.error.__cause__)))
        return vars(self)


def run_task(model: Model, task: Task) -> TaskResult:
    """Run the steps; an error in the user's code ends the task but keeps what it finished."""
    result = TaskResult()
    reuse_freed_memory()
    with one_thread() as cap_new_libraries:
        for step in task.steps:
            cap_new_libraries()
            started = time.perf_counter()
            try:
                _run_step(model, task, step, result)
            except McsimError as error:
                result.error = error
                break
            result.seconds[step.cell] = (time.perf_counter() - started) / -(
                -step.count // model.width
            )
    return result


def _run_step(model: Model, task: Task, step: Step, result: TaskResult) -> None:
    setting, width, whole = model.settings[step.cell], model.width, None
    first = step.block - step.block % task.together
    # The whole run is computed even if only a part is wanted, so its bits never depend on which.
    if task.together > 1 and isinstance(model.plan.reps, int):
        span = min(task.together * width, model.plan.reps - first * width)
        whole = model.rows_together(setting, first, span) if span > width else None
    stride = step.count if whole else width
    for block, done in enumerate(range(0, step.count, stride), step.block):
        count, start = min(stride, step.count - done), (block - first) * width if whole else 0
        rows = whole or model.rows(setting, block, count)
        tally = result.tallies.get(step.cell) or Tally(rows.layout)
        if tally.layout != rows.layout:
            raise changing_outcomes(model, step.cell, tally, Tally(rows.layout))
        if step.checksummed and not done:
            own = min(count, width)
            tally.add_checksums(Checksums.of(rows.part(start, start + own), block, own))
            tally.sample = model.sample_digest(setting) if block == 0 else tally.sample
        if not task.checksums_only:
            tally.add_blocks(block, count, width, rows, start, task.keep)
            result.reps += count
        result.tallies[step.cell] = tally


def changing_outcomes(model: Model, cell: int, old: Tally, new: Tally) -> InputError:
    """The error for an analysis whose outcomes depend on the data."""
    return InputError(
        f"analyse must return the same outcomes for every block, but in "
        f"{model.settings[cell].cell} {layout_difference(old.layout, new.layout)}"
    )
