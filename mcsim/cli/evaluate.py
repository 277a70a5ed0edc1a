"""mcsim evaluate"""

from typing import Annotated

from cyclopts import Parameter

from mcsim.cli._options import GROUPS, Flag, Source, TableFlags, number_or_name, table_options
from mcsim.cli._wording import with_worded_notes
from mcsim.data.layout import Loss

_JUDGING = Parameter(group=GROUPS["Judging"])


def evaluate(
    source: Source,
    *,
    table: TableFlags,
    probability: Annotated[Flag, _JUDGING] = False,
    quantile: Annotated[str | None, _JUDGING] = None,
    coverage: Annotated[float | None, _JUDGING] = None,
    loss: Annotated[Loss | None, _JUDGING] = None,
    asymmetry: Annotated[float | None, _JUDGING] = None,
    season: Annotated[int, _JUDGING] = 1,
) -> None:
    """Judge each forecast in a file by itself: its faults, and its skill against a naive one.

    Parameters
    ----------
    probability
        The outcome is an event, 1 or 0, and the forecasts are its probabilities.
    quantile
        The quantile that was forecast, or a column of them.
    coverage
        The forecasts are the lower and upper ends of intervals with this probability.
    loss
        By default the one that suits the forecast. With crps, a forecast is the prefix of an
        ensemble's columns.
    asymmetry
        For linex loss, as in compare.
    season
        For mase, as in compare.
    """
    from mcsim.cli._output.evaluation import summary, write_files
    from mcsim.cli._output.files import print_records
    from mcsim.studies._evaluation.evaluate import evaluate_records, evaluation_question

    options = table_options(table) | {
        "level": source.level,
        "asymmetry": asymmetry,
        "season": season,
    }
    layout, rules = evaluation_question(
        loss, number_or_name(quantile), probability, coverage, **options
    )
    found = with_worded_notes(evaluate_records(source.records(layout), rules, coverage))
    if folder := source.folder():
        write_files(found, folder)
    if source.json:
        print_records(found.tests, found.notes)
        return
    print(summary(found))
    if folder:
        print(f"\nThe results are in {folder}; start with its README")
