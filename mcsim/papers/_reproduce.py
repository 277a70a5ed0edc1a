"""Rerun the papers' tables and figures, and compare them with the print."""

import os
import sys
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim.papers._catalogue import STUDY_NAMES, Part
from mcsim.papers._items import Context
from mcsim.papers._referee import check_folder, write_report
from mcsim.papers._running import Job, run_jobs
from mcsim.papers._section import load_study, summarise


def reproduce(
    targets: str | Sequence[str] = (),
    *,
    out: str | os.PathLike[str] = "mcsim-results",
    reps: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    data: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Rerun papers, and write their tables, their figures and the report `out`/README.md.

    An interrupted call resumes when it is repeated. The report keeps the parts that earlier
    calls left in `out`.

    Parameters
    ----------
    targets : str or list of str
        "STUDY" or "STUDY/TABLE", as `mcsim list` names them; by default every study. Tables
        that come from one computation are written together.
    out : path
    reps, seed : int, optional
        By default each table has its paper's replications, and seed 1.
    jobs : int
        Workers; -1 for all cores. They change no result.
    data : path, optional
        The folder of public data sets. With it, the applications are rerun too.
    overwrite : bool
        Discard stored runs instead of resuming them.

    Returns
    -------
    DataFrame
        For each study's simulations and applications in this call: the printed cells by
        verdict, the claims that hold and fail, and the seconds taken.

    Examples
    --------
    >>> reproduce("equal_accuracy/table1", out="results", reps=1000)  # doctest: +SKIP
    """
    for name, value, least in (("reps", reps, 2), ("seed", seed, 0)):
        if value is not None and (not isinstance(value, Integral) or value < least):
            raise mc.InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if not isinstance(jobs, Integral) or (jobs < 1 and jobs != -1):
        raise mc.InputError(f"jobs must be at least 1, or -1 for all cores, not {jobs!r}")
    folder = Path(out).expanduser()
    data_folder = None if data is None else Path(data).expanduser().resolve()
    if data_folder is not None and not data_folder.is_dir():
        raise mc.InputError(f"data must be the folder of the data sets, and {data} is no folder")
    parts = _select([targets] if isinstance(targets, str) else targets, data is not None)
    check_folder(folder)
    sections = []
    work = [
        Job(study, part, Context(folder.resolve() / study, reps, seed, 1, data_folder, overwrite))
        for study, part in parts
    ]
    print(f"Reproducing into {folder}", file=sys.stderr)
    for section in run_jobs(work, jobs):
        sections.append(section)
        done = f"{section.study}: {', '.join(section.outputs)} ({section.seconds:.0f} s)"
        print(f"[{len(sections)}/{len(parts)}] {done}", file=sys.stderr)
        write_report(folder)
    return summarise(sections)


def _select(targets: Sequence[str], has_data: bool) -> list[tuple[str, Part]]:
    chosen = []
    for target in targets or STUDY_NAMES:
        name, _, output = target.lower().partition("/")
        if name not in STUDY_NAMES:
            raise mc.InputError(
                f"there is no study {name!r}; the studies are {', '.join(STUDY_NAMES)}"
            )
        parts = load_study(name).parts
        if not output:
            chosen += [(name, part) for part in parts if has_data or not part.needs_data]
            continue
        found = [part for part in parts if output in map(str.lower, part.outputs)]
        if not found:
            known = ", ".join(output for part in parts for output in part.outputs)
            raise mc.InputError(f"{name} has no {output!r}; it has {known}")
        if found[0].needs_data and not has_data:
            raise mc.InputError(
                f"{target} is an application to real data; give the data sets' folder with --data"
            )
        chosen.append((name, found[0]))
    return list(dict.fromkeys(chosen))
