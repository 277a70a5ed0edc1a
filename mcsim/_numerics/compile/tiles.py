"""Blocks cut into tiles (tiles, ..., LANES), for kernels that hold replications in lanes."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, empty_block
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, load, store


def empty_tiles(*shape: int) -> Array:
    """An unset array (*shape, LANES)."""
    return empty_block((*shape, LANES))


def count_tiles(reps: int) -> int:
    return -(-reps // LANES)


@kernel
def copy_to_tiles(block: Array, columns: Any, tiles: Array, row: int, column: int) -> None:
    """Write `columns` of (rows, k, reps) to tiles[:, row:, column:]; spare lanes repeat one."""
    rows, _, reps = block.shape
    whole = reps // LANES
    for t in range(rows):
        for j in range(len(columns)):
            for tile in range(whole):
                values = load(block, t, columns[j], tile * LANES)
                store(values, tiles, tile, row + t, column + j)
            if whole < len(tiles):
                for lane in range(LANES):
                    value = block[t, columns[j], min(whole * LANES + lane, reps - 1)]
                    tiles[whole, row + t, column + j, lane] = value


def from_tiles(tiles: Array, reps: int) -> Array:
    """Turn (tiles, ..., LANES) into (..., reps)."""
    # Viewing the lanes as one item lets NumPy move them in one piece.
    items = np.ascontiguousarray(tiles).view(f"V{8 * LANES}")[..., 0]
    block = np.moveaxis(items, 0, -1).copy().view(np.float64)
    return block if block.shape[-1] == reps else block[..., :reps].copy()
