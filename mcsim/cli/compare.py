"""mcsim compare"""

from mcsim.cli._options import Judging, Source, TableFlags
from mcsim.cli._wording import with_worded_notes


def compare(source: Source, *, table: TableFlags, judging: Judging | None = None) -> None:
    """Compare forecasts in a file: their accuracy, and tests of each against the first."""
    from mcsim.cli._output.comparison import summary, write_files
    from mcsim.cli._output.files import print_records
    from mcsim.studies._comparison.compare import compare_records

    judging = judging or Judging()
    comparison = with_worded_notes(compare_records(*judging.read(source, table))[0])
    if folder := source.folder():
        write_files(comparison, folder)
    if source.json:
        sets = comparison.confidence_set if judging.confidence_set else None
        gains = comparison.gains
        if comparison.skill is not None:
            skill = comparison.skill.drop(columns="share").rename(columns={"forecast": "second"})
            gains = gains.merge(skill, how="left")
        print_records(comparison.tests, comparison.notes, sets, gains)
        return
    print(summary(comparison))
    if folder:
        print(f"\nThe results are in {folder}; start with its README")
