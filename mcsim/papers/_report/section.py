"""What the report keeps of a part and of a study, so that later runs can include them."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import mcsim as mc
from mcsim.papers._catalogue import Source, built_in_names, load_source
from mcsim.papers._report.files import write_text

FORMAT_VERSION = 1
VERDICTS = ("agrees", "borderline", "differs", "not comparable")
# The entries of the files. A reader passes over any others, which a later release may add.
_SECTION_ENTRIES = (
    *("study", "outputs", "needs_data", "reps", "seeds", "options", "seconds", "resumed"),
    *("mcsim_version", "verdicts", "blocks", "claims", "findings", "files", "cpu_seconds"),
)
_STUDY_ENTRIES = ("authors", "title", "target", "outputs", "version", "note", "caveat")
# Entries that the files of earlier releases lack.
_ADDED_ENTRIES = {"files": None, "cpu_seconds": None, "version": "", "note": "", "caveat": ""}


@dataclass(frozen=True)
class Section:
    """One part's share of the report.

    `reps` and `seeds` are those of its runs, and `options` those that the user set. `verdicts`
    counts cells under the reading that matches the published values; `blocks` are Markdown.
    `files` names what it wrote. `cpu_seconds` is its cost from scratch, if one process bore it all.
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
    findings: list[dict[str, Any]] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    cpu_seconds: float | None = None

    def save(self, study_folder: Path) -> None:
        entries = {name: getattr(self, name) for name in _SECTION_ENTRIES}
        _write(study_folder / "sections" / f"{self.outputs[0]}.json", entries)

    def earlier_cost(self, study_folder: Path) -> float | None:
        """The `cpu_seconds` that an earlier call stored for the same work."""
        path = study_folder / "sections" / f"{self.outputs[0]}.json"
        if not path.exists():
            return None
        stored = _read(path, ["reps", "seeds", "cpu_seconds"])
        same = (stored["reps"], stored["seeds"]) == (self.reps, self.seeds)
        return stored["cpu_seconds"] if same else None


class Chapter(NamedTuple):
    """A study in a folder of results: how to name and rerun it, and the sections that it has."""

    name: str
    authors: str
    title: str
    target: str
    outputs: list[str]
    sections: list[Section]
    version: str = ""
    note: str = ""
    caveat: str = ""

    @property
    def is_audit(self) -> bool:
        """A paper of one's own, with no published values, gets a plain report."""
        compared = any(any(section.verdicts.values()) for section in self.sections)
        return compared or self.name in built_in_names()


def _heading(source: Source) -> dict[str, Any]:
    study = source.study
    outputs = [output for part in study.parts for output in part.outputs]
    own = {"target": source.target, "outputs": outputs}
    return {name: (vars(study) | own)[name] for name in _STUDY_ENTRIES}


def save_heading(source: Source, study_folder: Path) -> None:
    """Record a script's study, which a later run of other studies will not load."""
    if source.script:
        _write(study_folder / "study.json", _heading(source))


def stored_chapters(folder: Path) -> list[Chapter]:
    """The studies in a folder of results: the built-in ones in their order, then the others."""
    built_in = built_in_names()
    found = sorted({path.parents[1].name for path in folder.glob("*/sections/*.json")})
    chapters = []
    for name in sorted(found, key=lambda n: built_in.index(n) if n in built_in else len(built_in)):
        paths = (folder / name / "sections").glob("[!.]*.json")
        newest_first = sorted(paths, key=lambda path: -path.stat().st_mtime)
        sections = _current([Section(**_read(path, _SECTION_ENTRIES)) for path in newest_first])
        if name in built_in:
            heading = _heading(load_source(name))
        elif (folder / name / "study.json").exists():
            heading = _read(folder / name / "study.json", _STUDY_ENTRIES)
        else:  # A study of another release.
            heading = {"authors": "", "title": name, "target": name, "outputs": []}
        order = {output: place for place, output in enumerate(heading["outputs"])}
        sections.sort(
            key=lambda section: (order.get(section.outputs[0], len(order)), section.outputs)
        )
        chapters.append(Chapter(name, **heading, sections=sections))
    return chapters


def stored_files(study_folder: Path, outputs: Sequence[str]) -> tuple[list[str], list[str]]:
    """The files that the study's other parts wrote, and those that the part of `outputs` may."""
    heading, others, own = study_folder / "study.json", [], []
    current = _read(heading, ["outputs"])["outputs"] if heading.exists() else []
    for path in study_folder.glob("sections/[!.]*.json"):
        stored = _read(path, ["outputs", "blocks", "files"])
        if stored["files"] is None:  # Sections of earlier releases only link to their files.
            text = " ".join(stored["blocks"])
            stems = {file.stem for file in study_folder.iterdir() if file.name in text}
            own += [file.name for file in study_folder.iterdir() if file.stem in stems]
        elif set(stored["outputs"]) & set(outputs) or not set(stored["outputs"]) <= set(current):
            own += stored["files"]
        else:
            others += stored["files"]
    return others, own


def _current(newest_first: list[Section]) -> list[Section]:
    """Leave out a section whose files a newer one replaced, as happens when parts are regrouped."""
    kept: list[Section] = []
    for section in newest_first:
        if not any(set(section.outputs) & set(other.outputs) for other in kept):
            kept.append(section)
    return kept


def count_claims(sections: Iterable[Section]) -> dict[str, int]:
    """Claims by verdict; those that restate one fact count once."""
    facts = defaultdict(list)
    for number, claim in enumerate(claim for section in sections for claim in section.claims):
        facts[claim.get("fact") or number].append(claim)
    judged = [[c["holds"] for c in claims if not c.get("reason")] for claims in facts.values()]
    return {
        "claims hold": sum(all(holds) for holds in judged if holds),
        "claims fail": sum(not all(holds) for holds in judged),
        "claims not comparable": sum(not holds for holds in judged),
    }


def summarise(sections: Sequence[Section]) -> pd.DataFrame:
    """Totals for each study's simulations, and for its applications."""
    groups = defaultdict(list)
    for section in sorted(sections, key=lambda section: section.needs_data):
        groups[section.study, section.needs_data].append(section)
    records = []
    for (study, needs_data), group in groups.items():
        verdicts = {v: sum(section.verdicts[v] for section in group) for v in VERDICTS}
        claims = count_claims(group)
        records.append(
            {
                "study": study,
                "kind": "applications" if needs_data else "simulations",
                "compared": sum(verdicts[verdict] for verdict in VERDICTS[:3]),
                **verdicts,
                "claims hold": claims.pop("claims hold"),
                "claims fail": claims.pop("claims fail"),
                "seconds": sum(section.seconds for section in group),
                **claims,
            }
        )
    return pd.DataFrame(records)


def _write(path: Path, entries: dict[str, Any]) -> None:
    record = {"format_version": FORMAT_VERSION, **entries}
    write_text(path, json.dumps(record, indent=1, ensure_ascii=False, default=int) + "\n")


def _read(path: Path, entries: Sequence[str]) -> dict[str, Any]:
    try:
        record = _ADDED_ENTRIES | json.loads(path.read_text(encoding="utf-8"))
        if (version := record["format_version"]) <= FORMAT_VERSION:
            return {name: record[name] for name in entries}
    except OSError as error:
        raise mc.StorageError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, TypeError, KeyError):
        raise mc.StorageError(
            f"{path} is damaged; delete it to leave its part out of the report, or write to "
            "another folder"
        ) from None
    raise mc.StorageError(
        f"{path} has format version {version}, and this mcsim reads up to {FORMAT_VERSION}; "
        "upgrade mcsim, or write to another folder"
    )
