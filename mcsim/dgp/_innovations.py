"""Innovations with mean 0 and variance 1."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, as_floats, empty_block, frozen
from mcsim._core.checks import check_flag, check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim.dgp._exponential import scaled_expm1
from mcsim.dgp._fields import store


class Innovations(DGP):
    """Draws from a distribution with mean 0 and variance 1."""

    @property
    def distribution(self) -> Any:
        """The distribution of one innovation, as a frozen SciPy distribution.

        Examples
        --------
        >>> float(StudentT(df=5).distribution.ppf(0.01).round(3))
        -2.606
        """
        from scipy import stats

        return self._distribution(stats)

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        return self._draw(shocks, nobs)

    def filter(self, innovations: Series, *, shocks: Shocks | None = None) -> SameKind:
        """Return `innovations` as they are, so that any built-in errors can be filtered."""
        return innovations

    @abstractmethod
    def _draw(self, shocks: Shocks, *shape: int) -> Array:
        """Draw an array (*shape, reps)."""

    @abstractmethod
    def _distribution(self, stats: Any) -> Any:
        """Build the distribution from the module scipy.stats, which is slow to import."""


@dataclass(frozen=True)
class Normal(Innovations):
    """Independent standard normal innovations.

    Examples
    --------
    >>> Normal().sample(100, reps=4).shape
    (100, 4)
    """

    def _draw(self, shocks: Shocks, *shape: int) -> Array:
        return shocks.normal("e", *shape)

    def _distribution(self, stats: Any) -> Any:
        return stats.norm()


NORMAL = Normal()


@dataclass(frozen=True)
class Uniform(Innovations):
    """Independent innovations, uniform between -sqrt(3) and sqrt(3)."""

    def _draw(self, shocks: Shocks, *shape: int) -> Array:
        values = shocks.uniform("e", *shape) - 0.5
        values *= math.sqrt(12)
        return values

    def _distribution(self, stats: Any) -> Any:
        return stats.uniform(-math.sqrt(3), math.sqrt(12))


@dataclass(frozen=True)
class StudentT(Innovations):
    """Independent Student t innovations with `df` > 2 degrees of freedom, scaled to variance 1."""

    df: float

    def __post_init__(self) -> None:
        store(self, df=check_number("df", self.df, above=2))

    def _draw(self, shocks: Shocks, *shape: int) -> Array:
        return shocks.student_t("e", *shape, df=self.df) * math.sqrt(1 - 2 / self.df)

    def _distribution(self, stats: Any) -> Any:
        return stats.t(self.df, scale=math.sqrt(1 - 2 / self.df))


@dataclass(frozen=True)
class Lognormal(Innovations):
    """Skewed innovations: exp(sigma Z), standardised.

    With w = exp(sigma^2) the skewness is (w + 2) sqrt(w - 1); `negative` reverses the sign.
    """

    sigma: float
    negative: bool = False

    def __post_init__(self) -> None:
        store(self, sigma=check_number("sigma", self.sigma, at_least=1e-100, at_most=20))
        check_flag("negative", self.negative)

    def _draw(self, shocks: Shocks, *shape: int) -> Array:
        normal = shocks.normal("e", *shape)
        scale = (-1 if self.negative else 1) / math.sqrt(math.expm1(self.sigma**2))
        values = empty_block(normal.shape)
        scaled_expm1(normal.ravel(), self.sigma, -(self.sigma**2) / 2, scale, values.ravel())
        return values

    def _distribution(self, stats: Any) -> Any:
        from mcsim.dgp._distributions import negative_lognormal

        shift = 1 / math.sqrt(math.expm1(self.sigma**2))
        scale = shift * math.exp(-(self.sigma**2) / 2)
        if self.negative:
            return negative_lognormal(self.sigma, loc=shift, scale=scale)
        return stats.lognorm(self.sigma, loc=-shift, scale=scale)


@dataclass(frozen=True, eq=False, repr=False)
class Resampled(Innovations):
    """Innovations drawn from data, standardised to mean 0 and variance 1.

    Parameters
    ----------
    data : array or pandas object (time,) or (time, k)
        The k columns are resampled together, by rows, and give draws (time, k, reps).
    block_length : int
        Consecutive rows taken at a time. Blocks wrap round the end of the data, so that every
        row is equally likely.

    Examples
    --------
    >>> sorted(set(Resampled([3.0, 5.0]).sample(50).tolist()))
    [-1.0, 1.0]
    """

    data: Any
    block_length: int = 1

    def __post_init__(self) -> None:
        array = as_floats(self.data, "data")
        if array.ndim not in (1, 2) or array.size == 0:
            raise InputError(f"data must have the shape (time,) or (time, k), not {array.shape}")
        # A row's sum is missing if any of its values is.
        totals = self.data if array.ndim == 1 else array.sum(axis=1)
        series = Data(totals, "data")
        series.real = True  # Even when it is built inside a simulation.
        data = frozen(array[series.rows(minimum=2)].copy())
        if (np.ptp(data, axis=0) == 0).any():
            raise InputError("data is constant, so it cannot be scaled to variance 1")
        length = check_integer("block_length", self.block_length)
        if length > len(data):
            raise InputError(
                f"block_length must be at most the {len(data)} observations, not {length}"
            )
        pool = (data - data.mean(axis=0)) / data.std(axis=0)
        store(self, data=data, block_length=length, _pool=pool)

    def __eq__(self, other: object) -> bool:
        return type(other) is Resampled and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[Any, ...]:
        return self.data.shape, self.data.tobytes(), self.block_length

    def _correlation(self) -> Array:
        pool = vars(self)["_pool"].reshape(len(self.data), -1)
        return pool.T @ pool / len(pool)

    def __repr__(self) -> str:
        return f"Resampled(data of shape {self.data.shape}, block_length={self.block_length})"

    def _draw(self, shocks: Shocks, *shape: int) -> Array:
        pool: Array = vars(self)["_pool"]
        nobs, copies = shape[0], (shape[1:] if pool.ndim == 1 else ())
        rows = shocks.integers("e", -(-nobs // self.block_length), *copies, high=len(pool))
        if self.block_length > 1:
            offsets = np.arange(self.block_length).reshape(-1, *[1] * (rows.ndim - 1))
            rows = (rows[:, None] + offsets).reshape(-1, *rows.shape[1:])[:nobs]
        values = pool.take(rows, axis=0, mode="wrap")
        return values if pool.ndim == 1 else np.ascontiguousarray(values.swapaxes(1, 2))

    def _distribution(self, stats: Any) -> Any:
        pool: Array = vars(self)["_pool"]
        if pool.size > len(pool):
            raise InputError("only data of one column have a univariate distribution")
        values, counts = np.unique(pool, return_counts=True)
        return stats.rv_discrete(values=(values, counts / len(pool)))()
