"""What `analyse` may return, besides arrays and test results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from mcsim._core.checks import check_number
from mcsim._core.errors import InputError


@dataclass(frozen=True, eq=False)
class Ratio:
    """mean(numerator) / mean(denominator), with a delta-method standard error.

    Both are arrays (reps,). A replication counts only if both are defined in it.
    """

    numerator: Any
    denominator: Any


@dataclass(frozen=True, eq=False, init=False)
class FunctionOfMeans:
    """A smooth function of the means of arrays (reps,), with a delta-method standard error.

    `function` may use arithmetic and NumPy's sqrt, exp, log, log10, square, abs and tanh. It is
    stored as a formula, so that shards can be merged without the script.

    Examples
    --------
    >>> r_squared = FunctionOfMeans(lambda big, small: 1 - big / small, [0.9, 1.1], [1.0, 1.2])
    """

    function: Callable[..., Any]
    values: tuple[Any, ...]

    def __init__(self, function: Callable[..., Any], *values: Any) -> None:
        if not callable(function) or not values:
            raise InputError("FunctionOfMeans takes a function, then one array for each argument")
        object.__setattr__(self, "function", function)
        object.__setattr__(self, "values", values)


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Quantiles of an array (reps,), over a dimension `probability`. The draws are stored."""

    values: Any
    probabilities: Sequence[float] = (0.05, 0.5, 0.95)

    def __post_init__(self) -> None:
        given: Any = self.probabilities
        checked = tuple(
            check_number("each probability", probability, above=0, below=1)
            for probability in (given if hasattr(given, "__iter__") else [given])
        )
        object.__setattr__(self, "probabilities", checked)


@dataclass(frozen=True, eq=False)
class Choice:
    """How often each option is chosen, over a dimension `dim`.

    `values` (reps,) holds the chosen options, or NaN. If the options are text, it may hold their
    positions instead, as `argmin` gives them.
    """

    values: Any
    options: Sequence[Any]
    _: KW_ONLY
    dim: str = "option"


@dataclass(frozen=True, eq=False)
class Estimate:
    """An estimator's bias and RMSE, and its interval's coverage, over a dimension `measure`.

    `values`, `truth`, `lower` and `upper` are arrays (reps,) or numbers. Without the bounds
    there is no coverage.
    """

    values: Any
    truth: Any
    _: KW_ONLY
    lower: Any = None
    upper: Any = None

    def __post_init__(self) -> None:
        if (self.lower is None) != (self.upper is None):
            raise InputError("an Estimate's interval needs both lower and upper (use np.inf)")


@dataclass(frozen=True, eq=False)
class Labelled:
    """Several outcomes of one type, over a further dimension `dim`.

    `outcomes` is a dict from label to outcome, which may itself be labelled. Or give `labels`,
    and as `outcomes` a list, or an array (len(labels), reps).

    Examples
    --------
    >>> by_horizon = Labelled("horizon", {1: [0.2, 0.4], 4: [0.5, 0.9]})
    """

    dim: str
    outcomes: Any
    _: KW_ONLY
    labels: Sequence[Any] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.dim, str):
            raise InputError("Labelled takes the dimension's name first: Labelled('horizon', ...)")
        if isinstance(self.outcomes, Mapping) == (self.labels is not None):
            raise InputError("Labelled takes a dict of outcomes, or an array with labels=")
        if self.labels is not None and len(self.labels) != len(self.outcomes):
            raise InputError(
                f"{self.dim} has {len(self.labels)} labels for {len(self.outcomes)} outcomes"
            )
        if len(self.outcomes) == 0:
            raise InputError(f"{self.dim} has no outcomes")
