"""Everything that is known of one cell."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._engine.outcomes.flatten import Rows
from mcsim._engine.outcomes.layout import Layout, arities, count_draw_rows, draw_rows
from mcsim._engine.outcomes.summary import combine, summarise

# Allows for last digits that differ between machines, after a test has magnified them.
_TOLERANCE = 1e-9


class Checksums(NamedTuple):
    """Checksums of a block's first `count` replications, to see whether code still gives them."""

    block: int
    count: int  # type: ignore[assignment]
    sums: Array

    @classmethod
    def of(cls, rows: Rows, block: int, count: int) -> "Checksums":
        values = np.concatenate([rows.draws, rows.terms])[:, :count]
        finite = np.isfinite(values)
        values = np.where(finite, values, 0.0)
        weighted = values * np.cos(np.arange(count))
        return cls(block, count, np.stack([finite, np.abs(values), values, weighted]).sum(axis=2))

    def agrees_with(self, other: "Checksums") -> bool:
        room = _TOLERANCE * self.sums[1]
        same_count = np.array_equal(self.sums[0], other.sums[0])
        return same_count and bool(np.all(np.abs(self.sums - other.sums) <= room))


@dataclass
class Tally:
    """A cell's summaries, which merge on a fixed binary tree over the block number.

    The node (height, index) covers blocks index * 2**height up to the next such multiple. Two
    siblings merge as soon as both are there, so the nodes depend only on which blocks are done,
    never on their order, and there are O(log blocks) of them. Blocks that `reps` cuts short
    stay apart, as (count, summary), until a longer run completes them.
    """

    layout: Layout
    nodes: dict[tuple[int, int], Array] = field(default_factory=dict)
    partial: dict[int, tuple[int, Array]] = field(default_factory=dict)
    draws: dict[int, Array] = field(default_factory=dict)
    checksums: Checksums | None = None
    # A digest of the first block's sample, by which runs with other outcomes are known to match.
    sample: str | None = None
    reasons: dict[str, str] = field(default_factory=dict)
    # What library code reported, with its count by block, so that a block run again counts once.
    problems: dict[str, dict[int, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._arities = arities(self.layout)
        self._always_kept = draw_rows(self.layout, False)

    def add_blocks(
        self, first: int, count: int, width: int, rows: Rows, start: int, keep: bool
    ) -> None:
        """Record `count` replications that it lacks, from block `first` and column `start` on."""
        for block, at in enumerate(range(start, start + count, width), first):
            own = min(width, start + count - at)
            summary = summarise(rows.terms, at, own, self._arities)
            if own == width:
                self._merge(0, block, summary)
            else:
                self.partial[block] = (own, summary)
            if keep:
                self.draws[block] = rows.draws[:, at : at + own].copy()
            elif wanted := self._always_kept:
                places, columns = draw_rows(self.layout, True), slice(at, at + own)
                self.draws[block] = np.concatenate([rows.draws[places[n], columns] for n in wanted])
        self.reasons.update(rows.reasons)
        for what, times in rows.problems.items():
            self.problems.setdefault(what, {}).update({first: times} if times else {})

    def add_checksums(self, checksums: Checksums) -> None:
        """Keep the earliest block's, so that a finished cell's does not depend on the workers."""
        both = (self.checksums or checksums, checksums)
        self.checksums = min(both, key=lambda each: (each.block, -each.count))

    def absorb(self, other: "Tally") -> None:
        """Take over the work of another tally of the same cell."""
        for (height, index), summary in other.nodes.items():
            self._add_node(height, index, summary)
        self.partial.update(other.partial)
        self.partial = {b: part for b, part in self.partial.items() if not self._covers(0, b)}
        self.draws.update(other.draws)
        self.reasons.update(other.reasons)
        self.sample = other.sample or self.sample
        for what, counts in other.problems.items():
            self.problems.setdefault(what, {}).update(counts)
        if other.checksums:
            self.add_checksums(other.checksums)

    def has(self, block: int, count: int, keep: bool) -> bool:
        """Whether these replications are done, with their draws if those are wanted."""
        if not (self._covers(0, block) or self.partial.get(block, (0,))[0] == count):
            return False
        wanted = count_draw_rows(self.layout, True) if keep else 0
        return len(self.draws.get(block, ())) >= wanted

    def spans(self, width: int) -> list[tuple[int, int]]:
        """The replications that are done, as sorted (start, stop) pairs."""
        whole = [((i << h) * width, ((i + 1) << h) * width) for h, i in self.nodes]
        return sorted(whole + [(b * width, b * width + n) for b, (n, _) in self.partial.items()])

    def count(self, width: int) -> int:
        """How many replications are done."""
        return sum(stop - start for start, stop in self.spans(width))

    def total(self) -> Array:
        """The summary of all that is done, merged from left to right."""
        pieces = {index << height: summary for (height, index), summary in self.nodes.items()}
        pieces |= {block: summary for block, (_, summary) in self.partial.items()}
        total = np.zeros(np.sum(1 + self._arities + self._arities**2))
        for start in sorted(pieces):
            total = combine(total, pieces[start], self._arities)
        return total

    def outcome_draws(self, name: str) -> dict[int, Array]:
        """An outcome's stored rows, by block."""
        every_row = count_draw_rows(self.layout, True)
        places = {b: draw_rows(self.layout, len(d) == every_row) for b, d in self.draws.items()}
        return {b: self.draws[b][places[b][name]] for b in sorted(places) if name in places[b]}

    def _covers(self, height: int, index: int) -> bool:
        return any(h >= height and index >> (h - height) == i for h, i in self.nodes)

    def _add_node(self, height: int, index: int, summary: Array) -> None:
        if self._covers(height, index):
            return  # Recomputed only for its draws.
        if height:
            self.nodes = {
                (h, i): node
                for (h, i), node in self.nodes.items()
                if h >= height or i >> (height - h) != index
            }
        self._merge(height, index, summary)

    def _merge(self, height: int, index: int, summary: Array) -> None:
        while (sibling := self.nodes.pop((height, index ^ 1), None)) is not None:
            left, right = (sibling, summary) if index & 1 else (summary, sibling)
            height, index, summary = height + 1, index >> 1, combine(left, right, self._arities)
        self.nodes[height, index] = summary
