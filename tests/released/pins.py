"""What a result or a table comes to in JSON, for comparing it with a release's."""

import contextlib
import dataclasses
import io
import json
from collections.abc import Mapping

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.cli import main


def numbers(value, path="value"):
    """Each array of numbers within a result, by its path."""
    if dataclasses.is_dataclass(value):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value)}
    elif isinstance(value, mc.forecast.ModelAverage):
        value = {"fitted": value.fitted, "weights": value.weights}
    elif isinstance(value, tuple):
        value = dict(enumerate(value))
    if isinstance(value, Mapping):
        for key, part in value.items():
            if not str(key).startswith("_"):
                yield from numbers(part, f"{path}.{key}")
    elif np.asarray(value).dtype.kind in "biuf":
        yield path, np.asarray(value, dtype=float)


def digest(array):
    """A small array itself; of a large one, its gaps and weighted means that see every cell."""
    flat = array.ravel()
    if len(flat) > 12:
        weights = np.cos(np.arange(4)[:, None] * np.arange(len(flat)))
        flat = np.append(weights @ np.nan_to_num(flat) / len(flat), np.isnan(flat).sum())
    return [*array.shape, *flat.tolist()]


def digests(result):
    return {path: digest(array) for path, array in numbers(result)}


def reading(case, folder):
    """The table that a reader gives, or the records that a command prints."""
    if "command" in case:
        words = [str(folder / w[1:]) if w.startswith("@") else w for w in case["command"]]
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([*words, "--json"]) == 0
        return json.loads(printed.getvalue())
    read = getattr(mc.data, case["reader"])
    frame = pd.DataFrame(read(folder / case["file"], *case["args"], **case["options"]))
    return {
        "index": [type(frame.index).__name__, *map(str, frame.index)],
        "columns": [
            [str(name), [None if pd.isna(cell) else str(cell) for cell in column]]
            for name, column in frame.items()
        ],
    }
