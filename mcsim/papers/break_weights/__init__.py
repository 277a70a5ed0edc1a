"""Pesaran, Pick and Pranovich on weighting observations under breaks."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="break_weights",
    authors="Pesaran, Pick and Pranovich",
    title="Optimal Forecasts in the Presence of Structural Breaks",
    parts=[
        Part("table2", "A mean that follows a random walk", "_tables:table2"),
        Part(["table3", "tableS7"], "One break in the mean", "_tables:break_in_mean"),
        Part("table4", "One break in a slope", "_tables:table4"),
    ],
    version="the working paper of February 2013, later in Journal of Econometrics 177(2)",
    note="The published values are those of Tables 2-4, and of Table 7 of the supplement, for "
    "the rules with fixed weights. The rules that estimate a break are left out.",
)
