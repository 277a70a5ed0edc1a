"""The state of a run as a file holds it; docs/results.md describes it.

Every stored name and position is written out here, so the classes in memory can change freely. A
reader passes over entries that it does not know, and gives those that a file lacks their default.
Only a change that such a reader would misread raises FORMAT_VERSION.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._engine.outcomes.layout import Spec
from mcsim._engine.outcomes.tally import Checksums, Tally
from mcsim._engine.results.record import Design, Record

FORMAT_VERSION = 1
_DESIGN_ENTRIES = (
    *("seed", "reps", "precision", "block", "levels", "undefined", "on_error", "common_shocks"),
    *("keep", "shard", "dgp", "axes", "fixed", "objects", "cells", "nobs", "code", "constants"),
    *("versions", "repeatable"),
)
# An outcome is stored as a list in this order. Entries added to it go last.
_OUTCOME_ENTRIES = ("name", "kind", "draws", "items", "arity", "inner", "detail", "dims", "decides")
_NODE, _PARTIAL, _DRAWS, _CHECKSUMS = range(4)


def encode(record: Record) -> dict[str, Any]:
    """The arrays `header`, `index` and `values`."""
    tallies = record.tallies
    layouts = {layout: n for n, layout in enumerate({t.layout: 0 for t in tallies.values()})}
    header = {
        "design": {name: getattr(record.design, name) for name in _DESIGN_ENTRIES},
        "complete": record.complete,
        "layouts": [list(map(_encode_outcome, layout)) for layout in layouts],
        "tallies": [[key, layouts[tally.layout], tally.reasons] for key, tally in tallies.items()],
        "troubles": {key: tally.problems for key, tally in tallies.items() if tally.problems},
        "samples": {key: tally.sample for key, tally in tallies.items() if tally.sample},
    }
    index, values = [], [np.empty(0)]
    for number, tally in enumerate(tallies.values()):
        for kind, first, second, array in _pieces(tally):
            index.append((number, kind, first, second, array.size))
            values.append(array.ravel())
    return {
        "header": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "index": np.array(index, np.int64).ravel(),
        "values": np.concatenate(values),
    }


def decode(state: Mapping[str, Any]) -> Record:
    """The record behind the arrays that `encode` made, in this release or an earlier one."""
    header = json.loads(state["header"].tobytes())
    layouts = [tuple(map(_decode_outcome, layout)) for layout in header["layouts"]]
    tallies = {key: Tally(layouts[n], reasons=reasons) for key, n, reasons, *_ in header["tallies"]}
    for key, problems in header.get("troubles", {}).items():
        for what, counts in problems.items():
            tallies[key].problems[what] = {int(block): count for block, count in counts.items()}
    for key, digest in header.get("samples", {}).items():
        tallies[key].sample = digest
    by_number, start = list(tallies.values()), 0
    for number, kind, first, second, size in state["index"].reshape(-1, 5).tolist():
        tally, array = by_number[number], np.array(state["values"][start : start + size])
        start += size
        if kind == _NODE:
            tally.nodes[first, second] = array
        elif kind == _PARTIAL:
            tally.partial[first] = (second, array)
        elif kind == _DRAWS:
            tally.draws[first] = array.reshape(-1, second)
        elif kind == _CHECKSUMS:
            tally.checksums = Checksums(first, second, array.reshape(4, -1))
    design = {name: value for name, value in header["design"].items() if name in _DESIGN_ENTRIES}
    return Record(Design(**design), tallies, header["complete"])


def _encode_outcome(spec: Spec) -> list[Any]:
    entries = [getattr(spec, name) for name in _OUTCOME_ENTRIES]
    return entries[:-1] if spec.decides else entries  # The first release takes only eight.


def _decode_outcome(entries: list[Any]) -> Spec:
    return Spec(**dict(zip(_OUTCOME_ENTRIES, _as_tuples(entries), strict=False)))


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _pieces(tally: Tally) -> Iterator[tuple[int, int, int, Array]]:
    for (height, index), summary in tally.nodes.items():
        yield _NODE, height, index, summary
    for block, (count, summary) in tally.partial.items():
        yield _PARTIAL, block, count, summary
    for block, draws in tally.draws.items():
        yield _DRAWS, block, draws.shape[1], draws
    if tally.checksums:
        yield _CHECKSUMS, tally.checksums.block, tally.checksums.count, tally.checksums.sums
