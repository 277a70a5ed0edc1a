"""The options of a comparison, checked."""

import dataclasses
from dataclasses import dataclass
from typing import Any, TypeVar, get_args

import pandas as pd

from mcsim._core.checks import check_flag, check_integer, check_number, check_option
from mcsim._core.errors import InputError
from mcsim._core.remedies import option
from mcsim.data.layout import Layout, Loss
from mcsim.data.tables import GROUP_SUFFIX, Records, read_records

Result = TypeVar("Result")
# The fields of the results and of the frames behind them, beside which the groups' labels stand.
FIELDS = frozenset(
    """
    group model joint first second test statistic pvalue adjusted_pvalue nobs conclusion caution
    reason forecast loss relative rmse mae mean_error gain lower upper detectable_gain included
    stepm_pvalue spa_pvalue size size_mcse power power_mcse calibrated_pvalue undefined recommended
    mean effective_nobs skewness kurtosis coverage coverage_mcse spa_size spa_size_mcse hits
    expected fewest most detectable_rate actual var es hit date index better adjusted_stepm_pvalue
    adjusted_spa_pvalue share relative_skill dispersion overprediction underprediction estimate
    benchmark skill nominal observed count brier reliability resolution uncertainty rank zone
    recent_hits green yellow red mcs_pvalue
    """.split()  # noqa: SIM905
)


@dataclass(frozen=True)
class Rules:
    """How forecasts are scored and judged. `quantile` is a number, if it is given."""

    loss: Any = "squared"
    asymmetry: float | None = None
    quantile: float | None = None
    nested: bool = False
    level: float = 0.05
    confidence_set: bool | None = None
    seed: int = 1
    season: int = 1


def question(**options: Any) -> tuple[Layout, Rules]:
    """Check the options of `compare`, and part those on the table from those on the judging."""
    own = {field.name for field in dataclasses.fields(Rules)}
    judging = {name: options.pop(name) for name in own & options.keys()}
    if isinstance(judging.get("quantile"), str):
        options["quantile"] = judging.pop("quantile")
    rules = Rules(**judging)
    if not callable(rules.loss):
        check_option("loss", rules.loss, get_args(Loss))
    layout = Layout(loss=rules.loss, **options)
    for name, owner in (("asymmetry", "linex"), ("quantile", "pinball")):
        if getattr(rules, name) is not None and rules.loss != owner:
            raise InputError(f"{name} belongs to the {owner} loss, not to {rules.loss!r}")
    if check_integer("season", rules.season) > 1 and rules.loss != "mase":
        raise InputError(option("season") + " belongs to " + option("loss", "mase"))
    if rules.loss == "wis" and layout.quantile is None:
        raise InputError(
            "the weighted interval score needs a column of levels as " + option("quantile")
        )
    if layout.across and (rules.nested or layout.instruments):
        raise InputError("a test " + option("across") + " series has no nested or conditional form")
    if len(layout.forecasts) == 1 and layout.command == "compare":
        raise InputError(
            option("forecasts") + " must name at least two; the first is the benchmark"
        )
    if rules.nested and rules.loss != "squared":
        raise InputError(f"the test for nested models needs squared loss, not {rules.loss!r}")
    if layout.quantile is not None and rules.loss not in ("pinball", "wis"):
        raise InputError("a column of quantiles needs " + option("loss", "pinball"))
    if rules.confidence_set is not None:
        check_flag("confidence_set", rules.confidence_set)
    level = check_number("level", rules.level, above=0, below=1)
    return layout, dataclasses.replace(
        rules, level=level, seed=check_integer("seed", rules.seed, 0)
    )


def intake(data: Any, layout: Layout) -> Records:
    return read_records(data, layout, FIELDS)


def with_own_names(result: Result) -> Result:
    """Give groups their columns' names back, in each table that has no field of that name."""
    if dataclasses.is_dataclass(result):
        tables = {name: with_own_names(value) for name, value in vars(result).items()}
        return dataclasses.replace(result, **tables)  # type: ignore[type-var]
    if not isinstance(result, pd.DataFrame):
        return result
    taken = [*result.index.names, *result.columns]
    own = {name: name.removesuffix(GROUP_SUFFIX) for name in taken if isinstance(name, str)}
    own = {name: plain for name, plain in own.items() if plain not in taken}
    return result.rename(columns=own).rename_axis([own.get(n, n) for n in result.index.names])
