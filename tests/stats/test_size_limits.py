"""Absurd sizes are refused at once, and large ones take no more memory than they need."""

import tracemalloc

import numpy as np
import pytest

import mcsim as mc
from mcsim.stats._risk import dynamic_quantile

Y = np.random.default_rng(1).standard_normal(3000)
WINDOW = mc.Expanding(1500)
CALLS = {
    "dynamic_quantile": lambda **o: mc.stats.dynamic_quantile(Y, -1.64, quantile=0.05, **o),
    "exceedance_residuals": lambda **o: mc.stats.exceedance_residuals(Y, -1.6, -2.0, rng=1, **o),
    "rossi_sekhposyan": lambda **o: mc.stats.rossi_sekhposyan(Y % 1, horizon=2, rng=1, **o),
    "nested_bootstrap": lambda **o: mc.stats.nested_bootstrap(Y, Y**2, window=WINDOW, rng=1, **o),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("draws", [10**8, 10**30])
def test_too_many_draws_are_refused(name, draws):
    with pytest.raises(mc.InputError, match="the limit is 10,000,000"):
        CALLS[name](draws=draws)


def test_too_many_lags_regressors_or_hits_are_refused():
    with pytest.raises(mc.InputError, match="fewer draws or lags"):
        CALLS["dynamic_quantile"](lags=900)
    with pytest.raises(mc.InputError, match="number of operations"):
        mc.stats.nested_bootstrap(Y, np.ones((3000, 1000)), window=WINDOW, rng=1)
    y = np.tile(Y, 100)
    with pytest.raises(mc.InputError, match="asymptotic=True"):
        mc.stats.christoffersen(y, 0.0, quantile=0.5)
    assert mc.stats.christoffersen(y, 0.0, quantile=0.5, asymptotic=True).details["size"] == 0.05


@pytest.mark.filterwarnings("ignore::mcsim.ReliabilityWarning")
@pytest.mark.parametrize("quantile", [1e-17, 1e-30, 1e-300])
def test_a_hit_is_all_but_impossible_at_a_tiny_quantile(quantile):
    assert mc.stats.dynamic_quantile(Y, -3.0, quantile=quantile).pvalue == 1e-4
    assert mc.stats.dynamic_quantile(Y, -9.0, quantile=quantile).pvalue == 1


def test_the_simulated_hits_come_in_chunks_that_change_nothing(monkeypatch):
    whole = CALLS["dynamic_quantile"]().pvalue
    monkeypatch.setattr(dynamic_quantile, "_CHUNK_VALUES", 20_000)
    tracemalloc.start()
    chunked = CALLS["dynamic_quantile"]().pvalue
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert chunked == whole
    assert peak < 4e6  # All the hits at once take 12 MB an array.
