"""`mcsim run`."""

import dataclasses
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

import mcsim as mc


def run(
    script: Path,
    /,
    *,
    out: Path | None = None,
    reps: int | None = None,
    seed: int | None = None,
    jobs: int = -1,
    shard: str | None = None,
    keep: bool = False,
    backend: str | None = None,
    overwrite: bool = False,
    accept_edits: bool = False,
) -> None:
    """Run or resume the `experiment` that a Python script defines.

    Parameters
    ----------
    script
        The script. Its `if __name__ == "__main__"` part is not run.
    out
        The result file; by default the script's name with .nc, in the current folder.
    reps
        Replications, in place of the script's.
    seed
        The seed, in place of the script's.
    jobs
        Workers; -1 for all cores.
    shard
        I/N: run only part I of N (from 1), for `mcsim merge`.
    keep
        Keep each replication's values.
    backend
        threads or processes.
    overwrite
        Start afresh if the file holds a run.
    accept_edits
        Resume although the code was edited, if each cell's first block is unchanged.
    """
    changes: dict[str, Any] = {"reps": reps, "seed": seed}
    changes = {name: value for name, value in changes.items() if value is not None}
    experiment = dataclasses.replace(_load(script), **changes)
    if out is None:
        out = Path(script.stem + (f"-{shard.replace('/', 'of')}" if shard else "") + ".nc")
    result = experiment.run(
        jobs=jobs,
        out=out,
        keep=keep,
        backend=backend,
        shard=shard,
        overwrite=overwrite,
        accept_edits=accept_edits,
    )
    print(f"Saved {out} ({result.attrs['status']}). To see it: mcsim show {out}")


def _load(script: Path) -> "mc.Experiment":
    if not script.is_file():
        raise mc.InputError(f"there is no script {script}")
    # As under `python SCRIPT`, the script finds its neighbours and has no arguments of ours.
    sys.path.insert(0, str(script.resolve().parent))
    arguments, sys.argv = sys.argv, [str(script)]
    try:
        names = runpy.run_path(str(script), run_name="__mcsim_script__")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(script)]
        where = f"{script}, line {lines[-1]}" if lines else str(script)
        raise mc.InputError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.argv = arguments
    if not isinstance(names.get("experiment"), mc.Experiment):
        raise mc.InputError(
            f"{script} must define `experiment = mc.Experiment(...)` at its top level"
        )
    return names["experiment"]
