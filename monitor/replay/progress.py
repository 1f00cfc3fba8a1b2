"""A progress bar on stderr: drawn on a terminal, and as an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LOG_EVERY_S = 5.0
_LOG_WIDTH = 20


@contextmanager
def progress(label: str, bar: bool = True) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share that is done."""
    if not (bar and sys.stderr.isatty()):
        yield _logger(label)
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as shown:
        task = shown.add_task(escape(label), total=1.0)
        yield lambda done: shown.update(task, completed=done)


def _logger(label: str) -> Callable[[float], None]:
    due = time.monotonic() + _LOG_EVERY_S

    def log(done: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_EVERY_S
            filled = "#" * round(done * _LOG_WIDTH)
            print(f"{label} [{filled:.<{_LOG_WIDTH}}] {done:.0%}", file=sys.stderr, flush=True)

    return log
