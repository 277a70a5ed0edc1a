"""Innovations whose large values come together."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_number
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim.dgp._fields import check_correlation, cholesky, store
from mcsim.dgp._process import Filtered, Process
from mcsim.dgp._timeline import Timeline


@dataclass(frozen=True)
class MultivariateT(Process):
    """Student t innovations (time, k, reps) with variance 1, whose k series share one scale.

    They are correlated normals times sqrt((df - 2) / c), with one chi-squared(df) c for each row.

    Parameters
    ----------
    df : float
        Above 2.
    correlation : (k, k) matrix
        Use `np.eye(k)` under a `VAR` with a covariance, or a `DCC`.

    Examples
    --------
    >>> MultivariateT(5, [[1, 0.5], [0.5, 1]]).sample(200).shape
    (200, 2)
    """

    df: float
    correlation: Any

    def __post_init__(self) -> None:
        correlation = check_correlation(self.correlation, None)
        df = check_number("df", self.df, above=2)
        store(self, df=df, correlation=correlation, columns=len(correlation))

    @cached_property
    def mixing(self) -> Array:
        return cholesky("correlation", np.array(self.correlation))

    def recurse(self, errors: Filtered, timeline: Timeline) -> Filtered:
        values = self.mixing @ errors.values
        values *= timeline.draw("scale", _Scale(self.df))[:, None]
        return Filtered(values, values)


@dataclass(frozen=True)
class _Scale(DGP):
    df: float

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        return np.sqrt((self.df / 2 - 1) / shocks.gamma("e", nobs, concentration=self.df / 2))
