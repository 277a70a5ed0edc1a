"""Zhu and Timmermann on equal conditional accuracy. `design` holds the experiments."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design", "propositions"])

STUDY = Study(
    name="equal_accuracy",
    authors="Zhu and Timmermann",
    title="Can Two Forecasts Have the Same Conditional Expected Accuracy?",
    parts=(
        Part(
            ("table1",), "Size of the GW, DM and subsample tests", "_simulations:table1", seconds=8
        ),
        Part(("table2",), "The limit of GW under an expanding window", "_simulations:table2"),
        Part(("figure1",), "Local power of the GW and J tests", "_simulations:figure1", seconds=2),
        Part(("proposition3",), "Equal accuracy of nested models", "_propositions:proposition3"),
        Part(
            ("proposition5",),
            "Local power under skewed errors",
            "_propositions:proposition5",
            seconds=3,
        ),
        Part(
            ("proposition6", "strong_skew"),
            "The variance of GW under a rolling window",
            "_simulations:proposition6",
            seconds=2,
        ),
        Part(
            ("application",),
            "US inflation and GDP growth",
            "_application:application",
            needs_data=True,
        ),
    ),
    version="the arXiv preprint 2006.03238; our copy is undated, and has data to 2022",
    note="The published values were transcribed from a text copy, which lacks the figures. They "
    "are those of Tables 1-2 and section 3.2.",
    caveat="For Table 2 we count the reading that fits, chosen after seeing it, so its agreement "
    "is no independent test.",
)
