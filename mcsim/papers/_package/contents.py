"""Which of the author's files and installed packages a paper needs, and where they go."""

import ast
import os
from collections.abc import Iterable, Iterator, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import mcsim as mc
from mcsim._core.errors import warn
from mcsim._core.scripts import is_users_file

DISTRIBUTION = "forecast-mcsim"
_SYSTEM = ("bin", "dev", "etc", "proc", "sys", "usr")  # Folders that other machines have too.


class Contents(NamedTuple):
    """`files` and `data` lead from a place in the package to the author's file."""

    files: dict[str, Path]
    data: dict[str, Path]
    script: str
    working_folder: str


def contents_of(
    script: Path, notes: dict[str, Any], data: Path | None, include: Sequence[Path], work: Path
) -> Contents:
    """The files keep their places relative to each other, under code/.

    A module that Python found through the environment goes to lib/, beside mcsim.
    """
    here, code, libraries = Path.cwd(), {script}, {}
    for name, file in notes["modules"].items():
        path = Path(os.path.abspath(file))
        base = path.parents[name.count(".") + (path.stem == "__init__")]
        if base != script.parent and os.path.realpath(base) in notes["search_path"]:
            libraries[base / path.relative_to(base).parts[0]] = base
        code.add(path)
    # Further away lie the files of the system and of other programs.
    near = [script.parent, *script.parents[1:-1][:1], *libraries, *filter(None, [data])]
    relative = {Path(path) for path, is_relative in notes["read"].items() if is_relative}
    used = {path for path in map(Path, notes["read"]) if any(_is_in(path, top) for top in near)}
    # A library that is written in C opens its files unseen, but the code names them.
    for text in (text for path in code for text in named_files(path)):
        used |= {top / text for top in (script.parent, *filter(None, [data]))}
        relative |= set() if os.path.isfile(script.parent / text) else {here / text}
    relative, used = _existing(relative, work), _existing(used, work)
    used |= relative | code | {file for path in include for file in _files_in(path, work)}

    sets = {}
    if data is not None:
        found = {path for path in used - code if data in path.parents} or set(_files_in(data, work))
        sets = {f"data/{path.relative_to(data).as_posix()}": path for path in sorted(found)}
        if data not in script.parents:
            used -= found - relative
    files = {}
    for path in sorted(used):
        for top, base in libraries.items():
            if path.is_relative_to(top):
                files[f"lib/{path.relative_to(base).as_posix()}"] = path
                used.remove(path)
    root = os.path.commonpath([path.parent for path in used] + ([here] if relative & used else []))
    start = here if here.is_relative_to(root) else script.parent

    def place(path: Path) -> str:
        return Path("code", path.relative_to(root)).as_posix()

    files |= {place(path): path for path in sorted(used)}
    return Contents(files, sets, place(script), place(start))


def named_files(source: Path) -> list[str]:
    """The texts in Python code that may be relative paths; one of this machine is refused."""
    try:
        nodes = ast.walk(ast.parse(source.read_bytes()))
    except (SyntaxError, ValueError):  # Running it gives the better message; or it is compiled.
        return []
    texts = []
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(text := node.value, str):
            path = Path(os.path.expanduser(text) if text.startswith("~/") else text)
            if not path.is_absolute():
                texts.append(text)
            elif len(path.parts) > 2 and path.parts[1] not in _SYSTEM and os.path.exists(path):
                raise mc.InputError(
                    f"{source.name}, line {node.lineno}, names {text}, which other machines lack; "
                    "start the path from Path(__file__).parent, or from context.data with --data"
                )
    return texts


def _is_in(path: Path, folder: Path) -> bool:
    """Hidden folders hold caches and settings."""
    inside = path.is_relative_to(folder)
    return inside and not any(part.startswith(".") for part in path.relative_to(folder).parts)


def _existing(paths: Iterable[Path], work: Path) -> set[Path]:
    files = {Path(os.path.abspath(path)) for path in paths if os.path.isfile(path)}
    return {
        path
        for path in files
        if is_users_file(str(path))
        and "__pycache__" not in path.parts
        and work not in path.parents
        and not path.parent.name.endswith((".dist-info", ".egg-info"))
        and path.suffix not in (".nbi", ".nbc")  # Numba's cache
    }


def _files_in(path: Path, work: Path) -> Iterator[Path]:
    for file in [path] if path.is_file() else sorted(path.rglob("*")):
        is_made = "__pycache__" in file.parts or work in file.parents
        if file.is_file() and _is_in(file, path) and not is_made:
            yield file


def pinned_versions(imported: Sequence[str]) -> dict[str, str]:
    """The installed packages behind these modules, and all that they and mcsim require."""
    owners = metadata.packages_distributions()
    # pip's and setuptools' hooks are loaded in every process.
    names = [name for module in imported if module[:1] != "_" for name in owners.get(module, ())]
    wanted = [(canonicalize_name(name), "") for name in (DISTRIBUTION, *names)]
    versions = {}
    for name, extra in wanted:  # The list grows.
        try:
            installed = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        for needed in map(Requirement, installed.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                pairs = [(canonicalize_name(needed.name), each) for each in ("", *needed.extras)]
                wanted += [pair for pair in pairs if pair not in wanted]
        if name != DISTRIBUTION and name not in versions:
            versions[name] = installed.version
            if (
                installed.read_text("direct_url.json")
                and installed.read_text("INSTALLER") != "conda"
            ):
                warn(
                    f"{name} was installed from a folder or an address, so pip may find no such "
                    "package, or another's; edit its line in requirements.txt",
                    mc.ReliabilityWarning,
                )
    return dict(sorted(versions.items()))
