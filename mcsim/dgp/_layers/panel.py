"""A panel of units with a common shock."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim.dgp._fields import check_dgp, store
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._sources import check_mixable
from mcsim.dgp._timeline import Timeline


@dataclass(frozen=True)
class Panel(Process):
    """Units that follow one process, (time, unit, reps), and share a part of its innovations.

    The innovation of unit i is sqrt(1 - common) z_it + sqrt(common) f_t, where z and f have the
    distribution of the process's own. Two units of a linear process then have the correlation
    `common`. Each unit draws its own random coefficients.

    Parameters
    ----------
    process : DGP of one series
    units : int
    common : float
        From 0 to 1.

    Examples
    --------
    >>> from mcsim.dgp import AR
    >>> Panel(AR(0.5), units=20, common=0.3).sample(100, reps=8).shape
    (100, 20, 8)
    """

    process: DGP
    units: int
    common: float = 0.0

    def __post_init__(self) -> None:
        check_dgp("process", self.process)
        store(
            self,
            units=check_integer("units", self.units),
            common=check_number("common", self.common, at_least=0, at_most=1),
        )
        if getattr(self.process.sample(2, reps=1), "ndim", None) != 2:
            raise InputError("process must be a DGP of one series, which each unit follows")
        if self.common:
            check_mixable(self.process, "a common shock")
        store(self, columns=self._top.columns)

    @cached_property
    def _top(self) -> Process:
        """The process on the panel's innovations. The panel stands in for its top layer."""

        def rebuilt(dgp: Any) -> Process:
            if not isinstance(dgp, Process):
                return _Innovations(dgp, self.units, self.common)
            for name in ("errors", "innovations"):
                if name in getattr(dgp, "__dataclass_fields__", ()):
                    return dataclasses.replace(dgp, **{name: rebuilt(dgp.inner)})  # type: ignore[type-var]
            raise InputError(f"in a Panel, {type(dgp).__name__} needs a dataclass field `errors`")

        return rebuilt(self.process)

    @cached_property
    def inner(self) -> DGP:
        return self._top.inner

    @cached_property
    def burn_rows(self) -> int:
        return self._top.burn_rows

    @property
    def mixing(self) -> Array | None:
        return self._top.mixing

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        return self._top.recurse(errors, timeline)


@dataclass(frozen=True)
class _Innovations(Process):
    innovations: DGP
    units: int
    common: float

    @property
    def columns(self) -> int:
        return self.units

    @property
    def mixing(self) -> None:
        if self.common:
            raise InputError("a Panel with a common shock cannot be given a correlation with y")

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        if not self.common:
            return errors
        shock = timeline.draw("common", self.innovations)
        timeline.keep("common", shock)
        values = np.multiply(errors.values, math.sqrt(1 - self.common))
        values += math.sqrt(self.common) * shock[:, None]
        return Filtered(values, values)
