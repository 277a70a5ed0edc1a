import numpy as np
import pandas as pd
import pytest

import mcsim as mc

QUARTERS = pd.period_range("1990Q1", periods=40, freq="Q")


def series(index):
    return pd.Series(np.random.default_rng(1).normal(size=len(index)), index)


@pytest.mark.parametrize("index", [QUARTERS, QUARTERS.to_timestamp().tz_localize("UTC")])
@pytest.mark.parametrize(
    "method",
    [
        lambda y: mc.forecast.mean(y, window=mc.Rolling(5)),
        mc.forecast.lag,
        mc.stats.diebold_mariano,
    ],
)
def test_skipped_dates_are_warned_of(index, method):
    with pytest.warns(mc.ReliabilityWarning, match="skipped between 1992Q1 and 1992Q3"):
        method(series(index.delete(9)))


def test_a_result_is_not_warned_of_again():
    y = series(QUARTERS.delete(9))
    with pytest.warns(mc.ReliabilityWarning) as caught:
        mc.stats.diebold_mariano(mc.forecast.loss_difference(y, 0.0, 1.0))
    assert len(caught) == 1
    assert not y.attrs


def test_weekends_and_holidays_are_no_gaps():
    y = series(pd.bdate_range("2024-12-02", periods=40).delete([17, 18, 22]))
    assert mc.stats.diebold_mariano(y).pvalue == mc.stats.diebold_mariano(y.to_numpy()).pvalue


def test_a_numpy_number_stands_for_every_observation_and_a_dict_is_named():
    assert (
        mc.forecast.mse([1.0, 3.0], np.float32(2)) == mc.forecast.mse([1.0, 3.0], np.int64(2)) == 1
    )
    with pytest.raises(mc.InputError, match=r"y must be an array.* not a dict"):
        mc.forecast.ols({"a": np.ones(9)}, np.ones(9), window=mc.Rolling(3))
