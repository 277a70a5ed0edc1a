"""Users' papers keep their own modules, files and verdicts."""

import sys

import numpy as np
import pandas as pd
import pytest

import mcsim as mc

PAPER = """
import pandas as pd
from mcsim.papers import *
{}
def listing(name, value=0):
    return Listing(name, "A title", pd.DataFrame({{"value": [value]}}))
def table(**options):
    cells = pd.DataFrame({{"n": [1], "estimate": [0.5], "mcse": [0.1]}})
    return Table("one", "A title", cells, rows="n", **options)
STUDY = Study({!r}, "Author", "Title", [{}])
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def write(name, *builders, imports=""):
        (tmp_path / name).mkdir(exist_ok=True)
        parts = ", ".join(
            f"Part({n!r}, '', {b})" for n, b in zip(("one", "two"), builders, strict=False)
        )
        (tmp_path / name / "paper.py").write_text(PAPER.format(imports, name, parts))
        return tmp_path / name

    return write


def test_each_paper_gets_its_own_neighbours(write):
    for name, value in (("a", 1), ("b", 2)):
        early = "lambda context: [listing('one', design.VALUE)]"
        home = write(name, early, "'design:two'", imports="import design")
        (home / "design.py").write_text(
            f"import mcsim as mc, pandas as pd\nVALUE = {value}\ndef two(context):\n"
            "    import design\n"
            "    yield mc.papers.Listing('two', '', pd.DataFrame({'value': [design.VALUE]}))"
        )
    mc.papers.reproduce(["a/paper.py", "b/paper.py"], out="out")
    found = [pd.read_csv(f"out/{s}/{n}.csv")["value"][0] for s in "ab" for n in ("one", "two")]
    assert found == [1, 1, 2, 2]


@pytest.mark.parametrize("place", ["one.csv", "../out/mine/one.csv"])
def test_published_values_are_never_replaced(write, place):
    path = write("mine", f"lambda context: [table(published={place!r})]") / place
    path.resolve().parent.mkdir(parents=True, exist_ok=True)
    path.write_text("n,value\n1,0.4\n")
    with pytest.raises(mc.StorageError, match="will not be replaced"):
        mc.papers.reproduce("mine/paper.py", out="." if place == "one.csv" else "out")
    assert path.read_text() == "n,value\n1,0.4\n"


def test_results_may_stand_beside_the_paper_and_be_remade(write):
    home = write("mine", "lambda context: [table()]")
    (home / "published").mkdir()
    (home / "published" / "one.csv").write_text("n,value\n1,0.4\n")
    for _ in range(2):
        assert mc.papers.reproduce("mine/paper.py", out=".")["compared"].item() == 1


@pytest.mark.parametrize(
    "builders",
    [["lambda c: [listing('x'), listing('X')]"], ["lambda c: [listing('x')]"] * 2],
)
def test_two_items_of_one_name_are_refused(write, builders):
    write("mine", *builders)
    with pytest.raises(mc.InputError, match="two items of mine"):
        mc.papers.reproduce("mine/paper.py", out="out")


def test_a_claim_holds_only_if_it_is_true(write):
    write("mine", "lambda c: [Claim('It is so.', float('nan'), ''), Claim('So.', None, '')]")
    totals = mc.papers.reproduce("mine/paper.py", out="out").iloc[0]
    assert totals[["claims hold", "claims fail", "claims not comparable"]].tolist() == [0, 0, 2]
    for holds in ("no", 0.03, np.array([True, False]), [], np.all):
        with pytest.raises(mc.InputError, match="True or False"):
            mc.papers.Claim("It is so.", holds, "")
