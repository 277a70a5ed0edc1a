"""`mcsim merge`."""

from pathlib import Path

import mcsim as mc


def merge(*files: Path, out: Path, overwrite: bool = False) -> None:
    """Join the shards of `mcsim run --shard` into one result.

    Parameters
    ----------
    files
        All shards of the run, in any order.
    out
        The result file.
    overwrite
        Replace another run at that path.
    """
    mc.merge(files, out=out, overwrite=overwrite)
    print(f"Merged {len(files)} shards into {out}. To see it: mcsim show {out}")
