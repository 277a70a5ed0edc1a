"""Running a user's script for what it defines, and telling their files from libraries."""

import functools
import os
import runpy
import sys
import sysconfig
import traceback
from collections import defaultdict
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from mcsim._core.errors import InputError

_RUN_NAME = "__mcsim_script__"
_PACKAGE_FOLDERS = ("site-packages", "dist-packages")
# Found now, as sysconfig may open a file, and `is_users_file` runs whenever a traced paper does.
_PYTHON_FOLDERS = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
# What each script puts on sys.path; what the latest one has there; and the modules that were
# taken out of sys.modules for it, by their package's name and location.
_search_paths: dict[Path, list[str]] = {}
_inserted: list[str] = []
_set_aside: dict[tuple[str, str | None], dict[str, ModuleType]] = defaultdict(dict)


def is_users_file(path: str | None) -> bool:
    """Whether a file lies outside Python, its installed packages and mcsim."""
    return path is not None and not os.path.normcase(path).startswith(_libraries(tuple(sys.path)))


@functools.lru_cache(maxsize=1)
def _libraries(search_path: tuple[str, ...]) -> tuple[str, ...]:
    # The first entry is the script's own folder, whatever that is called.
    folders = [folder for folder in search_path[1:] if Path(folder).name in _PACKAGE_FOLDERS]
    folders += [*_PYTHON_FOLDERS, str(Path(__file__).parents[1])]
    return ("<frozen", *(os.path.normcase(os.path.join(folder, "")) for folder in folders))


def load_script(script: Path) -> dict[str, Any]:
    """The names at the top level of a script, whose `__main__` part is not run."""
    if not script.is_file():
        raise InputError(f"there is no script {script}")
    use_neighbours(script)
    # Numba loads a cached kernel only if it can import the module that defined it.
    sys.modules.setdefault(_RUN_NAME, ModuleType(_RUN_NAME))
    arguments, sys.argv, before = sys.argv, [str(script)], list(sys.path)
    try:
        return runpy.run_path(str(script), run_name=_RUN_NAME)
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(script)]
        where = f"{script}, line {lines[-1]}" if lines else str(script)
        raise InputError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.argv = arguments
        _inserted[:0] = [entry for entry in sys.path if entry not in before]
        _search_paths[script.resolve()] = list(_inserted)


def use_neighbours(script: Path) -> None:
    """Make imports find this script's neighbours, and not another script's of the same name."""
    loaded = {
        name: _location(vars(module).get("__spec__"))
        for name, module in list(sys.modules.items())
        if "." not in name and type(module) is ModuleType and name not in ("__main__", "mcsim")
    }
    left = tuple(os.path.join(os.path.realpath(entry), "") for entry in _inserted)
    for entry in _inserted:
        if entry in sys.path:
            sys.path.remove(entry)
    _inserted[:] = _search_paths.get(script.resolve(), [str(script.resolve().parent)])
    sys.path[:0] = _inserted
    for name, location in loaded.items():
        if location and is_users_file(location):
            found = _location(PathFinder.find_spec(name))
            if found != location and (found or location.startswith(left)):
                for member in [m for m in sys.modules if m.partition(".")[0] == name]:
                    _set_aside[name, location][member] = sys.modules.pop(member)
    for name, location in list(_set_aside):
        if name not in sys.modules and _location(PathFinder.find_spec(name)) == location:
            sys.modules.update(_set_aside.pop((name, location)))


def _location(spec: ModuleSpec | None) -> str | None:
    """A module's file, or the folder of a package that has none."""
    places = [spec.origin] if spec and spec.has_location else []
    places += list((spec and spec.submodule_search_locations) or ())
    return os.path.realpath(places[0]) if places and places[0] else None
