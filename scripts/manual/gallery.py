"""Run the scripts in experiments/, and write docs/gallery.md with their figures.

Name scripts to run only those; the others keep their figures. Those in real_data/ run in a copy of
the folder that MCSIM_DATA names.
"""

import ast
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
FIGURES = ROOT / "docs" / "gallery"
SCRIPTS = [*sorted(ROOT.glob("experiments/*.py")), *sorted(ROOT.glob("experiments/real_data/*.py"))]
OPENING = """\
# Gallery

<!-- Written by `python -m scripts.manual.gallery`. -->

Each script in `experiments/` is a whole study, to copy and change. It prints its tables and saves
the figure shown here. Bands are 95% Monte Carlo intervals.
[A whole paper in one file](papers.md#your-own-paper) is there too, and
[the DGPs](dgp-gallery.md) have a gallery of their own.
"""


def draw(script):
    with tempfile.TemporaryDirectory() as folder:
        if script.parent.name == "real_data":
            shutil.copytree(os.environ["MCSIM_DATA"], folder, dirs_exist_ok=True)
        env = os.environ | {"MPLBACKEND": "Agg"}
        subprocess.run([sys.executable, script], cwd=folder, env=env, check=True)
        shutil.copyfile(Path(folder, f"{script.stem}.png"), FIGURES / f"{script.stem}.png")


def entry(script):
    about = " ".join(ast.get_docstring(ast.parse(script.read_bytes())).split("\n\n")[0].split())
    path = script.relative_to(ROOT).as_posix()
    return (
        f"## {script.stem}\n\n{about} ([{script.name}](../{path}))\n\n"
        f"![The figure of {script.name}](gallery/{script.stem}.png)\n"
    )


if __name__ == "__main__":
    FIGURES.mkdir(exist_ok=True)
    for script in SCRIPTS:
        if script.stem in sys.argv[1:] or not sys.argv[1:]:
            draw(script)
    page = "\n".join([OPENING, *map(entry, SCRIPTS)])
    (ROOT / "docs" / "gallery.md").write_text(page, encoding="utf-8")
