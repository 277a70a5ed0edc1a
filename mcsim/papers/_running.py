"""Running the parts of papers, side by side where there are enough of them."""

import contextlib
import functools
import importlib
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import joblib
import xarray as xr
from numba.core import event

import mcsim as mc
from mcsim._core.orphans import exit_with
from mcsim.papers._catalogue import Part
from mcsim.papers._items import Context
from mcsim.papers._outputs import write_items
from mcsim.papers._section import Section


class Job(NamedTuple):
    """A part, with the options that it runs under."""

    study: str
    part: Part
    context: Context


def run_jobs(jobs: Sequence[Job], workers: int) -> Iterator[Section]:
    """Yield each part's section as it ends.

    A process for each part also spreads the compiling, drawing and writing over the cores. That
    pays unless one part would leave the other workers waiting; then they share each experiment.
    """
    workers = joblib.cpu_count() if workers == -1 else workers
    # Quick applications go first, so that a missing data file shows early; then the longest.
    jobs = sorted(jobs, key=lambda job: _rank(job.part))
    seconds = [job.part.seconds for job in jobs]
    if workers == 1 or max(seconds) > sum(seconds) / workers:
        for job in jobs:
            yield _run_part(job._replace(context=replace(job.context, jobs=workers)))
        return
    parallel = joblib.Parallel(
        workers, return_as="generator_unordered", batch_size=1, pre_dispatch="all"
    )
    for section, caught in parallel(joblib.delayed(_run_apart)(job, os.getpid()) for job in jobs):
        for warning in caught:
            warnings.warn(warning, stacklevel=2)
        yield section


def _rank(part: Part) -> tuple[bool, float]:
    return not (part.needs_data and part.seconds < 10), -part.seconds


def _run_apart(job: Job, parent: int) -> tuple[Section, list[Any]]:
    exit_with(parent)
    with warnings.catch_warnings(record=True) as caught:
        section = _run_part(job._replace(context=replace(job.context, progress=False)))
    return section, [warning.message for warning in caught]


@dataclass(frozen=True)
class _RecordingContext(Context):
    """Notes what a part ran, so that the report states what was done and not what was asked."""

    runs: list[tuple[int, int]] = field(default_factory=list)
    resumed: list[str] = field(default_factory=list)

    def run(self, name: str, experiment: mc.Experiment, *, keep: bool = False) -> xr.Dataset:
        if not self.overwrite and (self.folder / "runs" / f"{name}.nc").exists():
            self.resumed.append(name)
        result = super().run(name, experiment, keep=keep)
        self.runs.append((int(result.attrs["reps"]), int(result.attrs["seed"])))
        return result


def _run_part(job: Job) -> Section:
    study, part, context = job.study, job.part, _RecordingContext(**vars(job.context))
    module, function = part.builder.split(":")
    builder = getattr(importlib.import_module(f"mcsim.papers.{study}.{module}"), function)
    start = time.perf_counter()
    # Nothing is written before the part is whole, so its files never mix two runs.
    with _compilation_announced(context):
        items = list(builder(context))
    section = Section(
        study=study,
        outputs=list(part.outputs),
        needs_data=part.needs_data,
        reps=list(dict.fromkeys(reps for reps, _ in context.runs)),
        seeds=list(dict.fromkeys(seed for _, seed in context.runs)),
        options={"reps": context.reps, "seed": context.seed},
        seconds=round(time.perf_counter() - start, 2),
        resumed=bool(context.resumed),
    )
    write_items(items, context.folder, section)
    section.save(context.folder)
    return section


def _compilation_announced(context: Context) -> contextlib.AbstractContextManager[Any]:
    if context.progress is None and sys.stderr.isatty():
        return contextlib.nullcontext()  # The progress bar says it.
    return event.install_listener("numba:compile", _Announcer())


class _Announcer(event.Listener):
    def on_start(self, event: Any) -> None:
        _announce()

    def on_end(self, event: Any) -> None:
        pass


@functools.cache
def _announce() -> None:
    print("Compiling kernels as they are needed; later runs skip this.", file=sys.stderr)
