"""`mcsim merge`."""

from pathlib import Path

import mcsim as mc


def merge(*files: Path, out: Path, overwrite: bool = False, accept_edits: bool = False) -> None:
    """Join the shards of `mcsim run --shard` into one result.

    Parameters
    ----------
    files
        All shards of the run, in any order.
    out
        The result file.
    overwrite
        Replace another run at that path.
    accept_edits
        Join shards whose code differs, if each cell's first block is the same.
    """
    mc.merge(files, out=out, overwrite=overwrite, accept_edits=accept_edits)
    print(f"Merged {len(files)} shards into {out}. To see it: mcsim show {out}")
