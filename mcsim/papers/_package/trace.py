"""Run a paper in a process of its own, and note the files and modules that it uses.

Its one argument is a JSON file with the arguments of `reproduce`, which the notes then replace.
"""

import inspect
import json
import os
import sys
import traceback
import warnings
from pathlib import Path
from typing import Any

import mcsim as mc
from mcsim._core.scripts import is_users_file
from mcsim.papers._catalogue import built_in_names, load_source


def trace(script: str, **options: Any) -> dict[str, Any]:
    search_path = [os.path.realpath(entry) for entry in sys.path]
    read: dict[str, bool] = {}  # Whether the path was relative to the working folder.
    written: set[str] = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not isinstance(arguments[0], int):
            name = os.fsdecode(arguments[0])
            path = os.path.abspath(name)
            if arguments[2] & (os.O_TRUNC | os.O_EXCL):
                written.add(path)
            elif path not in written and not _is_importing():
                read[path] = read.get(path, False) or not os.path.isabs(name)

    sys.addaudithook(note)
    at_start = set(sys.modules)
    study = load_source(script, Path(script)).study
    for part in study.parts:
        if part.needs_data and options["data"] is None:
            raise mc.InputError(f"{part.outputs[0]} needs data; give their folder with --data")
    # One part at a time, as several might go to other processes.
    for part in study.parts:
        mc.papers.reproduce(f"{script}/{part.outputs[0]}", **options)
    files = {name: getattr(m, "__dict__", {}).get("__file__") for name, m in [*sys.modules.items()]}
    own = {n: f for n, f in files.items() if is_users_file(f) and os.path.isfile(f or "")}
    return {
        "read": dict(read),
        "modules": {name: file for name, file in own.items() if name not in at_start},
        "imported": sorted({name.partition(".")[0] for name in files if name not in own}),
        "search_path": search_path,
        "studies": [
            name
            for name in built_in_names()
            if f"mcsim.papers.{name}" in files or any(name in Path(path).parts for path in read)
        ],
    }


def _is_importing() -> bool:
    """Whether Python or a library reads for an import, as Matplotlib reads its cache of fonts."""
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        file = frame.f_code.co_filename
        if file.startswith("<frozen importlib") or is_users_file(file):
            return not is_users_file(file)
    return False


if __name__ == "__main__":
    exchange = Path(sys.argv[1])
    warnings.showwarning = lambda text, *_, **__: print(f"mcsim: warning: {text}", file=sys.stderr)
    try:
        notes = trace(**json.loads(exchange.read_text(encoding="utf-8")))
    except (mc.McsimError, OSError) as error:
        notes = {"error": str(error)}
    except KeyboardInterrupt:
        sys.exit(130)
    exchange.write_text(json.dumps(notes), encoding="utf-8")
