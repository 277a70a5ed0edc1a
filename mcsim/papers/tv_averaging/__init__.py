"""Sun, Hong, Lee, Wang and Zhang: model averaging with time-varying weights."""

import lazy_loader

from mcsim.papers import Part, Study

_FIGURES = tuple(f"figure{number}" for number in range(1, 8))

STUDY = Study(
    "tv_averaging",
    "Sun, Hong, Lee, Wang and Zhang",
    "Time-varying Model Averaging",
    (
        Part(
            _FIGURES,
            "risk of seven model averages under structural change",
            "_figures:build",
            seconds=30,
        ),
        Part(("leave_out",), "leave-k-out averaging", "_variants:leave_out", seconds=4),
        Part(
            ("sensitivity",),
            "the figures under other readings",
            "_variants:sensitivity",
            seconds=8,
        ),
        Part(
            ("table1", "table2"),
            "forecasts of the equity premium",
            "_application:build",
            needs_data=True,
        ),
    ),
    version="an undated manuscript, of 2018 or later, of the article of 2021",
    note="The published values were transcribed from a text copy, which lacks the figures. They "
    "are those of Tables 1-2.",
)

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["design", "variants"])
