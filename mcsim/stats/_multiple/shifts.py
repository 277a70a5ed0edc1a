"""Resampling once for all the cells whose losses shift and scale the same simulated noise.

That is how power curves are usually made. Resampled means are linear in the centred losses, so each
cell scales those of the noise. It makes the papers on SPA and the confidence set 4 and 2 times as
fast. The way depends on the grid and the data alone, never on which cell ran first.
"""

import numpy as np

from mcsim._core.arrays import FLOAT, Array, empty_block, frozen
from mcsim._core.running import simulating
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.resampling import Resampler

# What is kept for one sample. Beyond it, each cell resamples the noise again.
_KEPT_BYTES = 256 * 2**20


class SharedNoise:
    """The running experiment's sample (time, series, reps), and each loss's scale of it."""

    def __init__(self, noise: Array, scales: Array, kept: dict[tuple[object, ...], Array]) -> None:
        self._noise, self._scales, self._kept = noise, scales, kept

    @classmethod
    def behind(cls, values: Array, benchmark: Array) -> "SharedNoise | None":
        """None unless cells share a sample that these losses, after any benchmark, are made of."""
        block, parts = (
            simulating.get(),
            [benchmark[:, None], values] if len(benchmark) else [values],
        )
        if not block or block.cells < 2 or type(noise := block.sample) is not np.ndarray:
            return None
        count = sum(part.shape[1] for part in parts)
        if noise.dtype != FLOAT or noise.shape != (len(values), count, values.shape[2]):
            return None
        noise, scales, first = frozen(noise), np.empty(count), 0
        for part in parts:
            if not _find_scales(part, noise, first, scales):
                return None
            first += part.shape[1]
        return cls(noise, scales, block.shared.setdefault(cls, {}))

    def means(self, position: int, resampler: Resampler, less: int | None) -> Array:
        """A replication's resampled means less those of series `less`.

        With None, they are those of the benchmark, which comes first, less each other's.
        """
        key = position, resampler.seed, resampler.scheme, resampler.length, resampler.draws
        if (means := self._kept.get(key)) is None:
            centred = self._noise[..., position] - self._noise[0, :, position]
            means = resampler.means(centred - centred.mean(axis=0))
            if (len(self._kept) + 1) * means.nbytes <= _KEPT_BYTES:
                self._kept[key] = means
        out = empty_block(means.shape)
        _contrasts(means, -self._scales if less is None else self._scales, less or 0, out)
        return out[1:] if less is None else out


@kernel
def _find_scales(losses: Array, noise: Array, first: int, scales: Array) -> bool:
    """Fit each loss to its column of noise in one replication; check that on all, to rounding."""
    nobs, count, reps = losses.shape
    sizes = np.zeros(count)
    for j in range(count):
        product = squares = 0.0
        for t in range(nobs):
            step = noise[t, first + j, 0] - noise[0, first + j, 0]
            product += step * (losses[t, j, 0] - losses[0, j, 0])
            squares += step * step
            sizes[j] += abs(losses[t, j, 0]) / nobs
        scales[first + j] = product / squares
    for t in range(1, nobs):
        off = 0
        for j in range(count):
            scale, size, i = scales[first + j], sizes[j], first + j
            for r in range(reps):
                gap = losses[t, j, r] - losses[0, j, r] - scale * (noise[t, i, r] - noise[0, i, r])
                off += not abs(gap) < 1e-14 * (size + abs(losses[t, j, r]) + abs(losses[0, j, r]))
        if off:
            return False
    return True


@kernel
def _contrasts(means: Array, scales: Array, less: int, out: Array) -> None:
    for j in range(len(means)):
        scale, other = scales[j], scales[less]
        for b in range(means.shape[1]):
            out[j, b] = scale * means[j, b] - other * means[less, b]
