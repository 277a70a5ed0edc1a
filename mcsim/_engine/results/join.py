"""Joining runs that have the same samples and different outcomes."""

import itertools
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mcsim._core.errors import InputError, ReliabilityWarning, StorageError, warn
from mcsim._engine.results.dataset import to_dataset
from mcsim._engine.results.storage import load

# What must agree, and how to make it agree.
_SETTINGS = {
    "seed": "run them with one seed",
    "block": "run them with one block=",
    "common_shocks": "run them with one common_shocks=",
    "undefined": "run them with one undefined=; with out=, that simulates nothing again",
    "reps": "extend the shorter one, by running it with the larger reps= and its out=",
}


def join(results: Iterable[xr.Dataset | str | os.PathLike[str]]) -> xr.Dataset:
    """Make one result of finished runs that have the same samples and different outcomes.

    This adds a test to a study without running the others again. The runs must have the same seed,
    block, replications and samples, which each records by checksums. Parameters that only an
    analysis takes may differ. One test may also come from several runs, at different levels.

    Parameters
    ----------
    results : list of datasets or of result files

    Returns
    -------
    xarray.Dataset
        Every outcome with its standard error, count and kept draws. It is no run, so it cannot be
        extended; extend its parts and join them again.

    Examples
    --------
    >>> import mcsim as mc
    >>> def study(test):
    ...     analyse = lambda d: {test.__name__: test(d)}
    ...     return mc.Experiment(mc.dgp.AR(0.5), analyse, nobs=50, reps=200, seed=1).run()
    >>> both = join([study(mc.stats.diebold_mariano), study(mc.stats.subsample_t)])
    >>> "diebold_mariano" in both and "subsample_t" in both
    True
    """
    if isinstance(results, xr.Dataset | str | os.PathLike) or not isinstance(results, Iterable):
        raise InputError("join takes a list of results")
    parts = [_finished(result, number) for number, result in enumerate(results, 1)]
    if not parts:
        raise InputError("there are no results to join")
    for (one, first), (other, second) in itertools.combinations(enumerate(parts, 1), 2):
        if problem := _other_samples(first, second) or _clash(first, second):
            raise InputError(f"results {one} and {other} cannot be joined: {problem}")
    try:
        joined = xr.merge(parts, join="outer", compat="no_conflicts", combine_attrs="override")
    except (xr.MergeError, ValueError) as error:
        raise InputError(f"the results cannot be joined: {error}") from None
    # An outer join sorts labels that differ, and leaves NaN where a count should be 0.
    labels = {dim: _union(part[dim] for part in parts if dim in part.dims) for dim in joined.dims}
    joined = joined.sel({dim: own for dim, own in labels.items() if dim != "level"})
    for name in [name for name in joined if f"{name}_mcse" in joined]:
        joined[f"{name}_n"] = joined[f"{name}_n"].fillna(0).astype(np.int64)
    return joined.drop_attrs(deep=False).assign_attrs(_provenance(parts))


def _finished(result: Any, number: int) -> xr.Dataset:
    if isinstance(result, str | os.PathLike):
        if not Path(result).is_file():
            raise StorageError(f"there is no file {result}")
        result = to_dataset(load(Path(result)))
    if not isinstance(result, xr.Dataset) or not result.attrs.keys() >= {*_SETTINGS, "status"}:
        raise InputError(f"result {number} is not what an experiment's run returned")
    if str(result.attrs["status"]).startswith("shard"):
        raise InputError(f"result {number} is a shard; mc.merge joins the shards of a run")
    if not result.attrs["complete"]:
        raise InputError(f"result {number} is unfinished; run the same call again to go on")
    if not result.attrs.get("repeatable", 1):
        raise InputError(f"result {number} is not repeatable, so no other run has its samples")
    return result


def _other_samples(first: xr.Dataset, second: xr.Dataset) -> str | None:
    one, other = first.attrs, second.attrs
    for name, remedy in _SETTINGS.items():
        if one[name] != other[name]:
            return f"{name} is {one[name]} in one and {other[name]} in the other; {remedy}"
    counts = [part.get("reps_done", xr.DataArray(one["reps"])) for part in (first, second)]
    if (counts[0] != counts[1]).any():
        return "their cells stopped at different replications; run them with a fixed reps="
    if "samples" in one and "samples" in other:
        same = one["samples"] == other["samples"]
    else:
        same = all(one.get(name) == other.get(name) for name in ("dgp", "grid", "objects"))
        if same:
            warn(
                "a result has no checksums of its samples, so only the descriptions of the DGPs "
                "and grids were compared; running it again with its out= returns them",
                ReliabilityWarning,
            )
    if same:
        return None
    return (
        "their samples differ. Give both the same DGP, sample lengths and values of the DGP's "
        f"parameters (they are {one['dgp']} on {one['grid']}, and "
        f"{other['dgp']} on {other['grid']})"
    )


def _clash(first: xr.Dataset, second: xr.Dataset) -> str | None:
    for name in (name for name in first if f"{name}_mcse" in first and name in second):
        one, other = first[name], second[name]
        if not (one.dims == other.dims and "level" in one.dims) or set(_levels(first, name)) & set(
            _levels(second, name)
        ):
            return f"both have the outcome {name!r}; rename or drop one"
    return None


def _levels(result: xr.Dataset, name: Any) -> list[float]:
    return result[name].dropna("level", how="all")["level"].values.tolist()


def _union(axes: Iterable[xr.DataArray]) -> list[Any]:
    return list(dict.fromkeys(label for axis in axes for label in axis.values.tolist()))


def _provenance(parts: list[xr.Dataset]) -> dict[str, Any]:
    attrs = {name: value for name, value in parts[0].attrs.items() if name != "format_version"}
    for name in ("grid", "objects", "troubles"):
        each = [json.loads(part.attrs[name]) for part in parts if name in part.attrs]
        if each:
            attrs[name] = json.dumps({key: value for own in each for key, value in own.items()})
    return attrs | {"derived": f"joined from {len(parts)} runs"}
