"""Compiled draws from an SFC64 stream, bit for bit those of NumPy's Generator.

NumPy and Numba call the generator through a pointer for each number. With its four words of
state in registers, and no branch on the sign, a normal costs about a quarter as much.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.random._constants import (
    fi_double,
    ki_double,
    wi_double,
    ziggurat_nor_inv_r,
    ziggurat_nor_r,
)
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel

Word = np.uint64
State = tuple[Word, Word, Word, Word]

# The ziggurat's 256 layers. The tables are doubled, as the ninth bit picks the sign.
_SIGNED_WIDTHS = np.concatenate([wi_double, -wi_double])
_INSIDE = np.tile(ki_double, 2).astype(np.int64)
_HEIGHTS = np.asarray(fi_double)


def _expect_false(_: Any, condition: Any) -> Any:
    """Tell LLVM that a branch is rare, so that it spills the state only there: a fifth faster."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(cgutils.bool_t, [cgutils.bool_t] * 2)
        expect = cgutils.get_or_insert_function(builder.module, kind, "llvm.expect.i1")
        return builder.call(expect, [*arguments, cgutils.false_bit])

    return types.boolean(types.boolean), generate


_rarely: Any = intrinsic(_expect_false)


@inline_kernel
def _advance(state: State) -> tuple[Word, State]:
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << Word(24)) | (c >> Word(40))
    return word, (b ^ (b >> Word(11)), c + (c << Word(3)), rotated + word, counter + Word(1))


@kernel
def _start(seed: NDArray[Word]) -> State:
    """SFC64's seeding, from the first three words of a SeedSequence."""
    state = (seed[0], seed[1], seed[2], Word(1))
    for _ in range(12):
        state = _advance(state)[1]
    return state


@inline_kernel
def _uniform(state: State) -> tuple[float, State]:
    word, state = _advance(state)
    return float(np.int64(word >> Word(11))) * 2.0**-53, state


@kernel
def fill_uniform(seeds: NDArray[Word], out: Array, column: int) -> None:
    """Fill out[:, column, block] from each block's seed, row by row."""
    for block in range(len(seeds)):
        state = _start(seeds[block])
        for t in range(len(out)):
            row = out[t, column, block]
            for r in range(len(row)):
                row[r], state = _uniform(state)


@kernel
def fill_normal(seeds: NDArray[Word], out: Array, column: int) -> None:
    """Fill out[:, column, block] from each block's seed, row by row."""
    for block in range(len(seeds)):
        state = _start(seeds[block])
        for t in range(len(out)):
            row = out[t, column, block]
            for r in range(len(row)):
                row[r], state = _normal(state)


@kernel
def fill_student(seeds: NDArray[Word], out: Array, column: int, df: float) -> None:
    """As `fill_normal`, for df > 2: a normal over the root of a gamma."""
    for block in range(len(seeds)):
        _fill_student_block(_start(seeds[block]), out, column, block, df)


@kernel
def _fill_student_block(state: State, out: Array, column: int, block: int, df: float) -> None:
    shift = df / 2 - 1 / 3
    step, scale, gammas = 1 / math.sqrt(9 * shift), math.sqrt(df / 2), np.empty(out.shape[3])
    for t in range(out.shape[0]):
        row = out[t, column, block]
        for r in range(len(row)):
            row[r], state = _normal(state)
            while True:  # Marsaglia and Tsang's rejection.
                x, state = _normal(state)
                v = 1 + step * x
                if v <= 0:
                    continue
                u, state = _uniform(state)
                cube, square = v * v * v, x * x
                if u < 1 - 0.0331 * square * square:
                    break
                if math.log(u) < 0.5 * square + shift * (1 - cube + math.log(cube)):
                    break
            gammas[r] = shift * cube
        for r in range(len(row)):
            row[r] = scale * row[r] / math.sqrt(gammas[r])


@inline_kernel
def _normal(state: State) -> tuple[float, State]:
    while True:
        word, state = _advance(state)
        entry, position = word & Word(511), np.int64((word << Word(3)) >> Word(12))
        value = position * _SIGNED_WIDTHS[entry]
        if _rarely(position >= _INSIDE[entry]):
            value, state = _outside(value, entry & Word(255), position, state)
            if value != value:
                continue
        return value, state


@kernel
def _outside(value: float, layer: Word, position: np.int64, state: State) -> tuple[float, State]:
    """The 1% of points that miss a layer's rectangle: a draw from the tail, `value` or NaN."""
    if layer > 0:
        u, state = _uniform(state)
        height = (_HEIGHTS[layer - Word(1)] - _HEIGHTS[layer]) * u + _HEIGHTS[layer]
        return value if height < math.exp(-0.5 * value * value) else np.nan, state
    while True:
        u, state = _uniform(state)
        v, state = _uniform(state)
        excess = -ziggurat_nor_inv_r * math.log1p(-u)
        if -2 * math.log1p(-v) > excess * excess:
            return (-1.0 if position & 256 else 1.0) * (ziggurat_nor_r + excess), state
