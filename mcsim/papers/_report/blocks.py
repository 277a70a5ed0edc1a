"""Tables, figures and listings as the report shows them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import mcsim as mc
from mcsim.papers._items import Figure, Listing, Table
from mcsim.papers._report.section import VERDICTS
from mcsim.report._layout import MARKS
from mcsim.report._text import Wording, joined, markdown, one_line

Audited = tuple[Table, pd.DataFrame]

_MOST_COLUMNS = 9
# The characters of a table's row that a page shows without scrolling.
_WIDEST_ROW = 120


def prose(text: str) -> str:
    """Text on one line, safe for Markdown but for `code` in backticks."""
    pieces = re.split(r"(`[^`]+`)", " ".join(text.split()))
    return "".join(piece if n % 2 else markdown(piece) for n, piece in enumerate(pieces))


def sentence(text: str) -> str:
    text = prose(text)
    return text if text.endswith((".", "?", '."')) else f"{text}."


def stem(table: Table) -> str:
    return table.name if table.reading is None else f"{table.name}_{table.reading}"


def caption(table: Table) -> str:
    return f"{table.title} ({_reading(table)})" if table.reading or table.called else table.title


def as_printed(audit: pd.DataFrame, column: str, sign: str = "") -> list[str]:
    """A column's numbers, each with the decimals of its printed cell."""
    return [
        "n/a" if pd.isna(value) else f"{value:{sign}z.{digits}f}"
        for value, digits in zip(audit[column], audit["digits"], strict=True)
    ]


def layout(table: Table, cells: pd.DataFrame | xr.Dataset, title: str = "") -> mc.report.Table:
    """The cells in the paper's layout; those of an audit stand beside the published values."""
    places: dict[str, Any] = {"rows": table.rows, "columns": table.columns, "panels": table.panels}
    style = {key: value for key, value in table.style.items() if title or key != "label"}
    if "verdict" not in cells:
        places = {place: names or None for place, names in places.items()}
        made = mc.report.table(cells, title=title, **places, **style)
        return replace(made, note=joined(" ", [table.note, made.note]))
    note = None if title else ""  # The report explains its marks once, at the top.
    return mc.report.table(cells, title=title, note=note, **places, **style)


def narrow(table: mc.report.Table) -> str:
    """A table in Markdown, with each panel that is too wide cut into several."""
    assert isinstance(table.panels, Mapping)
    pieces = [
        replace(table, panels={joined(", ", [heading, part]): piece}, title="", label="", note="")
        for heading, frame in table.panels.items()
        for part, piece in _pieces(frame, Wording(table.labels))
    ]
    blocks = [piece.to_markdown().rstrip() for piece in pieces]
    return "\n\n".join(filter(None, [*blocks, markdown(one_line(table.note))]))


def _pieces(frame: pd.DataFrame, wording: Wording) -> Iterator[tuple[str, pd.DataFrame]]:
    """Cut by the outer heading of the columns, which goes to the panel's; else evenly."""
    stubs = frame.index.to_frame(index=False)
    stub, body = (
        (part.map(lambda cell: len(str(cell))).max() + 3).sum() for part in (stubs, frame)
    )
    if stub + body <= _WIDEST_ROW or frame.shape[1] == 1:
        yield "", frame
    elif frame.columns.nlevels > 1:
        for label in frame.columns.unique(0):
            outer = wording.heading([str(frame.columns.names[0])], (label,))
            for inner, piece in _pieces(frame.xs(label, axis=1, level=0), wording):
                yield joined(", ", [outer, inner]), piece
    else:
        count = min(math.ceil(body / max(_WIDEST_ROW - stub, 1)), frame.shape[1])
        for columns in np.array_split(np.arange(frame.shape[1]), count):
            yield "", frame.iloc[:, columns]


def own_table(table: Table, study: str) -> str:
    """A table with no published values."""
    heading = _heading(table) + (f" ({prose(_reading(table))})" if table.reading else "")
    links = _links(study, stem(table), "csv", "tex")
    return "\n\n".join([f"### {heading}", narrow(layout(table, table.cells)), links])


def tables(readings: Sequence[Audited], study: str) -> str:
    """Every reading of one table's published values, starting with the one that matches them."""
    readings = sorted(readings, key=lambda pair: pair[0].reading is not None)
    first = readings[0][0]
    blocks = [f"### {_heading(first)}"]
    for table, audit in readings:
        if len(readings) > 1 and table is not first and table.title != first.title:
            blocks.append(f"#### {prose(table.title)}")
        name = prose(_reading(table))
        lead = f"**{name[0].upper()}{name[1:]}.** " if len(readings) > 1 else ""
        links = _links(study, stem(table), "csv", "tex")
        blocks.append(
            " ".join(filter(None, [lead + _tally(table, audit), prose(table.note), links]))
        )
        if first.published_reps is not None:
            blocks.append(narrow(layout(table, audit)))
    if first.published_reps is None:
        blocks.append(narrow(_side_by_side(readings)))
    return "\n\n".join(blocks)


def figure(item: Figure, study: str) -> str:
    picture = f"![{_number(item.name) or item.name}]({study}/{item.name}.png)"
    caption = f"{prose(item.note)} {_links(study, item.name, 'csv')}".strip()
    return "\n\n".join([f"### {_heading(item)}", picture, caption])


def listing(item: Listing, study: str) -> str:
    caption = f"{prose(item.note)} {_links(study, item.name, 'csv')}".strip()
    numbers = mc.report.Table(item.numbers).to_markdown().rstrip()
    return "\n\n".join([f"### {_heading(item)}", caption, numbers])


def _number(name: str) -> str:
    """Turn tableA1 into "Table A.1", and a name without a number into nothing."""
    match = re.fullmatch(r"(table|figure)([A-Z]?)(\d+)", name)
    return f"{match[1].title()} {match[2] and match[2] + '.'}{match[3]}" if match else ""


def _heading(item: Table | Figure | Listing) -> str:
    number = _number(item.name)
    return prose(f"{number}: {item.title}" if number and number not in item.title else item.title)


def _reading(table: Table) -> str:
    return table.called or f"{(table.reading or 'printed').replace('_', '-')} reading"


def _links(study: str, name: str, *endings: str) -> str:
    return "(numbers: " + ", ".join(f"[{end}]({study}/{name}.{end})" for end in endings) + ")"


def _tally(table: Table, audit: pd.DataFrame) -> str:
    counts = audit["verdict"].value_counts()
    words = ("agree", "borderline", "differ", "not comparable")
    found = [f"{counts[v]} {word}" for v, word in zip(VERDICTS, words, strict=True) if v in counts]
    text = f"{len(audit)} cells: {', '.join(found)}"
    compared = audit[audit["verdict"] != "not comparable"]
    if table.published_reps is None or compared.empty:
        gap = audit["gap"].abs()
        text += f"; the mean absolute gap is {gap.mean():.2g} and the largest {gap.max():.3g}"
    else:
        text += (
            f"; the largest |z| is {compared['z'].abs().fillna(0).max():.1f}, allowing for "
            f"{table.published_reps:,} replications in the paper"
        )
    reasons = [reason.rstrip(".") for reason in audit["reason"].unique() if reason]
    return f"{text}." + (
        f" Why they cannot be compared: {prose('; '.join(reasons))}." if reasons else ""
    )


def _side_by_side(readings: Sequence[Audited]) -> mc.report.Table:
    """The published values, then each reading with its gap."""
    first, audit = readings[0]
    labels = audit.loc[:, :"estimate"].iloc[:, :-1]
    sources = [labels.assign(source="paper", estimate=as_printed(audit, "published"))]
    for table, ours in readings:
        cells = zip(as_printed(ours, "estimate"), as_printed(ours, "gap", "+"), strict=True)
        texts = [
            estimate if verdict == "agrees" else f"{estimate} ({gap}){MARKS[verdict]}"
            for (estimate, gap), verdict in zip(cells, ours["verdict"], strict=True)
        ]
        name = _reading(table) if len(readings) > 1 else "ours"
        sources.append(labels.assign(source=name, estimate=texts))
    rows, columns = list(first.rows), list(first.columns)
    width = len(labels[columns].drop_duplicates()) if columns else 1
    (columns if width * len(sources) <= _MOST_COLUMNS else rows).append("source")
    interleaved = pd.concat(sources).sort_index(kind="stable")
    return mc.report.table(interleaved, rows=rows, columns=columns, panels=first.panels, note="")
