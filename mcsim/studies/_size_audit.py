"""A test's size on a standard panel of true nulls."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_integer
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim._core.test_result import TestResult
from mcsim._engine.evaluate.per_replication import PerReplication, per_replication
from mcsim._engine.experiment import Experiment
from mcsim.dgp import AR, ARMA, GARCH, Lognormal, Normal, StudentT, Volatility

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class _Overlap(DGP):
    """Two squared errors that each add up `horizon` shocks, with half their variance in common."""

    horizon: int

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        part = ARMA(ma=[1.0] * (self.horizon - 1), scale=(2 * self.horizon) ** -0.5)
        common, first, second = (part.simulate(shocks.child(name), nobs) for name in "abc")
        return (common + first) ** 2 - (common + second) ** 2


@dataclass(frozen=True)
class _Clustered(DGP):
    """Two squared t(5) errors with the same GARCH variance."""

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        garch = Volatility(GARCH(0.05, 0.1, 0.85, innovations=StudentT(5)))
        variance = garch.simulate(shocks.child("variance"), nobs).variance
        first, second = (StudentT(5).simulate(shocks.child(name), nobs) for name in "ab")
        return variance * (first**2 - second**2)


@dataclass(frozen=True)
class _Copies(DGP):
    process: DGP
    count: int

    def simulate(self, shocks: Shocks, nobs: int) -> Array:
        copies = [self.process.simulate(shocks.child(str(k)), nobs) for k in range(self.count)]
        return np.stack(copies, axis=1)


# The DGP of the loss difference, and the horizon. With opposite biases, the difference of two
# squared errors is a multiple of the outcome less its mean, and as skewed.
PANEL: dict[str, tuple[DGP, int]] = {
    "independent": (Normal(), 1),
    "AR(0.5)": (AR(0.5), 1),
    "AR(0.8)": (AR(0.8), 1),
    "overlap 4": (_Overlap(4), 4),
    "overlap 12": (_Overlap(12), 12),
    "GARCH-t": (_Clustered(), 1),
    "lognormal": (Lognormal(0.5), 1),
}


def size_audit(
    test: Callable[..., Any],
    *,
    nobs: int | Sequence[int] = (40, 100, 250, 1000),
    reps: int = 2000,
    seed: int = 1,
    series: int | None = None,
    nulls: Mapping[str, DGP | tuple[DGP, int]] | None = None,
    jobs: int = 1,
) -> "xr.Dataset":
    """Measure how often a test rejects when two forecasts are equally accurate.

    The standard panel has seven loss differences d with mean zero:

    - "independent": normal;
    - "AR(0.5)" and "AR(0.8)": persistent, at horizon 1;
    - "overlap 4" and "overlap 12": squared errors at those horizons, which share half their
      variance;
    - "GARCH-t": squared t(5) errors with a common GARCH(0.05, 0.1, 0.85) variance;
    - "lognormal": squared errors with opposite biases, of an outcome with a skewness of 1.75.

    Parameters
    ----------
    test : function
        `test(d, horizon)` takes a block (time, reps), and `rng` if it names it. It returns a
        `TestResult` or p-values. Other parameters keep their defaults. Wrap a test of one series
        in `mc.per_replication`.
    nobs : int or list of int
    reps, seed, jobs
        As in an `Experiment`.
    series : int, optional
        For a test of several series: d is then (time, series, reps), with independent series.
    nulls : dict, optional
        Your own panel: from a name to the DGP of d, or to a pair of that DGP and its horizon.

    Returns
    -------
    xarray.Dataset
        An experiment's result. Its outcome `size` runs over `null`, `nobs` and `level`.

    Examples
    --------
    >>> import mcsim as mc
    >>> audit = size_audit(lambda d, horizon: mc.stats.diebold_mariano(d, lags=0), nobs=100)
    >>> round(audit["size"].sel(null="AR(0.8)", nobs=100, level=0.05).item(), 1)
    0.5
    """
    if not callable(test):
        raise InputError(f"test must be a function of d and the horizon, not {test!r}")
    panel = PANEL if nulls is None else _checked(nulls)
    count = None if series is None else check_integer("series", series)

    def process(null: tuple[DGP, int]) -> DGP:
        return null[0] if count is None else _Copies(null[0], count)

    one_by_one = isinstance(test, PerReplication)
    analyse = _analysis(test.function if isinstance(test, PerReplication) else test)
    grid = {"null": panel, "nobs": np.atleast_1d(nobs).tolist()}
    return Experiment(
        process,
        per_replication(analyse) if one_by_one else analyse,
        grid=grid,
        reps=reps,
        seed=seed,
    ).run(jobs=jobs, backend="threads")


def _analysis(test: Callable[..., Any]) -> Callable[..., Any]:
    parameters = inspect.signature(getattr(test, "py_func", test)).parameters
    positional = [p for p in parameters.values() if p.kind <= p.VAR_POSITIONAL and p.name != "rng"]
    by_name = (
        "horizon" in parameters and parameters["horizon"].kind > inspect.Parameter.POSITIONAL_ONLY
    )
    # A second parameter with a default, such as lags=3, is an option and keeps its value.
    second = positional[1:2] or [p for p in positional if p.kind is p.VAR_POSITIONAL]
    by_position = not by_name and any(p.default is p.empty or p.name == "h" for p in second)

    def analyse(d: Array, null: tuple[DGP, int], rng: np.random.Generator) -> dict[str, Any]:
        keywords: dict[str, Any] = {"horizon": null[1]} if by_name else {}
        if "rng" in parameters:
            keywords["rng"] = rng
        found = test(d, null[1], **keywords) if by_position else test(d, **keywords)
        if isinstance(found, float | np.ndarray) and np.asarray(found).dtype.kind == "f":
            found = TestResult(pvalue=found)
        if not isinstance(found, TestResult):
            raise InputError(
                f"test must return a TestResult or p-values, not {type(found).__name__}"
            )
        return {"size": found}

    return analyse


def _checked(nulls: Mapping[str, Any]) -> dict[str, tuple[DGP, int]]:
    if not isinstance(nulls, Mapping) or not nulls:
        raise InputError("nulls must be a dict from a name to a DGP, or to a DGP and its horizon")
    panel = {name: null if isinstance(null, tuple) else (null, 1) for name, null in nulls.items()}
    for name, null in panel.items():
        if len(null) != 2 or not isinstance(null[0], DGP):
            raise InputError(f"nulls[{name!r}] must be a DGP, or a DGP and its horizon")
        check_integer(f"the horizon of {name!r}", null[1])
    return panel
