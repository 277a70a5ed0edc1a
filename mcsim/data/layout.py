"""The one specification of a user's table. The commands make their flags from its fields."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mcsim._core.checks import check_flag, check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.remedies import option

# The length of each unit of a horizon, in days.
UNITS = {
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "quarters": 365.25 / 4,
    "years": 365.25,
}
Loss = Literal[
    "squared", "absolute", "qlike", "linex", "pinball", "brier", "mape", "mase", "wis", "crps"
]
COLUMNS, SHAPE, OUTCOMES, READING = "Columns", "Larger tables", "Outcomes", "Reading the file"


def _flag(default: Any, group: str, text: str, *, backtest: bool = True) -> Any:
    metadata = {"group": group, "help": text, "backtest": backtest}
    return dataclasses.field(default=default, metadata=metadata)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout:
    """Which columns play which part, and how the file is read.

    `quantile` is a column, if it is given. Under the `loss` "crps", numbered columns are an
    ensemble's members, and not horizons. `command` is the caller, whose options alone a message
    may suggest.
    """

    actual: str = _flag(dataclasses.MISSING, COLUMNS, "The column of outcomes.")
    forecasts: tuple[str, ...] = _flag(
        (),
        COLUMNS,
        "The columns of forecasts; a comparison's first is its benchmark. With --models they are "
        'models, by default all. "spf" also stands for spf_h1, spf_h2 and so on.',
        backtest=False,
    )
    horizon: int | str = _flag(
        1, COLUMNS, "How many steps ahead they look, or a column that says so.", backtest=False
    )
    drop_missing: bool = _flag(False, COLUMNS, "Leave out incomplete rows anywhere.")
    by: tuple[str, ...] = _flag((), SHAPE, "Columns of groups, each tested on its own.")
    where: Mapping[str, Any] | None = _flag(None, SHAPE, "Keep only these rows: COLUMN=VALUE...")
    panel: str | None = _flag(
        None, SHAPE, "A column of units, whose losses are averaged at each date.", backtest=False
    )
    across: str | None = _flag(
        None, SHAPE, "A column of series, whose mean losses are the observations.", backtest=False
    )
    origin: str | None = _flag(
        None, SHAPE, "The column of the dates on which forecasts were made.", backtest=False
    )
    horizon_unit: str | None = _flag(
        None, SHAPE, f"What the horizon counts: steps, {', '.join(UNITS)}.", backtest=False
    )
    models: str | None = _flag(
        None, SHAPE, "With a row for each model, the column of its name.", backtest=False
    )
    values: str | None = _flag(
        None, SHAPE, "With --models, the column of its forecast.", backtest=False
    )
    members: str | None = _flag(
        None, SHAPE, "With a row for each member of an ensemble, its column.", backtest=False
    )
    outcomes: Any = _flag(None, OUTCOMES, "A second file that has --actual.")  # noqa: RUF009
    vintage: str | None = _flag(None, OUTCOMES, "The column that dates an outcome's revisions.")
    release: int | str | None = _flag(
        None, OUTCOMES, "Which revision counts: first, latest or its number."
    )
    shift: int | None = _flag(
        None, OUTCOMES, "A row's forecast is of the outcome so many rows later."
    )
    sheet: str | None = _flag(None, READING, "The workbook's sheet.")
    header_row: int | None = _flag(None, READING, "The line of the columns' names, from 1.")
    encoding: str | None = _flag(None, READING, "The text's encoding, such as cp1251.")
    dates: str | bool = _flag(
        True, READING, 'The column of dates, or "none" for the file\'s order.'
    )
    date_format: str | None = _flag(None, READING, "How dates are written, such as %d%m%Y.")
    day_first: bool | None = _flag(None, READING, "How to read 01/02/2024.")
    decimal: str | None = _flag(None, READING, 'The decimal mark, "." or ",".')
    instruments: tuple[str, ...] = ()
    quantile: str | None = None
    pairwise: bool = False
    loss: Any = None
    command: str = "compare"

    def __post_init__(self) -> None:
        for name, value in self._normalised().items():
            object.__setattr__(self, name, value)
        check_flag("drop_missing", self.drop_missing)
        check_flag("pairwise", self.pairwise)
        check_option("decimal", self.decimal, (None, ".", ","))
        check_option("horizon_unit", self.horizon_unit, (None, "steps", *UNITS))
        if not isinstance(self.where, Mapping | None):
            raise InputError(f"where must be a dict from columns to values, not {self.where!r}")
        if (self.models is None) != (self.values is None):
            parts = " go together: the column of the models' names, and that of their forecasts"
            raise InputError(option("models") + " and " + option("values") + parts)
        if (self.vintage is None) != (self.release is None):
            parts = " go together: the column that dates the revisions, and which of them counts: "
            parts += "first, latest or its number"
            raise InputError(option("vintage") + " and " + option("release") + parts)
        if self.panel is not None and self.across is not None:
            raise InputError("choose one of " + option("panel") + " and " + option("across"))
        if self.members is not None and self.loss != "crps":
            raise InputError("a column of members needs " + option("loss", "crps"))
        scored = [self.actual, *self.forecasts]
        for names, part in (
            (scored, "the actual values and the forecasts"),
            (self.keys, "the keys"),
        ):
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(f"{twice[0]!r} is named twice among {part}")
        if self.actual in self.instruments:
            raise InputError(
                f"{self.actual!r} was not known in advance, so it cannot be an instrument"
            )

    def _normalised(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for name in ("forecasts", "instruments", "by"):
            given = getattr(self, name)
            found[name] = () if given is None else (given,) if isinstance(given, str) else (*given,)
        if isinstance(self.horizon, str):
            found["by"] = tuple(n for n in found["by"] if str(n).lower() != self.horizon.lower())
        else:
            found["horizon"] = check_integer("horizon", self.horizon)
        if self.header_row is not None:
            found["header_row"] = check_integer("header_row", self.header_row)
        if self.shift is not None:
            found["shift"] = check_integer("shift", self.shift, 0)
        if isinstance(self.release, str):
            found["release"] = self.release.lower()
            check_option("release, unless it is a number,", found["release"], ("first", "latest"))
        elif self.release is not None:
            found["release"] = check_integer("release", self.release)
        if isinstance(self.horizon_unit, str):
            found["horizon_unit"] = self.horizon_unit.lower().removesuffix("s") + "s"
        return found

    @property
    def is_backtest(self) -> bool:
        return self.command == "backtest"

    @property
    def unit(self) -> str | None:
        """The column of the series that a group pools."""
        return self.panel or self.across

    @property
    def has_events(self) -> bool:
        """Whether rows that share a date may be separate events, as a day's matches are."""
        return self.loss == "brier" and self.unit is None and self.models is None

    @property
    def keys(self) -> list[str]:
        """The columns that tell the rows of one date apart."""
        horizon = self.horizon if isinstance(self.horizon, str) else None
        named = (
            *self.by,
            horizon,
            self.origin,
            self.models,
            self.unit,
            self.quantile,
            self.members,
        )
        return [name for name in named if name is not None]

    @property
    def labels(self) -> list[str]:
        """The columns whose text counts, and not their numbers."""
        named = (self.dates, self.vintage, *(self.where or ()))
        return [*self.keys, *(name for name in named if isinstance(name, str))]

    @property
    def numbers(self) -> list[str]:
        forecasts = self.forecasts if self.values is None else (self.values,)
        return [self.actual, *forecasts, *self.instruments]

    @property
    def columns(self) -> list[str]:
        return [*self.numbers, *self.labels]
