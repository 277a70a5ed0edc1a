"""The model axis: several forecasts or losses, as an array, a DataFrame or a dict of series."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import NUMBERS, Array, Data, as_floats, as_pandas, frozen, is_pandas
from mcsim._core.errors import InputError


def is_several(data: Data, values: Any) -> bool:
    """Whether `values` has a model axis, given the layout of the first input."""
    if isinstance(values, Mapping):
        return True
    axes = values.ndim if hasattr(values, "ndim") else as_floats(values, "the forecast").ndim
    return axes == (2 if data.single else 3)


def has_models(data: Data, values: Any) -> bool:
    """As `is_several`, but a lone column is one series, as a model's `predict` often gives it."""
    if type(values) is np.ndarray:  # The commonest case, without the slower questions.
        return values.ndim == 3 - data.single and values.shape[1:] != (1,)
    if isinstance(values, NUMBERS):
        return False
    if isinstance(values, Mapping):
        return True
    return is_several(data, values) and np.shape(values)[1:] != (1,)


@dataclass(frozen=True)
class Several:
    """Several series as a block (time, model, reps), and the way back to the caller's types."""

    data: Data
    values: Array
    names: tuple[Any, ...] | None

    @classmethod
    def beside(cls, data: Data, values: Any, name: str) -> "Several":
        """Take `values` in the layout of `data`; one series counts as one model."""
        names = tuple(column_names(values := as_pandas(values)) or ()) or None
        if names and len(set(names)) < len(names):
            raise InputError(f"{name} has two columns of one name, among {list(names)}")
        return cls(data, data.regressors(values, name), names)

    @classmethod
    def alone(cls, values: Any, name: str) -> "Several":
        """Take `values` as the first input. Two axes are (time, model), of one sample."""
        if isinstance(values, Mapping):
            _refuse_empty(values, name)
            key, first = next(iter(values.items()))
            return cls.beside(Data(first, f"{name}[{key!r}]"), values, name)
        values = as_pandas(values)
        values = values if is_pandas(values) else as_floats(values, name)
        shape = values.shape
        if len(shape) not in (1, 2, 3) or 0 in shape:
            raise InputError(
                f"{name} must be (time, model), (time, model, reps) or a dict of series, and has "
                f"the shape {shape}"
            )
        first = values
        if len(shape) > 1:
            first = values.iloc[:, 0] if is_pandas(values) else values[:, 0]
        return cls.beside(Data(first, name), values, name)

    def each(self, values: NDArray[Any]) -> Any:
        """Give back one value a model: (model, reps), or for one sample (model,) or a Series."""
        if not self.data.single:
            return values
        if self.names is None:
            return values[:, 0]
        import pandas

        return pandas.Series(values[:, 0], index=list(self.names))

    def each_pair(self, values: Array) -> Any:
        """Give back (model, model, reps), or for one sample a matrix or a DataFrame."""
        if not self.data.single:
            return values
        if self.names is None:
            return values[..., 0]
        import pandas

        return pandas.DataFrame(values[..., 0], index=list(self.names), columns=list(self.names))


def column_names(values: Any) -> list[Any] | None:
    """The names of a dict's series or a DataFrame's columns."""
    values = as_pandas(values)
    named = isinstance(values, Mapping) or (is_pandas(values) and values.ndim == 2)
    return list(values) if named else None


def model_blocks(data: Data, values: Any, name: str) -> dict[str, Array]:
    """Each model's (time, reps) block, under the name that an error message gives it."""
    if isinstance(values, Mapping):
        _refuse_empty(values, name)
        parts = {f"{name}[{key!r}]": part for key, part in values.items()}
        return {label: data.series(part, label) for label, part in parts.items()}
    several = Several.beside(data, values, name)
    keys = several.names or range(several.values.shape[1])
    return {f"{name}[{key!r}]": frozen(several.values[:, j]) for j, key in enumerate(keys)}


def _refuse_empty(values: Mapping[Any, Any], name: str) -> None:
    if not values:
        raise InputError(f"{name} is an empty dict")
