"""Paired differences between outcomes and between cells."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim.studies._draws import (
    Linearised,
    checked_labels,
    count_undefined,
    derived,
    evidence,
    is_test,
    kept,
    mean_of,
)
from mcsim.studies._power import adjusted_power


def paired_difference(
    result: xr.Dataset,
    first: str,
    second: str | None = None,
    *,
    baseline: Mapping[str, Any] | None = None,
    null: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The difference of two outcomes or two cells, with a standard error that pairs their draws.

    Outcomes of one run share their shocks, so their difference is usually far more precise than
    their own standard errors suggest. They may be tests, means or ratios. A test without
    p-values is taken to have one critical value for all replications of a cell.

    Parameters
    ----------
    result : xarray.Dataset
        From `run(keep=True)`.
    first, second : str
        The difference is first - second; `second` is `first` unless it is given.
    baseline : dict, optional
        Take `second` from the cells with these labels, such as {"window": 60}.
    null : dict, optional
        Compare size-adjusted powers, with these null cells.

    Returns
    -------
    xarray.Dataset
        `difference`, `difference_mcse` and `difference_n`, the smaller of the two counts.

    Examples
    --------
    >>> import mcsim as mc
    >>> result = mc.Experiment(
    ...     dgp=mc.dgp.Normal(),
    ...     analyse=lambda y, shift: {"mean": y.mean(axis=0) + shift},
    ...     grid={"shift": [0, 2]}, nobs=10, reps=100, seed=1,
    ... ).run(keep=True)
    >>> paired_difference(result, "mean", baseline={"shift": 0})["difference"].values.round(6)
    array([0., 2.])
    """
    if second is None and baseline is None:
        raise InputError(
            "name a second outcome, or the baseline cells, to take the difference from"
        )
    second = first if second is None else second
    one = _linearised(result, first, null)
    two = one if second == first else _linearised(result, second, null)
    words = f"{first} less {second}"
    if baseline is not None:
        positions = checked_labels("baseline", baseline, two.estimate)
        if any(len(found) > 1 for found in positions.values()):
            raise InputError("baseline takes one label for each axis that it names")
        cell = {axis: found[0] for axis, found in positions.items()}
        two = Linearised(*(part.isel(cell, drop=True) for part in two))
        words += f" at {dict(baseline)}"
    difference = Linearised(
        one.estimate - two.estimate,
        one.influence - two.influence,
        xr.where(one.defined < two.defined, one.defined, two.defined),
    )
    words += "" if null is None else ", size-adjusted"
    return derived(result, difference.variables("difference", long_name=words), words)


def _linearised(result: xr.Dataset, name: str, null: Mapping[str, Any] | None) -> Linearised:
    draws = kept(result, name)
    if null is not None:
        return adjusted_power(result, name, null)
    if is_test(result, name):
        return mean_of(_rejections(result, name))
    draws, term = draws.where(np.isfinite(draws)), f"{name}_term"
    if draws.attrs.get("kind") == "mean":
        return mean_of(draws)
    if term in draws.dims and "numerator" in draws[term].values.tolist():
        both = draws.where(draws.notnull().all(term))
        above, below = (mean_of(both.isel({term: i}, drop=True)) for i in range(2))
        ratio = above.estimate / below.estimate
        influence = (above.influence - ratio * below.influence) / below.estimate
        return Linearised(ratio, influence, above.defined)
    raise InputError(
        f"{name!r} is not a test, a mean or an mc.Ratio; return the difference itself from "
        "analyse, as an array or an mc.FunctionOfMeans"
    )


def _rejections(result: xr.Dataset, name: str) -> xr.DataArray:
    pvalues = result[f"{name}_pvalues"]
    with_pvalues = pvalues.notnull().any("rep")
    rejects = (pvalues <= result["level"]).where(pvalues.notnull())
    rejects = count_undefined(result, name, rejects, 0.0, 1.0)
    if (with_pvalues | result[f"{name}_draws"].isnull().all("rep")).all():
        return rejects
    ranked = xr.apply_ufunc(
        _most_extreme,
        evidence(result, name),
        result[name],
        input_core_dims=[["rep"], []],
        output_core_dims=[["rep"]],
        vectorize=True,
    )
    return rejects.where(with_pvalues, ranked)


def _most_extreme(scores: Array, rate: float) -> Array:
    """Recover the verdicts from the rate, as critical values are not kept."""
    count = np.count_nonzero(~np.isnan(scores))
    verdicts = np.full(len(scores), np.nan)
    verdicts[np.argsort(-scores)[:count]] = np.arange(count) + 0.5 < rate * count
    return verdicts
