"""What every test and every DGP promises, as checks that anyone's can be put through."""

import inspect
import warnings
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from mcsim._core.arrays import Array
from mcsim._core.checks import check_option
from mcsim._core.errors import InputError, McsimError
from mcsim._core.process import DGP, checked_sample, map_sample
from mcsim._core.shocks import Shocks
from mcsim.dgp import _fields, _process

_NOBS, _REPS = 120, 6
_ORDER = np.array([3, 0, 5, 1, 2, 4])


class _BrokenError(Exception):
    """How a contract is broken."""


def check_test(test: Callable[..., Any], *, skip: Collection[str] = ()) -> None:
    """Try the contracts of a test of a loss difference, and name the first that it breaks.

    - "result": a block (time, reps) gives a statistic and a p-value in [0, 1] for each column.
      In a test with critical values, the statistic stands in for the p-value throughout.
    - "repeatable": the same data give the same result, and are not written to.
    - "replications": no column's result depends on the others or on their order, and one series
      alone gives what it gives in a block.
    - "scale": the units of the loss change no p-value.
    - "order": nor, in a two-sided test, does the order of the two forecasts.
    - "gaps": a missing value inside a series gives NaN or an error, never a number.
    - "tiny": so does one observation, and a few give no error other than a `ValueError`.

    They say nothing of its size; for that there is `mc.studies.size_audit`.

    Parameters
    ----------
    test : callable
        `test(d)` returns a `TestResult`. It also gets `rng` if it names it, and a `horizon` of 1
        if it needs one.
    skip : collection of str
        Contracts that it is not meant to keep.

    Raises
    ------
    McsimError

    Examples
    --------
    >>> import mcsim as mc
    >>> check_test(mc.stats.diebold_mariano)
    """
    if not callable(test):
        raise InputError(f"test must be a function of a loss difference, not {test!r}")
    _try(getattr(test, "__name__", "the test"), _TestContracts(test), skip)


def check_dgp(dgp: DGP, *, skip: Collection[str] = ()) -> None:
    """Try the contracts of a DGP, and name the first that it breaks.

    - "shape": it gives arrays with the replications last, and time first.
    - "finite": nothing is infinite, or missing after the first rows.
    - "repeatable": the same shocks give the same sample, and other shocks another.
    - "replications": each follows its own shocks alone, in a block of any width.
    - "look_ahead": the last shocks do not move the earlier rows.
    - "surprise": the conditional mean of a `Process` does not move with its own row's innovation.
    - "tiny": samples of one and two rows have their shape.

    Parameters
    ----------
    dgp : DGP
    skip : collection of str
        Contracts that it is not meant to keep.

    Raises
    ------
    McsimError

    Examples
    --------
    >>> import mcsim as mc
    >>> check_dgp(mc.dgp.AR(0.5, errors=mc.dgp.StudentT(5)))
    """
    _fields.check_dgp("dgp", dgp)
    _try(type(dgp).__name__, _DgpContracts(dgp), skip)


def _try(subject: str, contracts: Any, skip: Collection[str]) -> None:
    """The contracts are the public methods, in their order."""
    names = [name for name in vars(type(contracts)) if not name.startswith("_")]
    skipped = [skip] if isinstance(skip, str) else list(skip)
    for name in skipped:
        check_option("each contract in skip", name, names)
    for name in (name for name in names if name not in skipped):
        broken = f"{subject} breaks the contract {name!r}"
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                getattr(contracts, name)()
        except _BrokenError as error:
            raise McsimError(f"{broken}: {error}") from None
        except Exception as error:
            raise McsimError(f"{broken}: it raised {type(error).__name__}: {error}") from error


def _require(holds: Any, otherwise: str) -> None:
    if not holds:
        raise _BrokenError(otherwise)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, list):
        return len(one) == len(other) and all(map(_same, one, other))
    size = np.abs(one, dtype=float).max(where=np.isfinite(one), initial=0)
    alike = np.shape(one) == np.shape(other)
    return alike and np.allclose(one, other, rtol=1e-7, atol=1e-9 * size, equal_nan=True)


class _TestContracts:
    def __init__(self, test: Callable[..., Any]) -> None:
        self._test, self._parameters = test, inspect.signature(test).parameters
        normal = np.random.default_rng(20).standard_normal((_NOBS, _REPS))
        self._d = normal * np.linspace(0.5, 2, _REPS) + np.linspace(-0.1, 0.2, _REPS)

    def _call(self, d: Array) -> Any:
        options: dict[str, Any] = {}
        if "rng" in self._parameters:
            options["rng"] = np.random.default_rng(1)
        horizon = self._parameters.get("horizon")
        if horizon and horizon.default is horizon.empty:
            options["horizon"] = 1
        return self._test(d, **options)

    def _run(self, d: Array) -> list[Array]:
        result = self._call(d.copy())
        self._has_pvalue = result.pvalue is not None
        pvalue = result.pvalue if self._has_pvalue else result.statistic
        return [np.asarray(result.statistic, float), np.asarray(pvalue, float)]

    def _pvalue(self, d: Array) -> Array | None:
        """None if the test refuses `d` as it should, with an error that names a bad value."""
        try:
            return self._run(d)[1]
        except (ValueError, McsimError):
            return None

    def _shares_its_draws(self) -> list[bool]:
        """Whether the statistic, and the p-value, are the same for equal columns."""
        found = self._run(np.tile(self._d, 4))
        return [_same(part, np.tile(part[:_REPS], 4)) for part in found]

    def result(self) -> None:
        found = self._call(self._d.copy())
        has_both = hasattr(found, "statistic") and hasattr(found, "pvalue")
        _require(has_both, f"it must return an mc.TestResult, not {type(found).__name__}")
        _require(
            all(part.shape == (_REPS,) for part in self._run(self._d)),
            f"a block {self._d.shape} must give a statistic and a p-value for each of its "
            f"{_REPS} replications (is axis=0 missing?)",
        )
        pvalues = np.array([self._run(self._d + shift)[1] for shift in (0, -0.5, 0.5)])
        _require(not np.isnan(pvalues).any(), "it is NaN on independent normal data")
        inside = ((pvalues >= 0) & (pvalues <= 1)).all()
        _require(inside or not self._has_pvalue, "a p-value is not in [0, 1]")

    def repeatable(self) -> None:
        given = self._d.copy()
        self._call(given)
        _require(np.array_equal(given, self._d), "it writes into its input")
        _require(
            _same(self._run(self._d), self._run(self._d)),
            "two calls differ; take all random numbers from an argument `rng`",
        )

    def replications(self) -> None:
        base, shared = self._run(self._d), self._shares_its_draws()
        for kept in (np.arange(_REPS) < 3, np.arange(_REPS) >= 3):
            found = self._run(np.where(kept, self._d, 0.5 * self._d[::-1] + 0.5))
            _require(
                _same([part[kept] for part in base], [part[kept] for part in found]),
                "one replication's result changes with the others' data (is axis=0 missing?)",
            )
        others: dict[str, tuple[Array, Any]] = {
            "the replications in another order": (self._d[:, _ORDER], _ORDER),
            "a block of one replication": (self._d[:, 4:5], slice(4, 5)),
            "one series alone": (self._d[:, 4], 4),
        }
        for what, (d, columns) in others.items():
            for whole, part, compared in zip(base, self._run(d), shared, strict=True):
                alike = _same(np.ravel(whole[columns]), part.ravel())
                _require(alike or not compared, f"it gives another result for {what}")

    def scale(self) -> None:
        base = self._run(self._d)[1]
        for factor in (2.0**-30, 2.0**30):
            _require(
                _same(base, self._run(factor * self._d)[1]),
                f"the p-values change when the losses are multiplied by {factor:.0e}",
            )

    def order(self) -> None:
        if getattr(self._call(self._d.copy()), "tail", None) == "two-sided":
            _require(
                _same(abs(self._run(self._d)[1]), abs(self._run(-self._d)[1])),
                "a two-sided p-value changes when the two forecasts change places",
            )

    def gaps(self) -> None:
        base, d = self._run(self._d)[1], self._d.copy()
        d[_NOBS // 2, 0] = np.nan
        alone, block = self._pvalue(d[:, 0]), self._pvalue(d)
        _require(
            (alone is None or np.isnan(alone).all()) and (block is None or np.isnan(block[0])),
            "a series with NaN in its middle gets a p-value; mc.extend.Data finds gaps",
        )
        _require(
            block is None or _same(base[1:], block[1:]),
            "one replication's missing value changes the others' results",
        )

    def tiny(self) -> None:
        for nobs in (1, 2, 3):
            for d in (self._d[:nobs], self._d[:nobs, 0]):
                if (pvalue := self._pvalue(d)) is not None and self._has_pvalue:
                    _require(
                        not ((pvalue < 0) | (pvalue > 1)).any(),
                        f"{nobs} observations give a p-value outside [0, 1]",
                    )
                    _require(
                        nobs > 1 or not (pvalue < 0.05).any(), "one observation is significant"
                    )


class _Altered(Shocks):
    """Notes the length of each shock, and gives those in `_late` another last row."""

    _lengths: dict[str, int]
    _late: Collection[str] = ()

    def _replace(self, **fields: Any) -> Any:
        other = super()._replace(**fields)
        other.__class__ = _Altered
        return other

    def _draw(self, name: str, shape: tuple[Any, ...], law: str, *parameters: float) -> Array:
        values = super()._draw(name, shape, law, *parameters)
        self._lengths[self._path(name)] = len(values)
        if self._path(name) in self._late:
            return np.concatenate([values[:-1], values[:1]])
        return values


class _DgpContracts:
    def __init__(self, dgp: DGP) -> None:
        self._dgp = dgp

    def _run(self, nobs: int = _NOBS, seed: int = 1, **fields: Any) -> list[Array]:
        shocks = _Altered(seed, _REPS)._replace(**({"_lengths": {}} | fields))
        arrays: list[Array] = []
        sample = checked_sample(self._dgp.simulate(shocks, nobs), shocks.reps)
        map_sample(sample, lambda array: arrays.append(array.astype(float)))
        return arrays

    def _series(self, nobs: int = _NOBS, **fields: Any) -> list[Array]:
        """The arrays that run over time. Others, such as true parameters, may stand beside them."""
        return [part for part in self._run(nobs, **fields) if part.ndim > 1 and len(part) == nobs]

    def shape(self) -> None:
        for nobs in (_NOBS, _NOBS + 1):
            shapes = [array.shape for array in self._run(nobs)]
            _require(self._series(nobs), f"a sample of {nobs} rows has the shapes {shapes}")

    def finite(self) -> None:
        for array in self._run():
            present = np.maximum.accumulate(~np.isnan(array).all(axis=-1, keepdims=True), axis=0)
            _require(
                present[-1].all() and (np.isfinite(array) | ~present).all(),
                "the sample has missing or infinite values",
            )

    def repeatable(self) -> None:
        base = self._run()
        _require(
            _same(base, self._run()),
            "the same shocks give two samples; draw only from `shocks`, and keep no state",
        )
        varies = any(not _same(array, np.roll(array, 1, axis=-1)) for array in base)
        alike = _same(base, self._run(seed=2))
        _require(not (varies and alike), "every seed gives the same sample; draw from `shocks`")
        _require(varies or alike, "all replications of a block are the same")

    def replications(self) -> None:
        base = self._run()
        for columns in (_ORDER, np.array([0, 0, 0, 3, 4, 5]), np.array([4])):
            _require(
                _same(
                    [array[..., columns] for array in base],
                    self._run(_columns=columns, _reps=len(columns)),
                ),
                "a replication depends on the others, or on its place in the block (is axis=0 "
                "missing, or is there a generator other than `shocks`?)",
            )

    def look_ahead(self) -> None:
        lengths: dict[str, int] = {}
        longer: dict[str, int] = {}
        base = self._series(_lengths=lengths)
        self._run(_NOBS + 1, _lengths=longer)
        over_time = [name for name, length in lengths.items() if longer.get(name) == length + 1]
        early = slice(_NOBS // 2)
        _require(
            _same([a[early] for a in base], [a[early] for a in self._series(_late=over_time)]),
            "early rows change with the last shocks, as when a sample is centred or scaled as a "
            "whole",
        )

    def surprise(self) -> None:
        if not isinstance(self._dgp, _process.Process):
            return
        innovations, found = _process.draw(self._dgp, Shocks(1, _REPS), _NOBS).copy(), []
        for step in (0.0, 1.0):
            innovations[-5] += step
            found.append(_process.run(self._dgp, innovations, Shocks(1, _REPS), _NOBS))
            innovations = innovations.copy()
        if not _same(*(result.values[:-5] for result in found)):
            raise _BrokenError("a row depends on later errors")
        _require(
            _same(*(result.values[:-4] + 1 - result.surprise[:-4] for result in found)),
            "values less surprise, the conditional mean, moves with the innovation of its own row",
        )

    def tiny(self) -> None:
        for nobs in (1, 2):
            try:
                found = self._series(nobs)
            except McsimError:  # It may state a shortest sample.
                continue
            _require(found, f"a sample of {nobs} rows has another length")
