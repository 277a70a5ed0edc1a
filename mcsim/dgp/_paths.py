"""The hidden paths behind a sample: regimes, drifting coefficients and true variances."""

import functools
import re
from collections import defaultdict, namedtuple
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim.dgp._fields import check_dgp

# How the names of shocks show in the names of paths.
_SHOWN_AS = {"process": "", "coefficients": "", "target": "", "inner": "errors"}


class PathsSample(NamedTuple):
    """A sample from `WithPaths`.

    Attributes
    ----------
    sample
        What the DGP alone gives.
    paths : named tuple of arrays
        Row t of each belongs to row t of the sample. `paths._fields` lists them.
    """

    sample: Any
    paths: Any


@dataclass(frozen=True)
class WithPaths(DGP):
    """Any DGP, with the paths that its sample hides. `simulate` returns a `PathsSample`.

    They are each coefficient that varies, as `ar_1` or `beta_0`; the regime of one that switches,
    as `ar_1_regime`; a process's conditional `mean`; and what it adds itself, such as `variance`.
    The name of an inner part comes first, as in `errors_variance` or `predictor_0_scale`.

    Examples
    --------
    >>> from mcsim.dgp import AR, GARCH, RandomWalk
    >>> dgp = AR(RandomWalk(0.5, 0.01), errors=GARCH(0.05, 0.10, 0.85))
    >>> y, paths = WithPaths(dgp).sample(100)
    >>> paths._fields
    ('ar_1', 'errors_variance', 'mean')
    """

    dgp: DGP

    def __post_init__(self) -> None:
        check_dgp("dgp", self.dgp)

    def simulate(self, shocks: Shocks, nobs: int) -> PathsSample:
        kept: dict[str, Array] = {}
        sample = self.dgp.simulate(shocks._replace(_paths=kept), nobs)
        if shocks._paths is not None:  # It is part of a DGP whose paths are wanted too.
            shocks._paths.update(kept)
        # A regression's errors begin horizon - 1 rows early. Other lengths cannot be aligned.
        lengths = (nobs, nobs + getattr(self.dgp, "horizon", 1) - 1)
        found: dict[str, dict[int | None, Array]] = defaultdict(dict)
        for address, path in kept.items():
            if len(path) in lengths:
                name, column = _name(address.removeprefix(shocks._prefix))
                found[name][column] = np.broadcast_to(
                    path[-nobs:], (nobs, *path.shape[1:-1], shocks.reps)
                )
        paths = {
            name: parts[None] if None in parts else np.stack(list(parts.values()), axis=1)
            for name, parts in sorted(found.items())
        }
        return PathsSample(sample, _paths(tuple(paths), tuple(paths.values())))


def is_keeping(shocks: Shocks | None) -> bool:
    return shocks is not None and shocks._paths is not None and "burn-in/" not in shocks._prefix


def keep_path(shocks: Any, name: str, path: Array) -> None:
    """Record a path (nobs, ..., reps) under the address of `shocks`, if `WithPaths` wants it."""
    if is_keeping(shocks):
        shocks._paths[shocks._prefix + name] = path


def _name(address: str) -> tuple[str, int | None]:
    """A path's field, and which of several series it belongs to."""
    column = re.search(r"(?:^|/)column (\d+)/", address)
    if column:
        address = address.replace(column[0], "/", 1)
    words = " ".join(_SHOWN_AS.get(part, part) for part in address.split("/"))
    return "_".join(re.findall(r"[^\W_]+", words)) or "path", int(column[1]) if column else None


def _paths(names: tuple[str, ...], arrays: tuple[Array, ...]) -> Any:
    return _paths_type(names)(*arrays)


@functools.cache
def _paths_type(names: tuple[str, ...]) -> Any:
    class Paths(namedtuple("Paths", names, rename=True)):  # type: ignore[misc]
        def __getattr__(self, name: str) -> Any:
            raise AttributeError(f"there is no path {name!r}; the DGP has {self._fields}")

        def __reduce__(self) -> tuple[Any, ...]:
            return _paths, (names, tuple(self))

    return Paths
