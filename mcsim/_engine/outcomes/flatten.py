"""From what `analyse` returned to rows of numbers, one column a replication."""

import functools
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcsim._core.arrays import FLOAT, Array, frozen
from mcsim._core.errors import InputError
from mcsim._core.outcomes import Choice, Estimate, FunctionOfMeans, Labelled, Quantiles, Ratio
from mcsim._core.test_result import TestResult, critical_value, reaches
from mcsim._engine.design.names import plain
from mcsim._engine.outcomes.formula import RATIO, trace
from mcsim._engine.outcomes.layout import Layout, Spec
from mcsim._numerics.compile.jit import kernel

_SHAPE = operator.attrgetter("shape")


@dataclass
class Rows:
    """A block's outcomes: raw `draws`, and the `terms` whose means are wanted."""

    layout: Layout
    draws: Array
    terms: Array
    reasons: dict[str, str]
    problems: dict[str, int] = field(default_factory=dict)

    def part(self, start: int, stop: int) -> "Rows":
        """Some of the replications of several blocks."""
        return Rows(self.layout, self.draws[:, start:stop], self.terms[:, start:stop], self.reasons)


def is_test(outcome: Any) -> bool:
    """Ours, SciPy's, or anything else with a p-value."""
    return hasattr(outcome, "pvalue")


def named_outcomes(returned: Any, default_name: str) -> Mapping[str, Any]:
    """Accept a dict or a named tuple of outcomes, or a single one."""
    if isinstance(returned, Mapping):
        if not returned:
            raise InputError("analyse returned no outcomes")
        return returned
    if returned is None or type(returned) in (tuple, list):
        raise InputError(
            f"analyse must return a dict from name to outcome, not {type(returned).__name__}"
        )
    if hasattr(returned, "_asdict") and not is_test(returned):
        return returned._asdict()
    return {default_name: returned}


def as_labelled(name: str, outcome: Any) -> Any:
    """A plain dict of outcomes is labelled along NAME_label."""
    return Labelled(f"{name}_label", outcome) if isinstance(outcome, Mapping) else outcome


def flatten(outcomes: Mapping[str, Any], reps: int, levels: tuple[float, ...]) -> Rows:
    """Lay out the outcomes of `reps` replications; the last row of terms marks exceptions."""
    writer = _Writer(reps, levels)
    layout = tuple([writer.add(name, outcome) for name, outcome in outcomes.items()])
    writer.terms.append(writer.zeros)
    return Rows(layout, np.concatenate(writer.draws), np.concatenate(writer.terms), writer.reasons)


@kernel
def _mark_rejections(draws: Array, levels: Array, terms: Array) -> bool:
    """Fill a row of `terms` for each level; return whether the p-values are all in range."""
    in_range = True
    for r in range(draws.shape[1]):
        pvalue = draws[1, r]
        in_range &= not abs(pvalue - 0.5) > 0.5 + 1e-9
        undefined = np.isnan(pvalue) | np.isnan(terms[len(levels), r])
        for i in range(len(levels)):
            terms[i, r] = np.nan if undefined else 1.0 * (pvalue <= levels[i])
    return in_range


@functools.lru_cache(maxsize=64)
def _constants(reps: int, levels: tuple[float, ...]) -> tuple[Array, Array, Array]:
    """The levels as an array, a row of zeros, and a vector of NaN."""
    return frozen(levels), frozen(np.zeros((1, reps))), frozen(np.full(reps, np.nan))


class _Writer:
    def __init__(self, reps: int, levels: tuple[float, ...]) -> None:
        self.reps, self.levels = reps, levels
        self.level_array, self.zeros, self.nans = _constants(reps, levels)
        self.draws: list[Array] = []
        self.terms: list[Array] = []
        self.reasons: dict[str, str] = {}

    def add(self, name: str, outcome: Any) -> Spec:
        if type(outcome) is not np.ndarray:
            if is_test(outcome):
                return self._test(name, outcome)
            if isinstance(outcome, Ratio):
                return self._function(name, RATIO, (outcome.numerator, outcome.denominator))
            if isinstance(outcome, FunctionOfMeans):
                formula = trace(outcome.function, len(outcome.values))
                return self._function(name, formula, outcome.values)
            if isinstance(outcome, Labelled | Mapping):
                return self._labelled(name, as_labelled(name, outcome))
            if isinstance(outcome, Quantiles):
                self._plain(self._row(name, outcome.values))
                return Spec(name, "quantiles", inner=("probability", tuple(outcome.probabilities)))
            if isinstance(outcome, Choice):
                return self._choice(name, outcome)
            if isinstance(outcome, Estimate):
                return self._estimate(name, outcome)
        self._plain(self._row(name, outcome))
        return Spec(name, "mean")

    def _plain(self, rows: Array) -> None:
        self.draws.append(rows)
        self.terms.append(rows)

    def _rows(self, name: str, vectors: Sequence[Any]) -> Array:
        # Sets and maps keep the loops out of Python, as a table may have hundreds of vectors.
        arrays = set(map(type, vectors)) == {np.ndarray}
        if arrays and set(map(_SHAPE, vectors)) == {(self.reps,)}:
            rows = np.array(vectors)
            if rows.dtype == FLOAT:
                return rows
        return np.concatenate([self._row(name, vector) for vector in vectors])

    def _row(self, name: str, values: Any, scalar_allowed: bool = False) -> Array:
        if type(values) is np.ndarray and values.shape == (self.reps,) and values.dtype == FLOAT:
            return values[None]
        array = self._vector(name, values, scalar_allowed)
        if array.dtype.kind not in "fiub":
            raise InputError(
                f"the outcome {name!r} must hold real numbers or booleans, not {array.dtype}; "
                "mc.Choice counts labels"
            )
        return array.astype(np.float64, copy=False)[None]

    def _vector(self, name: str, values: Any, scalar_allowed: bool = False) -> Any:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values)
        if array.ndim == 0 and scalar_allowed:
            return np.full(self.reps, array)
        if array.shape != (self.reps,):
            hint = (
                "reduce over time with axis=0, or use mc.per_replication for one sample at a time"
                if array.ndim < 2
                else "reduce over time with axis=0, or name the other axis with mc.Labelled"
            )
            raise InputError(
                f"the outcome {name!r} has the shape {array.shape}, but needs one value for each "
                f"replication, ({self.reps},); {hint}"
            )
        return array

    def _test(self, name: str, test: Any) -> Spec:
        statistic, pvalue = getattr(test, "statistic", None), test.pvalue
        draws = self._rows(name, [self.nans if v is None else v for v in (statistic, pvalue)])
        terms = np.empty((len(self.levels) + 1, self.reps))
        # The last item shows whether the test varies at all, which sure rejections would hide.
        terms[-1] = draws[1 if statistic is None else 0]
        decides = pvalue is not None or bool(test.critical_values)
        if not decides:
            terms[:-1] = np.nan
        elif pvalue is None:
            terms[:-1] = self._rejections(name, test, draws[0])
        elif not _mark_rejections(draws, self.level_array, terms):
            raise InputError(
                f"the outcome {name!r} has a p-value outside [0, 1]; the order is "
                "TestResult(statistic, pvalue)"
            )
        self.draws.append(draws)
        self.terms.append(terms)
        ours = isinstance(test, TestResult)
        if ours and test.reason:
            self.reasons[name] = test.reason
        tail = test.tail if ours else None
        return Spec(name, "test", 2, len(terms), 1, ("level", self.levels), tail, decides=decides)

    def _rejections(self, name: str, test: TestResult, statistic: Array) -> Array:
        """A row for each level; NaN where the statistic or any critical value is."""
        undefined = np.isnan(statistic)
        for value in (test.critical_values or {}).values():
            if type(value) is not float or value != value:
                undefined |= np.isnan(self._row(name, value, True)[0])
        verdicts = [reaches(test, statistic, critical_value(test, level)) for level in self.levels]
        return np.where(undefined, np.nan, verdicts)

    def _function(self, name: str, formula: Any, values: tuple[Any, ...]) -> Spec:
        self._plain(self._rows(name, values))
        return Spec(name, "function", len(values), 1, len(values), None, formula)

    def _choice(self, name: str, choice: Choice) -> Spec:
        options = tuple(map(plain, choice.options))
        values = self._vector(name, choice.values)
        by_position = values.dtype.kind in "fiub" and any(isinstance(o, str) for o in options)
        codes = range(len(options)) if by_position else options
        chosen = np.array([values == code for code in codes]).reshape(len(options), self.reps)
        undefined = values != values
        stray = ~(undefined | chosen.any(axis=0))
        if stray.any():
            raise InputError(
                f"the outcome {name!r} chose {plain(values[stray][0])!r}, which is not among "
                f"{list(codes)}"
            )
        numbers = values if values.dtype.kind in "fiub" else chosen.argmax(axis=0)
        self.draws.append(np.where(undefined, np.nan, numbers)[None])
        self.terms.append(np.where(undefined, np.nan, chosen))
        return Spec(name, "choice", items=len(options), inner=(choice.dim, options))

    def _estimate(self, name: str, estimate: Estimate) -> Spec:
        values, truth = self._row(name, estimate.values), self._row(name, estimate.truth, True)
        error = values - truth
        self.draws.append(values)
        self.terms += [error, error**2]
        measures: tuple[str, ...] = ("bias", "rmse")
        if estimate.lower is not None:
            lower, upper = (self._row(name, b, True) for b in (estimate.lower, estimate.upper))
            undefined = np.isnan(lower) | np.isnan(upper) | np.isnan(error)
            self.terms.append(np.where(undefined, np.nan, (lower <= truth) & (truth <= upper)))
            measures += ("coverage",)
        return Spec(name, "estimate", items=len(measures), inner=("measure", measures))

    def _labelled(self, name: str, labelled: Labelled) -> Spec:
        parts = labelled.outcomes
        labels = tuple(map(plain, parts if labelled.labels is None else labelled.labels))
        if type(parts) is np.ndarray and parts.ndim == 2:
            self._row(name, parts[0])
            self._plain(parts.astype(np.float64, copy=False))
            return Spec(name, "mean", dims=((labelled.dim, labels),))
        parts = list(parts.values()) if labelled.labels is None else parts
        if set(map(type, parts)) == {Ratio}:  # Saves a call for each.
            self._plain(self._rows(name, [t for r in parts for t in (r.numerator, r.denominator)]))
            return Spec(name, "function", 2, 1, 2, None, RATIO, ((labelled.dim, labels),))
        specs = [self.add(name, part) for part in parts]
        first = specs[0]
        if first.kind == "test" and len({spec.detail for spec in specs}) > 1:
            # Tests with different tails can share a dimension; their p-values order them.
            specs = [spec._replace(detail=None) for spec in specs]
            first = specs[0]
        if any(spec != first for spec in specs):
            raise InputError(
                f"the outcomes of {name!r} along {labelled.dim!r} must be of one type, with the "
                "same labels, options and formula"
            )
        return first._replace(dims=((labelled.dim, labels), *first.dims))
