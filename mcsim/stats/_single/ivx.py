"""The IVX test of predictability, which holds for predictors of any persistence."""

from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_integer
from mcsim._core.look_ahead import report_look_ahead
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim._numerics.factorisations import orthonormalise
from mcsim._numerics.long_run import moving_products
from mcsim._numerics.matrices import solve_block
from mcsim.stats._inference.cautions import Cautions, first_of, plain_autocorrelation, with_cautions
from mcsim.stats._inference.tails import chi_square_pvalues

_UNDEFINED = (
    "y or a predictor is constant, the predictors are collinear or fit y exactly, or there is a "
    "missing or infinite value"
)
# The variance that allows for heteroskedasticity may exceed the test's by this factor.
_LARGEST_SHORTFALL = 1.3


def ivx(y: Series, x: Series, *, horizon: int = 1) -> TestResult:
    """Test that no column of x predicts y, however persistent and endogenous x is.

    This is the Wald test of Kostakis, Magdalinos and Stamatogiannis (2023). With n
    observations, the instrument is z_t = (1 - n^-0.95) z_(t-1) + x_t - x_(t-1), from 0. Write
    a(h) for the sum of a over `horizon` rows from t on, which m = n - horizon + 1 rows have. The
    statistic is s' inv(Q) s, against chi-square(k), where s = sum z (y(h) - its mean) and
    Q = S sum z(h) z(h)' - m mean(z(h)) mean(z(h))' (S - c' inv(U) c).

    S is the mean square of the residuals e of y on x. U is the long-run covariance of the
    residuals u of each predictor on its own lag, and c the one-sided one of u with e, both with
    floor(n^(1/3)) Bartlett lags. The errors should be homoskedastic and not autocorrelated.

    Parameters
    ----------
    y : (time,) or (time, reps)
        Always the outcome of one period: the test sums it over the horizon itself.
    x : like `y`, or with a second axis of k predictors
        Row t is known before y[t].
    horizon : int

    Returns
    -------
    TestResult
        `details` holds the IVX `slopes`, and the `correlations` of e with each predictor's u.

    Examples
    --------
    >>> import mcsim as mc
    >>> dgp = mc.dgp.Nested(0.2, predictors=mc.dgp.AR(0.99), correlation=-0.95)
    >>> y, x, _ = dgp.sample(500, seed=1)
    >>> ivx(y, x).rejects()
    True
    """
    data, horizon = Data(y, "y"), check_integer("horizon", horizon)
    predictors = data.regressors(x, "x")
    k = predictors.shape[1]
    rows = data.rows({"x": predictors}, minimum=2 * (horizon + k) + 2)
    report_look_ahead(data, 1)
    outcome, predictors = data.values[rows], predictors[rows]
    nobs = len(outcome)
    with np.errstate(all="ignore"):
        e = _residuals(outcome, predictors)
        variance = np.einsum("tr,tr->r", e, e) / nobs
        explained, correlations = _endogeneity(e, predictors)
        z = _instrument(predictors, 1 - nobs**-0.95)
        summed, ahead = _sums(z, horizon), _sums(outcome - outcome.mean(axis=0), horizon)
        count, mean = len(summed), summed.mean(axis=0)
        scores = np.einsum("tkr,tr->kr", z[:count], ahead - ahead.mean(axis=0))
        covariance = variance * np.einsum("tir,tjr->ijr", summed, summed)
        covariance -= count * mean * mean[:, None] * (variance - explained)
        statistic = (scores * solve_block(covariance, scores[:, None])[:, 0]).sum(axis=0)
        slopes = _slopes(z[:count], predictors, horizon, scores, np.isfinite(statistic))
    result = TestResult(
        data.scalar(statistic),
        data.scalar(chi_square_pvalues(statistic, k)),
        tail="upper",
        name="IVX test",
        null="x does not predict y",
        alternative="x predicts y" if horizon == 1 else f"x predicts y over {horizon} periods",
        distribution=f"chi-square({k})",
        nobs=nobs,
        reason=data.explain_nan(statistic, _UNDEFINED),
        details={
            name: part[:, 0] if data.single else part
            for name, part in (("slopes", slopes), ("correlations", correlations))
        },
    )
    return with_cautions(result, data, _cautions(e, z, horizon)) if data.real else result


def _residuals(y: Array, x: Array) -> Array:
    """Of y on a constant and x; NaN if they are collinear or fit exactly."""
    block = np.concatenate([x, y[:, None]], axis=1)
    block -= block[0].copy()  # A constant column becomes exactly zero.
    block -= block.mean(axis=0)
    left = orthonormalise(block, len(y), x.shape[1])
    return np.where(np.isnan(left).any(axis=0), np.nan, block[:, -1])


def _endogeneity(e: Array, x: Array) -> tuple[Array, Array]:
    """c' inv(U) c, and the correlations. The next row of x holds the shock that goes with e."""
    nobs, before, after = len(e), x[:-1], x[1:]
    roots = np.einsum("tkr,tkr->kr", before, after) / np.einsum("tkr,tkr->kr", before, before)
    u, e, width = frozen(after - roots * before), e[:-1], int(nobs ** (1 / 3) + 1e-9) + 1
    products = [np.einsum("tkr,tr->kr", u[j:], e[: len(e) - j]) for j in range(width)]
    one_sided: Any = sum((1 - j / width) * product for j, product in enumerate(products)) / nobs
    slopes = solve_block(moving_products(u, width) / (nobs * width), one_sided[:, None])[:, 0]
    lengths = np.sqrt(np.einsum("tkr,tkr->kr", u, u) * np.einsum("tr,tr->r", e, e))
    return (one_sided * slopes).sum(axis=0), products[0] / lengths


def _sums(values: Array, horizon: int) -> Array:
    """The sum of each run of `horizon` rows."""
    if horizon == 1:
        return values
    totals = np.cumsum(values, axis=0)
    return np.concatenate([totals[horizon - 1 : horizon], totals[horizon:] - totals[:-horizon]])


def _slopes(z: Array, x: Array, horizon: int, scores: Array, defined: Array) -> Array:
    """The instrumental-variable slopes of y(h) on x(h), which are those of one period."""
    summed = _sums(x - x.mean(axis=0), horizon)
    products = np.einsum("tir,tjr->rij", z, summed - summed.mean(axis=0))
    defined = defined & (np.linalg.slogdet(products)[0] != 0)
    slopes = np.full(scores.shape, np.nan)
    slopes[:, defined] = np.linalg.solve(products[defined], scores.T[defined, :, None])[..., 0].T
    return slopes


def _cautions(e: Array, z: Array, horizon: int) -> Cautions:
    with np.errstate(all="ignore"):
        weights = np.square(z - z.mean(axis=0))
        weights /= weights.mean(axis=0)
        ratios = (weights * np.square(e / e.std(axis=0))[:, None]).mean(axis=0).max(axis=0)
    overlapping = [
        f"the errors are autocorrelated ({correlation:.2f} at lag 1), so the test rejects too "
        "often; pass the outcome of one period, and let horizon= sum it"
        if correlation
        else None
        for correlation in plain_autocorrelation(e)
    ]
    uneven = [
        f"the errors' variance is larger where x is far from its mean, so the statistic may be "
        f"{ratio:.1f} times too large; divide it by that, or test a calmer span"
        if ratio > _LARGEST_SHORTFALL
        else None
        for ratio in ratios
    ]
    return first_of(overlapping, uneven)


@kernel
def _instrument(x: Array, root: float) -> Array:
    z = np.zeros(x.shape)
    for t in range(1, len(x)):
        for j in range(x.shape[1]):
            for r in range(x.shape[2]):
                z[t, j, r] = root * z[t - 1, j, r] + (x[t, j, r] - x[t - 1, j, r])
    return z
