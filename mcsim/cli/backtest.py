"""mcsim backtest"""

from typing import Annotated, Literal

from cyclopts import Parameter

from mcsim.cli._options import GROUPS, Columns, Flag, RiskFlags, Source, table_options
from mcsim.cli._wording import with_worded_notes

_COLUMNS, _JUDGING = Parameter(group=GROUPS["Columns"]), Parameter(group=GROUPS["Judging"])


def backtest(
    source: Source,
    *,
    table: RiskFlags,
    var: Annotated[Columns, _COLUMNS],
    quantile: Annotated[float, _COLUMNS],
    es: Annotated[Columns, _COLUMNS] = (),
    volatility: Annotated[Columns, _COLUMNS] = (),
    as_losses: Annotated[Flag, _JUDGING] = False,
    tail: Annotated[Literal["lower", "upper"], _JUDGING] = "lower",
    horizon: Annotated[int, _JUDGING] = 1,
) -> None:
    """Backtest a value at risk and an expected shortfall in a file.

    Parameters
    ----------
    var
        Each model's column of the value at risk: a low quantile of the outcome, often negative.
    quantile
        The probability of a hit, an outcome at or below it: 0.01 for a 99% value at risk.
    es
        Each model's expected shortfall, the mean outcome below the value at risk.
    volatility
        Each model's forecast standard deviation, which steadies the tests of --es.
    as_losses
        The outcome is a return, but the forecasts are positive losses.
    tail
        With upper, the outcome and the forecasts are all positive losses.
    horizon
        Each outcome spans so many rows, and so overlaps its neighbours.
    """
    from mcsim.cli._output.backtest import summary, write_files
    from mcsim.cli._output.files import print_records
    from mcsim.studies._backtest.backtest import backtest_records, risk_design, risk_layout

    design = risk_design(quantile, as_losses, tail, horizon, source.level, source.seed)
    layout, count = risk_layout(var, es, volatility, **table_options(table))
    found = with_worded_notes(backtest_records(source.records(layout), count, design))
    if folder := source.folder():
        write_files(found, folder)
    if source.json:
        print_records(found.tests, found.notes)
        return
    print(summary(found))
    if folder:
        print(f"\nThe results are in {folder}; start with its README")
