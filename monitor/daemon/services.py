"""The second process: clients of ZeroMQ and the journal, kept apart so they cannot stall a stop."""

import contextlib
import json
import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from monitor.priority import collect_garbage_rarely

_log = logging.getLogger(__name__)

_REPEAT_S = 5.0  # for a report that has not changed: well before the daemon takes it for stale


def _await_stop(stop: threading.Event) -> None:
    if not os.read(sys.stdin.fileno(), 64):
        os._exit(0)  # the daemon was killed, and its successor needs our ports at once
    stop.set()


def _tasks(start_up: dict[str, Any], stop: threading.Event) -> list[Callable[[], None]]:
    from monitor.bus.client import request
    from monitor.daemon.logs import start_logging
    from monitor.errors import InputError
    from monitor.settings.schema import Settings

    settings = Settings.model_validate(start_up["settings"])
    start_logging(settings.log_level)

    reported: dict[str, tuple[dict[str, Any], float]] = {}

    def report(part: str, ok: bool, detail: str, **more: int) -> None:
        fields: dict[str, Any] = {"part": part, "ok": ok, "detail": detail[:500], **more}
        before, at_s = reported.get(part, ({}, 0.0))
        if fields != before or time.monotonic() - at_s > _REPEAT_S:
            with contextlib.suppress(InputError):
                request(settings.bus, "report_health", 0.5, **fields)
                reported[part] = fields, time.monotonic()

    tasks: list[Callable[[], None]] = []
    for listener_fd in start_up["listeners"]:
        from monitor.screen.server import ScreenServer

        screen = ScreenServer(settings, listener_fd, stop)
        tasks += [screen.follow, screen.serve]
    if settings.influx.url:
        from monitor.store.edge_serial import highest_serial
        from monitor.store.forwarder import Forwarder

        found: dict[str, int] = {}

        def find_used_ids() -> None:
            while not found and not stop.is_set():
                try:
                    found["edge_serial"] = highest_serial(settings.influx, settings.machine)
                except InputError:  # the forwarder reports it
                    stop.wait(10)

        def report_influx(ok: bool, detail: str) -> None:
            report("influx", ok, detail, **found)

        forwarder = Forwarder(settings.influx, settings.data_dir)
        tasks += [find_used_ids, partial(forwarder.run, stop, report_influx)]
    if shdr := settings.shdr:
        from drivers.errors import DriverError
        from monitor.cnc.shdr_feed import serve_shdr

        def keep_serving() -> None:
            while not stop.is_set():
                try:
                    report("shdr", True, f"serving on port {shdr.port}")
                    serve_shdr(shdr, settings.bus, stop)
                except DriverError as error:  # a port in use must not take the screen down too
                    _log.error("%s", error)
                    report("shdr", False, str(error))
                    stop.wait(10)

        tasks.append(keep_serving)
    return tasks


def _run(task: Callable[[], None]) -> None:
    try:
        task()
    except BaseException:
        _log.exception("a service failed")
        threading.Event().wait(0.2)  # lets the log line out
        os._exit(1)  # the daemon starts us again


def main() -> None:
    os.nice(5)
    collect_garbage_rarely()
    # Unbuffered, so that the line after this one is left for the thread that waits for it.
    with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as pipe:
        line = pipe.readline()
    if not line:
        return
    stop = threading.Event()
    # Watching begins before the slow imports, which is why those are inside functions.
    threading.Thread(target=_await_stop, args=(stop,), daemon=True).start()
    threads = [
        threading.Thread(target=_run, args=(task,)) for task in _tasks(json.loads(line), stop)
    ]
    for thread in threads:
        thread.start()
    stop.wait()
    for thread in threads:
        thread.join()


if __name__ == "__main__":
    main()
