"""The package's run.sh and README, which follows the Social Science Data Editors' template."""

import posixpath
import shlex
from typing import Any

import pandas as pd

import mcsim as mc
from mcsim.papers._package.check import TOLERANCE
from mcsim.papers._report.blocks import prose, sentence
from mcsim.papers._report.section import Chapter

_RUN = """\
#!/bin/sh
# Remakes every table and figure in results/, and compares their numbers with expected/.
# PYTHON names the interpreter. Arguments, such as --jobs 2, go to mcsim reproduce.
set -eu
python=$("${{PYTHON:-python3}}" -c 'import sys; print(sys.executable)')
cd "$(dirname "$0")"
"$python" check.py inputs
if ! "$python" check.py versions; then
  echo "Installing the pinned versions into .venv"
  [ -x .venv/bin/pip ] || "$python" -m venv .venv
  python=$PWD/.venv/bin/python
  "$python" -m pip install --quiet --requirement requirements.txt
fi
(
  cd {folder}
  PYTHONPATH={library} "$python" {command} "$@"
)
"$python" check.py outputs
"""


def _from_working_folder(place: str, manifest: dict[str, Any]) -> str:
    return posixpath.relpath(f"/{place}", f"/{manifest['working_folder']}")


def target(manifest: dict[str, Any]) -> str:
    """The script as the command names it, which must not look like a flag."""
    return f"./{_from_working_folder(manifest['script'], manifest)}"


def _command(manifest: dict[str, Any]) -> str:
    words = ["-P", "-m", "mcsim", "reproduce", target(manifest)]
    words += ["--out", _from_working_folder("results", manifest)]
    if manifest["needs_data"]:
        words += ["--data", _from_working_folder("data", manifest)]
    for name, value in manifest["options"].items():
        words += [] if value is None else [f"--{name}", str(value)]
    return shlex.join(words)


def run_script(manifest: dict[str, Any]) -> str:
    return _RUN.format(
        folder=shlex.quote(manifest["working_folder"]),
        library=_from_working_folder("lib", manifest),
        command=_command(manifest),
    )


def readme(chapter: Chapter, manifest: dict[str, Any], data_included: bool) -> str:
    machine, seconds = manifest["machine"], sum(part["seconds"] for part in manifest["parts"])
    time = f"{seconds:.0f} seconds" if seconds < 120 else f"{seconds / 60:.0f} minutes"
    if any(part["resumed"] for part in manifest["parts"]):
        time = f"more than {time} (it was resumed)"
    exhibits = [
        {
            "Tables and figures": ", ".join(part["outputs"]),
            "Files": ", ".join(part["files"]),
            "Replications": ", ".join(f"{reps:,}" for reps in part["reps"]) or "none",
            "Seed": ", ".join(map(str, part["seeds"])) or "none",
            "Run time (s)": f"{part['seconds']:.1f}",
        }
        for part in manifest["parts"]
    ]
    packages = pd.DataFrame(manifest["packages"].items(), columns=["Package", "Version"])
    about = filter(None, [chapter.authors, chapter.version, chapter.note])
    blocks = [
        f"# Replication package: {prose(chapter.title)}",
        " ".join(map(sentence, about)),
        "## Overview",
        f"`run.sh` remakes every table and figure from {prose(manifest['script'])}, and compares "
        f"their numbers with ours. Our run took {time}. Installing the software and compiling take "
        "a few minutes more.",
        "## Data availability and provenance",
        *_data(manifest, data_included),
        "## Computational requirements",
        "### Software",
        f"Python {manifest['python']}, and mcsim {manifest['mcsim']}. mcsim is included in `lib/`, "
        "under the MIT licence, and needs no installation. `requirements.txt` pins these packages:",
        _table(packages),
        "### Controlled randomness",
        "The simulations draw from the seeds in the list of tables below. The number of cores "
        "changes no result. Another type of processor may change the last digits.",
        "### Hardware and run time",
        f"We used {machine['workers']} of the {machine['cores']} cores of a machine with "
        f"{prose(machine['system'])} on {prose(machine['processor'])}. The list of tables gives "
        "each part's time.",
        "## Description of the code",
        _table(pd.DataFrame(_FOLDERS, columns=["Path", "Contents"])),
        _hashes(manifest["code"]),
        "## Instructions to replicators",
        "```sh\nsh run.sh\n```",
        "Unless `python3` has the pinned versions, this installs them into `.venv`, which needs "
        "the internet. Set `PYTHON` to use another interpreter. The tables and figures go to "
        f"`results/{chapter.name}/`, whose `README.md` shows them all. An interrupted run goes on "
        "when it is repeated. The script fails if a number differs from ours by more than "
        f"{TOLERANCE:g} of its size.",
        "Without a POSIX shell, install `requirements.txt` with pip and put `lib` on `PYTHONPATH`. "
        f"In the folder {prose(manifest['working_folder'])}, run the command below. Then run "
        "`python check.py outputs` in this one.",
        f"    python {_command(manifest)}",
        "## List of tables and figures",
        f"The files are in `results/{chapter.name}/`, and ours in `expected/{chapter.name}/`.",
        _table(pd.DataFrame(exhibits)),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


_FOLDERS = [
    ("run.sh, check.py", "Run everything; check the data, the versions and the results"),
    ("code/", "The paper's script, with the modules and files that it reads"),
    ("lib/", "The source of mcsim, and any other modules that pip cannot install"),
    ("expected/", "Our tables and figures"),
    ("manifest.json", "The versions, hashes, seeds and run times, for programs to read"),
]


def _data(manifest: dict[str, Any], included: bool) -> list[str]:
    if not manifest["data"]:
        return ["The code reads no data files. All its data are simulated."]
    outside = not included and any(name.startswith("data/") for name in manifest["data"])
    where = (
        "Those under `data/` are not included: obtain them, and put them at these paths."
        if outside
        else "All are included."
    )
    return [
        f"The code reads the files below. {where} `run.sh` stops if one is missing or differs.",
        _hashes(manifest["data"]),
        "**To be completed by the authors:** the source and citation of each file, how others can "
        "get it, and the right to use it and to pass it on.",
    ]


def _hashes(files: dict[str, str]) -> str:
    return _table(pd.DataFrame(files.items(), columns=["File", "SHA-256"]))


def _table(frame: pd.DataFrame) -> str:
    return mc.report.Table(frame).to_markdown().rstrip()
