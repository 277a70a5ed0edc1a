"""The time-varying fit, test and sign forecast in plain NumPy, with dense smoothing matrices.

The fit is linear in d, so a sample's bootstrap is two matrix products over all its draws.
"""

import functools
from dataclasses import replace

import numpy as np


def design(d, lags=1, regressors=None):
    """x (rows, k) and y (rows,)."""
    columns = [np.ones(len(d) - lags), *(d[lags - j : len(d) - j] for j in range(1, lags + 1))]
    return np.column_stack(columns + ([] if regressors is None else [regressors[lags:]])), d[lags:]


def kernels(rows, width, leave_out=False):
    """K(v) v^p for p = 0, 1, 2, as (3, rows, rows)."""
    gap = np.arange(rows) - np.arange(rows)[:, None]
    v = gap / width
    weights = np.maximum(1 - v**2, 0) * (gap % 20 != 0 if leave_out else 1)
    return np.stack([weights, weights * v, weights * v**2])


def smoothed(weights, products):
    """Apply each of the kernels along the first axis, in one matrix product."""
    return np.tensordot(weights, products, axes=1)


def grams(x, weights):
    """The local cross products of (x, v x), as (rows, ..., 2k, 2k), for x (rows, ..., k)."""
    k, sums = x.shape[-1], smoothed(weights, x[..., :, None] * x[..., None, :])
    out = np.empty((*x.shape[:-1], 2 * k, 2 * k))
    out[..., :k, :k], out[..., k:, k:] = sums[0], sums[2]
    out[..., :k, k:] = out[..., k:, :k] = sums[1]
    return out


def coefficients(x, y, weights, ridge=0.0):
    k, right = x.shape[-1], np.concatenate(smoothed(weights[:2], x * y[..., None]), axis=-1)
    return np.linalg.solve(grams(x, weights) + ridge * np.eye(2 * k), right[..., None])[..., :k, 0]


def hat(x, weights, point=None, linear=True):
    """The matrix that turns y into the fit at `point`, by default x."""
    k, gram, point = x.shape[1], grams(x, weights), x if point is None else point
    if not linear:
        return weights[0] * (np.linalg.solve(gram[:, :k, :k], point[..., None])[..., 0] @ x.T)
    g = np.linalg.solve(gram, np.hstack([point, np.zeros_like(point)])[..., None])[..., 0]
    return weights[0] * (g[:, :k] @ x.T) + weights[1] * (g[:, k:] @ x.T)


def averaging(weights):
    return weights[0] / weights[0].sum(axis=1, keepdims=True)


def mean_widths(x, y):
    """By cross-validation, for all replications at once: x (rows, ..., k) and y (rows, ...)."""
    grid, scores = np.geomspace(15, len(y), 15), []
    for width in grid:
        rho = coefficients(x, y, kernels(len(y), width, leave_out=True), ridge=1e-12)
        scores.append(np.sum((y - (x * rho).sum(axis=-1)) ** 2, axis=0))
    return grid[np.argmin(scores, axis=0)]


class Smoother:
    """The matrices that depend only on the number of rows, made once for all replications."""

    def __init__(self, rows):
        self.rows, self.grid = rows, np.geomspace(15, rows, 15)
        self.kernels = functools.cache(functools.partial(kernels, rows))
        self.averaging = functools.cache(lambda width: averaging(kernels(rows, width)))

    def variance_width(self, residuals):
        squares, scores = residuals**2, []
        for width in self.grid:
            mean = self.averaging(width)
            scores.append(np.sum(((squares - mean @ squares) / (1 - mean.diagonal())) ** 2))
        return self.grid[np.argmin(scores)]


class Fit:
    """The two-step fit of one series."""

    def __init__(self, x, y, width=None, variance_width=None, smoother=None):
        self.x, self.y, self.smoother = x, y, smoother or Smoother(len(y))
        self.width = width or mean_widths(x, y)
        self.kernels = self.smoother.kernels(self.width)
        self.rho = coefficients(x, y, self.kernels)
        self.mean = (x * self.rho).sum(axis=1)
        self.residuals = y - self.mean
        self.variance_width = variance_width or self.smoother.variance_width(self.residuals)
        self.averaging = self.smoother.averaging(self.variance_width)
        self.sigma = np.sqrt(self.averaging @ self.residuals**2)

    def statistic(self, weights):
        return weights @ (self.mean / self.sigma) / np.linalg.norm(weights)

    def leverage(self):
        omega = np.einsum("ij,ja,jb->iab", averaging(self.kernels), self.x, self.x)
        return np.sqrt(np.einsum("ia,iab,ib->i", self.x, np.linalg.inv(omega), self.x))

    def refit(self, mean, signs, matrix):
        """The responses, means and deviations (rows, draws) of the draws around `mean`."""
        y = self.residuals[:, None] * signs
        y += mean[:, None]
        fitted = matrix @ y
        errors = y - fitted
        variance = self.averaging @ np.square(errors, out=errors)
        return y, fitted, np.sqrt(variance, out=variance)

    def fixed_draws(self, weights, signs, lags=1, literal=False):
        pilot = self.smoother.kernels(self.width * np.log(len(self.y)))
        smooth = (self.x * coefficients(self.x, self.y, pilot)).sum(axis=1)
        lever = self.leverage() if literal else 1
        level = weights @ (smooth / self.sigma / lever) / weights.sum()
        matrix, sums = hat(self.x, self.kernels, linear=not literal), []
        for start in range(0, signs.shape[1], 200):  # Pieces that stay in cache.
            null = smooth - level * self.sigma / lever
            _, mean, sigma = self.refit(null, signs[:, start : start + 200], matrix)
            sums.append((weights / lever) @ np.divide(mean, sigma, out=mean))
        gap = 1 if literal else max(1 - self.persistence(lags), 0.01)
        return np.concatenate(sums) / np.linalg.norm(weights) / gap

    def persistence(self, lags):
        return self.rho[:, 1 : lags + 1].mean(axis=0).sum()

    def probability(self, point):
        return np.mean(self.residuals / self.sigma <= -point @ self.rho[-1] / self.sigma[-1])

    def probability_draws(self, point, signs):
        y, mean, sigma = self.refit(self.mean, signs, hat(self.x, self.kernels))
        ahead = hat(self.x, self.kernels, np.broadcast_to(point, self.x.shape))[-1] @ y
        return np.mean((y - mean) / sigma <= -ahead / sigma[-1], axis=0)


def pvalues(statistic, draws):
    """Upper and two-sided."""
    upper, lower = (
        (1 + np.sum(side * draws >= side * statistic)) / (len(draws) + 1) for side in (1, -1)
    )
    return upper, min(1, 2 * min(upper, lower))


def rejection_rate(d, rng, state=None, draws=1000):
    """How often the two-sided test that matches the tables rejects at 5%, for d (time, reps)."""
    smoother, count = Smoother(len(d) - 1), 0
    states = [None] * d.shape[1] if state is None else state.T
    x = np.stack([design(one, regressors=own)[0] for one, own in zip(d.T, states, strict=True)], 1)
    for r, width in enumerate(mean_widths(x, d[1:])):
        fit = Fit(x[:, r].copy(), d[1:, r], width, smoother=smoother)
        weights = np.ones(smoother.rows) if state is None else state[1:, r]
        signs = 2 * rng.integers(2, size=(smoother.rows, draws), dtype=np.int8) - 1
        count += pvalues(fit.statistic(weights), fit.fixed_draws(weights, signs))[1] <= 0.05
    return count / d.shape[1]


def benchmark():
    """Cells of Figures 3 and 4 and Table 3, with 1,000 draws, in the paper's proportions."""
    from mcsim.papers.tv_evaluation import design as paper

    reps, means, gaps = 64, [0.0, 0.1, 0.2, 0.3, 0.5, 1.0], [0.0, 0.5, 1.0]
    experiments = [
        replace(experiment, reps=reps, block=reps)
        for experiment in (
            paper.varied(paper.figure3, mu=means),
            paper.varied(paper.figure4, gap=gaps),
            paper.table3,
        )
    ]

    def ours():
        return [replace(experiment, check=False).run() for experiment in experiments]

    def baseline():
        rng = np.random.default_rng(1)
        noise, state = rng.standard_normal((1000, reps)), 1.0 * (rng.random((150, reps)) < 0.5)
        cycles = np.sin(8 * np.pi * np.arange(1, 1001) / 1000)[:, None]
        return [
            [rejection_rate(mean + noise[:150], rng) for mean in means],
            [rejection_rate(gap * (state - 0.5) + noise[:150], rng, state) for gap in gaps],
            rejection_rate(cycles + noise, rng),
        ]

    return ours, baseline
