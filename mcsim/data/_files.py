"""From the bytes of each kind of file to a frame of text, or of typed columns."""

import dataclasses
import io
import lzma
import os
import re
import struct
import sys
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from xopen import xopen

from mcsim._core.arrays import as_pandas
from mcsim._core.errors import InputError
from mcsim._core.indexes import numpy_dates
from mcsim._core.remedies import option
from mcsim.data._table import MISSING, Table, name_key

FilePath: TypeAlias = str | os.PathLike[str]

MOST_BYTES, MOST_CELLS = 10**9, 200 * 10**6
MOST_SHEET_BYTES, MOST_SHEET_CELLS = 100 * 10**6, 20 * 10**6
_SEPARATORS = "\t;|,"  # In order of preference: a comma may be a decimal mark.
_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_NOT_NUMBERS = ["", "NaN", *MISSING, *map(str.upper, MISSING)]
# Before pandas 3.1, the default parser can miss a number's last digit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACT = {} if _IS_EXACT else {"float_precision": "round_trip"}
_UNCLOSED = "a quotation mark opens a cell that is never closed"
# Before Stata 13: the release, the byte order, and the file type.
_STATA_START = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
# A row or a cell of any XML prefix: its attributes, and a slash if it is empty.
_ELEMENT = re.compile(rb"""<(?:[^\s<>:/]+:)?(row|c)((?:\s(?:[^<>"']|"[^<"]*"|'[^<']*')*?)?)(/?)>""")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,18})""")
_OPEN_ELEMENT = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(\s[^<>]*|/)?>")
_REPEATS = re.compile(rb"""-repeated\s*=\s*["']\+?(\d{1,18})""")


def too_large(name: str, limit: str) -> InputError:
    return InputError(
        f"{name} is over the limit of {limit}; keep only the rows and columns that you need"
    )


def read_bytes(path: FilePath, maker: str = "") -> tuple[bytes, str]:
    """The unpacked content, and its name in messages. The path "-" is standard input."""
    name = "standard input" if os.fspath(path) == "-" else str(Path(path).expanduser())
    try:
        if os.fspath(path) != "-":
            with open(name, "rb") as file:
                if os.fstat(file.fileno()).st_size > MOST_BYTES:
                    raise too_large(name, f"{MOST_BYTES / 10**9:g} GB")
                content = file.read() if os.path.isfile(name) else _bounded(file, name)
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("the file '-' is standard input, but nothing is piped into it")
        else:
            content = _bounded(sys.stdin.buffer, name)
    except FileNotFoundError:
        where = f"; get it from {maker}" if maker else ""
        raise InputError(f"there is no file {name}{where}") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from None
    try:
        unpacked = xopen(packed := io.BytesIO(content), "rb", threads=0)
        content = content if unpacked is packed else _bounded(unpacked, f"{name}, unpacked,")
    except InputError:
        raise
    except Exception as error:  # noqa: BLE001  Each library behind xopen has errors of its own.
        problem = f"is neither text nor a workbook, but a damaged archive ({error})"
        raise InputError(f"{name} {problem}") from None
    if not content or content.isspace():
        raise InputError(f"{name} is empty")
    return content, name


def _bounded(file: Any, name: str) -> bytes:
    """A pipe or an archive does not tell its size."""
    pieces, size = [], 0
    while piece := file.read(2**24):
        pieces.append(piece)
        if (size := size + len(piece)) > MOST_BYTES:
            raise too_large(name, f"{MOST_BYTES / 10**9:g} GB")
    return b"".join(pieces)


def kind_of(content: bytes) -> str:
    if content.startswith(b"PAR1\x15") or content[:4] == content[-4:] == b"PAR1":
        return "Parquet"
    if _STATA_START.match(content):
        return "Stata"
    is_workbook = re.match(
        rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x09[\0\2\4\x08][\4\6\x08\x10]\0", content
    )
    return "workbook" if is_workbook else "text"


def as_utf8(content: bytes, name: str, encoding: str | None) -> tuple[bytes, bool]:
    """Text with plain line ends, and whether it was taken for Windows-1252 without proof."""
    is_wide = b"\0" in content[:64]
    if is_wide and len(content) > MOST_SHEET_BYTES:
        raise too_large(name, f"{MOST_SHEET_BYTES // 10**6} MB, unless it is saved as UTF-8")
    is_guess, remedy = False, "; name its encoding with " + option("encoding")
    if encoding is None and (is_wide or not _is_utf8(content)):
        from charset_normalizer import from_bytes

        # A table of numbers is no prose, so only the labels that are used can show a wrong guess.
        choices = _ENCODINGS[:-1] if is_wide else _ENCODINGS[::4]
        best = from_bytes(content, cp_isolation=choices, threshold=1).best()
        if best is None:
            problem = f"{name} is neither text nor a workbook, or not in UTF-8, UTF-16 or "
            raise InputError(problem + "Windows-1252" + remedy)
        encoding, is_guess = best.encoding, best.encoding == "cp1252"
    try:
        content = content.decode(encoding).encode() if encoding else content
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}; one is cp1251") from None
    except UnicodeError as error:
        raise InputError(f"{name} is not in {encoding} ({error})" + remedy) from None
    content = content.rstrip(b"\0\x1a").replace("\ufeff".encode(), b"")
    if not content or np.frombuffer(content, np.uint8).min() < 9:
        raise InputError(f"{name} is neither text nor a workbook; save it as CSV, TSV or xlsx")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content if content.endswith(b"\n") else content + b"\n", is_guess


def _is_utf8(content: bytes) -> bool:
    try:
        return content.isascii() or bool(content.decode())
    except UnicodeDecodeError:
        return False


class Text:
    """UTF-8 text with its separator, to be split from any line on."""

    def __init__(self, content: bytes, name: str, guessed_encoding: bool) -> None:
        if declared := re.match(rb'(?i)"?sep=(.)"?(?=\n)', content):
            content = content[declared.end() :]
        self.content, signs = content, np.frombuffer(content, np.uint8)
        self.starts = np.r_[0, np.flatnonzero(signs == ord("\n")) + 1]
        self.lines = len(self.starts) - 1
        head = content[: self.starts[min(self.lines, 200)]].decode()
        separator = declared[1].decode() if declared else _separator(head.split("\n"))
        marks = signs == ord(separator)
        if separator == " ":
            marks = (marks | (signs == ord("\t"))) & (np.roll(signs, 1) > ord(" "))
            marks |= (signs == ord("\n")) & (np.roll(signs, 1) > ord(" "))
        counts = np.diff(np.searchsorted(np.flatnonzero(marks), self.starts))
        self.widths = counts if separator == " " else counts + 1
        self.blank = Table(name, pd.DataFrame(), separator, guessed_encoding=guessed_encoding)

    def split(
        self,
        first: int = 1,
        rows: int | None = None,
        numbers: Collection[int] = (),
        mark: str = ".",
    ) -> Table:
        """The cells from the line `first` on. The columns `numbers` are parsed, if they all are."""
        widths, separator = self.widths[first - 1 :], self.blank.separator
        width = max(int(widths.max(initial=1)), 1)
        if len(widths) * width > MOST_CELLS:
            raise too_large(self.blank.name, f"{MOST_CELLS:,} cells")
        text = io.BytesIO(self.content)
        text.seek(self.starts[first - 1])
        if (
            is_narrow := widths[0] < width
        ):  # The first line tells pandas how many columns there are.
            text = io.BytesIO(separator.join("0" * width).encode() + b"\n" + text.read())
        try:
            frame = pd.read_csv(
                text,
                header=0 if is_narrow else None,
                names=range(width),
                sep=r"\s+" if separator == " " else separator,
                nrows=rows,
                index_col=False,
                dtype={k: float if k in numbers else object for k in range(width)},
                decimal=mark,
                keep_default_na=False,
                na_values=dict.fromkeys(numbers, _NOT_NUMBERS),
                skipinitialspace=True,
                skip_blank_lines=False,
                **_EXACT,
            )
        except pd.errors.ParserError as error:
            where = re.search(r"(?:row|line) (\d+)", str(error))
            place = f", line {int(where[1]) + first - is_narrow}" if where else ""
            raise InputError(f"{self.blank.name}{place}: {_UNCLOSED}") from None
        except ValueError:
            if not numbers:
                raise
            return self.split(first, rows)
        frame = _stripped(frame)
        breaks, quoted = (self._inside(frame, sign) for sign in ("\n", separator))
        ends = np.cumsum(breaks + 1)
        frame.index = ends - breaks + first - 1
        counts = np.diff(np.r_[0, np.cumsum(widths)][np.r_[0, ends]]) - breaks - quoted
        table = dataclasses.replace(
            self.blank,
            frame=frame,
            decimal=mark if numbers else None,
            widths=pd.Series(counts, frame.index),
        )
        for row in np.flatnonzero(breaks):  # A cell may span lines, but not rows of the table.
            for cell in table.rows([row])[0]:
                if any(_count_values(line, separator) > 1 for line in str(cell).split("\n")[1:]):
                    raise table.error(_UNCLOSED, row)
        return _without_empty_rows(table)

    def _inside(self, frame: pd.DataFrame, sign: str) -> np.ndarray:
        """How often each row's quoted cells hold a sign."""
        counts = np.zeros(len(frame), np.int64)
        for _, column in frame.select_dtypes("category").items() if b'"' in self.content else ():
            if sign in "".join(cells := column.cat.categories.tolist()):
                counts += np.array([*(cell.count(sign) for cell in cells), 0])[column.cat.codes]
        return counts


def _count_values(line: str, separator: str) -> int:
    cells = [] if separator == " " else line.split(separator)
    return sum(bool(re.fullmatch(r"\s*\W?\d[\d\s.,:/'eEQM%)+-]*", cell)) for cell in cells)


def _separator(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines]
    data = [line for line in bare if re.search(r"\d", line)] or bare
    found = [sign for sign in _SEPARATORS if 3 * sum(sign in line for line in data) >= len(data)]
    if len(found) > 1:
        from clevercsv import Sniffer  # Which takes a sixth of a second to import.

        rows = [line for line in bare if any(sign in line for sign in found)]
        dialect = Sniffer().sniff("\n".join(rows[:5] + rows[5:][-20:]), delimiters=found)
        return dialect.delimiter if dialect and dialect.delimiter else found[0]
    if not found and 2 * sum(" " in line.strip() for line in data) > len(data):
        return " "
    return found[0] if found else max(reversed(_SEPARATORS), key="".join(bare).count)


def _stripped(frame: pd.DataFrame) -> pd.DataFrame:
    """Cells as categories without their outer spaces; an empty one is NaN."""
    columns = {}
    for k, (_, column) in enumerate(frame.items()):
        columns[k] = column.array
        if column.dtype != float:
            codes, cells = pd.factorize(column.to_numpy(object))
            texts = [cell.strip() if type(cell) is str else cell for cell in cells.tolist()]
            if "" in texts or texts != cells.tolist():
                texts = [None if cell == "" else cell for cell in texts]
                merged, cells = pd.factorize(np.array(texts, dtype=object))
                codes = np.append(merged, -1)[codes]
            kind = pd.CategoricalDtype(pd.Index(cells, dtype=object))
            columns[k] = pd.Categorical.from_codes(codes, dtype=kind, validate=False)
    return pd.DataFrame(columns, index=frame.index, copy=False)


def _without_empty_rows(table: Table) -> Table:
    is_filled = table.frame.notna().to_numpy().any(axis=1)
    return table if is_filled.all() else table.take(is_filled)


def sheets(content: bytes, name: str, sheet: str | None) -> Iterator[Table]:
    """The named sheet of a workbook, or every visible one."""
    from python_calamine import CalamineError, SheetVisibleEnum

    if content.startswith(b"\x09"):
        raise InputError(
            f"{name} is in an old Excel format, of before 1993; save it as xlsx or CSV"
        )
    if len(content) > MOST_SHEET_BYTES:
        raise too_large(name, f"{MOST_SHEET_BYTES // 10**6} MB for a workbook")
    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, name)
        book = pd.ExcelFile(io.BytesIO(content), engine="calamine")
        known = {own.name: own.visible for own in book.book.sheets_metadata}
        titles = [title for title in book.sheet_names if known[title] == SheetVisibleEnum.Visible]
        if sheet is not None:
            titles = (
                [sheet] if sheet in known else [t for t in known if name_key(t) == name_key(sheet)]
            )
        if not titles:
            raise InputError(f"{name} has no sheet {sheet!r}; it has {', '.join(known)}")
        for title in titles:
            frame = _stripped(
                pd.read_excel(book, title, header=None, dtype=object, na_filter=False)
            )
            frame.index += 1
            yield _without_empty_rows(Table(f"{name}, sheet {title!r}", frame))
    except (CalamineError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        problem = f"is damaged, protected by a password or not a workbook ({error})"
        raise InputError(f"{name} {problem}") from None


def _check_unpacked_size(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > 5 * MOST_SHEET_BYTES:
            raise too_large(name, f"{5 * MOST_SHEET_BYTES // 10**6} MB when unpacked")
        for member in archive.namelist():
            if b"sheetData" in (xml := archive.read(member)):  # A sheet may have any path.
                _check_reach(xml, name)
            elif member == "content.xml":
                _check_repeats(xml, name)


def _check_reach(xml: bytes, name: str) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away can exhaust the memory."""
    row = column = rows = columns = 0
    for element in _ELEMENT.finditer(xml):
        place = _PLACE.search(element[2])  # Without one, it follows the row or cell before it.
        if element[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        # The letters count in base 26, from A = 1.
        letters = enumerate(place[1].upper()[::-1]) if place else ()
        column = sum((sign - 64) * 26**k for k, sign in letters) or column + 1
        if element[3]:
            continue
        columns, rows = max(columns, column), max(rows, int(place[2]) if place else row)
        if columns * rows > MOST_SHEET_CELLS:
            far = f"cell {(place[1] + place[2]).decode()}" if place else f"row {row}"
            raise too_large(f"{name}, which reaches {far},", f"{MOST_SHEET_CELLS:,} cells")


def _check_repeats(xml: bytes, name: str) -> None:
    """An OpenDocument sheet reaches its cells by repeating empty rows and cells."""
    row = column = columns = 0
    for kind, attributes in map(re.Match.groups, _OPEN_ELEMENT.finditer(xml)):
        repeats = _REPEATS.search(attributes or b"")
        count = int(repeats[1]) if repeats else 1
        if kind == b"-cell":
            column += count
            if b"value" in (attributes or b""):
                columns = max(columns, column)
                if columns * row > MOST_SHEET_CELLS:
                    raise too_large(
                        f"{name}, which reaches row {row},", f"{MOST_SHEET_CELLS:,} cells"
                    )
        else:
            row, column, columns = (row + count, 0, columns) if kind else (0, 0, 0)


def parquet(content: bytes, name: str) -> Table:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow: install the extra "
            "forecast-mcsim[parquet], or run `pip install pyarrow`"
        ) from None
    try:
        size = pyarrow.parquet.read_metadata(pyarrow.BufferReader(content))
        fits = size.num_rows * size.num_columns <= MOST_CELLS
        frame = pd.read_parquet(io.BytesIO(content)) if fits else None
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{name} is a damaged Parquet file ({error})") from None
    if frame is None:
        raise too_large(name, f"{MOST_CELLS:,} cells")
    return typed_table(frame, name, first_line=1)


def stata(content: bytes, name: str, numbers: Collection[str]) -> Table:
    """A column takes its value labels if each of its values has its own, unless it is `numbers`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)  # pandas then reads Latin-1.
            with pd.read_stata(io.BytesIO(content), iterator=True) as reader:
                frame = reader.read(convert_categoricals=False)
                known, lists = reader.value_labels(), reader._lbllist  # No public name has these.
    except (ValueError, struct.error, LookupError, OverflowError, MemoryError) as error:
        raise InputError(f"{name} is a Stata file that cannot be read ({error})") from None
    for column, own in zip(frame.columns, lists, strict=True):
        if own in known and name_key(column) not in map(name_key, numbers):
            texts = frame[column].map(known[own])
            if texts.nunique() == frame[column].nunique():
                frame[column] = texts
    return dataclasses.replace(typed_table(frame, name, first_line=1), is_stata=True)


def typed_table(data: Any, name: str, first_line: int = 0) -> Table:
    """A DataFrame, with the levels of its index as columns unless they only count rows."""
    frame = as_pandas(data)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} must be a DataFrame or a file's path, not a {type(data).__name__}"
        )
    if frame.empty:
        raise InputError(f"{name} is empty" if first_line else f"{name} is too short: it is empty")
    index, frame = frame.index, frame.set_axis(range(first_line, first_line + len(frame)))
    for level in reversed(range(index.nlevels)):
        values = index.get_level_values(level)
        title = "index" if values.name is None else values.name
        if not (values.name is None and values.dtype.kind in "iu") and title not in frame:
            frame.insert(0, title, values)
    for k, (_, column) in enumerate(frame.items()):
        if (dates := numpy_dates(column)) is not column:
            frame.isetitem(k, dates)
    return Table(name, frame.set_axis(list(map(str, frame.columns)), axis=1))
