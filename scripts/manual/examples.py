"""Run the manual's examples, and put their real output and figures into the pages.

A text block after `<!-- output -->` shows what the code block before it prints, and after
`<!-- output: N -->` its first N paragraphs. A command runs only if its output is shown. A picture
in docs/figures/ is the file of that name that the page's code saves. Name pages to run only those.
"""

import contextlib
import io
import re
import shlex
import shutil
import sys
import tempfile
import types
from pathlib import Path

from mcsim.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(
    r"^```(?P<kind>python|console)\n(?P<code>(?:(?!^```).)*)^```\n"
    r"(?:\n<!-- output(?:: (?P<count>\d+))? -->\n```text\n(?P<output>(?:(?!^```).)*)^```\n)?",
    re.M | re.S,
)


def with_outputs(page):
    """Run the page's blocks in the current folder, and give its text with what they print."""
    module = types.ModuleType("__main__")  # As in a notebook, where it has no file.

    def run(example):
        shown = example["output"] is not None
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if example["kind"] == "python":
                exec(compile(example["code"], page.name, "exec"), vars(module))
            elif shown and main(shlex.split(example["code"].replace("\\\n", ""))[2:]):
                raise RuntimeError(f"{page.name}: this failed: {example['code']}")
        if not shown:
            return example[0]
        paragraphs = printed.getvalue().strip("\n").split("\n\n")[: int(example["count"] or 99)]
        lines = "".join(f"{line.rstrip()}\n" for line in "\n\n".join(paragraphs).split("\n"))
        return f"{example.string[example.start() : example.start('output')]}{lines}```\n"

    with _as_main(module):
        return EXAMPLE.sub(run, page.read_text(encoding="utf-8"))


@contextlib.contextmanager
def _as_main(module):
    former, sys.modules["__main__"] = sys.modules["__main__"], module
    try:
        yield
    finally:
        sys.modules["__main__"] = former


def refresh(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        text = with_outputs(page)
        for name in re.findall(r"\]\((?:\.\./|docs/)?figures/([^)]+)\)", text):
            if made := next(Path(folder).rglob(name), None):
                shutil.copyfile(made, ROOT / "docs" / "figures" / name)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for page in PAGES:
        wanted = page.stem in sys.argv[1:] or not sys.argv[1:]
        if wanted and re.search("<!-- output|figures/", page.read_text(encoding="utf-8")):
            refresh(page)
