"""Quick refusal of work that cannot fit in memory."""

import contextlib
import functools
import os
from pathlib import Path

from mcsim._core.errors import InputError

_GIB = 2**30
_ASSUMED_BYTES = 64 * _GIB  # Where the system does not say.
_CGROUP_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def memory_limit() -> int:
    """Bytes of physical memory, or the container's share of it."""
    limit = _ASSUMED_BYTES
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CGROUP_FILES:
        with contextlib.suppress(OSError, ValueError):
            limit = min(limit, int(Path(path).read_text()))
    return limit


def check_fits(what: str, nbytes: float, remedy: str) -> None:
    """Refuse `what` if it needs more memory than the machine has."""
    if nbytes > memory_limit():
        raise InputError(
            f"{what} needs about {nbytes / _GIB:,.1f} GiB of memory, and the limit on this "
            f"machine is {memory_limit() / _GIB:,.1f} GiB; {remedy}"
        )
