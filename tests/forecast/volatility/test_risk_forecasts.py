import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mcsim as mc
from mcsim.forecast import historical_simulation, value_at_risk

Y, VARIANCE, _ = mc.dgp.Volatility(mc.dgp.GARCH(0.05, 0.1, 0.85)).sample(200, reps=2)


@pytest.mark.parametrize(
    ("innovations", "options"),
    [(mc.dgp.Normal(), {}), (mc.dgp.StudentT(4.5), {"method": "t", "df": 4.5})],
)
def test_parametric_tails_against_integration(innovations, options):
    distribution = innovations.distribution
    z = distribution.ppf(0.025)
    var, es = value_at_risk(Y, VARIANCE, quantile=0.025, mean=0.3, **options)
    np.testing.assert_allclose(var, 0.3 + np.sqrt(VARIANCE) * z)
    below = distribution.expect(ub=z, conditional=True)
    np.testing.assert_allclose(es, 0.3 + np.sqrt(VARIANCE) * below)


@given(
    st.integers(0, 10**6),
    st.sampled_from([mc.Rolling, mc.Expanding, mc.Fixed]),
    st.sampled_from([None, 60]),
    st.sampled_from([0.05, 0.125, 0.5]),
    st.integers(1, 3),
)
def test_historical_simulation_against_sorting(seed, scheme, first, quantile, horizon):
    y = np.random.default_rng(seed).standard_normal((120, 2)).round(1)  # With ties.
    y[45, 1] = np.nan
    window, expected = scheme(40, first=first), np.full((2, 120, 2), np.nan)
    for t, rows in window.splits(120, horizon=horizon):
        lowest = np.sort(y[rows], axis=0)[: int(np.ceil(round(len(y[rows]) * quantile, 9)))]
        expected[:, t] = np.array([lowest[-1], lowest.mean(axis=0)]) + 0 * y[rows].sum(axis=0)
    found = historical_simulation(y, quantile=quantile, window=window, horizon=horizon)
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_filtered_simulation_rescales_the_past():
    options = {"quantile": 0.05, "window": mc.Rolling(100)}
    past = historical_simulation((Y - 0.3) / np.sqrt(VARIANCE), **options)
    found = value_at_risk(Y, VARIANCE, mean=0.3, method="filtered", **options)
    np.testing.assert_allclose(found, 0.3 + np.sqrt(VARIANCE) * past)
    named = value_at_risk(
        Y, {"flat": 1.0, "true": VARIANCE}, mean=0.3, method="filtered", **options
    )
    np.testing.assert_array_equal([named.var["true"], named.es["true"]], found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quantile": 0.99}, r"quantile=0\.01"),
        ({"method": "t"}, "df and method='t'"),
        ({"df": 5}, "df and method='t'"),
        ({"method": "filtered"}, "window and"),
        ({"method": "filtered", "window": mc.Rolling(50)}, "at least 100"),
        ({"variance": -1.0}, "must be positive"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mc.InputError, match=message):
        value_at_risk(Y[:, 0], **{"variance": 1.0, "quantile": 0.01} | options)


def test_a_long_expanding_window_forgets_a_huge_value_that_leaves_its_tail():
    y = np.random.default_rng(1).standard_normal(3000).round(1)
    y[:2] = 1e18
    var, es = historical_simulation(y, quantile=0.5, window=mc.Expanding(2))
    for t in (50, 777, 2999):
        lowest = np.sort(y[:t])[: (t + 1) // 2]
        assert (var[t], es[t]) == pytest.approx((lowest[-1], lowest.mean()), abs=1e-12)
