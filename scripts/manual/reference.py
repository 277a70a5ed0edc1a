"""The API reference: a committed table of each package's names, which the site expands.

`python -m scripts.manual.reference` rewrites the tables from the docstrings, and the page of
sources from the other pages.
"""

import importlib
import inspect
from pathlib import Path
from types import ModuleType

DOCS = Path(__file__).parents[2] / "docs"
_WRITTEN = "<!-- Written by `python -m scripts.manual.reference`. -->"
PACKAGES = ("mcsim", "dgp", "forecast", "stats", "studies", "report", "data", "papers", "extend")


def module_of(package):
    return importlib.import_module(package if package == "mcsim" else f"mcsim.{package}")


def members(package):
    """The package's public functions and classes, by name."""
    module = module_of(package)
    found = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    return {n: v for n, v in found.items() if callable(v) and not isinstance(v, ModuleType)}


def summary(value):
    first_paragraph = (inspect.getdoc(value) or "").split("\n\n")[0]
    return " ".join(first_paragraph.split()).replace("|", r"\|")


def page(package):
    prefix = "mc" if package == "mcsim" else f"mc.{package}"
    lines = [
        f"# {prefix}",
        "",
        _WRITTEN,
        "",
        f"{summary(module_of(package))} `help({prefix}.NAME)` gives a full entry, as does the",
        "[built site](../contributing.md#the-manual).",
        "",
        "| Name | Summary |",
        "|---|---|",
        *(f"| `{name}` | {summary(value)} |" for name, value in members(package).items()),
    ]
    return "\n".join(lines) + "\n"


def sources_page():
    """Every page's list of sources, under the page's title."""
    lines = [
        "# Sources",
        "",
        _WRITTEN,
        "",
        "The methods' sources, by the page that describes them.",
    ]
    for path in sorted(DOCS.glob("*.md")) + sorted(DOCS.glob("methods/*.md")):
        text = path.read_text(encoding="utf-8")
        if listed := text.partition("\n## Sources\n")[2].strip():
            title = text.partition("\n")[0].removeprefix("# ")
            lines += ["", f"## [{title}]({path.relative_to(DOCS).as_posix()})", "", listed]
    papers = "[The report](../results/README.md) names each reproduced paper and its version."
    return "\n".join([*lines, "", "## Papers", "", papers]) + "\n"


def pages():
    """The text of every generated page, by its path."""
    found = {DOCS / "reference" / f"{package}.md": page(package) for package in PACKAGES}
    return found | {DOCS / "sources.md": sources_page()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
