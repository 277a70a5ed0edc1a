"""Resampling: whole resamples, the means of many resamples at once, and their p-value."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, empty_block
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, load, spread, store

# About this many runs are drawn at a time, which bounds their memory.
_CHUNK_RUNS = 2**21


def simulated_pvalue(extreme: Any, draws: Any) -> Any:
    """The p-value from the number of draws that are at least as extreme. The sample counts too."""
    return (1 + extreme) / (1 + draws)


def draw_plan(
    stream: np.random.Generator, scheme: str, length: Any, nobs: int, width: int
) -> tuple[NDArray[np.intp], bool]:
    """For each row and replication, the row to take or the sign to give, and which it is."""
    if scheme == "stationary":
        lengths = np.full(width, length, dtype=np.float64)
        return _stationary_rows(stream.random((nobs, width)), lengths), False
    run, within = np.divmod(np.arange(nobs)[:, None], length)
    # With lengths from the data, no replication's draws may depend on another's length.
    count = nobs if np.ndim(length) else run[-1, 0] + 1
    drawn = stream.integers(2 if scheme == "wild" else nobs, size=(count, width), dtype=np.intp)
    drawn = drawn[run[:, 0]] if run.shape[1] == 1 else np.take_along_axis(drawn, run, axis=0)
    if scheme == "wild":
        return 2 * drawn - 1, True
    rows = drawn + within
    return np.where(rows < nobs, rows, rows - nobs), False


@kernel
def _stationary_rows(uniforms: Array, lengths: Array) -> NDArray[np.intp]:
    n, reps = uniforms.shape
    rows = np.empty((n, reps), dtype=np.intp)
    for r in range(reps):
        rows[0, r] = int(uniforms[0, r] * n)
    for t in range(1, n):
        for r in range(reps):
            # Given that it is below 1, `scaled` is uniform again, so it also picks the new row.
            scaled, following = uniforms[t, r] * lengths[r], rows[t - 1, r] + 1
            rows[t, r] = int(scaled * n) if scaled < 1 else following if following < n else 0
    return rows


@kernel
def apply_plan(values: Array, plan: NDArray[np.intp], signs: bool, out: Array) -> None:
    """Fill `out`; values or a plan of width 1 serve every replication."""
    own_values, own_plan = values.shape[2] > 1, plan.shape[1] > 1
    for t in range(out.shape[0]):
        for j in range(out.shape[1]):
            for r in range(out.shape[2]):
                step, column = plan[t, r if own_plan else 0], r if own_values else 0
                out[t, j, r] = step * values[t, j, column] if signs else values[step, j, column]


class Runs(NamedTuple):
    """Draw b is made of runs offsets[b] to offsets[b + 1]; a run sums from its start to its stop.

    A run of the wild bootstrap whose sign is negative has the two exchanged.
    """

    offsets: NDArray[np.intp]
    starts: NDArray[np.uint32]
    stops: NDArray[np.uint32]
    lengths: NDArray[np.uint32]


class Resampler:
    """One set of bootstrap draws, to apply to any sample of `nobs` observations.

    A resample is a list of runs, and the sum over a run is a difference of two cumulative sums. So
    a draw costs one step a run, not one an observation: with the default blocks that is over three
    times as fast as a product of counts and losses. Centred series sum to zero, which makes the
    cumulative sums periodic, and lets runs wrap round the end at no cost.

    Its draws differ from those of `draw_plan`, and released seeds keep both.
    """

    def __init__(self, seed: int, scheme: str, length: float, nobs: int, draws: int) -> None:
        self.seed, self.scheme, self.length = seed, scheme, length
        self.nobs, self.draws = nobs, draws
        self._step = max(int(_CHUNK_RUNS * length / nobs), 1)
        self._kept = list(self._draw()) if draws <= self._step else None

    def chunks(self) -> Iterator[tuple[int, Runs]]:
        """The runs, each chunk with the number of its first draw."""
        return iter(self._kept) if self._kept else self._draw()

    def means(self, centred: Array) -> Array:
        """The resampled means of (time, series), as (series, draws), padded with 0 to LANES."""
        out = self._blank(centred.shape[1])
        for first, runs in self.chunks():
            _means(centred, runs.offsets, runs.starts, runs.stops, out, first)
        return out

    def t_statistics(self, centred: Array) -> Array:
        """Each resampled mean over its standard error from that resample's own runs."""
        out = np.empty((centred.shape[1], self.draws))
        for first, runs in self.chunks():
            _t_statistics(centred, *runs, out, first)
        return out

    def variances(self, centred: Array) -> Array:
        """nobs times the variance of each resampled mean, exactly: over all possible draws."""
        nobs, lags = self.nobs, np.arange(self.nobs)
        if self.scheme == "wild":
            sums = np.add.reduceat(centred, lags[:: int(self.length)], axis=0)
            return (sums * sums).sum(axis=0) / nobs
        if self.length == 1:
            return np.einsum("tk,tk->k", centred, centred) / nobs
        # How many pairs of observations, this far apart, are expected to lie in one run.
        if self.scheme == "stationary":
            pairs = (nobs - lags) * (1 - 1 / self.length) ** lags
        else:
            whole, rest = divmod(nobs, self.length)
            pairs = whole * np.maximum(self.length - lags, 0.0) + np.maximum(rest - lags, 0)
        weights = 2 * np.fft.rfft(pairs).real - nobs
        weights[1 : (nobs + 1) // 2] *= 2
        spectrum = np.fft.rfft(centred, axis=0)
        periodogram = spectrum.real**2 + spectrum.imag**2
        return np.maximum(np.einsum("f,fk->k", weights, periodogram), 0) / float(nobs) ** 3

    def _blank(self, series: int) -> Array:
        out = empty_block((series, -(-self.draws // LANES) * LANES))
        out[:, self.draws :] = 0.0
        return out

    def _draw(self) -> Iterator[tuple[int, Runs]]:
        stream, step = np.random.default_rng(self.seed), self._step
        for first in range(0, self.draws, step):
            yield first, self._runs(stream, min(step, self.draws - first))

    def _breaks(self, stream: np.random.Generator, total: int) -> NDArray[np.intp]:
        """Where runs of geometric length end, with all draws laid end to end."""
        breaks, rate = np.zeros(1, np.intp), -math.log1p(-1 / self.length)
        while breaks[-1] < total:
            waits = stream.standard_exponential(int((total - breaks[-1]) / self.length) + 100)
            breaks = np.append(breaks, breaks[-1] + np.cumsum((waits / rate).astype(np.intp) + 1))
        return breaks[1 : np.searchsorted(breaks, total)]

    def _runs(self, stream: np.random.Generator, draws: int) -> Runs:
        nobs = self.nobs
        edges = np.arange(draws + 1) * nobs
        if self.scheme == "stationary" and self.length > 1:
            begins = np.sort(np.append(self._breaks(stream, edges[-1]), edges[:-1]), kind="stable")
        else:
            begins = (edges[:-1, None] + np.arange(0, nobs, int(self.length))).ravel()
        lengths = np.diff(begins, append=edges[-1])
        wild = self.scheme == "wild"
        starts: Any = begins % nobs if wild else stream.integers(nobs, size=len(begins))
        stops = starts + lengths
        stops -= nobs * (stops >= nobs)
        if wild:
            negative = stream.random(len(begins)) < 0.5
            starts, stops = np.where(negative, stops, starts), np.where(negative, starts, stops)
        parts = (part.astype(np.uint32) for part in (starts, stops, lengths))
        return Runs(np.searchsorted(begins, edges), *parts)


@kernel
def _cumulate(centred: Array, column: int, sums: Array) -> int:
    """Fill `sums` with the sums before each observation, for up to LANES series from `column`."""
    nobs, series = centred.shape
    count = min(LANES, series - column)
    for t in range(nobs if count < LANES else 1):
        store(0.0, sums, t)
    for t in range(1, nobs):
        if count == LANES:
            store(load(sums, t - 1) + load(centred, t - 1, column), sums, t)
        else:
            for j in range(count):
                sums[t, j] = sums[t - 1, j] + centred[t - 1, column + j]
    return count


@kernel
def _means(centred: Array, offsets: Any, starts: Any, stops: Any, out: Array, first: int) -> None:
    nobs, series = centred.shape
    sums, found = blank(nobs), blank(1)
    for column in range(0, series, LANES):
        count = _cumulate(centred, column, sums)
        for draw in range(len(offsets) - 1):
            total = spread(0.0)
            for run in range(np.uint64(offsets[draw]), np.uint64(offsets[draw + 1])):
                total += load(sums, stops[run]) - load(sums, starts[run])
            store(total * (1 / nobs), found, 0)
            for j in range(count):
                out[np.uint64(column + j), np.uint64(first + draw)] = found[0, j]


@kernel
def _t_statistics(
    centred: Array, offsets: Any, starts: Any, stops: Any, lengths: Any, out: Array, first: int
) -> None:
    nobs, series = centred.shape
    sums, found = blank(nobs), blank(2)
    for column in range(0, series, LANES):
        count = _cumulate(centred, column, sums)
        for draw in range(len(offsets) - 1):
            total, squares = spread(0.0), spread(0.0)
            for run in range(offsets[draw], offsets[draw + 1]):
                total += load(sums, stops[run]) - load(sums, starts[run])
            for run in range(offsets[draw], offsets[draw + 1]):
                gap = load(sums, stops[run]) - load(sums, starts[run])
                gap -= total * (lengths[run] / nobs)
                squares += gap * gap
            store(total, found, 0)
            store(squares, found, 1)
            for j in range(count):
                out[column + j, first + draw] = found[0, j] / np.sqrt(found[1, j])
