"""Several series, taken one replication at a time, with the bootstrap draws for each."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, frozen, present_span
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._core.running import needed_replications
from mcsim._core.several import Several
from mcsim._core.streams import as_generator
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.resampling import Resampler, simulated_pvalue
from mcsim.stats._inference.block_length import automatic_lengths, describe, fixed_length, is_auto

# A mean or its standard error is zero if it is below this share of the losses' own size.
ROUNDING = 1e-14
# Draws that tie with the statistic, as discrete losses make them, must count despite rounding.
TIE = 1e-9
_FEWEST_OBSERVATIONS = 4
_TOGETHER = 8  # The replications that share a cache line.


class Sample(NamedTuple):
    """One replication: its series less their means, and the size of their rounding errors."""

    position: int
    centred: Array
    mean: Array
    rounding: Array
    resampler: Resampler


class Samples:
    """The replications of `several` on their common observations, or of `benchmark` less each.

    All replications of a block use the same draws, as making them costs more than using them.
    With block_length="auto", those of one length do.
    """

    def __init__(
        self,
        several: Several,
        name: str,
        *,
        rng: np.random.Generator | int,
        draws: int,
        scheme: str,
        block_length: float | str | None,
        benchmark: Array | None = None,
        among_themselves: bool = False,
    ) -> None:
        self.data, self.scheme, self.draws = several.data, scheme, check_integer("draws", draws)
        if self.data.real:
            _refuse_gaps(several, name)
        rows = self.data.rows({name: several.values}, minimum=_FEWEST_OBSERVATIONS)
        self.values = several.values[rows]
        self.nobs, self.count, self.reps = self.values.shape
        check_fits(
            f"a bootstrap of {self.count:,} series with {self.draws:,} draws",
            24 * self.count * self.draws,
            "use fewer draws",
        )
        self._name, self._among_themselves = name, among_themselves
        self._benchmark = frozen(np.empty((0, 0)) if benchmark is None else benchmark[rows])
        self.automatic = is_auto(block_length)
        if self.automatic:
            self.lengths: Any = automatic_lengths(self.compared(), scheme)
        else:
            self.lengths = np.full(self.reps, fixed_length(scheme, block_length, self.nobs))
        self._seed = int(as_generator(rng).integers(2**63))
        self._causes: dict[str, None] = {}

    def __iter__(self) -> Iterator[Sample]:
        """The replications that count and are defined."""
        resamplers: dict[float, Resampler] = {}
        needed = needed_replications(self.reps)
        for first in range(0, needed, _TOGETHER):
            together = min(_TOGETHER, needed - first)
            series, means, sizes = _centre(self.values, self._benchmark, first, together)
            for r, largest in enumerate(sizes.max(axis=1).tolist()):
                if not (largest == 0 or 1e-140 < largest < 1e150):
                    self._note_undefined(first + r)
                    continue
                length = self.lengths[first + r].item()
                if length not in resamplers:
                    options = self.scheme, length, self.nobs, self.draws
                    resamplers[length] = Resampler(self._seed, *options)
                yield Sample(
                    first + r, series[r], means[r], ROUNDING * sizes[r], resamplers[length]
                )

    def check_reachable(self, level: float) -> None:
        """Refuse a level below the smallest p-value, at which nothing could ever be found."""
        if self.pvalues(0) > level:
            raise InputError(
                f"with {self.draws} draws no p-value is below {self.pvalues(0):.3g}, so the level "
                f"{level:g} needs more draws"
            )

    def blank(self, *shape: int) -> Array:
        """Room for results (*shape, reps), which undefined replications leave NaN."""
        return np.full((*shape, self.reps), np.nan)

    def fill(self, *results: Array) -> None:
        """Copy results into the replications that do not count."""
        needed = needed_replications(self.reps)
        for values in results:
            values[..., needed:] = values[..., np.arange(needed, self.reps) % needed]

    def reason(self, values: Array) -> str | None:
        return self.data.explain_nan(values, ", or ".join(self._causes))

    def pvalues(self, extreme: Any) -> Any:
        """From the number of draws that are at least as extreme; never 0."""
        return simulated_pvalue(extreme, self.draws)

    @property
    def distribution(self) -> str:
        return describe(self.scheme, self.draws, self.lengths, self.automatic)

    @property
    def details(self) -> dict[str, Any]:
        length = self.data.scalar(self.lengths) if self.automatic else self.lengths[0].item()
        return {"draws": self.draws, "scheme": self.scheme, "block_length": length}

    def compared(self) -> Array:
        """The differences whose means are at stake."""
        with np.errstate(invalid="ignore", over="ignore"):
            if len(self._benchmark):
                return self._benchmark[:, None] - self.values
            if self._among_themselves:
                return self.values - self.values.mean(axis=1, keepdims=True)
        return self.values

    def _note_undefined(self, position: int) -> None:
        parts = [self.values[..., position], self._benchmark[:, position : position + 1]]
        if all(np.isfinite(part).all() for part in parts):
            self._causes[f"{self._name} is too large or too small to square; rescale it"] = None
        else:
            self._causes["a loss has a missing or infinite value"] = None


@kernel
def count_reaching(drawn: Array, statistic: float) -> int:
    """How many draws are at least as large as the statistic."""
    bound, count = statistic * (1 - TIE if statistic > 0 else 1 + TIE), 0
    for b in range(len(drawn)):
        count += drawn[b] >= bound
    return count


def take_several(values: Any, name: str) -> Several:
    """Take several series as the first input, where nothing else tells which axis is time."""
    if isinstance(values, list | tuple) and any(getattr(part, "ndim", 0) for part in values):
        raise InputError(
            f"{name} is a list of arrays, which could be series or observations. Give series as a "
            f"dict or as np.stack({name}, axis=1), and observations as np.array({name})"
        )
    return Several.alone(values, name)


def _refuse_gaps(several: Several, name: str) -> None:
    """Name the model behind a gap in real data, which `Data.rows` would leave to be found."""
    data, values = several.data, several.values
    labels = several.names or range(values.shape[1])
    for j in np.flatnonzero(np.isnan(values).all(axis=(0, 2)))[:1]:
        raise InputError(f"{name} (column {labels[j]!r}) has only missing values")
    starts, stops = zip(present_span(values), present_span(data.values), strict=True)
    inside = values[max(starts) : min(stops)]
    for t, j, r in np.argwhere(~np.isfinite(inside))[:1]:
        what = "a missing" if np.isnan(inside[t, j, r]) else "an infinite"
        raise InputError(
            f"{name} (column {labels[j]!r}) has {what} value at {data.label(max(starts) + t)}; "
            "fill the gap or cut the sample, as only gaps at the start and end are skipped"
        )


@kernel
def _centre(
    values: Array, benchmark: Array, first: int, together: int
) -> tuple[Array, Array, Array]:
    """Some replications as (replication, time, series), centred; their means; their mean sizes."""
    nobs, count, _ = values.shape
    series = np.empty((together, nobs, count))
    for t in range(nobs):
        for j in range(count):
            for r in range(together):
                series[r, t, j] = values[t, j, np.uint64(first + r)]
    means, sizes = np.zeros((together, count)), np.zeros((together, count))
    sign = -1.0 if len(benchmark) else 1.0
    for r in range(together):
        x, mean, size, rest = series[r], means[r], sizes[r], np.zeros(count)
        for t in range(nobs):
            base = benchmark[t, first + r] if len(benchmark) else 0.0
            for j in range(count):
                size[j] += abs(x[t, j]) + abs(base)
                x[t, j] = base + sign * x[t, j]
                mean[j] += x[t, j]
        for j in range(count):
            mean[j] /= nobs
            size[j] /= nobs
        # A second pass removes the rounding error of the first, so a constant leaves nothing.
        for t in range(nobs):
            for j in range(count):
                x[t, j] -= mean[j]
                rest[j] += x[t, j]
        for j in range(count):
            rest[j] /= nobs
            mean[j] += rest[j]
        for t in range(nobs):
            for j in range(count):
                x[t, j] -= rest[j]
    return series, means, sizes
