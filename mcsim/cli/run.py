"""`mcsim run`."""

import dataclasses
from pathlib import Path
from typing import Any

import mcsim as mc
from mcsim._core.scripts import load_script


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
    previous: list[str] | None = None,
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
    previous
        NAME=LABEL: a parameter that the grid has gained, and the label that the stored cells had.
        Repeat the flag for several.
    """
    if bad := [pair for pair in previous or () if "=" not in pair]:
        raise mc.InputError(f"--previous takes NAME=LABEL, as in errors=normal, not {bad[0]!r}")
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
        previous=dict(pair.split("=", 1) for pair in previous or ()),
    )
    print(f"Saved {out} ({result.attrs['status']}). To see it: mcsim show {out}")


def _load(script: Path) -> "mc.Experiment":
    names = load_script(script)
    if not isinstance(names.get("experiment"), mc.Experiment):
        raise mc.InputError(
            f"{script} must define `experiment = mc.Experiment(...)` at its top level"
        )
    return names["experiment"]
