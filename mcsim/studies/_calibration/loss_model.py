"""A DGP fitted to loss differences, with their mean taken out."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim.dgp import AR, ARMA, GARCH, Resampled

# Estimates nearer than this to a unit root are pulled back, so that the DGP has a mean.
_LARGEST_ROOT = 0.98
_MOST_LAGS = 12
_BIAS_REPS = 128
_NO_NOISE = 1e-16
# Rules of thumb for a warning; scripts/calibration_proof.py shows how often they give one.
_FEWEST_EFFECTIVE_ROWS = 10
_LARGEST_SHARE = 0.5
_ALPHAS = np.r_[np.arange(1, 11) / 50, 0.25, 0.3, 0.35, 0.4, 0.5]
_BETAS = np.r_[0, 0.2, 0.4, 0.5, 0.6, 0.65, np.arange(35, 49) / 50]


class LossModel(NamedTuple):
    """The fitted DGP and its features; the moments are those of its innovations.

    `unpredictable` has the data's variance and the same errors, but is correlated only as far
    as the forecasts overlap. Both DGPs have mean zero. `caution` says why the fit should
    not be trusted, if there is a sign of that.
    """

    dgp: ARMA
    unpredictable: ARMA
    name: str
    long_run_variance: float
    effective_nobs: float
    skewness: float
    kurtosis: float
    caution: str | None
    innovations: Array


def fit_loss_model(d: Array, horizon: int, seed: int) -> LossModel:
    """Fit a linear process with GARCH(1,1) errors and resampled innovations to one series."""
    deviation = float(d.std())
    x = (d - d.mean()) / deviation
    overlap = _moving_average(x, horizon - 1) if horizon > 1 else np.empty(0)
    ar, ma = _linear_model(x, overlap, seed)
    residuals = _residuals(x, ar, ma)[len(ar) :]
    residuals -= residuals.mean()
    scale = float(residuals.std())
    alpha, beta, shocks = _garch(residuals / scale)
    errors: Resampled | GARCH = Resampled(shocks)
    name = f"MA({len(ma)})" if len(ma) else f"AR({len(ar)}), largest root {_largest_root(ar):.2f}"
    if alpha:
        errors = GARCH(round(1 - alpha - beta, 2), alpha, beta, innovations=errors)
        name += f"; GARCH({alpha:g}, {beta:g})"
    shocks = (shocks - shocks.mean()) / shocks.std()
    responses = lfilter(np.r_[1, ma], np.r_[1, -ar], np.r_[1, np.zeros(len(ma) + 1000)])
    multiplier = float((1 + ma.sum()) / (1 - ar.sum()))
    effective_nobs = len(d) * float(responses @ responses) / multiplier**2
    overlap_scale = deviation / float(np.sqrt(1 + overlap @ overlap))
    return LossModel(
        ARMA(ar.tolist(), ma.tolist(), errors=errors, scale=deviation * scale),
        ARMA(ma=overlap.tolist(), errors=errors, scale=overlap_scale),
        name,
        (deviation * scale * multiplier) ** 2,
        effective_nobs,
        float(np.mean(shocks**3)),
        float(np.mean(shocks**4)),
        _caution(x, effective_nobs),
        shocks,
    )


def _caution(x: Array, effective_nobs: float) -> str | None:
    if effective_nobs < _FEWEST_EFFECTIVE_ROWS:
        return (
            f"they are so persistent that {len(x)} observations are worth about "
            f"{effective_nobs:.1f} independent ones"
        )
    if (share := np.max(x**2) / np.sum(x**2)) > _LARGEST_SHARE:
        return f"one row makes up {share:.0%} of their variance, so their tails are hardly known"
    return None


def _burg(x: Array, lags: int) -> list[Array]:
    """Burg's autoregressions of orders 1 to `lags`, which are never explosive."""
    forward = backward = x - x.mean(axis=0)
    fits = [np.empty((0, *x.shape[1:]))]
    for _ in range(lags):
        forward, backward = forward[1:], backward[:-1]
        energy = np.maximum((forward**2 + backward**2).sum(axis=0), np.finfo(float).tiny)
        partial = 2 * (forward * backward).sum(axis=0) / energy
        forward, backward = forward - partial * backward, backward - partial * forward
        fits.append(np.concatenate([fits[-1] - partial * fits[-1][::-1], [partial]]))
    return fits[1:]


def _residuals(x: Array, ar: Array, ma: Array) -> Array:
    return lfilter(np.r_[1, -ar], np.r_[1, ma], x)


def _linear_model(x: Array, overlap: Array, seed: int) -> tuple[Array, Array]:
    """Schwarz's choice among autoregressions and the moving average of overlapping forecasts.

    White noise is no candidate: to choose it by mistake would hide persistence.
    """
    nobs, none = len(x), np.empty(0)
    most = min(max(_MOST_LAGS, 2 * len(overlap) + 2), nobs // 10)
    candidates = [(ar, none) for ar in _burg(x, most)]
    if len(overlap):
        candidates.append((none, overlap))

    def schwarz(model: tuple[Array, Array]) -> float:
        variance = np.mean(_residuals(x, *model)[1:] ** 2)
        if variance < _NO_NOISE:
            raise InputError(
                "the loss differences follow an exact pattern: there is no noise to fit"
            )
        return nobs * np.log(variance) + sum(map(len, model)) * np.log(nobs)

    ar, ma = min(candidates, key=schwarz)
    return (ar if len(ma) else _without_bias(_stationary(ar), nobs, seed)), ma


def _moving_average(x: Array, lags: int) -> Array:
    """Conditional least squares, over partial autocorrelations, which keep the fit invertible."""

    def coefficients(free: Array) -> Array:
        ma = np.empty(0)
        for partial in _LARGEST_ROOT * np.tanh(free):
            ma = np.append(ma + partial * ma[::-1], partial)
        return ma

    def residuals(free: Array) -> Array:
        return _residuals(x, np.empty(0), coefficients(free))[1:]

    return coefficients(least_squares(residuals, np.zeros(lags), ftol=1e-4, max_nfev=50).x)


def _without_bias(coefficients: Array, nobs: int, seed: int) -> Array:
    """Short samples understate persistence; measure by how much on the fit itself."""
    samples = AR(coefficients.tolist()).sample(nobs, seed=seed, reps=_BIAS_REPS)
    refits = _burg(samples, len(coefficients))[-1]
    return _stationary(2 * coefficients - refits.mean(axis=1))


def _largest_root(coefficients: Array) -> float:
    return float(np.abs(np.roots(np.r_[1, -coefficients])).max(initial=0))


def _stationary(coefficients: Array) -> Array:
    shrinkage = _LARGEST_ROOT / max(_largest_root(coefficients), _LARGEST_ROOT)
    return coefficients * shrinkage ** np.arange(1, len(coefficients) + 1)


def _garch(e: Array) -> tuple[float, float, Array]:
    """Gaussian quasi-likelihood on a grid, for errors of variance 1; alpha = 0 if Akaike says so.

    A grid always has an answer, where an optimiser often fails on a short, heavy-tailed series.
    """
    squares = e * e
    best = (squares.sum() - 2 * 2, 0.0, 0.0, e)
    for beta in _BETAS:
        alphas = _ALPHAS[beta + _ALPHAS <= _LARGEST_ROOT + 1e-9]
        variances = 1 + alphas[:, None] * lfilter([0, 1], [1, -beta], squares - 1)
        deviances = (np.log(variances) + squares / variances).sum(axis=1)
        row = np.argmin(deviances)
        if deviances[row] < best[0]:
            best = (deviances[row], float(alphas[row]), float(beta), e / np.sqrt(variances[row]))
    return best[1:]
