import itertools

import numpy as np
import pytest
from arch.bootstrap import optimal_block_length
from scipy.stats import chi2, norm, ttest_1samp

import mcsim as mc
from mcsim import stats

Q = 0.025


def true_forecasts(nobs, reps=None):
    sample = mc.dgp.Volatility(mc.dgp.GARCH(0.05, 0.1, 0.85)).sample(nobs, seed=2, reps=reps)
    sigma, z = np.sqrt(sample.variance), norm.ppf(Q)
    return sample.y, sigma * z, -sigma * norm.pdf(z) / Q, sigma


def test_calibration_follows_its_formula():
    y, var, es, sigma = true_forecasts(400, reps=3)
    hit = y <= var
    v = np.stack([Q - hit, es - var + hit * (var - y) / Q])
    one = (((var - es) * v[0] / Q + v[1]) / sigma)[None]
    for moments, volatility in ((v, None), (one, sigma)):
        found = stats.shortfall_calibration(y, var, es, quantile=Q, volatility=volatility)
        for r, m in enumerate(moments.transpose(2, 0, 1)):
            expected = m.sum(axis=1) @ np.linalg.solve(m @ m.T, m.sum(axis=1))
            assert found.statistic[r] == pytest.approx(expected)
            assert found.pvalue[r] == pytest.approx(chi2.sf(expected, len(m)))


def test_the_simple_test_tells_of_its_size_on_a_year():
    y, var, es, _ = true_forecasts(250)
    found = stats.shortfall_calibration(y, var, es, quantile=Q)
    assert "rejects about 2" in found.caution
    rate = stats.shortfall_calibration(*true_forecasts(250, 2000)[:3], quantile=Q).rejects().mean()
    assert found.details["size"] == pytest.approx(rate, abs=0.03)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_residuals_against_all_resamples_written_out(alternative):
    residuals = np.array([-0.9, -0.3, 0.1, 0.25, 0.4])
    y, sigma = np.zeros(200), np.linspace(1, 2, 200)
    y[::40] = (residuals - 2.5) * sigma[::40]
    options = {"rng": 1, "volatility": sigma, "alternative": alternative, "draws": 20_000}
    found = stats.exceedance_residuals(y, -2 * sigma, -2.5 * sigma, **options)
    assert found.statistic == pytest.approx(ttest_1samp(residuals, 0).statistic)
    resamples = [r for r in itertools.product(residuals, repeat=5) if len(set(r)) > 1]
    t = ttest_1samp(resamples, 0, axis=1).statistic
    size = {"two-sided": np.abs, "greater": np.positive, "less": np.negative}[alternative]
    expected = np.mean(size(t - t.mean()) >= size(found.statistic))
    assert found.pvalue == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("scheme", "length"), [("stationary", 3), ("block", 3), ("wild", 1)])
def test_residuals_under_other_schemes(scheme, length):
    y, var, es, _ = true_forecasts(4000, reps=40)
    options = {"rng": 1, "scheme": scheme, "block_length": length, "draws": 99}
    assert stats.exceedance_residuals(y, var, es, **options).rejects().mean() < 0.2
    assert stats.exceedance_residuals(y, var, 1.2 * es, **options).rejects().mean() > 0.9


@pytest.mark.parametrize("hits", [0, 1])
def test_no_hit_or_one_gets_an_answer(hits):
    y = np.zeros(100)
    y[:hits] = -3
    found = [
        stats.shortfall_calibration(y, -2.0, -2.5, quantile=0.01),
        stats.shortfall_calibration(y, -2.0, -2.5, quantile=0.01, volatility=1.0),
        stats.exceedance_residuals(y, -2.0, -2.5, rng=1),
    ]
    assert all("can say nothing about es" in test.caution for test in found)
    expected = [1, chi2.sf(1, 1), 1] if hits else [0.99**100, 1, 1]
    assert [test.pvalue for test in found] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("test", "options"),
    [(stats.shortfall_calibration, {"quantile": Q}), (stats.exceedance_residuals, {"rng": 1})],
)
def test_bad_input(test, options):
    y, var, es, sigma = true_forecasts(500)
    for forecasts, message in (((-var, -es), "wrong sign"), ((es, var), "swapped")):
        with pytest.raises(mc.InputError, match=message):
            test(y, *forecasts, **options)
    with pytest.raises(mc.InputError, match="must be positive"):
        test(y, var, es, volatility=-sigma, **options)
    y, var, es, _ = true_forecasts(500, reps=3)
    es[9, 1] = np.nan
    assert np.isnan(test(y, var, es, **options).pvalue).tolist() == [False, True, False]


def test_a_confidence_level_is_refused():
    with pytest.raises(mc.InputError, match=r"pass quantile=0\.025"):
        stats.shortfall_calibration(*true_forecasts(250)[:3], quantile=0.975)


@pytest.mark.filterwarnings("ignore::mcsim.ReliabilityWarning")
@pytest.mark.parametrize(("scheme", "rule"), [("stationary", "stationary"), ("block", "circular")])
def test_the_residuals_take_every_block_length_that_resample_takes(scheme, rule):
    y = mc.dgp.AR(0.9, scale=0.19**0.5).sample(2000, seed=1)

    def pvalue(length, var=-1.28):
        return stats.exceedance_residuals(
            y, var, var - 0.47, rng=1, scheme=scheme, block_length=length
        ).pvalue

    best = int(np.ceil(optimal_block_length(y[y <= -1.28])[rule].item()))
    assert pvalue("auto") == pvalue(best) != pvalue(1) == pvalue(None)
    assert pvalue("auto", var=np.sort(y)[7]) == pvalue(1, var=np.sort(y)[7])
