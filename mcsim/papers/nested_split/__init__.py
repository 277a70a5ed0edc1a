"""Pitarakis' tests of nested models, which average their losses over different spans."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="nested_split",
    authors="Pitarakis",
    title="A Novel Approach to Predictive Accuracy Testing in Nested Environments",
    parts=[
        Part(
            [f"table{n}" for n in (1, 2, 3, 4)],
            "Size and power with one persistent predictor",
            "_tables:one_predictor",
            seconds=10,
        ),
        Part(
            [f"table{n}" for n in (5, 6, 7, 8)],
            "Size and power with three predictors",
            "_tables:three_predictors",
            seconds=5,
        ),
    ],
    version="the manuscript accepted by Econometric Theory, April 2023",
    note="The published values are those of Tables 1-8; the number of replications is from the "
    "supplement.",
    caveat="In Tables 5-8 we chose the predictors' matrix because it fits, so their agreement is "
    "no independent test.",
)
