"""Pesaran, Pick and Timmermann on direct and iterated forecasts."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="direct_iterated",
    authors="Pesaran, Pick and Timmermann",
    title="Variable Selection, Estimation and Inference for Multi-period Forecasting Problems",
    parts=[Part("msfe", "Autoregressions chosen by AIC and BIC", "_tables:msfe", seconds=30)],
    version="the working paper of October 2010, later in Journal of Econometrics 164(1)",
    note="The published values are those of the autoregressions in Tables 1-2. The models with "
    "factors are left out.",
    caveat="We chose where the lags come from because it fits, so the agreement is no independent "
    "test.",
)
