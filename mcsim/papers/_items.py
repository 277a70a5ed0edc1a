"""What a part of a paper receives, and what it yields for the report."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim._core.checks import check_option
from mcsim.papers._catalogue import check_file_name

if TYPE_CHECKING:
    import matplotlib.figure

# The kinds of finding, with their headings in the report.
FINDINGS = {
    "error": "Errors in the paper",
    "erratum": "Known errata",
    "unreproduced": "What we could not reproduce",
    "description": "Gaps in the paper's description",
    "ours": "Gaps in our inputs, and our own choices",
    "note": "Other findings",
}
_STYLES = ("digits", "mcse", "percent", "labels", "label", "best", "among", "distorted")


@dataclass(frozen=True)
class Context:
    """The options of one reproduction, which a part's builder receives.

    Attributes
    ----------
    folder : Path
        The study's folder of results.
    reps, seed : int or None
        What the user asked for, in place of the experiments' own.
    data : Path or None
        The folder of data sets, in a part that needs it.
    jobs, overwrite, progress, accept_edits
        As in `Experiment.run`.
    """

    folder: Path
    reps: int | None = None
    seed: int | None = None
    jobs: int = 1
    data: Path | None = None
    overwrite: bool = False
    progress: bool | None = None
    accept_edits: bool = False

    def run(self, name: str, experiment: mc.Experiment, *, keep: bool = False) -> xr.Dataset:
        """Run or resume `experiment` as runs/NAME.nc, with the user's options."""
        check_file_name("a run's name", name)
        experiment = replace(
            experiment,
            reps=experiment.reps if self.reps is None else self.reps,
            seed=experiment.seed if self.seed is None else self.seed,
        )
        out = self.folder / "runs" / f"{name}.nc"
        out.parent.mkdir(parents=True, exist_ok=True)
        return experiment.run(
            jobs=self.jobs,
            out=out,
            keep=keep,
            overwrite=self.overwrite,
            accept_edits=self.accept_edits,
            progress=self.progress,
        )


@dataclass(frozen=True)
class _Output:
    name: str
    title: str

    def __post_init__(self) -> None:
        check_file_name(f"a {type(self).__name__}'s name", self.name)


@dataclass(frozen=True)
class Table(_Output):
    """A table, written as NAME.csv, NAME.tex and NAME.nc, beside any published values.

    Parameters
    ----------
    name, title : str
    cells : Dataset or DataFrame
        An experiment's result, cut down to the table with `sel`. Or a row for each cell, as from
        `cells_of`: the table's labels (numbers match by value, and NaN matches an empty label),
        `estimate` and `mcse`. A cell with text in an optional column `reason` is not comparable;
        an optional `published_mcse` replaces the noise implied by `published_reps`.
    rows, columns, panels : list of str
        The labels that make up the paper's own layout.
    published_reps : int or None
        The paper's replications; None for real data, which is judged by the published digits.
    published : path, DataFrame or False, optional
        The published values, long or wide, as `mc.report.audit` takes them. A path starts from
        the study's script; the default is `published_file`. A table has nothing to compare with if
        there is no such file and no `published_reps`, or if this is False.
    reading : str or None
        None for the reading that matches the published values; otherwise a word, and the files
        are called NAME_READING.
    called : str
        The reading's name in the report, in place of "printed reading" or "READING reading".
    result : Dataset or None
        The run behind a DataFrame of cells, whose provenance goes into NAME.nc.
    note : str
    style : dict
        Further options of `mc.report.table`, such as `digits`, `percent`, `labels` and `label`.
    """

    cells: pd.DataFrame | xr.Dataset
    _: KW_ONLY
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    panels: Sequence[str] = ()
    published_reps: int | None = None
    published: str | os.PathLike[str] | pd.DataFrame | Literal[False] | None = None
    reading: str | None = None
    called: str = ""
    result: xr.Dataset | None = None
    note: str = ""
    style: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reading is not None:
            check_file_name("a Table's reading", self.reading)
        for place in ("rows", "columns", "panels"):
            if isinstance(names := getattr(self, place), str):
                object.__setattr__(self, place, [names])
        if not isinstance(self.cells, pd.DataFrame | xr.Dataset):
            raise mc.InputError(
                f"the cells of {self.name} are a whole result or a DataFrame, not a "
                f"{type(self.cells).__name__}; `cells_of` picks one outcome"
            )
        if not isinstance(self.style, Mapping):
            raise mc.InputError(f"style is a dict of options, not {self.style!r}")
        for option in self.style:
            check_option("each key of style", option, _STYLES)
        kinds = str | os.PathLike | pd.DataFrame | None
        if self.published is not False and not isinstance(self.published, kinds):
            raise mc.InputError(
                f"published is a path, a DataFrame or False, not {self.published!r}"
            )
        if isinstance(self.cells, xr.Dataset) and self.result is None:
            object.__setattr__(self, "result", self.cells)


@dataclass(frozen=True)
class Figure(_Output):
    """A Matplotlib `figure`, written as NAME.png, with its `numbers` as NAME.csv.

    A paper of your own gets NAME.pdf too.
    """

    numbers: pd.DataFrame
    figure: "matplotlib.figure.Figure"
    note: str = ""


@dataclass(frozen=True)
class Listing(_Output):
    """Numbers with no published counterpart, shown as they are and written as NAME.csv."""

    numbers: pd.DataFrame
    note: str = ""


@dataclass(frozen=True)
class Claim:
    """A verbal claim of the paper, checked on this run's numbers.

    Parameters
    ----------
    statement : str
        The claim, in the paper's own terms.
    holds : bool
        NaN or None makes the claim not comparable.
    evidence : str
        The numbers that decide it. Here and in all notes, text in backticks is shown as code.
    reason : str
        Why this run cannot judge it, such as other data. It then counts as not comparable.
    fact : str
        A name shared by claims that restate one fact. They count once, and hold if all do.
    """

    statement: str
    holds: bool
    evidence: str
    _: KW_ONLY
    reason: str = ""
    fact: str = ""

    def __post_init__(self) -> None:
        given = np.asarray(self.holds)
        holds = given.item() if given.size == 1 else "several values"
        if pd.isna(holds):
            object.__setattr__(self, "reason", self.reason or "its verdict is undefined (NaN)")
            holds = False
        if not (isinstance(holds, int) or holds in (0, 1)):
            raise mc.InputError(
                f"holds must be True or False for the claim {self.statement!r}, not {self.holds!r}"
            )
        object.__setattr__(self, "holds", bool(holds))


@dataclass(frozen=True)
class Finding:
    """Something that a reader of the paper should know, with evidence from this run.

    Parameters
    ----------
    title : str
        The finding in one sentence.
    evidence : str
    kind : {"error", "erratum", "unreproduced", "description", "ours", "note"}
        What is shown to be an error in the paper; an error that is already known; numbers that
        the stated procedure did not give us; a gap in the description; a gap in our inputs or a
        choice of ours; or none of these.
    main : bool
        Show it on the report's front page. Without any such, a study's first two are shown.
    """

    title: str
    evidence: str
    _: KW_ONLY
    kind: Literal["error", "erratum", "unreproduced", "description", "ours", "note"] = "note"
    main: bool = False

    def __post_init__(self) -> None:
        check_option("a Finding's kind", self.kind, FINDINGS)


Item = Table | Figure | Listing | Claim | Finding
