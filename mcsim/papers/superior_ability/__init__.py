"""Hansen's test for superior predictive ability. `design` holds the experiment."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="superior_ability",
    authors="Hansen",
    title="A Test for Superior Predictive Ability",
    parts=(
        Part(
            ("table2",),
            "Size and power of the reality check and the SPA test",
            "_tables:table2",
            seconds=370,
        ),
    ),
    version="Journal of Business & Economic Statistics 23(4), 2005",
    note="The published values are those of Table 2.",
)
