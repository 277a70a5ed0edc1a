"""mcsim reproduce"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import mcsim as mc


def reproduce(
    *targets: str,
    out: Path = Path("mcsim-results"),
    reps: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    data: Path | None = None,
    overwrite: Annotated[bool, Parameter(negative="")] = False,
    accept_edits: Annotated[bool, Parameter(negative="")] = False,
    all: Annotated[bool, Parameter(negative="")] = False,
) -> None:
    """Rerun the papers' tables and figures, and compare them with the published values.

    Parameters
    ----------
    targets
        STUDY or STUDY/TABLE, as `mcsim list` names them, or a .py file that defines STUDY.
        By default, the five papers.
    out
        The folder for the files and the report. A repeated call resumes from it.
    reps
        Replications; by default each paper's own.
    seed
        The seed of every simulation; by default 1.
    jobs
        Workers; by default all cores.
    data
        The folder of public data sets. With it, the applications are rerun too.
    overwrite
        Discard stored runs instead of resuming them.
    accept_edits
        Resume although your file was edited, if each cell's first block is unchanged.
    all
        Run every built-in study, not only the five papers.
    """
    totals = mc.papers.reproduce(
        targets,
        out=out,
        reps=reps,
        seed=seed,
        jobs=-1 if jobs is None else jobs,
        data=data,
        overwrite=overwrite,
        accept_edits=accept_edits,
        all=all,
    )
    if not totals[["compared", "not comparable"]].to_numpy().any():
        shown = totals.filter(["study", "kind", "claims hold", "claims fail", "seconds"])
        print(mc.report.Table(shown, digits=1, note=f"The report is {out / 'README.md'}"))
        return
    note = f"Cells and claims are the papers' own. The report is {out / 'README.md'}"
    shown = totals.drop(columns="claims not comparable")
    print(mc.report.Table(shown, digits=1, note=note))
