import numpy as np
import pandas as pd
import pytest

import mcsim as mc


def one_cell(printed, published_reps=1000, digits=None, **ours):
    cells, published = pd.DataFrame([{"a": 1, **ours}]), pd.DataFrame({"a": [1], "value": printed})
    return mc.report.audit(cells, published, published_reps=published_reps, digits=digits).iloc[0]


def test_z_combines_three_noises():
    cell = one_cell("1.25", estimate=1.3, mcse=0.01, reps=4000)
    assert cell["z"] == pytest.approx(0.05 / np.sqrt(0.01**2 + 0.02**2 + 0.01**2 / 12))
    given = one_cell("1.25", estimate=1.3, mcse=0.01, reps=4000, published_mcse=0.05, digits=1)
    assert given["z"] == pytest.approx(0.05 / np.sqrt(0.01**2 + 0.05**2 + 0.1**2 / 12))


@pytest.mark.parametrize(
    ("z", "verdict"),
    [(2.99, "agrees"), (-3.01, "borderline"), (3.99, "borderline"), (4.01, "differs")],
)
def test_verdicts(z, verdict):
    assert one_cell("50.000000", estimate=50 + z * 2**0.5, mcse=1, reps=1000)["verdict"] == verdict


@pytest.mark.parametrize(
    ("printed", "digits"),
    [("0.050", 3), ("0.05", 2), ("5.0%", 3), ("5.0e-2", 3), (".050**", 3), ("0.000", 3), ("12", 0)],
)
def test_digits_come_from_the_print(printed, digits):
    assert one_cell(printed, estimate=0.05, mcse=0.01, reps=100)["digits"] == digits


def test_a_rate_of_zero_or_one_keeps_its_noise():
    pooled = 50 / 1020
    noise = np.sqrt(pooled * (1 - pooled) * (1 / 20 + 1 / 1000) + 1e-6 / 12)
    assert one_cell("0.050", estimate=0.0, mcse=0.0, reps=20)["z"] == pytest.approx(-0.05 / noise)
    assert one_cell("0.950", estimate=1.0, mcse=0.0, reps=20)["z"] == pytest.approx(0.05 / noise)
    assert one_cell("0.050", estimate=0.0, mcse=0.0, reps=5000)["verdict"] == "differs"


@pytest.mark.parametrize("reps", [2, 20, 5000])
def test_two_runs_of_one_design_rarely_differ(reps):
    rng, rates = np.random.default_rng(1), np.repeat([0.01, 0.05, 0.5, 0.995], 500)
    ours, theirs = rng.binomial(reps, rates) / reps, rng.binomial(1000, rates) / 1000
    mcse = np.sqrt(ours * (1 - ours) / reps)
    cells = pd.DataFrame({"cell": range(2000), "estimate": ours, "mcse": mcse, "reps": reps})
    audit = mc.report.audit(cells, cells[["cell"]].assign(value=theirs), published_reps=1000)
    assert (audit["verdict"] == "differs").mean() < 0.002
    assert reps < 5000 or 0.9 < audit["z"].std() < 1.05


@pytest.mark.parametrize(
    ("estimate", "verdict"), [(0.8845, "agrees"), (0.8833, "borderline"), (0.8856, "differs")]
)
def test_numbers_without_noise_are_judged_by_the_last_digit(estimate, verdict):
    cell = one_cell("0.884", published_reps=None, estimate=estimate)
    assert (cell["verdict"], cell["gap"]) == (verdict, pytest.approx(estimate - 0.884))


def test_cells_that_cannot_be_compared():
    for ours in ({"reason": "a single draw"}, {"estimate": np.nan}, {"mcse": np.nan}):
        cell = one_cell("2.0", **{"estimate": 9.0, "mcse": 0.1, "reps": 50} | ours)
        assert cell["verdict"] == "not comparable"
        assert cell["reason"]
        assert np.isnan(cell["z"])


@pytest.mark.parametrize(
    "text",
    [
        "outcome,beta,nobs,level,value\nloss,0.30,200,,1.240\ndm,0,50,.05,0.041\n",
        "Table 1\n\nOutcome;Beta;NOBS;level;Value\nLoss;0,30;200;;1,240\nDM;0;50;0,05;0,041\n",
    ],
)
def test_a_result_against_a_file(result, tmp_path, text):
    (tmp_path / "printed.csv").write_text(text)
    audit = mc.report.audit(result, tmp_path / "printed.csv", published_reps=1000)
    assert audit.iloc[0, 1] == "0.30"
    assert audit["estimate"].tolist() == pytest.approx([1.14, 0.04])
    assert audit["verdict"].tolist() == ["differs", "agrees"]
    assert "1.140 [1.240]‡" in str(mc.report.table(audit))


def test_a_last_row_called_mean_is_a_cell(tmp_path):
    (tmp_path / "printed.csv").write_text("measure,value\nbias,0.1\nrmse,0.5\n")
    cells = pd.DataFrame({"measure": ["rmse", "bias"], "estimate": [0.5, 0.1]})
    audit = mc.report.audit(cells, tmp_path / "printed.csv", published_reps=None)
    assert audit["verdict"].tolist() == ["agrees", "agrees"]


@pytest.mark.parametrize(
    ("printed", "message"),
    [
        ({"beta": [0], "value": 1.0}, "differ in nobs"),
        ({"beta": [0], "nobs": 99, "value": 1.0}, "its nobs takes 50, 200"),
        ({"beta": 0, "nobs": 50, "rho": [0, 1], "value": 1.0}, r"columns \['rho'\]"),
        ({"beta": [0], "nobs": 50, "number": 1.0}, "no column 'value'"),
        ({"beta": [0], "nobs": 50, "value": "<0.01"}, "not a number"),
        ({"beta": [0], "nobs": 50, "value": np.nan}, "missing"),
    ],
)
def test_mistakes_are_named(result, printed, message):
    with pytest.raises(mc.InputError, match=message):
        mc.report.audit(result, pd.DataFrame(printed), "loss", published_reps=100)


def test_a_label_that_cannot_be_checked_is_reported(result):
    printed = pd.DataFrame({"beta": [0], "nobs": 50, "window": 60, "value": "1.02"})
    with pytest.warns(mc.ReliabilityWarning, match="window"):
        assert (
            mc.report.audit(result, printed, "loss", published_reps=100)["verdict"][0] == "agrees"
        )


def test_a_count_that_never_varied_has_the_noise_of_a_rare_event():
    rate = one_cell("0.003", estimate=0.0, mcse=0.0, reps=1000)["z"]
    assert one_cell("1.003", estimate=1.0, mcse=0.0, reps=1000)["z"] == pytest.approx(rate)
    assert one_cell("9.997", estimate=10.0, mcse=0.0, reps=1000)["z"] == pytest.approx(-rate)
    assert one_cell("1.100", estimate=1.0, mcse=0.0, reps=1000)["verdict"] == "differs"
    constant = one_cell("2.503", estimate=2.5, mcse=0.0, reps=1000)
    assert constant["verdict"] == "differs"
    assert pd.isna(constant["z"])
