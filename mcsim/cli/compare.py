"""mcsim compare"""

import mcsim as mc
from mcsim.cli._comparison import Options, print_records


def compare(options: Options) -> None:
    """Compare forecasts in a file: their accuracy, and tests of each against the first."""
    comparison = mc.studies.compare(options.read(), **options.keywords())

    from mcsim.cli._comparison_output import tables, write_files

    if folder := options.folder():
        write_files(comparison, folder)
    if options.json:
        print_records(comparison.tests)
        return
    print(*tables(comparison).values(), sep="\n\n")
    if folder:
        print(f"\nThe tables and plots are in {folder}")
