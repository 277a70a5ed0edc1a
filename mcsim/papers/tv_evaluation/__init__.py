"""Smetanina's forecast evaluation when relative accuracy changes over time.

The experiments are in `design`.
"""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="tv_evaluation",
    authors="Smetanina",
    title="Forecast Evaluation Tests - a New Approach",
    parts=(
        Part(("table1",), "Size with autocorrelated loss differences", "_size:table1", seconds=10),
        Part(("table2",), "Size with two states", "_size:table2", seconds=4),
        Part(("table3",), "Size with a cycling mean", "_size:table3", seconds=8),
        Part(("figure3",), "Power against a constant mean", "_power:figure3", seconds=10),
        Part(("figure4",), "Power of the weighted test", "_power:figure4", seconds=7),
        Part(
            ("table4", "table5", "figure6", "figure7"),
            "Power with a cycling mean",
            "_power:cycles",
            seconds=19,
        ),
        Part(("table6",), "Standard tests by splitting point", "_splits:table6"),
        Part(("figure8",), "Forecasts of the sign", "_signs:figure8", seconds=4),
        Part(("bandwidths",), "The plug-in bandwidth", "_bandwidths:bandwidths", seconds=4),
        Part(
            ("table7", "figure1", "figure9", "figure10"),
            "Two GARCH forecasts of IBM's variance",
            "_ibm:build",
            needs_data=True,
            seconds=85,
        ),
        Part(
            ("table8", "table9", "table10", "table11", "table12", "table13"),
            "Five forecasts of four US series in FRED-MD",
            "_macro:build",
            needs_data=True,
            seconds=85,
        ),
    ),
    version="the working paper of April 2019",
    note="The published values were transcribed from a text copy, which lacks the figures. They "
    "are those of Tables 1-6 and 8-13, without the cells that are illegible there.",
    caveat="That count comes from our own variant of the paper's bootstrap, which we chose because "
    "it fits; it is no test of the paper's procedure.",
)
