"""The flags of the commands that read a table. Those on the table come from `data.layout`."""

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

from cyclopts import Group, Parameter

import mcsim as mc
from mcsim.data import layout
from mcsim.data.layout import Layout, Loss

if TYPE_CHECKING:
    from mcsim.data.tables import Records
    from mcsim.studies._comparison.question import Rules

Columns = Annotated[
    tuple[str, ...], Parameter(consume_multiple=True, negative="", show_default=False)
]
Flag = Annotated[bool, Parameter(negative="", show_default=False)]
_TITLES = (layout.COLUMNS, "Judging", layout.SHAPE, layout.OUTCOMES, layout.READING, "Output")
GROUPS = {title: Group(title, sort_key=place) for place, title in enumerate(_TITLES)}
_WRITTEN = (
    "accuracy tests confidence_set skipped gains skill calibration calibration_set backtest hits "
    "ranking evaluation reliability"
)

# For each type of a layout's field: that of its flag, and the default. Any other is a word.
_KINDS: dict[Any, tuple[Any, Any]] = {
    str: (str, dataclasses.MISSING),
    bool: (Flag, False),
    int | None: (int | None, None),
    bool | None: (Annotated[bool | None, Parameter(negative="--month-first")], None),
    tuple[str, ...]: (Columns, ()),
    Mapping[str, Any] | None: (Columns, ()),
}


def _table_flags(is_backtest: bool) -> Any:
    """A dataclass with a flag for each field of `Layout` that has a help."""
    fields = []
    for field in dataclasses.fields(Layout):
        if not field.metadata or (is_backtest and not field.metadata["backtest"]):
            continue
        kind, default = _KINDS.get(field.type, (str | None, None))
        about = Parameter(help=field.metadata["help"], group=GROUPS[field.metadata["group"]])
        fields.append((field.name, Annotated[kind, about], dataclasses.field(default=default)))
    flags = dataclasses.make_dataclass("Table", fields, kw_only=True)
    flags.__module__ = __name__  # cyclopts does not look into a class of the standard library.
    return Parameter(name="*")(flags)


if TYPE_CHECKING:
    TableFlags: TypeAlias = Any
    RiskFlags: TypeAlias = Any
else:
    TableFlags, RiskFlags = _table_flags(False), _table_flags(True)


def table_options(flags: Any) -> dict[str, Any]:
    """The flags that were given, as Python's arguments."""
    options = {name: value for name, value in asdict(flags).items() if value not in (None, ())}
    if options.get("dates") == "none":
        options["dates"] = False
    for name in options.keys() & {"horizon", "release"}:
        options[name] = number_or_name(options[name])
    where: dict[str, list[str]] = {}
    for word in options.pop("where", ()):
        if "=" in word:
            name, word = word.split("=", 1)
        elif not where:
            raise mc.InputError(f"--where takes COLUMN=VALUE, as in location=US, not {word!r}")
        where.setdefault(name, []).append(word)
    return options | {"where": where or None}


def number_or_name(word: Any) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        return float(word)
    return word


@Parameter(name="*")
@dataclass(frozen=True)
class Source:
    """A user's file, and where the results go.

    Parameters
    ----------
    file
        A CSV, TSV, Excel, Parquet or Stata file, or a folder of them; "-" is standard input.
    level
        The tests' significance level.
    seed
        The seed of whatever is resampled or simulated.
    out
        A folder for the tables and plots.
    json
        Print the tests as a JSON list, and nothing else.
    """

    file: Annotated[Path, Parameter(allow_leading_hyphen=True, group=GROUPS[layout.COLUMNS])]
    _: KW_ONLY
    level: Annotated[float, Parameter(group=GROUPS["Judging"])] = 0.05
    seed: Annotated[int, Parameter(group=GROUPS["Judging"])] = 1
    out: Annotated[Path | None, Parameter(group=GROUPS["Output"])] = None
    json: Annotated[Flag, Parameter(group=GROUPS["Output"])] = False

    def records(self, layout: Layout) -> "Records":
        from mcsim.studies._comparison.question import intake

        written = [self.out / f"{name}.csv" for name in _WRITTEN.split()] if self.out else []
        for path in map(Path, filter(None, (self.file, layout.outcomes))):
            if path.exists() and any(own.exists() and own.samefile(path) for own in written):
                raise mc.InputError(f"the results would replace {path}; choose another --out")
            if self.out and path.is_dir() and self.out.resolve().is_relative_to(path.resolve()):
                raise mc.InputError(
                    f"the results would lie among the tables of {path}; choose another --out"
                )
        return intake(self.file, layout)

    def folder(self) -> Path | None:
        """Make the folder `out`, if one was asked for."""
        if self.out is not None:
            try:
                self.out.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise mc.StorageError(
                    f"cannot make the folder {self.out}: {error.strerror}"
                ) from None
        return self.out


@Parameter(name="*", group=GROUPS["Judging"])
@dataclass(frozen=True, kw_only=True)
class Judging:
    """How forecasts are scored and tested.

    Parameters
    ----------
    loss
        How errors are scored.
    asymmetry
        For linex loss: above 0, forecasts that are too low cost more. By default 1.
    quantile
        For pinball loss the quantile that was forecast, by default 0.5; or a column of them.
    season
        For mase: the steps in a season, by which the naive forecast lags.
    nested
        The benchmark's model is a special case of the others; adds the Clark-West test.
    instruments
        Columns for the conditional test, each known when its row's forecasts were made.
    pairwise
        Test each forecast on all the rows that it shares with the first.
    confidence_set
        Add the model confidence set to --json, or show it for only two forecasts.
    """

    loss: Loss = "squared"
    asymmetry: float | None = None
    quantile: str | None = None
    season: int = 1
    nested: Flag = False
    instruments: Columns = ()
    pairwise: Flag = False
    confidence_set: Flag = False

    def read(self, source: Source, table: Any) -> tuple["Records", "Rules"]:
        from mcsim.studies._comparison.question import question

        options = asdict(self) | table_options(table) | {"level": source.level, "seed": source.seed}
        options["quantile"] = number_or_name(self.quantile)
        if not self.confidence_set:
            options["confidence_set"] = False if source.json and not source.out else None
        layout, rules = question(**options)
        return source.records(layout), rules
