"""AR, ARMA and VAR processes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np

from mcsim._core.arrays import Array, Series, as_floats
from mcsim._core.errors import InputError, ReliabilityWarning, warn
from mcsim._core.process import DGP
from mcsim.dgp._coefficients import Break, Coefficient, check_coefficient, check_coefficients
from mcsim.dgp._fields import as_tuples, cholesky, is_sequence, store
from mcsim.dgp._fit import Errors, fit_autoregression
from mcsim.dgp._innovations import NORMAL, Resampled
from mcsim.dgp._linear import Linear, Term
from mcsim.dgp._process import count_series
from mcsim.dgp._sources import are_correlated
from mcsim.dgp._timeline import Timeline, trial_timeline


def _lag_terms(name: str, coefficients: Any, on_error: bool = False) -> list[Term]:
    listed = coefficients if isinstance(coefficients, tuple) else (coefficients,)
    return [
        Term(f"{name} {lag}", value, lag, on_error=on_error)
        for lag, value in enumerate(listed, start=1)
        if value != 0
    ]


@dataclass(frozen=True)
class AR(Linear):
    """An autoregression: y_t = intercept + a_1 y_(t-1) + ... + a_p y_(t-p) + scale e_t.

    Parameters
    ----------
    coefficients : coefficient, or a sequence of p of them
        Here and in `intercept` and `scale`, a coefficient is a number or varies over time.
    errors : DGP
    intercept, scale : coefficient
    start : "stationary" or float
        The values before the first row. "stationary" draws them from the normal distribution
        with the stationary mean and autocovariances, under the first row's coefficients.
    burn : int, optional
        Rows dropped at the start. By default there are none, unless the start is stationary
        and the errors are not `Normal`: then it lasts until the largest root to the power
        `burn` is below 0.001 (at most 5,000 rows). On autocorrelated errors it lasts longer if
        the start would still explain 1% of the variance.

    Examples
    --------
    >>> AR([0.5, 0.2]).sample(200, reps=3).shape
    (200, 3)
    >>> AR(1, start=10).filter([1, 1, -1])
    array([11., 12., 11.])
    """

    coefficients: Coefficient | Sequence[Coefficient]
    _: KW_ONLY
    errors: DGP = NORMAL
    intercept: Coefficient = 0.0
    scale: Coefficient = 1.0
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None

    def __post_init__(self) -> None:
        self._note_lags("coefficients")
        store(
            self,
            coefficients=check_coefficients("coefficients", self.coefficients),
            intercept=check_coefficient("intercept", self.intercept),
        )
        self._check_options()

    @classmethod
    def fit(cls, y: Series, *, lags: int, errors: Errors = "resampled") -> Self:
        """The autoregression with an intercept that fits one series by least squares.

        `scale` is the root mean square of the residuals. A fit that is not stationary is refused,
        and one with a root that the sample cannot tell from 1 gets a warning.

        Parameters
        ----------
        y : (time,)
            Missing values at either end are skipped.
        lags : int
        errors : {"resampled", "normal"}
            Draw the errors independently from the residuals, or from the normal.

        Examples
        --------
        >>> round(AR.fit(AR(0.7).sample(5000), lags=1).coefficients[0], 1)
        0.7
        """
        return fit_autoregression(cls, y, lags, None, errors, one=True)

    @cached_property
    def _terms(self) -> list[Term]:
        return _lag_terms("ar", self.coefficients)

    @property
    def _intercepts(self) -> tuple[Coefficient, ...]:
        return (self.intercept,)


@dataclass(frozen=True)
class ARMA(Linear):
    """y_t = intercept + sum_i ar_i y_(t-i) + u_t + sum_j ma_j u_(t-j), with u_t = scale e_t.

    `ar` and `ma` are each a coefficient or a sequence of them, and may be left out. The options
    are those of `AR`; with a number as `start`, the errors before the first row are zero.

    Examples
    --------
    >>> ARMA(ar=0.5, ma=0.4).filter([1, 0, 0])
    array([1.  , 0.9 , 0.45])
    """

    ar: Coefficient | Sequence[Coefficient] = ()
    ma: Coefficient | Sequence[Coefficient] = ()
    _: KW_ONLY
    errors: DGP = NORMAL
    intercept: Coefficient = 0.0
    scale: Coefficient = 1.0
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None

    def __post_init__(self) -> None:
        self._note_lags("ar", "ma")
        store(
            self,
            ar=check_coefficients("ar", self.ar),
            ma=check_coefficients("ma", self.ma),
            intercept=check_coefficient("intercept", self.intercept),
        )
        self._check_options()

    @cached_property
    def _terms(self) -> list[Term]:
        return _lag_terms("ar", self.ar) + _lag_terms("ma", self.ma, on_error=True)

    @property
    def _intercepts(self) -> tuple[Coefficient, ...]:
        return (self.intercept,)


@dataclass(frozen=True)
class VAR(Linear):
    """k series, (time, k, reps): y_t = intercept + A_1 y_(t-1) + ... + A_p y_(t-p) + scale L e_t.

    Parameters
    ----------
    coefficients : (k, k) or (p, k, k) coefficients, or (k,) for a diagonal A_1
        Row i is the equation of series i. Any entry may vary over time.
    covariance : (k, k) matrix, optional
        L L', with L lower triangular. The default is the identity. Its entries may vary over time,
        and either matrix may be a `Break` between two, or a function of rescaled time. With
        `Resampled` errors it takes the place of their own correlation, unless it is diagonal.
    errors : DGP
        A DGP of k series, or of one series, of which k independent copies are drawn.
    intercept : coefficient, or k of them
    scale, start, burn
        As in `AR`.

    Examples
    --------
    >>> VAR([[0.5, 0.1], [0.0, 0.9]], covariance=[[1, -0.5], [-0.5, 1]]).sample(200).shape
    (200, 2)
    """

    coefficients: Any
    _: KW_ONLY
    covariance: Any = None
    errors: DGP = NORMAL
    intercept: Coefficient | Sequence[Coefficient] = 0.0
    scale: Coefficient = 1.0
    start: Literal["stationary"] | float = "stationary"
    burn: int | None = None

    def __post_init__(self) -> None:
        store(
            self,
            coefficients=_as_matrix(self.coefficients),
            intercept=check_coefficients("intercept", self.intercept),
        )
        k = self.columns
        if len(self._intercepts) != k:
            raise InputError(f"intercept has {len(self._intercepts)} entries for {k} series")
        store(self, covariance=_as_matrix(self.covariance))
        if self.covariance is not None and not self._covariance_varies:
            store(self, covariance=as_tuples(as_floats(self.covariance, "covariance")))
        _ = self._terms, self._first_root  # Each checks what it is made from.
        self._check_options()
        if (given := count_series(self.errors)) not in (None, k):
            raise InputError(f"errors has {given} series, but the coefficients are for {k}")
        if given and self._correlates and self._whitening is None and are_correlated(self.errors):
            warn(
                "the errors of this VAR are correlated already, and covariance correlates them "
                "again. Give the correlation in one place only; a diagonal covariance just scales",
                ReliabilityWarning,
            )

    @classmethod
    def fit(cls, z: Series, *, lags: int, mask: Any = None, errors: Errors = "resampled") -> Self:
        """The VAR with intercepts that fits one sample by least squares, equation by equation.

        `coefficients` is (lags, k, k), and `covariance` the mean product of the residuals.

        Parameters
        ----------
        z : (time, k) array, DataFrame or dict of series
        lags, errors
            As in `AR.fit`. Whole rows of residuals are resampled.
        mask : (k, k) booleans, optional
            `mask[i][j]` False keeps the lags of series j out of equation i.

        Examples
        --------
        >>> z = VAR([[0.0, 0.2], [0.0, 0.9]]).sample(500)
        >>> VAR.fit(z, lags=1, mask=[[False, False], [True, True]]).coefficients[0][0]
        (0.0, 0.0)
        """
        return fit_autoregression(cls, z, lags, mask, errors, one=False)

    @cached_property
    def _matrices(self) -> Any:
        entries = _entries("coefficients", self.coefficients)
        if entries.ndim == 1 and not any(map(is_sequence, entries)):
            entries = np.diag(entries)
        if entries.ndim not in (2, 3) or entries.shape[-1] != entries.shape[-2] or not entries.size:
            raise InputError(
                "coefficients must be a square matrix, a list of such matrices, or one diagonal"
            )
        return entries.reshape(-1, *entries.shape[-2:])

    @property
    def columns(self) -> int:
        return self._matrices.shape[1]

    @cached_property
    def _terms(self) -> list[Term]:
        terms = []
        for lag, row, column in np.argwhere(self._matrices != 0).tolist():
            name = f"coefficient ({row}, {column}) of lag {lag + 1}"
            value = check_coefficient(name, self._matrices[lag, row, column])
            terms.append(Term(name, value, lag + 1, row, column))
        return terms

    @property
    def _intercepts(self) -> tuple[Coefficient, ...]:
        intercept: Any = self.intercept
        return intercept if isinstance(intercept, tuple) else (intercept,) * self.columns

    @property
    def mixing(self) -> Array | None:
        if self._covariance_varies:
            raise InputError("a VAR whose covariance varies cannot be given a correlation with y")
        root = self._first_root
        return root if root is None or self._whitening is None else root @ self._whitening

    @cached_property
    def _covariances(self) -> Any:
        entries, k = _entries("covariance", self.covariance), self.columns
        if entries.shape != (k, k):
            raise InputError(f"covariance must be {k} x {k}, not of shape {entries.shape}")
        return entries

    @cached_property
    def _covariance_varies(self) -> bool:
        entries = () if self.covariance is None else self._covariances.flat
        return any(callable(entry) or isinstance(entry, DGP) for entry in entries)

    @cached_property
    def _correlates(self) -> bool:
        entries = () if self.covariance is None else self._covariances[np.tri(self.columns) == 0]
        return any(entry != 0 for entry in entries)

    @cached_property
    def _whitening(self) -> Any:
        """What takes their own correlation out of resampled errors."""
        errors = self.errors
        if not (self._correlates and isinstance(errors, Resampled) and errors.data.ndim == 2):
            return None
        return np.linalg.inv(cholesky("the correlation of the errors", errors._correlation()))

    @cached_property
    def _first_root(self) -> Array | None:
        if self.covariance is None:
            return None
        if not self._covariance_varies:
            return cholesky("covariance", self._covariances.astype(float))
        first = self._roots(trial_timeline())[0]
        return cholesky("covariance", (first @ first.mT).mean(axis=0))

    @property
    def _starts_exactly(self) -> bool:
        entries = self._covariances.flat if self._covariance_varies else ()
        return super()._starts_exactly and not any(map(_is_random, entries))

    def _mixing_path(self, timeline: Timeline) -> Array | None:
        if not self._covariance_varies:
            return self.mixing
        roots = self._roots(timeline)
        roots = roots if self._whitening is None else roots @ self._whitening
        return roots[:, 0] if roots.shape[1] == 1 else np.moveaxis(roots, 1, -1)

    def _roots(self, timeline: Timeline) -> Array:
        """The covariance's root, as (rows, 1 or reps, k, k)."""
        paths: dict[tuple[int, int], Any] = {}
        for (i, j), entry in np.ndenumerate(self._covariances):
            mirrored = i > j and _is_random(entry) and entry == self._covariances[j, i]
            paths[i, j] = paths[j, i] if mirrored else timeline._path(f"covariance {i} {j}", entry)
        matrices = np.stack(np.broadcast_arrays(*paths.values()), axis=-1)
        return cholesky("covariance", matrices.reshape(*matrices.shape[:2], self.columns, -1))


def _is_random(coefficient: Coefficient) -> bool:
    return isinstance(coefficient, DGP) and not callable(coefficient)


def _as_matrix(matrix: Any) -> Any:
    """Nested tuples, with an array of one number, as from `np.cov`, as a 1 x 1 matrix."""
    return as_tuples(
        np.atleast_2d(matrix) if type(matrix) is np.ndarray and not matrix.ndim else matrix
    )


def _entries(name: str, matrix: Any) -> Any:
    """An array of coefficients, also from a `Break` between matrices or a function giving one."""
    if isinstance(matrix, Break):
        before, after = np.array(matrix.before), np.array(matrix.after)
        pairs = zip(before.ravel().tolist(), after.ravel().tolist(), strict=True)
        entries = [a if a == b else Break(a, b, matrix.at) for a, b in pairs]
        return np.array(entries, dtype=object).reshape(before.shape)
    if callable(matrix):
        try:
            shape = as_floats(matrix(1.0), name).shape
        except TypeError as error:
            raise InputError(f"{name} must be a function of rescaled time alone: {error}") from None
        functions = [partial(_entry_at, matrix, index) for index in np.ndindex(shape)]
        return np.array(functions, dtype=object).reshape(shape)
    return np.array(matrix, dtype=object)


def _entry_at(function: Any, index: tuple[int, ...], time: Any) -> Any:
    return np.vectorize(lambda point: np.asarray(function(point))[index], otypes=[float])(time)
