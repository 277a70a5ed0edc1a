"""What the report keeps of a part, stored so that later runs of other parts can include it."""

import importlib
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import mcsim as mc
from mcsim.papers._catalogue import STUDY_NAMES, Study
from mcsim.papers._files import write_text

FORMAT_VERSION = 1
VERDICTS = ("agrees", "borderline", "differs", "not comparable")


@dataclass(frozen=True)
class Section:
    """One part's share of the report.

    `reps` and `seeds` are those of its runs, and `options` those that the user set. `verdicts`
    counts printed cells under the reading that matches the print; `blocks` are Markdown.
    """

    study: str
    outputs: list[str]
    needs_data: bool
    reps: list[int]
    seeds: list[int]
    options: dict[str, int | None]
    seconds: float
    resumed: bool
    mcsim_version: str = mc.__version__
    verdicts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(VERDICTS, 0))
    blocks: list[str] = field(default_factory=list)
    claims: list[dict[str, Any]] = field(default_factory=list)
    findings: list[dict[str, str]] = field(default_factory=list)

    def save(self, study_folder: Path) -> None:
        record = {"format_version": FORMAT_VERSION, **asdict(self)}
        text = json.dumps(record, indent=1, ensure_ascii=False, default=int)
        write_text(_path(study_folder, self.outputs), text + "\n")


def load_study(name: str) -> Study:
    return importlib.import_module(f"mcsim.papers.{name}").STUDY


def stored_sections(folder: Path) -> list[Section]:
    """The sections in a folder of results, in the order of the papers and their parts."""
    paths = [
        _path(folder / name, part.outputs)
        for name in STUDY_NAMES
        if (folder / name).is_dir()
        for part in load_study(name).parts
    ]
    return [_load(path) for path in paths if path.exists()]


def summarise(sections: Sequence[Section]) -> pd.DataFrame:
    """Totals for each study's simulations, and for its applications."""
    ordered = sorted(sections, key=lambda s: (s.needs_data, STUDY_NAMES.index(s.study)))
    records = [
        {
            "study": section.study,
            "kind": "applications" if section.needs_data else "simulations",
            "compared": sum(section.verdicts[verdict] for verdict in VERDICTS[:3]),
            **section.verdicts,
            "claims hold": sum(claim["holds"] for claim in section.claims),
            "claims fail": sum(not claim["holds"] for claim in section.claims),
            "seconds": section.seconds,
        }
        for section in ordered
    ]
    return pd.DataFrame(records).groupby(["study", "kind"], sort=False, as_index=False).sum()


def _path(study_folder: Path, outputs: Sequence[str]) -> Path:
    return study_folder / "sections" / f"{outputs[0]}.json"


def _load(path: Path) -> Section:
    remedy = "delete it to leave its part out of the report, or write to another folder"
    try:
        record = dict(json.loads(path.read_text(encoding="utf-8")))
        version = record.pop("format_version")
        if version == FORMAT_VERSION:
            return Section(**record)
    except (OSError, ValueError, TypeError, KeyError):
        raise mc.StorageError(f"{path} is damaged; {remedy}") from None
    raise mc.StorageError(
        f"{path} has format version {version}, and this mcsim reads {FORMAT_VERSION}; {remedy}"
    )
