"""The probability that the first forecast does at least as well as the second next period."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series
from mcsim._core.checks import check_integer, check_option
from mcsim._core.errors import InputError
from mcsim._core.streams import as_generator
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, load, root, spread, store
from mcsim.stats._time_varying.bootstrap import sign_draws, tossed, unset_draws
from mcsim.stats._time_varying.fit import normal_quantile
from mcsim.stats._time_varying.local import ROUNDING, local_fit
from mcsim.stats._time_varying.model import (
    fewest_rows,
    given_widths,
    make_design,
    two_step_fit,
    why_undefined,
)
from mcsim.stats._time_varying.smooth import WHOLE, schedule, square_sums


@dataclass(frozen=True, eq=False)
class SignForecast:
    """What `sign_forecast` found: floats for one series, else one value for each.

    Attributes
    ----------
    probability
        That the next loss difference is at most zero. Above 0.5 favours the first forecast.
    lower, upper
        The interval for that probability.
    corrected
        Twice `probability` less the mean of its bootstrap draws, within [0, 1]: less biased,
        but noisier. None with the binomial interval.
    bandwidth, variance_bandwidth
    """

    probability: Any
    lower: Any
    upper: Any
    corrected: Any
    bandwidth: Any
    variance_bandwidth: Any


def sign_forecast(
    d: Series,
    *,
    rng: np.random.Generator | int | None = None,
    draws: int = 999,
    lags: int = 1,
    bandwidth: Any = None,
    variance_bandwidth: Any = None,
    interval: Literal["bootstrap", "binomial"] = "bootstrap",
    level: float = 0.05,
) -> SignForecast:
    """Forecast the probability that the next loss difference is at most zero (Smetanina, 2019).

    With the fit of `time_varying_fit`, P is the share of the standardised residuals that are
    at most -x'rho / sigma, where rho and sigma are the last row's and x holds the latest lags.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
        The loss of the first forecast less that of the second.
    rng : Generator or int
        Needed for the bootstrap interval.
    draws : int
    lags, bandwidth, variance_bandwidth
        As in `time_varying_fit`.
    interval : {"bootstrap", "binomial"}
        "bootstrap" takes quantiles of P, refitted on residuals with random signs. "binomial" is
        the paper's P +- z sqrt(P (1 - P) / n); it ignores the error in rho and is far too short.
    level : float
        The interval is meant to cover 1 - level.

    Examples
    --------
    >>> t = np.arange(1, 201)
    >>> d = np.sin(t) + 0.3 * np.cos(3 * t) + 0.1
    >>> ahead = sign_forecast(d, rng=1, bandwidth=0.3, variance_bandwidth=0.3)
    >>> round(ahead.probability, 3), ahead.lower < ahead.probability < ahead.upper
    (0.688, True)
    """
    data = Data(d, "d")
    z, draws = normal_quantile(level), check_integer("draws", draws)
    check_option("interval", interval, ("bootstrap", "binomial"))
    if interval == "bootstrap" and rng is None:
        raise InputError("the bootstrap interval needs rng, a Generator or an integer seed")
    design = make_design(data, lags)
    fit = two_step_fit(
        design.columns,
        given_widths(data, design, bandwidth, "bandwidth"),
        given_widths(data, design, variance_bandwidth, "variance_bandwidth"),
    )
    rows = len(fit.mean)
    point = np.concatenate([design.columns[0, -1:], design.columns[-1, ::-1][: design.lags]])
    bound = -(point * fit.coefficients[:, -1]).sum(axis=0) / fit.deviation[-1]
    share = np.where(np.isnan(bound), np.nan, (fit.residuals / fit.deviation <= bound).mean(axis=0))
    if interval == "bootstrap" and rng is not None:
        shares = unset_draws(fit, draws)
        sign_draws(design, fit, point, tossed(as_generator(rng), fit, draws), shares)
        lower, upper = np.quantile(shares, [level / 2, 1 - level / 2], axis=0)
        corrected = data.scalar(np.clip(2 * share - shares.mean(axis=0), 0, 1))
    else:
        margin, corrected = z * np.sqrt(share * (1 - share) / rows), None
        lower, upper = np.maximum(share - margin, 0), np.minimum(share + margin, 1)
    data.explain_nan(lower, why_undefined(design, np.isnan(lower)))
    return SignForecast(
        probability=data.scalar(share),
        lower=data.scalar(lower),
        upper=data.scalar(upper),
        corrected=corrected,
        bandwidth=data.scalar(fit.widths / rows),
        variance_bandwidth=data.scalar(fit.variance_widths / rows),
    )


def sign_path(d: Series, *, start: int = 100, retune: int = 100, lags: int = 1) -> SameKind:
    """Forecast, for each row, the probability that d is at most zero from the rows before it.

    The mean of (d <= 0) less this path is near zero if the probabilities are unbiased.

    Parameters
    ----------
    d : array (time,) or (time, reps), Series or DataFrame
    start : int
        The rows behind the first forecast.
    retune : int
        The bandwidths are cross-validated at the first forecast and after every `retune` more;
        in between, the windows keep their length in rows.
    lags : int

    Returns
    -------
    path shaped like d
        Row t is the `probability` of `sign_forecast(d[:t])`, and NaN before the first forecast.

    Examples
    --------
    >>> d = np.random.default_rng(1).standard_normal(120) - 2
    >>> bool(sign_path(d)[100:].min() > 0.8)
    True
    """
    data = Data(d, "d")
    lags, retune = check_integer("lags", lags, 0), check_integer("retune", retune)
    start = check_integer("start", start, fewest_rows(lags))
    span = data.rows(minimum=start + 1)
    values = data.values[span]
    out = np.full(values.shape, np.nan)
    whole = make_design(data, lags)
    for first in range(start, len(values), retune):
        past = make_design(Data(values[:first], "d"), lags)
        fit = two_step_fit(past.columns)
        stop = min(first + retune, len(values))
        for series in np.flatnonzero(~np.isnan(fit.mean[0])):
            # In the units of the past alone, so that no later value can change a forecast.
            own = values[:stop, series] / past.scales[-1, series]
            widths = fit.widths[series], fit.variance_widths[series]
            out[first:stop, series] = _shares(own, first, lags, *widths).ravel()[: stop - first]
    data.explain_nan(out[start:], why_undefined(whole, np.isnan(out[start:]).any(axis=0)))
    return data.path(out, span)


@kernel
def _shares(d: Array, first: int, lags: int, width: float, variance_width: float) -> Array:
    """P for each row from `first` on. Each lane is the series cut short at one of them."""
    out = blank((len(d) - first + LANES - 1) // LANES)
    sizes = blank(1)
    for tile in range(len(out)):
        for lane in range(LANES):
            sizes[0, lane] = min(first + tile * LANES + lane, len(d) - 1) - lags
        size, rows = load(sizes, 0), int(sizes[0, LANES - 1])
        columns = blank(lags + 2, rows)
        for i in range(rows):
            store(if_above(size, float(i), 1.0, 0.0), columns, 0, i)
            for lag in range(lags + 1):
                value = if_above(size, float(i), d[i + lags - lag], 0.0)
                store(value, columns, lag if lag else lags + 1, i)
        coefficients, errors = local_fit(columns, width)
        for i in range(rows):
            store(if_above(size, float(i), load(errors, i), 0.0), errors, i)
        steps = schedule(rows, variance_width, WHOLE)
        variance = square_sums(errors, steps, variance_width)
        weights = square_sums(columns[0], steps, variance_width)
        for i in range(rows):
            total = if_above(load(variance, i), ROUNDING * rows, load(variance, i), np.nan)
            store(total / load(weights, i), variance, i)
        for lane in range(LANES):
            last = int(sizes[0, lane]) - 1
            ahead = coefficients[0, last, lane]
            for lag in range(1, lags + 1):
                ahead += coefficients[lag, last, lane] * d[last + 1 + lags - lag]
            out[tile, lane] = -ahead / np.sqrt(variance[last, lane])
        bound, count = load(out, tile), spread(0.0)
        for i in range(rows):
            gap = load(errors, i) - bound * root(load(variance, i))
            below = if_above(gap, 0.0, 0.0, 1.0) + 0.0 * gap  # A NaN gap spoils the count.
            count += if_above(size, float(i), below, 0.0)
        store(count / size, out, tile)
    return out
