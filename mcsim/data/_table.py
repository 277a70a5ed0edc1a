"""A frame of cells that knows where it came from, so that a message can name the line."""

import dataclasses
import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mcsim._core.calendar import shown
from mcsim._core.errors import InputError
from mcsim._core.remedies import option

Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]
_SAMPLE_ROWS = 50
_MOST_LISTED = 30
_MISSING_WORDS = (
    "na n/a n.a. n.a nan nat <na> null none nil missing nd n.d. . .. ... - -- --- ? "
    "\N{EN DASH} \N{EM DASH} \N{HORIZONTAL ELLIPSIS} \N{MINUS SIGN} #na #nv #n/d #n/b #div/0! "
    "#value! #ref! #name? #num! #null! #wert! #zahl!"
)
MISSING = frozenset(_MISSING_WORDS.split())
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,14})(\.0)?")
# Other scripts, read as Windows-1252, are runs of accented letters and signs.
_GARBLED = re.compile(r"[^\0-\x7f\s]{4}|^[^\0-\x7f\s]{3}$")


def cell_text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def name_key(name: Any) -> str:
    """What two names share if they differ only in letter case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", cell_text(name))).casefold()


def is_missing(cell: Any) -> bool:
    return type(cell) is str and (
        not cell or (text := cell.lower()) in MISSING or text.startswith("#n/a")
    )


def listed(names: Any) -> str:
    more = ", ..." if len(names) > _MOST_LISTED else ""
    return ", ".join(map(repr, names[:_MOST_LISTED])) + more


def combined(parts: list[Any], size: int) -> Codes:
    """Number the combinations that occur, in the order of the first part, then the second."""
    key = np.zeros(size, np.int64)
    for part in parts:
        codes, distinct = pd.factorize(part, sort=True, use_na_sentinel=False)
        key = pd.factorize(key * len(distinct) + codes, sort=True)[0] if key.any() else codes
    return key


def starts(key: Codes) -> Mask:
    """Where a run of equal keys begins."""
    return np.r_[True, key[1:] != key[:-1]][: len(key)]


class Cells(NamedTuple):
    """A column whose row r holds `distinct[codes[r]]`, so that what repeats is interpreted once.

    An empty cell has the code -1. As a label, NA is Namibia, and so is not empty.
    """

    distinct: pd.Index
    codes: Codes

    def spread(self, values: Any, empty: Any = np.nan) -> NDArray[Any]:
        """A value for each row, from one for each distinct cell."""
        return np.append(values, empty)[self.codes]

    def row(self, position: int) -> int:
        return int(np.argmax(self.codes == position))

    def keeping(self, kept: Any) -> "Cells":
        """With the other distinct cells as empty ones."""
        if np.all(kept):
            return self
        return Cells(self.distinct[kept], self.spread(np.where(kept, np.cumsum(kept) - 1, -1), -1))


@dataclass(frozen=True, eq=False)
class Source:
    """A table's name in messages, and the `lines` of its rows: (file, line) in a folder."""

    name: str
    lines: pd.Index
    word: str = "row"

    def place(self, row: int) -> str:
        line = self.lines[row]
        return (
            f"{self.word} {line[1]} of {line[0]}" if type(line) is tuple else f"{self.word} {line}"
        )

    def say(self, problem: str, row: Any = None) -> str:
        return (f"{self.name}: " if row is None else f"{self.name}, {self.place(row)}: ") + problem


@dataclass(frozen=True, eq=False)
class Table:
    """A frame of text or of typed columns, indexed by line. Columns are reached by position.

    `decimal` is the mark of the numbers that came parsed from text, and `widths` has each line's
    number of cells. `warnings` and `notes` collect what the caller is to be told.
    """

    name: str
    frame: pd.DataFrame
    separator: str = ""
    decimal: str | None = None
    widths: pd.Series | None = None
    guessed_encoding: bool = False
    is_stata: bool = False
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    _cells: dict[int, Cells] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def names(self) -> list[str]:
        return self.frame.columns.tolist()

    @property
    def source(self) -> Source:
        return Source(self.name, self.frame.index, "line" if self.separator else "row")

    def error(self, problem: str, row: Any = None) -> InputError:
        return InputError(self.source.say(problem, row))

    def warn(self, problem: str, row: Any = None) -> None:
        self.warnings.append(self.source.say(problem, row))

    def take(self, rows: Any) -> "Table":
        return dataclasses.replace(self, frame=self.frame.iloc[rows])

    def renamed(self, names: list[str]) -> "Table":
        return dataclasses.replace(self, frame=self.frame.set_axis(names, axis=1))

    def rows(self, chosen: Any = slice(None)) -> list[list[Any]]:
        """Some rows' cells, of which the empty ones are ""."""
        cells = self.frame.iloc[chosen].to_numpy(object)
        return np.where(pd.isna(cells), "", cells).tolist()

    def has(self, name: str) -> bool:
        return name_key(name) in map(name_key, self.names)

    def find(self, name: str) -> int:
        """The position of a column, whatever its letter case and spaces."""
        found = [k for k, own in enumerate(self.names) if own == name]
        found = found or [k for k, own in enumerate(self.names) if name_key(own) == name_key(name)]
        if len(found) > 1:
            raise self.error(f"{len(found)} columns are called {name!r}; rename all but one")
        if not found:
            self.check_encoding(self.names)
            raise self.error(f"there is no column {name!r}; the columns are {listed(self.names)}")
        return found[0]

    def column(self, position: int) -> pd.Series:
        return self.frame.iloc[:, position]

    def cells(self, position: int) -> Cells:
        if position not in self._cells:
            try:
                codes, distinct = pd.factorize(self.column(position))
            except (TypeError, NotImplementedError):  # Lists, as nested Parquet columns hold.
                codes, distinct = pd.factorize(self.column(position).map(str))
            if isinstance(distinct, pd.CategoricalIndex):
                distinct = distinct.categories.take(distinct.codes)
            if not isinstance(distinct, pd.DatetimeIndex | pd.PeriodIndex):
                distinct = distinct.astype(object)
            self._cells[position] = Cells(distinct, codes).keeping(distinct != "")
        return self._cells[position]

    def sample(self, position: int) -> list[Any]:
        """Some cells from all over a column, of those that are not missing."""
        cells = self.column(position).iloc[:: max(1, len(self) // _SAMPLE_ROWS)].dropna()
        return [cell for cell in cells.tolist() if not is_missing(cell)]

    def text(self, row: int, position: int) -> str:
        cell = self.frame.iat[row, position]
        return cell if isinstance(cell, str) else "" if pd.isna(cell) else shown(cell_text(cell))

    def labels(self, name: str) -> Cells:
        """A column as whole numbers in their order, or else as text in the table's order."""
        cells = self.cells(self.find(name))
        texts = [unicodedata.normalize("NFC", shown(cell_text(cell))) for cell in cells.distinct]
        is_whole = all(map(_WHOLE.fullmatch, texts))
        values = [int(float(text)) for text in texts] if is_whole else texts
        codes, distinct = pd.factorize(np.array(values, dtype=object), sort=is_whole)
        spellings: dict[str, str] = {}
        for label in () if is_whole else distinct:
            if (other := spellings.setdefault(name_key(label).rstrip("."), label)) != label:
                self.warn(
                    f"{other!r} and {label!r} in the column {name!r} count as different labels"
                )
                break
        self.check_encoding([name, *texts])
        return Cells(pd.Index(distinct.tolist()), cells.spread(codes, -1))

    def check_encoding(self, texts: list[Any]) -> None:
        """No file says that it is Windows-1252, so what is shown of it may be wrong."""
        foreign = [t for t in texts if self.guessed_encoding and not str(t).isascii()]
        guess = "it is not UTF-8, and Windows-1252 gives"
        if garbled := [text for text in foreign if _GARBLED.search(text)]:
            raise self.error(
                f"{guess} {garbled[0]!r}; name its encoding with " + option("encoding")
            )
        if foreign and not self.notes:
            remedy = f"{guess} {foreign[0]!r}; if that is wrong, use " + option("encoding") + "."
            self.notes.append(self.source.say(remedy))
