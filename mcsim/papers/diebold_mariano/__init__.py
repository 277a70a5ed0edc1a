"""Diebold and Mariano on the size of their test."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="diebold_mariano",
    authors="Diebold and Mariano",
    title="Comparing Predictive Accuracy",
    parts=[Part("table4", "Size of the test, by sample length", "_tables:table4", seconds=3)],
    version="Journal of Business & Economic Statistics 13(3), 1995",
    note="The published values are those of Table 4, read from a scan.",
)
