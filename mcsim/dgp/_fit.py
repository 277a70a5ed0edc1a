"""The DGPs that fit one sample."""

from typing import Any, Literal, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Series, frozen
from mcsim._core.checks import check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.running import report_trouble
from mcsim._core.several import Several
from mcsim._numerics.autoregression import (
    UNIT_ROOT_BOUND,
    check_mask,
    fewest_rows,
    fit_var,
    largest_roots,
)
from mcsim._numerics.factorisations import COLUMN_TOLERANCE
from mcsim._numerics.matrices import solve_block
from mcsim.dgp._fields import store
from mcsim.dgp._innovations import NORMAL, Resampled

Errors = Literal["resampled", "normal"]
_FEWEST_FOR_GARCH, _FEW_FOR_GARCH = 50, 250
# A GARCH whose persistence is closer to 1 than this has its variance decided by that bound.
_INTEGRATED = 1e-4


class Observed(NamedTuple):
    """The rows (time, k) that a DGP was fitted to, and the series' names if they have any."""

    values: Array
    names: tuple[Any, ...] | None


def observed(dgp: DGP) -> Observed | None:
    """The data of a fitted DGP. They are no field, so a copy that was varied has none."""
    return getattr(dgp, "_observed", None)


def fit_autoregression(
    kind: Any, z: Series, lags: int, mask: Any, errors: Errors, one: bool
) -> Any:
    """An AR if `one`, and otherwise a VAR."""
    check_option("errors", errors, ("resampled", "normal"))
    name, lags = "y" if one else "z", check_integer("lags", lags, 0)
    several = _take(z, name, one)
    allowed = check_mask(mask, several.values.shape[1])
    rows = several.data.rows({name: several.values}, minimum=fewest_rows(lags, allowed))
    values = several.values[rows]
    fit = fit_var(values, lags, allowed)
    intercepts, coefficients, residuals = (part[..., 0] for part in fit)
    with np.errstate(all="ignore"):
        covariance = residuals.T @ residuals / len(residuals)
        exact = covariance.diagonal() <= COLUMN_TOLERANCE * values.var(axis=0)[:, 0]
    if exact.any() or not np.isfinite(solve_block(*[covariance[..., None]] * 2)).all():
        raise InputError(
            f"no autoregression fits {name}: a series is constant, too large to square, or an "
            "exact function of the lags or of the other series"
        )
    _check_root(name, float(largest_roots(fit.coefficients)[0]), len(residuals))
    if one:
        dgp = kind(
            tuple(coefficients.ravel().tolist()),
            errors=_errors(residuals[:, 0], errors),
            intercept=intercepts.item(),
            scale=float(np.sqrt(covariance.item())),
        )
    else:
        dgp = kind(
            coefficients if lags else np.zeros(allowed.shape),
            covariance=(covariance + covariance.T) / 2,
            errors=_errors(residuals, errors),
            intercept=intercepts.tolist(),
        )
    store(dgp, _observed=Observed(frozen(values[..., 0].copy()), several.names))
    return dgp


def fit_variance(kind: Any, y: Series, errors: Errors, asymmetric: bool) -> Any:
    """A GARCH, or a GJR if `asymmetric`."""
    from mcsim.forecast import fit_garch

    check_option("errors", errors, ("resampled", "normal"))
    several = _take(y, "y", True)
    values = several.data.values[several.data.rows(minimum=_FEWEST_FOR_GARCH), 0]
    fit = fit_garch(values, asymmetric=asymmetric)
    if not fit.converged:
        raise InputError("the GARCH likelihood of y has no maximum that could be found")
    if fit.alpha + fit.gamma / 2 + fit.beta > 1 - _INTEGRATED:
        raise InputError(
            "the GARCH that fits y is not stationary: its persistence is 1, as when the variance "
            "has a break or a trend. Fit a shorter span, or build the DGP from "
            "mc.forecast.fit_garch with start="
        )
    if len(values) < _FEW_FOR_GARCH:
        report_trouble(
            f"{len(values)} observations are too short a sample to pin down a GARCH; the fitted "
            "DGP may be far from the process behind them"
        )
    centred = values - fit.mean
    slopes = (fit.alpha, fit.gamma, fit.beta) if asymmetric else (fit.alpha, fit.beta)
    dgp = kind(fit.omega, *slopes, innovations=_errors(centred / np.sqrt(fit.variance), errors))
    store(dgp, _observed=Observed(frozen(centred[:, None]), several.names))
    return dgp


def _take(values: Series, name: str, one: bool) -> Several:
    several = Several.alone(values, name)
    several.data.real = True  # Even inside a simulation, a DGP cannot be made from a gap.
    _, k, reps = several.values.shape
    if reps > 1 or (one and k > 1):
        wanted = "one series (time,); for several, use VAR.fit" if one else "one sample (time, k)"
        raise InputError(f"{name} must be {wanted}")
    return several


def _errors(residuals: Array, errors: Errors) -> DGP:
    return Resampled(residuals) if errors == "resampled" else NORMAL


def _check_root(name: str, root: float, nobs: int) -> None:
    if root >= 1 - 1e-10:
        raise InputError(
            f"the autoregression that fits {name} is not stationary: it has a root of modulus "
            f"{root:.4f}. Fit the changes, or remove the trend"
        )
    if root > 0.5 and nobs * (1 - root) < UNIT_ROOT_BOUND:
        report_trouble(
            f"{name} may not be stationary: the fit has a root of {root:.3f}, which {nobs} "
            "observations cannot tell from 1. Least squares understates such a root, so try the "
            "study with larger ones too"
        )
