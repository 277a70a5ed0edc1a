"""Gonzalo and Pitarakis: tests of predictability with many candidate predictors."""

import lazy_loader

from mcsim.papers import Part, Study

STUDY = Study(
    "many_predictors",
    "Gonzalo and Pitarakis",
    "Out of Sample Predictability in Predictive Regressions with Many Predictor Candidates",
    (
        Part(("table1",), "size of the split-sample test", "_tables:size", seconds=4),
        Part(("table2", "local_power"), "its power", "_tables:power", seconds=5),
        Part(
            ("table3", "selection_threshold"),
            "which predictor it selects",
            "_tables:selection",
            seconds=2,
        ),
    ),
    version="Universidad Carlos III de Madrid working paper 2020-13, October 2020",
    note="The published values were transcribed from a text copy, which lacks the figures. They "
    "are those of Tables 1-3.",
    caveat="We chose the level and the power enhancement because they fit, so the agreement is no "
    "independent test.",
)

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])
