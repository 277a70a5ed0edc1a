import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcsim as mc
from mcsim.papers.tv_evaluation import STUDY, design
from tests.reference import tv_evaluation as reference

EXPERIMENTS = {
    name: value for name, value in vars(design).items() if isinstance(value, mc.Experiment)
}


def test_cycles_follow_the_text():
    null, noise = design.Cycles(0), mc.Shocks(1, 3).child("errors")
    sine = np.sin(8 * np.pi * np.arange(1, 1001) / 1000)
    assert_allclose(null.mean(1000), sine)
    assert_allclose(design.Cycles(1).mean(1000) - sine, 0.1)
    assert_allclose(design.Cycles(3).mean(1000) - sine, np.repeat([0, 0.1], 500), atol=1e-15)
    deviation = np.tile(np.repeat([1, 1.5], 125), 4)[:, None]
    expected = sine[:, None] + deviation * design.NORMAL.simulate(noise, 1000)
    assert_allclose(design.Cycles(2).sample(1000, seed=1, reps=3), expected)
    with pytest.raises(mc.InputError, match="alternative"):
        design.Cycles(4)


def test_states_differ_by_the_gap():
    d, state = design.TwoStates(0.6).sample(100_000, seed=1)
    found = [state.mean(), d[state == 1].mean(), d[state == 0].mean()]
    assert_allclose(found, [0.5, 0.3, -0.3], atol=0.015)


def test_standard_tests_equal_the_anchors():
    t = np.arange(1, 201)
    tests = design.tests_of_all_rows(np.sin(t) + 0.3 * np.cos(3 * t) + 0.1)["split"].outcomes
    assert tests["DM"].pvalue == pytest.approx(0.0593777980)
    assert tests["GW"].pvalue == pytest.approx(5.848685e-12, rel=1e-6, abs=0)


def test_fewer_draws_and_one_tail_equal_the_library():
    d = design.autoregression(0.1).sample(150, seed=1, reps=2)[:, :1]
    fewer = design.overall_test(d, 1, "fixed")["test"].outcomes[500]
    upper = design.tests_of_a_mean(d, 1, "fixed")["power"].outcomes["one-sided"]
    options = {"rng": 1, "method": "fixed"}
    assert fewer.pvalue == mc.stats.time_varying_test(d, draws=500, **options).pvalue
    greater = mc.stats.time_varying_test(d, draws=1000, alternative="greater", **options)
    assert upper.pvalue == greater.pvalue


def test_weighted_power_agrees_with_the_reference():
    experiment = design.varied(design.figure4, 512, gap=0.5)
    ours = replace(experiment, check=False).run()["power"].sel(level=0.05, test="two-sided")
    d, state = design.TwoStates(0.5).sample(150, seed=1, reps=150)
    dense = reference.rejection_rate(d, np.random.default_rng(1), state, draws=199)
    assert stats.binomtest(round(150 * dense), 150, float(ours)).pvalue > 0.001


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_experiments_pass_the_engines_checks_with_other_errors(name):
    garch = mc.dgp.GARCH(omega=0.05, alpha=0.1, beta=0.85)
    grid = {axis: np.ravel(values)[-1].item() for axis, values in EXPERIMENTS[name].grid.items()}
    experiment = replace(EXPERIMENTS[name], grid=grid | {"errors": garch}, reps=8, block=8)
    result = experiment.run()
    assert all((result[n] == 8).all() for n in result.data_vars if n.endswith("_n"))


def test_every_simulation_is_reproduced(tmp_path, monkeypatch):
    for name, experiment in EXPERIMENTS.items():
        monkeypatch.setattr(design, name, replace(experiment, block=16))
    mc.papers.reproduce("tv_evaluation", out=tmp_path, reps=16, jobs=1)
    folder = tmp_path / "tv_evaluation"
    names = [output for part in STUDY.parts if not part.needs_data for output in part.outputs]
    found = {name: pd.read_csv(folder / f"{name}.csv") for name in names}
    assert all(frame["estimate"].notna().all() for frame in found.values() if "estimate" in frame)
    # The bounds are about three standard errors of a mean over these cells, at 16 replications.
    sizes = pd.concat(found[f"table{n}"] for n in (1, 2, 3))
    assert sizes["estimate"].mean() == pytest.approx(sizes["published"].mean(), abs=0.08)
    power = found["table5"]
    assert power["estimate"].mean() == pytest.approx(power["published"].mean(), abs=0.2)
    assert found["table4"]["estimate"][0] == pytest.approx(found["table4"]["published"][0], abs=0.8)
    curves = found["figure3"].groupby("mu")["estimate"]
    assert curves.mean()[0] < 0.22
    assert curves.min()[1] == 1
    assert found["figure8"]["estimate"].corr(found["figure8"]["truth"]) > 0.5
    assert found["bandwidths"]["MSE of the fitted mean"].between(0.02, 0.07).all()
    assert len(pd.read_csv(folder / "table1_literal.csv")) == 12
    assert set(pd.read_csv(folder / "table6.csv")["verdict"]) == {"not comparable"}
    assert list(pd.read_csv(folder / "table3_procedures.csv"))[1:] == [
        "published",
        "the paper's text",
        "our scaled variant",
        "mcsim's recursive default",
    ]
    page = (folder / "README.md").read_text("utf-8")
    assert "**Not comparable:** The autocorrelation hardly changes the size" in page
    assert "CV1 and CV2" in page


def test_the_true_bandwidth_minimises_the_asymptotic_mse():
    h = np.geomspace(0.01, 2, 100_000)
    amse = h**4 / 4 * 0.2**2 * (8 * np.pi) ** 4 / 3 + 2 * (0.6 + 3 / 35 / 0.2**2) / (1000 * h)
    assert design.true_bandwidths(1000)[0] == pytest.approx(h[amse.argmin()], rel=1e-3)


def test_table2_agrees_with_the_paper_and_its_literal_reading_does_not(tmp_path):
    mc.papers.reproduce("tv_evaluation/table2", out=tmp_path, reps=512)
    ours, literal, recursive = (
        pd.read_csv(tmp_path / "tv_evaluation" / f"{name}.csv")
        for name in ("table2", "table2_literal", "table2_recursive")
    )
    assert (ours["verdict"] == "agrees").all()
    assert (recursive["verdict"] == "agrees").all()
    assert (literal.query("alpha >= 0.05")["verdict"] == "differs").all()


def test_script_finds_the_shift():
    script = Path(__file__).parents[2] / "experiments" / "tv_evaluation.py"
    experiment = replace(runpy.run_path(str(script))["experiment"], reps=16, block=16)
    power = experiment.run()["time_varying"].sel(level=0.05)
    assert power.sel(shift=0) < 0.3 < 0.7 < power.sel(shift=0.2)
