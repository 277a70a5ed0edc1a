"""Least squares on the whole sample, with classical, robust or long-run standard errors."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, Data, Series, frozen
from mcsim._core.checks import check_flag, check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._core.test_result import TestResult
from mcsim._numerics.compile.jit import kernel
from mcsim.stats._inference.tails import TAIL_OF, check_alternative, pvalues
from mcsim.stats._inference.variance import choose_lags, long_run

_COVARIANCES = ("classical", "robust", "long-run")
_KERNELS = ("uniform", "bartlett", "quadratic-spectral", "cosine")
# A column of which less than this share of the sum of squares is left depends on the others.
_COLLINEAR = 1e-24
_RELATIONS = {"two-sided": "not", "greater": "above", "less": "below"}


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """What `regress` found.

    Attributes
    ----------
    coefficients, standard_errors : (k, reps), or for one sample (k,) or a Series
        The intercept comes first.
    residuals : like y
    nobs : int
    covariance : str
        How the standard errors were made, in words.
    df : float
        The degrees of freedom of tests and intervals; infinite for the normal distribution.
    reason : str or None
        Why a coefficient or a standard error is NaN, where one is.
    """

    coefficients: Any
    standard_errors: Any
    residuals: Series
    _: KW_ONLY
    nobs: int
    covariance: str
    df: float
    reason: str | None
    _layout: Several

    def interval(self, level: float = 0.05) -> tuple[Any, Any]:
        """The lower and upper ends of the 1 - level intervals, each like `coefficients`."""
        from scipy.special import stdtrit

        tail = check_number("level", level, above=0, below=1) / 2
        half = -stdtrit(self.df, tail) * self.standard_errors
        return self.coefficients - half, self.coefficients + half

    def test(
        self, coefficient: int | str, value: float = 0.0, *, alternative: str = "two-sided"
    ) -> TestResult:
        """The t test that a coefficient, given by its position or its name, equals `value`."""
        check_alternative(alternative)
        names, data = self._layout.names or (), self._layout.data
        places: dict[Any, int] = {name: place for place, name in enumerate(names)}
        places |= {place: place for place in range(len(self.coefficients))}
        check_option("coefficient", coefficient, places)
        value = check_number("value", value)
        t = np.asarray((self.coefficients - value) / self.standard_errors)[places[coefficient]]
        t = np.array(t, ndmin=1)
        return TestResult(
            data.scalar(t),
            data.scalar(pvalues(t, alternative, self.df)),
            tail=TAIL_OF[alternative],
            name=f"t test, with {self.covariance} standard errors",
            null=f"coefficient {coefficient} is {value:g}",
            alternative=f"coefficient {coefficient} is {_RELATIONS[alternative]} {value:g}",
            distribution="standard normal" if self.df == math.inf else f"Student t({self.df})",
            nobs=self.nobs,
            reason=self.reason,
        )

    def __repr__(self) -> str:
        title = f"Least squares on {self.nobs} observations, with {self.covariance} standard errors"
        if not self._layout.data.single:
            return f"{title}, for {self._layout.data.reps} series"
        names = [str(name) for name in self._layout.names or range(len(self.coefficients))]
        width = max(map(len, names))
        lines = [title, f"  {'':<{width}}  Coefficient  Standard error  p-value"]
        for j, (b, error) in enumerate(zip(self.coefficients, self.standard_errors, strict=True)):
            lines.append(
                f"  {names[j]:<{width}}  {b:11.4g}  {error:14.4g}  {self.test(j).pvalue:7.4f}"
            )
        return "\n".join(lines)


def regress(
    y: Series,
    x: Any,
    *,
    intercept: bool = True,
    covariance: str | None = None,
    horizon: int = 1,
    lags: int | str | None = None,
    kernel: str | None = None,
) -> Regression:
    """Regress y[t] on x[t] by least squares, over the whole sample.

    Parameters
    ----------
    y : (time,) or (time, reps)
    x : like `y`, or with a second axis of regressors, or a dict of series
    intercept : bool
    covariance : {"classical", "robust", "long-run"}, optional
        By default "classical", or "long-run" if `horizon`, `lags` or `kernel` is given.

        - "classical": s^2 inv(X'X), with the divisor n - k. Tests use Student t(n - k).
        - "robust": White's (1980), with no small-sample factor. Tests use the normal.
        - "long-run": the long-run variance of inv(X'X) x_t e_t, as in Newey and West (1987). Tests
          use the normal, or for "cosine" Student t.
    horizon, lags, kernel
        As in `long_run_variance`, but not "fixed-b", and by default lags="newey-west". A rule
        chooses the lags for each coefficient.

    Returns
    -------
    Regression
        With `coefficients` and `standard_errors` (the intercept first), `residuals`, `interval()`
        and `test()`.

    Examples
    --------
    >>> regress([1.0, 4.0, 4.0, 7.0, 9.0], [1.0, 2.0, 3.0, 4.0, 5.0]).coefficients.round(3)
    array([-0.7,  1.9])
    """
    check_flag("intercept", intercept)
    serial = horizon != 1 or lags is not None or kernel is not None
    if covariance is None:
        covariance = "long-run" if serial else "classical"
    check_option("covariance", covariance, _COVARIANCES)
    if serial and covariance != "long-run":
        raise InputError(f"horizon, lags and kernel need covariance='long-run', not {covariance!r}")
    data = Data(y, "y")
    several = Several.beside(data, x, "x")
    count = several.values.shape[1] + int(intercept)
    rows = data.rows({"x": several.values}, minimum=count + 1)
    nobs = rows.stop - rows.start
    columns = np.zeros((count + 1, nobs + count, data.reps))
    columns[0, :nobs] = 1.0
    columns[int(intercept) : count, :nobs] = several.values[rows].swapaxes(0, 1)
    columns[count, :nobs] = data.values[rows]
    columns[range(count), range(nobs, nobs + count)] = 1.0
    squares = _orthonormalise(columns, nobs)
    basis, inverse = columns[:count, :nobs], columns[:count, nobs:]
    residuals, coefficients = columns[count, :nobs], 0.0 - columns[count, nobs:]
    df: float = math.inf
    if covariance == "classical":
        df = nobs - count
        variance = (inverse * inverse).sum(axis=0) * squares / df
    else:
        influence = np.einsum("itr,ijr->tjr", basis * residuals, inverse).reshape(nobs, -1)
        if covariance == "long-run":
            lags = "newey-west" if lags is None and kernel is None else lags
            kernel, lags = choose_lags(nobs, horizon, lags, kernel, _KERNELS)
            covariance, df = f"long-run ({kernel}, lags {lags})", lags if kernel == "cosine" else df
        variance = nobs * long_run(frozen(influence), horizon, lags, kernel).variance
    variance = variance.reshape(count, -1)
    errors = np.sqrt(np.where((variance > 0) & (squares > 0), variance, np.nan))
    layout = Several(data, several.values, _names(data, x, several, intercept))
    return Regression(
        layout.each(coefficients),
        layout.each(errors),
        data.path(residuals, rows),
        nobs=nobs,
        covariance=covariance,
        df=df,
        reason=data.explain_nan(errors, _cause(coefficients, squares)),
        _layout=layout,
    )


def _names(data: Data, x: Any, several: Several, intercept: bool) -> tuple[Any, ...] | None:
    names = several.names
    if names is None and data.index is not None:
        count, own = several.values.shape[1], getattr(x, "name", None)
        names = (
            ("x" if own is None else own,) if count == 1 else tuple(f"x{j}" for j in range(count))
        )
    return names and ("intercept",) * int(intercept) + names


def _cause(coefficients: Array, squares: Array) -> str:
    if np.isnan(coefficients).any():
        return "a regressor is constant or collinear, or y or x has a missing or infinite value"
    if np.isnan(squares).any():
        return "y is an exact linear function of x, so there are no standard errors"
    return "a long-run variance is not positive; use kernel='bartlett', which cannot be negative"


@kernel
def _orthonormalise(columns: Array, nobs: int) -> Array:
    """Gram-Schmidt on the first `nobs` rows of [X y], giving the residual sum of squares.

    The rows below start as [I 0] and undergo the same steps, so X = QR leaves inv(R)' there
    beside minus the coefficients. The last column, the residuals, is not scaled.
    """
    count, length, reps = columns.shape
    left = np.empty(reps)
    for i in range(count):
        before = _products(columns[i], columns[i], nobs)
        for j in range(i):
            product = _products(columns[i], columns[j], nobs)
            for t in range(length):
                for r in range(reps):
                    columns[i, t, r] -= product[r] * columns[j, t, r]
        left = _products(columns[i], columns[i], nobs)
        for r in range(reps):
            left[r] = left[r] if left[r] > _COLLINEAR * before[r] else np.nan
            before[r] = 1 / math.sqrt(left[r])
        for t in range(length if i < count - 1 else 0):
            for r in range(reps):
                columns[i, t, r] *= before[r]
    return left


@kernel
def _products(one: Array, other: Array, nobs: int) -> Array:
    total = np.zeros(one.shape[1])
    for t in range(nobs):
        for r in range(len(total)):
            total[r] += one[t, r] * other[t, r]
    return total
