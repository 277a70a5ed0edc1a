"""A result in long form: one row a cell, with labels kept apart from numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mcsim._core.errors import InputError

Names = str | Sequence[str]

# The columns of a long DataFrame that are not labels.
NUMBER_COLUMNS = (
    *("estimate", "mcse", "reps", "published", "published_mcse"),
    *("digits", "gap", "z", "verdict", "reason"),
)


class Cells(NamedTuple):
    """Row by row, the labels of cells and their numbers; `fixed` holds labels selected before."""

    labels: pd.DataFrame
    numbers: pd.DataFrame
    fixed: dict[str, object]


def as_names(names: Names | None) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def outcome_names(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result.data_vars if f"{name}_mcse" in result]


def check_names(what: str, names: Sequence[str], known: Sequence[str]) -> None:
    for name in names:
        if name not in known:
            listed = ", ".join(map(str, known)) or "none"
            raise InputError(f"there is no {what} {name!r}; the result has {listed}")


def cells_of(result: xr.Dataset | pd.DataFrame, outcomes: Names | None = None) -> Cells:
    """Flatten the chosen outcomes. Their names become the label `outcome`."""
    if isinstance(result, pd.DataFrame):
        return _split_frame(result, outcomes)
    if not isinstance(result, xr.Dataset):
        raise InputError(
            "give the whole result (an xarray.Dataset) and name the outcome, so that its standard "
            f"errors come along; this is a {type(result).__name__}"
        )
    known = outcome_names(result)
    names = as_names(outcomes) or known
    check_names("outcome", names, known)
    if not names:
        raise InputError("the result has no outcome: no variable NAME comes with NAME_mcse")
    if "outcome" in result.dims and len(names) > 1:
        raise InputError("a dimension is called 'outcome'; rename it, or choose one outcome")
    labels, numbers = zip(*(_flatten(result, name) for name in names), strict=True)
    return Cells(
        pd.concat(labels, ignore_index=True),
        pd.concat(numbers, ignore_index=True),
        {str(name): axis.item() for name, axis in result.coords.items() if axis.ndim == 0},
    )


def _flatten(result: xr.Dataset, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    estimate = result[name]
    positions = np.indices(estimate.shape).reshape(estimate.ndim, estimate.size)
    labels = {"outcome": np.full(estimate.size, name, dtype=object)} | {
        dim: estimate[dim].to_index().astype(object).to_numpy()[position]
        for dim, position in zip(estimate.dims, positions, strict=True)
    }
    variables = {"estimate": name, "mcse": f"{name}_mcse", "reps": f"{name}_n"}
    numbers = {
        column: result[variable].broadcast_like(estimate).transpose(*estimate.dims).values.ravel()
        for column, variable in variables.items()
        if variable in result
    }
    return pd.DataFrame(labels, dtype=object), pd.DataFrame(numbers)


def _split_frame(frame: pd.DataFrame, outcomes: Names | None) -> Cells:
    if "estimate" not in frame:
        raise InputError(
            "a DataFrame of cells needs a column 'estimate' beside its labels; use "
            "mc.report.Table(frame) to show any other as it is"
        )
    if outcomes is not None:
        check_names("outcome", as_names(outcomes), list(dict.fromkeys(frame.get("outcome", []))))
        frame = frame[frame["outcome"].isin(as_names(outcomes))]
    frame = frame.reset_index(drop=not any(frame.index.names))
    numbers = [column for column in frame if column in NUMBER_COLUMNS]
    return Cells(frame.drop(columns=numbers).astype(object), frame[numbers], {})
