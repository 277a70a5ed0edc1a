import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import mcsim as mc

AWKWARD = [
    "a|b *c* <i> $x$",
    r"50% & #1 _{y}^~ \input",
    "=SUM(A1)",
    "[1](x) -- \N{GREEK SMALL LETTER LAMDA}",
]


def test_rows_columns_and_panels(result):
    table = mc.report.table(result.sel(level=0.05), "dm", rows="beta", columns="nobs", digits=2)
    assert table.to_markdown().splitlines() == [
        "*dm*",
        "",
        "| beta | nobs = 50 | nobs = 200 |",
        "| :-- | --: | --: |",
        "| 0 | 0.04 (0.01) | 0.08 (0.01) |",
        "| 0.3 | 0.12 (0.01) | 0.16 (0.01) |",
        "",
        "level = 0.05. Monte Carlo standard errors are in parentheses. 1,000 replications a cell.",
    ]


def test_every_cell_appears_once_wherever_dimensions_go(result):
    wanted = sorted(f"{v:.3f}" for name in ("dm", "loss") for v in result[name].values.flat)
    for places in ({}, {"rows": "level"}, {"columns": ["nobs", "beta"]}, {"panels": "nobs"}):
        panels = mc.report.table(result, mcse=False, **places).panels
        assert sorted(c for frame in panels.values() for c in frame.values.flat if c) == wanted


def test_a_single_cell(result):
    table = mc.report.table(result.sel(beta=0, nobs=50), "loss", title="Loss", note="")
    assert str(table).split() == ["Loss", "loss", "-" * 13, "1.020", "(0.004)"]


def test_cells_that_were_not_run_or_are_unfinished(result):
    result["loss"][0] = np.nan
    result["loss_n"][:] = [[0, 0], [900, 1000]]
    table = mc.report.table(result.assign_attrs(complete=0, status="unfinished"), "loss")
    assert len(table.panels[""]) == 2
    assert "900 to 1,000 replications a cell. This result is incomplete (unfinished)" in table.note


def test_latex_puts_errors_below_and_spans_groups(result):
    latex = mc.report.table(result, "dm", rows="beta", columns=["nobs", "level"]).to_latex()
    assert r"\multicolumn{2}{c}{nobs = 200} \\ \cmidrule(lr){2-3}\cmidrule(lr){4-5}" in latex
    assert r"\multicolumn{2}{c}{level} \\" in latex
    assert "beta & 0.01 & 0.05 & 0.01 & 0.05" in latex
    assert "0 & 0.020 & 0.040 & 0.060 & 0.080 \\\\\n & (0.004) & (0.006)" in latex


def test_text_stays_text():
    table = mc.report.Table(pd.DataFrame({"name": AWKWARD, "x": -0.5}))
    assert r"| a\|b \*c\* \<i\> \$x\$ | -0.500 |" in table.to_markdown()
    assert r"[1]\(x)" in table.to_markdown()
    assert r"50\% \& \#1 \_\{y\}" in table.to_latex()
    assert "'=SUM(A1),-0.500" in table.to_csv()
    assert "\x1b" not in str(mc.report.Table(pd.DataFrame({"a\x1b[31m": ["\x1b[2J"]})))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_and_long_tables_fit_their_pages(result, tmp_path):
    long = pd.DataFrame({"name": AWKWARD * 30, "x": -np.arange(120.0)})
    mc.report.Table(long, title=AWKWARD[1], note=AWKWARD[3]).save(tmp_path / "long.tex")
    mc.report.table(result, panels="nobs", title="Size").save(tmp_path / "size.tex")
    mc.report.Table(pd.DataFrame({"x": [1.5], "why": "a long reason " * 9})).save(
        tmp_path / "why.tex"
    )
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}"
        r"\begin{document}\input{long}\input{size}\input{why}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout
    assert "too large" not in run.stdout
    assert "Overfull" not in run.stdout.partition("why.tex")[2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: mc.report.table(r, "gw"), "no outcome 'gw'; the result has dm, loss"),
        (lambda r: mc.report.table(r, rows="rho"), "no dimension 'rho'"),
        (lambda r: mc.report.table(r, rows="beta", columns="beta"), "one place"),
        (lambda r: mc.report.table(r["dm"]), "whole result"),
        (lambda r: mc.report.table(r).save("table.docx"), "ends in one of"),
        (lambda r: mc.report.table(pd.DataFrame({"a": 1, "estimate": [1, 2]})), "same labels"),
    ],
)
def test_mistakes_are_named(result, call, message):
    with pytest.raises(mc.InputError, match=message):
        call(result)
