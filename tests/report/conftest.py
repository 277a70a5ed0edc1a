import numpy as np
import pytest
import xarray as xr


@pytest.fixture
def result():
    """A result in the engine's layout, with a test and a mean whose values are known."""
    coords = {"beta": [0.0, 0.1 + 0.2], "nobs": [50, 200], "level": [0.01, 0.05]}
    rate = xr.DataArray(np.arange(1, 9).reshape(2, 2, 2) / 50, coords, attrs={"kind": "test"})
    mean = rate.isel(level=0, drop=True).drop_attrs() + 1
    variables = {"dm": rate, "dm_mcse": np.sqrt(rate * (1 - rate) / 1000), "loss": mean}
    variables |= {"loss_mcse": xr.full_like(mean, 0.004)}
    counts = {f"{name}_n": xr.full_like(variables[name], 1000, int) for name in ("dm", "loss")}
    return xr.Dataset(variables | counts, attrs={"format_version": 1, "complete": 1})
