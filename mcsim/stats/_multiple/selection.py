"""Results that pick some of the models: the confidence set, and those that beat a benchmark."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.outcomes import Labelled
from mcsim._core.test_result import share_caution

_MOST_LISTED = 20


@dataclass(frozen=True, eq=False, repr=False)
class _Selection:
    pvalues: Any
    _: KW_ONLY
    level: float
    models: tuple[Any, ...]
    statistic: str
    distribution: str
    nobs: int
    reason: str | None
    details: Mapping[str, Any]
    caution: str | None = None

    def __post_init__(self) -> None:
        share_caution(self)

    def conclusion(self) -> str:
        """The verdict, in words."""
        raise NotImplementedError

    def _where_defined(self, values: Any) -> Any:
        """`values`, (reps,) or (model, reps), with NaN for the undefined replications."""
        undefined = np.isnan(np.asarray(self.pvalues)[0])
        if np.ndim(undefined) == 0 and np.ndim(values) == 0:
            return np.nan if undefined else values.item()
        return np.where(undefined, np.nan, values)

    def _by_model(self, chosen: Any) -> Labelled:
        return Labelled("model", self._where_defined(np.asarray(chosen)), labels=self.models)

    def _names(self, chosen: Any) -> str:
        return listed([name for name, on in zip(self.models, chosen, strict=True) if on])

    def _undefined(self) -> str | None:
        return f"No conclusion: {self.reason}." if np.isnan(self.pvalues).all(axis=None) else None

    def _over_series(self, counts: Array) -> str:
        words = f"on average, over {np.sum(~np.isnan(counts))} series"
        if undefined := np.isnan(counts).sum():
            words += f"; {undefined} more are undefined ({self.reason})"
        return words

    def _show(self, title: str, heading: str, chosen: Any, order: float) -> str:
        lines = {
            "Statistic": self.statistic,
            "Distribution": self.distribution,
            "Observations": self.nobs,
            "Conclusion": self.conclusion(),
            "Caution": self.caution,
        }
        shown = [title, *(f"  {key + ':':<14}{value}" for key, value in lines.items() if value)]
        pvalues, chosen = np.asarray(self.pvalues), np.asarray(chosen)
        if pvalues.ndim == 1 and not self._undefined():
            places = np.argsort(order * pvalues, kind="stable")[:_MOST_LISTED]
            width = max(len("Model"), *(len(str(self.models[j])) for j in places))
            shown += ["", f"  {'Model':<{width}}  p-value  {heading}"]
            for j in places:
                verdict = "yes" if chosen[j] else "no"
                shown.append(f"  {self.models[j]!s:<{width}}  {pvalues[j]:7.4f}  {verdict}")
            if len(pvalues) > _MOST_LISTED:
                shown.append(f"  and {len(pvalues) - _MOST_LISTED:,} more")
        return "\n".join(shown)


class ConfidenceSet(_Selection):
    """What `model_confidence_set` found.

    Attributes
    ----------
    pvalues : (model, reps), or for one sample (model,) or a Series
        The smallest level at which each model leaves the set; 1 for the best.
    level : float
    models : tuple
        The names, or the positions from 0.
    statistic, distribution : str
    nobs : int
    reason : str or None
        Why the p-values are NaN, where they are.
    caution : str or None
        On real data, why these p-values should not be trusted, and what to use instead.
    details : dict
        The draws, the scheme, and the block length or the number of cosines.
    """

    @property
    def included(self) -> Any:
        """Whether each model is in the set, shaped like `pvalues`; False where undefined."""
        return self.pvalues > self.level

    @property
    def size(self) -> Any:
        """The number of models in the set; NaN in an undefined replication."""
        return self._where_defined(np.asarray(self.included).sum(axis=0))

    @property
    def inclusion(self) -> Labelled:
        """`included` as an outcome: return it from `analyse` for each model's inclusion rate."""
        return self._by_model(self.included)

    def covers(self, models: Any) -> Any:
        """Whether the set holds all of `models`: names, positions, or one boolean a model.

        Given the truly best ones and returned from `analyse`, this is the set's coverage.
        """
        return self._where_defined(
            np.asarray(self.included)[model_mask(self.models, models)].all(axis=0)
        )

    def conclusion(self) -> str:
        """The verdict, in words."""
        start, count = f"The {100 * (1 - self.level):g}% confidence set holds", len(self.models)
        if undefined := self._undefined():
            return undefined
        if np.ndim(self.size):
            held = f"{np.nanmean(self.size):.3g} of {count} models"
            return f"{start} {held} {self._over_series(self.size)}."
        if count == 1:
            return f"{start} the only model."
        if self.size == count:
            return f"{start} all {count} models: none is shown to be worse than another."
        return f"{start} {self.size} of {count} models: {self._names(self.included)}."

    def __repr__(self) -> str:
        return self._show("Model confidence set", "In the set", self.included, -1)


class SuperiorModels(_Selection):
    """What `stepm` found. Its other attributes are those of `ConfidenceSet`.

    Attributes
    ----------
    pvalues : (model, reps), or for one sample (model,) or a Series
        Adjusted for the number of models: the smallest level at which each is found superior.
    details : dict
        Also each model's statistic, under "statistics".
    """

    @property
    def superior(self) -> Any:
        """Whether each model beats the benchmark, shaped like `pvalues`; False where undefined."""
        return self.pvalues <= self.level

    @property
    def size(self) -> Any:
        """The number of superior models; NaN in an undefined replication."""
        return self._where_defined(np.asarray(self.superior).sum(axis=0))

    @property
    def selection(self) -> Labelled:
        """`superior` as an outcome: return it from `analyse` for each model's rejection rate."""
        return self._by_model(self.superior)

    def familywise_error(self, no_better: Any = None) -> Any:
        """Whether any model that is truly no better than the benchmark was found superior.

        `no_better` gives those models by name, by position or as one boolean a model; by default
        it is all of them. Returned from `analyse`, this is the family-wise error rate.
        """
        mask = slice(None) if no_better is None else model_mask(self.models, no_better)
        return self._where_defined(np.asarray(self.superior)[mask].any(axis=0))

    def conclusion(self) -> str:
        """The verdict, in words."""
        start, count = f"At a family-wise level of {100 * self.level:g}%,", len(self.models)
        if undefined := self._undefined():
            return undefined
        if np.ndim(self.size):
            found = f"{np.nanmean(self.size):.3g} of {count} models"
            return f"{start} {found} beat the benchmark {self._over_series(self.size)}."
        if not self.size:
            return f"{start} no model is shown to beat the benchmark."
        verb = "beats" if self.size == 1 else "beat"
        names = self._names(self.superior)
        return f"{start} {self.size} of {count} models {verb} the benchmark: {names}."

    def __repr__(self) -> str:
        return self._show("Romano-Wolf stepwise test", "Superior", self.superior, 1)


def model_mask(known: tuple[Any, ...], models: Any) -> NDArray[np.bool_]:
    """Which models are meant: one, a list of names or positions, or one boolean a model."""
    given = [models] if np.ndim(models) == 0 else list(models)
    if given and all(isinstance(model, bool | np.bool_) for model in given):
        if len(given) != len(known):
            raise InputError(f"there are {len(known)} models, but {len(given)} booleans")
        return np.array(given)
    places = {name: place for place, name in enumerate(known)}
    if all(isinstance(name, str) for name in known):
        places |= {place: place for place in range(len(known))}
    mask = np.zeros(len(known), dtype=bool)
    for model in given:
        if model not in places:
            raise InputError(f"there is no model {model!r} among {listed(known)}")
        mask[places[model]] = True
    return mask


def listed(names: Any) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(str, names[:_MOST_LISTED])) + more
