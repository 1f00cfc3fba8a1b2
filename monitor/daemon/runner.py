"""Runs the daemon's threads, checks its parts, and takes it down in order."""

import contextlib
import logging
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Self

from monitor import priority
from monitor.daemon.acquisition import Acquisition
from monitor.daemon.assembly import assemble
from monitor.daemon.pace import Pace
from monitor.daemon.systemd import notify
from monitor.errors import InputError
from monitor.settings.schema import Settings

_log = logging.getLogger(__name__)

_ROUND_S = 0.2
_LULL_WAIT_S = 0.03  # one comes about every 15 ms, unless the tool is breaking
_ROUNDS_A_BEAT = 2  # also the checkpoint: a kill loses less than a second of cutting time


class Daemon:
    def __init__(self, settings: Settings, *, simulated: bool = False) -> None:
        self.stop = threading.Event()
        self._settings = settings
        self._threads: list[threading.Thread] = []
        self._failed = False
        self._pace, self._simulated = Pace(), simulated
        # A demo at full speed would take a whole core from everything else.
        self._is_real_time = not simulated and priority.may_run_in_real_time()
        with contextlib.ExitStack() as stack:
            parts = assemble(settings, simulated, stack)
            self._cleanup = stack.pop_all()
        self.hub, self._out, self._acquisitions, self._supervisor, self.screen_url = parts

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
        collector = self._cleanup.enter_context(contextlib.closing(priority.Collector()))
        self._start()
        rounds, last_s = 0, time.monotonic()
        while not asked_to_stop and not self.stop.wait(_ROUND_S - _LULL_WAIT_S / 2):
            self.hub.wait_for_lull(_LULL_WAIT_S)
            now_s = time.monotonic()
            self._supervisor.keep_running(now_s)
            with self.hub.locked() as pipeline:
                pipeline.advance_timers(now_s - last_s)
                self._look_at_devices(now_s, pipeline.now_s)
                self._look_at_storage()
                in_cut = pipeline.in_cut
            collector.collect(now_s, in_cut)
            rounds, last_s = rounds + 1, now_s
            if rounds % _ROUNDS_A_BEAT == 0:
                self.hub.heartbeat()
                notify("WATCHDOG=1")  # only if the pipeline's lock could be taken
                if self._is_real_time:  # links start threads of their own
                    priority.raise_priority_of_all()
        self._wind_down()
        if self._failed:
            raise InputError("stopped by an internal fault; the log has the details")

    def _start(self) -> None:
        out, settings = self._out, self._settings
        sys.setswitchinterval(0.0005)  # the longest that another thread can delay a stop
        out.health.show("real_time", self._is_real_time)
        out.keeper.start()
        self.hub.heartbeat()
        self.spawn("control", partial(out.bus.serve, self.hub.answer, self.stop))
        self.spawn("recorder", partial(out.recorder.run, self.stop))
        self.spawn("refit", partial(self.hub.offers.run, self.stop))
        self.spawn("output", partial(out.stop_line.run, self.stop))
        if settings.links:
            from monitor.daemon.cnc_link import control_tasks

            for name, job in control_tasks(settings, self.hub, out, self.stop).items():
                self.spawn(name, job)
        for name, acquisition in self._acquisitions.items():
            self.spawn(name, partial(self._acquire, acquisition))
        self._supervisor.keep_running(time.monotonic())
        notify("READY=1")
        _log.info("publishing on %s; commands on %s", settings.bus.pub, settings.bus.control)

    def _acquire(self, acquisition: Acquisition) -> None:
        if self._is_real_time:
            priority.raise_priority()
        acquisition.run(self.stop)

    def _look_at_devices(self, now_s: float, stream_s: float) -> None:
        health, line = self._out.health, self._out.stop_line
        silent = False
        for name, acquisition in self._acquisitions.items():
            fault = acquisition.fault(now_s)
            acquisition.report(health, name)
            self.hub.set_fault("no_data", name, fault)
            silent |= fault is not None or acquisition.is_starting
        if not self._simulated:  # a demo has no pace to keep
            self._pace.look(now_s, stream_s, silent)
        self.hub.set_fault("no_data", "force", self._pace.stalled)
        self.hub.set_fault("lost_frames", "rate", self._pace.slow)
        if line.mode:
            problem = line.problem
            health.report("output", problem is None, problem or f"{line.mode} mode")
            words = f"A breakage would not stop the lathe: {problem}."
            self.hub.set_fault(
                "output_fault", None, words if problem and line.mode == "live" else None
            )

    def _look_at_storage(self) -> None:
        health, keeper, recorder = self._out.health, self._out.keeper, self._out.recorder
        problem = keeper.problem
        health.report("journal", problem is None, problem or "keeping history")
        words = f"History is not being kept: {problem}. Monitoring goes on."
        self.hub.set_fault("history_not_kept", None, words if problem else None)
        aside, is_behind = keeper.take_set_aside(), keeper.take_is_behind()
        if aside or is_behind:
            words = (
                f"The journal was damaged and is kept as {aside.name}; history starts again. "
                "Check each edge's cutting time, and enter its measured wear if that was lost."
                if aside
                else "The journal is an older copy. Enter a new edge for each one changed since."
            )
            self.hub.set_fault("journal_replaced", None, words)
            self.hub.set_fault("journal_replaced", None, None)  # it stays until acknowledged
        doing = "recording" if self._settings.recording.enabled else "keeping sudden events"
        health.report("recorder", recorder.problem is None, recorder.problem or doing)

    def _wind_down(self) -> None:
        notify("STOPPING=1")
        self.stop.set()
        for thread in self._threads:
            thread.join(3)
        with self.hub.locked() as pipeline:
            pipeline.end_signal()
        self.hub.heartbeat()
        self.hub.outflow.send_at_once([])
        _log.info("stopped")
