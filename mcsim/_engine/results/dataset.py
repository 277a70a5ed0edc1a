"""A record as the dataset that users see."""

import hashlib
import json
from typing import Any

import numpy as np
import xarray as xr

from mcsim._engine.design.names import Label
from mcsim._engine.outcomes.estimates import Estimates
from mcsim._engine.outcomes.formula import RATIO
from mcsim._engine.results.netcdf import plain_variable
from mcsim._engine.results.record import Record
from mcsim._engine.results.schema import FORMAT_VERSION

_LONG_NAMES = {"test": "rejection rate", "choice": "frequency", "quantiles": "quantile"}


def to_dataset(record: Record, groups: dict[str, list[Estimates]] | None = None) -> xr.Dataset:
    """Estimates, standard errors, counts and kept draws over the grid, with their provenance."""
    groups = groups or record.estimates()
    builder = _Builder(record, [found for group in groups.values() for found in group])
    for group in groups.values():
        builder.add_outcome(group)
        if record.design.keep:
            builder.add_draws(group)
    design = record.design
    if not record.complete or design.precision or design.shard:
        builder.add_counts()
    coords = {dim: plain_variable((dim,), np.array(list(at))) for dim, at in builder.places.items()}
    return xr.Dataset(builder.variables, coords, _provenance(record))


def _provenance(record: Record) -> dict[str, Any]:
    design = record.design
    whole = record.complete and design.shard is None
    status = "finished" if record.complete else "unfinished: run the same call again to go on"
    attrs = {
        "format_version": FORMAT_VERSION,
        "status": status if not design.shard else "shard {}/{}, ".format(*design.shard) + status,
        "complete": int(whole),
        "seed": design.seed if design.seed < 2**63 else str(design.seed),
        "reps": design.reps,
        "block": design.block,
        "dgp": design.dgp,
        "grid": json.dumps(design.axes | design.fixed),
        "common_shocks": int(design.common_shocks),
        "undefined": design.undefined,
        "repeatable": int(design.repeatable),
        "versions": json.dumps(design.versions),
    }
    for name in ("objects", "precision"):
        if value := getattr(design, name):
            attrs[name] = json.dumps(value)
    digests = [tally.sample for tally in record.tallies.values() if tally.sample]
    if whole and len(digests) == len(design.cells):
        attrs["samples"] = hashlib.sha256("".join(sorted(set(digests))).encode()).hexdigest()[:16]
    if problems := record.problems():
        attrs["troubles"] = json.dumps({what: count for what, (count, _) in problems.items()})
    return attrs


class _Builder:
    def __init__(self, record: Record, found: list[Estimates]) -> None:
        self.record, self.axes = record, tuple(record.design.axes)
        self.variables: dict[str, Any] = {}
        self.places: dict[str, dict[Label, int]] = {}
        for dim, labels in record.design.axes.items():
            self._add_labels(dim, labels)
        for dim, own_labels in (pair for one in found for pair in one.spec.all_dims):
            self._add_labels(dim, own_labels)
        self.shape = tuple(len(self.places[dim]) for dim in self.axes)
        self.position = {}
        for key, labels in record.design.cells.items():
            flat = 0
            for dim, label in zip(self.axes, labels, strict=True):
                flat = flat * len(self.places[dim]) + self.places[dim][label]
            self.position[key] = flat

    def add_outcome(self, group: list[Estimates]) -> None:
        spec = group[0].spec
        dims = [dim for dim, _ in spec.all_dims]
        attrs = {"kind": spec.kind}
        tails = {found.spec.detail for found in group}
        if spec.kind == "test" and len(tails) == 1 and spec.detail:
            attrs["tail"] = spec.detail
        if spec.kind in _LONG_NAMES:
            attrs["long_name"] = f"{spec.name}: {_LONG_NAMES[spec.kind]}"
        for suffix, field, fill in (
            ("", "value", np.nan),
            ("_mcse", "mcse", np.nan),
            ("_n", "defined", 0),
        ):
            values = self._blank(dims, fill)
            for found in group:
                cells = [self.position[key] for key in found.keys]
                values[np.ix_(cells, *self._indices(found.spec.all_dims))] = getattr(found, field)
            self._store(spec.name + suffix, dims, values, {} if suffix else attrs)

    def add_draws(self, group: list[Estimates]) -> None:
        spec, width = group[0].spec, self.record.design.block
        if "rep" not in self.places:
            spans = (tally.spans(width) for tally in self.record.tallies.values())
            self._add_labels("rep", range(max((s[-1][1] for s in spans if s), default=0)))
        dims = [dim for dim, _ in spec.dims]
        values = np.stack([self._blank([*dims, "rep"], np.nan)] * spec.draws, axis=-2)
        for found in group:
            labelled = np.ix_(*self._indices(found.spec.dims))
            for key in found.keys:
                cell = values[self.position[key]]
                for block, rows in self.record.tallies[key].outcome_draws(spec.name).items():
                    reps = slice(block * width, block * width + rows.shape[1])
                    cell[(*labelled, slice(None), reps)] = rows.reshape(
                        *found.spec.shape, spec.draws, -1
                    )
        attrs = self.variables[spec.name].attrs
        attrs = {name: attrs[name] for name in ("kind", "tail") if name in attrs}
        if spec.kind == "function":
            term, is_ratio = f"{spec.name}_term", spec.detail == RATIO
            self._add_labels(term, ("numerator", "denominator") if is_ratio else range(spec.draws))
            self._store(f"{spec.name}_draws", [*dims, term, "rep"], values, attrs)
            return
        for row, suffix in enumerate(("_draws", "_pvalues")[: spec.draws]):
            self._store(spec.name + suffix, [*dims, "rep"], values[..., row, :], attrs)

    def add_counts(self) -> None:
        counts = self._blank([], 0)
        for key, tally in self.record.tallies.items():
            counts[self.position[key]] = tally.count(self.record.design.block)
        self._store("reps_done", [], counts, {})

    def _add_labels(self, dim: str, labels: Any) -> None:
        places = self.places.setdefault(dim, {})
        for label in labels:
            places.setdefault(label, len(places))

    def _indices(self, dims: Any) -> list[list[int]]:
        return [[self.places[dim][label] for label in labels] for dim, labels in dims]

    def _blank(self, dims: list[str], fill: float) -> Any:
        return np.full((np.prod(self.shape, dtype=int), *(len(self.places[d]) for d in dims)), fill)

    def _store(self, name: str, dims: list[str], values: Any, attrs: dict[str, str]) -> None:
        shaped = values.reshape((*self.shape, *values.shape[1:]))
        self.variables[name] = plain_variable((*self.axes, *dims), shaped, attrs)
