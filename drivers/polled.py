"""A value that must be asked for, such as a meter's register, as a `Source` with a steady rate.

The host's clock is the sample clock. When an answer is late, it also fills the samples missed.
"""

import threading
import time
from collections.abc import Callable

import numpy as np

from drivers.control import Control, ControlReading
from drivers.errors import DriverError
from drivers.source import Block, Stream

__all__ = ["ControlLoad", "PolledSource"]

_WAIT_S = 0.1
_LONGEST_FILL_S = 1.0  # a longer gap is a break in the signal
_LOAD_RATE_HZ = 10.0  # controls report one to ten times a second


class PolledSource:
    """`measure` gives the stream's one channel, or raises `DriverError`."""

    def __init__(
        self, stream: Stream, measure: Callable[[], float], close: Callable[[], None]
    ) -> None:
        self.streams = (stream,)
        self.problem: str | None = "it has not been asked yet"
        self.counters = {"failed_polls": 0, "repeated_samples": 0}
        self.close = close
        self._measure = measure
        self._due_s: float | None = None

    def read(self) -> list[Block]:
        stream = self.streams[0]
        wait_s = 0.0 if self._due_s is None else self._due_s - time.monotonic()
        time.sleep(min(max(wait_s, 0.0), _WAIT_S))
        if wait_s > _WAIT_S:
            return []
        try:
            value = self._measure()
        except DriverError as error:
            self.problem = str(error)
            self.counters["failed_polls"] += 1
            time.sleep(_WAIT_S)
            return []
        self.problem, now_s = None, time.monotonic()
        restarted = self._due_s is not None and now_s - self._due_s > _LONGEST_FILL_S
        if self._due_s is None or restarted:
            self._due_s = now_s
        repeats = max(int((now_s - self._due_s) * stream.rate_hz), 0)
        self.counters["repeated_samples"] += repeats
        self._due_s += (1 + repeats) / stream.rate_hz
        return [Block(stream.name, np.full((1 + repeats, 1), value), restarted=restarted)]


class ControlLoad(PolledSource):
    """The spindle load that a control reports, held until its next report. It owns the link."""

    def __init__(self, control: Control, no_load: str, name: str = "cnc") -> None:
        """`no_load` is what to say if the control answers and gives none."""
        super().__init__(Stream(name, _LOAD_RATE_HZ, ("spindle_load",)), self._held, self._end)
        self._control, self._no_load = control, no_load
        self._latest = ControlReading(problem="the CNC has not answered yet; check its address")
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._follow, name=name, daemon=True)

    def _held(self) -> float:
        if self._thread.ident is None:
            self._thread.start()
        latest = self._latest
        if latest.load_pct is None:
            raise DriverError(latest.problem or self._no_load)
        return latest.load_pct

    def _follow(self) -> None:
        try:
            while not self._closing.is_set():
                self._latest = self._control.read()
        finally:
            self._latest = ControlReading(problem="the link to the CNC is closed")
            self._control.close()

    def _end(self) -> None:
        self._closing.set()
