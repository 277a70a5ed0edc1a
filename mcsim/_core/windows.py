"""Estimation windows."""

from dataclasses import dataclass
from typing import Any

from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError


@dataclass(frozen=True)
class Window:
    """The rows behind each fit; `size` counts the rows of the first."""

    size: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", check_integer("a window's size", self.size))

    def _fit_rows(self, start: int, last: int) -> slice:
        """Rows of the fit when the data begin at `start` and row `last` is the newest known."""
        raise NotImplementedError


class Rolling(Window):
    """Fit on the latest `size` rows."""

    def _fit_rows(self, start: int, last: int) -> slice:
        return slice(last + 1 - self.size, last + 1)


class Expanding(Window):
    """Fit on all rows so far, beginning with `size` of them."""

    def _fit_rows(self, start: int, last: int) -> slice:
        return slice(start, last + 1)


class Fixed(Window):
    """Fit once, on the first `size` rows."""

    def _fit_rows(self, start: int, last: int) -> slice:
        return slice(start, start + self.size)


def check_window(window: Any) -> Window:
    """Refuse anything but a window; a bare number would leave the scheme to a guess."""
    if not isinstance(window, Rolling | Expanding | Fixed):
        raise InputError(
            f"window must be mc.Rolling(size), mc.Expanding(size) or mc.Fixed(size), not {window!r}"
        )
    return window
