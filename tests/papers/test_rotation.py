from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from mcsim.papers.rotation import design
from tests.reference import rotation as reference


def check_ratios(labelled, mses):
    for name, ratio in labelled.outcomes.items():
        top, bottom = name.split("/")
        assert ratio.numerator == pytest.approx(mses[top], rel=1e-10)
        assert ratio.denominator == pytest.approx(mses[bottom], rel=1e-10)


@pytest.mark.parametrize("m", design.MONITORING)
def test_mses_match_numpy_on_the_same_sample(m):
    x, z, e = sample = design.Nested(0.1).sample(500, reps=20)
    y = 3 * 100**-0.4 * x + e
    ours = design.analyse_nested(sample, 0.4)["printed"].outcomes[m]
    check_ratios(ours, reference.nested_mses(y, x, z, m))
    ratio = design.analyse_interaction(sample, 0.4, m)["printed"]
    mses = reference.interaction_mses(y, x, z, m)
    assert ratio.numerator / ratio.denominator == pytest.approx(mses["dr"] / mses["interaction"])
    x1, x2, z, e = sample = design.NonNested(0, 1).sample(500, reps=20)
    ours = design.analyse_non_nested(sample, 0.5, 1)["printed"].outcomes[m]
    check_ratios(ours, reference.non_nested_mses(0.3 * x1 + 0.03 * x2 + e, x1, x2, z, m))


def test_the_instrument_has_the_stated_strength():
    x, z, e = design.Nested(alpha_z=0.1).sample(1000, reps=400)
    assert np.corrcoef((x * e).ravel(), z.ravel())[0, 1] == pytest.approx(
        0.6 * 100**-0.1, abs=0.006
    )


def test_experiments_pass_the_start_up_checks_and_take_other_errors():
    garch = mc.dgp.GARCH(0.05, 0.1, 0.85)
    grid = {"alpha_x": 0.25, "alpha_z": 0, "errors": {"normal": design.NORMAL, "garch": garch}}
    ratios = replace(design.nested, grid=grid, reps=16, block=16).run()["printed"]
    assert (ratios.sel(errors="garch") != ratios.sel(errors="normal")).all()
    for experiment in (design.non_nested, design.interaction):
        assert replace(experiment, reps=8, block=8).run().attrs["repeatable"]


def test_every_printed_cell_is_reproduced(tmp_path):
    mc.papers.reproduce("rotation", out=tmp_path, reps=256, jobs=1)
    names = [f"table{n}" for n in (1, 2, 3, 4, "A1", "A2", "A3", "A4", "A5", "A6")]
    cells = pd.concat(pd.read_csv(tmp_path / "rotation" / f"{name}.csv") for name in names)
    assert len(cells) == 1437
    assert (cells["verdict"] == "agrees").mean() > 0.97
