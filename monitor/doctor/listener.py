"""Keeps devices streaming while a person works, and gives a few seconds of them on demand."""

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block, Source, Stream
from monitor.sources import BOOT_S, cannot_open

_BACKLOG_S = 0.3  # what was buffered before we came arrives in a rush
_MOST_EXCESS = 4  # of a device that is faster than its settings say, no more than this is kept


@dataclass
class Capture:
    stream: Stream
    most_samples: float
    samples: int = 0  # that the device took: those lost on the way are included
    lost: int = 0
    breaks: int = 0
    arrivals: list[tuple[float, int]] = field(default_factory=list)  # time, and `samples` by then
    _parts: list[NDArray[Any]] = field(default_factory=list)

    def add(self, block: Block, now_s: float) -> None:
        if self.samples < self.most_samples:
            self._parts.append(block.counts)
        self.samples += block.lost_before + len(block.counts)
        self.lost += block.lost_before
        self.breaks += block.restarted
        if self.arrivals and self.arrivals[-1][0] == now_s:
            self.arrivals.pop()
        self.arrivals.append((now_s, self.samples))

    def volts(self, role: str) -> NDArray[np.float64]:
        column = self.stream.roles.index(role)
        counts = np.concatenate([np.empty(0), *(part[:, column] for part in self._parts)])
        return np.asarray(counts * self.stream.volts_per_count, np.float64)

    @property
    def rails_v(self) -> tuple[float, float] | None:
        if self.stream.rails is None:
            return None
        low, high = sorted(rail * self.stream.volts_per_count for rail in self.stream.rails)
        return low, high


class Listener:
    """Owns the sources: leaving the `with` block closes them."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._captures: list[dict[str, Capture]] = [{} for _ in sources]
        self._heard = [threading.Event() for _ in sources]
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._threads = [
            threading.Thread(target=self._read, args=(number,), daemon=True)
            for number in range(len(sources))
        ]

    def __enter__(self) -> Self:
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(2)

    def await_signal(self) -> list[bool]:
        """For each source, whether it has sent samples."""
        until_s = time.monotonic() + BOOT_S
        for source, event in zip(self._sources, self._heard, strict=True):
            while not event.wait(0.1) and time.monotonic() < until_s:
                if cannot_open(source):
                    break
        heard = [event.is_set() for event in self._heard]
        time.sleep(_BACKLOG_S if any(heard) else 0)
        return heard

    def capture(self, seconds: float) -> list[list[Capture]]:
        """For each source, each of its streams."""
        captures = [
            {s.name: Capture(s, _MOST_EXCESS * seconds * s.rate_hz) for s in source.streams}
            for source in self._sources
        ]
        self._captures = captures
        time.sleep(seconds)
        with self._lock:
            self._captures = [{} for _ in self._sources]
        return [list(streams.values()) for streams in captures]

    def _read(self, number: int) -> None:
        source = self._sources[number]
        try:
            while not self._stop.is_set():
                blocks, now_s = source.read(), time.monotonic()
                with self._lock:
                    for block in blocks:
                        self._heard[number].set()
                        if capture := self._captures[number].get(block.stream):
                            capture.add(block, now_s)
        finally:
            source.close()
