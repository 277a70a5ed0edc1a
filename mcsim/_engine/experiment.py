"""The experiment: a DGP, an analysis and a grid."""

import contextlib
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from mcsim._core.checks import check_flag, check_integer, check_number, check_option
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.process import DGP
from mcsim._engine.design.grid import GridSpec
from mcsim._engine.design.plan import Plan
from mcsim._engine.design.precision import Precision
from mcsim._engine.evaluate.model import Model
from mcsim._engine.evaluate.replay import replay
from mcsim._engine.execute.description import design_of, fingerprint_of
from mcsim._engine.execute.workers import choose_workers

if TYPE_CHECKING:
    import xarray as xr


class Replay(NamedTuple):
    """One replication's sample and outcomes, without the replication axis."""

    sample: Any
    outcomes: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Experiment:
    """A Monte Carlo study. Vary it with `dataclasses.replace`.

    Parameters
    ----------
    dgp : DGP, or a class or function that makes one
        It receives the grid's parameters that it names, and `nobs` if it asks.
    analyse : function
        `analyse(sample, ...)` receives a block of replications, the parameters that it names,
        and `nobs` and `rng` if it asks. It returns a dict from name to outcome.
    reps : int or Precision
    seed : int
    grid : dict, or a list of dicts for their union
        A list or a dict from label to object is an axis; anything else is a fixed parameter.
    nobs : int or function of the grid's parameters
        The sample length, unless the grid has `nobs`.
    levels : list of float
        The levels at which tests' rejection rates are given.
    block : int
        Replications simulated together. It fixes the draws, and is the least work that is saved.
    common_shocks : bool
        Cells share their draws, which makes differences between them precise but their errors
        correlated. With False, each cell has its own.
    undefined : {"omit", "reject", "accept"}
        What a test's undefined replications count as.
    on_error : {"raise", "undefined"}
        Whether an exception in your code ends the run, or makes that replication undefined.
    check : bool
        Whether to check at the start that the code is repeatable and keeps replications apart.

    Examples
    --------
    >>> import mcsim as mc
    >>> experiment = mc.Experiment(
    ...     dgp=mc.dgp.Normal(),
    ...     analyse=lambda sample: {"dm": mc.stats.diebold_mariano(sample)},
    ...     grid={"nobs": [20, 50]}, reps=1000, seed=1,
    ... )
    >>> experiment.run()["dm"].dims
    ('nobs', 'level')
    """

    dgp: DGP | Callable[..., DGP]
    analyse: Callable[..., Any]
    _: KW_ONLY
    reps: int | Precision
    seed: int
    grid: GridSpec = field(default_factory=dict)
    nobs: int | Callable[..., int] | None = None
    levels: Sequence[float] = (0.01, 0.05, 0.10)
    block: int = 128
    common_shocks: bool = True
    undefined: Literal["omit", "reject", "accept"] = "omit"
    on_error: Literal["raise", "undefined"] = "raise"
    check: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.dgp, DGP) and not callable(self.dgp):
            raise InputError(f"dgp must be an mc.DGP, or make one, unlike {self.dgp!r}")
        checked: dict[str, Any] = {
            "seed": check_integer("seed", self.seed, 0),
            "block": check_integer("block", self.block),
            "levels": checked_levels(self.levels),
        }
        if not isinstance(self.reps, Precision):
            checked["reps"] = check_integer("reps", self.reps)
        check_option("undefined", self.undefined, ("omit", "reject", "accept"))
        check_option("on_error", self.on_error, ("raise", "undefined"))
        check_flag("common_shocks", self.common_shocks)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._model().grid.warn_of_twins()  # Mistakes in the grid show where they were made.

    def run(
        self,
        *,
        jobs: int = 1,
        out: str | os.PathLike[str] | None = None,
        keep: bool = False,
        backend: Any = None,
        shard: str | tuple[int, int] | None = None,
        overwrite: bool = False,
        accept_edits: bool = False,
        progress: bool | None = None,
        previous: Mapping[str, Any] | None = None,
    ) -> "xr.Dataset":
        """Run the experiment. The result is the same, bit for bit, however it is run.

        Parameters
        ----------
        jobs : int
            The number of workers; -1 for all cores.
        out : path, optional
            A netCDF file, saved as the run goes. The same call resumes it, and more replications
            or cells extend it. A file from another experiment is refused.
        keep : bool
            Add each replication's values, as NAME_draws. A file that has them keeps them.
        backend : "threads", "processes" or a Dask client
            By default threads, or processes for a plain `per_replication` function.
        shard : "I/N" or (I, N), optional
            Run only part I of N, from 1, for `merge` to join.
        overwrite : bool
            Start afresh if `out` holds a run.
        accept_edits : bool
            Resume although your code was edited, as long as each cell's first block is unchanged.
        progress : bool, optional
            Show a bar; by default in terminals and notebooks.
        previous : dict, optional
            For each parameter that the grid has gained since `out` was stored, the label that the
            stored cells had. They are kept, if the first block of each is unchanged.

        Returns
        -------
        xarray.Dataset
            NAME, NAME_mcse and NAME_n for each outcome, over the grid's axes.
        """
        from mcsim._engine.execute.revision import checked_previous
        from mcsim._engine.execute.runner import Runner
        from mcsim._engine.results.storage import claimed

        for name, flag in (
            ("keep", keep),
            ("overwrite", overwrite),
            ("accept_edits", accept_edits),
        ):
            check_flag(name, flag)
        model = self._model()
        labels = {} if previous is None else checked_previous(previous, model.grid)
        if labels and out is None:
            raise InputError("previous describes a stored run, so it needs out=")
        code = fingerprint_of(model)
        if code.stale_risks:
            warn(
                f"Numba's cache of {', '.join(code.stale_risks)} will not notice an edit to the "
                "kernel in the other file, and may be stale; drop cache=True, or use one file",
                ReliabilityWarning,
            )
        design = design_of(model, code, bool(keep), self._checked_shard(shard))
        workers = choose_workers(model, jobs, backend)
        with contextlib.nullcontext() if out is None else claimed(out) as path:
            runner = Runner(model, design, code, workers, path)
            with runner.progress.shown(progress):
                return runner.run(overwrite, accept_edits, labels)

    def replay(self, /, rep: int, **cell: Any) -> Replay:
        """Rerun replication `rep` (from 0) of the cell with these labels.

        If your code raised in that replication, it raises here too, and the exception has the
        data as its attribute `sample`.
        """
        rep = check_integer("rep", rep, 0)
        reps = self.reps.max_reps if isinstance(self.reps, Precision) else self.reps
        if rep >= reps:
            raise InputError(f"rep counts from 0 and must be below {reps}, not {rep}")
        model = self._model()
        return Replay(*replay(model, model.settings[model.grid.find(cell)], rep))

    def __repr__(self) -> str:
        grid = self._model().grid
        axes = ", ".join(f"{name}: {len(axis)}" for name, axis in grid.axes.items())
        cells = f"{len(grid.cells)} cells ({axes})" if axes else "1 cell"
        return f"<Experiment of {cells}, reps={self.reps!r}, seed={self.seed}>"

    def _model(self) -> Model:
        return Model(Plan(*(getattr(self, name) for name in Plan._fields)))

    def _checked_shard(self, shard: Any) -> list[int] | None:
        if shard is None:
            return None
        text = "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard)
        match = re.fullmatch(r"(\d+)/(\d+)", text.strip())
        if not match or not 1 <= int(match[1]) <= int(match[2]):
            raise InputError(f"shard must be I/N with I from 1 to N, as in 2/8, not {shard!r}")
        if isinstance(self.reps, Precision):
            raise InputError("a run to a precision cannot be sharded; use Dask, or a fixed reps")
        return [int(match[1]), int(match[2])]


def checked_levels(levels: Any) -> tuple[float, ...]:
    given = levels if hasattr(levels, "__iter__") else [levels]
    checked = tuple(check_number("each of levels", level, above=0, below=1) for level in given)
    if not checked or len(set(checked)) < len(checked):
        raise InputError(f"levels must hold one or more distinct numbers, not {levels!r}")
    return checked
