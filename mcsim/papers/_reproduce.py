"""Rerun the papers' tables and figures, and compare them with the print."""

import importlib
import os
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path

import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim.papers._catalogue import STUDY_NAMES, Part
from mcsim.papers._items import Context
from mcsim.papers._outputs import write_items
from mcsim.papers._referee import check_folder, write_report
from mcsim.papers._section import Section, load_study, summarise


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
    data_folder = None if data is None else Path(data).expanduser()
    if data_folder is not None and not data_folder.is_dir():
        raise mc.InputError(f"data must be the folder of the data sets, and {data} is no folder")
    parts = _select([targets] if isinstance(targets, str) else targets, data is not None)
    check_folder(folder)
    sections = []
    # Applications go first, so that a missing data file shows before the long simulations.
    for number, (study, part) in enumerate(sorted(parts, key=lambda p: not p[1].needs_data), 1):
        print(f"[{number}/{len(parts)}] {study}: {', '.join(part.outputs)}", file=sys.stderr)
        context = _RecordingContext(folder / study, reps, seed, jobs, data_folder, overwrite)
        sections.append(_run_part(study, part, context))
        write_report(folder)
    return summarise(sections)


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


def _run_part(study: str, part: Part, context: _RecordingContext) -> Section:
    module, function = part.builder.split(":")
    builder = getattr(importlib.import_module(f"mcsim.papers.{study}.{module}"), function)
    start = time.perf_counter()
    # Nothing is written before the part is whole, so its files never mix two runs.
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
