"""The page of measured sizes covers every test, and can be made again."""

import inspect

import pandas as pd
import pytest

import mcsim as mc
from scripts.sizes.__main__ import DATA, PAGE, measure, page
from scripts.sizes.sections import SECTIONS

SIZES = pd.read_csv(DATA)


def test_the_page_shows_its_data():
    assert PAGE.read_text(encoding="utf-8") == page(SIZES)


def test_every_test_is_on_it():
    returns = {
        name: str(inspect.signature(getattr(mc.stats, name)).return_annotation)
        for name in mc.stats.__all__
        if name.islower()
    }
    kinds = ("TestResult", "ConfidenceSet", "SuperiorModels", "SequentialSet")
    tests = {name for name, kind in returns.items() if any(word in kind for word in kinds)}
    assert len(tests) > 25
    assert tests <= {label.split(",")[0] for label in SIZES["test"]}


@pytest.mark.parametrize("title", ["Two forecasts", "Harder nulls"])
def test_the_robust_rows_are_todays(title):
    label = "diebold_mariano, robust"
    stored = SIZES.query("section == @title and test == @label")["size"]
    assert label in SECTIONS[title].tests
    assert measure(title, label, 1)["size"].tolist() == pytest.approx(stored.tolist(), abs=0.11)
