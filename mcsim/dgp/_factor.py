"""Many predictors that share a few factors."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mcsim._core.arrays import Array, as_floats, frozen
from mcsim._core.checks import check_integer, check_number
from mcsim._core.errors import InputError
from mcsim._core.look_ahead import note_predictors
from mcsim._core.process import DGP
from mcsim._core.shocks import Shocks
from mcsim._numerics.compile.jit import kernel
from mcsim.dgp._autoregressions import AR
from mcsim.dgp._coefficients import Coefficient
from mcsim.dgp._fields import as_tuples, check_dgp, store
from mcsim.dgp._innovations import NORMAL
from mcsim.dgp._process import count_series, draw, run
from mcsim.dgp._regression import Nested

_PERSISTENT = AR(0.8, scale=0.6)


class FactorSample(NamedTuple):
    """A sample from `Factor`.

    Attributes
    ----------
    y, mean : ndarray (time, reps)
        As in `RegressionSample`; the mean is given the true factors.
    x : ndarray (time, series, reps)
        Row t was known `horizon` rows before y[t].
    factors : ndarray (time, r, reps)
        The true factors behind row t of x.
    """

    y: Array
    x: Array
    mean: Array
    factors: Array


@dataclass(frozen=True)
class Factor(DGP):
    """An approximate factor model, x_t = L f_t + noise u_t, for y_t = c + beta'f_t + scale e_t.

    This is the setting of Stock and Watson (2002). `simulate` returns a `FactorSample`.

    Parameters
    ----------
    beta : coefficient, or one for each of the r factors
    series : int
        The number of predictors.
    factors : DGP, or a list of DGPs
        As the `predictors` of `Nested`. By default independent AR(0.8) with variance 1.
    errors, intercept, scale, horizon
        Those of y, as in `Nested`.
    loadings : (series, r) matrix, optional
        L. By default its entries are standard normal, drawn anew in each replication.
    idiosyncratic : DGP
        u_t: a DGP of `series` series, or one series that is copied independently.
    cross_correlation : float
        c, which mixes the u so that independent ones of equal variance keep it, and series i and j
        get the correlation c^|i - j|.
    noise : float

    Examples
    --------
    >>> dgp = Factor(beta=[0.5, 0.2], series=50, idiosyncratic=AR(0.3), cross_correlation=0.5)
    >>> sample = dgp.sample(200, reps=8)
    >>> sample.x.shape, sample.factors.shape
    ((200, 50, 8), (200, 2, 8))
    """

    beta: Coefficient | Sequence[Coefficient]
    series: int
    factors: DGP | Sequence[DGP] = _PERSISTENT
    errors: DGP = NORMAL
    _: KW_ONLY
    loadings: Any = None
    idiosyncratic: DGP = NORMAL
    cross_correlation: float = 0.0
    noise: float = 1.0
    intercept: Coefficient = 0.0
    scale: Coefficient = 1.0
    horizon: int = 1

    def __post_init__(self) -> None:
        for part in self.factors if isinstance(self.factors, list | tuple) else [self.factors]:
            check_dgp("factors", part)
        check_dgp("idiosyncratic", self.idiosyncratic)
        correlation = check_number("cross_correlation", self.cross_correlation, above=-1, below=1)
        store(
            self,
            beta=self._target.beta,
            factors=self._target.predictors,
            series=check_integer("series", self.series),
            cross_correlation=correlation,
            noise=check_number("noise", self.noise, at_least=0),
        )
        if (given := count_series(self.idiosyncratic)) not in (None, self.series):
            raise InputError(f"idiosyncratic has {given} series, not {self.series}")
        if self.loadings is not None:
            loadings, shape = (
                as_floats(self.loadings, "loadings"),
                (self.series, self._target._count),
            )
            loadings = loadings[:, None] if loadings.ndim == 1 else loadings
            if loadings.shape != shape or not np.isfinite(loadings).all():
                raise InputError(
                    f"loadings must be a finite matrix (series, factors), here {shape}"
                )
            store(self, loadings=as_tuples(loadings))

    @cached_property
    def _target(self) -> Nested:
        options: Any = {name: getattr(self, name) for name in ("intercept", "scale", "horizon")}
        return Nested(self.beta, self.factors, self.errors, **options)

    def simulate(self, shocks: Shocks, nobs: int) -> FactorSample:
        y, factors, mean = self._target.simulate(shocks.child("target"), nobs)
        factors = factors.reshape(nobs, -1, shocks.reps)
        shape = (self.series, factors.shape[1])
        if self.loadings is None:
            loadings = shocks.normal("loadings", *shape)
        else:
            loadings = np.broadcast_to(np.array(self.loadings)[..., None], (*shape, shocks.reps))
        own = shocks.child("idiosyncratic")
        innovations = draw(self.idiosyncratic, own, nobs, self.series)
        u = run(self.idiosyncratic, innovations, own, nobs).values
        x = np.empty(u.shape)
        _panel(frozen(factors), frozen(loadings), frozen(u), self.cross_correlation, self.noise, x)
        note_predictors(x, self.horizon)
        return FactorSample(y, x, mean, factors)


@kernel
def _panel(
    factors: Array, loadings: Array, u: Array, correlation: float, noise: float, x: Array
) -> None:
    nobs, series, reps = x.shape
    mixed = np.zeros(reps)
    for t in range(nobs):
        for i in range(series):
            carried = correlation if i else 0.0
            fresh = np.sqrt(1 - carried**2)
            for r in range(reps):
                mixed[r] = (carried * mixed[r] if i else 0.0) + fresh * u[t, i, r]
                x[t, i, r] = noise * mixed[r]
            for j in range(factors.shape[1]):
                for r in range(reps):
                    x[t, i, r] += loadings[i, j, r] * factors[t, j, r]
