"""Model averaging in NumPy: the tests' reference, and the two speed baselines.

`direct_averages` follows the definitions, with one regression for each row and model. `losses`
is how a competent user would write one replication, or a chunk of them at once.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

METHODS = ("tvjma", "aicc", "saicc", "jma", "mma", "saic", "sbic")


def kernel_weights(nobs, bandwidth=None):
    reach = nobs * (2.34 * nobs**-0.2 if bandwidth is None else bandwidth)
    rows = np.arange(nobs)
    return 0.75 * np.maximum(0, 1 - ((rows[:, None] - rows) / reach) ** 2)


def simplex_by_nnls(errors):
    """Non-negative least squares on [E; 1'] against (0, ..., 0, 1), rescaled: exact."""
    stacked = np.vstack([errors / np.linalg.norm(errors), np.ones(errors.shape[1])])
    weights = nnls(stacked, np.r_[np.zeros(len(errors)), 1.0])[0]
    return weights / weights.sum()


def simplex_by_enumeration(matrix):
    """Minimise w'Aw by trying every support."""
    count, best = len(matrix), (np.inf, None)
    for code in range(1, 2**count):
        used = [m for m in range(count) if code >> m & 1]
        ones = np.ones((len(used), 1))
        system = np.block([[matrix[np.ix_(used, used)], ones], [ones.T, np.zeros((1, 1))]])
        weights = np.zeros(count)
        weights[used] = np.linalg.lstsq(system, np.eye(len(system))[-1])[0][:-1]
        if weights.min() >= 0 and abs(weights.sum() - 1) < 1e-9:
            best = min(best, (weights @ matrix @ weights, weights), key=lambda pair: pair[0])
    return best[1]


def weighted_fit(y, x, weights):
    return np.linalg.lstsq(x * np.sqrt(weights)[:, None], y * np.sqrt(weights))[0]


def softmin(criterion):
    shares = np.exp(-0.5 * (criterion - criterion.min(axis=-1, keepdims=True)))
    return shares / shares.sum(axis=-1, keepdims=True)


def direct_averages(y, x, models, bandwidth=None, x_next=None):
    """Each method's (weights, fitted, forecast); `models` lists columns of x, ones included."""
    nobs, found = len(y), {}
    x_next = x[-1] if x_next is None else x_next
    sizes = np.array([len(columns) for columns in models])
    for local, kernel in ((True, kernel_weights(nobs, bandwidth)), (False, np.ones((nobs, nobs)))):
        fits, jackknife = np.empty((2, nobs, len(models)))
        ahead, trace = np.zeros((2, len(models)))
        for m, columns in enumerate(models):
            own = x[:, columns]
            for t, unit in enumerate(np.eye(nobs)):
                fits[t, m] = own[t] @ weighted_fit(y, own, kernel[t])
                jackknife[t, m] = y[t] - own[t] @ weighted_fit(y, own, kernel[t] * (1 - unit))
                trace[m] += own[t] @ weighted_fit(unit, own, kernel[t])
            ahead[m] = x_next[columns] @ weighted_fit(y, own, kernel[-1])
        residuals = y[:, None] - fits
        rss = (residuals**2).sum(axis=0)
        if local:
            aicc = np.log(rss) + (nobs + trace) / (nobs - trace - 2)
            path = [simplex_by_nnls(jackknife * np.sqrt(row)[:, None]) for row in kernel]
            weights = {
                "tvjma": np.array(path),
                "aicc": np.eye(len(models))[aicc.argmin()],
                "saicc": softmin(aicc),
            }
        else:
            penalty = sizes * rss[sizes == sizes.max()].min() / (nobs - sizes.max())
            weights = {
                "jma": simplex_by_nnls(jackknife),
                "mma": simplex_by_enumeration(residuals.T @ residuals + penalty + penalty[:, None]),
                "saic": softmin(nobs * np.log(rss / nobs) + 2 * sizes),
                "sbic": softmin(nobs * np.log(rss / nobs) + math.log(nobs) * sizes),
            }
        for name, w in weights.items():
            found[name] = w, (fits * w).sum(axis=1), ahead @ np.atleast_2d(w)[-1]
    return found


def simplex_one_by_one(matrices):
    """Minimise w'Aw for a stack of positive definite matrices, with SciPy's solver."""
    flat = matrices.reshape(-1, *matrices.shape[-2:])
    roots = np.linalg.cholesky(flat)
    targets = np.linalg.solve(roots, np.ones((len(flat), flat.shape[1], 1)))[..., 0]
    weights = np.array([nnls(root.T, b)[0] for root, b in zip(roots, targets, strict=True)])
    return (weights / weights.sum(axis=1, keepdims=True)).reshape(matrices.shape[:-1])


def simplex_all_at_once(matrices):
    """The same, by an active-set method that takes each step for all unfinished problems."""
    a = matrices.reshape(-1, *matrices.shape[-2:])
    weights = np.eye(a.shape[1])[np.einsum("nii->ni", a).argmin(axis=1)]
    active, todo = weights > 0, np.arange(len(a))
    while len(todo):
        now, rows = weights[todo], np.arange(len(todo))
        order = np.argsort(~active[todo], axis=1, kind="stable")[:, : active[todo].sum(1).max()]
        used = np.take_along_axis(active[todo], order, axis=1)
        columns = a[todo[:, None], order]
        small = np.take_along_axis(columns, order[:, None], axis=2)
        small = np.where(used[:, :, None] & used[:, None], small, np.eye(order.shape[1]))
        solution = np.linalg.solve(small, used[..., None].astype(float))[..., 0]
        solution /= solution.sum(axis=1, keepdims=True)
        target = np.zeros_like(now)
        np.put_along_axis(target, order, solution, axis=1)
        room = np.divide(now, now - target, out=np.ones_like(now), where=target < 0)
        leaving, step = room.argmin(axis=1), room.min(axis=1)
        weights[todo] = now + step[:, None] * (target - now)
        blocked = step < 1
        weights[todo[blocked], leaving[blocked]] = active[todo[blocked], leaving[blocked]] = 0
        slopes = (solution[:, None] @ columns)[:, 0]
        entering = slopes.argmin(axis=1)
        grows = ~blocked & (slopes[rows, entering] < (slopes * target).sum(axis=1) * (1 - 1e-11))
        active[todo[grows], entering[grows]] = True
        todo = todo[blocked | grows]
    return weights.reshape(matrices.shape[:-1])


def _local_grams(z, kernel):
    products = (z[..., :, None] * z[..., None, :]).reshape(*z.shape[:-1], -1)
    return (kernel @ products).reshape(*z.shape, -1)


def losses(y, x, mean, kernel, simplex):
    """In-sample losses of nested models; y is (..., time) and x is (..., time, models)."""
    nobs, count = x.shape[-2:]
    sizes, y = np.arange(1, count + 1), y[..., None]
    # Bordering X'KX with X'Ky and x_t makes one Cholesky factor give both triangular solves.
    bordered = _local_grams(np.concatenate([x, y, y], axis=-1), kernel)
    bordered[..., -1, :count] = x
    bordered[..., -1, -1] = 1e100
    factor = np.linalg.cholesky(bordered)
    a, b = factor[..., -1, :count], factor[..., -2, :count]
    local, leverage = (a * b).cumsum(axis=-1), 0.75 * (a * a).cumsum(axis=-1)
    trace = leverage.sum(axis=-2)
    aicc = np.log(((y - local) ** 2).sum(axis=-2)) + (nobs + trace) / (nobs - trace - 2)
    path = simplex(_local_grams((y - local) / (1 - leverage), kernel))

    q = np.linalg.qr(x)[0]
    ols = (q * (y.mT @ q)).cumsum(axis=-1)
    residuals, misses = y - ols, mean[..., None] - ols
    jackknife = residuals / (1 - (q * q).cumsum(axis=-1))
    rss = (residuals**2).sum(axis=-2)
    penalty = (rss[..., -1:] / (nobs - count) * sizes)[..., None]
    mallows = residuals.mT @ residuals + penalty + penalty.mT
    mma = simplex_all_at_once(mallows)  # This matrix need not be positive definite.
    jma, oracle = simplex(np.stack([jackknife.mT @ jackknife, misses.mT @ misses]))
    constant = {
        "aicc": (local, np.eye(count)[aicc.argmin(axis=-1)]),
        "saicc": (local, softmin(aicc)),
        "jma": (ols, jma),
        "mma": (ols, mma),
        "saic": (ols, softmin(nobs * np.log(rss) + 2 * sizes)),
        "sbic": (ols, softmin(nobs * np.log(rss) + math.log(nobs) * sizes)),
        "oracle": (ols, oracle),
    }
    fitted = {name: (fits @ w[..., None])[..., 0] for name, (fits, w) in constant.items()}
    fitted |= {"tvjma": (local * path).sum(axis=-1), "largest": local[..., -1]}
    return {name: ((values - mean) ** 2).sum(axis=-1) for name, values in fitted.items()}


def simulate(rng, nobs, r2, shape):
    """DGP 1 with errors (i): y, x and the true mean, with the leading axes `shape`."""
    count, c = round(3 * nobs ** (1 / 3)), math.sqrt(r2 / (1 - r2))
    powers = np.arange(1.0, count + 1) ** -2
    tail = math.sqrt(math.pi**4 / 90 - (powers**2).sum())
    x = rng.standard_normal((*shape, nobs, count))
    index = tail * x[..., 0]
    x[..., 0] = 1
    mean = (np.arange(1, nobs + 1) / nobs) ** 3 * c * math.sqrt(3) * (x @ powers + index)
    return mean + rng.standard_normal(mean.shape), x, mean


def relative_risks(rng, nobs, r2, reps, chunk=None):
    """One cell of Figure 1, by a loop over replications or over chunks of them."""
    kernel, totals = kernel_weights(nobs), {}
    for start in range(0, reps, chunk or 1):
        shape = () if chunk is None else (min(chunk, reps - start),)
        simplex = simplex_one_by_one if chunk is None else simplex_all_at_once
        for name, loss in losses(*simulate(rng, nobs, r2, shape), kernel, simplex).items():
            totals[name] = totals.get(name, 0) + loss.sum()
    return {name: total / totals["oracle"] for name, total in totals.items()}


def _pair(reps, rows_a_chunk):
    from mcsim.papers.tv_averaging import design

    grid = design.figure1.grid | {"r2": [0.1, 0.5, 0.9]}

    def ours():
        return replace(design.figure1, grid=grid, reps=reps).run()

    def baseline():
        rng = np.random.Generator(np.random.SFC64(1))
        return [
            relative_risks(rng, nobs, r2, reps, rows_a_chunk and rows_a_chunk // nobs)
            for nobs in grid["nobs"]
            for r2 in grid["r2"]
        ]

    return ours, baseline


def benchmark(reps=256):
    """Figure 1 at every sample size and three R2, against a loop over replications."""
    return _pair(reps, None)


def benchmark_vectorised(reps=512):
    """The same cells, against NumPy on chunks of replications that fit in cache."""
    return _pair(reps, 1600)
