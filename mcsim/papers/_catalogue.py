"""What each paper offers. Nothing heavy is imported here, so that listing is instant."""

import importlib
import pkgutil
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from mcsim._core.errors import InputError
from mcsim._core.scripts import load_script, use_neighbours

# What a bare `mcsim reproduce` runs.
STUDY_NAMES = ("rotation", "equal_accuracy", "many_predictors", "tv_averaging", "tv_evaluation")
_HOME = Path(__file__).parent


def check_file_name(what: str, name: Any) -> None:
    """Refuse a name that would not make a file's name on every system."""
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
        raise InputError(
            f"{what} names a file, so it takes letters, digits, '_', '-' and '.', not {name!r}"
        )


@dataclass(frozen=True)
class Part:
    """Tables and figures of a paper that come from one computation.

    Parameters
    ----------
    outputs : str or tuple of str
        The names of its tables and figures, by which `mcsim reproduce STUDY/NAME` finds it.
    summary : str
    builder : function
        It takes a `Context`, and yields `Table`, `Figure`, `Listing`, `Claim` and `Finding` items.
        The text "module:function" names one in a module beside the study, imported when needed.
    needs_data : bool
        It is an application, which runs only with `--data`.
    seconds : float
        Roughly its cost on one core, for starting long parts first.
    """

    outputs: Sequence[str]
    summary: str
    builder: str | Callable[..., Iterable[Any]]
    needs_data: bool = False
    seconds: float = 1

    def __post_init__(self) -> None:
        outputs = (self.outputs,) if isinstance(self.outputs, str) else tuple(self.outputs)
        for name in outputs or [None]:
            check_file_name("each of a Part's outputs", name)
        if not callable(self.builder) and str(self.builder).count(":") != 1:
            raise InputError(
                f"a Part's builder is a function, or 'module:function', not {self.builder!r}"
            )
        object.__setattr__(self, "outputs", outputs)


@dataclass(frozen=True)
class Study:
    """A paper, and the parts of it that `mcsim reproduce` reruns.

    Parameters
    ----------
    name : str
        The name of its folder in the results.
    authors, title : str
    parts : sequence of Part
    version : str
        The version of the paper that was read, with its year.
    note : str
        More on the source, such as where the published values come from.
    caveat : str
        What a reader must know beside the count of agreeing cells, such as that the reading was
        chosen because it fits.

    Examples
    --------
    >>> def table1(context):
    ...     yield from ()
    >>> STUDY = Study("mine", "A. Author", "A title", [Part("table1", "Size", table1)])
    """

    name: str
    authors: str
    title: str
    parts: Sequence[Part]
    _: KW_ONLY
    version: str = ""
    note: str = ""
    caveat: str = ""

    def __post_init__(self) -> None:
        check_file_name("a Study's name", self.name)
        parts = (self.parts,) if isinstance(self.parts, Part) else tuple(self.parts)
        if not parts or not all(isinstance(part, Part) for part in parts):
            raise InputError("a Study's parts must be one or more mc.papers.Part")
        outputs = [name.lower() for part in parts for name in part.outputs]
        if len(set(outputs)) < len(outputs):
            raise InputError(f"the parts of {self.name} repeat an output, among {outputs}")
        object.__setattr__(self, "parts", parts)


class Source(NamedTuple):
    """A study, as the user named it, and the script that defines it unless it is built in."""

    study: Study
    target: str
    script: Path | None = None

    @property
    def home(self) -> Path:
        return self.script.parent if self.script else _HOME / self.study.name

    def builder(self, part: Part) -> Callable[..., Iterable[Any]]:
        if self.script:
            use_neighbours(self.script)
        if callable(part.builder):
            return part.builder
        module, function = part.builder.split(":")
        package = "" if self.script else f"mcsim.papers.{self.study.name}."
        return getattr(importlib.import_module(package + module), function)


def built_in_names() -> list[str]:
    """The five papers, then the further studies."""
    folders = [found.name for found in pkgutil.iter_modules([str(_HOME)]) if found.ispkg]
    return list(dict.fromkeys([*STUDY_NAMES, *sorted(n for n in folders if n[0] != "_")]))


def load_source(target: str, script: Path | None = None) -> Source:
    """Load the STUDY of `script`, or else the built-in study called `target`."""
    if script is None:
        if target not in built_in_names():
            raise InputError(
                f"there is no study {target!r}; the studies are {', '.join(built_in_names())}, "
                "or give the path of a .py file"
            )
        return Source(importlib.import_module(f"mcsim.papers.{target}").STUDY, target)
    study = load_script(script.absolute()).get("STUDY")  # As Python gives a script its __file__.
    if not isinstance(study, Study):
        raise InputError(f"{target} must define `STUDY = mc.papers.Study(...)` at its top level")
    if study.name.lower() in built_in_names():
        raise InputError(f"{target} calls its study {study.name!r}, as mcsim does one; rename it")
    return Source(study, target, script.resolve())


def published_file(study: str | Path, table: str) -> Path:
    """The file of a table's published values, which are only ever to be compared with.

    Parameters
    ----------
    study : str or path
        A built-in study's name, or the script of your own (`__file__`) or its folder.
    table : str
        The file is published/TABLE.csv or TABLE.csv, beside the script.

    Examples
    --------
    >>> published_file("rotation", "table1").name
    'table1.csv'
    """
    home = _HOME / study if study in built_in_names() else Path(study)
    home = home.parent if home.is_file() else home
    places = [home / "published" / f"{table}.csv", home / f"{table}.csv"]
    for path in places:
        if path.is_file():
            return path
    raise InputError(
        f"the published values of {table} are in neither {places[0]} nor {places[1]}; put them "
        "there, or give the Table published=, or leave out published_reps if there are none"
    )
