"""Numbers as JSON, as text and in files. No file's name depends on the user's data."""

import dataclasses
import json
import math
import sys
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.report._text import markdown, one_line, spreadsheet
from mcsim.studies._comparison.question import with_own_names

_WIDTH = 100
_MARK = "<!-- Written by mcsim, which replaces this page at its next run. -->"
_MOST_ROWS = 60  # Of a table on the page; its own file has all.
_HEADINGS = {
    "gains": "Gains in loss",
    "skill": "Relative skill",
    "horizons": "Tests over all horizons",
    "calibration_fits": "Fitted processes",
    "calibration_set": "Confidence set",
    "pit": "PIT",
    "evaluation": "Tests",
    "hits": "Outcomes and hits",
}


class Page(NamedTuple):
    """The top of a folder's README: its title, and paragraphs of which the first is the verdict."""

    title: str
    lead: Sequence[str]


def print_records(
    tests: pd.DataFrame,
    notes: Sequence[str],
    sets: pd.DataFrame | None = None,
    gains: pd.DataFrame | None = None,
) -> None:
    """Print a row a record, and on standard error what was left out. NaN is null in JSON."""
    rows = with_own_names(tests).drop(columns="conclusion", errors="ignore").to_dict("records")
    last = []
    if gains is not None:  # Their tests stay after all released records.
        rows, last = rows[: -len(gains)], rows[-len(gains) :]
        for row, gain in zip(last, with_own_names(gains).to_dict("records"), strict=True):
            row |= gain
    if sets is not None:
        members = sets.rename(columns={"forecast": "first"})
        place = len(group_columns(sets, "forecast")) + 1
        for k, (name, value) in enumerate(
            {"second": None, "test": "mcs", "statistic": None}.items()
        ):
            members.insert(place + k, name, value)
        rows += with_own_names(members).to_dict("records")
    records = [
        {
            key: None if isinstance(v, float) and not math.isfinite(v) else v
            for key, v in row.items()
        }
        for row in rows + last
    ]
    for note in notes:
        print(f"mcsim: note: {one_line(note)}", file=sys.stderr)
    print(json.dumps(records, indent=2, allow_nan=False))


def group_columns(frame: pd.DataFrame, first_field: str) -> list[str]:
    return list(frame.columns[: frame.columns.get_loc(first_field)])


def paragraphs(*parts: Any) -> str:
    """Tables as they are and sentences wrapped, for the terminal."""
    texts = [textwrap.fill(one_line(p), _WIDTH) if isinstance(p, str) else str(p) for p in parts]
    return "\n\n".join(filter(None, texts))


def save(
    folder: Path,
    page: Page,
    tables: Mapping[str, Any],
    numbers: Mapping[str, pd.DataFrame | None],
    figures: Mapping[str, Any] | None = None,
) -> None:
    """Write the files. One that is None this time is removed, as it would show other data."""
    try:
        for things, endings in (
            (tables, ("md", "tex")),
            (numbers, ("csv",)),
            (figures or {}, ("png",)),
        ):
            for name, thing in things.items():
                for ending in endings:
                    _write(thing, folder / f"{name}.{ending}")
        _page_path(folder).write_text(_page(page, tables, numbers, figures or {}), "utf-8")
    except OSError as error:
        raise mc.StorageError(f"cannot write to {folder}: {error.strerror}") from None


def _page_path(folder: Path) -> Path:
    path = folder / "README.md"
    if path.exists() and _MARK.encode() not in path.read_bytes():
        warn(f"{path} is not mcsim's, so the page is README-mcsim.md", mc.ReliabilityWarning)
        return folder / "README-mcsim.md"
    return path


def _page(
    page: Page, tables: Mapping[str, Any], numbers: Mapping[str, Any], figures: Mapping[str, Any]
) -> str:
    verdict, *others = (markdown(one_line(words)) for words in page.lead)
    parts = [f"# {page.title}", f"**{verdict}**", *others]
    for name, table in tables.items():
        if table is None:
            continue
        parts.append(f"## {_heading(name)}")
        panels = table.panels if isinstance(table.panels, Mapping) else {"": table.panels}
        shown, room = {}, _MOST_ROWS
        for title, panel in panels.items():
            if room > 0:
                shown[title] = panel.iloc[:room]
            room -= len(panel)
        note = "" if table.note.startswith(page.lead[0]) else table.note
        parts.append(
            dataclasses.replace(table, panels=shown, title="", note=note).to_markdown().strip()
        )
        endings = ["md", "tex"] if numbers.get(name) is None else ["csv", "md", "tex"]
        links = ", ".join(f"[{name}.{ending}]({name}.{ending})" for ending in endings)
        parts.append(f"{-room:,} more rows are in {links}." if room < 0 else f"Files: {links}.")
    for name, figure in figures.items():
        if figure is not None:
            parts += [f"## {_heading(name)}", f"![{_heading(name)}]({name}.png)"]
    if rest := [
        name for name, frame in numbers.items() if frame is not None and name not in tables
    ]:
        parts.append(f"Further numbers: {', '.join(f'[{n}.csv]({n}.csv)' for n in rest)}.")
    return "\n\n".join([*parts, _MARK]) + "\n"


def _heading(name: str) -> str:
    return _HEADINGS.get(name, name.replace("_", " ").capitalize())


def _write(thing: Any, path: Path) -> None:
    if thing is None:
        path.unlink(missing_ok=True)
    elif path.suffix == ".csv":
        safe = (
            with_own_names(thing)
            .astype(object)
            .map(lambda cell: spreadsheet(cell) if isinstance(cell, str) else cell)
        )
        safe.rename(columns=spreadsheet).to_csv(path, index=False)
    elif path.suffix == ".png":
        thing.savefig(path)
    else:
        thing.save(path)


def pvalue_text(pvalue: float) -> str:
    return "" if pd.isna(pvalue) else "<0.001" if pvalue < 0.001 else f"{pvalue:.3f}"


def pvalue_columns(tests: pd.DataFrame) -> dict[str, pd.Series]:
    names = {"pvalue": "p-value", "adjusted_pvalue": "adjusted"}
    return {shown: tests[name].map(pvalue_text) for name, shown in names.items() if name in tests}


def text(numbers: pd.Series, form: str) -> pd.Series:
    return numbers.map(
        lambda number: "" if pd.isna(number) else format(number, form).removesuffix(".")
    )
