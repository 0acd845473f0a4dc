"""Show a run's progress: a bar on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

LOG_SECONDS = 30


@contextmanager
def progress_display() -> Iterator[Callable[[int, int], None]]:
    if not sys.stderr.isatty():
        yield _log_lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

    columns = ("blocks", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    # With no refresh thread, no lock can be held when the workers are forked.
    with Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def _log_lines() -> Callable[[int, int], None]:
    last_time, last_tenth = 0.0, -1

    def report(done: int, total: int) -> None:
        nonlocal last_time, last_tenth
        if total and (10 * done // total > last_tenth or time.monotonic() - last_time > LOG_SECONDS):
            last_time, last_tenth = time.monotonic(), 10 * done // total
            print(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {done} of {total} blocks done", file=sys.stderr, flush=True)

    return report
