"""Rejection rates at other levels, from kept draws."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from mcsim._core.errors import InputError
from mcsim._engine.experiment import checked_levels
from mcsim.studies._draws import count_undefined, derived, is_test, kept, outcome_names


def at_levels(result: xr.Dataset, levels: float | Sequence[float]) -> xr.Dataset:
    """The result that the experiment would have given with these `levels`.

    Parameters
    ----------
    result : xarray.Dataset
        From `run(keep=True)`. A test that has critical values and no p-value is known only at the
        levels at which it was run.
    levels : list of float

    Examples
    --------
    >>> import mcsim as mc
    >>> analyse = lambda d: {"dm": mc.stats.diebold_mariano(d)}
    >>> result = mc.Experiment(mc.dgp.Normal(), analyse, nobs=50, reps=500, seed=1).run(keep=True)
    >>> at_levels(result, [0.025, 0.2])["level"].values.tolist()
    [0.025, 0.2]
    """
    wanted = xr.DataArray(list(checked_levels(levels)), dims="level")
    wanted = wanted.assign_coords(level=wanted)
    tests = [name for name in outcome_names(result) if "level" in result[name].coords]
    if not tests:
        raise InputError("the result has no test, so it has no levels")
    variables = {str(name): values for name, values in result.data_vars.items()}
    for name in tests:
        for key, values in zip(
            (name, f"{name}_mcse", f"{name}_n"), _rates(result, name, wanted), strict=True
        ):
            variables[key] = values.drop_attrs().assign_attrs(result[key].attrs)
    variables = {
        key: v if "level" in v.dims else v.drop_vars("level", errors="ignore")
        for key, v in variables.items()
    }
    return derived(result, variables, "rates at other levels")


def _rates(result: xr.Dataset, name: str, levels: xr.DataArray) -> list[xr.DataArray]:
    statistics = kept(result, name).drop_vars("level", errors="ignore")
    if not is_test(result, name):
        raise InputError(f"the p-values of {name!r} are needed: run the experiment with keep=True")
    pvalues = result[f"{name}_pvalues"].drop_vars("level", errors="ignore")
    decided = (
        result[name].notnull().any("level") if "level" in result.dims else result[name].notnull()
    )
    if (pvalues.isnull().all("rep") & statistics.notnull().any("rep") & decided).any():
        if "level" in result.dims and set(levels.values) <= set(result["level"].values):
            return [result[name + end].sel(level=levels) for end in ("", "_mcse", "_n")]
        raise InputError(
            f"{name!r} has critical values and no p-values; run the experiment with the new "
            "levels= alone, and add them with mc.join"
        )
    # As in a run, a test that gives a statistic is undefined where that is.
    pvalues = pvalues.where(statistics.notnull() | statistics.isnull().all("rep"))
    counted = count_undefined(result, name, pvalues, 1.0, 0.0).drop_vars("level", errors="ignore")
    trials = counted.count("rep")
    rate = xr.concat([(counted <= level).sum("rep") for level in levels.values], levels)
    rate = rate / trials.where(trials > 0)
    defined = pvalues.count("rep").where(pvalues.notnull().any("rep"), statistics.count("rep"))
    return [rate, np.sqrt(rate * (1 - rate) / trials), defined.broadcast_like(rate)]
