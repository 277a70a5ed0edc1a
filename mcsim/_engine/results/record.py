"""A run as plain data: what was asked for, and what is done."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mcsim._engine.design.names import Label
from mcsim._engine.outcomes.estimates import Estimates, by_outcome
from mcsim._engine.outcomes.tally import Tally


@dataclass
class Design:
    """An experiment without its code. `schema` says how it is stored."""

    seed: int
    reps: int
    precision: dict[str, Any] | None
    block: int
    levels: list[float]
    undefined: str
    on_error: str
    common_shocks: bool
    keep: bool
    shard: list[int] | None
    dgp: str
    axes: dict[str, list[Label]]
    fixed: dict[str, Any]
    objects: dict[str, str]
    cells: dict[str, list[Label]]
    nobs: dict[str, int]
    code: dict[str, str]
    constants: dict[str, str]
    versions: dict[str, str]
    repeatable: bool = True

    def labels(self, key: str) -> dict[str, Label]:
        """The labels of the cell with this key."""
        return dict(zip(self.axes, self.cells[key], strict=True))


@dataclass
class Record:
    """A design, and the tallies of its cells by key."""

    design: Design
    tallies: dict[str, Tally] = field(default_factory=dict)
    complete: bool = False

    def estimates(self, keys: Iterable[str] | None = None) -> dict[str, list[Estimates]]:
        """The estimates of these cells (all by default), under each outcome's name."""
        keys = self.design.cells if keys is None else keys
        tallies = {key: self.tallies[key] for key in keys if key in self.tallies}
        return by_outcome(tallies, self.design.block, self.design.undefined)

    def problems(self) -> dict[str, tuple[int, list[str]]]:
        """What library code reported: how often in all, and in which cells, the worst first."""
        by_cell: dict[str, dict[str, int]] = {}
        for key, tally in sorted(self.tallies.items()):
            for what, counts in tally.problems.items():
                by_cell.setdefault(what, {})[key] = sum(counts.values())
        return {
            what: (sum(counts.values()), sorted(counts, key=lambda key: -counts[key]))
            for what, counts in sorted(by_cell.items())
        }
