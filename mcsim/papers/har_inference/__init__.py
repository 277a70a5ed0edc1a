"""Lazarus, Lewis, Stock and Watson on tests with a long-run variance."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="har_inference",
    authors="Lazarus, Lewis, Stock and Watson",
    title="HAR Inference: Recommendations for Practice",
    parts=[Part("table1", "Size of three tests of a slope", "_tables:table1", seconds=3)],
    version="Journal of Business & Economic Statistics 36(4), 2018, and the authors' programs",
    note="The published values are those of Table 1.",
)
