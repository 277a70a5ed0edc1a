"""The sequential model confidence set."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, as_floats, frozen
from mcsim._core.checks import check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._core.running import needed_replications
from mcsim._core.several import Several
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.cautions import plain_autocorrelation, summarise
from mcsim.stats._inference.forecast_inputs import common_rows, take_several
from mcsim.stats._multiple.selection import listed, model_mask
from mcsim.stats._sequential.bounds import SLACK, beyond, check_bounds
from mcsim.stats._sequential.e_process import LARGEST

_BEST = {"always": "best at every date", "average": "best on average at every date so far"}
# The sub-exponential rate for a bet of 1/4 on differences that span 2.
_PSI = (math.log(2) - 0.5) / 4
# Beyond these logarithms, an e-value counts as 0 or is capped, which saves most exponentials.
_NEGLIGIBLE, _DECISIVE = -20.0, 40.0


@dataclass(frozen=True, eq=False, repr=False)
class SequentialSet:
    """What `sequential_confidence_set` found.

    Attributes
    ----------
    included : (time, model, reps), or for one sample (time, model) or a DataFrame
        Whether each model is in the set after each date. All are before the first observation,
        and none in an undefined replication.
    level : float
    models : tuple
        The names, or the positions from 0.
    nobs : int
    reason : str or None
        Why a replication is undefined, where one is.
    caution : str or None
    """

    included: Any
    _: KW_ONLY
    level: float
    models: tuple[Any, ...]
    nobs: int
    reason: str | None
    caution: str | None
    _layout: Several
    _block: NDArray[np.bool_]

    @property
    def size(self) -> Any:
        """The number of models in the set: (time, reps), or for one sample (time,) or a Series."""
        return self._path(self._block.sum(axis=1))

    def covers(self, models: Any) -> Any:
        """Whether the set holds all of `models` at each date, as 1 or 0; shaped like `size`.

        They are given by name, by position or as one boolean a model.
        """
        return self._path(self._block[:, model_mask(self.models, models)].all(axis=1))

    def conclusion(self) -> str:
        """The verdict at the last date, in words."""
        start = f"After {self.nobs:,} observations, the {100 * (1 - self.level):g}% set holds"
        last, count = self._block[-1], len(self.models)
        if not self._block[0].any():
            return f"No conclusion: {self.reason}."
        if not self._layout.data.single:
            return f"{start} {np.nanmean(self.size[-1:]):.3g} of {count} models on average."
        if not last.any():
            return f"{start} no model: each was beaten at some time."
        names = listed([name for name, on in zip(self.models, last[:, 0], strict=True) if on])
        return f"{start} {last.sum()} of {count} models: {names}."

    def __repr__(self) -> str:
        lines = ["Sequential model confidence set", f"  {self.conclusion()}"]
        return "\n".join([*lines, f"  Caution: {self.caution}"] if self.caution else lines)

    def _path(self, values: Any) -> Any:
        return self._layout.data.path(np.where(self._block[0].any(axis=0), values, np.nan))


def sequential_confidence_set(
    losses: Any, *, bound: Any, level: float = 0.10, best: Literal["always", "average"] = "always"
) -> SequentialSet:
    """Find sets that hold the best models at all dates at once, with probability 1 - level.

    This is the procedure of Arnold, Gavrilopoulos, Schulz and Ziegel, for forecasts one step ahead.
    With x the loss of model i less that of j, over its bound, E_ij is an e-value against "i is as
    good as j". E_i is its mean over the other models. Model i leaves for good once the mean of E_i
    and any of the others reaches 1 / level, whichever others are taken.

    Parameters
    ----------
    losses : array (time, model) or (time, model, reps), DataFrame or dict of series
        Only the observations that all models have are used.
    bound : float, or array (model, model) or (time, model, model)
        The most by which two models' losses could differ, known when the forecasts were made. A
        larger difference is an error.
    level : float
        0.10 gives a 90% set.
    best : {"always", "average"}
        Which models the set must hold.

        - "always": those with the least expected loss at every date. E_ij is the product of
          1 + x / 2.
        - "average": those whose expected loss so far, in units of the bounds, is the least at every
          date. E_ij is exp(sum(x) / 4 - (log 2 - 1/2) V / 4), where V sums the squares of x less
          its mean before that date.

    Returns
    -------
    SequentialSet
        With `included` and `size` over time. From `analyse`, return
        `mc.Labelled("date", found.size, labels=range(nobs))`.

    Examples
    --------
    >>> losses = np.random.default_rng(1).uniform(0, 0.7, (200, 3)) + [0, 0, 0.3]
    >>> sequential_confidence_set(losses, bound=1).conclusion()
    'After 200 observations, the 90% set holds 2 of 3 models: 0, 1.'
    """
    level = check_number("level", level, above=0, below=1)
    check_option("best", best, _BEST)
    several = take_several(losses, "losses")
    data, rows = several.data, common_rows(several, "losses", 1)
    values, models = several.values[rows], several.names or tuple(range(several.values.shape[1]))
    check_fits(f"the pairs of {len(models):,} models", 32 * len(models) ** 2, "use fewer models")
    bounds = _bounds(bound, data.nobs, len(models), rows)
    leaves, needed = np.zeros((len(models), data.reps), np.intp), needed_replications(data.reps)
    defined: Any = np.isfinite(values).all(axis=(0, 1))
    with np.errstate(divide="ignore"):
        inverse = frozen(np.where(bounds > 0, 1 / bounds, 1e300))
    for r in np.flatnonzero(defined[:needed]):
        own = frozen(values[..., r])
        if (t := _eliminate(own, inverse, 1 / level, best == "average", leaves[:, r])) >= 0:
            gaps, limits = np.abs(own[t, :, None] - own[t]), bounds[min(t, len(bounds) - 1)]
            i, j = np.unravel_index((gaps - SLACK * limits).argmax(), gaps.shape)
            what = f"the loss difference of {models[i]} and {models[j]}"
            raise beyond(what, gaps[i, j], limits[i, j], data.label(rows.start + t))
    copies = np.arange(data.reps) % needed
    # A model that never leaves is also in the set on any later rows that were skipped.
    leaves = np.where(leaves == len(values), data.nobs, rows.start + leaves)[:, copies]
    block = (np.arange(data.nobs)[:, None, None] < np.maximum(leaves, 1)) & defined[copies]
    return SequentialSet(
        data.path(block, labels=list(models)),
        level=level,
        models=models,
        nobs=len(values),
        reason=None if defined.all() else "a loss has a missing or infinite value",
        caution=summarise(data, _cautions(values)) if data.real and best == "always" else None,
        _layout=several,
        _block=block,
    )


def _bounds(bound: Any, nobs: int, count: int, rows: slice) -> Array:
    """As (time or 1, model, model)."""
    given = as_floats(bound, "bound")
    if given.shape not in ((), (count, count), (nobs, count, count)):
        raise InputError(
            f"bound must be a number, or have the shape ({count}, {count}) or ({nobs}, {count}, "
            f"{count}), not {given.shape}"
        )
    bounds = given[rows] if given.ndim == 3 else np.broadcast_to(given, (1, count, count))
    check_bounds(bounds)
    return bounds


def _cautions(values: Array) -> list[str | None]:
    nobs, count, reps = values.shape
    if nobs < 3:
        return [None] * reps
    deviations = (values - values.mean(axis=1, keepdims=True)).reshape(nobs, -1)
    return [
        "the loss differences are autocorrelated, so no model may be best at every date, and the "
        "set may drop one that is best on average; use best='average'"
        if share > 0.5
        else None
        for share in (plain_autocorrelation(deviations) > 0).reshape(count, reps).mean(axis=0)
    ]


@kernel
def _eliminate(
    losses: Array, inverse: Array, threshold: float, average: bool, leaves: NDArray[np.intp]
) -> int:
    """Note the date at which each model leaves. Return the first beyond a bound, or else -1."""
    nobs, count = losses.shape
    # The products or the sums of x, and the sums of squares.
    state, squares = np.full((count, count), 0.0 if average else 1.0), np.zeros((count, count))
    merged = np.zeros(count)
    leaves[:] = nobs
    for t in range(nobs):
        scale, outside, step = inverse[min(t, len(inverse) - 1)], 0, 1 / max(t, 1)
        for i in range(count):
            for j in range(count):
                outside += abs(losses[t, i] - losses[t, j]) * scale[i, j] > SLACK
            if average:
                for j in range(count):
                    x = (losses[t, i] - losses[t, j]) * scale[i, j]
                    squares[i, j] += (x - state[i, j] * step) ** 2
                    state[i, j] += x
            else:
                for j in range(count):
                    x = (losses[t, i] - losses[t, j]) * scale[i, j]
                    state[i, j] = min(state[i, j] * (1 + x / 2), LARGEST)
            merged[i] = _mean_e_value(state[i], squares[i], i, average, threshold)
        if outside:
            return t
        # The least mean takes in every e-value below the threshold.
        needed = threshold
        for i in range(count):
            needed += max(threshold - merged[i], 0.0)
        for i in range(count):
            if merged[i] >= needed and leaves[i] == nobs:
                leaves[i] = t
    return -1


@kernel
def _mean_e_value(state: Array, squares: Array, own: int, average: bool, threshold: float) -> float:
    """The mean over the other models, or a lower bound once that is enough to remove any model."""
    count, total = len(state), 0.0
    for j in range(count):
        if j != own and average:
            exponent = state[j] / 4 - _PSI * squares[j]
            total += math.exp(min(exponent, _DECISIVE)) if exponent > _NEGLIGIBLE else 0.0
        elif j != own:
            total += state[j]
        if total > threshold * count * count:
            break
    return total / max(count - 1, 1)
