"""Giving a stored run the parameters that its experiment has gained."""

import dataclasses
import itertools
from collections.abc import Mapping
from typing import Any

from mcsim._core.errors import InputError
from mcsim._engine.design.describe import describe
from mcsim._engine.design.grid import Grid
from mcsim._engine.design.names import Label, plain
from mcsim._engine.results.record import Design, Record


def checked_previous(previous: Any, grid: Grid) -> dict[str, Any]:
    """Each new parameter's label in the stored cells. From a command line it comes as text."""
    if not isinstance(previous, Mapping):
        raise InputError(
            f"previous must be a dict, such as {{'errors': 'normal'}}, not {previous!r}"
        )
    checked = {}
    for name, given in previous.items():
        if name not in grid.names:
            raise InputError(f"previous names {name!r}, but the grid has {', '.join(grid.names)}")
        labels = list(grid.axes[name]) if name in grid.axes else [grid.fixed[name]]
        values = list(grid.axes[name].values()) if name in grid.axes else labels
        found = [label for label in labels if describe(given) == describe(label)] or [
            label
            for label, value in zip(labels, values, strict=True)
            if describe(given) == describe(value) or _spells(plain(given), label)
        ]
        if not found:
            raise InputError(
                f"previous gives {name} the value {given!r}, but the grid has {labels}"
            )
        checked[name] = found[0]
    return checked


def _spells(text: Any, label: Label) -> bool:
    return isinstance(text, str) and text in (str(label), describe(label))


def revised(stored: Record, previous: dict[str, Any], grid: Grid, new: Design) -> Record:
    """The stored run, with its cells under the keys that they have in the new grid.

    It is `stored` itself if that has those keys already, as on a second run of the same script.
    """
    old = stored.design
    previous = {name: label for name, label in previous.items() if name not in old.axes}
    if not previous or old.cells.keys() <= new.cells.keys():
        return stored
    if not old.common_shocks:
        raise InputError(
            "with common_shocks=False a cell's draws depend on all its parameters, so the stored "
            "cells cannot gain one; run the new cells as an experiment of their own"
        )
    # A parameter that was fixed is in the old keys, as its description or its quoted text.
    spellings = [
        (f"{name}={old.fixed[name]}", f"{name}={describe(old.fixed[name])}")
        for name in previous
        if name in old.fixed
    ]
    keys = {key: key for key in old.cells}
    for cell in grid.cells:
        if all(
            cell.labels.get(name, label) == label
            for name, label in previous.items()
            if name in grid.axes
        ):
            for words in itertools.product(*spellings):
                if (key := grid.key_without(cell, previous, words)) in keys:
                    keys[key] = cell.key
    added = {name: label for name, label in previous.items() if name in grid.axes}
    design = dataclasses.replace(
        old,
        dgp=new.dgp,
        axes=old.axes | {name: [label] for name, label in added.items()},
        fixed={name: value for name, value in old.fixed.items() if name not in previous}
        | {name: new.fixed[name] for name in previous if name in new.fixed},
        cells={keys[key]: [*labels, *added.values()] for key, labels in old.cells.items()},
        nobs={keys[key]: nobs for key, nobs in old.nobs.items()},
    )
    return Record(design, {keys[key]: tally for key, tally in stored.tallies.items()})
