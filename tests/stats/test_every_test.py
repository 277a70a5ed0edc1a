"""What all the tests promise, on real data and on blocks."""

import numpy as np
import pandas as pd
import pytest

import mcsim as mc
from mcsim import stats

WINDOW = mc.Expanding(40)


def difference(y, first, second):
    return (y - first) ** 2 - (y - second) ** 2


def on_difference(test, **options):
    return lambda *series: test(difference(*series), **options)


PAIRED = {
    "dm": on_difference(stats.diebold_mariano),
    "dm_flat": on_difference(stats.diebold_mariano, horizon=2),
    "dm_andrews": on_difference(stats.diebold_mariano, lags="andrews"),
    "dm_newey_west": on_difference(stats.diebold_mariano, lags="newey-west"),
    "dm_smooth": on_difference(stats.diebold_mariano, kernel="quadratic-spectral"),
    "dm_fixed_b": on_difference(stats.diebold_mariano, kernel="fixed-b"),
    "dm_cosine": on_difference(stats.diebold_mariano, kernel="cosine"),
    "gw": on_difference(stats.giacomini_white),
    "gw_one": lambda y, a, b: stats.giacomini_white(difference(y, a, b), a),
    "gw_two": lambda y, a, b: stats.giacomini_white(difference(y, a, b), a, intercept=True, lags=2),
    "j": lambda y, a, b: stats.j_test(y, a, b, a),
    "j_two": lambda y, a, b: stats.j_test(y, a, b, a, intercept=True),
    "subsample": on_difference(stats.subsample_t, blocks=4),
    "fluctuation": on_difference(stats.fluctuation),
    "bootstrap": on_difference(
        stats.bootstrap_test, statistic=lambda d: d.mean(axis=0), draws=9, rng=1
    ),
    "clark_west": stats.clark_west,
    "encompassing": stats.encompassing,
    "mse_f": lambda *series: stats.mse_f(*series, window=WINDOW),
    "mse_t": lambda *series: stats.mse_t(*series, window=WINDOW),
    "enc_new": lambda *series: stats.enc_new(*series, window=WINDOW),
}
TESTS = PAIRED | {
    "mincer_zarnowitz": lambda y, a, b: stats.mincer_zarnowitz(y, a),
    "pesaran_timmermann": lambda y, a, b: stats.pesaran_timmermann(y, a),
}
every_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


@pytest.fixture
def block():
    return np.random.default_rng(1).standard_normal((3, 60, 5))


@pytest.fixture
def series(block):
    index = pd.period_range("2000Q1", periods=60, freq="Q")
    return [pd.Series(values[:, 0], index=index) for values in block]


@every_test
def test_a_series_gives_what_its_column_of_a_block_gives(test, block, series):
    alone = test(*series)
    assert type(alone.statistic) is type(alone.pvalue) is float
    assert alone.statistic == pytest.approx(test(*block).statistic[0])
    assert "Null:" in repr(alone)


@every_test
def test_missing_rows_at_the_ends_are_skipped(test, series):
    expected = test(*(values.iloc[3:-2] for values in series))
    series[1].iloc[:3] = series[0].iloc[-2:] = np.nan
    found = test(*series)
    assert (found.statistic, found.pvalue, found.nobs) == (expected.statistic, expected.pvalue, 55)


@every_test
def test_a_gap_or_an_infinity_in_real_data_is_named(test, series):
    for value in (np.nan, np.inf):
        series[0].iloc[5] = value
        with pytest.raises(mc.InputError, match="value at 2001Q2"):
            test(*series)


@every_test
@pytest.mark.filterwarnings("ignore:invalid value:RuntimeWarning")
def test_a_gap_in_a_block_undefines_only_its_replication(test, block):
    expected = test(*block).pvalue
    block[0, 7, 1], block[0, 9, 3] = np.nan, np.inf
    found = test(*block)
    assert np.isnan(found.pvalue[[1, 3]]).all()
    assert "missing or infinite" in found.reason
    np.testing.assert_array_equal(found.pvalue[::2], expected[::2])


@every_test
def test_too_short_a_series_is_refused(test, series):
    with pytest.raises(mc.InputError, match="too short"):
        test(*(values.iloc[:1] for values in series))


@pytest.mark.parametrize("test", PAIRED.values(), ids=PAIRED)
def test_identical_forecasts_are_named(test, series):
    with pytest.warns(mc.UndefinedWarning, match="forecasts are identical"):
        found = test(series[0], series[1], series[1])
    assert np.isnan(found.pvalue)
    assert "No conclusion" in repr(found)


@pytest.mark.parametrize("name", ["j", "clark_west", "encompassing", "mse_f", "mincer_zarnowitz"])
def test_indexes_that_differ_are_refused(name, series):
    series[1].index += 1
    with pytest.raises(mc.InputError, match=r"indexes of .* differ"):
        TESTS[name](*series)


def test_columns_of_a_frame_keep_their_names(block):
    frame = pd.DataFrame(block[0], columns=list("abcde"))
    assert stats.diebold_mariano(frame).pvalue["c"] == stats.diebold_mariano(frame["c"]).pvalue


@pytest.mark.parametrize(
    ("d", "cause"), [([0.1] * 30, "constant"), ([1e200, -1e200, 1], "rescale")]
)
def test_other_causes_of_an_undefined_statistic_are_named(d, cause):
    with pytest.warns(mc.UndefinedWarning, match=cause):
        assert np.isnan(stats.diebold_mariano(d).pvalue)
