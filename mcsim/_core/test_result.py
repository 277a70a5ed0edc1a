"""The result of a hypothesis test, on one series or on a block."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np

from mcsim._core.checks import check_number, check_option
from mcsim._core.errors import InputError

Tail = Literal["upper", "lower", "two-sided"]
TAILS = ("upper", "lower", "two-sided")
_TAIL_OF_ALTERNATIVE: dict[Any, str] = {"greater": "upper", "less": "lower"}


@dataclass(frozen=True, eq=False, repr=False)
class TestResult:
    """A test's statistic and p-value: floats for one series, arrays for a block.

    Build one from a p-value, or from critical values and a tail. A test rejects when
    p <= level, or when the statistic reaches the critical value. A statistic with a tail alone
    has no rejection rate, but serves `mc.studies.warp_speed` and `size_adjusted_power`.

    Parameters
    ----------
    statistic, pvalue : float or ndarray (reps,)
    critical_values : dict, optional
        From level to critical value (a number, or one for each replication).
    tail : {"upper", "lower", "two-sided"}, optional
        Where the statistic rejects; "two-sided" means a large absolute value. Leave it out if
        the p-value is not a function of the statistic alone, as in a bootstrap test.
        "greater" and "less" stand for "upper" and "lower".
    name, null, alternative, distribution : str
        The words that are printed.
    nobs : int, optional
        The observations that the test used.
    reason : str, optional
        Why the statistic is NaN, where it is.
    caution : str, optional
        Why this p-value should not be trusted on these data, and what to use instead. mcsim's
        tests look for such reasons on real data. It is printed, and is also `details["caution"]`.
    details : dict
        Whatever else the test found or chose, such as its lags.

    Examples
    --------
    >>> TestResult(statistic=1.8, critical_values={0.05: 1.645}, tail="upper").rejects(0.05)
    True
    """

    __test__ = False  # Keeps pytest from collecting the class in users' test files.

    statistic: Any = None
    pvalue: Any = None
    _: KW_ONLY
    critical_values: Mapping[float, Any] | None = None
    tail: Tail | None = None
    name: str = "Test"
    null: str = ""
    alternative: str = ""
    distribution: str = ""
    nobs: int | None = None
    reason: str | None = None
    caution: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        share_caution(self)
        if self.tail in _TAIL_OF_ALTERNATIVE:
            object.__setattr__(self, "tail", _TAIL_OF_ALTERNATIVE[self.tail])
        elif self.tail is not None:
            check_option("tail", self.tail, TAILS)
        if isinstance(self.pvalue, float) and abs(self.pvalue - 0.5) > 0.5 + 1e-9:
            raise InputError(f"the p-value {self.pvalue} is outside [0, 1]")
        if self.pvalue is not None:
            return
        if self.statistic is None or self.tail is None:
            raise InputError(
                "a TestResult needs a pvalue, or a statistic with a tail and, if they are known, "
                "critical_values"
            )
        if self.critical_values is None:
            return
        if not isinstance(self.critical_values, Mapping):
            raise InputError("critical_values maps each level to its value, as in {0.05: 1.645}")
        for level, value in self.critical_values.items():
            check_number("each level of critical_values", level, above=0, below=1)
            if self.tail == "two-sided" and (
                value < 0 if type(value) is float else np.any(np.less(value, 0))
            ):
                raise InputError("a two-sided critical value bounds |statistic|: give it positive")

    def rejects(self, level: float = 0.05) -> Any:
        """Whether the test rejects at `level`; False where it is undefined."""
        check_number("level", level, above=0, below=1)
        if self.pvalue is not None:
            verdict = np.less_equal(self.pvalue, level)
        else:
            verdict = reaches(self, self.statistic, critical_value(self, level))
        return verdict if np.ndim(verdict) else bool(verdict)

    def conclusion(self, level: float = 0.05) -> str:
        """The verdict at `level`, in words."""
        if self.pvalue is None and not self.critical_values:
            return "No conclusion: there is neither a p-value nor a critical value."
        undefined = np.isnan(self.statistic if self.pvalue is None else self.pvalue)
        at = f"at the {100 * level:g}% level"
        if np.ndim(undefined):
            words = f"The null is rejected {at} in {np.sum(self.rejects(level))} of "
            words += f"{np.sum(~undefined)} series"
            if undefined.any():
                words += f"; {undefined.sum()} more are undefined ({self.reason or 'NaN'})"
            return words + "."
        if undefined:
            return f"No conclusion: {self.reason or 'the statistic is NaN'}."
        if not self.rejects(level):
            return f"The null is not rejected {at}."
        return f"The null is rejected {at}{': ' if self.alternative else ''}{self.alternative}."

    def __repr__(self) -> str:
        levels = [] if self.pvalue is not None else list(self.critical_values or ())
        level = min(levels, key=lambda level: abs(level - 0.05), default=0.05)
        lines = {
            "Null": self.null,
            "Alternative": self.alternative,
            "Statistic": _shown(self.statistic),
            "p-value": _shown(self.pvalue),
            "Distribution": self.distribution,
            "Observations": self.nobs,
            "Conclusion": self.conclusion(level),
            "Caution": self.caution,
        }
        shown = [f"  {key + ':':<14}{value}" for key, value in lines.items() if value]
        return "\n".join([self.name, *shown])


def share_caution(result: Any) -> None:
    """Released programs give and read a caution as `details["caution"]`."""
    if result.caution:
        object.__setattr__(result, "details", {**result.details, "caution": result.caution})
    elif "caution" in result.details:
        object.__setattr__(result, "caution", result.details["caution"] or None)


def reaches(test: TestResult, statistic: Any, limit: Any) -> Any:
    """Whether `statistic` reaches the critical value `limit`, in the test's tail."""
    if test.tail == "lower":
        return np.less_equal(statistic, limit)
    return np.greater_equal(np.abs(statistic) if test.tail == "two-sided" else statistic, limit)


def critical_value(test: TestResult, level: float) -> Any:
    """The test's critical value at `level`, or an error that lists the levels it has."""
    known = test.critical_values or {}
    for candidate, value in known.items():
        if abs(candidate - level) < 1e-12:
            return value
    others = f", or use levels={list(known)}" if known else ""
    raise InputError(f"the test has no critical value at level {level:g}; add one{others}")


def _shown(values: Any) -> str:
    if values is None:
        return ""
    if np.ndim(values) == 0:
        return f"{values:.4g}"
    return np.array2string(np.asarray(values), precision=4, threshold=6)
