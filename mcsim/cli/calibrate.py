"""mcsim calibrate"""

from mcsim.cli._options import Judging, Source, TableFlags
from mcsim.cli._wording import with_worded_notes


def calibrate(
    source: Source,
    *,
    table: TableFlags,
    judging: Judging | None = None,
    gain: float | None = None,
    reps: int = 10_000,
) -> None:
    """Find which test can be trusted on your forecasts, by simulating data like them.

    Parameters
    ----------
    gain
        The mean loss difference at which power is given. By default, the one that an ideal
        test would detect with 80% power.
    reps
        Simulated samples.
    """
    from mcsim.cli._output.calibration import summary, write_files
    from mcsim.cli._output.files import print_records
    from mcsim.studies._calibration.calibrate import calibrate_records

    judging = judging or Judging()
    calibration = with_worded_notes(calibrate_records(*judging.read(source, table), gain, reps))
    if folder := source.folder():
        write_files(calibration, folder)
    if source.json:
        sets = calibration.confidence_set if judging.confidence_set else None
        print_records(calibration.tests, calibration.notes, sets)
        return
    print(summary(calibration))
    if folder:
        print(f"\nThe results are in {folder}; start with its README")
