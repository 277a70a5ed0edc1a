"""One run of an experiment, from the stored state to the dataset."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from mcsim._core.errors import AnotherRunError, InputError, StorageError
from mcsim._core.memory import check_fits
from mcsim._core.threads import one_thread
from mcsim._engine.code import Fingerprint
from mcsim._engine.design.precision import Precision, looks
from mcsim._engine.evaluate.model import Model
from mcsim._engine.evaluate.preflight import preflight
from mcsim._engine.evaluate.together import blocks_together
from mcsim._engine.execute.planner import Planner, shard_spans
from mcsim._engine.execute.progress import Progress
from mcsim._engine.execute.revision import revised
from mcsim._engine.execute.signals import Interrupts
from mcsim._engine.execute.stopping import Stopping
from mcsim._engine.execute.tasks import Task, TaskResult, changing_outcomes
from mcsim._engine.execute.workers import TaskResults, Workers
from mcsim._engine.outcomes.layout import Layout, check_layouts, count_draw_rows
from mcsim._engine.outcomes.tally import Tally
from mcsim._engine.results import changes
from mcsim._engine.results.dataset import to_dataset
from mcsim._engine.results.diagnostics import warn_of_outcomes
from mcsim._engine.results.netcdf import MOST_DIMENSIONS
from mcsim._engine.results.record import Design, Record
from mcsim._engine.results.storage import is_intact, load, save

# Progress is saved this often, or less often if saving would take more than this share of the time.
_SAVE_SECONDS, _SAVE_SHARE = 2.0, 0.03


class Runner:
    """Brings a record up to its design, saving it at `path` on the way."""

    def __init__(
        self, model: Model, design: Design, code: Fingerprint, workers: Workers, path: Path | None
    ) -> None:
        self.model, self.design, self.workers, self.path = model, design, workers, path
        self.record, self._code = Record(design), code
        self.progress = Progress(path.stem if path else "mcsim")
        self._keys = list(design.cells)
        self._spans = shard_spans(self._keys, design.reps, design.block, design.shard)
        self._layouts: dict[Layout, None] = {}
        self._interrupts = Interrupts()
        self._stored: Record | None = None
        self._unsaved = False
        self._last_cost = 0.0
        self._next_save = time.monotonic() + _SAVE_SECONDS

    def run(self, overwrite: bool, accept_edits: bool, previous: dict[str, Any]) -> xr.Dataset:
        """Check, resume, compute what is missing, and save."""
        self._check_dimensions("the grid", 0)
        self._stored = stored = load(self.path) if self.path and self.path.exists() else None
        stored = None if overwrite else stored
        if stored:
            stored = revised(stored, previous, self.model.grid, self.design)
            # A new parameter is an edit, and the first blocks show whether it changed anything.
            self._refuse(self._changes(stored, accept_edits or stored is not self._stored))
            self.design.keep |= stored.design.keep
        with one_thread():
            together = 1
            if self.model.plan.check:
                self.design.repeatable = preflight(
                    self.model, min(self.design.reps, self.model.width)
                )
                together = blocks_together(self.model) if self.design.repeatable else 1
            self._planner = Planner(self.model, self.design.keep, self.workers.jobs, together)
            self._verify(stored.tallies if stored else {})
            with self._interrupts.handled(), self._saving_on_failure():
                if isinstance(self.model.plan.reps, Precision):
                    self._run_to_precision(self.model.plan.reps)
                else:
                    self._fill(dict(enumerate(self._spans)))
                self.record.complete = True
                estimates = self.record.estimates()
                dataset = to_dataset(self.record, estimates)
                self.design.constants = self._code.unchanged_constants()
                same = stored and stored.complete and stored.design == self.design
                if self._unsaved or not (same and self.path and is_intact(self.path)):
                    self._save(dataset)
        warn_of_outcomes(self.record, estimates)
        return dataset

    def _changes(self, stored: Record, accept_edits: bool) -> list[str]:
        old = stored.design
        found = changes.design_changes(old, self.design) + changes.plan_changes(stored, self.design)
        return changes.with_edits(found, old, self.design, accept_edits)

    def _refuse(self, found: list[str]) -> None:
        if not found:
            return
        error = AnotherRunError(
            f"{self.path} holds another run, and was left as it is: {'; '.join(found)}. To start "
            "afresh, use another path, or pass overwrite=True (--overwrite on the command line)"
        )
        if self._stored:
            old, new = self._stored.design, self.design
            same_request = old.seed == new.seed and old.reps <= new.reps
            if same_request and old.versions["mcsim"] != new.versions["mcsim"]:
                error.code_changed_since = old.versions["mcsim"]
        raise error

    def _verify(self, stored: dict[str, Tally]) -> None:
        """Recompute a block of each stored cell; a shard also records block 0, for the merge."""
        blocks = {}
        for cell, key in enumerate(self._keys):
            if key in stored and (checksums := stored[key].checksums):
                blocks[cell] = (checksums.block, checksums.count)
            elif self._spans[cell] and self._spans[cell].start > 0:
                blocks[cell] = (0, min(self.design.reps, self.model.width))
        with self._results(self._planner.checksum_tasks(blocks)) as results:
            for result in results:
                self._planner.learn(result)
                for cell, tally in result.tallies.items():
                    key = self._keys[cell]
                    old = stored.get(key, tally)
                    change = changes.result_change(self.design, key, old, tally)
                    self._refuse([change] if change else [])
                    self._check_layout(old.layout)
                    old.sample = tally.sample or old.sample
                    self.record.tallies[key] = old
                if result.error:
                    raise result.error

    def _fill(self, spans: dict[int, range]) -> None:
        """Run the replications in `spans` that are not yet done."""
        known = self.record.tallies
        tallies = {cell: known[self._keys[cell]] for cell in spans if self._keys[cell] in known}
        done = sum(tally.count(self.model.width) for tally in tallies.values())
        self.progress.update(total=sum(map(len, spans.values())), completed=done)
        with self._results(self._planner.tasks(spans, tallies)) as results:
            for result in results:
                with self._interrupts.held():
                    self._absorb(result)
                if result.error:
                    raise result.error
                if time.monotonic() >= self._next_save:
                    self._save()

    def _results(self, tasks: Iterator[Task]) -> contextlib.closing[TaskResults]:
        return contextlib.closing(self.workers.run(tasks))

    def _absorb(self, result: TaskResult) -> None:
        self._planner.learn(result)
        for cell, tally in result.tallies.items():
            self._check_layout(tally.layout)
            own = self.record.tallies.setdefault(self._keys[cell], tally)
            if own.layout != tally.layout:
                raise changing_outcomes(self.model, cell, own, tally)
            if own is not tally:
                own.absorb(tally)
            self._unsaved = True
        self.progress.update(advance=result.reps)

    def _check_layout(self, layout: Layout) -> None:
        if layout in self._layouts:
            return
        check_layouts([*self._layouts, layout], self.design.axes)
        self._layouts[layout] = None
        widest = max(layout, key=lambda spec: len(spec.all_dims))
        self._check_dimensions(repr(widest.name), len(widest.all_dims) + 2 * self.design.keep)
        # The draws live in the tallies, in the dataset and in the file's buffer.
        draws = count_draw_rows(layout, self.design.keep) * sum(map(len, self._spans))
        remedy = "use fewer replications or cells, or do without keep=True and quantiles"
        check_fits(f"keeping {draws:,} draws", 3 * 8 * draws, remedy)

    def _check_dimensions(self, what: str, own: int) -> None:
        if self.path and (count := len(self.design.axes) + own) > MOST_DIMENSIONS:
            raise InputError(
                f"{what} needs {count} dimensions, and a netCDF file holds at most "
                f"{MOST_DIMENSIONS}; give axes of one label as plain values, or run without out="
            )

    def _run_to_precision(self, precision: Precision) -> None:
        width, stopping = self.model.width, Stopping(precision, self.record)
        reached = dict.fromkeys(range(len(self._keys)), 0)
        for cell, key in enumerate(self._keys):
            if key in self.record.tallies and (spans := self.record.tallies[key].spans(width)):
                reached[cell] = spans[-1][1]
        for look in looks(precision, width):
            # A stored cell that is past this look was found imprecise at it.
            due = [cell for cell, count in reached.items() if count <= look]
            self._fill(dict.fromkeys(due, range(look)))
            imprecise = stopping.imprecise([self._keys[cell] for cell in due])
            for cell in due:
                if self._keys[cell] not in imprecise:
                    del reached[cell]
        stopping.warn_of([self._keys[cell] for cell in reached])

    @contextlib.contextmanager
    def _saving_on_failure(self) -> Iterator[None]:
        try:
            yield
        except StorageError:
            raise
        except BaseException:
            if self._unsaved:
                self._save()
            self._interrupts.raise_if_received()
            raise

    def _save(self, dataset: xr.Dataset | None = None) -> None:
        if self.path is None:
            return
        started = time.monotonic()
        with self._interrupts.held():
            self.design.constants = self._code.unchanged_constants()
            save(self.record, self.path, dataset)
            self._unsaved = False
        now = time.monotonic()
        # The first save also loads netCDF, and says little about the next.
        cost, self._last_cost = min(now - started, self._last_cost), now - started
        self._next_save = now + max(_SAVE_SECONDS, cost / _SAVE_SHARE)
