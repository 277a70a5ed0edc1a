import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import burg

import mcsim as mc
from mcsim.cli import main
from mcsim.dgp import AR, ARMA, GARCH, Lognormal, Normal
from mcsim.studies._calibration.loss_model import _burg, fit_loss_model
from mcsim.studies._calibration.shifts import conditional_statistics, unconditional_statistics
from mcsim.studies._calibration.study import study_tests
from mcsim.studies._comparison.pairs import UNCONDITIONAL, conditional_test

OPTIONS = {"actual": "y", "forecasts": ["old", "new"], "loss": "absolute", "reps": 1000}


def with_differences(d):
    """Forecasts whose absolute losses differ by d."""
    base = 1 + np.abs(d).max()
    return pd.DataFrame({"y": 0.0, "old": base + d, "new": base})


def calibrated(d, **options):
    return mc.studies.calibrate(with_differences(d), **OPTIONS | options)


def test_burg_agrees_with_statsmodels():
    x = AR([0.5, 0.2]).sample(200, seed=1)
    np.testing.assert_allclose(_burg(x, 3)[-1], burg(x, 3)[0], atol=1e-8)


def test_the_fit_recovers_persistence_clustering_and_skew():
    errors = GARCH(0.1, 0.1, 0.8, innovations=Lognormal(0.3))
    model = fit_loss_model(5 + AR([0.5, 0.2], errors=errors, scale=3).sample(20_000, seed=1), 1, 1)
    assert model.dgp.ar == pytest.approx((0.5, 0.2), abs=0.03)
    assert (model.dgp.errors.alpha, model.dgp.errors.beta) == pytest.approx((0.1, 0.8), abs=0.045)
    assert model.skewness == pytest.approx(stats.lognorm(0.3).stats("s"), abs=0.1)
    assert model.long_run_variance == pytest.approx(9 / 0.3**2, rel=0.2)
    assert model.dgp.sample(500, seed=1, reps=400).mean() == pytest.approx(0, abs=0.07)


def test_overlapping_forecasts_get_a_moving_average():
    d = ARMA(ma=[0.8, 0.5]).sample(5000, seed=1)
    model = fit_loss_model(d, 3, 1)
    assert model.dgp.ma == model.unpredictable.ma == pytest.approx((0.8, 0.5), abs=0.04)
    assert model.unpredictable.sample(500, seed=1, reps=200).var() == pytest.approx(d.var(), 0.03)


def test_the_bias_of_short_samples_is_removed():
    samples = AR(0.7).sample(50, seed=1, reps=200)
    fitted = [sum(fit_loss_model(d, 1, seed).dgp.ar) for seed, d in enumerate(samples.T)]
    assert _burg(samples, 1)[0].mean() < 0.66
    assert np.mean(fitted) == pytest.approx(0.7, abs=0.03)


def test_on_white_noise_calibration_gives_back_the_t_test():
    d = Normal().sample(1000, seed=1)
    d += 0.05 - d.mean()
    found = calibrated(d, gain=0.06, reps=3000, level=0.1)
    dm, error = found.tests.set_index("test").loc["dm"], d.std() / np.sqrt(1000)
    assert dm["size"] == pytest.approx(0.1, abs=0.03)
    assert dm["calibrated_pvalue"] == pytest.approx(dm["pvalue"], abs=0.03)
    assert dm["power"] == pytest.approx(stats.norm.cdf(0.06 / error - 1.645), abs=0.05)
    assert dm["detectable_gain"] == pytest.approx((1.645 + 0.842) * error, rel=0.08)


def test_persistence_shows_in_the_size_and_the_advice():
    d = AR(0.6).sample(400, seed=1)
    found = calibrated(d + 0.15 - d.mean())
    tests, (rho,) = found.tests.set_index("test"), found.dgps["new"].ar
    limit = 2 * stats.norm.sf(1.96 * np.sqrt((1 - rho) / (1 + rho)))
    assert tests.loc["dm", "size"] == pytest.approx(limit, abs=0.045)
    assert tests.loc["dm", "pvalue"] < 0.05 < tests.loc["dm", "calibrated_pvalue"]
    assert tests.loc["gw", "size"] == pytest.approx(0.05, abs=0.025)
    assert tests["recommended"].sum() == 1
    assert not tests.loc[["dm", "gw"], "recommended"].any()
    assert "no significant difference" in found.recommendations["new"]
    assert "stationary" in repr(found)


def test_the_proof_measures_the_procedure_that_users_get():
    d = AR(0.5).sample(100, seed=1)
    tests = calibrated(d).tests.set_index("test")
    study = study_tests(d, horizon=1, level=0.05, reps=1000, seed=1, curve=())
    assert tests.loc[study.recommended, "recommended"]
    for name, found in study.tests.items():
        assert found["calibrated_pvalue"] == tests.loc[name, "calibrated_pvalue"]


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("given", [False, True])
def test_the_shortcuts_for_gains_give_the_tests_own_statistics(horizon, given):
    d, gains = AR(0.3).sample(80, seed=1, reps=5), np.array([0.01, 2.0])
    known = 1000 + Normal().sample(80, seed=2, reps=2)[..., None] if given else None
    expected = [conditional_test(d + gain, horizon, known).statistic for gain in gains]
    np.testing.assert_allclose(conditional_statistics(d, horizon, known, gains), expected)
    for test in UNCONDITIONAL.values():
        expected = [test(d + gain, horizon).statistic for gain in gains]
        np.testing.assert_allclose(unconditional_statistics(test(d, horizon), gains), expected)


@pytest.mark.parametrize("rho", [0, 0.8])
def test_coverage_and_size_are_those_on_the_true_dgp(rho):
    losses = AR(rho).sample(300, seed=1, reps=3003).reshape(300, 3, -1)
    data = pd.DataFrame(20 + losses[..., 0], columns=["old", "new", "third"]).assign(y=0.0)
    found = mc.studies.calibrate(data, **OPTIONS | {"forecasts": list(data)[:3]}, level=0.1)
    options = {"rng": 1, "scheme": "robust", "draws": 199}
    coverage = mc.stats.model_confidence_set(losses, level=0.1, **options).included.all(axis=0)
    size = mc.stats.spa(losses[:, 0], losses[:, 1:], **options).rejects(0.1)
    row = found.confidence_set.iloc[0]
    assert [row["coverage"], row["spa_size"]] == pytest.approx(
        [coverage.mean(), size.mean()], abs=0.07 if rho else 0.035
    )


def test_overlapping_forecasts_are_simulated_and_tested_at_their_horizon():
    found = calibrated(ARMA(ma=[0.9, 0.8]).sample(600, seed=1), horizon=3)
    assert found.dgps["new"].ma == pytest.approx((0.9, 0.8), abs=0.1)
    sizes = found.tests.set_index("test").loc[["dm", "gw"], "size"]
    assert sizes.tolist() == pytest.approx([0.05, 0.05], abs=0.025)


def test_the_simulated_conditional_test_has_the_users_instruments():
    d, z = Normal().sample(400, seed=1), Normal().sample(400, seed=2, reps=5)
    data = with_differences(d).join(pd.DataFrame(z).add_prefix("z"))
    found = mc.studies.calibrate(data, instruments=list(data)[3:], **OPTIONS)
    gw = found.tests.set_index("test").loc["gw"]
    assert gw["calibrated_pvalue"] == pytest.approx(stats.chi2.sf(gw["statistic"], 6), abs=0.05)


def test_the_seed_fixes_the_result_and_units_do_not_matter():
    d = AR(0.5).sample(60, seed=1)
    one, rescaled, other = calibrated(d), calibrated(1e6 * d), calibrated(d, seed=2)
    np.testing.assert_allclose(one.tests["size"], rescaled.tests["size"])
    np.testing.assert_allclose(
        1e6 * one.tests["detectable_gain"], rescaled.tests["detectable_gain"]
    )
    assert not one.tests["size"].equals(other.tests["size"])


def test_instruments_are_held_fixed_and_clark_west_is_left_alone():
    y, noise, z = Normal().sample(80, seed=1, reps=3).T
    data = pd.DataFrame({"y": y, "old": 0.0, "new": noise, "z": np.r_[np.nan, z[1:]]})
    found = mc.studies.calibrate(
        data, **OPTIONS | {"loss": "squared"}, instruments=["z"], nested=True
    )
    tests = found.tests.set_index("test")
    assert 0.01 < tests.loc["gw", "size"] < 0.1
    assert tests.loc["cw", ["size", "calibrated_pvalue"]].isna().all()
    assert "Clark-West test is not calibrated" in found.assumptions


@pytest.mark.parametrize(
    ("change", "doubt"),
    [
        (np.cumsum, "so persistent"),
        (lambda e: e / 100 + np.arange(60), "so persistent"),
        (lambda e: np.append(e, 30), "one row makes up"),
    ],
)
def test_unit_roots_trends_and_outliers_are_warned_of(change, doubt):
    with pytest.warns(mc.ReliabilityWarning, match=doubt):
        calibrated(change(Normal().sample(60, seed=1)))


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [
        (np.sin(np.arange(15.0)), {}, "too short to fit"),
        (np.sin(np.arange(30.0)), {"horizon": 8, "loss": "squared"}, "at least 32"),
        (np.zeros(40), {}, "identical"),
        (np.ones(40), {}, "only by a constant"),
        (np.resize([1.0, -1.0], 40), {}, "exact pattern"),
        (np.sin(np.arange(40.0)), {"reps": 10}, "at least 100"),
    ],
)
@pytest.mark.filterwarnings("ignore::mcsim.UndefinedWarning")
def test_what_cannot_be_calibrated_is_refused(d, options, message):
    with pytest.raises(mc.InputError, match=message):
        calibrated(d, **options)


@pytest.fixture
def arguments(tmp_path):
    with_differences(AR(0.4).sample(80, seed=1)).to_csv(tmp_path / "forecasts.csv", index=False)
    return [str(tmp_path / "forecasts.csv"), "--actual", "y", "--forecasts", "old", "new"]


def test_the_json_records_extend_those_of_compare(arguments, capsys):
    assert main(["compare", *arguments, "--json"]) == 0
    compared = json.loads(capsys.readouterr().out)
    assert main(["calibrate", *arguments, "--json", "--reps", "500"]) == 0
    for plain, record in zip(compared, json.loads(capsys.readouterr().out), strict=True):
        assert record.items() >= set(list(plain.items())[:7])
        assert all(0 < record[key] <= 1 for key in ("size", "power", "calibrated_pvalue"))


def test_the_commands_own_flags_reach_the_simulation(arguments, capsys):
    assert main(["calibrate", *arguments, "--json", "--reps=300", "--gain=0.7", "--seed=5"]) == 0
    options = {"loss": "squared", "reps": 300, "gain": 0.7, "seed": 5}
    expected = calibrated(AR(0.4).sample(80, seed=1), **options).tests["power"]
    assert [record["power"] for record in json.loads(capsys.readouterr().out)] == list(expected)


def test_the_command_advises_and_writes_its_tables(arguments, tmp_path, capsys):
    assert main(["calibrate", *arguments, "--reps", "500", "--out", str(tmp_path / "out")]) == 0
    assert "use the test" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "out" / "calibration.csv")["recommended"].sum() == 1
    assert "The fit assumes" in (tmp_path / "out" / "calibration.tex").read_text()
