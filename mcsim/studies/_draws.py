"""Estimates from kept draws, with each replication's share in their error."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mcsim._core.errors import InputError


class Linearised(NamedTuple):
    """An estimate whose error is, to first order, the sum of `influence` over `rep`.

    So the standard error of a difference allows for shared shocks, whether or not there are any.
    """

    estimate: xr.DataArray
    influence: xr.DataArray
    defined: xr.DataArray

    def variables(self, name: str, **attrs: str) -> dict[str, xr.DataArray]:
        """NAME, NAME_mcse and NAME_n, as an experiment gives them."""
        mcse = ((self.influence**2).sum("rep") ** 0.5).where(self.estimate.notnull())
        count = self.defined.broadcast_like(self.estimate).where(self.estimate.notnull(), 0)
        parts = {name: self.estimate, f"{name}_mcse": mcse, f"{name}_n": count}
        return {
            key: part.transpose(*self.estimate.dims).drop_attrs().assign_attrs(own)
            for (key, part), own in zip(parts.items(), (attrs, {}, {}), strict=True)
        }


def outcome_names(result: xr.Dataset) -> list[str]:
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"result must be what run(keep=True) returned, not {type(result).__name__}"
        )
    return [str(name) for name in result.data_vars if f"{name}_mcse" in result]


def kept(result: xr.Dataset, name: str) -> xr.DataArray:
    """An outcome's draws."""
    known = outcome_names(result)
    if name not in known:
        raise InputError(f"there is no outcome {name!r}; the result has {', '.join(known)}")
    if f"{name}_draws" not in result:
        raise InputError(f"the draws of {name!r} are needed: run the experiment with keep=True")
    return result[f"{name}_draws"]


def is_test(result: xr.Dataset, name: str) -> bool:
    return f"{name}_pvalues" in result


def oriented(statistic: xr.DataArray, tail: str) -> xr.DataArray:
    """The statistic, turned so that large values reject."""
    return abs(statistic) if tail == "two-sided" else -statistic if tail == "lower" else statistic


def evidence(result: xr.Dataset, name: str) -> xr.DataArray:
    """A test's draws, large where it rejects: the statistic, or without a tail, minus p."""
    draws = kept(result, name)
    if not is_test(result, name):
        raise InputError(f"{name!r} is not a test; return an mc.TestResult under that name")
    if tail := draws.attrs.get("tail"):
        return count_undefined(result, name, oriented(draws, tail), -np.inf, np.inf)
    pvalues = result[f"{name}_pvalues"]
    if (pvalues.isnull().all("rep") & draws.notnull().any("rep")).any():
        raise InputError(
            f"{name!r} mixes tails, and some of its tests have no p-value; return each tail "
            "under a name of its own"
        )
    return count_undefined(result, name, -pvalues, -np.inf, np.inf)


def count_undefined(
    result: xr.Dataset, name: str, draws: xr.DataArray, accept: float, reject: float
) -> xr.DataArray:
    """Fill a test's undefined replications, if the experiment counts them as verdicts."""
    fate = result.attrs.get("undefined", "omit")
    if fate == "omit":
        return draws
    if str(result.attrs.get("status")).startswith("shard"):
        raise InputError("merge the shards first: one shard does not say which draws are its own")
    ran = result[name].notnull()
    ran = ran.any("level") if "level" in ran.dims else ran.drop_vars("level")
    if "reps_done" in result:
        ran = ran & (result["rep"] < result["reps_done"])
    return draws.where(draws.notnull() | ~ran, reject if fate == "reject" else accept)


def mean_of(values: xr.DataArray) -> Linearised:
    count = values.count("rep")
    estimate = values.sum("rep") / count.where(count > 0)
    scale = np.sqrt((count * (count - 1)).where(count > 1))
    return Linearised(estimate, ((values - estimate) / scale).fillna(0), count)


def checked_labels(what: str, labels: Any, draws: xr.DataArray) -> dict[str, list[Any]]:
    """Turn {axis: label or labels} into positions, refusing what the outcome does not have."""
    axes = [str(dim) for dim in draws.dims if dim not in ("rep", "level")]
    if not isinstance(labels, Mapping) or not labels:
        raise InputError(f"{what} names cells by their labels, as in {{'beta': 0}}, not {labels!r}")
    positions = {}
    for axis, wanted in labels.items():
        if axis not in axes:
            raise InputError(f"{what} names {axis!r}, but the axes are {', '.join(axes) or 'none'}")
        known = draws[axis].values.tolist()
        listed = np.atleast_1d(np.array(wanted, dtype=object)).tolist()
        if not listed:
            raise InputError(f"{what} gives no label of {axis}")
        positions[axis] = [_position(axis, known, label) for label in listed]
    return positions


def _position(axis: str, known: list[Any], label: Any) -> int:
    if label in known:
        return known.index(label)
    for position, other in enumerate(known):
        numbers = isinstance(other, float) and isinstance(label, int | float)
        if numbers and np.isclose(other, label, rtol=1e-12, atol=1e-15):
            return position
    raise InputError(f"{axis} has no label {label!r}; its labels are {known}")


def derived(result: xr.Dataset, variables: dict[str, xr.DataArray], how: str) -> xr.Dataset:
    """A dataset with the provenance of `result`. It is no run, so it has no format version."""
    attrs = {key: value for key, value in result.attrs.items() if key != "format_version"}
    dataset = xr.Dataset(variables, attrs=attrs | {"derived": how})
    axes = [dim for dim in result.dims if dim != "level"]
    return dataset.transpose(*axes, ..., "level", missing_dims="ignore")
