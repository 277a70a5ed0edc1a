"""A fitted regression: its intervals, and the tests of its coefficients."""

import functools
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from mcsim._core.arrays import Array, SameKind, as_floats
from mcsim._core.checks import check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.several import Several
from mcsim._core.test_result import TestResult
from mcsim._numerics.matrices import quadratic_form
from mcsim.stats._inference.cautions import (
    Cautions,
    first_of,
    summarise,
    with_cautions,
)
from mcsim.stats._inference.tails import (
    TAIL_OF,
    Alternative,
    check_alternative,
    pvalues,
    wald_pvalues,
)
from mcsim.stats._inference.wald import (
    Estimator,
    choose_estimator,
    degrees,
    long_run_matrix,
)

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
    caution : str or None
        On real data, why the standard errors should not be trusted, and what to use instead.
    """

    coefficients: Any
    standard_errors: Any
    residuals: SameKind
    _: KW_ONLY
    nobs: int
    covariance: str
    df: float
    reason: str | None
    _layout: Several
    # (time, k, reps): each observation's part in the coefficients' errors, or if the covariance is
    # classical, a root of it.
    _influence: Array
    _options: tuple[int, Any, Any] | None
    # For each coefficient, on real data.
    _cautions: tuple[Cautions, ...]

    @property
    def caution(self) -> str | None:
        return summarise(self._layout.data, first_of(*self._cautions)) if self._cautions else None

    @property
    def covariance_matrix(self) -> Any:
        """The coefficients' covariances: (k, k, reps), or for one sample (k, k) or a DataFrame.

        The diagonal holds the squared standard errors. If each of those has its own lags or
        spectrum, the correlations are those of `long_run_covariance`.
        """
        return self._layout.each_pair(self._matrix)

    def interval(self, level: float = 0.05) -> tuple[Any, Any]:
        """The lower and upper ends of the 1 - level intervals, each like `coefficients`."""
        from scipy.special import stdtrit

        tail = check_number("level", level, above=0, below=1) / 2
        half = -stdtrit(self.df, tail) * self.standard_errors
        return self.coefficients - half, self.coefficients + half

    def test(
        self, coefficient: int | str, value: float = 0.0, *, alternative: Alternative = "two-sided"
    ) -> TestResult:
        """The t test that a coefficient, given by its position or its name, equals `value`."""
        check_alternative(alternative)
        place, data = self._place(coefficient), self._layout.data
        value = check_number("value", value)
        t = np.asarray((self.coefficients - value) / self.standard_errors)[place]
        t = np.array(t, ndmin=1)
        result = TestResult(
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
        return with_cautions(result, data, self._cautions[place]) if self._cautions else result

    def wald(self, restrictions: Any, values: Any = 0) -> TestResult:
        """Test that R b = values, for the coefficients b and the matrix R of `restrictions`.

        The statistic is W = (R b - values)' inv(R V R') (R b - values), for the covariance matrix
        V. With q restrictions it is compared with chi-square(q). If V is classical, W / q is
        compared with F(q, n - k); if it is from cosines, the F test is that of `mc.stats.wald`.

        Parameters
        ----------
        restrictions : array (q, k) or (k,), or names of coefficients
            The intercept's column comes first. A name stands for that coefficient alone.
        values : float or (q,)
        """
        data, count = self._layout.data, len(self.coefficients)
        matrix = self._restrictions(restrictions)
        targets = as_floats(values, "values")
        if targets.shape not in ((), (len(matrix),)) or not np.isfinite(targets).all():
            raise InputError(
                f"values must be a number, or one for each of {len(matrix)} restrictions"
            )
        gaps = matrix @ np.reshape(np.asarray(self.coefficients), (count, -1)) - targets.reshape(
            -1, 1
        )
        covariance = np.einsum("ai,ijr,bj->abr", matrix, self._matrix, matrix, order="C")
        with np.errstate(invalid="ignore", divide="ignore"):
            scale = np.einsum("aar->ar", covariance) ** -0.5
            statistic = quadratic_form(gaps * scale, covariance * scale * scale[:, None])
        if self._options is None:
            pvalue = wald_pvalues(
                statistic * (1 + (len(matrix) - 1) / self.df),
                len(matrix),
                self.df + len(matrix) - 1,
            )[0]
            distribution = f"F({len(matrix)}, {self.df}), after dividing by {len(matrix)}"
        else:
            df = degrees(self._estimator, len(matrix))
            pvalue, distribution = wald_pvalues(statistic, len(matrix), df)
        cause = "their covariance is not positive definite; use kernel='bartlett' or 'robust'"
        result = TestResult(
            data.scalar(statistic),
            data.scalar(pvalue),
            tail="upper",
            name=f"Wald test, with a {self.covariance} covariance",
            null="the coefficients meet the restrictions",
            alternative="at least one restriction is false",
            distribution=distribution,
            nobs=self.nobs,
            reason=self.reason or data.explain_nan(statistic, cause),
        )
        used = [
            each for each, column in zip(self._cautions, matrix.T, strict=False) if column.any()
        ]
        return with_cautions(result, data, first_of(*used)) if used else result

    @functools.cached_property
    def _estimator(self) -> Estimator:
        if self._options is None:
            return Estimator(1, 0, "uniform")
        return choose_estimator(self._influence, *self._options)

    @functools.cached_property
    def _matrix(self) -> Array:
        matrix = long_run_matrix(self._influence, self._estimator)
        with np.errstate(invalid="ignore", divide="ignore"):
            errors = np.reshape(np.asarray(self.standard_errors), matrix.shape[1:])
            scale = errors / np.sqrt(np.einsum("iir->ir", matrix))
        return matrix * scale * scale[:, None]

    def _place(self, coefficient: Any) -> int:
        places: dict[Any, int] = {name: j for j, name in enumerate(self._layout.names or ())}
        places |= {place: place for place in range(len(self.coefficients))}
        check_option("coefficient", coefficient, places)
        return places[coefficient]

    def _restrictions(self, given: Any) -> Array:
        count = len(self.coefficients)
        names = [given] if isinstance(given, str) else given
        if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
            given = np.eye(count)[[self._place(name) for name in names]]
        matrix = np.atleast_2d(as_floats(given, "restrictions"))
        if (
            matrix.ndim != 2
            or matrix.shape[1] != count
            or not matrix.size
            or not np.isfinite(matrix).all()
        ):
            raise InputError(
                f"restrictions must have a row for each restriction, and {count} numbers in each, "
                f"one for each coefficient; it has the shape {np.shape(given)}"
            )
        largest = np.abs(matrix).max(axis=1, keepdims=True)
        if not largest.all() or np.linalg.matrix_rank(matrix / largest) < len(matrix):
            raise InputError("a restriction is empty, or follows from the others; leave it out")
        return matrix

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
        if self.caution:
            lines.append(f"  Caution: {self.caution}")
        return "\n".join(lines)
