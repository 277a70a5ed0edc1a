"""Every Python block of the manual, and every script in experiments/, runs."""

import re
import runpy
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import pytest
import xarray as xr

import mcsim as mc
from mcsim.cli import main
from scripts.manual import examples, reference

ROOT = Path(__file__).parents[1]
PAGES = examples.PAGES
SCRIPTS = sorted((ROOT / "experiments").glob("*.py"))


def blocks(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def without_run_times(text):
    """A table's last column, where that is headed `seconds`, differs from run to run."""
    return re.sub(r"(  seconds\n-+\n.*?) +[\d.]+\n", r"\1\n", text)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem
)
def test_code_blocks(page):
    now, shown = examples.with_outputs(page), page.read_text(encoding="utf-8")
    assert without_run_times(now) == without_run_times(shown), (
        "run: python -m scripts.manual.examples"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    text = re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_scripts(script, monkeypatch, capsys):
    run = mc.Experiment.run

    def briefly(experiment, **options):
        return run(replace(experiment, reps=4, block=4), **options | {"jobs": 1})

    monkeypatch.setattr(mc.Experiment, "run", briefly)
    monkeypatch.setattr(sys, "argv", [str(script)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mc.McsimWarning)  # Four replications are too few to trust.
        runpy.run_path(str(script), run_name="__main__")
        assert capsys.readouterr().out
        assert main(["run", str(script), "--out", "result.nc"]) == 0
    assert xr.load_dataset("result.nc").attrs["complete"]


def test_the_generated_pages_are_up_to_date():
    stale = [p.name for p, text in reference.pages().items() if p.read_text("utf-8") != text]
    assert not stale, "run: python -m scripts.manual.reference"


def test_the_gallery_shows_every_script():
    gallery = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
    assert [script.name for script in SCRIPTS if script.name not in gallery] == []


def test_every_method_is_led_to_from_a_question():
    questions = (ROOT / "docs" / "questions.md").read_text(encoding="utf-8")
    names = [name for p in ("forecast", "stats", "studies") for name in reference.members(p)]
    assert [name for name in names if name.islower() and f"{name}`" not in questions] == []
