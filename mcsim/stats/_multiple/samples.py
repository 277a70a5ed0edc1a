"""Several series, taken one replication at a time, with the draws for each."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, frozen
from mcsim._core.checks import check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.memory import check_draws, check_fits
from mcsim._core.running import needed_replications
from mcsim._core.several import Several
from mcsim._core.streams import as_generator
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.resampling import Resampler, simulated_pvalue
from mcsim.stats._inference.block_length import (
    SCHEMES,
    Scheme,
    automatic_lengths,
    describe,
    fixed_length,
    is_auto,
)
from mcsim.stats._inference.forecast_inputs import common_rows
from mcsim.stats._inference.robust import cosine_count
from mcsim.stats._inference.variance import check_horizon
from mcsim.stats._multiple.rotation import Rotation
from mcsim.stats._multiple.shifts import SharedNoise

JointScheme = Scheme | Literal["robust"]
# A mean or its standard error is zero if it is below this share of the losses' own size.
ROUNDING = 1e-14
# Draws that tie with the statistic, as discrete losses make them, must count despite rounding.
TIE = 1e-9
_FEWEST_OBSERVATIONS = 4
_TOGETHER = 8  # The replications that share a cache line.


class Sample(NamedTuple):
    """One replication: its series less their means, and the size of their rounding errors.

    Under the robust scheme, `centred` holds the rows that are rotated.
    """

    position: int
    centred: Array
    mean: Array
    rounding: Array
    resampler: Any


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
        horizon: int,
        benchmark: Array | None = None,
        among_themselves: bool = False,
    ) -> None:
        self.data, self.scheme, self.draws = several.data, scheme, check_integer("draws", draws)
        check_option("scheme", scheme, (*SCHEMES, "robust"))
        rows = common_rows(several, name, _FEWEST_OBSERVATIONS)
        self.values = several.values[rows]
        self.nobs, self.count, self.reps = self.values.shape
        self.horizon = check_horizon(horizon, self.nobs)
        check_draws(self.draws, self.nobs)
        check_fits(
            f"a bootstrap of {self.count:,} series with {self.draws:,} draws",
            24 * max(self.count, 64 if scheme == "robust" else 1) * self.draws,
            "use fewer draws",
        )
        self._name, self._among_themselves = name, among_themselves
        self._benchmark = frozen(np.empty((0, 0)) if benchmark is None else benchmark[rows])
        self.automatic = is_auto(block_length)
        self._seed = int(as_generator(rng).integers(2**63))
        self.rotation: Rotation | None = None
        if scheme == "robust":
            if block_length is not None:
                raise InputError("scheme='robust' has no blocks; leave out block_length")
            cosines = cosine_count(self.nobs, self.horizon)
            self.rotation = Rotation(self._seed, cosines, self.nobs, self.draws)
        elif self.automatic:
            self.lengths: Any = np.maximum(automatic_lengths(self.compared(), scheme), self.horizon)
        else:
            length = fixed_length(scheme, block_length, self.nobs, self.horizon)
            self.lengths = np.full(self.reps, length)
        self._resamplers: dict[float, Resampler] = {}
        self._causes: dict[str, None] = {}

    def __iter__(self) -> Iterator[Sample]:
        """The replications that count and are defined."""
        needed = needed_replications(self.reps)
        for first in range(0, needed, _TOGETHER):
            together = min(_TOGETHER, needed - first)
            series, means, sizes = _centre(self.values, self._benchmark, first, together)
            if self.rotation:
                series = self.rotation.rows(series, means, self._among_themselves)
            for r, largest in enumerate(sizes.max(axis=1).tolist()):
                if not (largest == 0 or 1e-140 < largest < 1e150):
                    self._note_undefined(first + r)
                    continue
                resampler = self.rotation or self._resampler(self.lengths[first + r].item())
                yield Sample(first + r, series[r], means[r], ROUNDING * sizes[r], resampler)

    def resampled_means(self, sample: Sample) -> Array:
        """The draws of a replication's means less the sample's, (series, draws padded with 0).

        Among themselves, series are taken less the smallest, so that what they share cannot drown
        their differences.
        """
        less = int(sample.rounding.argmin()) if self._among_themselves else None
        if self._noise:
            return self._noise.means(sample.position, sample.resampler, less)
        centred = sample.centred if less is None else sample.centred - sample.centred[:, [less]]
        return sample.resampler.means(centred)

    @cached_property
    def _noise(self) -> SharedNoise | None:
        if self.rotation or self.automatic:
            return None
        return SharedNoise.behind(self.values, self._benchmark)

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

    def pvalues(self, extreme: Any, ratios: Any = None, comparisons: int = 1) -> Any:
        """From the number of draws that are at least as extreme; never 0.

        Where no rotation reaches the largest of some `ratios`, Bonferroni's bound may be smaller.
        So the number of draws sets no limit to significance.
        """
        found = simulated_pvalue(extreme, self.draws)
        if ratios is None or not self.rotation:
            return found
        bound = np.maximum(comparisons * self.rotation.tail(ratios), np.finfo(float).tiny)
        return np.where(extreme == 0, np.fmin(found, bound), found)

    @property
    def distribution(self) -> str:
        if self.rotation:
            return f"{self.draws} rotations of {self.rotation.cosines} rescaled cosines"
        return describe(self.scheme, self.draws, self.lengths, self.automatic)

    @property
    def details(self) -> dict[str, Any]:
        details = {"draws": self.draws, "scheme": self.scheme}
        if self.rotation:
            return details | {"block_length": None, "cosines": self.rotation.cosines}
        length = self.data.scalar(self.lengths) if self.automatic else self.lengths[0].item()
        return details | {"block_length": length}

    def compared(self) -> Array:
        """The differences whose means are at stake."""
        with np.errstate(invalid="ignore", over="ignore"):
            if len(self._benchmark):
                return self._benchmark[:, None] - self.values
            if self._among_themselves:
                return self.values - self.values.mean(axis=1, keepdims=True)
        return self.values

    def _resampler(self, length: float) -> Resampler:
        if length not in self._resamplers:
            options = self.scheme, length, self.nobs, self.draws
            self._resamplers[length] = Resampler(self._seed, *options)
        return self._resamplers[length]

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
