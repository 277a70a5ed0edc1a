from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from mcsim.papers.equal_accuracy import design, propositions
from tests.reference import equal_accuracy as reference


@pytest.mark.parametrize(("m", "n"), [(3, 100), (30, 1000)])
def test_statistics_match_numpy_on_the_same_sample(m, n):
    e = design.errors(1.0).sample(n + 30, reps=10)
    tests = design.three_tests(e, m, n)["rejects"].outcomes
    for name, expected in reference.statistics(e.T, m, n).items():
        assert tests[name].statistic == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("m", [1, 3, 30])
def test_one_pass_gives_the_librarys_loss_differences_to_the_end(m):
    e = design.errors(1.5).sample(20_030, reps=3)
    forecast = mc.forecast.mean(e, window=mc.Rolling(m))
    expected = mc.forecast.loss_difference(e, forecast, -(m**-0.5))[m : m + 20_000]
    assert design.loss_differences(e, m, 20_000) == pytest.approx(expected, rel=1e-9, abs=1e-10)
    assert design.loss_differences(e[:, 0], m, 50) == pytest.approx(expected[:50, 0])


@pytest.mark.parametrize("right_end", [True, False])
def test_matrix_products_equal_the_step_by_step_sums(right_end):
    sample = design.Brownian().sample(300, reps=5)
    ours = np.array(design.functional(sample, right_end))
    for row, share in enumerate(design.LAMBDAS):
        expected = reference.functional(sample.start, sample.steps.T, share, right_end)
        np.testing.assert_allclose(ours[:, row], expected, atol=1e-8)


def test_the_two_variance_formulas_meet_only_at_one():
    printed, corrected = design.limit_variances(np.array([1, 10, 30, 1e9]), sigma=0.5)
    assert printed[0] == pytest.approx(corrected[0])
    assert printed[1:] == pytest.approx([0.916, 0.709, 1 / 2], abs=1e-3)
    assert corrected[1:] == pytest.approx([1.034, 0.860, 2 / 3], abs=1e-3)


@pytest.mark.parametrize("name", design.__all__)
def test_experiments_pass_the_start_up_checks(name):
    assert replace(getattr(design, name), reps=8, block=8).run().attrs["repeatable"]


def test_equation_6_balances_the_proofs_models_only():
    result = replace(propositions.proposition3, reps=20_000).run()
    z = abs(result["difference"] / result["difference_mcse"]).to_numpy()
    assert z[0] < 3
    assert z[1:].min() > 10


def test_the_skewed_errors_have_the_stated_moments():
    e = design.errors(0.3).sample(1_000_000, seed=1)
    found = [np.mean(e**3), np.mean(e**4)]
    assert found == pytest.approx(list(propositions.error_moments(0.3).values()), rel=0.02)


def test_every_printed_cell_is_reproduced(tmp_path):
    mc.papers.reproduce("equal_accuracy", out=tmp_path, reps=512, jobs=1)
    folder = tmp_path / "equal_accuracy"
    cells = pd.concat(pd.read_csv(folder / f"table{n}.csv") for n in (1, 2))
    assert len(cells) == 184
    assert (cells["verdict"] == "agrees").mean() > 0.97
    assert pd.read_csv(folder / "table2_corrected.csv")["verdict"][0] == "differs"
    power = pd.read_csv(folder / "figure1.csv").query("test == 'j'")
    assert power["estimate"].to_numpy() == pytest.approx(power["limit"], abs=0.08)
    skewed = pd.read_csv(folder / "proposition5.csv").query("t == 20000")
    assert skewed["estimate"].to_numpy() == pytest.approx(skewed["limit"], abs=0.08)
    limits = pd.read_csv(folder / "strong_skew.csv")["published"]
    assert limits[0] == pytest.approx(3.052, abs=1e-3)
