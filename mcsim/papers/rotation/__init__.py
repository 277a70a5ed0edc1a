"""Zhu and Timmermann's conditional rotation. `design` holds the experiments."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="rotation",
    authors="Zhu and Timmermann",
    title="Conditional Rotation Between Forecasting Models",
    parts=(
        Part(
            ("table1", "table2", "tableA1", "tableA2", "tableA4", "tableA5"),
            "Nested models: rotation against each model, combinations and pretesting",
            "_simulations:nested_tables",
            seconds=7,
        ),
        Part(
            ("table3", "tableA3", "tableA6"),
            "Non-nested models",
            "_simulations:non_nested_tables",
            seconds=7,
        ),
        Part(
            ("table4",),
            "Rotation against a model with an interaction",
            "_simulations:table4",
            seconds=5,
        ),
        Part(
            ("table5",),
            "Inflation: the Greenbook and the SPF",
            "_greenbook:table5",
            needs_data=True,
        ),
        Part(("table6",), "The equity premium", "_equity:table6", needs_data=True),
    ),
    version="CEPR Discussion Paper DP15917, March 2021",
    note="The published values were transcribed from a text copy, which lacks the figures. They "
    "are those of Tables 1-6 and A.1-A.6.",
    caveat="We count the reading that fits the tables, chosen after seeing them, so the agreement "
    "is no independent test.",
)
