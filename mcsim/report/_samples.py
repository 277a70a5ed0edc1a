"""A picture of what a DGP simulates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mcsim._core.arrays import Array
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._numerics.long_run import fourier_autocovariances
from mcsim.dgp._fields import check_dgp
from mcsim.dgp._fit import observed
from mcsim.report._style import figure
from mcsim.report._text import plot_text

_REPS, _PATHS, _MOST_VALUES = 200, 3, 2 * 10**5
_SIMULATED, _DATA = "#0072B2", "#D55E00"


def plot_dgp(
    dgp: DGP, nobs: int | None = None, *, seed: int = 0, lags: int = 20, series: int = 4
) -> Figure:
    """Plot a DGP's sample paths, distribution and autocorrelations, beside its data if it has any.

    Each series gets a row. The last panel is for the absolute deviations from the mean, where
    clusters of volatility show. The bands hold 90% of the autocorrelations of up to 200 samples.

    Parameters
    ----------
    dgp : DGP
        One that `fit` returned is shown with its data.
    nobs : int, optional
        By default the length of the data, or 250.
    seed : int
    lags : int
    series : int
        The most series to show; they are the first ones.

    Examples
    --------
    >>> import mcsim as mc
    >>> y = mc.dgp.AR(0.5, errors=mc.dgp.StudentT(4)).sample(300)
    >>> len(plot_dgp(mc.dgp.AR.fit(y, lags=1, errors="normal")).axes)
    4
    """
    check_dgp("dgp", dgp)
    data, series = observed(dgp), check_integer("series", series)
    default = 250 if data is None else len(data.values)
    nobs = default if nobs is None else check_integer("nobs", nobs, 4)
    lags = min(check_integer("lags", lags), nobs // 2, default // 2 if data else nobs)
    sample = dgp.sample(nobs, seed=seed, reps=int(np.clip(_MOST_VALUES // nobs, 20, _REPS)))
    found = [pair for pair in _series(sample, "", nobs) if np.isfinite(pair[1]).any()]
    if not found:
        raise InputError(f"the sample of {type(dgp).__name__} has no series of {nobs} finite rows")
    shown = found[:series]
    fig, axes = figure(
        len(shown),
        4,
        figsize=(11, 0.8 + 1.9 * len(shown)),
        squeeze=False,
        width_ratios=[2, 1, 1, 1],
    )
    for j, (row, (name, values)) in enumerate(zip(axes, shown, strict=True)):
        name = str(data.names[j]) if data and data.names else name
        row[0].set_ylabel(plot_text(name))
        _draw_series(row, values, data.values[:, j] if data else None, lags)
    titles = ("Sample paths", "Distribution", "Autocorrelation", "Of absolute deviations")
    for top, bottom, title, label in zip(
        axes[0], axes[-1], titles, ("Time", "Value", "Lag", "Lag"), strict=True
    ):
        top.set_title(title, fontsize=10)
        bottom.set_xlabel(label)
    if data:
        fig.legend(
            *axes[0, 2].get_legend_handles_labels(),
            loc="outside upper right",
            ncols=2,
            frameon=False,
        )
    more = f", the first {series} of {len(found)} series" if len(found) > series else ""
    fig.suptitle(plot_text(type(dgp).__name__ + more), x=0.01, ha="left", fontsize=11)
    return fig


def _series(sample: Any, name: str, nobs: int) -> Iterator[tuple[str, Array]]:
    """Each (time, reps) series of a sample, with its name."""
    if isinstance(sample, tuple):
        names = getattr(sample, "_fields", [f"{name}[{j}]" for j in range(len(sample))])
        for field, part in zip(names, sample, strict=True):
            yield from _series(part, field, nobs)
    elif sample is not None and sample.ndim > 1 and len(sample) == nobs:
        for index in np.ndindex(sample.shape[1:-1]):
            place = f"[{', '.join(map(str, index))}]" if index else ""
            yield (name or "y") + place, sample[(slice(None), *index)].astype(float)


def _draw_series(axes: Any, values: Array, data: Array | None, lags: int) -> None:
    for r in reversed(range(_PATHS)):
        first = r == 0 and data is None
        axes[0].plot(values[:, r], color=_SIMULATED, linewidth=0.8, alpha=1 if first else 0.3)
    pooled = values[np.isfinite(values)]
    low, high = np.quantile(pooled, [0.002, 0.998])
    if data is not None:
        low, high = min(low, data.min()), max(high, data.max())
    edges = np.histogram_bin_edges([low, high], 30)
    axes[1].stairs(_density(pooled, edges), edges, fill=True, color=_SIMULATED, alpha=0.35)
    if data is not None:
        axes[0].plot(data, color=_DATA, linewidth=0.9)
        axes[1].stairs(_density(data, edges), edges, color=_DATA, linewidth=1.1)
    # Lags leave a sample's first rows missing.
    whole = values[np.isfinite(values).any(axis=1)]
    for ax, absolute in zip(axes[2:], (False, True), strict=True):
        _draw_autocorrelations(ax, whole, data, lags, absolute)


def _density(values: Array, edges: Array) -> Array:
    return np.histogram(values, edges)[0] / (len(values) * np.diff(edges))


def _draw_autocorrelations(
    ax: Axes, values: Array, data: Array | None, lags: int, absolute: bool
) -> None:
    steps, each = np.arange(1, lags + 1), _autocorrelations(values, lags, absolute)
    each = each[:, np.isfinite(each).all(axis=0)]
    ax.axhline(0, color="0.5", linewidth=0.7)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if each.size:  # A constant series has none.
        low, middle, high = np.quantile(each, [0.05, 0.5, 0.95], axis=1)
        ax.fill_between(steps, low, high, color=_SIMULATED, alpha=0.2, linewidth=0)
        ax.plot(steps, middle, color=_SIMULATED, linewidth=1.2, label="Simulated")
    if data is not None:
        own = _autocorrelations(data[:, None], lags, absolute)
        ax.plot(steps, own, "o", color=_DATA, markersize=2.5, label="Data")


def _autocorrelations(values: Array, lags: int, absolute: bool) -> Array:
    with np.errstate(all="ignore"):
        centred = values - values[0]
        centred -= centred.mean(axis=0)
        if absolute:
            centred = np.abs(centred) - np.abs(centred).mean(axis=0)
        covariances = fourier_autocovariances(centred, lags)
        return covariances[1:] / covariances[0]
