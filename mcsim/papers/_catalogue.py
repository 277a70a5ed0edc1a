"""What each paper offers. Nothing heavy is imported here, so that listing is instant."""

import importlib
from dataclasses import dataclass

STUDY_NAMES = ("rotation", "equal_accuracy", "many_predictors", "tv_averaging", "tv_evaluation")


@dataclass(frozen=True)
class Part:
    """Tables and figures of a paper that come from one computation.

    `builder` is "module:function" within the study's package. The function takes a `Context`
    and yields `Table`, `Figure`, `Listing`, `Claim` and `Finding` items. `seconds` is roughly
    its cost on one core, for starting long parts first.
    """

    outputs: tuple[str, ...]
    summary: str
    builder: str
    needs_data: bool = False
    seconds: float = 1


@dataclass(frozen=True)
class Study:
    """A paper, and the parts of it that mcsim reruns."""

    name: str
    authors: str
    title: str
    parts: tuple[Part, ...]


def studies() -> dict[str, Study]:
    """Every study, by name."""
    return {name: importlib.import_module(f"mcsim.papers.{name}").STUDY for name in STUDY_NAMES}
