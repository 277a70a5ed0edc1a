"""Returns with their true variance and a noisy proxy of it."""

from dataclasses import dataclass
from typing import NamedTuple

from mcsim._core.arrays import Array
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim.dgp._fields import store
from mcsim.dgp._paths import WithPaths
from mcsim.dgp._process import Process


class VolatilitySample(NamedTuple):
    """A sample of returns and their variance.

    Attributes
    ----------
    y : ndarray (time, reps)
    variance : ndarray (time, reps)
        The true variance of y[t], given the past and any hidden state.
    realized : ndarray (time, reps)
        The sum of the squared intraday returns that add up to y[t].
    """

    y: Array
    variance: Array
    realized: Array


@dataclass(frozen=True)
class Volatility(DGP):
    """Returns, with their conditional variance h and a realised variance.

    The day's return y is cut into m = `intraday` returns by a Brownian bridge of variance h, so
    realized = (y^2 + h chi-squared(m - 1)) / m. Its conditional mean is h for any innovations;
    for normal ones it is h chi-squared(m) / m, as in Patton (2011).

    Parameters
    ----------
    process : GARCH, GJR or StochasticVolatility
        `y` is the sample that it would give alone, whatever `intraday` is.
    intraday : int
        With 1, `realized` is y^2.

    Examples
    --------
    >>> from mcsim.dgp import GARCH
    >>> Volatility(GARCH(0.05, 0.10, 0.85), intraday=13).sample(500).realized.shape
    (500,)
    """

    process: Process
    intraday: int = 1

    def __post_init__(self) -> None:
        trial = WithPaths(self.process).sample(2) if isinstance(self.process, Process) else None
        if trial is None or trial.sample.ndim > 1 or "variance" not in trial.paths._fields:
            raise InputError(
                "process must be a GARCH or GJR process of one series, such as "
                f"mc.dgp.GARCH(0.05, 0.10, 0.85), or another with a variance, not {self.process!r}"
            )
        store(self, intraday=check_integer("intraday", self.intraday))

    def simulate(self, shocks: Shocks, nobs: int) -> VolatilitySample:
        y, paths = WithPaths(self.process).simulate(shocks, nobs)
        realized = y * y
        if self.intraday > 1:
            half = shocks.gamma("intraday", nobs, concentration=(self.intraday - 1) / 2)
            realized = (realized + 2 * half * paths.variance) / self.intraday
        return VolatilitySample(y, paths.variance, realized)
