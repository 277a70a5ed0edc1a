"""Running the parts of papers, side by side where there are enough of them."""

import contextlib
import os
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import joblib
import xarray as xr
from numba.core import event

import mcsim as mc
from mcsim._core.errors import AnotherRunError
from mcsim._core.orphans import exit_with
from mcsim.papers._catalogue import Part, Source, load_source
from mcsim.papers._items import Context
from mcsim.papers._report.outputs import write_items
from mcsim.papers._report.section import Section, save_heading


class Job(NamedTuple):
    """A part, with the options that it runs under."""

    source: Source
    part: Part
    context: Context

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker loads the study for itself, as a script's functions may not travel.
        position = self.source.study.parts.index(self.part)
        return _load_job, (self.source.target, self.source.script, position, self.context)


def _load_job(target: str, script: Path | None, position: int, context: Context) -> Job:
    source = load_source(target, script)
    return Job(source, source.study.parts[position], context)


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

    built_in: bool = False
    runs: list[tuple[int, int]] = field(default_factory=list)
    resumed: list[str] = field(default_factory=list)

    def run(self, name: str, experiment: mc.Experiment, *, keep: bool = False) -> xr.Dataset:
        stored = self.folder / "runs" / f"{name}.nc"
        if self.built_in:
            experiment = replace(experiment, check=False)  # The test suite checks these.
        resumes = stored.exists() and not self.overwrite
        try:
            result = super().run(name, experiment, keep=keep)
        except AnotherRunError as error:
            if not self.built_in or not error.code_changed_since:
                raise
            kept = stored.with_suffix(f".{error.code_changed_since}.nc")
            print(f"{stored} is of an older design; it is kept as {kept.name}", file=sys.stderr)
            stored.replace(kept)
            result, resumes = super().run(name, experiment, keep=keep), False
        self.resumed.extend([name] * resumes)
        self.runs.append((int(result.attrs["reps"]), int(result.attrs["seed"])))
        return result


def _run_part(job: Job) -> Section:
    source, part = job.source, job.part
    context = _RecordingContext(**vars(job.context), built_in=source.script is None)
    builder = source.builder(part)
    start, cpu_start = time.perf_counter(), time.process_time()
    # Nothing is written before the part is whole, so its files never mix two runs.
    with _compilation_announced(context, source.study.name):
        items = list(builder(context) or ())
    if not items:
        raise mc.InputError(f"the builder of {part.outputs[0]} yielded nothing")
    section = Section(
        study=source.study.name,
        outputs=list(part.outputs),
        needs_data=part.needs_data,
        reps=list(dict.fromkeys(reps for reps, _ in context.runs)),
        seeds=list(dict.fromkeys(seed for _, seed in context.runs)),
        options={"reps": context.reps, "seed": context.seed},
        seconds=round(time.perf_counter() - start, 2),
        resumed=bool(context.resumed),
    )
    if section.resumed:
        section = replace(section, cpu_seconds=section.earlier_cost(context.folder))
    elif context.jobs == 1:
        section = replace(section, cpu_seconds=round(time.process_time() - cpu_start, 2))
    save_heading(source, context.folder)
    write_items(items, source.home, context.folder, section)
    section.save(context.folder)
    return section


def _compilation_announced(context: Context, study: str) -> contextlib.AbstractContextManager[Any]:
    if context.progress is None and sys.stderr.isatty():
        return contextlib.nullcontext()  # The progress bar says it.
    return event.install_listener("numba:compile", _Announcer(study))


class _Announcer(event.Listener):
    """Says once in each process that it compiles; workers do so side by side."""

    has_spoken = False

    def __init__(self, study: str) -> None:
        self._study = study

    def on_start(self, event: Any) -> None:
        if not _Announcer.has_spoken:
            _Announcer.has_spoken = True
            print(f"{self._study}: compiling; later runs skip this", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass
