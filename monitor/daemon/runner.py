"""Builds the daemon from its settings, runs its threads, and takes it down in order."""

import contextlib
import fcntl
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Self

from models.errors import ModelError
from monitor.bus.server import BusServer
from monitor.core.pipeline import Pipeline
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.health import Health
from monitor.daemon.hub import Hub
from monitor.daemon.supervisor import Supervisor, listen
from monitor.daemon.systemd import notify
from monitor.errors import InputError
from monitor.settings.schema import Settings
from monitor.sources import build_calibration, build_sources
from monitor.store.keeper import JournalKeeper

_log = logging.getLogger(__name__)

_ROUND_S = 0.2
_ROUNDS_A_BEAT = 2  # also the checkpoint: a kill loses less than a second of cutting time


class Daemon:
    def __init__(self, settings: Settings, *, simulated: bool = False) -> None:
        self.stop = threading.Event()
        self.screen_url: str | None = None
        self._settings = settings
        self._threads: list[threading.Thread] = []
        self._failed = False
        with contextlib.ExitStack() as stack:
            self._build(stack, simulated)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def spawn(self, name: str, job: Callable[[], None], *, joined: bool = True) -> None:
        """Runs a job on a thread. If it fails the daemon ends, for systemd to start it again."""

        def guarded() -> None:
            try:
                job()
            except Exception:
                if not self.stop.is_set():
                    _log.exception("the %s thread failed", name)
                    self._failed = True
                    self.stop.set()

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        if joined:
            self._threads.append(thread)

    def run(self) -> None:
        """Until `stop` is set, or SIGTERM or SIGINT comes."""
        asked_to_stop: list[int] = []  # a handler must take no lock, so it does not set the event
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda number, frame: asked_to_stop.append(number))
        sys.setswitchinterval(0.0005)  # the longest that another thread can delay a stop
        gc.freeze()  # or a full collection would walk every imported object, for tens of ms
        self._keeper.start()
        self.hub.beat()
        self.spawn("control", partial(self._bus.serve, self.hub.answer, self.stop))
        for name, acquisition in self._acquisitions.items():
            self.spawn(name, partial(acquisition.run, self.stop))
        notify("READY=1")
        bus = self._settings.bus
        _log.info("publishing on %s; commands on %s", bus.pub, bus.control)
        rounds, last_s = 0, time.monotonic()
        while not asked_to_stop and not self.stop.wait(_ROUND_S):
            now_s = time.monotonic()
            self._look_round(now_s, now_s - last_s)
            rounds, last_s = rounds + 1, now_s
            if rounds % _ROUNDS_A_BEAT == 0:
                self.hub.beat()
                notify("WATCHDOG=1")  # only a turn at the pipeline's lock gets this far
        self._wind_down()
        if self._failed:
            raise InputError("stopped by an internal fault; the log has the details")

    def _build(self, stack: contextlib.ExitStack, simulated: bool) -> None:
        settings = self._settings
        sources = build_sources(settings)
        streams = [stream for source in sources.values() for stream in source.streams]
        make_pipeline = partial(Pipeline, settings, streams, build_calibration(settings))
        pipeline = make_pipeline()  # proves the settings, so a failure with a state is the state's
        stack.callback(os.close, _claim(settings.data_dir))
        self._bus = BusServer(settings.bus)
        stack.callback(self._bus.close)
        listener = stack.enter_context(listen(settings.screen)) if settings.screen.enabled else None
        if listener:
            host, port = listener.getsockname()[:2]
            self.screen_url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        self._supervisor = Supervisor(settings, listener)
        stack.callback(self._supervisor.finish)
        self._keeper = JournalKeeper(settings.data_dir, settings.journal)
        stack.callback(self._keeper.close)
        if self._keeper.state:
            try:
                pipeline = make_pipeline(state=self._keeper.state)
            except InputError:
                raise
            except (ModelError, KeyError, TypeError, ValueError) as error:
                self._keeper.discard_unreadable_state(error)
        self._health = Health({"simulated": simulated})
        if settings.influx.url:
            self._health.report("influx", None, "starting")
        self.hub = Hub(pipeline, self._bus, self._keeper, self._health)
        self._acquisitions = {
            name: Acquisition(source, self.hub.feed) for name, source in sources.items()
        }

    def _look_round(self, now_s: float, elapsed_s: float) -> None:
        self._supervisor.keep_running(now_s)
        problem = self._keeper.problem
        self._health.report("journal", problem is None, problem or "keeping history")
        with self.hub.turn() as pipeline:
            pipeline.pass_time(elapsed_s)
            for name, acquisition in self._acquisitions.items():
                fault, counters = acquisition.fault(now_s), acquisition.source.counters
                self._health.report(name, fault is None, fault or "sending", counters=counters)
                pipeline.set_fault("no_data", name, fault)
            words = f"History is not being kept: {problem}. Monitoring goes on."
            pipeline.set_fault("history_not_kept", None, words if problem else None)
            if aside := self._keeper.take_set_aside():
                words = (
                    f"The journal was damaged and is kept as {aside.name}; history starts again. "
                    "Check each edge's cutting time, and enter its measured wear if that was lost."
                )
                pipeline.set_fault("journal_replaced", None, words)
                pipeline.set_fault("journal_replaced", None, None)

    def _wind_down(self) -> None:
        notify("STOPPING=1")
        self.stop.set()
        for thread in self._threads:
            thread.join(3)
        with self.hub.turn() as pipeline:
            pipeline.end_signal()
        self.hub.beat()
        _log.info("stopped")


def _claim(folder: Path) -> int:
    """Locks the folder itself: that needs no free space, and ends with the process."""
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(
            f"another lathewatch is using {folder}: stop it, or give this one its own data_dir"
        ) from None
    return descriptor
