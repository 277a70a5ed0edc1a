"""The source of randomness that a DGP receives."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.streams import BlockDraws

Length = int | Sequence[int]


class Shocks:
    """Named, read-only random draws for one block of replications.

    Every distribution takes a name and a shape (lengths, or a tuple of them), and adds the
    replication axis last. The same name gives the same draws in every cell of an experiment, and a
    longer or wider request extends a smaller one. A name may be used once in a sample.

    Parameters
    ----------
    seed : int
    reps : int
        The width of the block.
    block : int
        The block's number, from 0.

    Examples
    --------
    >>> Shocks(seed=1, reps=4).normal("e", 100, 3).shape
    (100, 3, 4)
    """

    # If set, the DGPs that draw from these shocks record their hidden paths, or their samples.
    _paths: dict[str, Array] | None = None
    _calls: list[Any] | None = None

    def __init__(self, seed: int, reps: int = 128, block: int = 0) -> None:
        self._draws = BlockDraws(
            check_integer("seed", seed, 0),
            check_integer("block", block, 0),
            check_integer("reps", reps),
        )
        self._reps = self._draws.width
        self._prefix = self._salt = ""
        self._columns: NDArray[np.intp] | None = None
        self._used: set[str] = set()

    def __repr__(self) -> str:
        return f"Shocks(seed={self._draws.seed}, reps={self.reps}, block={self._draws.block})"

    @property
    def reps(self) -> int:
        """The length of the replication axis."""
        return self._reps

    def normal(self, name: str, *shape: Length) -> Array:
        """Standard normal draws."""
        return self._draw(name, shape, "normal")

    def uniform(self, name: str, *shape: Length) -> Array:
        """Uniform draws on [0, 1)."""
        return self._draw(name, shape, "random")

    def student_t(self, name: str, *shape: Length, df: float) -> Array:
        """Student t draws, not rescaled: the variance is df / (df - 2)."""
        return self._draw(name, shape, "standard_t", check_number("df", df, above=0))

    def gamma(self, name: str, *shape: Length, concentration: float) -> Array:
        """Gamma draws of scale 1; twice a draw is chi-square with 2 x concentration degrees."""
        concentration = check_number("concentration", concentration, above=0)
        return self._draw(name, shape, "standard_gamma", concentration)

    def integers(self, name: str, *shape: Length, high: int) -> NDArray[np.intp]:
        """Whole numbers from 0 to high - 1, equally likely."""
        return (self.uniform(name, *shape) * check_integer("high", high)).astype(np.intp)

    def child(self, name: str) -> "Shocks":
        """Shocks for a part of a DGP, whose names cannot clash with its parent's."""
        return self._replace(_prefix=self._path(name) + "/")

    def fixed(self) -> "Shocks":
        """Shocks that are the same in every replication, for regressors held fixed."""
        return self._replace(
            _draws=BlockDraws(self._draws.seed, 0, 1),
            _salt="fixed:",
            _columns=np.zeros(self.reps, dtype=np.intp),
        )

    def _replace(self, **fields: Any) -> "Shocks":
        other = object.__new__(Shocks)
        other.__dict__ = self.__dict__ | fields
        return other

    def _path(self, name: str) -> str:
        if not isinstance(name, str) or not name or "/" in name:
            raise InputError(
                f"a shock's name is text without '/', as in shocks.normal('e', nobs), not {name!r}"
            )
        return self._prefix + name

    def _draw(self, name: str, shape: tuple[Any, ...], law: str, *parameters: float) -> Array:
        path = self._path(name)
        if path in self._used:
            raise InputError(
                f"the shock {path!r} was asked for twice in one sample, which would repeat its "
                "draws; use another name, or shocks.child(name) for a part of the DGP"
            )
        self._used.add(path)
        if len(shape) != 1 or type(shape[0]) is not int or shape[0] < 0:
            shape = _checked_shape(path, shape)
        values = self._draws.draw(self._salt + path, shape, law, *parameters)
        return values if self._columns is None else frozen(values.take(self._columns, axis=-1))


def _checked_shape(path: str, shape: tuple[Any, ...]) -> tuple[int, ...]:
    if len(shape) == 1 and isinstance(shape[0], tuple | list):
        shape = tuple(shape[0])
    return tuple(check_integer(f"each length of the shock {path!r}", n, 0) for n in shape)


def side_by_side(seed: int, width: int, block: int, count: int) -> Shocks:
    """The shocks of `count` blocks from `block` on, as one wide block. Each keeps its own draws."""
    shocks = Shocks(seed, width, block)
    if count == 1:
        return shocks
    return shocks._replace(_draws=BlockDraws(seed, block, width, count), _reps=count * width)


def for_sample(block: Shocks, salt: str = "", columns: NDArray[np.intp] | None = None) -> Shocks:
    """Shocks for a new sample, sharing the draws of `block`.

    A `salt` gives the sample streams of its own; `columns` says which replication's draws
    stand in each position.
    """
    return block._replace(_used=set(), _salt=salt, _columns=columns)
