"""The robust option in plain NumPy, from the formulas of docs/methods/robust.md."""

import numpy as np


def count(n, horizon=1):
    return max(2, min(int(0.5 * n ** (2 / 3) + 1e-9), n // horizon, 64))


def projections(x):
    """Z_0 to Z_(n-1) of each column."""
    n = len(x)
    basis = np.sqrt(2 / n) * np.cos(np.pi * np.outer(np.arange(n), np.arange(n) + 0.5) / n)
    basis[0] = n**-0.5
    return basis @ x


def autocorrelation(x):
    c = x - x.mean(axis=0)
    return ((c[1:] * c[:-1]).sum(axis=0) + (c[0] ** 2 + c[-1] ** 2) / 2) / (c**2).sum(axis=0)


def weights(x, v, r=None):
    """The v weights that the columns of x share; `r` overrides their autocorrelation."""
    n, k = x.shape
    if r is None:
        each = autocorrelation(x)
        r = each.mean() + np.sqrt(max(each.var() - (1 - each.mean() ** 2) / n, 0))
    r = np.clip(r + (1 + 5 * r) / n, 0, 1 - 1 / n)
    m = min(8 * v, n - 1)
    j = np.arange(1, m + 1)
    gain = 1 + 2 * r * (1 - np.cos(np.pi * j / n)) / (1 - r) ** 2
    squares = projections(x)[1 : m + 1] ** 2 * gain[:, None]

    def likelihood(spectrum):
        scale = (squares / spectrum[:, None]).mean(axis=0)
        return -0.5 * (np.log(spectrum).sum() + m * np.log(scale)).sum()

    best, ratio = max(np.log(n / 30), 0), np.ones(m)
    for width in [w for w in 1.5 * 2.0 ** np.arange(12) if w <= max(m / 3, 1.5)]:
        for height in (1.5, 4, 12, 36):
            spectrum = 1 + height / (1 + (j / width) ** 2)
            evidence = (likelihood(spectrum) - likelihood(np.ones(m))) / np.sqrt(k)
            if evidence > best:
                best, ratio = evidence, (1 + height) / spectrum
    return np.sqrt(gain * ratio)[:v]


def variance(d, horizon=1):
    v = count(len(d), horizon)
    return np.mean((projections(d)[1 : v + 1] * weights(d[:, None], v)) ** 2)


def directions(seed, v, draws):
    """The unit vectors that a function draws with rng=seed."""
    own = np.random.default_rng(int(np.random.default_rng(seed).integers(2**63)))
    normal = own.standard_normal((v + 1, draws))
    return normal / np.linalg.norm(normal, axis=0)
