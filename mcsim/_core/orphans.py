"""A killed run cannot stop its worker processes, so they watch for themselves."""

import functools
import os
import threading
import time


@functools.cache
def exit_with(parent: int) -> None:
    """End this process as soon as `parent`, the process that sent it work, is gone."""
    if parent == os.getpid():
        return
    # Windows and fork servers put a launcher in between; there, watch that.
    watched = os.getppid()
    if watched == 1 != parent:
        os._exit(1)

    def watch() -> None:
        while os.getppid() == watched:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
