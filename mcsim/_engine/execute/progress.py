"""The progress bar."""

import contextlib
import sys
import threading
from collections.abc import Iterator
from typing import Any

from numba.core import event

_DELAY_SECONDS = 0.5


class Progress:
    """Counts replications; shown, it is a bar with the time left."""

    def __init__(self, title: str) -> None:
        self.title = title
        self._bar: Any = None
        self._task: Any = None

    def update(self, **fields: Any) -> None:
        """Set `total` or `completed`, or `advance`."""
        if self._bar is not None:
            self._bar.update(self._task, **fields)

    @contextlib.contextmanager
    def shown(self, wanted: bool | None) -> Iterator[None]:
        """Show the bar on standard error once the run has lasted half a second."""
        if wanted is None:
            wanted = _in_notebook() or bool(sys.stderr and sys.stderr.isatty())
        if not wanted:
            yield
            return
        from rich import progress
        from rich.console import Console

        console = Console(stderr=True, force_jupyter=False, force_terminal=_in_notebook() or None)
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("left"),
            progress.TimeRemainingColumn(),
            console=console,
            transient=console.is_terminal,
            refresh_per_second=4,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task(self.title, total=None)
        timer = threading.Timer(_DELAY_SECONDS, self._bar.start)
        timer.start()
        try:
            with event.install_listener("numba:compile", _CompileNotice(self)):
                yield
        finally:
            timer.cancel()
            timer.join()
            if self._bar.live.is_started:
                self._bar.stop()


def _in_notebook() -> bool:
    return "ipykernel" in sys.modules


class _CompileNotice(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress, self._depth, self._count = progress, 0, 0

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._count += 1
            notice = f"compiling, first use only: kernel {self._count}"
            self._progress.update(description=f"{self._progress.title} ({notice})")

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth <= 0:
            self._progress.update(description=self._progress.title)
