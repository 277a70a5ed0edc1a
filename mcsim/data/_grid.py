"""A text file or a workbook as rows of cells, before anything is interpreted."""

import codecs
import contextlib
import csv
import io
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from mcsim._core.errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 100 * 10**6
MOST_CELLS = 20 * 10**6
_MOST_UNPACKED_BYTES = 5 * MOST_BYTES
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = "\t;|,"  # In order of preference: a comma may be a decimal mark.
_SAMPLE_LINES = 200
_VALUE = re.compile(r"\W?\d[\d \xa0\u202f.,:/'eEQM%)+-]*")


class Row(NamedTuple):
    """A row that is not empty. A cell is stripped text, or a workbook's number or date."""

    line: int
    cells: list[Any]


class Grid(NamedTuple):
    """The rows of a text file or of one sheet; `name` says which, and a sheet has no separator."""

    name: str
    rows: list[Row]
    separator: str = ""

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = "" if line is None else f", {'line' if self.separator else 'row'} {line}"
        return InputError(f"{self.name}{place}: {problem}")


def name_key(name: Any) -> str:
    """What two names share if they differ only in letter case, spaces or underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", cell_text(name))).casefold()


def cell_text(cell: Any) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def read_grids(path: FilePath, sheet: str | None = None, *, maker: str = "") -> Iterator[Grid]:
    """Yield the named sheet, or every visible one. The content decides the format, not the name.

    A text file has no sheets, so a maker's reader ignores `sheet` there.
    """
    path = Path(path).expanduser()
    content = _read_bytes(path, maker)
    if content.startswith(_WORKBOOK_STARTS):
        yield from _sheets(content, str(path), sheet)
    elif sheet is not None and not maker:
        raise InputError(f"{path} is a text file, so it has no sheet {sheet!r}")
    else:
        yield _split(_decode(content, path), str(path))


def _read_bytes(path: Path, maker: str) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            content = b"" if path.stat().st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
            size = max(len(content), path.stat().st_size)
    except FileNotFoundError:
        raise InputError(f"there is no file {path}{maker and '; get it from '}{maker}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if size > MOST_BYTES:
        raise _too_large(str(path), f"{MOST_BYTES // 10**6} MB")
    if not content.strip():
        raise InputError(f"{path} is empty")
    return content


def _too_large(name: str, limit: str) -> InputError:
    return InputError(
        f"{name} is over the limit of {limit}; keep only the rows and columns that you need"
    )


def _decode(content: bytes, path: Path) -> str:
    encodings = [name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)]
    if not encodings and b"\0" in content[:2]:
        encodings = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    for encoding in encodings or ("utf-8-sig", "cp1252", "latin-1"):
        with contextlib.suppress(UnicodeDecodeError):
            text = content.decode(encoding).rstrip("\0\x1a").replace("\ufeff", "")
            if not re.search("[\0-\x08]", text):
                return text
    raise InputError(f"{path} is neither text nor a workbook; save it as CSV, TSV or xlsx")


def _split(text: str, name: str) -> Grid:
    lines = io.StringIO(text, newline=None).readlines()
    declared = re.fullmatch(r'"?sep=(.)"?\n', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines[0] = "\n"
    separator = declared[1] if declared else _guess_separator(lines[:_SAMPLE_LINES])
    if text.count(separator) + len(lines) > MOST_CELLS:
        raise _too_large(name, f"{MOST_CELLS:,} cells")
    if separator == " ":
        lines = [line.strip() + "\n" for line in lines]
    grid, line = Grid(name, [], separator), 1
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    unclosed = "a quotation mark opens a cell that is never closed"
    try:
        for cells in reader:
            # A cell may span lines, but not ones that are whole rows of the table.
            if reader.line_num > line and any(_holds_rows(cell, separator) for cell in cells):
                raise grid.error(unclosed, line)
            _add_row(grid, line, cells)
            line = reader.line_num + 1
    except csv.Error:
        raise grid.error(unclosed, line) from None
    return grid


def _holds_rows(cell: str, separator: str) -> bool:
    later_lines = [line.split(separator) for line in cell.split("\n")[1:]]
    return separator != " " and any(sum(map(_is_value, cells)) > 1 for cells in later_lines)


def _is_value(cell: str) -> bool:
    return _VALUE.fullmatch(cell.strip()) is not None


def _guess_separator(lines: list[str]) -> str:
    """Choose the separator that uncovers the most numbers and dates."""

    def values(separator: str) -> int:
        try:
            rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return 0
        return sum(sum(map(_is_value, cells)) for cells in rows if len(cells) > 1)

    # Splitting at decimal commas uncovers numbers too, so the comma must win clearly.
    best = max(_SEPARATORS, key=lambda sign: values(sign) / (2 if sign == "," else 1))
    if values(best):
        return best
    if values(" "):
        return " "
    return max(reversed(_SEPARATORS), key="".join(lines).count)


def _add_row(grid: Grid, line: int, cells: list[Any]) -> None:
    cells = [cell.strip() if type(cell) is str else cell for cell in cells]
    if cells.count("") < len(cells):
        grid.rows.append(Row(line, cells))


def _sheets(content: bytes, name: str, sheet: str | None) -> Iterator[Grid]:
    try:
        if content.startswith(b"PK"):
            _check_unpacked_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        else:
            titles = [t for t in book.sheet_names if t == sheet]
            titles = titles or [t for t in book.sheet_names if name_key(t) == name_key(sheet)]
        if not titles:
            raise InputError(f"{name} has no sheet {sheet!r}; it has {', '.join(book.sheet_names)}")
        for title in titles:
            grid, cells = Grid(f"{name}, sheet {title!r}", []), book.get_sheet_by_name(title)
            for line, row in enumerate(cells.to_python(), (cells.start or (0,))[0] + 1):
                _add_row(grid, line, row)
            yield grid
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{name} is damaged, protected by a password or not a workbook ({error})"
        ) from None


def _check_unpacked_size(content: bytes, name: str) -> None:
    """A sheet is read as a full rectangle, so one stray cell far away can exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise _too_large(name, f"{_MOST_UNPACKED_BYTES // 10**6} MB when unpacked")
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/"):
                continue
            columns = rows = 0
            for cell in re.finditer(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(member)):
                # The letters count in base 26, from A = 1.
                column = sum((sign - 64) * 26**k for k, sign in enumerate(cell[1][::-1]))
                columns, rows = max(columns, column), max(rows, int(cell[2]))
                if columns * rows > MOST_CELLS:
                    far = (cell[1] + cell[2]).decode()
                    raise _too_large(f"{name}, which reaches cell {far},", f"{MOST_CELLS:,} cells")
