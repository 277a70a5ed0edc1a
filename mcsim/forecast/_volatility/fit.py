"""A GARCH or GJR model of a whole sample."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.running import needed_replications
from mcsim.forecast._volatility.estimate import (
    CONVERGED,
    IMPOSSIBLE,
    check_model,
    estimate,
    report_failures,
    standardise,
)
from mcsim.forecast._volatility.likelihood import (
    ALPHA,
    BETA,
    GAMMA,
    MU,
    OMEGA,
    derivatives,
    scores,
    workspace,
)
from mcsim.forecast._volatility.newton import LEAST_OMEGA

_NAMES = ("mean", "omega", "alpha", "beta", "gamma")


@dataclass(frozen=True, eq=False)
class GarchFit:
    """What `fit_garch` found: floats for one series, and arrays (reps,) for a block.

    Attributes
    ----------
    mean, omega, alpha, beta, gamma
        `mean` and `gamma` are 0 unless they were fitted.
    loglikelihood
    converged : bool
    variance : like y
        The fitted variance of y[t]. Its parameters have seen the whole sample: it is no forecast.
    standard_errors, robust_standard_errors : Series, or array (parameter, reps)
        Of the fitted parameters, in the order above. The first come from the Hessian and need
        normal errors; the second are the sandwich of Bollerslev and Wooldridge (1992). Neither
        holds for an estimate on a bound, which real data are warned of.
    """

    mean: Any
    omega: Any
    alpha: Any
    beta: Any
    gamma: Any
    loglikelihood: Any
    converged: Any
    variance: SameKind = field(repr=False)
    _data: Data = field(repr=False)
    _rows: slice = field(repr=False)
    _fitted: tuple[int, ...] = field(repr=False)

    @property
    def standard_errors(self) -> Any:
        return self._labelled(self._errors()[0])

    @property
    def robust_standard_errors(self) -> Any:
        return self._labelled(self._errors()[1])

    def _errors(self) -> Array:
        data, fitted = self._data, list(self._fitted)
        estimates = np.column_stack([getattr(self, name) for name in _NAMES])
        series = np.array(data.values[self._rows].T, order="C")
        out, bounded = np.full((2, len(fitted), data.reps), np.nan), False
        nobs = series.shape[1]
        z, slopes, work = np.empty(nobs), np.empty((6, 5)), workspace(nobs)
        for r in np.flatnonzero(np.isfinite(estimates).all(axis=1)):
            centre, scale = standardise(series[r], MU in fitted, z)
            units = np.array([scale, scale**2, 1, 1, 1])
            theta = (estimates[r] - [centre, 0, 0, 0, 0]) / units
            bounded |= _is_on_a_bound(theta)
            derivatives(z, theta, GAMMA in fitted, work, slopes)
            roots, vectors = np.linalg.eigh(slopes[np.ix_(fitted, fitted)])
            if roots[0] > 0:
                inverse = vectors / roots @ vectors.T
                robust = np.square(inverse @ scores(work, nobs, fitted[-1] + 1)[fitted]).sum(axis=1)
                out[:, :, r] = np.sqrt([inverse.diagonal(), robust]) * units[fitted]
        if bounded and data.real:
            warn("an estimate is on a bound, where standard errors do not hold", ReliabilityWarning)
        data.explain_nan(out, "the likelihood has no peak there, so the standard errors are NaN")
        return out

    def _labelled(self, values: Array) -> Any:
        if not self._data.single and self._data.columns is None:
            return values
        import pandas

        frame = pandas.DataFrame(values, [_NAMES[j] for j in self._fitted], self._data.columns)
        return frame[0].rename(None) if self._data.single else frame


def fit_garch(y: Series, *, mean: bool = True, asymmetric: bool = False) -> GarchFit:
    """Fit a GARCH(1,1) or GJR model by Gaussian quasi-maximum likelihood.

    y_t = mean + e_t, with the variance h_t = omega + (alpha + gamma [e_(t-1) < 0]) e_(t-1)^2 +
    beta h_(t-1) (Bollerslev, 1986; Glosten, Jagannathan and Runkle, 1993). Before the sample,
    e^2 and h are the mean of e_t^2, as in Fiorentini, Calzolari and Panattoni (1996), and the
    indicator is a half. The constraints are omega > 0, alpha, alpha + gamma and beta >= 0, and
    alpha + gamma / 2 + beta <= 1. The units of y change nothing but the scale.

    Parameters
    ----------
    y : (time,) or (time, reps)
        At least 10 observations.
    mean : bool
        Fit a constant mean; otherwise it is 0.
    asymmetric : bool
        Fit gamma; otherwise it is 0.

    Returns
    -------
    GarchFit

    Examples
    --------
    >>> import mcsim as mc
    >>> fit = fit_garch(mc.dgp.GARCH(0.05, 0.10, 0.85).sample(20_000))
    >>> round(fit.alpha, 1), round(fit.alpha + fit.beta, 2), fit.converged
    (0.1, 0.95, True)
    """
    data = Data(y, "y")
    rows = data.rows()
    check_model(rows.stop - rows.start, mean, asymmetric)
    needed = needed_replications(data.reps)
    series = np.array(data.values[rows, :needed].T, order="C")
    theta, h, status = np.empty((needed, 5)), np.empty(series.shape), np.empty(needed, np.intp)
    loglikelihood = np.empty(needed)
    for r in range(needed):
        status[r], _, loglikelihood[r] = estimate(
            series[r], bool(mean), bool(asymmetric), theta[r], h[r]
        )
    if needed < data.reps:
        copies = np.arange(data.reps) % needed
        theta, h = theta[copies], h[copies]
        status, loglikelihood = status[copies], loglikelihood[copies]
    if status.any():
        if data.real and data.single and status[0] == IMPOSSIBLE:
            raise InputError("y is constant, or too large to square, so no GARCH model fits it")
        report_failures(status == np.arange(3)[:, None])
    return GarchFit(
        data.scalar(theta[:, MU]),
        data.scalar(theta[:, OMEGA]),
        data.scalar(theta[:, ALPHA]),
        data.scalar(theta[:, BETA]),
        data.scalar(theta[:, GAMMA]),
        data.scalar(loglikelihood),
        data.scalar(status == CONVERGED),
        data.path(np.ascontiguousarray(h.T), rows),
        data,
        rows,
        (*([MU] if mean else []), OMEGA, ALPHA, BETA, *([GAMMA] if asymmetric else [])),
    )


def _is_on_a_bound(theta: Array) -> bool:
    omega, alpha, beta, gamma = theta[OMEGA:]
    return (
        min(omega - LEAST_OMEGA, alpha, beta, alpha + gamma, 1 - alpha - gamma / 2 - beta) < 1e-12
    )
