"""Scores of a density that is given as a SciPy distribution, of the older or the newer kind."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, Data, frozen
from mcsim._core.errors import InputError
from mcsim._core.running import report_trouble
from mcsim.forecast._scoring import closed_forms
from mcsim.forecast._scoring.closed_forms import CRPS, LOG_SCORE, PIT
from mcsim.forecast._scoring.inputs import parameter, undefined_unless

# The nodes of the tanh-sinh rule, which copes with a quantile function's infinite ends.
_NODES, _NODE_STEP = 25, 0.125
# The CRPS of counts is summed over at most so many values on either side of the median,
_MOST_VALUES = 100_000
# and so many probabilities are held at a time.
_CHUNK_VALUES = 2**20


class _Functions(NamedTuple):
    """A distribution's functions, of arrays whose last axes are (time, reps)."""

    cdf: Callable[[Any], Array]
    sf: Callable[[Any], Array]
    ppf: Callable[[Any], Array]
    isf: Callable[[Any], Array]
    log_density: Callable[[Any], Array]  # For a discrete distribution, the log of the probability.
    discrete: bool
    points: tuple[Array, Array] | None = None  # Its values and their probabilities, if listed.


def is_distribution(forecast: Any) -> bool:
    if isinstance(forecast, type):
        return False
    is_frozen = hasattr(forecast, "dist") and hasattr(forecast, "kwds")
    return is_frozen or hasattr(forecast, "iccdf") or hasattr(forecast, "xk")


def score_distribution(
    score: int, data: Data, forecast: Any, name: str, uniforms: Array | None
) -> Array:
    """Score `forecast` at each y; `uniforms` break the ties of a transform."""
    y = data.values
    if hasattr(forecast, "iccdf"):
        functions, marks = _of_random_variable(data, forecast, name)
        y, known = y + marks, y + marks
    else:
        forecast = forecast if hasattr(forecast, "kwds") else forecast()
        family, blocks = forecast.dist, _parameters(data, forecast, name)
        if family.name in ("norm", "t"):
            compiled: Any = closed_forms.normal if family.name == "norm" else closed_forms.student
            out = np.empty(y.shape)
            if compiled(score, *[block.ravel() for block in (y, *blocks.values(), out)]):
                return out  # On one series, the checks would cost more than the scores.
            return out + _check(data, score, blocks, name, family.name == "t")
        marks = _check(data, score, blocks, name, False)
        known = sum(blocks.values(), y + marks)
        y, functions = y + marks - blocks.pop("loc"), _of_family(family, blocks)
    if score == LOG_SCORE:
        out = -functions.log_density(y)
    elif score == PIT:
        out = (
            _randomised_pit(y, functions, uniforms, name)
            if functions.discrete
            else functions.cdf(y)
        )
    elif functions.points:
        out = _listed_crps(y, *functions.points)
    else:
        out = (
            _summed_crps(y, functions, name)
            if functions.discrete
            else _integrated_crps(y, functions)
        )
    out = np.where(np.isnan(known), np.nan, out)
    wrong = np.isnan(out) & np.isfinite(known)
    return undefined_unless(data, out, wrong, f"{name} must have valid parameters")


def _of_family(family: Any, blocks: dict[str, Array]) -> _Functions:
    discrete = hasattr(family, "pmf")

    def bound(method: str) -> Callable[[Any], Array]:
        return lambda x: getattr(family, method)(x, **blocks)

    methods = ("cdf", "sf", "ppf", "isf", "logpmf" if discrete else "logpdf")
    cdf, sf, ppf, isf, log_density = map(bound, methods)
    points = (family.xk, family.pk) if hasattr(family, "xk") else None
    return _Functions(cdf, sf, ppf, isf, log_density, discrete, points)


def _of_random_variable(data: Data, forecast: Any, name: str) -> tuple[_Functions, Array]:
    """Take one of SciPy's newer classes; also return zeros, with NaN where it is undefined."""
    # These classes hide their parameters, and make both missing and invalid ones NaN.
    undefined = np.isnan(forecast.support()[0])
    name = f"{name} (where invalid parameters count as missing)"
    marks = parameter(data, np.where(undefined, np.nan, 0.0), name)
    rows, inside = data.rows({name: marks}), np.zeros(marks.shape, bool)
    inside[rows] = np.isnan(marks[rows])
    undefined_unless(data, marks, inside, f"{name} must have all its parameters")
    by_time = undefined.ndim == 1 and len(undefined) == data.nobs
    discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(forecast).__mro__)

    def bound(method: str) -> Callable[[Any], Array]:
        function = getattr(forecast, method)
        return (lambda x: function(x.mT).mT) if by_time else function

    methods = ("cdf", "ccdf", "icdf", "iccdf", "logpmf" if discrete else "logpdf")
    cdf, sf, ppf, isf, log_density = map(bound, methods)
    return _Functions(cdf, sf, ppf, isf, log_density, discrete), marks


def _parameters(data: Data, forecast: Any, name: str) -> dict[str, Array]:
    """The parameters of a frozen distribution as blocks, in SciPy's order."""
    family = forecast.dist
    defaults: dict[str, Any] = dict.fromkeys((family.shapes or "").replace(",", " ").split())
    defaults |= {"loc": 0.0} if hasattr(family, "pmf") else {"loc": 0.0, "scale": 1.0}
    given = defaults | dict(zip(defaults, forecast.args, strict=False)) | forecast.kwds
    return {key: parameter(data, value, f"the {key} of {name}") for key, value in given.items()}


def _check(data: Data, score: int, blocks: dict[str, Array], name: str, student: bool) -> Array:
    """Refuse gaps and impossible parameters; in a simulation, mark the latter NaN among zeros."""
    marks = np.zeros(data.values.shape)
    if student:  # Infinite degrees of freedom are those of the normal, and no gap.
        blocks = blocks | {"df": frozen(np.minimum(blocks["df"], np.finfo(float).max))}
    data.rows({f"the {key} of {name}": block for key, block in blocks.items()})
    if "scale" in blocks:
        rule = f"the scale of {name} must be positive"
        marks = undefined_unless(data, marks, blocks["scale"] <= 0, rule)
    if student:
        least = int(score == CRPS)
        rule = f"the degrees of freedom of {name} must be above {least}"
        marks = undefined_unless(data, marks, blocks["df"] <= least, rule)
    return marks


def _randomised_pit(y: Array, functions: _Functions, uniforms: Array | None, name: str) -> Array:
    if uniforms is None:
        raise InputError(
            f"{name} is discrete, so a correct forecast has a uniform transform only if its ties "
            "are broken at random: pass rng="
        )
    # Between whole numbers, some of SciPy's distribution functions interpolate.
    at_most = functions.cdf(y if functions.points else np.floor(y))
    return np.clip(at_most - (1 - uniforms) * np.exp(functions.log_density(y)), 0, 1)


def _integrated_crps(y: Array, functions: _Functions) -> Array:
    """Twice the integral of the pinball loss over the quantiles, on either side of y."""
    total = np.zeros(y.shape)
    sides = ((functions.cdf(y), functions.ppf), (functions.sf(y), functions.isf))
    with np.errstate(all="ignore"):
        for step in _NODE_STEP * np.arange(-_NODES, _NODES + 1):
            node = 1 / (1 + math.exp(math.pi * math.sinh(step)))
            weight = _NODE_STEP * math.pi * math.cosh(step) * node * (1 - node)
            for mass, quantile in sides:
                tail = np.clip(mass * node, 1e-15, 1 - 1e-15)
                total += weight * mass * tail * np.abs(quantile(tail) - y)
        power = np.fmax(*(_tail_power(quantile, y.shape) for _, quantile in sides))
    report_trouble(
        "forecasts have tails so heavy that they have no mean. Their CRPS is infinite or may be "
        "too low, and its average cannot be trusted; use log_score",
        np.count_nonzero((power > 0.99) & ~np.isnan(y), axis=0),
    )
    return np.where(np.isinf(y) | (power > 1.99), np.inf, 2 * total)


def _tail_power(quantile: Callable[[Any], Array], shape: tuple[int, ...]) -> Array:
    """a, if far quantiles grow like p^-a as the probability p beyond them falls; else about 0."""
    quantiles = np.array([quantile(np.full(shape, p)) for p in (0.5, 1e-6, 1e-9, 1e-12)])
    near, far = np.diff(np.log(np.abs(quantiles[1:] - quantiles[0])), axis=0) / math.log(1e3)
    overflows = np.isinf(quantiles[-1]) & ~(near < 2)
    return np.where(overflows, np.inf, np.where(far > 0.95 * near, far, 0.0))


def _listed_crps(y: Array, values: Array, probabilities: Array) -> Array:
    """E|X - y| - E|X - X'| / 2, for values in rising order."""
    y, values = y - values[0], values - values[0]
    mass, moment = (np.append(0.0, np.cumsum(w)) for w in (probabilities, probabilities * values))
    below = np.searchsorted(values, y)
    distance = y * (2 * mass[below] - 1) + moment[-1] - 2 * moment[below]
    return distance - (mass[1:-1] * (1 - mass[1:-1])) @ np.diff(values)


def _summed_crps(y: Array, functions: _Functions, name: str) -> Array:
    """|y - median|, and what each unit step away from the median adds to the integral."""
    median = functions.ppf(np.full(y.shape, 0.5))
    total = np.abs(y - median)
    for sign, beyond in ((1, functions.sf), (-1, lambda k: functions.cdf(k - 1))):
        if (beyond(median + sign * _MOST_VALUES) > 1e-5).any():
            raise InputError(
                f"{name} spreads over more than {_MOST_VALUES:,} values on one side of its median, "
                "so its CRPS may be infinite; use log_score, or a continuous distribution"
            )
        tail, done = beyond(median), 0
        while done < _MOST_VALUES:
            count = max(min(done + 16, _CHUNK_VALUES // y.size), 1)
            steps = np.arange(done, done + count)[:, None, None]
            masses = np.exp(functions.log_density(median + sign * (steps + 1)))
            tails = tail - np.cumsum(masses, axis=0) + masses
            total += (tails * (tails - 2 * np.clip(sign * (y - median) - steps, 0, 1))).sum(axis=0)
            tail, done = tails[-1] - masses[-1], done + count
            if not ((tail > 1e-6) | (masses[-1] > 1e-14)).any():
                break
    return total
