"""Newton's method for the GJR likelihood, under its constraints.

A point is (mu, omega, rise, beta, fall, slack). The last four are at least 0 and add up to 1:
`rise` is alpha / 2 and `fall` is (alpha + gamma) / 2, or alpha and 0 in a symmetric model. At
each step the largest of the four takes up the changes in the others, which leaves plain bounds.
"""

import numpy as np

from mcsim._core.arrays import Array
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.factorisations import TOLERANCE, back_substitute, factor
from mcsim.forecast._volatility.likelihood import (
    ALPHA,
    BETA,
    GAMMA,
    MU,
    OMEGA,
    derivatives,
    workspace,
)

RISE, FALL, SLACK = ALPHA, GAMMA, 5
LEAST_OMEGA = 1e-9
# Once a step promises less than this, taking it leaves an error of about its square.
_SMALL_GAIN = 1e-7
_MOST_PASSES = 300


@kernel
def to_parameters(point: Array, asymmetric: bool, theta: Array) -> None:
    """The map is linear, so it serves for directions too."""
    theta[MU], theta[OMEGA], theta[BETA] = point[MU], point[OMEGA], point[BETA]
    theta[ALPHA] = 2 * point[RISE] if asymmetric else point[RISE]
    theta[GAMMA] = 2 * (point[FALL] - point[RISE]) if asymmetric else 0.0


@kernel
def minimise(z: Array, point: Array, mean: bool, asymmetric: bool) -> tuple[float, bool]:
    """Move `point` to a local minimum; return the objective, and whether it got there."""
    theta, slopes, work = np.empty(5), np.empty((6, 5)), workspace(len(z))
    step, trial, room = np.zeros(6), np.empty(6), np.zeros((7, 7))
    axes, system = np.empty((6, 5)), np.empty((6, 7))
    value, length, gain = np.inf, 0.0, 0.0
    for _ in range(_MOST_PASSES):
        _move(point, step, length, trial)
        to_parameters(trial, asymmetric, theta)
        found = derivatives(z, theta, asymmetric, work, slopes)
        if not found <= value - 1e-4 * length * gain + 1e-12 * len(z):
            # The minimum of the parabola through the two values and the first slope.
            best = 0.5 * length * gain / (found - value + length * gain)
            length *= best if best > 0.1 else 0.1
            continue
        _move(trial, step, 0.0, point)
        value = found
        largest = _reduce(point, slopes, asymmetric, axes, system)
        gain = _direction(point, largest, mean, asymmetric, system, room, step)
        length = _longest(point, step)
        if gain < _SMALL_GAIN:
            if np.abs(step).max() < 1e-3:  # On a flat ridge, a long step needs a look first.
                _move(point, step, length, point)
                value -= gain * length * (1 - length / 2)
            return value, True
    return value, False


@kernel
def _floor(j: int) -> float:
    return -np.inf if j == MU else LEAST_OMEGA if j == OMEGA else 0.0


@kernel
def _move(point: Array, step: Array, length: float, out: Array) -> None:
    for j in range(6):
        value = point[j] + length * step[j]
        out[j] = value if value > _floor(j) + 1e-14 else _floor(j)


@kernel
def _longest(point: Array, step: Array) -> float:
    """The share of the step that stays within the bounds."""
    length = 1.0
    for j in range(OMEGA, 6):
        if step[j] < 0:
            length = min(length, (_floor(j) - point[j]) / step[j])
    return length


@kernel
def _reduce(point: Array, slopes: Array, asymmetric: bool, axes: Array, system: Array) -> int:
    """Put the Hessian and the gradient along each coordinate in `system`; return the largest."""
    largest = RISE
    for j in range(RISE, 6):
        if point[j] > point[largest]:
            largest = j
    for i in range(6):
        for j in range(6):
            system[i, j] = (i == j) - (i >= RISE and j == largest)
        to_parameters(system[i], asymmetric, axes[i])
        for j in range(7):
            system[i, j] = 0.0
    for i in range(6):
        for a in range(5):
            if axes[i, a] != 0:
                system[i, 6] += axes[i, a] * slopes[5, a]
                for j in range(6):
                    for b in range(5):
                        system[i, j] += axes[i, a] * slopes[a, b] * axes[j, b]
    return largest


@kernel
def _direction(
    point: Array,
    largest: int,
    mean: bool,
    asymmetric: bool,
    system: Array,
    room: Array,
    step: Array,
) -> float:
    """Newton's step in the coordinates that no bound holds, and minus the slope along it."""
    held = 1 << largest | (not mean) << MU | (not asymmetric) << FALL
    for j in range(OMEGA, 6):
        if point[j] <= _floor(j) and system[j, 6] >= 0:
            held |= 1 << j
    while True:
        _solve(system, held, room, step)
        before = held
        for j in range(OMEGA, 6):
            if point[j] <= _floor(j) and step[j] < 0:
                held |= 1 << j
        if held == before:
            break
    gain = 0.0
    for j in range(6):
        gain -= system[j, 6] * step[j]
    step[largest] = -(step[RISE] + step[BETA] + step[FALL] + step[SLACK])
    return gain


@kernel
def _solve(system: Array, held: int, matrix: Array, step: Array) -> None:
    """An infinite floor holds a coordinate still; `step` holds the floors meanwhile."""
    for j in range(6):
        matrix[6, j] = -system[j, 6]
        for i in range(j, 6):
            matrix[i, j] = system[i, j]
        step[j] = np.inf if held >> j & 1 else TOLERANCE * (1 + abs(system[j, j]))
    factor(matrix, step, 6, 7, True)
    back_substitute(matrix, 6, 6, 0.0, step)
