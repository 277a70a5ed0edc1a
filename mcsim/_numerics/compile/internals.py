"""What to do when a library's private name, which only buys speed or safety, is gone."""

import functools

from mcsim._core.errors import McsimWarning, warn


@functools.cache
def warn_of_fallback(library: str, feature: str, consequence: str) -> None:
    """Say once that the public way is taken."""
    warn(
        f"this version of {library} lacks the internals behind mcsim's {feature}, so "
        f"{consequence}. The results are the same; a newer mcsim may avoid this",
        McsimWarning,
    )


def warn_of_lost_cache() -> None:
    warn_of_fallback("Numba", "cache of compiled kernels", "every process compiles afresh")
