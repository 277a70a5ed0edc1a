"""The house style of figures, applied without touching pyplot or Matplotlib's settings."""

import io
from typing import Any

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from mcsim._core.arrays import as_floats
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError

# Okabe and Ito's colours. Dashes and markers change with them, so lines differ in grey too.
_COLOURS = ("#000000", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (8, 2)))
_MARKERS = "os^Dvx+P"
_MOST_MARKERS = 12
_SETTINGS: dict[Any, Any] = {
    "axes.labelsize": 10,
    "axes.linewidth": 0.7,
    "axes.spines.right": False,
    "axes.spines.top": False,
}


class _Figure(matplotlib.figure.Figure):
    """A figure that a notebook can show although pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def figure(
    nrows: int = 1, ncols: int = 1, **subplots_options: Any
) -> tuple[matplotlib.figure.Figure, Any]:
    """Make a figure in the house style, as `pyplot.subplots` would but with no global state.

    Parameters
    ----------
    nrows, ncols : int
    **subplots_options
        `figsize` in inches, which by default grows with the panels, and the options of
        `Figure.subplots`, such as `sharey` and `squeeze`.

    Returns
    -------
    figure, axes

    Examples
    --------
    >>> fig, axes = figure(2, 2, sharex=True)
    >>> axes.shape
    (2, 2)
    """
    nrows, ncols = check_integer("nrows", nrows), check_integer("ncols", ncols)
    size = subplots_options.pop("figsize", (3.0 + 2.8 * ncols, 1.4 + 2.4 * nrows))
    with mpl.rc_context(_SETTINGS):
        fig = _Figure(figsize=size, dpi=150, layout="constrained")
        axes = fig.subplots(nrows, ncols, **subplots_options)
    for ax in fig.axes:
        ax.tick_params(labelsize=9, width=0.7)
        ax.grid(color="0.92", linewidth=0.6)
        ax.set_axisbelow(True)
    return fig, axes


def curve(
    ax: Axes, x: Any, estimate: Any, mcse: Any = None, *, label: str, style: int = 0
) -> Line2D:
    """Draw a line, with the band estimate +- 1.96 mcse.

    Parameters
    ----------
    ax : Axes
    x, estimate, mcse : array (points,)
    label : str
        The legend's entry.
    style : int
        The line's number, from 0. It sets colour, dashes and marker.

    Examples
    --------
    >>> fig, ax = figure()
    >>> curve(ax, [0, 1], [0.05, 0.8], [0.01, 0.02], label="DM").get_label()
    'DM'
    """
    style = check_integer("style", style, 0)
    x = np.asarray(x.to_timestamp() if hasattr(x, "start_time") else x)
    estimate = as_floats(estimate, "estimate")
    if x.ndim != 1 or x.shape != estimate.shape:
        raise InputError(
            f"x and estimate must both have the shape (points,), not {x.shape} and {estimate.shape}"
        )
    colour = _COLOURS[style % len(_COLOURS)]
    if mcse is not None:
        half = 1.96 * as_floats(mcse, "mcse")
        ax.fill_between(x, estimate - half, estimate + half, color=colour, alpha=0.15, linewidth=0)
    (line,) = ax.plot(
        x,
        estimate,
        label=label,
        color=colour,
        linestyle=_DASHES[style % len(_DASHES)],
        linewidth=1.2,
        marker=_MARKERS[style % len(_MARKERS)] if len(x) <= 100 else "",
        markersize=4,
        markerfacecolor="white",
        markevery=max(1, len(x) // _MOST_MARKERS),
    )
    return line
