"""mcsim backtest"""

from mcsim.cli._options import Flag, RiskFlags, Source, table_options
from mcsim.cli._wording import with_worded_notes


def backtest(
    source: Source,
    *,
    table: RiskFlags,
    var: str,
    quantile: float,
    es: str | None = None,
    volatility: str | None = None,
    as_losses: Flag = False,
) -> None:
    """Backtest a value at risk and an expected shortfall in a file.

    Parameters
    ----------
    var
        The column of the value at risk: a low quantile of the outcome, so usually negative.
    quantile
        The probability of a hit, an outcome at or below it: 0.01 for a 99% value at risk.
    es
        The column of the expected shortfall, the mean outcome below the value at risk.
    volatility
        The column of the forecast standard deviation, which steadies the tests of --es.
    as_losses
        The value at risk and the shortfall are given as positive losses.
    """
    from mcsim.cli._output.backtest import summary, write_files
    from mcsim.cli._output.files import print_records
    from mcsim.studies._backtest.backtest import backtest_records, risk_layout

    records = source.records(risk_layout(var, es, volatility, **table_options(table)))
    found = with_worded_notes(
        backtest_records(records, quantile, as_losses, source.level, source.seed)
    )
    if folder := source.folder():
        write_files(found, folder)
    if source.json:
        print_records(found.tests, found.notes)
        return
    print(summary(found))
    if folder:
        print(f"\nThe tables and the plot are in {folder}")
