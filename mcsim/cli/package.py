"""mcsim package"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import mcsim as mc


def package(
    script: Path,
    *,
    out: Path,
    data: Path | None = None,
    copy_data: bool = False,
    include: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    reps: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
) -> None:
    """Write a replication package, whose run.sh remakes a paper's tables and checks them.

    Parameters
    ----------
    script
        A .py file that defines STUDY. It is run from scratch.
    out
        A new or empty folder for the package.
    data
        The folder of data sets. The package gets the hashes of those that the paper reads.
    copy_data
        Copy those data sets too, if their licences allow it.
    include
        Further files and folders to copy.
    reps
        Replications; by default the paper's own.
    seed
        The seed of every simulation; by default the paper's own.
    jobs
        Workers; by default all cores.
    overwrite
        Discard the work of an unfinished call instead of resuming it.
    """
    folder = mc.papers.package(
        script,
        out=out,
        data=data,
        copy_data=copy_data,
        include=include or (),
        reps=reps,
        seed=seed,
        jobs=-1 if jobs is None else jobs,
        overwrite=overwrite,
    )
    print(f"The package is {folder}. Read its README.md; its run.sh remakes the tables.")
