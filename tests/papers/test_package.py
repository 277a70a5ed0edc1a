"""Replication packages, and papers with no published values."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import mcsim as mc
from mcsim.cli import main
from mcsim.papers._package import check

PAPER = """
from pathlib import Path
import pandas as pd
import mcsim as mc
from mcsim.papers import Figure, Listing, Part, Study, Table, cells_of

def first(e):
    return {"first": e[0]}

def simulation(context):
    from tools.scale import FACTOR
    experiment = mc.Experiment(mc.dgp.Normal(), first, grid={"nobs": [2, 3]}, reps=64, seed=77)
    result = context.run("draws", experiment)
    style = {"digits": 2, "label": "tab:one", "labels": {"nobs": mc.report.LaTeX("$T$", "T")}}
    yield Table("table1", "Means & more", result, note="50% noise.", style=style)
    shift = pd.read_csv(Path(__file__).parents[1] / "inputs" / f"shift{1}.csv")["shift"][0]
    cells = cells_of(result, "first")
    cells["estimate"] = cells["estimate"] * FACTOR + shift
    yield Table("table2", "Scaled", cells, columns="nobs")
    yield Figure("figure1", "Nothing", cells, mc.report.figure()[0])

def application(context):
    yield Listing("prices", "Prices", pd.read_csv(context.data / "prices.csv"))

STUDY = Study("mine", "A. Author", "A title", [
    Part(["table1", "table2", "figure1"], "", simulation),
    Part("prices", "", application, needs_data=True),
])
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    files = {
        "my code/paper.py": PAPER,
        "my code/tools/scale.py": "FACTOR = 2",
        "my code/unused.py": "",
        "my code/diary.txt": "private",
        "inputs/shift1.csv": "shift\n5\n",
        "sets/prices.csv": "price\n1.5\n",
        "sets/other.csv": "a\n1\n",
    }
    for name, text in files.items():
        (tmp_path / "project" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "project" / name).write_text(text)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path / "project"


def test_a_paper_with_nothing_to_compare_gets_a_plain_report(project, capsys):
    assert main(["reproduce", "my code/paper.py", "--out", "out", "--jobs", "1"]) == 0
    assert "agrees" not in capsys.readouterr().out
    one, two = (pd.read_csv(f"out/mine/table{n}.csv") for n in (1, 2))
    assert list(one) == ["outcome", "nobs", "estimate", "mcse", "reps"]
    assert two["estimate"].tolist() == pytest.approx((2 * one["estimate"] + 5).tolist())
    latex = Path("out/mine/table1.tex").read_text()
    for text in (r"\caption{Means \& more}", r"\label{tab:one}", "$T$", r"50\% noise"):
        assert text in latex
    assert Path("out/mine/figure1.pdf").read_bytes().startswith(b"%PDF")
    pages = "".join(Path("out", at, "README.md").read_text("utf-8") for at in ("", "mine"))
    assert f"| 2 | {one['estimate'][0]:.2f} ({one['mcse'][0]:.2f}) |" in pages
    assert not any(word in pages for word in ("published", "agree", "Reproduction"))
    for name, table in (("table1", one), ("table2", two)):
        assert main(["show", f"out/mine/{name}.nc"]) == 0
        assert f"{table['estimate'][0]:.3f}" in capsys.readouterr().out


def test_a_table_beside_its_script_is_not_taken_for_published_values(project):
    Path("my code").rename("mine")
    for _ in range(2):
        assert mc.papers.reproduce("mine/paper.py", out=".")["compared"].item() == 0


@pytest.mark.skipif(os.name == "nt", reason="run.sh needs a POSIX shell")
def test_a_package_remakes_its_tables_elsewhere(project, tmp_path):
    call = ["package", "my code/paper.py", "--out", "out", "--data", "sets", "--jobs", "1"]
    assert main([*call, "--reps", "32"]) == 0
    assert not Path("out.unfinished").exists()
    bundle = Path("out").rename(tmp_path / "sent")
    sets = Path("sets").rename(tmp_path / "sets")
    os.chdir(tmp_path)
    shutil.rmtree(project)
    manifest = json.loads((bundle / "manifest.json").read_text())
    assert list(manifest["code"]) == ["code/my code/paper.py", "code/my code/tools/scale.py"]
    assert list(manifest["data"]) == ["code/inputs/shift1.csv", "data/prices.csv"]
    assert len([path for path in bundle.glob("code/**/*") if path.is_file()]) == 3
    assert f"pandas=={pd.__version__}\n" in (pins := (bundle / "requirements.txt").read_text())
    assert "mcsim" not in pins
    assert not list(bundle.glob("lib/mcsim/papers/**/*.csv"))
    readme = (bundle / "README.md").read_text()
    assert "| 32 | 77 |" in readme
    assert check.sha256(sets / "prices.csv") in readme
    for path in bundle.rglob("*"):
        assert path.is_dir() or os.fsencode(tmp_path) not in path.read_bytes()

    def run():
        environment = os.environ | {"PYTHON": sys.executable}
        command = ["sh", bundle / "run.sh", "--jobs", "1"]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert "data/prices.csv is missing" in run().stderr
    shutil.copy(sets / "other.csv", bundle / "data" / "prices.csv")
    assert "not the file that the authors used" in run().stderr
    shutil.copy(sets / "prices.csv", bundle / "data")
    done = run()
    assert done.returncode == 0, done.stderr
    assert "Of 4 files of numbers, 4 are identical" in done.stdout
    for price, status in ((1.5000001, 0), (1.6, 1)):
        (bundle / "results" / "mine" / "prices.csv").write_text(f"price\n{price}\n")
        assert subprocess.run([sys.executable, bundle / "check.py", "outputs"]).returncode == status


def test_tables_that_cannot_be_remade_are_not_packaged(project):
    Path("lucky.py").write_text(
        "import random, pandas as pd\nfrom mcsim.papers import *\n"
        "draw = lambda c: [Listing('one', '', pd.DataFrame({'u': [random.random()]}))]\n"
        "STUDY = Study('lucky', '', '', [Part('one', '', draw)])"
    )
    with pytest.raises(mc.InputError, match="without a seed"):
        mc.papers.package("lucky.py", out="out")
    assert not list(project.glob("out*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rotation"], "no script rotation"),
        (["my code/paper.py", "--include", "nothing"], "to include"),
        (["my code/paper.py", "--copy-data"], "--data"),
        (["my code/paper.py", "--reps", "1"], "at least 2"),
        (["absolute.py"], "line 1, names"),
        (["my code/unused.py"], "must define `STUDY"),
    ],
)
def test_wrong_calls_write_nothing(project, capsys, arguments, message):
    Path("absolute.py").write_text(f"DATA = {str(project / 'sets')!r}")
    assert main(["package", *arguments, "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not list(project.glob("out*"))


def test_a_folder_with_files_is_left_alone(project):
    with pytest.raises(mc.StorageError, match="will not be replaced"):
        mc.papers.package("my code/paper.py", out="sets", overwrite=True)
    assert len(list(Path("sets").iterdir())) == 2
