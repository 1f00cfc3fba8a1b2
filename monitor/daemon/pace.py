"""Compares the samples with real time: those of the load are the clock by which wear is counted."""

from collections import deque

import numpy as np

from drivers.source import Block
from dsp.diagnosis import measured_rate_hz

_STALLED_S = 2.0  # later than a silent device's own fault, which says more
_WINDOW_S = 10.0
_LEAST_SHARE = 0.8
_STALLED = "No data: the device is sending, but no samples of the load. Check its converter."
_ARRIVALS = 300  # a minute of looks: a millisecond of jitter is then under 20 parts in a million
_ARRIVALS_A_RATE = 25
_BREAK_S = 1.0  # a longer silence says nothing of the device's clock


class RateMeter:
    """A stream's true rate. The thread that reads it calls `count`, and another calls `look`."""

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._latest = 0.0, 0, 0  # the last arrival, and the samples and breaks up to it
        self._arrivals: deque[tuple[float, int, int]] = deque(maxlen=_ARRIVALS)
        self._unused = 0

    def count(self, block: Block, now_s: float) -> None:
        before_s, samples, breaks = self._latest
        samples += block.lost_before + len(block.counts)
        self._latest = now_s, samples, breaks + (block.restarted or now_s - before_s > _BREAK_S)

    def look(self) -> None:
        latest, arrivals = self._latest, self._arrivals
        if arrivals and arrivals[-1] == latest:
            return
        if arrivals and arrivals[-1][2] != latest[2]:
            arrivals.clear()
            self.rate_hz, self._unused = None, 0
        arrivals.append(latest)
        self._unused += 1
        if self._unused == _ARRIVALS_A_RATE:
            arrived_s, samples, _ = np.array(arrivals, np.float64).T
            self.rate_hz, self._unused = measured_rate_hz(arrived_s, samples), 0


class Pace:
    def __init__(self) -> None:
        self.stalled: str | None = None  # each is the reason of a fault, while it lasts
        self.slow: str | None = None
        self._moved = self._window = (0.0, -1.0)  # real and stream seconds

    def look(self, now_s: float, stream_s: float, device_is_silent: bool) -> None:
        if device_is_silent or stream_s != self._moved[1]:
            self._moved = now_s, stream_s
        self.stalled = _STALLED if now_s - self._moved[0] > _STALLED_S else None
        began_s, began_stream_s = self._window
        if device_is_silent or self.stalled or began_stream_s <= 0:
            self._window = now_s, stream_s
        elif now_s - began_s >= _WINDOW_S:
            self._window = now_s, stream_s
            share = (stream_s - began_stream_s) / (now_s - began_s)
            words = (
                f"The load's samples come at {share:.0%} of the configured rate, so cutting time "
                "is undercounted: run `lathewatch doctor`."
            )
            self.slow = words if share < _LEAST_SHARE else None
