"""The state that NumPy's SeedSequence gives for an address, without the cost of building one.

Through NumPy, a Diebold-Mariano study of 100 observations takes about a fifth longer. The hash is
NumPy's, bit for bit, and a test holds it to that.
"""

import functools
import hashlib

import numpy as np
from numpy.typing import NDArray

from mcsim._numerics.compile.jit import inline_kernel, kernel

_POOL = 4
_LOW_BITS = 0xFFFFFFFF


def entropy(seed: int, name: str, *position: int) -> NDArray[np.uint32]:
    """An address as the words that SeedSequence(seed, spawn_key=(name's hash, *position)) mixes."""
    if position and max(position) > _LOW_BITS:
        position = tuple([word for number in position for word in _words(number)])
    return np.array(_head(seed, name) + position, np.uint32)


@functools.lru_cache(maxsize=4096)
def _head(seed: int, name: str) -> tuple[int, ...]:
    digest = hashlib.blake2s(name.encode(), digest_size=8).digest()
    return *_words(seed, _POOL), *_words(int.from_bytes(digest, "little"), 2)


def _words(number: int, fewest: int = 1) -> list[int]:
    bits = max(number.bit_length(), 32 * fewest)
    return [number >> shift & _LOW_BITS for shift in range(0, bits, 32)]


def initial_states(seed: int, name: str, block: int, count: int, *index: int) -> NDArray[np.uint64]:
    """The states (count, 3) of the streams of `count` blocks from `block` on."""
    return _states(entropy(seed, name, block, *index), len(_head(seed, name)), count)


@kernel
def _states(words: NDArray[np.uint32], place: int, count: int) -> NDArray[np.uint64]:
    states = np.empty((count, 3), np.uint64)
    for block in range(count):
        state = initial_state(words)
        for i in range(3):
            states[block, i] = state[i]
        words[place] += 1
    return states


@kernel
def initial_state(words: NDArray[np.uint32]) -> NDArray[np.uint64]:
    """SeedSequence(words).generate_state(3, np.uint64), for at least four words."""
    pool, key = np.empty(_POOL, np.int64), 0x43B0D7E5
    for i in range(_POOL):
        pool[i], key = _hash(np.int64(words[i]), key, 0x931E8875)
    # Each word of the pool is stirred into the others, and then each further word into all.
    for source in range(len(words)):
        for i in range(_POOL):
            if i != source:
                word = pool[source] if source < _POOL else np.int64(words[source])
                hashed, key = _hash(word, key, 0x931E8875)
                mixed = (0xCA01F9DD * pool[i] - 0x4973F715 * hashed) & _LOW_BITS
                pool[i] = mixed ^ mixed >> 16
    state, key = np.empty(3, np.uint64), 0x8B51F9DD
    for i in range(3):
        low, key = _hash(pool[2 * i % _POOL], key, 0x58F38DED)
        high, key = _hash(pool[(2 * i + 1) % _POOL], key, 0x58F38DED)
        state[i] = np.uint64(low) | np.uint64(high) << np.uint64(32)
    return state


@inline_kernel
def _hash(word: np.int64, key: int, factor: int) -> tuple[np.int64, int]:
    following = key * factor & _LOW_BITS
    hashed = (word ^ key) * following & _LOW_BITS
    return hashed ^ hashed >> 16, following
