"""Reading and writing netCDF, with checksums, and with errors that name their true cause."""

import contextlib
import errno
import hashlib
import json
import shutil
import tempfile
import threading
from collections.abc import Iterator, Mapping
from numbers import Integral
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from mcsim._core.errors import DamagedError, StorageError
from mcsim._engine.results.schema import FORMAT_VERSION
from mcsim._numerics.compile.internals import warn_of_fallback

MOST_DIMENSIONS = 32
# A copy made by xarray lacks the group, so a user's own changes are not taken for damage.
_GROUP = "mcsim:state"
_SIGNATURES = (b"\x89HDF", b"CDF")
_OWN_LOCK = threading.Lock()


def _library_lock() -> Any:
    """HDF5 crashes if two threads enter it, so take the lock that xarray's own reads take."""
    try:
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
    except ImportError:
        warn_of_fallback("xarray", "lock on netCDF", "no other thread may use netCDF during a run")
        return _OWN_LOCK
    return NETCDF4_PYTHON_LOCK


def write(path: Path, dataset: xr.Dataset, state: Mapping[str, Any] | None = None) -> None:
    """Write a dataset, with the arrays of `state` in a group. Failures raise OSError."""
    # netCDF takes a backslash for a separator, and reports any refusal as one of permission.
    if "\\" not in path.as_posix():
        with contextlib.suppress(OSError, RuntimeError, UnicodeError):
            return _write(path, dataset, state or {})
    # The library also fails where it cannot lock. A plain copy works there, or says why not.
    with tempfile.TemporaryDirectory() as folder:
        try:
            _write(Path(folder, "result.nc"), dataset, state or {})
        except RuntimeError as error:
            raise OSError(errno.ENOSPC, f"{error}, in the temporary folder too") from None
        shutil.copyfile(Path(folder, "result.nc"), path)


def _write(path: Path, dataset: xr.Dataset, state: Mapping[str, Any]) -> None:
    arrays = {name: (f"{name}_size", values) for name, values in state.items()}
    group = xr.Dataset(arrays, attrs={"digest": _digest(dataset)})
    # All are defined before any is filled, as each switch between the two visits every variable.
    pending: list[tuple[Any, Any]] = []
    writer = SimpleNamespace(add=lambda values, stored: pending.append((values, stored)))
    # `to_netcdf` holds the lock for only part of its work, and crashes if two threads save at once.
    with _library_lock(), netCDF4.Dataset(path, "w") as file:
        for part, place in (dataset, file), (group, file.createGroup(_GROUP)):
            store = xr.backends.NetCDF4DataStore(place, lock=False)
            part.dump_to_store(store, writer=writer, encoding=_encoding(part))
        for values, stored in pending:
            stored[...] = values


def _encoding(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """Checksums on every array of numbers, and no fill value, so that a NaN keeps its bits."""
    return {
        name: {"fletcher32": bool(variable.dims), "_FillValue": None}
        for name, variable in dataset.variables.items()
        if variable.dtype.kind not in "OU"
    }


def _digest(dataset: xr.Dataset) -> str:
    """HDF5's own checksums leave out text and single numbers. Kept draws rely on those alone."""
    attrs = {name: np.asarray(value).tolist() for name, value in dataset.attrs.items()}
    digest = hashlib.sha256(json.dumps(attrs, sort_keys=True).encode())
    for name, variable in sorted(dataset.variables.items()):
        if "rep" not in variable.dims:
            values = variable.values
            is_text = values.dtype.kind in "OU"
            digest.update(json.dumps([name, variable.dims]).encode())
            digest.update(json.dumps(values.tolist()).encode() if is_text else values.tobytes())
    return digest.hexdigest()


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a copy in memory, which neither another process's lock nor an odd path can hinder."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise StorageError(f"{path} does not exist") from None
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}") from None
    if not content.startswith(_SIGNATURES):
        raise StorageError(
            f"{path} is not a run saved by mcsim, as it is not a netCDF result; it was left as it "
            "is. Use another path"
        )
    try:
        with _library_lock(), netCDF4.Dataset("result.nc", memory=content) as file:
            file.set_auto_mask(False)
            version = file.__dict__.get("format_version")  # Another program's may be anything.
            if isinstance(version, Integral) and int(version) > FORMAT_VERSION:
                raise StorageError(
                    f"{path} has format version {version}, and this mcsim reads up to "
                    f"{FORMAT_VERSION}: it needs a newer mcsim. It was left as it is; upgrade mcsim"
                )
            yield file
    except (OSError, RuntimeError, AttributeError, UnicodeError) as error:
        raise DamagedError(path, getattr(error, "strerror", None) or str(error)) from None


def read_state(path: Path) -> dict[str, Any]:
    """The arrays that `write` was given as `state`."""
    with _opened(path) as file:
        variables = file.groups[_GROUP].variables if _GROUP in file.groups else {}
        return {name: variable[:] for name, variable in variables.items()}


def read_dataset(path: Path, *, draws: bool = False) -> tuple[xr.Dataset, bool]:
    """The dataset, by default without kept draws, and whether it had a digest to be checked by."""
    with _opened(path) as file:
        variables = {
            name: _variable(stored)
            for name, stored in file.variables.items()
            if draws or "rep" not in stored.dimensions
        }
        attrs = file.__dict__
        expected = file.groups[_GROUP].__dict__.get("digest") if _GROUP in file.groups else None
    # A copy from xarray names the labels that were selected in an attribute.
    owners = [attrs, *(variable.attrs for variable in variables.values())]
    selected = {name for own in owners for name in own.pop("coordinates", "").split()}
    dataset = xr.Dataset(variables, attrs=attrs).set_coords(selected & variables.keys())
    if expected not in (None, _digest(dataset)):
        raise DamagedError(path, "its contents do not match their checksum")
    return dataset, expected is not None


def _variable(stored: Any) -> xr.Variable:
    values, attrs = np.asarray(stored[...]), stored.__dict__
    attrs.pop("_FillValue", None)
    if attrs.pop("dtype", None) == "bool":
        values = values.astype(bool)
    return plain_variable(stored.dimensions, values, attrs)


def plain_variable(dims: tuple[str, ...], values: Any, attrs: Any = None) -> xr.Variable:
    """Without `fastpath`, xarray imports any Dask to learn that this is no Dask array."""
    try:
        return xr.Variable(dims, values, attrs, fastpath=True)
    except TypeError:
        warn_of_fallback("xarray", "quick start", "the first result takes a second longer")
        return xr.Variable(dims, values, attrs)
