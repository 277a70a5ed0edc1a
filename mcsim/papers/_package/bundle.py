"""Run a paper, gather what it used, try that out, and write the package."""

import contextlib
import json
import os
import platform
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import joblib

import mcsim as mc
from mcsim._core.errors import warn
from mcsim.papers._catalogue import built_in_names
from mcsim.papers._package import check, texts
from mcsim.papers._package.contents import (
    DISTRIBUTION,
    Contents,
    contents_of,
    named_files,
    pinned_versions,
)
from mcsim.papers._report.files import write_text
from mcsim.papers._report.section import FORMAT_VERSION, Chapter, stored_chapters
from mcsim.papers._reproduce import Target, check_options

_MCSIM = Path(mc.__file__).parent
_PART_ENTRIES = ("outputs", "files", "reps", "seeds", "seconds", "resumed")


def package(
    script: Target,
    *,
    out: Target,
    data: Target | None = None,
    copy_data: bool = False,
    include: Target | Sequence[Target] = (),
    reps: int | None = None,
    seed: int | None = None,
    jobs: int = 1,
    overwrite: bool = False,
) -> Path:
    """Write a replication package, whose run.sh remakes a paper's tables and checks them.

    The paper is run from scratch. The package gets the modules and files that the run used, mcsim
    itself, pinned versions, hashes, seeds, run times, the tables and a README for a data editor.
    Before it is written, its copy of the code must build the same tables.

    Parameters
    ----------
    script : path
        A file that defines `STUDY`.
    out : path
        A new or empty folder. Until it is done, the work is kept in OUT.unfinished, from which a
        repeated call resumes.
    data : path, optional
        The folder of data sets. The package gets the hashes of those that the paper read.
    copy_data : bool
        It gets those files too. Make sure that their licences allow it.
    include : path or list of paths
        Further files and folders to copy.
    reps, seed, jobs
        As in `reproduce`.
    overwrite : bool
        Discard unfinished work instead of resuming it. A finished package is never replaced.

    Returns
    -------
    Path
        The package's folder.

    Examples
    --------
    >>> package("paper.py", out="replication")  # doctest: +SKIP
    """
    data_folder = check_options(reps, seed, jobs, data)
    source, folder = (Path(path).expanduser().resolve() for path in (script, out))
    named = [include] if isinstance(include, str | os.PathLike) else include
    extra = [Path(os.path.abspath(Path(path).expanduser())) for path in named]
    if source.suffix != ".py" or not source.is_file():
        raise mc.InputError(f"there is no script {script}; give the .py file that defines STUDY")
    if missing := [path for path in extra if not path.exists()]:
        raise mc.InputError(f"there is no {missing[0]} to include")
    if copy_data and data is None:
        raise mc.InputError("to copy the data, give their folder with --data")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise mc.StorageError(f"{out} exists and will not be replaced; name a new or empty folder")
    named_files(source)
    options = {"reps": reps and int(reps), "seed": seed and int(seed)}
    work = folder.with_name(f"{folder.name}.unfinished")
    if work.exists() and not (work / "trace.json").exists():
        raise mc.StorageError(f"{work} is in the way, and is not mcsim's; name another folder")
    try:
        run = options | {"jobs": int(jobs), "data": data_folder, "overwrite": overwrite}
        notes = _trace(source, work, "results", Path.cwd(), os.environ.get("PYTHONPATH"), run)
        contents = contents_of(source, notes, data_folder, extra, work)
        [chapter] = stored_chapters(work / "results")
        manifest = _manifest(chapter, contents, work / "results", notes, options, int(jobs))
        _try_out(contents, manifest, work)
        _write(work / "package", work / "again", chapter, contents, manifest, copy_data)
        _copy_mcsim(work / "package" / "lib" / "mcsim", notes["studies"])
        _warn_of_paths(work / "package", [work, source.parent, data_folder, Path.home()])
        shutil.copytree(work / "package", folder, dirs_exist_ok=True)
    except BaseException as error:
        if not any(work.glob("results/*/runs/*.nc")):
            shutil.rmtree(work, ignore_errors=True)
        if isinstance(error, OSError) and not isinstance(error, mc.McsimError):
            raise mc.StorageError(f"cannot write the package {out}: {error}") from None
        raise
    shutil.rmtree(work)
    return Path(out)


def _trace(
    script: Target, work: Path, out: str, start: Path, search: str | None, options: dict[str, Any]
) -> dict[str, Any]:
    """Run the paper from the folder `start`, with this mcsim, and return the notes on it."""
    exchange = work / "trace.json"
    write_text(exchange, json.dumps({"script": script, "out": work / out, **options}, default=str))
    # An installed mcsim is found anyway, and its folder must not come before Python's own.
    installed = _MCSIM.parent.name in ("site-packages", "dist-packages")
    path = os.pathsep.join(filter(None, [search, None if installed else str(_MCSIM.parent)]))
    command = [sys.executable, "-P", "-m", "mcsim.papers._package.trace", str(exchange)]
    if subprocess.run(command, cwd=start, env=os.environ | {"PYTHONPATH": path}).returncode:
        notes = {"error": "the paper stopped with the error above"}
    else:
        notes = json.loads(exchange.read_text(encoding="utf-8"))
    if "error" in notes:
        raise mc.InputError(notes["error"])
    return notes


def _manifest(
    chapter: Chapter,
    contents: Contents,
    results: Path,
    notes: dict[str, Any],
    options: dict[str, Any],
    jobs: int,
) -> dict[str, Any]:
    hashes = {name: check.sha256(path) for name, path in (contents.files | contents.data).items()}
    is_code = {name for name in contents.files if name.endswith((".py", ".so", ".pyd"))}
    numbers = [f"{chapter.name}/{f}" for s in chapter.sections for f in s.files if f[-4:] == ".csv"]
    cores = joblib.cpu_count()
    return {
        "format_version": FORMAT_VERSION,
        "study": chapter.name,
        "script": contents.script,
        "working_folder": contents.working_folder,
        "options": options,
        "needs_data": bool(contents.data) or any(s.needs_data for s in chapter.sections),
        "python": platform.python_version(),
        "mcsim": mc.__version__,
        "packages": pinned_versions(notes["imported"]),
        "machine": {
            "system": platform.system(),
            "processor": platform.machine(),
            "cores": cores,
            "workers": cores if jobs == -1 else min(jobs, cores),
        },
        "parts": [{name: getattr(s, name) for name in _PART_ENTRIES} for s in chapter.sections],
        "code": {name: digest for name, digest in hashes.items() if name in is_code},
        "data": {name: digest for name, digest in hashes.items() if name not in is_code},
        "outputs": {name: check.sha256(results / name) for name in numbers},
    }


def _copy(files: dict[str, Path], folder: Path, manifest: dict[str, Any]) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / manifest["working_folder"]).mkdir(parents=True)
    if manifest["needs_data"]:
        (folder / "data").mkdir()
    for name, path in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)


def _try_out(contents: Contents, manifest: dict[str, Any], work: Path) -> None:
    """Build the tables again in work/again, from copies of the files and the stored runs."""
    print("Trying out the package's copy of the code", file=sys.stderr)
    trial, runs = work / "trial", Path(manifest["study"], "runs")
    _copy(contents.files | contents.data, trial, manifest)
    shutil.rmtree(work / "again", ignore_errors=True)
    shutil.copytree(work / "results", work / "again")
    options = manifest["options"] | {"data": trial / "data" if manifest["needs_data"] else None}
    options["jobs"] = manifest["machine"]["workers"]
    start, search = trial / manifest["working_folder"], str(trial / "lib")
    remedy = "If it lacks a file, name that with --include"
    try:
        _trace(texts.target(manifest), work, "again", start, search, options)
    except mc.InputError as error:
        raise mc.InputError(f"the package's copy of the code fails: {error}. {remedy}") from None
    for name, digest in manifest["outputs"].items():
        if check.sha256(work / "again" / name) != digest:
            raise mc.InputError(
                f"the package's copy of the code gives another {name}. Does it draw random "
                f"numbers without a seed? {remedy}"
            )
    shutil.rmtree(work / "again" / runs, ignore_errors=True)


def _write(
    folder: Path,
    results: Path,
    chapter: Chapter,
    contents: Contents,
    manifest: dict[str, Any],
    copy_data: bool,
) -> None:
    _copy(contents.files | (contents.data if copy_data else {}), folder, manifest)
    shutil.copytree(results, folder / "expected")
    shutil.copyfile(check.__file__, folder / "check.py")
    pins = "".join(f"{name}=={version}\n" for name, version in manifest["packages"].items())
    write_text(folder / "requirements.txt", pins)
    write_text(folder / "manifest.json", json.dumps(manifest, indent=1) + "\n")
    write_text(folder / "README.md", texts.readme(chapter, manifest, copy_data))
    write_text(folder / "run.sh", texts.run_script(manifest))
    (folder / "run.sh").chmod(0o755)


def _copy_mcsim(folder: Path, studies: Sequence[str]) -> None:
    """Its source and licence, with only those built-in studies that the paper uses."""

    def ignored(at: str, names: list[str]) -> set[str]:
        unused = {"README.md", *built_in_names()} - set(studies)
        caches = {name for name in names if name == "__pycache__" or name.startswith(".")}
        return caches | unused if Path(at) == _MCSIM / "papers" else caches

    shutil.copytree(_MCSIM, folder, ignore=ignored, copy_function=shutil.copyfile)
    with contextlib.suppress(metadata.PackageNotFoundError):
        if licence := metadata.distribution(DISTRIBUTION).read_text("licenses/LICENSE"):
            write_text(folder / "LICENSE", licence)


def _warn_of_paths(folder: Path, places: Sequence[Path | None]) -> None:
    paths = [os.fsencode(place) for place in places if place and len(place.parts) > 2]
    for file in sorted([*folder.glob("code/**/*"), *folder.glob("expected/**/*")]):
        content = file.read_bytes() if file.is_file() else b""
        if any(path in content for path in paths):
            name = file.relative_to(folder).as_posix()
            warn(f"the package's {name} names a folder of this machine", mc.ReliabilityWarning)
