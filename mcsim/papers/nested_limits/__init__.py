"""McCracken's limits of the t statistic for nested models."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="nested_limits",
    authors="McCracken",
    title="Asymptotics for Out of Sample Tests of Granger Causality",
    parts=[
        Part("percentiles", "Percentiles of the t statistic", "_tables:percentiles", seconds=20)
    ],
    version="Journal of Econometrics 140(2), 2007, at second hand",
    note="The published values are those of Tables 1-3, as transcribed in Calhoun's R package "
    "oosanalysis.",
    caveat="We did not see the paper's number of replications, and assume our own.",
)
