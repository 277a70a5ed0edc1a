"""Check a replication package against manifest.json: python check.py inputs|versions|outputs

It lies in the package's top folder, and needs only Python's standard library.
"""

import csv
import hashlib
import json
import math
import sys
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parent
# Another processor may add numbers up in another order.
TOLERANCE = 1e-6


def sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else ""


def inputs(manifest: dict) -> list:
    """Other data stop the run. Edited code is only pointed out."""
    if sys.version_info < (3, 11):  # noqa: UP036
        return [f"this needs Python 3.11 or later, best {manifest['python']}; name it in PYTHON"]
    for name, digest in manifest["code"].items():
        if sha256(ROOT / name) != digest:
            print(f"note: {name} is not as the authors left it")
    return [
        f"{name} is {'not the file that the authors used' if found else 'missing'}; see README.md"
        for name, digest in manifest["data"].items()
        if (found := sha256(ROOT / name)) != digest
    ]


def versions(manifest: dict) -> list:
    for name, version in manifest["packages"].items():
        if next((found.version for found in metadata.distributions(name=name)), None) != version:
            return [f"this Python lacks {name} {version}"]
    return []


def outputs(manifest: dict) -> list:
    problems, same = [], 0
    for name, digest in manifest["outputs"].items():
        ours, theirs = ROOT / "results" / name, ROOT / "expected" / name
        if sha256(ours) == digest:
            same += 1
        elif not (ours.is_file() and sha256(theirs) == digest and close(ours, theirs)):
            problems.append(f"results/{name} differs from the authors' expected/{name}")
    count = len(manifest["outputs"])
    print(
        f"Of {count} files of numbers, {same} are identical to the authors', "
        f"{count - same - len(problems)} differ only by rounding, and {len(problems)} differ."
    )
    return problems


def close(first: Path, second: Path) -> bool:
    ours, theirs = (
        [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in [*row, "\n"]]
        for path in (first, second)
    )
    try:
        return all(
            a == b or math.isclose(float(a), float(b), rel_tol=TOLERANCE, abs_tol=1e-12)
            for a, b in zip(ours, theirs, strict=True)
        )
    except ValueError:
        return False


if __name__ == "__main__":
    checks = {check.__name__: check for check in (inputs, versions, outputs)}
    if len(sys.argv) != 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    problems = checks[sys.argv[1]](json.loads((ROOT / "manifest.json").read_text("utf-8")))
    sys.exit("\n".join(problems) or None)
