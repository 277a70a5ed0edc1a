"""The report's front page: README.md in the folder of results."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim.papers._catalogue import built_in_names
from mcsim.papers._report.agreement import agreement_figure
from mcsim.papers._report.blocks import prose, sentence
from mcsim.papers._report.files import replacing, write_text
from mcsim.papers._report.section import Chapter, stored_chapters, summarise
from mcsim.papers._report.study_page import SETTINGS, study_page, verdict

_SIGNATURE = "<!-- Written by mcsim reproduce; every run writes it anew. -->"
_PICTURE = "agreement.png"
_TAGS = {
    "error": "Error",
    "erratum": "Known erratum",
    "description": "Gap in the text",
    "ours": "On our side",
}
_SCOPE = (
    'Each study is of the version that it names; a later version may differ. We say "error" only '
    "where we show one. Where we could not reproduce a number, the cause may lie with us."
)


def check_folder(folder: Path, studies: Iterable[str]) -> None:
    """Find out at once, not after the simulations, whether the report can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        for name in ("", *studies, *(chapter.name for chapter in stored_chapters(folder))):
            page = folder / name / "README.md"
            if page.exists() and not page.read_bytes().startswith(_SIGNATURE.encode()):
                raise mc.StorageError(
                    f"{page} was not written by mcsim and will not be replaced; choose another "
                    "folder"
                )
    except OSError as error:
        raise mc.StorageError(f"cannot write to the folder {folder}: {error.strerror}") from None


def write_report(folder: Path, *, redraw: bool) -> None:
    """Write the pages from every section that the folder holds; the picture only if `redraw`."""
    chapters = stored_chapters(folder)
    for chapter in chapters:
        _write_page(folder / chapter.name, study_page(chapter))
    audits = [chapter for chapter in chapters if chapter.is_audit]
    blocks = ["# Reproduction report" if audits else "# Results"]
    if any(chapter.name in built_in_names() for chapter in chapters):
        blocks.append(f"{_SCOPE} {SETTINGS}")
    blocks += map(_summary, chapters)
    if redraw and (figure := agreement_figure(folder, audits)):
        with replacing(folder / _PICTURE) as partial:
            figure.savefig(partial, format="png", dpi=110)
        blocks += [
            "## How well the cells agree",
            f"![The share of cells by verdict, and each simulated cell's z]({_PICTURE})",
            "z is our estimate less the published value, in units of both runs' noise. A cell "
            "agrees up to 3, and differs beyond 4.",
        ]
    if audits:
        blocks += _counts(audits)
    sections = [section for chapter in chapters for section in chapter.sections]
    if any(section.reps and section.options["reps"] for section in sections):
        blocks.append(
            "Some parts ran with `--reps`, not with their own replications. With few of them, "
            "standard errors, verdicts and the checks of claims are all rough."
        )
    _write_page(folder, blocks)


def _write_page(folder: Path, blocks: Sequence[str]) -> None:
    write_text(folder / "README.md", f"{_SIGNATURE}\n" + "\n\n".join(blocks) + "\n")


def _summary(chapter: Chapter) -> str:
    findings = [finding for section in chapter.sections for finding in section.findings]
    source = "; ".join(filter(None, [chapter.authors, chapter.version]))
    lines = [
        f"**[{chapter.name}]({chapter.name}/README.md)**"
        + (f" ({prose(source)})" if source else "")
        + f". {verdict(chapter)}",
        "",
    ]
    for finding in [finding for finding in findings if finding.get("main")] or findings[:2]:
        tag = _TAGS.get(finding.get("kind", ""))
        lines.append(f"- {f'*{tag}:* ' if tag else ''}{sentence(finding['title'])}")
    return "\n".join(lines).rstrip()


def _counts(chapters: Sequence[Chapter]) -> list[str]:
    sections = [section for chapter in chapters for section in chapter.sections]
    totals = summarise(sections)
    judged = totals["claims hold"] + totals["claims fail"]
    shown = pd.DataFrame(
        {
            "Study": totals["study"],
            "Part": totals["kind"],
            "Cells compared": totals["compared"],
            "Agree": totals["agrees"],
            "Borderline": totals["borderline"],
            "Differ": totals["differs"],
            "Not comparable": totals["not comparable"],
            "Claims that hold": [
                f"{held} of {made}" if made else ""
                for held, made in zip(totals["claims hold"], judged, strict=True)
            ],
            "Claims not comparable": totals["claims not comparable"],
        }
    )
    opening = '<details markdown="1"><summary>The counts of cells and claims</summary>'
    return [opening, mc.report.Table(shown).to_markdown().rstrip(), "</details>"]
