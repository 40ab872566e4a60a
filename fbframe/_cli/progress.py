"""Progress on standard error: a bar on a terminal, and elsewhere an occasional line.

The work only says what it is doing. A thread keeps the time, so a long step that says nothing
more is shown too.
"""

import abc
import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from .._base.types import Progress
from ..report._format import printable

if TYPE_CHECKING:
    import rich.progress

PATIENCE = 0.5
"""Seconds before a bar appears. Quicker work does not pay for importing rich."""
FIRST_LINE, LONGEST_GAP = 5.0, 60.0
"""Seconds before the first line. The gaps then double, up to the longest."""
TICK = 0.25


class Display(abc.ABC):
    """A progress callback, which shows the latest task when the time has come."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._began = clock, clock()
        self._latest: tuple[str, int, int | None] = "Working", 0, None
        self._lock = threading.Lock()

    def __call__(self, task: str, done: int, total: int | None) -> None:
        self._latest = task, done, total
        self.tick()

    def tick(self) -> None:
        with self._lock:
            self._show(*self._latest, self._clock() - self._began)

    @abc.abstractmethod
    def _show(self, task: str, done: int, total: int | None, seconds: float) -> None: ...

    def close(self) -> None:  # noqa: B027
        """Clear whatever should not stay."""


class Lines(Display):
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__(clock)
        self._due = self._gap = FIRST_LINE

    def _show(self, task: str, done: int, total: int | None, seconds: float) -> None:
        if seconds < self._due:
            return
        self._gap = min(2 * self._gap, LONGEST_GAP)
        self._due = seconds + self._gap
        count = f": {done:,} of {total:,}" if total else f": {done:,} so far" * bool(done)
        with contextlib.suppress(OSError):  # A log that has been closed is no reason to stop.
            sys.stderr.write(f"[{seconds:.0f} s] {printable(task)}{count}\n")
            sys.stderr.flush()


class Bar(Display):
    _display: "rich.progress.Progress | None" = None
    _shown: tuple[str, int | None] | None = None

    def _show(self, task: str, done: int, total: int | None, seconds: float) -> None:
        if self._display is None:
            if seconds < PATIENCE:
                return
            self._display = _rich_display()
            self._display.start()
        count = f"{done}/{total}" if total else str(done or "")
        if (task, total) != self._shown:
            self._shown = task, total
            for old in self._display.task_ids:
                self._display.remove_task(old)
            self._display.add_task(task, total=total, completed=done, count=count)
        self._display.update(self._display.task_ids[0], completed=done, count=count)

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


@contextlib.contextmanager
def showing_progress(clock: Callable[[], float] = time.monotonic) -> Iterator[Progress]:
    """A callback for use inside the block, whose display suits standard error."""
    display, ended = (Bar if sys.stderr.isatty() else Lines)(clock), threading.Event()

    def keep_time() -> None:
        while not ended.wait(TICK):
            display.tick()

    thread = threading.Thread(target=keep_time, daemon=True)
    with contextlib.closing(display):
        thread.start()
        try:
            yield display
        finally:
            ended.set()
            thread.join()


def _rich_display() -> "rich.progress.Progress":
    from rich import console, progress

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}", style="progress.download"),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        transient=True,
    )
