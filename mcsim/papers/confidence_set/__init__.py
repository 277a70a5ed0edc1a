"""Hansen, Lunde and Nason's model confidence set. `design` holds the experiment."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="confidence_set",
    authors="Hansen, Lunde and Nason",
    title="The Model Confidence Set",
    parts=(Part(("table2",), "Coverage and size of the 90% set", "_tables:table2", seconds=800),),
    version="Econometrica 79(2), 2011, without its corrigendum",
    note="The published values are those of Table II.",
    caveat="We count the statistic that the table is known to have been made with, and not that of "
    "the text.",
)
