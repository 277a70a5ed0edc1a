"""The plot of a sequential test or confidence set."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mcsim._core.arrays import is_pandas
from mcsim._core.checks import check_number
from mcsim._core.errors import InputError
from mcsim._core.test_result import TestResult
from mcsim.report._style import figure
from mcsim.report._text import one_line, plot_text
from mcsim.stats import SequentialSet


def sequential_plot(result: TestResult | SequentialSet, *, level: float = 0.05) -> Figure:
    """Draw the e-values of `e_process`, or how long each model stays in a sequential set.

    Parameters
    ----------
    result : TestResult or SequentialSet
        Of one sample.
    level : float
        For a test: the line at which it rejects is 1 / level.

    Examples
    --------
    >>> import mcsim as mc
    >>> d = np.random.default_rng(1).uniform(-0.6, 1, 200)
    >>> sequential_plot(mc.stats.e_process(d, bound=1)).axes[0].get_ylabel()
    'E-value'
    """
    level = check_number("level", level, above=0, below=1)
    if isinstance(result, SequentialSet) and np.ndim(result.included) == 2:
        return _survival(result)
    if (
        not isinstance(result, TestResult)
        or np.ndim(result.details.get("pvalues", 0)) != 1
        or "path" not in result.details
    ):
        raise InputError(
            "result must come from e_process or sequential_confidence_set, on one sample"
        )
    fig, ax = figure()
    path = result.details["path"]
    ax.semilogy(_dates(path), path, color="black", linewidth=1.2)
    ax.axhline(1 / level, color="#D55E00", linestyle="--", label=f"Rejects at {100 * level:g}%")
    ax.set(xlabel=_axis_name(path), ylabel="E-value")
    ax.legend(frameon=False)
    return fig


def _survival(found: SequentialSet) -> Figure:
    dates, stays = _dates(found.included), np.asarray(found.included).sum(axis=0)
    order, count = np.argsort(stays, kind="stable"), len(stays)
    fig, ax = figure(figsize=(5.8, min(1.4 + 0.22 * count, 14)))
    ends, left = dates[np.minimum(stays[order], len(dates) - 1)], stays[order] < len(dates)
    ax.hlines(range(count), dates[0], ends, np.where(left, "0.6", "#0072B2"), linewidth=3)
    ax.plot(ends[left], np.flatnonzero(left), "x", color="#D55E00")
    shown = range(count - 1, -1, -max(count // 50, 1))
    ax.set_yticks(shown, [plot_text(one_line(str(found.models[order[k]]))) for k in shown])
    title = f"Time in the {100 * (1 - found.level):g}% sequential confidence set"
    ax.set(xlabel=_axis_name(found.included), title=title, ylim=(-0.7, count - 0.3))
    return fig


def _dates(path: Any) -> Any:
    if not is_pandas(path):
        return np.arange(len(path))
    return np.asarray(
        path.index.to_timestamp() if hasattr(path.index, "start_time") else path.index
    )


def _axis_name(path: Any) -> str:
    return plot_text(one_line(str(path.index.name or "Date"))) if is_pandas(path) else "Observation"
