"""Tables as booktabs LaTeX."""

import itertools
from typing import NamedTuple

from mcsim.report._formatted import Formatted
from mcsim.report._panel import Panel
from mcsim.report._text import latex

# Widths are counted in digits of the font, and hold for the article class at 10 to 12 points.
_WIDTHS = dict.fromkeys(" .,:;'[]()|!ijlft", 0.7) | dict.fromkeys("mw=+-%<>&", 1.65)
_CAPITAL, _LETTER = 1.5, 1.05
WRAPPED_SHARE = 0.33  # Of the line, for a column of sentences.
_LONGEST_LINE = 40  # characters


class Font(NamedTuple):
    """The line's width, the space around a column, and the lines of cells that fill a page."""

    command: str
    line: float
    gap: float
    lines_a_page: int


def latex_tables(panels: list[Panel], title: str, note: str, label: str) -> str:
    """One float, or several if a page cannot hold the table."""
    panels, font = fitted([panel._replace(header=_narrowed(panel.header)) for panel in panels])
    pages = _pages(panels, font.lines_a_page)
    floats = []
    for number, page in enumerate(pages):
        lines = [r"\begin{table}[htbp]", r"\centering"]
        if title and number == 0:
            key = rf"\label{{{label}}}" if label else ""
            lines.append(rf"\caption{{{latex(title)}}}{key}\smallskip")
        elif title:
            lines.append(rf"{latex(title)} (continued)\par\medskip")
        lines += _tabular(page, font)
        if note and number == len(pages) - 1:
            lines.append(
                rf"\par\smallskip\parbox{{0.9\linewidth}}{{\centering\footnotesize {latex(note)}}}"
            )
        floats.append("\n".join([*lines, r"\end{table}", ""]))
    return "\n".join(floats)


def _pages(panels: list[Panel], room: int) -> list[list[Panel]]:
    """Fill pages with whole panels, and cut only a panel that is longer than a page."""
    pages: list[list[Panel]] = [[]]
    used = 0
    for panel in panels:
        height = max((len(cell) for row in panel.body for cell in row), default=1)
        step = max(1, room // height)
        for start in range(0, max(len(panel.body), 1), step):
            piece = panel._replace(body=panel.body[start : start + step])
            repeats_header = bool(pages[-1]) and pages[-1][-1].header != panel.header
            needed = height * len(piece.body) + 2 + len(panel.header) * repeats_header
            if pages[-1] and used + needed > room:
                pages.append([])
                used = 0
            pages[-1].append(piece)
            used += needed
    return pages


def _tabular(panels: list[Panel], font: Font) -> list[str]:
    widest = max(panels, key=lambda panel: len(panel.numeric))
    width = len(widest.numeric)
    stacked = any(len(cell) > 1 for panel in panels for row in panel.body for cell in row)
    alignment = "".join(
        ("c" if stacked else "r") if number else _text_column(panels, column)
        for column, number in enumerate(widest.numeric)
    )
    lines = [font.command] if font.command else []
    lines.append(rf"\begin{{tabular}}{{{alignment}}}")
    for number, panel in enumerate(panels):
        if number == 0 or panel.header != panels[number - 1].header:
            lines += [r"\midrule" if number else r"\toprule", *_header(panel), r"\midrule"]
        else:
            lines.append(r"\addlinespace")
        if panel.heading:
            kind = r"p{0.9\linewidth}" if text_width(panel.heading) > 0.9 * font.line else "l"
            heading = rf"\itshape {latex(panel.heading)}"
            lines.append(rf"\multicolumn{{{width}}}{{{kind}}}{{{heading}}} \\")
        for row in panel.body:
            lines += [_row(line) for line in itertools.zip_longest(*row, fillvalue="")]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _text_column(panels: list[Panel], column: int) -> str:
    return rf"p{{{WRAPPED_SHARE}\linewidth}}" if wraps(panels, column) else "l"


def _header(panel: Panel) -> list[str]:
    lines = []
    for depth in range(1, len(panel.header)):
        headings = spans(panel.header[:depth])
        cells = [rf"\multicolumn{{{len(span)}}}{{c}}{{{latex(text)}}}" for text, span in headings]
        rules = [rf"\cmidrule(lr){{{span[0] + 1}-{span.stop}}}" for text, span in headings if text]
        lines.append(" & ".join(cells) + r" \\ " + "".join(rules))
    return [*lines, _row(tuple(panel.header[-1]))]


def _name_and_label(cell: str) -> tuple[str, str]:
    if isinstance(cell, Formatted):
        return (cell.pieces[0], cell.pieces[1]) if len(cell.pieces) == 2 else ("", cell)
    name, _, label = cell.rpartition(" = ")
    return name, label


def _narrowed(header: list[list[str]]) -> list[list[str]]:
    """Write the name in "nobs = 50" once, above its labels, so that wide tables fit the page."""
    pairs = list(map(_name_and_label, header[-1]))
    if len({name for name, _ in pairs if name}) != 1:
        return header
    return [*header[:-1], [name for name, _ in pairs], [label for _, label in pairs]]


def _row(cells: tuple[str, ...]) -> str:
    return " & ".join(map(latex, cells)) + r" \\"


_NORMAL = Font("", 66, 2.4, 36)
_SMALL = Font(r"\footnotesize\setlength{\tabcolsep}{3pt}", 78, 1.4, 44)


def fitted(panels: list[Panel]) -> tuple[list[Panel], Font]:
    """The panels, folded into several if even the small font is too wide, and their font."""
    for font in (_NORMAL, _SMALL):
        widths = _column_widths(panels, font)
        if sum(widths) <= font.line:
            return panels, font
    stubs = max(panel.stubs for panel in panels)
    if stubs == len(widths):
        return panels, font
    # Folded pieces share their columns, so each may be as wide as the widest.
    room = max(1, int((font.line - sum(widths[:stubs])) // max(widths[stubs:])))
    return [piece for panel in panels for piece in _folded(panel, room)], font


def wraps(panels: list[Panel], column: int) -> bool:
    """Whether a column holds sentences, which would run off the page."""
    cells = (row[column] for panel in panels for row in panel.body if column < len(row))
    return any(len(line) > _LONGEST_LINE for cell in cells for line in cell)


def text_width(text: str) -> float:
    return sum(
        _WIDTHS.get(sign, 1 if sign.isdigit() else _CAPITAL if sign.isupper() else _LETTER)
        for sign in text
    )


def _column_widths(panels: list[Panel], font: Font) -> list[float]:
    widths = [0.0] * max(len(panel.numeric) for panel in panels)
    for panel in panels:
        for column in range(len(panel.numeric)):
            if wraps(panels, column):
                own = WRAPPED_SHARE * font.line
            else:
                own = max((text_width(t) for row in panel.body for t in row[column]), default=0)
            own = max(own, text_width(panel.header[-1][column]))
            widths[column] = max(widths[column], own + font.gap)
    for panel in panels:
        for depth in range(1, len(panel.header)):
            for label, span in spans(panel.header[:depth]):
                # LaTeX gives what a heading lacks to the last column below it.
                lacking = text_width(label) + font.gap - sum(widths[span.start : span.stop])
                widths[span[-1]] += max(lacking, 0)
    return widths


def spans(header: list[list[str]]) -> list[tuple[str, range]]:
    """The headings of the last of these levels, each with the columns below it."""
    found, first = [], 0
    for labels, group in itertools.groupby(zip(*header, strict=True)):
        found.append((labels[-1], range(first, first := first + len(list(group)))))
    return found


def _folded(panel: Panel, room: int) -> list[Panel]:
    count = len(panel.numeric) - panel.stubs
    # Break between headings where they are of one width, and make the pieces about equal.
    sizes = [
        {len(span) for _, span in spans(panel.header[:depth]) if span.start >= panel.stubs}
        for depth in range(1, len(panel.header))
    ]
    unit = next((min(size) for size in sizes if len(size) == 1 and min(size) <= room), 1)
    pieces = -(-count // (room // unit * unit))
    step = -(-count // (unit * max(pieces, 1))) * unit
    return [
        panel.with_columns([*range(panel.stubs), *range(start, len(panel.numeric))[:step]])
        for start in range(panel.stubs, len(panel.numeric), max(step, 1))
    ] or [panel]
