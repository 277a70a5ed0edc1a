"""Bayer and Dimitriadis on backtests of expected shortfall. `design` holds the experiment."""

import lazy_loader

from mcsim.papers import Part, Study

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design"])

STUDY = Study(
    name="shortfall",
    authors="Bayer and Dimitriadis",
    title="Regression-Based Expected Shortfall Backtesting",
    parts=(
        Part(
            ("size",),
            "Size of the calibration and exceedance residual tests",
            "_size:size",
            seconds=60,
        ),
    ),
    version="the authors' replication files for Journal of Financial Econometrics 20(3), 2022",
    note="The published values are the sizes in those files "
    "(BayerSe/expected_shortfall_backtesting); we did not see the journal's table.",
)
