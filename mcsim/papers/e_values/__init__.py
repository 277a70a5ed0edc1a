"""Henzi and Ziegel's e-values for probability forecasts."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="e_values",
    authors="Henzi and Ziegel",
    title="Valid Sequential Inference on Probability Forecast Performance",
    parts=[Part("rates", "Size and power, with and without stopping", "_tables:rates", seconds=10)],
    version="Biometrika 109, 2022, section 4.1",
    note="The paper shows figures. The published values are the authors' stored output behind "
    "them.",
)
