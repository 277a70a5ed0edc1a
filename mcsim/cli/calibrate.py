"""mcsim calibrate"""

import mcsim as mc
from mcsim.cli._comparison import Options, print_records


def calibrate(
    options: Options, *, gain: float | None = None, reps: int = 10_000, seed: int = 1
) -> None:
    """Find which test can be trusted on your forecasts, by simulating data like them.

    Parameters
    ----------
    gain
        The mean loss difference at which power is given. By default, the one that an ideal
        test would detect with 80% power.
    reps
        Simulated samples.
    seed
        The seed of the simulation.
    """
    calibration = mc.studies.calibrate(
        options.read(), **options.keywords(), gain=gain, reps=reps, seed=seed
    )

    from mcsim.cli._calibration_output import summary, write_files

    if folder := options.folder():
        write_files(calibration, folder)
    if options.json:
        print_records(calibration.tests)
        return
    print(summary(calibration))
    if folder:
        print(f"\nThe tables are in {folder}")
