"""mcsim list"""

from mcsim.papers._catalogue import STUDY_NAMES, built_in_names, load_source


def list_studies() -> None:
    """List the papers, and the tables and figures that `mcsim reproduce` reruns."""
    for name in built_in_names():
        study = load_source(name).study
        when = "" if name in STUDY_NAMES else " (runs when named, or with --all)"
        print(f"{name}: {study.authors}, {study.title}{when}")
        if study.version:
            print(f"  (as in {study.version})")
        for part in study.parts:
            print(f"  {', '.join(part.outputs)}")
            print(f"      {part.summary}{' (needs --data)' if part.needs_data else ''}")
        print()
    print("Rerun a study or one table with, for example: mcsim reproduce rotation/table1")
