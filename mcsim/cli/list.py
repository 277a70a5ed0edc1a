"""mcsim list"""

from mcsim.papers._catalogue import studies


def list_studies() -> None:
    """List the papers, and the tables and figures that `mcsim reproduce` reruns."""
    for study in studies().values():
        print(f"{study.name}: {study.authors}, {study.title}")
        for part in study.parts:
            print(f"  {', '.join(part.outputs)}")
            print(f"      {part.summary}{' (needs --data)' if part.needs_data else ''}")
        print()
    print("Rerun a study or one table with, for example: mcsim reproduce rotation/table1")
