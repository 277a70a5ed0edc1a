"""What a part of a paper receives, and what it yields for the report."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

import mcsim as mc

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Context:
    """The options of one reproduction, for one study."""

    folder: Path
    reps: int | None = None
    seed: int | None = None
    jobs: int = 1
    data: Path | None = None
    overwrite: bool = False
    progress: bool | None = None

    def run(self, name: str, experiment: mc.Experiment, *, keep: bool = False) -> xr.Dataset:
        """Run or resume `experiment` with the user's replications, seed and workers."""
        experiment = replace(
            experiment,
            reps=experiment.reps if self.reps is None else self.reps,
            seed=experiment.seed if self.seed is None else self.seed,
            check=False,  # The test suite checks these experiments.
        )
        out = self.folder / "runs" / f"{name}.nc"
        out.parent.mkdir(parents=True, exist_ok=True)
        return experiment.run(
            jobs=self.jobs, out=out, keep=keep, overwrite=self.overwrite, progress=self.progress
        )


@dataclass(frozen=True)
class Table:
    """Our values for a printed table.

    Attributes
    ----------
    name : str
        The name of the file in the study's `published` folder.
    cells : DataFrame
        The printed table's label columns (numbers match by value, and NaN matches an empty
        label), `estimate` and `mcse`. Every printed cell needs a row. A cell with text in an
        optional column `reason` is not comparable; an optional `published_mcse` replaces the
        noise implied by `published_reps`.
    rows, columns, panels
        The label columns that make up the paper's own layout.
    published_reps : int or None
        The paper's replications; None for real data, which is judged by printed precision.
    reading : str or None
        None for the reading that matches the print; otherwise a word, and the files are
        called NAME_READING.
    result : Dataset or None
        The run behind the table, whose provenance goes into NAME.nc.
    """

    name: str
    title: str
    cells: pd.DataFrame
    _: KW_ONLY
    rows: Sequence[str]
    columns: Sequence[str] = ()
    panels: Sequence[str] = ()
    published_reps: int | None = None
    reading: str | None = None
    result: xr.Dataset | None = None
    note: str = ""


@dataclass(frozen=True)
class Figure:
    """A figure, written as NAME.png, with its numbers as NAME.csv."""

    name: str
    title: str
    numbers: pd.DataFrame
    figure: "matplotlib.figure.Figure"
    note: str = ""


@dataclass(frozen=True)
class Listing:
    """Numbers with no printed counterpart, shown as they are and written as NAME.csv."""

    name: str
    title: str
    numbers: pd.DataFrame
    note: str = ""


@dataclass(frozen=True)
class Claim:
    """A verbal claim of the paper, checked on this run's numbers."""

    statement: str
    holds: bool
    evidence: str


@dataclass(frozen=True)
class Finding:
    """A place where the paper's text and numbers part, with evidence from this run."""

    title: str
    evidence: str


Item = Table | Figure | Listing | Claim | Finding
