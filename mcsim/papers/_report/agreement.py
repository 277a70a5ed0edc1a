"""One picture of how well each study's cells agree with the published values."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mcsim as mc
from mcsim.papers._report.section import VERDICTS, Chapter, summarise

_COLOURS = dict(zip(VERDICTS, ("#0072B2", "#E69F00", "#D55E00", "#CCCCCC"), strict=True))
_WIDEST_Z = 6


def agreement_figure(folder: Path, chapters: Sequence[Chapter]) -> Any:
    """Verdicts as bars, beside the z of every simulated cell; None if there are no cells."""
    rows = [
        (chapter, totals)
        for chapter in chapters
        for totals in summarise(chapter.sections).to_dict("records")
        if any(totals[verdict] for verdict in VERDICTS)
    ]
    if not rows:
        return None
    size = (9, 1.3 + 0.28 * len(rows))
    figure, (bars, dots) = mc.report.figure(1, 2, figsize=size, sharey=True)
    counts = pd.DataFrame([totals for _, totals in rows])[list(VERDICTS)]
    shares = 100 * counts.div(counts.sum(axis=1), axis=0)
    for verdict, colour in _COLOURS.items():
        left = shares.cumsum(axis=1)[verdict] - shares[verdict]
        bars.barh(shares.index, shares[verdict], 0.7, left, color=colour, label=verdict)
    for row, (chapter, totals) in enumerate(rows):
        if totals["kind"] == "simulations":
            cells = _simulated_cells(folder, chapter)
            spread = 0.7 * (np.arange(len(cells)) * 0.618 % 1 - 0.5)  # Even, and not random.
            z, colours = cells["z"].clip(-_WIDEST_Z, _WIDEST_Z), cells["verdict"].map(_COLOURS)
            dots.scatter(z, row + spread, 5, list(colours), linewidths=0)
    for limit in (-3, 3):
        dots.axvline(limit, color="0.4", linewidth=0.7, linestyle="--")
    bars.set_yticks(shares.index, [f"{chapter.name}, {t['kind']}" for chapter, t in rows])
    bars.set(xlabel="Share of the published cells (%)", xlim=(0, 100), ylim=(len(rows) - 0.5, -0.5))
    dots.set_xlabel(f"z of each simulated cell, cut off at ±{_WIDEST_Z}")
    dots.set_xlim(-_WIDEST_Z - 0.3, _WIDEST_Z + 0.3)
    figure.legend(loc="outside upper center", ncols=len(VERDICTS), frameon=False, fontsize=9)
    return figure


def _simulated_cells(folder: Path, chapter: Chapter) -> pd.DataFrame:
    outputs = [o for section in chapter.sections if not section.needs_data for o in section.outputs]
    paths = [folder / chapter.name / f"{output}.csv" for output in outputs]
    # Only a table has a .tex file; a figure's numbers may have a column z too.
    tables = [p for p in paths if p.exists() and p.with_suffix(".tex").exists()]
    # A table with no published values has neither column.
    frames = [pd.read_csv(path).reindex(columns=["z", "verdict"]) for path in tables]
    return pd.concat(frames).dropna() if frames else pd.DataFrame({"z": [], "verdict": []})
