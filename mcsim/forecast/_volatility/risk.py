"""Value at risk and expected shortfall, from a variance forecast or from past outcomes."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, SameKind, Series, frozen
from mcsim._core.checks import check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.windows import Window
from mcsim._numerics.compile.jit import kernel
from mcsim.forecast._scoring.conventions import check_lower_tail
from mcsim.forecast._scoring.inputs import parameter, undefined_unless
from mcsim.forecast._windows.schedule import Schedule, fit_span, make_schedule


class RiskForecast(NamedTuple):
    """Forecasts of risk on the scale of y, so usually negative.

    Attributes
    ----------
    var : like y
        The value at risk: the `quantile`-quantile of y[t].
    es : like y
        The expected shortfall: the mean of y[t] at or below `var`.
    """

    var: SameKind
    es: SameKind


def value_at_risk(
    y: Series,
    variance: Series,
    *,
    quantile: float,
    mean: Series = 0.0,
    method: Literal["normal", "t", "filtered"] = "normal",
    df: float | None = None,
    window: Window | None = None,
    horizon: int = 1,
) -> RiskForecast:
    """Turn a forecast of the variance of y[t] into its value at risk and expected shortfall.

    Each is mean + sqrt(variance) c, where c is that quantity for an innovation of variance 1.

    Parameters
    ----------
    y : (time,) or (time, reps)
    variance, mean : like `y`, a number, or one number a replication
        A dict of variances by model gives dicts, which `fissler_ziegel` takes.
    quantile : float
        The probability of the lower tail: 0.01 for a 99% value at risk.
    method : {"normal", "t", "filtered"}
        The innovation is normal; Student t, scaled to variance 1; or drawn from the earlier values
        of (y - mean) / sqrt(variance), which is filtered historical simulation (Barone-Adesi,
        Giannopoulos and Vosper, 1999).
    df : float
        The degrees of freedom of "t", above 2.
    window, horizon
        For "filtered", as in `historical_simulation`. The window starts at the first `variance`.

    Returns
    -------
    RiskForecast

    Examples
    --------
    >>> var, es = value_at_risk([0.3, -1.2], [1.0, 4.0], quantile=0.025)
    >>> var.round(2), es.round(2)
    (array([-1.96, -3.92]), array([-2.34, -4.68]))
    """
    quantile = check_lower_tail(quantile)
    check_option("method", method, ("normal", "t", "filtered"))
    for name, value, owner in (("df", df, "t"), ("window", window, "filtered")):
        if (value is None) == (method == owner):
            raise InputError(f"{name} and method={owner!r} go together: give both or neither")
    if isinstance(variance, Mapping):
        options: dict[str, Any] = {"method": method, "df": df, "window": window, "horizon": horizon}
        each = {
            name: value_at_risk(y, forecast, quantile=quantile, mean=mean, **options)
            for name, forecast in variance.items()
        }
        return RiskForecast(*[{name: risk[j] for name, risk in each.items()} for j in (0, 1)])
    data = Data(y, "y")
    variances, means = parameter(data, variance, "variance"), parameter(data, mean, "mean")
    rows = data.rows({"variance": variances, "mean": means})
    wrong = variances < 0 if window is None else variances <= 0
    scale = np.sqrt(undefined_unless(data, variances, wrong, "variance must be positive"))
    if window is None:
        factors = _normal_tail(quantile) if df is None else _student_tail(quantile, df)
        return RiskForecast(*[data.path(means + scale * factor) for factor in factors])
    schedule = make_schedule(data, rows, window, horizon)
    tails = _empirical_tails(frozen((data.values - means) / scale), schedule, quantile)
    return RiskForecast(*[data.path(means + scale * tail) for tail in tails])


def historical_simulation(
    y: Series, *, quantile: float, window: Window, horizon: int = 1
) -> RiskForecast:
    """Forecast value at risk and expected shortfall by the lowest values of a window.

    With n observations in the window and k = ceil(n quantile), `var` is the k-th lowest and `es`
    the mean of the k lowest. Independent data hit that `var` with probability k / (n + 1).

    Parameters
    ----------
    y : (time,) or (time, reps)
    quantile : float
        The probability of the lower tail: 0.01 for a 99% value at risk.
    window : Rolling, Expanding or Fixed
        Of at least 1 / quantile observations. It ends at row t - horizon.
    horizon : int

    Returns
    -------
    RiskForecast

    Examples
    --------
    >>> import mcsim as mc
    >>> var, es = historical_simulation([-3, 2, -1, 4, 0], quantile=0.5, window=mc.Rolling(4))
    >>> float(var[-1]), float(es[-1])
    (-1.0, -2.0)
    """
    quantile = check_lower_tail(quantile)
    data = Data(y, "y")
    schedule = make_schedule(data, data.rows(), window, horizon)
    return RiskForecast(*map(data.path, _empirical_tails(data.values, schedule, quantile)))


def _normal_tail(quantile: float) -> tuple[float, float]:
    from scipy.special import ndtri

    z = float(ndtri(quantile))
    return z, -math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / quantile


def _student_tail(quantile: float, df: float) -> tuple[float, float]:
    from scipy.special import beta, stdtrit

    df = check_number("df", df, above=2)
    z, unit = float(stdtrit(df, quantile)), math.sqrt(1 - 2 / df)
    density = math.exp(-(df + 1) / 2 * math.log1p(z * z / df)) / math.sqrt(df) / beta(0.5, df / 2)
    return unit * z, -unit * density * (df + z * z) / (df - 1) / quantile


def _empirical_tails(values: Array, schedule: Schedule, quantile: float) -> Array:
    """The quantile of each window and the mean up to it, as (2, time, reps)."""
    needed = math.ceil(1 / quantile - 1e-9)
    if schedule.size < needed:
        raise InputError(
            f"a window of {schedule.size} observations does not reach the quantile {quantile:g}; "
            f"it needs at least {needed}"
        )
    out = np.full((2, values.shape[1], len(values)), np.nan)
    expanding = schedule.adds_new_rows and not schedule.drops_old_rows
    find = _lowest_so_far if expanding else _lowest
    find(frozen(values.T), schedule, quantile, out[0], out[1])
    return np.ascontiguousarray(out.swapaxes(1, 2))


@kernel
def _lowest(series: Array, schedule: Schedule, quantile: float, var: Array, es: Array) -> None:
    """Keep the k lowest values in order, and search the window anew only when one of them goes."""
    lowest = np.empty(series.shape[1])
    for r in range(len(series)):
        y, count, begin, end, gap = series[r], 0, 0, 0, -1
        for t in range(schedule.first, schedule.stop):
            start, stop = fit_span(schedule, t)
            k = math.ceil((stop - start) * quantile - 1e-9)
            if k != count or (start > begin and y[begin] <= lowest[k - 1]):
                count, end = k, start
                lowest[:k] = np.inf
            for s in range(end, stop):
                if not math.isfinite(y[s]):
                    gap = s
                elif y[s] < lowest[k - 1]:
                    place = k - 1
                    while place and lowest[place - 1] > y[s]:
                        lowest[place] = lowest[place - 1]
                        place -= 1
                    lowest[place] = y[s]
            begin, end = start, stop
            if gap < start:
                var[r, t], es[r, t] = lowest[k - 1], min(lowest[:k].sum() / k, lowest[k - 1])


@kernel
def _lowest_so_far(
    series: Array, schedule: Schedule, quantile: float, var: Array, es: Array
) -> None:
    """In an expanding window k grows, so `_lowest` would search again and again: n^3 in all.

    Here one heap holds the k lowest values, negated, and another the rest.
    """
    low, high = np.empty(series.shape[1] + 1), np.empty(series.shape[1] + 1)
    for r in range(len(series)):
        y, lows, highs, end, total = series[r], 0, 0, schedule.start, 0.0
        for t in range(schedule.first, schedule.stop):
            start, stop = fit_span(schedule, t)
            k = math.ceil((stop - start) * quantile - 1e-9)
            while end < stop and math.isfinite(y[end]):
                value, end = y[end], end + 1
                if lows and value < -low[0]:
                    entering, value = value, -_replace_least(low, lows, -value)
                    # What a huge value has drowned in the sum is lost when it leaves.
                    drowned = abs(value) > 1e3 * abs(total - value + entering)
                    total = -low[:lows].sum() if drowned else total - value + entering
                _push(high, highs, value)
                highs += 1
            if end < stop:
                break
            while lows < k:
                highs -= 1
                value = _replace_least(high, highs, high[highs])
                _push(low, lows, -value)
                lows, total = lows + 1, total + value
            var[r, t], es[r, t] = -low[0], min(total / k, -low[0])


@kernel
def _push(heap: Array, size: int, value: float) -> None:
    while size and heap[(size - 1) // 2] > value:
        heap[size] = heap[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size] = value


@kernel
def _replace_least(heap: Array, size: int, value: float) -> float:
    """Put `value` in place of the least of `size` values, and return that."""
    least, place = heap[0], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[place], place = heap[child], child
    heap[place] = value
    return least
