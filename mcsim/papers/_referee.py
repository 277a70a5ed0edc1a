"""The report for a referee: README.md in the folder of results."""

import itertools
import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import mcsim as mc
from mcsim.papers._files import write_text
from mcsim.papers._section import Section, load_study, stored_sections, summarise

_SIGNATURE = "<!-- Written by mcsim reproduce; every run writes it anew. -->"
_HOW_TO_READ = """\
## How to read this report

- **Simulations.** A cell shows our estimate, then the printed value in brackets. z is their gap \
over the combined noise of our run, the paper's run and its rounding. A cell agrees up to |z| = 3, \
is borderline (†) up to 4, and differs (‡) beyond. By chance alone about one cell in 370 is beyond \
3, and the cells of a table share their random numbers, so they tend to miss together.
- **Applications** have no simulation noise. A cell agrees if it rounds to the print, is \
borderline (†) if its last digit is off by one, and differs (‡) otherwise. The gap, ours less the \
paper's, is in parentheses.
- A cell marked § is **not comparable**; the reason is above its table.
- Where a paper's words and numbers part, the *printed reading* is the procedure that matches its \
numbers, and the other readings follow its words or correct it. The counts above are of the \
printed reading.
- Bands in figures are 95% intervals."""


def check_folder(folder: Path) -> None:
    """Find out at once, not after the simulations, whether the report can be written."""
    report = folder / "README.md"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        foreign = report.exists() and not report.read_bytes().startswith(_SIGNATURE.encode())
    except OSError as error:
        raise mc.StorageError(f"cannot write to the folder {folder}: {error.strerror}") from None
    if foreign:
        raise mc.StorageError(
            f"{report} was not written by mcsim and will not be replaced; choose another folder"
        )
    stored_sections(folder)


def write_report(folder: Path) -> None:
    """Write README.md from every section that the folder holds."""
    sections = stored_sections(folder)
    blocks = [f"{_SIGNATURE}\n# Reproduction report", _overview(sections), _HOW_TO_READ]
    for name, group in itertools.groupby(sections, key=lambda section: section.study):
        blocks += _study(name, list(group))
    write_text(folder / "README.md", "\n\n".join(blocks) + "\n")


def _overview(sections: Sequence[Section]) -> str:
    totals = summarise(sections)
    claims = totals["claims hold"] + totals["claims fail"]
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
                for held, made in zip(totals["claims hold"], claims, strict=True)
            ],
            "Run time (s)": totals["seconds"],
        }
    )
    text = _markdown(shown)
    if any(section.resumed for section in sections):
        text += "\n\nSome parts resumed stored runs, whose earlier time is not counted."
    if any(section.reps and section.options["reps"] for section in sections):
        text += (
            "\n\nSome parts ran with `--reps`, not with their own replications. With few of them, "
            "standard errors, verdicts and the checks of claims are all rough."
        )
    return text


def _study(name: str, sections: list[Section]) -> list[str]:
    study = load_study(name)
    blocks = [f"## {name}", f"{study.authors}, *{study.title}*."]
    blocks.append(_markdown(pd.DataFrame(map(_run_record, sections))))
    done = [section.outputs[0] for section in sections]
    missing = [o for part in study.parts if part.outputs[0] not in done for o in part.outputs]
    if missing:
        blocks.append(f"Not run in this folder: {', '.join(missing)}.")
    blocks += sorted((block for section in sections for block in section.blocks), key=_place)
    claims = [
        f"- **{'Holds' if claim['holds'] else 'Fails'}:** {_sentence(claim['statement'])} "
        f"*Evidence:* {_sentence(claim['evidence'])}"
        for section in sections
        for claim in section.claims
    ]
    if claims:
        blocks += ["### The paper's claims, checked on this run", "\n".join(claims)]
    findings = [
        f"- **{_sentence(finding['title'])}** {_sentence(finding['evidence'])}"
        for section in sections
        for finding in section.findings
    ]
    if findings:
        blocks += ["### Where the paper's text and numbers part", "\n".join(findings)]
    return blocks


def _place(block: str) -> tuple[int, str, int]:
    """Tables and figures go by their numbers, whichever part made them, and the rest follows."""
    number = re.match(r"### (Table|Figure) (?:([A-Z])\.)?(\d+)", block)
    return (number[1] == "Figure", number[2] or "", int(number[3])) if number else (2, "", 0)


def _run_record(section: Section) -> dict[str, object]:
    command = f"mcsim reproduce {section.study}/{section.outputs[0]}"
    command += "".join(f" --{key} {v}" for key, v in section.options.items() if v is not None)
    return {
        "Outputs": ", ".join(section.outputs),
        "Replications": ", ".join(f"{reps:,}" for reps in section.reps) or "none",
        "Seed": ", ".join(map(str, section.seeds)),
        "Run time (s)": f"{section.seconds:.1f}" + " (resumed)" * section.resumed,
        "mcsim": section.mcsim_version,
        "Command": command + " --data DIR" * section.needs_data,
    }


def _markdown(frame: pd.DataFrame) -> str:
    return mc.report.Table(frame, digits=1).to_markdown().rstrip()


def _sentence(text: str) -> str:
    text = " ".join(text.split())
    return text if text.endswith((".", "?", '."')) else f"{text}."
