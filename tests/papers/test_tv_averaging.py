import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

import mcsim as mc
from mcsim.papers import Claim, Context, Figure, Finding, Table
from mcsim.papers.tv_averaging import _application, _claims, _figures, _variants, design, variants
from tests.reference import tv_averaging as reference


@pytest.mark.parametrize("simplex", [reference.simplex_one_by_one, reference.simplex_all_at_once])
@pytest.mark.parametrize("dgp", [design.Static(5, "ii", 0.5), design.Dynamic(0.5)])
def test_losses_are_the_references_on_the_same_draws(dgp, simplex):
    sample, intercept = dgp.sample(75, seed=1, reps=18), isinstance(dgp, design.Static)
    x = np.concatenate([np.ones((75, int(intercept), 18)), sample.x], axis=1).transpose(2, 0, 1)
    assert x.shape[-1] == 13
    expected = reference.losses(sample.y.T, x, sample.mean.T, reference.kernel_weights(75), simplex)
    for name, ratio in design.risks(sample, intercept)["relative_risk"].outcomes.items():
        assert_allclose(ratio.numerator, expected[name], rtol=1e-7, err_msg=name)
        assert_allclose(ratio.denominator, expected["oracle"], rtol=1e-7)


@pytest.mark.parametrize(
    ("case", "variance", "autocovariance"), [("i", 1, 0), ("ii", 7 / 3, 2 / 3), ("iii", 0.7, 0)]
)
def test_static_moments(case, variance, autocovariance):
    y, _, mean = design.Static(1, case, 0.8).sample(2, seed=1, reps=100_000)
    assert mean.mean(axis=1) == pytest.approx(12**0.5 * np.array([1 / 8, 1]), rel=0.01)
    assert mean[1].var() == pytest.approx(12 * (np.pi**4 / 90 - 1), rel=0.02)
    assert np.cov(y - mean)[0] == pytest.approx([variance, autocovariance], abs=0.05)


def test_the_dynamic_mean_sums_over_the_whole_past():
    y, x, mean = design.Dynamic(0.25).sample(50)
    past = np.r_[y[-2::-1], x[0]]
    assert_allclose(x[-1], past[:11])
    assert mean[-1] == pytest.approx(past @ np.arange(1.0, 61) ** -2 / 3**0.5)


@pytest.mark.parametrize(
    ("experiment", "anchors"),
    [
        (design.figure1, [0.56, 0.60, 0.61, 1.05, 1.05, 1.06, 1.06]),
        (design.figure4, [0.76, 0.91, 0.98, 1.23, 1.23, 1.26, 1.28]),
        (design.figure5, [0.97, 1.00, 1.00, 1.20, 1.19, 1.20, 1.22]),
    ],
)
def test_a_cell_agrees_with_a_separate_simulation_of_1000(experiment, anchors):
    grid = experiment.grid | {"nobs": [200], "r2": [0.5]}
    result = replace(experiment, grid=grid, reps=512).run().squeeze().isel(estimator=slice(7))
    noise = result["relative_risk_mcse"] * (1 + 512 / 1000) ** 0.5
    assert (abs(result["relative_risk"] - anchors) < 3 * noise + 0.005).all()


def test_every_claim_can_hold_and_fail():
    index = pd.MultiIndex.from_product(
        [range(1, 8), *design.GRID.values()], names=["figure", "nobs", "r2"]
    )
    r2 = index.get_level_values("r2").to_numpy()

    def verdicts(**changes):
        risks = {"tvjma": 1.0, "saicc": 1.02, "aicc": 1.04, "jma": 2, "mma": 3, "saic": 4}
        risk = pd.DataFrame(risks | {"sbic": 5, "largest": 6} | changes, index=index)
        return [claim.holds for claim in _claims.claims(risk)]

    cases = np.array(
        [
            verdicts(),
            verdicts(tvjma=np.where(r2 < 0.5, 3.5, 1), saicc=np.where(r2 < 0.3, 9, 1.02)),
            verdicts(tvjma=r2),
            verdicts(tvjma=9, saicc=8, sbic=0.5),
            verdicts(saicc=np.where(r2 > 0.6, 0.9, 1.02)),
        ]
    )
    assert cases.shape[1] == 20
    assert cases.any(axis=0).all()
    assert not cases.all(axis=0).any()


def test_figures_have_their_numbers(tmp_path):
    items = list(_figures.build(Context(tmp_path, reps=2)))
    figures = [item for item in items if isinstance(item, Figure)]
    assert [figure.name for figure in figures] == list(
        mc.papers.tv_averaging.STUDY.parts[0].outputs
    )
    for figure in figures:
        assert list(figure.numbers) == ["nobs", "r2", "method", "estimate", "mcse"]
        assert len(figure.numbers.dropna()) == 4 * 9 * 7


def test_the_application_meets_separately_computed_values(tmp_path, data_folder):
    items = list(_application.build(Context(tmp_path, data=data_folder)))
    r2 = {
        item.reading: item.cells.set_index(["t1", "method"])["estimate"]
        for item in items
        if isinstance(item, Table) and item.name == "table1"
    }
    published = _application._published("table1")
    gaps = (r2[None] - published).abs().groupby("method").mean()
    expected = {"jma": 0.009, "mma": 0.010, "saic": 0.017, "tvjma": 0.021, "aicc": 0.147}
    assert gaps[list(expected)].to_dict() == pytest.approx(expected, abs=0.0015)
    evidence = " ".join(item.evidence for item in items if isinstance(item, Finding))
    assert "gives 13 of the 13 to within their rounding" in evidence
    assert "R2 of 0.268" in evidence
    assert all(item.reason for item in items if isinstance(item, Claim))
    assert all(item.cells["reason"].all() for item in items if isinstance(item, Table))
    assert "vintage of 2005" in items[0].note
    assert "later vintage" not in " ".join(i.title for i in items if isinstance(i, Finding))


def test_the_application_falls_back_on_the_later_vintage_and_says_so(
    tmp_path, made_up_folder, monkeypatch
):
    shutil.copy(made_up_folder / "PredictorData2019.xlsx", tmp_path)
    monkeypatch.setattr(mc.forecast, "average_forecasts", lambda y, x, **options: 0 * y)  # Slow.
    items = list(_application.build(Context(tmp_path, data=tmp_path)))
    assert "vintage of 2019" in items[0].note
    assert "later vintage" in items[-1].title


def test_a_reading_changes_the_decay_the_persistence_and_the_models():
    def draw(reading, nobs=2, reps=100_000):
        return variants.process(2, 0.5, 75, reading).sample(nobs, seed=1, reps=reps)

    assert draw("slower decay, alpha = 1").mean[1].var() == pytest.approx(2 * 0.2020569, rel=0.02)
    y, _, mean = draw("errors with phi = 0.8")
    assert np.cov(y - mean)[0, 1] == pytest.approx(0.8 / 0.36, abs=0.05)
    assert draw("the listed numbers of models", 75, 1).x.shape[1] == 13
    assert variants.process(4, 0.5, 75, "the listed numbers of models").sample(75).x.shape[1] == 14


def test_other_forms_of_aicc_follow_their_formulas():
    sample = variants.process(1, 0.5, 50).sample(50, seed=1, reps=1)
    risks = variants.risks(sample, 1, variants.MAIN)["risk"].outcomes
    y, x, kernel = (
        sample.y[:, 0],
        np.c_[np.ones(50), sample.x[..., 0]],
        reference.kernel_weights(50),
    )
    smoothers = [
        [
            x[t, :m] @ np.linalg.solve(x[:, :m].T * k @ x[:, :m], x[:, :m].T * k)
            for t, k in enumerate(kernel)
        ]
        for m in range(1, 12)
    ]
    fits = np.array(smoothers) @ y
    traces, sizes = np.trace(smoothers, axis1=1, axis2=2), np.arange(1, 12)
    for name, factor, d in (
        ("saicc_times_t", 50, traces),
        ("saicc_by_size", 1, sizes),
        ("saicc_by_size_times_t", 50, sizes),
        ("aicc_by_size", 1e9, sizes),
    ):
        aicc = np.log(((y - fits) ** 2).sum(axis=1)) + (50 + d) / (48 - d)
        loss = ((softmax(-factor * aicc / 2) @ fits - sample.mean[:, 0]) ** 2).sum()
        assert risks[name] == pytest.approx([loss]), name


def test_leave_out_claims_follow_the_ratios():
    cells = pd.MultiIndex.from_product(
        [variants.FIGURES, [0.1, 0.9], variants.LEAVE_OUT], names=["figure", "r2", "k"]
    ).to_frame(index=False)
    as_claimed = np.where(cells["figure"] == 4, 1.2, np.where(cells["r2"] < 0.5, 1.1, 0.99))
    for ratios, holds in ((as_claimed, True), (2 - as_claimed, False)):
        claims = list(_variants.leave_out_claims(cells.assign(estimate=ratios)))
        assert [(claim.holds, not claim.reason) for claim in claims] == [(holds, holds)] * 2


def test_the_variants_report_every_k_and_reading(tmp_path, monkeypatch):
    for name in variants.__all__:
        monkeypatch.setattr(variants, name, replace(getattr(variants, name), block=2, check=False))
    context = Context(tmp_path, reps=2)
    assert next(_variants.leave_out(context)).numbers.dropna().shape == (14, 5)
    assert next(_variants.sensitivity(context)).numbers.dropna().shape == (11, 4)
