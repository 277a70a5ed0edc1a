"""From the user's grid to cells."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, MappingView, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._engine.design.describe import describe
from mcsim._engine.design.names import Label, check_dimension_name, checked_labels, plain

MAX_CELLS = 1_000_000
GridSpec = Mapping[str, Any] | Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Cell:
    """One point of the grid.

    `labels` covers the dimensions, `parameters` everything that user code receives. `key` is
    the cell's identity, whatever the order of the grid.
    """

    labels: dict[str, Label]
    parameters: dict[str, Any]
    key: str

    def __str__(self) -> str:
        return cell_name(self.labels)


def cell_name(labels: Mapping[str, Label]) -> str:
    """Name a cell in a message."""
    return f"the cell {as_arguments(labels)}" if labels else "the only cell"


def as_arguments(labels: Mapping[str, Label]) -> str:
    """Write labels as the arguments of a call."""
    return ", ".join(f"{name}={label!r}" for name, label in labels.items())


class Grid:
    """The cells of a grid or of a union of grids.

    Attributes
    ----------
    axes : dict
        For each dimension, a dict from label to value.
    fixed : dict
        The parameters with one value.
    cells : list of Cell
    """

    def __init__(self, spec: GridSpec) -> None:
        parts = _checked_parts(spec)
        self.names = list(parts[0])
        self.fixed = {n: parts[0][n] for n in self.names if _is_fixed([p[n] for p in parts])}
        dims = [name for name in self.names if name not in self.fixed]
        for name in dims:
            check_dimension_name("an axis", name)
        _check_size(sum(math.prod(_length(part[name]) for name in dims) for part in parts))
        part_axes = [{name: _axis(name, part[name]) for name in dims} for part in parts]
        self.axes = {name: _union(name, [axes[name] for axes in part_axes]) for name in dims}
        _check_size(
            math.prod(map(len, self.axes.values())) // 10, "the table that holds this union"
        )

        fixed_words = [f"{name}={describe(value)}" for name, value in self.fixed.items()]
        words = {n: {label: f"{n}={describe(label)}" for label in self.axes[n]} for n in dims}
        points = (itertools.product(*axes.values()) for axes in part_axes)
        self.cells = []
        for point in dict.fromkeys(itertools.chain.from_iterable(points)):
            labels = dict(zip(dims, point, strict=True))
            values = {name: self.axes[name][label] for name, label in labels.items()}
            key = sorted(fixed_words + [words[name][label] for name, label in labels.items()])
            self.cells.append(Cell(labels, self.fixed | values, ", ".join(key)))

    def key_without(self, cell: Cell, names: Collection[str], words: Iterable[str] = ()) -> str:
        """The key that a cell had before the grid got these parameters, and with other `words`."""
        own = (self.fixed | cell.labels).items()
        return ", ".join(
            sorted([*words, *(f"{n}={describe(v)}" for n, v in own if n not in names)])
        )

    def warn_of_twins(self) -> None:
        """Warn of two labels that differ by rounding alone, such as 0.3 and 0.1 + 0.2."""
        for name, axis in self.axes.items():
            if not any(type(label) is float for label in axis):
                continue
            numbers = sorted(map(float, axis))
            finite = [abs(number) for number in numbers if math.isfinite(number)]
            for low, high in itertools.pairwise(numbers):
                # What is left of a zero is as large as the rounding of the axis' other labels.
                dust = 4e-16 * max(finite, default=0) if 0 in (low, high) else 0
                if math.isclose(low, high, rel_tol=1e-13, abs_tol=dust):
                    warn(
                        f"{name} has the labels {low!r} and {high!r}, which differ by rounding "
                        "alone but make two cells; keep the one that a stored run has, and round "
                        "a new axis, as in np.arange(0, 1, 0.1).round(10)",
                        ReliabilityWarning,
                    )

    def find(self, wanted: Mapping[str, Any]) -> int:
        """The position of the cell with these labels; an axis of one label may be left out."""
        for name, value in wanted.items():
            if name not in self.names:
                raise InputError(f"the grid has no {name!r}; it has {', '.join(self.names)}")
            if name in self.fixed and describe(value) != describe(self.fixed[name]):
                raise InputError(f"{name} is fixed at {describe(self.fixed[name])}, not {value!r}")
        labels = {name: _match(name, list(axis), wanted) for name, axis in self.axes.items()}
        for position, cell in enumerate(self.cells):
            if cell.labels == labels:
                return position
        raise InputError(f"none of the grids has {cell_name(labels)}")


def _checked_parts(spec: GridSpec) -> list[Mapping[str, Any]]:
    parts: Any = [spec] if isinstance(spec, Mapping) else spec
    if not (
        isinstance(parts, list | tuple) and parts and all(isinstance(p, Mapping) for p in parts)
    ):
        raise InputError("grid must be a dict from parameter to values, or a list of such dicts")
    for part in parts:
        for name, value in part.items():
            if not isinstance(name, str):
                raise InputError(f"the grid's parameters are named by text, not {name!r}")
            if isinstance(value, set | frozenset) or hasattr(value, "__next__"):
                raise InputError(f"give the values of {name!r} as a list, which has a fixed order")
        if unshared := set(part) ^ set(parts[0]):
            raise InputError(
                f"every grid of a union must set the same parameters, but only some set "
                f"{', '.join(sorted(unshared))}"
            )
    return list(parts)


def _is_axis(value: Any) -> bool:
    if hasattr(value, "__array__") and hasattr(value, "ndim"):  # NumPy, pandas or xarray.
        return value.ndim > 0
    is_named_tuple = hasattr(value, "_fields")
    return isinstance(value, list | tuple | range | Mapping | MappingView) and not is_named_tuple


def _is_fixed(values: list[Any]) -> bool:
    return not any(map(_is_axis, values)) and all(_same(value, values[0]) for value in values)


def _same(one: Any, other: Any) -> bool:
    """Equality of objects is unsafe, and one name can hide two functions: ask for both."""
    if one is other:
        return True
    if describe(one) != describe(other):
        return False
    return isinstance(one, np.ndarray) or repr(plain(one)) == repr(plain(other)) or one == other


def _length(value: Any) -> int:
    return len(value) if _is_axis(value) else 1


def _check_size(cells: int, what: str = "the grid") -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{what} is too large for memory: the limit is {MAX_CELLS:,} cells, and it counts as "
            f"{cells:,}; split it into several experiments"
        )


def _axis(name: str, value: Any) -> dict[Label, Any]:
    value = np.asarray(value) if hasattr(value, "dims") and _is_axis(value) else value
    labels = checked_labels(name, value if _is_axis(value) else [value])
    return dict(zip(labels, value.values() if isinstance(value, Mapping) else labels, strict=True))


def _union(name: str, axes: list[dict[Label, Any]]) -> dict[Label, Any]:
    if len(axes) == 1:
        return axes[0]
    checked_labels(
        name, {(type(label) is bool, label): label for a in axes for label in a}.values()
    )
    union: dict[Label, Any] = {}
    for label, value in itertools.chain.from_iterable(axis.items() for axis in axes):
        if not _same(union.setdefault(label, value), value):
            raise InputError(f"the label {label!r} of {name!r} stands for two different values")
    return union if isinstance(next(iter(union)), str) else dict(sorted(union.items()))


def _match(name: str, labels: list[Label], wanted: Mapping[str, Any]) -> Label:
    if name not in wanted:
        if len(labels) == 1:
            return labels[0]
        raise InputError(f"say which {name}, one of {labels}")
    value = plain(wanted[name])
    if isinstance(value, Label) and value in labels:
        return labels[labels.index(value)]
    if isinstance(value, int | float):
        for label in labels:
            if isinstance(label, float) and math.isclose(label, value, rel_tol=1e-12):
                return label
    raise InputError(f"{name} has no label {value!r}; its labels are {labels}")
