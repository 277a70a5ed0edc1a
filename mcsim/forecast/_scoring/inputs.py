"""What the scores share: the model axis, and values that a forecast cannot take."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, Data, SameKind, as_floats, frozen, is_pandas
from mcsim._core.errors import InputError
from mcsim._core.running import report_trouble
from mcsim._core.several import is_several, model_blocks


def score_each(data: Data, score: Callable[..., Array], **parts: Any) -> SameKind:
    """Score one forecast, or each of several, and keep their form.

    A forecast may have several `parts`, such as two bounds; `score` takes them as blocks.
    """

    def checked(blocks: dict[str, Array]) -> Array:
        data.rows(blocks)
        return score(*blocks.values())

    models = [_models(data, values) for values in parts.values()]
    if any(names != models[0] for names in models):
        raise InputError(
            f"{' and '.join(parts)} must hold the same models in the same order, not "
            + " and ".join(str(names or "one series") for names in models)
        )
    if models[0] is None:
        return data.path(checked({name: data.series(v, name) for name, v in parts.items()}))
    labelled = [model_blocks(data, values, name).items() for name, values in parts.items()]
    paths = [checked(dict(blocks)) for blocks in zip(*labelled, strict=True)]
    if isinstance(next(iter(parts.values())), Mapping):
        return {name: data.path(path) for name, path in zip(models[0], paths, strict=True)}
    return data.path(np.stack(paths, axis=1), labels=models[0])


def parameter(data: Data, values: Any, name: str) -> Array:
    """Take a forecast's parameter: like y, a number, or in a block one number a replication."""
    if isinstance(values, int | float) or is_pandas(values):
        return data.series(values, name)
    values = as_floats(values, name)
    if values.shape in ((), (data.reps,), (1, data.reps)):
        if values.ndim == 1 and data.nobs == data.reps > 1:
            raise InputError(
                f"{name} could be one number an observation or one a replication, as there are "
                f"{data.nobs} of each; index it with [:, None] for the first, or [None] for the "
                "second"
            )
        values = np.broadcast_to(values, data.values.shape)
    return data.series(values, name)


def undefined_unless(data: Data, values: Array, wrong: NDArray[np.bool_], rule: str) -> Array:
    """Where values break a rule, refuse real data; in a simulation count them and give NaN."""
    if not wrong.any():
        return values
    if data.real:
        raise InputError(f"{rule}, unlike at {data.label(int(wrong.any(axis=1).argmax()))}")
    report_trouble(f"forecasts were taken as NaN, as {rule}", wrong.sum(axis=0))
    return frozen(np.where(wrong, np.nan, values))


def _models(data: Data, values: Any) -> list[Any] | None:
    """The models' names or numbers. A lone column beside one series is a series."""
    if isinstance(values, Mapping):
        return list(values)
    if not is_several(data, values) or np.shape(values)[1:] == (1,):
        return None
    return list(values.columns if is_pandas(values) else range(np.shape(values)[1]))
