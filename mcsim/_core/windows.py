"""Estimation windows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, as_floats
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError

_SCHEMES = "mc.Rolling(size), mc.Expanding(size) or mc.Fixed(size)"


@dataclass(frozen=True, repr=False)
class Window:
    """Which observations each forecast is fitted on: the base of Rolling and the others.

    Parameters
    ----------
    size : int
        The observations in the earliest possible fit.
    first : int, optional
        The first row that gets a forecast, counted from 0; by default the earliest possible one.
        It changes no later forecast, and lets different windows be scored on the same rows.

    Examples
    --------
    >>> Rolling(3, first=4).splits(6)
    [(4, slice(1, 4, None)), (5, slice(2, 5, None))]
    """

    size: int
    first: int | None = None

    def __post_init__(self) -> None:
        if type(self) is Window:
            raise InputError(f"mc.Window does not say how the window moves; use {_SCHEMES}")
        object.__setattr__(self, "size", check_integer("a window's size", self.size))
        if self.first is not None:
            first = check_integer("first, the position of the first forecast,", self.first)
            object.__setattr__(self, "first", first)
            self._first_row(0, 1)

    def __repr__(self) -> str:
        first = "" if self.first is None else f", first={self.first}"
        return f"{type(self).__name__}(size={self.size}{first})"

    def splits(self, nobs: int, *, horizon: int = 1, start: int = 0) -> list[tuple[int, slice]]:
        """List each row t that gets a forecast, with the slice of rows that its fit may use.

        Parameters
        ----------
        nobs : int
            The length of the series.
        horizon : int
            No fit reaches beyond row t - horizon.
        start : int
            The first row that has data, as when lags leave earlier ones missing.
        """
        nobs, horizon = check_integer("nobs", nobs), check_integer("horizon", horizon)
        start = check_integer("start", start, 0)
        first = self._first_row(start, horizon)
        if first >= nobs:
            raise InputError(
                f"the series is too short: it has {nobs} observations, and {self!r} at horizon "
                f"{horizon} needs {first + 1} for one forecast"
            )
        return [(t, self._fit_rows(start, t - horizon)) for t in range(first, nobs)]

    @property
    def is_weighted(self) -> bool:
        """Whether the observations of a fit have unequal weights."""
        return False

    def row_weights(self, count: int) -> Array:
        """The weights of a fit's `count` rows, oldest first, for a loop over `splits`."""
        return np.ones(count)

    def _first_row(self, start: int, horizon: int) -> int:
        """The row of the first forecast when the data begin at `start`."""
        earliest = start + self.size + horizon - 1
        if self.first is not None and self.first < earliest:
            raise InputError(
                f"{self!r} starts too early: with data from position {start} and horizon "
                f"{horizon}, first must be at least {earliest}"
            )
        return self.first or earliest

    def _fit_rows(self, start: int, last: int) -> slice:
        """Rows of the fit when the data begin at `start` and row `last` is the newest known."""
        raise NotImplementedError


class Rolling(Window):
    """Fit on the latest `size` observations; forecast from row `first` on (see `Window`)."""

    def _fit_rows(self, start: int, last: int) -> slice:
        return slice(last + 1 - self.size, last + 1)


class Expanding(Window):
    """Fit on all observations so far, at least `size`; forecast from row `first` (see `Window`)."""

    def _fit_rows(self, start: int, last: int) -> slice:
        return slice(start, last + 1)


class Fixed(Window):
    """Fit once, on the first `size` observations; forecast from row `first` on (see `Window`)."""

    def _fit_rows(self, start: int, last: int) -> slice:
        return slice(start, start + self.size)


@dataclass(frozen=True, repr=False, init=False)
class Discounted(Expanding):
    """An expanding window in which an observation's weight falls by `factor` each period.

    Parameters
    ----------
    factor : float
        Above 0 and at most 1. The newest observation has the weight 1, the one before `factor`.
    size, first
        As in `Window`.

    Examples
    --------
    >>> Discounted(0.5, 3).row_weights(3)
    array([0.25, 0.5 , 1.  ])
    """

    factor: float = field(kw_only=True)

    def __init__(self, factor: float, size: int, first: int | None = None) -> None:
        object.__setattr__(self, "factor", check_number("factor", factor, above=0, at_most=1))
        super().__init__(size, first)

    def __repr__(self) -> str:
        return super().__repr__().replace("(", f"(factor={self.factor}, ")

    @property
    def is_weighted(self) -> bool:
        return self.factor < 1

    def row_weights(self, count: int) -> Array:
        return self.factor ** np.arange(count - 1.0, -1, -1)


@dataclass(frozen=True, repr=False, init=False)
class Weighted(Rolling):
    """A rolling window with a weight for each of its observations.

    Parameters
    ----------
    weights : sequence of float
        From the oldest observation to the newest. None is negative, and only their ratios matter.
    first
        As in `Window`.

    Examples
    --------
    >>> import mcsim as mc
    >>> mc.forecast.mean([4.0, 8.0, 0.0], window=Weighted([1, 3]))
    array([nan, nan,  7.])
    """

    size: int = field(init=False)
    weights: tuple[float, ...] = field(kw_only=True)

    def __init__(self, weights: Any, first: int | None = None) -> None:
        values = as_floats(weights, "weights")
        if values.ndim != 1 or not (values.any() and ((values >= 0) & (values < np.inf)).all()):
            raise InputError(
                "weights must be a list of finite numbers, none negative and not all zero, unlike "
                f"{np.array2string(values, threshold=8)}"
            )
        object.__setattr__(self, "weights", tuple(values.tolist()))
        super().__init__(len(values), first)

    def __repr__(self) -> str:
        shown = [f"{weight:.3g}" for weight in self.weights[:2] + self.weights[2:][-2:]]
        shown[2:2] = ["..."] if self.size > len(shown) else []
        return super().__repr__().replace("(", f"([{', '.join(shown)}], ")

    @property
    def is_weighted(self) -> bool:
        return min(self.weights) < max(self.weights)

    def row_weights(self, count: int) -> Array:
        if count != self.size:
            raise InputError(f"{self!r} has no weights for {count} observations")
        return np.array(self.weights) / max(self.weights)


def check_window(window: Any, takes_weights: bool = False) -> Window:
    """Refuse anything but a window; a bare number would leave the scheme to a guess."""
    if not isinstance(window, (Rolling, Expanding, Fixed)):
        raise InputError(f"window must be {_SCHEMES}, not {window!r}")
    if not takes_weights and window.is_weighted:
        raise InputError(
            f"this method gives all observations the same weight, so it cannot use {window!r}; "
            f"use {_SCHEMES}"
        )
    return window
