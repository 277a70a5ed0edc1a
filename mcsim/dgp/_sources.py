"""What trial samples show of a DGP that drives another, since it may be anyone's."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.errors import InputError
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim.dgp._coefficients import TRIAL_NOBS
from mcsim.dgp._fields import check_dgp
from mcsim.dgp._innovations import Innovations, Resampled
from mcsim.dgp._process import Process, draw, layers, run

_TRIAL_REPS, _LAGS = 256, (1, 2, 3, 4, 5, 7, 12)
# A moment differs from zero beyond so many standard errors, and this size.
_PLAIN_T, _NEGLIGIBLE = 6, 0.02


def unwrap(dgp: DGP, shocks: Shocks, nobs: int) -> tuple[DGP, Shocks] | None:
    """The process whose sample `dgp` hands on unchanged, and the shocks that it gives it."""
    calls: list[Any] = []
    values = dgp.simulate(shocks._replace(_used=set(), _calls=calls), nobs)
    for process, own, sample in calls:
        if np.array_equal(sample, values):
            return process, own._replace(_used=set(), _calls=None)
    return None


def wrapped_process(dgp: DGP) -> DGP | None:
    """The process inside a user's DGP that is only a wrapper round it."""
    if isinstance(dgp, Process | Innovations):
        return None
    found = unwrap(dgp, Shocks(0, reps=2), TRIAL_NOBS)
    return found[0] if found else None


def predictability(source: DGP) -> str | None:
    """Why a source of innovations is not white noise with mean 0, if it plainly is not."""
    least = _NEGLIGIBLE
    if isinstance(source, Resampled) and source.block_length > 1:
        least = max(least, 3 / np.sqrt(len(source.data)))  # Any data have some autocorrelation.
    elif isinstance(source, Innovations):
        return None
    values = _trial(source)
    with np.errstate(all="ignore"):
        values = values / np.sqrt(np.square(values).mean(axis=(0, 2), keepdims=True))
    if any(_is_plain(values[lag:] * values[:-lag], least) for lag in _LAGS):
        return "is autocorrelated, or its mean is not 0"
    return "has a mean other than 0" if _is_plain(values, least) else None


def unlike_innovations(source: DGP) -> str | None:
    """Why a source is not unpredictable with variance 1, if it plainly is not."""
    if fault := predictability(source):
        return fault
    if not isinstance(source, Innovations) and _is_plain(np.square(_trial(source)) - 1, 0.1):
        return "has a variance other than 1"
    return None


def are_correlated(dgp: DGP) -> bool:
    """Whether the surprises of a DGP's series are plainly correlated with each other."""
    shocks = Shocks(0, reps=_TRIAL_REPS // 4)
    values = run(dgp, draw(dgp, shocks, TRIAL_NOBS), shocks, TRIAL_NOBS).surprise
    with np.errstate(all="ignore"):
        values = values - values.mean(axis=(0, -1), keepdims=True)
        values /= values.std(axis=(0, -1), keepdims=True)
    others = range(1, values.shape[1] if values.ndim == 3 else 0)
    return any(_is_plain(values[:, j : j + 1] * values[:, :j], _NEGLIGIBLE) for j in others)


def check_innovations(innovations: DGP, name: str = "innovations") -> None:
    """Of the processes only white noise will do, such as a VAR that correlates it."""
    check_dgp(name, innovations)
    if isinstance(innovations, Process):
        shocks = Shocks(0, reps=2)
        trial = run(innovations, draw(innovations, shocks, TRIAL_NOBS), shocks, TRIAL_NOBS)
        if not (np.allclose(trial.values, trial.surprise) and np.allclose(trial.variance, 1)):
            raise InputError(
                f"{name} must be unpredictable, with mean 0 and variance 1; for dynamics in "
                "the mean, nest the other way, as in AR(0.5, errors=GARCH(...))"
            )


def check_mixable(dgp: DGP, purpose: str) -> None:
    """Refuse to mix other shocks into what is not an innovation, which would change the process."""
    source = layers(dgp)[-1]
    if fault := unlike_innovations(source):
        raise InputError(
            f"{purpose} mixes innovations, but {type(source).__name__} {fault}, and its own "
            "innovations cannot be reached. Write it as an mc.dgp.Process, or from the built-in "
            "processes"
        )


def _trial(source: DGP) -> Array:
    values = draw(source, Shocks(0, reps=_TRIAL_REPS), TRIAL_NOBS)
    return values.reshape(TRIAL_NOBS, -1, _TRIAL_REPS)


def _is_plain(terms: Array, least: float) -> bool:
    """Whether the mean of any column of (time, k, reps) differs from 0, across replications."""
    with np.errstate(all="ignore"):
        means = terms.mean(axis=0)
        noise = _PLAIN_T * means.std(axis=-1) / np.sqrt(means.shape[-1])
        return bool((np.abs(means.mean(axis=-1)) > np.maximum(noise, least)).any())
