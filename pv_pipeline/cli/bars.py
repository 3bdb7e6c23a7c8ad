"""Progress on standard error: bars on a terminal, a line now and then in a log."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeRemainingColumn

from pv_pipeline.resources import progress

_LOG_EVERY_S = 15


@contextmanager
def progress_bars() -> Iterator[None]:
    if not sys.stderr.isatty():
        with progress.listening(_log_lines()):
            yield
        return
    # A copy of the terminal: Dagster may redirect the process's own to its step logs.
    with os.fdopen(os.dup(sys.stderr.fileno()), "w", errors="replace") as terminal:
        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        bars = Progress(*columns, console=Console(file=terminal), transient=True)
        tasks: dict[str, TaskID] = {}

        def draw(what: str, done: int, total: int) -> None:
            if what not in tasks:
                tasks[what] = bars.add_task(what)
            bars.update(tasks[what], completed=done, total=total)

        with bars, progress.listening(draw):
            yield


def _log_lines() -> progress.Listener:
    last = time.monotonic()

    def log(what: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _LOG_EVERY_S:
            last = time.monotonic()
            print(f"{what}: {done} of {total}", file=sys.stderr, flush=True)

    return log
