"""The model confidence set's elimination, for one sample, in memory of models x draws.

Each kernel takes the mean losses, the size of their rounding errors, and the resampled means less
the sample's, (models, draws) padded with zeros. A standard error is the root mean square over the
draws or, if `first` is not 0, the length of what follows them from that column on.

For each model it returns the number of draws that were at least as extreme, at the least
significant step up to its removal, and the smallest statistic up to there. Last comes the largest
t statistic of all.
"""

import math
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import inline_kernel, kernel
from mcsim._numerics.compile.lanes import LANES, blank, if_above, lane_sum, load, spread, store
from mcsim.stats._multiple.samples import TIE, count_reaching

# Pairs are taken by groups of this many models, whose draws stay in the cache.
_GROUP = 32
# A sum of squares below this share of the largest is taken from the draws, not their products.
_CANCELLED = 1e-3


@kernel
def eliminate_by_range(
    mean: Array, rounding: Array, errors: Array, draws: int, first: int
) -> tuple[Array, Array, float]:
    """Test on the largest |t_ij|, and remove the model with the largest t_ij.

    A model's largest t_ij never changes while it survives: if its rival j is removed because of
    k, then t_jk >= t_ij, and the triangle inequality for standard errors gives t_ik >= t_ij. So
    one pass over the pairs gives the order of removal, and a second the draws' maxima.
    """
    models, width, terms = len(errors), first or errors.shape[1], 1 if first else draws
    score = np.zeros(models)
    for low in range(0, models, _GROUP):
        for i in range(low, models):
            for j in range(low, min(low + _GROUP, i)):
                error = _distance(errors, i, j, first, terms)
                t = _ratio(mean[i] - mean[j], error, rounding[i] + rounding[j])
                score[i], score[j] = max(score[i], t), max(score[j], -t)
    order = _ascending(score)
    maxima = _zeros(models, width)
    for low in range(0, models, _GROUP):
        for place in range(low, models):
            i = order[place]
            for j in order[low : min(low + _GROUP, place)]:
                error = _distance(errors, i, j, first, terms)
                if error > rounding[i] + rounding[j]:
                    for b in range(0, width, LANES):
                        t = (load(errors, i, b) - load(errors, j, b)) * (1 / error)
                        most = _larger(_larger(t, 0.0 - t), load(maxima, place, b))
                        store(most, maxima, place, b)
    extreme = np.empty(models)
    for place in range(models):
        for b in range(width):
            maxima[0, b] = max(maxima[0, b], maxima[place, b])
        extreme[order[place]] = count_reaching(maxima[0, :draws], score[order[place]])
    for place in range(models - 2, -1, -1):
        extreme[order[place]] = max(extreme[order[place]], extreme[order[place + 1]])
    return extreme, score, score[order[-1]]


def eliminate_by_deviation(
    mean: Array, rounding: Array, errors: Array, draws: int, first: int, sign: float
) -> tuple[Array, Array, float]:
    """Test on the largest t_i (or with sign -1 the smallest), and remove the largest.

    Models that tie for the largest, as identical ones do, leave together, and so do all that are
    left once the p-value has reached 1.
    """
    # The draws' cross-products cost as much as 20 steps. They pay if the means differ by more than
    # a draw does, as most models are then removed one by one.
    terms, gram = errors[:, first:], np.empty((0, 0))
    if len(mean) <= draws and _takes_long(mean, errors):  # They then fit in the draws' memory.
        gram = terms @ terms.T
    return _eliminate(mean, rounding, errors, gram, draws, first, sign)


@kernel
def _takes_long(mean: Array, errors: Array) -> bool:
    of_means = of_a_draw = 0.0
    for i in range(len(mean)):
        of_means += (mean[i] - mean[len(mean) // 2]) ** 2
        of_a_draw += (errors[i, 0] - errors[i - 1, 0]) ** 2 / 2
    return of_means > 3 * of_a_draw


@kernel
def _eliminate(
    mean: Array, rounding: Array, errors: Array, gram: Array, draws: int, first: int, sign: float
) -> tuple[Array, Array, float]:
    """Where `gram` gives a step's standard errors, it saves a pass over the draws."""
    models, width = errors.shape
    scratch, t, terms = blank(4), np.empty(models), 1 if first else draws
    total, centre, maxima = _zeros(1, width), _zeros(1, width), _zeros(1, first or width)
    alive: Any = _ascending(mean * -sign)  # The most extreme first, for the shortcut below.
    extreme, statistics = np.empty(models), np.empty(models)
    squares = np.empty(4)
    peaks, origin = np.empty(models), _zeros(1, first or width)
    count, so_far, least, largest, summed = models, 0, np.inf, 0.0, np.inf
    with_survivors, trusted = np.zeros(models), 0.0
    for i in range(len(gram)):
        trusted = max(trusted, _CANCELLED * gram[i, i])
        for j in range(models):
            with_survivors[j] += gram[i, j]
    while count:
        level = noise = of_centre = 0.0
        for i in alive[:count]:
            level += (mean[i] - mean[alive[0]]) / count
            noise += rounding[i]
            of_centre += with_survivors[i] / count**2
        # The sum of the survivors' draws is updated, until what it lost would drown what is left.
        if summed > 100 * noise:
            summed = noise
            total[:] = 0.0
            for i in alive[:count]:
                for b in range(0, width, LANES):
                    store(load(total, 0, b) + load(errors, i, b), total, 0, b)
            for b in range(0, origin.shape[1], LANES):
                store(load(total, 0, b) * (1 / count), origin, 0, b)
            for i in alive[:count]:
                peaks[i] = _peak(errors, i, origin, sign, scratch)
        for b in range(0, width, LANES):
            store(load(total, 0, b) * (1 / count), centre, 0, b)
        for b in range(0, maxima.shape[1], LANES):
            store(0.0, maxima, 0, b)
        statistic = worst = 0.0
        drift = _peak(origin, 0, centre, sign, scratch)
        # Four models at a time, the last repeated if need be: that halves the time.
        for place in range(0, count, 4):
            last = count - 1
            four = (
                alive[place],
                alive[min(place + 1, last)],
                alive[min(place + 2, last)],
                alive[min(place + 3, last)],
            )
            cancelled = not len(gram)
            for k in range(4 if len(gram) else 0):
                i = four[k]
                squares[k] = gram[i, i] - 2 * with_survivors[i] / count + of_centre
                cancelled |= not squares[k] > trusted
            if cancelled:
                _square_four(errors, four, centre, first, squares)
            reach = 0.0
            for k, i in enumerate(four):
                error, zero = math.sqrt(squares[k] / terms), rounding[i] + noise / count
                t[i] = _ratio(mean[i] - mean[alive[0]] - level, error, zero)
                statistic, worst = max(statistic, sign * t[i]), max(worst, t[i])
                scale = 1 / error if error > zero else 0.0
                store(sign * scale, scratch, k)
                reach = max(reach, (peaks[i] + drift) * scale)
            # While clearly poor models survive, no draw of these four can reach the statistic.
            if reach >= statistic * (1 - 2 * TIE):
                _raise_four(errors, four, centre, scratch, maxima)
        so_far = max(so_far, count_reaching(maxima[0, :draws], statistic)) if worst > 0 else draws
        least, largest = min(least, statistic), max(largest, worst)
        kept = 0
        for i in alive[:count]:
            if so_far < draws and t[i] < worst * (1 - TIE):
                alive[kept] = i
                kept += 1
            else:
                extreme[i], statistics[i] = so_far, least
                for j in range(len(gram)):
                    with_survivors[j] -= gram[i, j]
                for b in range(0, width, LANES):
                    store(load(total, 0, b) - load(errors, i, b), total, 0, b)
        count = kept
    return extreme, statistics, largest


@kernel
def _square_four(errors: Array, four: Any, centre: Array, start: int, out: Array) -> None:
    """Sum the squares of four models' draws less the centre."""
    first = second = third = fourth = spread(0.0)
    for b in range(start, errors.shape[1], LANES):
        middle = load(centre, 0, b)
        w, x = load(errors, four[0], b) - middle, load(errors, four[1], b) - middle
        y, z = load(errors, four[2], b) - middle, load(errors, four[3], b) - middle
        first, second, third, fourth = first + w * w, second + x * x, third + y * y, fourth + z * z
    out[0], out[1] = lane_sum(first), lane_sum(second)
    out[2], out[3] = lane_sum(third), lane_sum(fourth)


@kernel
def _raise_four(errors: Array, four: Any, centre: Array, scales: Array, maxima: Array) -> None:
    """Raise each draw's maximum to four models' scaled draws less the centre."""
    first, second, third, fourth = (
        load(scales, 0),
        load(scales, 1),
        load(scales, 2),
        load(scales, 3),
    )
    for b in range(0, maxima.shape[1], LANES):
        middle = load(centre, 0, b)
        w, x = load(errors, four[0], b) - middle, load(errors, four[1], b) - middle
        y, z = load(errors, four[2], b) - middle, load(errors, four[3], b) - middle
        most = _larger(_larger(w * first, x * second), _larger(y * third, z * fourth))
        store(_larger(most, load(maxima, 0, b)), maxima, 0, b)


@kernel
def _peak(one: Array, i: int, other: Array, sign: float, scratch: Array) -> float:
    """The largest of 0 and sign x (one[i] - other[0])."""
    most = spread(0.0)
    for b in range(0, min(one.shape[1], other.shape[1]), LANES):
        most = _larger(most, (load(one, i, b) - load(other, 0, b)) * sign)
    store(most, scratch, 0)
    peak = 0.0
    for lane in range(LANES):
        peak = max(peak, scratch[0, lane])
    return peak


@inline_kernel
def _larger(one: Any, other: Any) -> Any:
    return if_above(one, other, one, other)


@kernel
def _distance(errors: Array, i: int, j: int, start: int, terms: int) -> float:
    """The root mean square of errors[i] - errors[j]."""
    squares = spread(0.0)
    for b in range(start, errors.shape[1], LANES):
        gap = load(errors, i, b) - load(errors, j, b)
        squares += gap * gap
    return math.sqrt(lane_sum(squares) / terms)


@kernel
def _ratio(gap: float, error: float, rounding: float) -> float:
    if abs(gap) <= rounding:
        return 0.0
    return gap / error if error > rounding else gap * np.inf


@kernel
def _zeros(rows: int, width: int) -> Array:
    out = blank(rows * width // LANES)
    for row in range(len(out)):
        store(0.0, out, row)
    return out.reshape(rows, width)


@kernel
def _ascending(values: Array) -> np.ndarray:
    """An argsort by counting: nothing beside the pairs, and Numba's takes seconds to compile."""
    order = np.empty(len(values), np.intp)
    for i in range(len(values)):
        place = 0
        for j in range(len(values)):
            place += values[j] < values[i] or (values[j] == values[i] and j < i)
        order[place] = i
    return order
