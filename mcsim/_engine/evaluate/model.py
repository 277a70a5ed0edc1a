"""Running the user's code on one block of one cell."""

import contextlib
import hashlib
import threading
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.memory import check_fits
from mcsim._core.process import DGP, checked_sample, map_sample
from mcsim._core.running import Block, call_in
from mcsim._core.shocks import for_sample, side_by_side
from mcsim._core.streams import generator
from mcsim._engine.design.binding import bind
from mcsim._engine.design.describe import describe
from mcsim._engine.design.grid import Cell, Grid
from mcsim._engine.design.plan import Plan
from mcsim._engine.evaluate.failures import Columns, Failures, Trial
from mcsim._engine.evaluate.per_replication import PerReplication, by_replication, outcome_name
from mcsim._engine.outcomes.columns import is_placeholder, stack
from mcsim._engine.outcomes.flatten import Rows, flatten, named_outcomes

Problems = dict[str, int] | None
# No shock can have this name, as a shock's own name has no slash.
_RNG_STREAM = "/rng"


class Setting(NamedTuple):
    """A cell, ready to run. Cells with one `group` share their sample."""

    cell: Cell
    group: int
    process: DGP
    nobs: int
    arguments: dict[str, Any]


class Model:
    """An experiment's DGP and analysis, bound to the cells of its grid."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.grid = Grid(plan.grid)
        self.width = plan.block
        analyse = plan.analyse
        self.loops_in_python = isinstance(analyse, PerReplication) and not analyse.compiled
        if ("nobs" in self.grid.names) == (plan.nobs is not None):
            raise InputError("give the sample length once: as the grid's 'nobs', or as nobs=")
        functions = {"analyse": analyse}
        if not isinstance(plan.dgp, DGP):
            functions["dgp"] = plan.dgp
        if callable(plan.nobs):
            functions["nobs"] = plan.nobs
        self._taken = bind(functions, self.grid.names)
        self.takes_rng = "rng" in self._taken["analyse"]
        self._outcome_name, self._levels = outcome_name(analyse), tuple(plan.levels)
        # The parameters on which the sample depends.
        self._shaping = {"nobs", *self._taken.get("dgp", ()), *self._taken.get("nobs", ())}
        if not plan.common_shocks:
            self._shaping = set(self.grid.names)
        self.settings = self._build_settings()
        self._cells_in_group = Counter(setting.group for setting in self.settings)
        self._latest = threading.local()
        # The start-up check's work on the first blocks, by the cell's key, for the run to take.
        self.first_rows: dict[str, Rows] = {}
        self.is_slow = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.plan,)

    def rows(self, setting: Setting, block: int, count: int) -> Rows:
        """The outcomes of at least the first `count` replications of a block."""
        problems: dict[str, int] = {}
        outcomes, reps, failures = self._outcomes(setting, block, count, problems)
        rows = self.flatten(setting, outcomes, reps)
        rows.problems = problems
        if failures:
            failed = list(failures)
            rows.draws[:, failed] = rows.terms[:, failed] = np.nan
            rows.terms[-1, failed] = 1.0
            error = failures[failed[0]]
            rows.reasons[""] = f"{type(error).__name__}: {error}"
        return rows

    def rows_together(self, setting: Setting, block: int, count: int) -> Rows | None:
        """The outcomes of `count` replications from this block on, from one call.

        None if the user's code raises or reports a problem: it must then see each block alone.
        """
        if block == 0 and (rows := self.first_rows.pop(setting.cell.key, None)):
            return rows
        blocks = -(-count // self.width)
        state = Block(blocks * self.width, count)
        try:
            sample = self.sample(setting, block, problems=state.problems, blocks=blocks)
            rows = self.flatten(setting, self._analyse(state, setting, block, sample), state.width)
        except Exception:  # noqa: BLE001  (one block at a time, it is raised or counted)
            return None
        self.is_slow |= state.slow
        return None if state.problems else rows

    def sample_digest(self, setting: Setting) -> str | None:
        """Tell the first block's sample from any other, to eight digits, with its cell's labels."""
        latest, arrays = self._latest.__dict__, list[Any]()
        if latest.get("blocks", (1,))[0] != 0 or latest.get("group") != setting.group:
            with contextlib.suppress(Exception):
                self.sample(setting, 0)
        if latest.get("sample") is not None and latest["digest"] is None:
            map_sample(latest["sample"], arrays.append)
            words = sorted(
                f"{n}={describe(v)}" for n, v in setting.cell.labels.items() if n in self._shaping
            )
            words += [_sums(a[..., : self.width]) for a in arrays if a.dtype.kind in "biuf"]
            latest["digest"] = hashlib.sha256(repr(words).encode()).hexdigest()[:16]
        return latest.get("digest")

    def flatten(self, setting: Setting, outcomes: Any, reps: int) -> Rows:
        """Lay out outcomes, naming the cell if they are malformed."""
        try:
            return flatten(named_outcomes(outcomes, self._outcome_name), reps, self._levels)
        except InputError as error:
            raise InputError(f"in {setting.cell}, {error}") from None

    def _outcomes(
        self, setting: Setting, block: int, count: int, problems: dict[str, int]
    ) -> tuple[Any, int, Failures]:
        """What `analyse` gave, for how many replications, and which of them raised."""
        trial = Trial(setting.cell, block, self.width, count * (self.plan.on_error == "raise"))

        def simulate(columns: Columns | None) -> Any:
            problems.clear()  # Only the attempt that succeeds counts.
            return self.sample(setting, block, columns, problems)

        def analyse(columns: Columns | None) -> Any:
            return self.analyse(setting, block, simulate(columns), count, problems)

        if not self.loops_in_python:
            outcomes, failures = trial.isolating(analyse)
            return outcomes, self.width, failures
        sample, failures = trial.isolating(simulate)
        rows, results = by_replication(sample), list[Any]()
        for column in range(self.width):
            # Going past `count` only serves to learn the type of outcomes that were all undefined.
            if column >= count and _types_are_known(results):
                break
            try:
                skip, noted = column in failures, problems if column < count else {}
                results.append(
                    None if skip else self.analyse_one(setting, block, rows, column, noted)
                )
            except Exception as error:
                if column < trial.fatal:
                    raise trial.failure(column, error) from error
                failures[column] = error
                results.append(None)
        if len(failures) == self.width:
            raise trial.failure(0, failures[0], everywhere=True) from failures[0]
        failures = {column: e for column, e in failures.items() if column < len(results)}
        return stack(results), len(results), failures

    def sample(
        self,
        setting: Setting,
        block: int,
        columns: Columns | None = None,
        problems: Problems = None,
        blocks: int = 1,
    ) -> Any:
        """Simulate from a block on, with the draws of replication `columns[i]` in position i."""
        latest = self._latest.__dict__
        if latest.get("blocks") != (block, blocks):
            latest.clear()
            shocks = side_by_side(self.plan.seed, self.width, block, blocks)
            latest.update(blocks=(block, blocks), shocks=shocks)
        if columns is None and latest.get("group") == setting.group:
            return latest["sample"]
        latest.update(group=None, sample=None, digest=None, shared={})
        shocks = for_sample(latest["shocks"], self._salt(setting), columns)
        state = Block(shocks.reps, shocks.reps, {} if problems is None else problems)
        simulated = call_in(state, setting.process.simulate, shocks, setting.nobs)
        sample = checked_sample(simulated, shocks.reps)
        if columns is None:
            latest.update(group=setting.group, sample=sample)
        return sample

    def analyse(
        self, setting: Setting, block: int, sample: Any, needed: int, problems: Problems = None
    ) -> Any:
        """Analyse a whole block, of which the first `needed` replications will count."""
        return self._analyse(self._state(needed, problems), setting, block, sample)

    def _analyse(self, state: Block, setting: Setting, block: int, sample: Any) -> Any:
        latest = self._latest.__dict__
        if sample is latest.get("sample"):
            state.sample, state.shared = sample, latest["shared"]
            state.cells = self._cells_in_group[setting.group]
        return call_in(state, self.plan.analyse, sample, **self._arguments(setting, block))

    def analyse_one(
        self, setting: Setting, block: int, rows: Any, column: int, problems: Problems = None
    ) -> Any:
        """Analyse one replication with a `per_replication` function."""
        analyse: Any = self.plan.analyse
        arguments = self._arguments(setting, block * self.width + column)
        return call_in(self._state(self.width, problems), analyse.one, rows, column, **arguments)

    def _state(self, needed: int, problems: Problems) -> Block:
        return Block(self.width, needed, {} if problems is None else problems)

    def _salt(self, setting: Setting) -> str:
        return "" if self.plan.common_shocks else f"{setting.cell.key}:"

    def _arguments(self, setting: Setting, position: int) -> dict[str, Any]:
        if not self.takes_rng:
            return setting.arguments
        stream = self._salt(setting) + _RNG_STREAM
        return setting.arguments | {"rng": generator(self.plan.seed, stream, position)}

    def _build_settings(self) -> list[Setting]:
        groups: dict[tuple[Any, ...], tuple[int, DGP, int]] = {}
        settings = []
        for cell in self.grid.cells:
            key = tuple(label for name, label in cell.labels.items() if name in self._shaping)
            if key not in groups:
                groups[key] = (len(groups), *self._build_process(cell))
            values = cell.parameters | {"nobs": groups[key][2]}
            arguments = {name: values[name] for name in self._taken["analyse"] if name != "rng"}
            settings.append(Setting(cell, *groups[key], arguments))
        return settings

    def _build_process(self, cell: Cell) -> tuple[DGP, int]:
        values = dict(cell.parameters)
        nobs: Any = values.get("nobs", self.plan.nobs)
        process: Any = self.plan.dgp
        try:
            if "nobs" in self._taken:
                nobs = nobs(**{name: values[name] for name in self._taken["nobs"]})
            values["nobs"] = nobs = check_integer("nobs", nobs)
            if "dgp" in self._taken:
                process = process(**{name: values[name] for name in self._taken["dgp"]})
        except InputError as error:
            raise InputError(f"in {cell}, {error}") from error
        except Exception as error:
            error.add_note(f"This happened while the DGP of {cell} was built.")
            raise
        if not isinstance(process, DGP):
            raise InputError(f"dgp must make an mc.DGP, but in {cell} it gave {process!r}")
        # The shocks, the sample and a few temporaries are alive together.
        check_fits(
            f"a block of {self.width} samples of {nobs:,} observations",
            4 * 8 * nobs * self.width,
            "use a smaller block=",
        )
        return process, nobs


def _sums(array: Any) -> str:
    """Weighted sums that cannot cancel, so that machines agree on their first eight digits."""
    rows = array.reshape(-1, array.shape[-1]).astype(np.float64, copy=False)
    # One pass over the block, as it may be larger than the analysis reads. Signs need only a part.
    parts = np.einsum("ij,ij->i", rows, rows), np.abs(rows[:, :2]), rows[:, :2] > 0, rows[-1] > 0
    finite = (np.where(np.isfinite(part), part, 0).ravel() for part in parts)
    totals = (values @ np.sqrt(np.arange(1, values.size + 1)) for values in finite)
    return f"{array.shape} {' '.join(f'{total:.8g}' for total in totals)}"


def _types_are_known(results: list[Any]) -> bool:
    known: dict[str, bool] = {}
    for result in results:
        for name, value in (result or {}).items():
            known[name] = known.get(name, False) or not is_placeholder(value)
    return bool(known) and all(known.values())
