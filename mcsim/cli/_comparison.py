"""The file and the options that `mcsim compare` and `mcsim calibrate` share."""

import json
import math
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import mcsim as mc

if TYPE_CHECKING:
    import pandas as pd

Columns = Annotated[tuple[str, ...], Parameter(consume_multiple=True, negative="")]
Flag = Annotated[bool, Parameter(negative="")]
_WRITTEN = ("accuracy.csv", "tests.csv", "calibration.csv")


@Parameter(name="*")
@dataclass(frozen=True)
class Options:
    """A user's forecasts, and how to judge them.

    Parameters
    ----------
    file
        A CSV, TSV or Excel file. Each row holds an outcome and the forecasts of that outcome.
    actual
        The column of outcomes.
    forecasts
        Two or more columns of forecasts; the first is the benchmark.
    horizon
        How many rows ahead the forecasts were made.
    loss
        How errors are scored.
    asymmetry
        For linex loss: above 0, forecasts that are too low cost more. By default 1.
    quantile
        For pinball loss: the quantile that was forecast. By default 0.5.
    nested
        The benchmark's model is a special case of the others; adds the Clark-West test.
    instruments
        Columns for the conditional test, each known when its row's forecasts were made.
    level
        The tests' significance level.
    sheet
        The workbook's sheet, if several hold these columns.
    dates
        The column of dates, or "none" to keep the file's order. By default it is found.
    day_first
        How to read 01/02/2024, if the other dates do not tell.
    decimal
        The decimal mark, "." or ",", if the numbers do not tell.
    out
        A folder for the tables and plots.
    json
        Print the tests as a JSON list, and nothing else.
    """

    file: Path
    _: KW_ONLY
    actual: str
    forecasts: Columns
    horizon: int = 1
    loss: Literal["squared", "absolute", "qlike", "linex", "pinball"] = "squared"
    asymmetry: float | None = None
    quantile: float | None = None
    nested: Flag = False
    instruments: Annotated[Columns, Parameter(show_default=False)] = ()
    level: float = 0.05
    sheet: str | None = None
    dates: str | None = None
    day_first: Annotated[bool | None, Parameter(negative="--month-first")] = None
    decimal: str | None = None
    out: Path | None = None
    json: Flag = False

    def read(self) -> "pd.DataFrame":
        """The columns that were named, from old to new."""
        return mc.data.read_table(
            self.file,
            self.sheet,
            columns=[self.actual, *self.forecasts, *self.instruments],
            dates=self.dates != "none" and (self.dates or True),
            day_first=self.day_first,
            decimal=self.decimal,
        )

    def keywords(self) -> dict[str, Any]:
        """The arguments of `mc.studies.compare` that follow the data."""
        names = "actual forecasts horizon loss asymmetry quantile nested instruments level"
        return {name: getattr(self, name) for name in names.split()}

    def folder(self) -> Path | None:
        """Make the folder `out`, if one was asked for."""
        if self.out is not None:
            if self.file.resolve() in [(self.out / name).resolve() for name in _WRITTEN]:
                raise mc.InputError(f"the results would replace {self.file}; choose another --out")
            try:
                self.out.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise mc.StorageError(
                    f"cannot make the folder {self.out}: {error.strerror}"
                ) from None
        return self.out


def print_records(tests: "pd.DataFrame") -> None:
    """Print a row a record. JSON has no NaN, so an undefined number is null."""
    records = [
        {
            key: None if isinstance(v, float) and not math.isfinite(v) else v
            for key, v in row.items()
        }
        for row in tests.drop(columns="conclusion", errors="ignore").to_dict("records")
    ]
    print(json.dumps(records, indent=2, allow_nan=False))
