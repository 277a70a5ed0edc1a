"""A study's own page of the report, findings first."""

import re
import shlex
from typing import Any

import pandas as pd

import mcsim as mc
from mcsim.papers._catalogue import built_in_names
from mcsim.papers._items import FINDINGS
from mcsim.papers._report.blocks import prose, sentence
from mcsim.papers._report.section import Chapter, Section, summarise

# The shares of compared cells that agree or are borderline, from which each wording applies.
_WORDINGS = ((0.995, "reproduce"), (0.8, "mostly reproduce"), (0.2, "partly reproduce"))
# Each line is shown if the page's tables and figures have its pattern.
_HOW_TO_READ = {
    r"\d \[-?\d": "**Simulations.** A cell shows our estimate, then the published value in "
    "brackets. z is their gap over the combined noise of our run, the paper's run and its "
    "rounding. A cell agrees up to |z| = 3, is borderline (†) up to 4, and differs (‡) beyond. By "
    "chance alone about one cell in 370 is beyond 3, and the cells of a table share their random "
    "numbers, so they tend to miss together.",
    r"\bpaper \|": "**Applications** have no simulation noise. A cell agrees if it rounds to the "
    "published value, is borderline (†) if its last digit is off by one, and differs (‡) "
    "otherwise. The gap, ours less the paper's, is in parentheses.",
    "§": "A cell marked § is **not comparable**; the reason is above its table.",
    "Printed reading": "Where a paper's words and numbers part, the *printed reading* is the "
    "procedure that matches its numbers, and the other readings follow its words or correct it.",
    r"\n\*\*[^*]+\.\*\* \d+ cells": "Only a table's first reading is counted.",
    r"!\[": "Bands in figures are 95% intervals.",
}

SETTINGS = (
    "Sizes and powers are those of each paper's own design and settings. They are not those of "
    "mcsim's defaults, which the manual gives."
)


def verdict(chapter: Chapter) -> str:
    """Whether a study's simulations and applications reproduce, in a sentence each."""
    caveat = [sentence(chapter.caveat)] if chapter.caveat else []
    if not chapter.is_audit:
        outputs = [output for section in chapter.sections for output in section.outputs]
        return " ".join([f"It has {prose(', '.join(outputs))}.", *caveat])
    first, *others = map(_verdict, summarise(chapter.sections).to_dict("records"))
    # A built-in study's caveat is about its simulations.
    simulated = not all(section.needs_data for section in chapter.sections)
    shown = caveat if simulated or chapter.name not in built_in_names() else []
    return " ".join([first, *shown, *others])


def _verdict(totals: dict[Any, Any]) -> str:
    subject, compared = f"The {totals['kind']}", totals["compared"]
    left_out = f"{totals['not comparable']:,}"
    if compared:
        share = 1 - totals["differs"] / compared
        words = next((words for least, words in _WORDINGS if share >= least), "do not reproduce")
        details = f"{totals['agrees']:,} of {compared:,} cells agree"
        if totals["borderline"]:
            details += f", with {totals['borderline']:,} more borderline"
        if totals["not comparable"]:
            details += f"; {left_out} others are not comparable"
        return f"{subject} {words}: {details}."
    if totals["not comparable"]:
        return f"{subject} cannot be judged: their {left_out} cells are not comparable."
    judged = totals["claims hold"] + totals["claims fail"]
    claims = f"; {totals['claims hold']} of {judged} claims hold" if judged else ""
    return f"{subject} have no published cells here{claims}."


def study_page(chapter: Chapter) -> list[str]:
    """The blocks of the page, which lies in the study's folder."""
    sections = chapter.sections
    source = ", ".join(filter(None, [prose(chapter.authors), f"*{prose(chapter.title)}*"]))
    about = [f"{source}."]
    if chapter.version:
        about.append(sentence(f"Version{' read' if chapter.is_audit else ''}: {chapter.version}"))
    if chapter.note:
        about.append(sentence(chapter.note))
    blocks = [f"# {chapter.name}", " ".join([*about, "([All studies](../README.md))"])]
    if chapter.is_audit:
        blocks.append(verdict(chapter))
    elif chapter.caveat:
        blocks.append(sentence(chapter.caveat))
    findings = [finding for section in sections for finding in section.findings]
    for kind, heading in FINDINGS.items():
        own = [
            f for f in findings if (f.get("kind") if f.get("kind") in FINDINGS else "note") == kind
        ]
        if own:
            lines = [f"- **{sentence(f['title'])}** {sentence(f['evidence'])}" for f in own]
            if kind == "note" and not any(block.startswith("## ") for block in blocks):
                heading = "Findings"
            blocks += [f"## {heading}", "\n".join(lines)]
    if claims := [claim for section in sections for claim in section.claims]:
        blocks += ["## The paper's claims, checked on this run", "\n".join(map(_claim, claims))]
    stored = sorted((block for section in sections for block in section.blocks), key=_place)
    # Stored blocks link to their files from the folder above.
    shown = [block.replace(f"]({chapter.name}/", "](") for block in stored]
    blocks += ["## Tables and figures", *_guide(chapter), *shown, "## How this page was made"]
    records = pd.DataFrame([_run_record(chapter.target, section) for section in sections])
    blocks.append(mc.report.Table(records).to_markdown().rstrip())
    done = {output for section in sections for output in section.outputs}
    if missing := [output for output in chapter.outputs if output not in done]:
        blocks.append(f"Not run in this folder: {', '.join(missing)}.")
    return blocks


def _guide(chapter: Chapter) -> list[str]:
    """How to read what this page has."""
    if not chapter.is_audit:
        return []
    text = " ".join(block for section in chapter.sections for block in section.blocks)
    lines = [line for sign, line in _HOW_TO_READ.items() if re.search(sign, text)]
    if chapter.name in built_in_names():
        lines.append(SETTINGS)
    return ["\n".join(f"- {line}" for line in lines)] if lines else []


def _claim(claim: dict[str, Any]) -> str:
    reason, fact = claim.get("reason"), claim.get("fact")
    word = "Not comparable" if reason else "Holds" if claim["holds"] else "Fails"
    return (
        f"- **{word}:** {sentence(claim['statement'])} *Evidence:* {sentence(claim['evidence'])}"
        + (f" *Why not comparable:* {sentence(reason)}" if reason else "")
        + (f" *Counted once with the claims on:* {sentence(fact)}" if fact else "")
    )


def _place(block: str) -> tuple[int, str, int]:
    """Tables and figures go by their numbers, whichever part made them, and the rest follows."""
    number = re.match(r"### (Table|Figure) (?:([A-Z])\.)?(\d+)", block)
    return (number[1] == "Figure", number[2] or "", int(number[3])) if number else (2, "", 0)


def _run_record(target: str, section: Section) -> dict[str, object]:
    command = f"mcsim reproduce {shlex.quote(f'{target}/{section.outputs[0]}')}"
    command += "".join(f" --{key} {v}" for key, v in section.options.items() if v is not None)
    return {
        "Outputs": ", ".join(section.outputs),
        "Replications": ", ".join(f"{reps:,}" for reps in section.reps) or "none",
        "Seed": ", ".join(map(str, section.seeds)),
        "Run time (s)": f"{section.seconds:.1f}" + (" (resumed)" if section.resumed else ""),
        "CPU time from scratch (s)": ""
        if section.cpu_seconds is None
        else f"{section.cpu_seconds:.1f}",
        "mcsim": section.mcsim_version,
        "Command": f"{command} --data DIR" if section.needs_data else command,
    }
