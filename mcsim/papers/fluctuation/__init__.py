"""Giacomini and Rossi's critical values for the fluctuation test."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="fluctuation",
    authors="Giacomini and Rossi",
    title="Forecast Comparisons in Unstable Environments",
    parts=[Part("table1", "Critical values of the fluctuation test", "_tables:table1", seconds=10)],
    version="Journal of Applied Econometrics 25(4), 2010, at second hand",
    note="The published values are those of Table I, as transcribed in two software packages.",
    caveat="We did not see the paper's numbers of replications and steps, so both are our "
    "choice, and the agreement is no independent test.",
)
