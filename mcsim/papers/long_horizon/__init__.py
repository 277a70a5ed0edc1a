"""Kostakis, Magdalinos and Stamatogiannis on tests of predictability at long horizons."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="long_horizon",
    authors="Kostakis, Magdalinos and Stamatogiannis",
    title="Taking Stock of Long-Horizon Predictability Tests",
    parts=[
        Part(
            "table1", "Size of five tests with a persistent predictor", "_tables:table1", seconds=30
        )
    ],
    version="Journal of Econometrics 237, 2023",
    note="The published values are those of Table 1, without its Hodrick and Bonferroni columns. "
    "We retyped them from a text whose columns were displaced.",
)
