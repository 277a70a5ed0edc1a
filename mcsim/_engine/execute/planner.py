"""Cutting the remaining work into tasks."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence

from mcsim._engine.evaluate.model import Model
from mcsim._engine.execute.tasks import Step, Task, TaskResult
from mcsim._engine.outcomes.tally import Tally

# A task should outweigh its dispatch, yet be cheap to lose. It may run longer to cover all cells
# of a block, which then share one set of draws.
_SHORTEST, _USUAL, _LONGEST = 0.02, 0.25, 2.0


def shard_spans(
    keys: Sequence[str], reps: int, width: int, shard: Sequence[int] | None
) -> list[range]:
    """The replications that a shard runs in each cell.

    All (block, cell) pairs are put in a row, by block and then by key, and cut into equal parts.
    """
    if shard is None:
        return [range(reps)] * len(keys)
    cells, (number, total) = len(keys), shard
    pairs = cells * math.ceil(reps / width)
    ends = [pairs * n // total for n in (number - 1, number)]
    rank = {key: position for position, key in enumerate(sorted(keys))}
    return [
        range(*(min(reps, width * -((rank[key] - end) // cells)) for end in ends)) for key in keys
    ]


class Planner:
    """Hands out tasks block by block, sized by how long the cells' steps have taken so far."""

    def __init__(self, model: Model, keep: bool, jobs: int, together: int) -> None:
        self._model, self._keep, self._jobs, self._together = model, keep, jobs, together
        self._seconds: dict[int, float] = {}
        self._total_seconds = 0.0

    def learn(self, result: TaskResult) -> None:
        """Take note of a task's timings."""
        for cell, seconds in result.seconds.items():
            self._total_seconds += seconds - self._seconds.get(cell, 0.0)
            self._seconds[cell] = seconds

    def checksum_tasks(self, blocks: dict[int, tuple[int, int]]) -> Iterator[Task]:
        """Tasks that recompute one block of each cell, given as its number and replications."""
        steps = (Step(cell, *blocks[cell], checksummed=True) for cell in self._in_order(blocks))
        return self._batched(steps, len(blocks), len(blocks), checksums_only=True)

    def tasks(self, spans: dict[int, range], tallies: dict[int, Tally]) -> Iterator[Task]:
        """Tasks for the replications in `spans` that the tallies lack."""
        width = self._model.width
        # Tasks are drawn from other threads while the tallies grow.
        before = {cell: _snapshot(tally) for cell, tally in tallies.items()}
        left = sum(math.ceil(len(span) / width) for span in spans.values())
        left -= sum(tally.count(width) // width for tally in before.values() if not self._keep)
        return self._batched(self._steps(spans, before), left, len(spans), checksums_only=False)

    def _in_order(self, cells: Iterable[int]) -> list[int]:
        """Cells that share a sample come together, and long samples before their prefixes."""
        settings = self._model.settings
        return sorted(cells, key=lambda cell: (-settings[cell].nobs, settings[cell].group))

    def _steps(self, spans: dict[int, range], done: dict[int, Tally]) -> Iterator[Step]:
        width, order = self._model.width, self._in_order(spans)
        first = min((span.start for span in spans.values()), default=0)
        last, stride = (
            max((span.stop for span in spans.values()), default=0),
            self._together * width,
        )
        for start in range(first - first % stride, last, stride):
            for cell in order:
                wanted = range(max(start, spans[cell].start), min(start + stride, spans[cell].stop))
                for part in self._missing(wanted, done[cell]) if cell in done else [wanted]:
                    if part:
                        # Whichever block comes back first must be fit to verify after a crash.
                        checksummed = part.start == 0 or cell not in self._seconds
                        yield Step(cell, part.start // width, len(part), checksummed)

    def _missing(self, wanted: range, done: Tally) -> Iterator[range]:
        """The stretches of whole blocks, but for the last of a run, that are still to do."""
        width, start = self._model.width, wanted.start
        for at in wanted[::width]:
            if done.has(at // width, min(width, wanted.stop - at), self._keep):
                yield range(start, at)
                start = at + width
        yield range(start, wanted.stop)

    def _batched(
        self, steps: Iterator[Step], left: int, cells: int, checksums_only: bool
    ) -> Iterator[Task]:
        batch: list[Step] = []
        cost = budget = usual = 0.0
        whole_blocks, together = False, 1 if checksums_only else self._together
        for step in steps:
            at_a_seam = not whole_blocks or (
                bool(batch) and batch[-1].block // together != step.block // together
            )
            if batch and cost >= (budget if at_a_seam else _LONGEST):
                yield Task(batch, self._keep, checksums_only, together)
                batch, cost = [], 0.0
            if not batch:
                usual = self._total_seconds / len(self._seconds) if self._seconds else _USUAL
                # Towards the end tasks shrink, so that all workers finish together.
                share = usual * left / (3 * self._jobs) if self._jobs > 1 else math.inf
                budget = min(_USUAL, max(_SHORTEST, share))
                whole_blocks = len(self._seconds) >= cells and usual * cells * together <= min(
                    _LONGEST, share
                )
            batch.append(step)
            blocks = -(-step.count // self._model.width)
            cost += blocks * self._seconds.get(step.cell, 4 * usual)
            left -= blocks
        if batch:
            yield Task(batch, self._keep, checksums_only, together)


def _snapshot(tally: Tally) -> Tally:
    other = copy.copy(tally)
    other.nodes, other.partial = dict(tally.nodes), dict(tally.partial)
    other.draws = dict(tally.draws)
    return other
