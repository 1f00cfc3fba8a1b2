"""Reads one device into the pipeline, and notices when it falls silent."""

import threading
import time
from collections.abc import Callable

from drivers.source import Block, Source
from monitor.daemon.health import Health
from monitor.daemon.pace import RateMeter
from monitor.sources import BOOT_S, cannot_open

_SILENT_S = 0.7
_SIMULATED_SILENT_S = 10.0  # the demo's rig is a thread of ours, and a busy computer holds it up
_OPENING_S = 1.7  # for a port to appear, as it may be a moment behind the daemon at power-on
_BACK_S = 0.5  # data must flow this long before the fault ends


class Acquisition:
    def __init__(
        self, source: Source, feed: Callable[[list[Block]], None], simulated: bool = False
    ) -> None:
        self.source = source
        self._feed = feed
        self._silence_s = _SIMULATED_SILENT_S if simulated else _SILENT_S
        self._meters = {stream.name: RateMeter() for stream in source.streams}
        self._heard_s: float | None = None
        self._began_s: float | None = None  # the first look
        self._closed_s: float | None = None  # the last look at which the port would not open
        self._silent_at_s: float | None = None
        self._fault: str | None = None

    @property
    def is_starting(self) -> bool:
        """No sample has come yet, and that is no fault so far."""
        return self._heard_s is None and self._fault is None

    def run(self, stop: threading.Event) -> None:
        # Blocks go through the pipeline on this thread: handing them to another would add its
        # wake-up to every stop, and the port's buffer covers the little time that they take.
        try:
            while not stop.is_set():
                if blocks := self.source.read():
                    self.take(blocks, time.monotonic())
        finally:
            self.source.close()

    def take(self, blocks: list[Block], now_s: float) -> None:
        self._heard_s = now_s
        self._feed(blocks)
        for block in blocks:
            self._meters[block.stream].count(block, now_s)

    def fault(self, now_s: float) -> str | None:
        heard_s = self._heard_s
        if self._is_overdue(now_s) if heard_s is None else now_s - heard_s > self._silence_s:
            self._silent_at_s = now_s
            self._fault = f"No data: {self.source.problem or 'the device has stopped sending'}."
        elif heard_s and self._silent_at_s is not None and heard_s - self._silent_at_s > _BACK_S:
            self._silent_at_s = self._fault = None
        for meter in self._meters.values():
            meter.look()
        return self._fault

    def report(self, health: Health, part: str) -> None:
        """With the rate, by the computer's clock, of each stream that has run long enough."""
        rates_hz = {
            name: float(f"{meter.rate_hz:.6g}")
            for name, meter in self._meters.items()
            if meter.rate_hz and not self._fault
        }
        rates = " and ".join(f"{rate_hz:.5g}" for rate_hz in rates_hz.values())
        ok, detail = (
            (None, "starting")
            if self.is_starting
            else (not self._fault, self._fault or f"sending{rates and f' {rates} samples/s'}")
        )
        health.report(part, ok, detail, counters=self.source.counters, rates_hz=rates_hz)

    def _is_overdue(self, now_s: float) -> bool:
        """Before the first sample. Only a device whose port has opened is given time to boot."""
        if self._began_s is None or self._closed_s is None:
            self._began_s = self._closed_s = now_s
        if cannot_open(self.source):
            self._closed_s = now_s
            return now_s - self._began_s > _OPENING_S
        return now_s - self._closed_s > max(BOOT_S, self._silence_s)
