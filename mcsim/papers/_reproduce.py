"""Rerun the papers' tables and figures, and compare them with the published values."""

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim.papers._catalogue import STUDY_NAMES, Part, Source, built_in_names, load_source
from mcsim.papers._items import Context
from mcsim.papers._report.front_page import check_folder, write_report
from mcsim.papers._report.outputs import check_files
from mcsim.papers._report.section import summarise
from mcsim.papers._running import Job, run_jobs

Target = str | os.PathLike[str]


def reproduce(
    targets: Target | Sequence[Target] = (),
    *,
    out: str | os.PathLike[str] = "mcsim-results",
    reps: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    data: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    accept_edits: bool = False,
    all: bool = False,
) -> pd.DataFrame:
    """Rerun papers, and write their tables, their figures and the report `out`/README.md.

    An interrupted call resumes when it is repeated. The report keeps the parts that earlier
    calls left in `out`.

    Parameters
    ----------
    targets : str or list of str
        "STUDY" or "STUDY/TABLE", as `mcsim list` names them; by default the five papers. In
        place of STUDY, the path of a script that defines `STUDY`. Tables that come from one
        computation are written together.
    out : path
    reps, seed : int, optional
        By default each table has its paper's replications, and seed 1.
    jobs : int
        Workers; -1 for all cores. They change no result.
    data : path, optional
        The folder of public data sets. With it, the applications are rerun too.
    overwrite : bool
        Discard stored runs instead of resuming them.
    accept_edits : bool
        Resume although your script was edited, as in `Experiment.run`.
    all : bool
        Add every built-in study.

    Returns
    -------
    DataFrame
        For each study's simulations and applications in this call: the published cells by
        verdict, the claims that hold and fail, and the seconds taken.

    Examples
    --------
    >>> reproduce("equal_accuracy/table1", out="results", reps=1000)  # doctest: +SKIP
    """
    folder, data_folder = Path(out).expanduser(), check_options(reps, seed, jobs, data)
    named = [targets] if isinstance(targets, str | os.PathLike) else list(targets)
    parts = _select([*named, *built_in_names()] if all else named or STUDY_NAMES, data is not None)
    names = list(dict.fromkeys(source.study.name for source, _ in parts))
    check_folder(folder, names)
    options = Context(folder.resolve(), reps, seed, 1, data_folder, overwrite, None, accept_edits)
    work = [
        Job(source, part, replace(options, folder=options.folder / source.study.name))
        for source, part in parts
    ]
    for job in work:
        check_files(job.context.folder, job.part.outputs, [f"{o}.csv" for o in job.part.outputs])
    print(f"Reproducing into {folder}", file=sys.stderr)
    sections = []
    for section in run_jobs(work, jobs):
        # Parts that ran side by side could not see each other's files.
        check_files(options.folder / section.study, section.outputs, section.files)
        sections.append(section)
        done = f"{section.study}: {', '.join(section.outputs)} ({section.seconds:.0f} s)"
        print(f"[{len(sections)}/{len(parts)}] {done}", file=sys.stderr)
        write_report(folder, redraw=len(sections) == len(parts))
    return summarise(sorted(sections, key=lambda section: names.index(section.study)))


def check_options(reps: object, seed: object, jobs: object, data: Target | None) -> Path | None:
    """Refuse wrong options, and return the folder of data."""
    for name, value, least in (("reps", reps, 2), ("seed", seed, 0)):
        if value is not None and (not isinstance(value, Integral) or int(value) < least):
            raise mc.InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if not isinstance(jobs, Integral) or (int(jobs) < 1 and jobs != -1):
        raise mc.InputError(f"jobs must be at least 1, or -1 for all cores, not {jobs!r}")
    folder = None if data is None else Path(data).expanduser().resolve()
    if folder is not None and not folder.is_dir():
        raise mc.InputError(f"data must be the folder of the data sets, and {data} is no folder")
    return folder


def _select(targets: Sequence[Target], has_data: bool) -> list[tuple[Source, Part]]:
    chosen = {}
    sources: dict[str, Source] = {}
    for target in map(str, targets):
        if script := re.fullmatch(r"(.+\.py)(?:[/\\]([^/\\]*))?", target):
            source, output = load_source(script[1], Path(script[1]).expanduser()), script[2]
        else:
            name, _, output = target.lower().partition("/")
            source = load_source(name)
        first = sources.setdefault(source.study.name.lower(), source)
        if first.script != source.script:
            raise mc.InputError(
                f"{first.target} and {source.target} both call their study {source.study.name!r}"
            )
        for part in _parts(source, output, has_data):
            chosen[source.study.name, part.outputs[0]] = source, part
    return list(chosen.values())


def _parts(source: Source, output: str | None, has_data: bool) -> list[Part]:
    parts = source.study.parts
    found = [p for p in parts if not output or output.lower() in map(str.lower, p.outputs)]
    if not found:
        known = ", ".join(output for part in parts for output in part.outputs)
        raise mc.InputError(f"{source.target} has no {output!r}; it has {known}")
    runnable = [part for part in found if has_data or not part.needs_data]
    if not runnable:
        raise mc.InputError(
            f"{source.target}/{found[0].outputs[0]} is an application to real data; give the data "
            "sets' folder with --data"
        )
    return runnable
