"""Quick refusal of work that cannot fit in memory, or would not end."""

import contextlib
import functools
import math
import os
import sys
from pathlib import Path

import numpy as np

from mcsim._core.errors import InputError

_GIB = 2**30
_ALWAYS_FITS = 2**22
# For one series. Either takes a minute or more.
_MOST_DRAWS, _MOST_DRAWN_VALUES = 10**7, 10**10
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


def _address_space_left() -> float:
    """What `ulimit -v` still allows; libraries alone take much of it."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit, used = resource.getrlimit(resource.RLIMIT_AS)[0], 0
    if limit == resource.RLIM_INFINITY:
        return math.inf
    with contextlib.suppress(OSError):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    return max(limit - used, 0)


def check_fits(what: str, nbytes: float, remedy: str) -> None:
    """Refuse `what` if it needs more memory than the machine has."""
    if nbytes < _ALWAYS_FITS:
        return
    limits = {
        "the limit on this machine is": memory_limit(),
        "ulimit -v leaves": _address_space_left(),
    }
    for words, limit in limits.items():
        if nbytes > limit:
            raise InputError(
                f"{what} needs about {nbytes / _GIB:,.1f} GiB of memory, and {words} "
                f"{limit / _GIB:,.1f} GiB; {remedy}"
            )


def check_limit(what: str, amount: float, limit: int, remedy: str) -> None:
    """Refuse an amount beyond a stated limit."""
    if amount > limit:
        raise InputError(f"{what} is {round(amount):,}, and the limit is {limit:,}; {remedy}")


def check_draws(draws: int, nobs: int) -> None:
    """Refuse a bootstrap or a simulated p-value that would take hours."""
    check_limit("draws", draws, _MOST_DRAWS, "use fewer draws")
    check_limit("draws times observations", draws * nobs, _MOST_DRAWN_VALUES, "use fewer draws")


@functools.cache
def reuse_freed_memory() -> None:
    """Make glibc keep the memory of a block's temporaries for the next block.

    It maps every large array afresh, and pays a page fault for each 4 kB of it, until it has seen
    a larger one freed (up to 32 MB). This one is never touched, so it takes no memory. Without
    it, a study of 50 series takes over twice as long.
    """
    np.empty(31 * 2**20, np.uint8)
