"""Reads one device into the pipeline, and notices when it falls silent."""

import threading
import time
from collections.abc import Callable

from drivers.source import Block, Source

_SILENT_S = 0.7
_START_UP_S = 1.0  # more, for a device that resets when its port is opened
_BACK_S = 0.5  # data must flow this long before the fault ends


class Acquisition:
    def __init__(self, source: Source, feed: Callable[[list[Block]], None]) -> None:
        self.source = source
        self._feed = feed
        self._heard_s = time.monotonic() + _START_UP_S
        self._silent_at_s: float | None = None
        self._fault: str | None = None

    def run(self, stop: threading.Event) -> None:
        # Blocks go through the pipeline on this thread: handing them to another would add its
        # wake-up to every stop, and the port's buffer covers the little time that they take.
        try:
            while not stop.is_set():
                if blocks := self.source.read():
                    self._heard_s = time.monotonic()
                    self._feed(blocks)
        finally:
            self.source.close()

    def fault(self, now_s: float) -> str | None:
        if now_s - self._heard_s > _SILENT_S:
            self._silent_at_s = now_s
            self._fault = f"No data: {self.source.problem or 'the device has stopped sending'}."
        elif self._silent_at_s is not None and self._heard_s - self._silent_at_s > _BACK_S:
            self._silent_at_s = self._fault = None
        return self._fault
