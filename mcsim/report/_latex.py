"""Tables as booktabs LaTeX."""

import itertools

from mcsim.report._panel import Panel
from mcsim.report._text import latex

# Lines of cells that leave room for a caption, a header and a note; then in the smaller font.
_LINES_A_PAGE = (36, 44)
_SMALLER_FONT_FROM = 8  # columns
_LONGEST_LINE = 40  # characters


def latex_tables(panels: list[Panel], title: str, note: str) -> str:
    """One float, or several if a page cannot hold the table."""
    pages = _pages(panels)
    floats = []
    for number, page in enumerate(pages):
        lines = [r"\begin{table}[htbp]", r"\centering"]
        if title and number == 0:
            lines.append(rf"\caption{{{latex(title)}}}\smallskip")
        elif title:
            lines.append(rf"{latex(title)} (continued)\par\medskip")
        lines += _tabular(page)
        if note and number == len(pages) - 1:
            lines.append(
                rf"\par\smallskip\parbox{{0.9\linewidth}}{{\centering\footnotesize {latex(note)}}}"
            )
        floats.append("\n".join([*lines, r"\end{table}", ""]))
    return "\n".join(floats)


def _pages(panels: list[Panel]) -> list[list[Panel]]:
    """Fill pages with whole panels, and cut only a panel that is longer than a page."""
    pages: list[list[Panel]] = [[]]
    used, room = 0, _LINES_A_PAGE[all(len(p.numeric) >= _SMALLER_FONT_FROM for p in panels)]
    for panel in panels:
        height = max((len(cell) for row in panel.body for cell in row), default=1)
        step = max(1, room // height)
        for start in range(0, max(len(panel.body), 1), step):
            piece = panel._replace(body=panel.body[start : start + step])
            needed = height * len(piece.body) + 2
            if pages[-1] and used + needed > room:
                pages.append([])
                used = 0
            pages[-1].append(piece)
            used += needed
    return pages


def _tabular(panels: list[Panel]) -> list[str]:
    widest = max(panels, key=lambda panel: len(panel.numeric))
    width = len(widest.numeric)
    stacked = any(len(cell) > 1 for panel in panels for row in panel.body for cell in row)
    alignment = "".join(
        ("c" if stacked else "r") if number else _text_column(panels, column)
        for column, number in enumerate(widest.numeric)
    )
    lines = [r"\footnotesize\setlength{\tabcolsep}{3pt}"] if width >= _SMALLER_FONT_FROM else []
    lines.append(rf"\begin{{tabular}}{{{alignment}}}")
    for number, panel in enumerate(panels):
        if number == 0 or panel.header != panels[number - 1].header:
            lines += [r"\midrule" if number else r"\toprule", *_header(panel), r"\midrule"]
        else:
            lines.append(r"\addlinespace")
        if panel.heading:
            lines.append(rf"\multicolumn{{{width}}}{{l}}{{\itshape {latex(panel.heading)}}} \\")
        for row in panel.body:
            lines += [_row(line) for line in itertools.zip_longest(*row, fillvalue="")]
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _text_column(panels: list[Panel], column: int) -> str:
    """Wrap a column of sentences, which would run off the page."""
    cells = (row[column] for panel in panels for row in panel.body if column < len(row))
    wraps = any(len(line) > _LONGEST_LINE for cell in cells for line in cell)
    return r"p{0.33\linewidth}" if wraps else "l"


def _header(panel: Panel) -> list[str]:
    lines, header = [], _narrowed(panel.header)
    for depth in range(1, len(header)):
        cells, rules, first = [], "", 1
        for labels, group in itertools.groupby(zip(*header[:depth], strict=True)):
            span = len(list(group))
            cells.append(rf"\multicolumn{{{span}}}{{c}}{{{latex(labels[-1])}}}")
            if labels[-1]:
                rules += rf"\cmidrule(lr){{{first}-{first + span - 1}}}"
            first += span
        lines.append(" & ".join(cells) + r" \\ " + rules)
    return [*lines, _row(tuple(header[-1]))]


def _narrowed(header: list[list[str]]) -> list[list[str]]:
    """Write the name in "nobs = 50" once, above its labels, so that wide tables fit the page."""
    pairs = [cell.rpartition(" = ") for cell in header[-1]]
    if len({name for name, _, _ in pairs if name}) != 1:
        return header
    return [*header[:-1], [name for name, _, _ in pairs], [label for _, _, label in pairs]]


def _row(cells: tuple[str, ...]) -> str:
    return " & ".join(map(latex, cells)) + r" \\"
