"""The length of a bootstrap's blocks: given, by default, or by Politis and White's rule."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mcsim._core.arrays import Array
from mcsim._core.checks import check_integer, check_number, check_option
from mcsim._core.errors import InputError
from mcsim._numerics.long_run import fourier_autocovariances

Scheme = Literal["stationary", "block", "wild"]
BlockLength = float | Literal["auto"]
SCHEMES = ("stationary", "block", "wild")
# The rule needs this many observations to look at its autocorrelations.
FEWEST_FOR_AUTO = 12
_CHUNK_VALUES = 2**18


def fixed_length(scheme: str, given: Any, nobs: int, horizon: int = 1) -> float:
    """Check the scheme and a block length that is a number, or fill in the default."""
    check_option("scheme", scheme, SCHEMES)
    if given is None:
        usual = 1 if scheme == "wild" else min(math.ceil(nobs ** (1 / 3) - 1e-9), nobs - 1)
        # Twice the horizon keeps most of the forecasts' overlap, if enough blocks are left.
        return usual if horizon == 1 else max(usual, min(2 * horizon, nobs // 4), horizon)
    if isinstance(given, str):
        raise InputError(f"block_length must be a number or 'auto', not {given!r}")
    if scheme == "stationary":
        length = check_number("block_length", given, at_least=1)
    else:
        length = check_integer("block_length", given)
    if length >= nobs:
        raise InputError(
            f"the series is too short: block_length {length:g} needs more than its {nobs} "
            "observations"
        )
    return length


def is_auto(given: Any) -> bool:
    return isinstance(given, str) and given == "auto"


def describe(scheme: str, draws: int, lengths: Any, automatic: bool) -> str:
    """The bootstrap in words, for a result's `distribution`."""
    low, high = np.min(lengths), np.max(lengths)
    length = f"{low:g}" if low == high else f"{low:g} to {high:g}"
    chosen = " (Politis-White)" if automatic else ""
    return f"{scheme} bootstrap, {draws} draws, block length {length}{chosen}"


def automatic_lengths(values: Array, scheme: str) -> NDArray[np.intp]:
    """For (time, k, reps), each replication's mean of its k best lengths, rounded up.

    Series that are constant or have a gap are left out of the mean.
    """
    check_option("scheme", scheme, SCHEMES)
    nobs = len(values)
    if nobs < FEWEST_FOR_AUTO:
        raise InputError(
            f"the series is too short: block_length='auto' needs {FEWEST_FOR_AUTO} observations, "
            f"and there are {nobs}"
        )
    columns, step = values.reshape(nobs, -1), max(_CHUNK_VALUES // nobs, 1)
    parts = [columns[:, start : start + step] for start in range(0, columns.shape[1], step)]
    each = np.concatenate([politis_white(part, scheme) for part in parts])
    each = each.reshape(values.shape[1:])
    mean = np.nansum(each, axis=0) / np.maximum(np.isfinite(each).sum(axis=0), 1)
    return np.maximum(np.ceil(mean), 1).astype(np.intp)


def politis_white(block: Array, scheme: str) -> Array:
    """Each column's length (c (G / g)^2 nobs)^(1/3), with c = 1 if stationary and else 3/2.

    g = sum gamma_k and G = sum |k| gamma_k are taken under a flat-top window. It is twice as wide
    as the first lag at which a run of insignificant autocorrelations begins. The constants are
    those of Patton, Politis and White's (2009) correction.
    """
    nobs = len(block)
    run = max(5, int(math.log10(nobs)))
    most = math.ceil(math.sqrt(nobs)) + run
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        gamma = fourier_autocovariances(block - block.mean(axis=0), most)
        quiet = np.abs(gamma[:-1] / gamma[0]) < 2 * math.sqrt(math.log10(nobs) / nobs)
        begins = np.lib.stride_tricks.sliding_window_view(quiet, run, axis=0).all(axis=-1)
        width = np.where(begins.any(axis=0), np.minimum(2 * begins.argmax(axis=0), most), most)
        lags = np.arange(most + 1)[:, None]
        weighted = np.clip(2 * (1 - lags / width), 0, 1) * gamma
        ratio = 2 * (lags * weighted).sum(axis=0) / (2 * weighted.sum(axis=0) - gamma[0])
        length = np.cbrt((1 if scheme == "stationary" else 1.5) * ratio**2 * nobs)
        varies = np.ptp(block, axis=0) > 1e-13 * np.abs(block[0])
    longest = math.ceil(min(3 * math.sqrt(nobs), nobs / 3))
    return np.where(varies, np.minimum(length, longest), np.nan)
