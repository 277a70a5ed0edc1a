"""Result files, which are claimed by one run at a time, and are always whole."""

import contextlib
import errno
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import xarray as xr

from mcsim._core.errors import DamagedError, InputError, StorageError
from mcsim._engine.results import netcdf, schema
from mcsim._engine.results.dataset import to_dataset
from mcsim._engine.results.record import Record

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# On Windows, a virus scanner or a viewer holds a file for a moment.
_SWAP_PAUSES = (0.05, 0.2, 0.5, 1.0)


@contextlib.contextmanager
def claimed(out: str | os.PathLike[str]) -> Iterator[Path]:
    """Hold `out` against other runs, having checked that it can be written."""
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be a file's path, not {out!r}")
    path = Path(os.path.realpath(Path(out).expanduser()))
    with contextlib.ExitStack() as stack:
        try:
            if not path.parent.is_dir():
                raise StorageError(f"cannot write {out}: the folder {path.parent} does not exist")
            if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
                raise StorageError(f"cannot write {out}: it is a folder, a device or read-only")
            if _has_locks(path.parent):
                stack.enter_context(_locked(path.with_name(f".{path.name}.lock")))
        except filelock.Timeout:
            raise StorageError(f"another run is writing {out}; wait, or use another path") from None
        except OSError as error:
            raise StorageError(f"cannot write {out}: {error.strerror}") from None
        yield path


def _has_locks(folder: Path) -> bool:
    """Many clusters' file systems have none. A folder that cannot be written raises OSError."""
    with tempfile.TemporaryFile(dir=folder) as probe:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in _NO_LOCKS
    return True


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Lock a file that is removed afterwards. The system frees the lock of a killed run."""
    if sys.platform == "win32":  # There an open file cannot be removed, and filelock sees to it.
        with filelock.FileLock(path, timeout=0):
            yield
        return
    with path.open("ab") as pinned, filelock.FileLock(path, timeout=0):
        # If its last holder removed it meanwhile, this lock may be on a file that others miss.
        if not (path.exists() and os.path.samestat(os.fstat(pinned.fileno()), path.stat())):
            raise filelock.Timeout(str(path))
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


def _scratch(path: Path) -> Path:
    """One name for each target, so that a killed run's leftover is replaced by the next.

    Without locks two runs may share a target, and then each must still write a whole file.
    """
    own = "" if _has_locks(path.parent) else f".{uuid.uuid4().hex[:8]}"
    return path.with_name(f".{path.name}{own}.tmp")


def save(record: Record, path: Path, dataset: xr.Dataset | None = None) -> None:
    """Write beside `path`, then swap, so that the file is always whole."""
    dataset, scratch = to_dataset(record) if dataset is None else dataset, None
    try:
        netcdf.write(scratch := _scratch(path), dataset, schema.encode(record))
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # There may be no file yet, or no modes.
            shutil.copymode(path, scratch)
        _swap(scratch, path)
    except OSError as error:
        room = "Is the disk full? Make room" if error.errno in _NO_ROOM else "Remove the cause"
        raise StorageError(
            f"cannot write {path} ({error.strerror or error}). What was saved before is intact. "
            f"{room}, and run the same call again"
        ) from None
    finally:
        if scratch:
            with contextlib.suppress(OSError):
                scratch.unlink()


def _swap(scratch: Path, path: Path) -> None:
    for pause in (0, *_SWAP_PAUSES):
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            return os.replace(scratch, path)
    spare = path.with_name(f"{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    os.replace(scratch, spare)
    raise StorageError(
        f"cannot replace {path}, which another program may have open (xarray.open_dataset keeps a "
        f"file open; load_dataset does not). The work so far is in {spare}: go on with that file"
    )


def load(path: Path) -> Record:
    """Read a run back, refusing a file that is damaged, foreign or from a later format."""
    return _decoded(path, netcdf.read_state(path))


def _decoded(path: Path, state: dict[str, Any]) -> Record:
    if not state:
        raise StorageError(
            f"{path} is not a run saved by mcsim, or is a copy without the state of its run; it "
            "was left as it is. Use another path"
        )
    try:
        return schema.decode(state)
    except (LookupError, TypeError, ValueError) as error:
        # Its checksums hold, so this is what its writer meant.
        raise StorageError(
            f"{path} holds a run that this mcsim cannot read ({error!r}), perhaps of a later "
            "release; it was left as it is. Upgrade mcsim, or use another path"
        ) from None


def load_estimates(path: Path) -> xr.Dataset:
    """A result file's dataset without kept draws, checked as far as the file allows."""
    dataset, checked = netcdf.read_dataset(path)
    if not checked and (state := netcdf.read_state(path)):  # The first release checked only that.
        return to_dataset(_decoded(path, state)).drop_dims("rep", errors="ignore")
    return dataset


def is_intact(path: Path) -> bool:
    """Whether the dataset has checksums and they hold; it can be made anew from the state."""
    try:
        return netcdf.read_dataset(path, draws=True)[1]
    except DamagedError:
        return False
