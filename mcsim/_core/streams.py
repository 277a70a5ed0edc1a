"""Addressed random streams: a draw is a function of (seed, block, name, column) alone."""

import functools
import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, empty_block
from mcsim._core.checks import check_integer
from mcsim._core.memory import check_fits
from mcsim._numerics.compile.internals import warn_of_fallback
from mcsim._numerics.compile.seeds import entropy, initial_states

# Bounds the draws that a block keeps for other cells to share.
_CACHE_BYTES = 256 * 2**20


@functools.cache
def _compiled_fills() -> dict[str, Any]:
    """By the name of the Generator's method that each stands for, bit for bit."""
    try:
        from mcsim._numerics.compile import fills
    except ImportError:
        warn_of_fallback("Numba", "compiled draws", "NumPy makes them, in three times as long")
        return {}
    return {
        "normal": fills.fill_normal,
        "random": fills.fill_uniform,
        "standard_t": fills.fill_student,
    }


def generator(seed: int, name: str, *position: int) -> np.random.Generator:
    """Start the stream with this address."""
    return np.random.Generator(np.random.SFC64(entropy(seed, name, *position)))


def as_generator(rng: np.random.Generator | int) -> np.random.Generator:
    """Take a function's `rng` argument: a Generator, or a seed for one."""
    if isinstance(rng, np.random.Generator):
        return rng
    return np.random.default_rng(check_integer("rng, unless it is a Generator,", rng, 0))


class BlockDraws:
    """The draws of a block, or of `count` blocks side by side, shared by all cells that ask."""

    def __init__(self, seed: int, block: int, width: int, count: int = 1) -> None:
        self.seed, self.block, self.count, self.width = seed, block, count, count * width
        self._cache: dict[Any, Array] = {}

    def draw(self, name: str, shape: tuple[int, ...], law: str, *parameters: float) -> Array:
        """Return read-only draws of shape (*shape, width)."""
        rows, columns = (shape[0], shape[1:]) if shape else (1, ())
        key = (name, law, parameters, columns)
        values = self._cache.pop(key, None)
        if values is None or len(values) < rows:
            values = self._fill(name, rows, columns, law, parameters)
            if self._cache:
                self._make_room(values.nbytes)
        self._cache[key] = values
        return values[:rows] if shape else values[0]

    def _make_room(self, nbytes: int) -> None:
        held = sum(values.nbytes for values in self._cache.values())
        while self._cache and held + nbytes > _CACHE_BYTES:
            held -= self._cache.pop(next(iter(self._cache))).nbytes

    def _fill(
        self, name: str, rows: int, columns: tuple[int, ...], law: str, parameters: tuple[Any, ...]
    ) -> Array:
        shape = (rows, math.prod(columns), self.count, self.width // self.count)
        remedy = "use a smaller block= or a shorter sample"
        check_fits(f"the shock {name!r}", 8 * math.prod(shape), remedy)
        values = empty_block(shape)
        fill = None if law == "standard_t" and parameters[0] <= 2 else _compiled_fills().get(law)
        # One stream a column, filled row by row: a longer or wider sample extends a smaller one.
        for column, index in enumerate(np.ndindex(columns) if columns else [(0,)]):
            if fill:
                states = initial_states(self.seed, name, self.block, self.count, *index)
                fill(states, values, column, *parameters)
                continue
            for part in range(self.count):
                draw = getattr(generator(self.seed, name, self.block + part, *index), law)
                values[:, column, part] = draw(*parameters, size=(rows, shape[-1]))
        values.setflags(write=False)
        return values.reshape(rows, *columns, self.width)
