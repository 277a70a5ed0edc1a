"""Arnold, Gavrilopoulos, Schulz and Ziegel's confidence sets over time."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="sequential_sets",
    authors="Arnold, Gavrilopoulos, Schulz and Ziegel",
    title="Sequential Model Confidence Sets",
    parts=[
        Part(["curves", "sizes"], "The size of the 90% set over time", "_tables:curves", seconds=20)
    ],
    version="the authors' programs for the arXiv preprint 2404.18678, of 2024",
    note="We did not see the paper. The published values are 30 points of the authors' stored "
    "output.",
)
