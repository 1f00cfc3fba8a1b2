"""Cuts a stream into fixed slices and ticks, so that no result depends on the block size."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Short enough for three to confirm a breakage within 20 ms, long enough to average out noise.
_SLICE_S = 0.004
_TICK_S = 0.05


class Sliced(NamedTuple):
    sums: list[list[float]]  # for each slice that the block completed, a sum for each channel
    lows: list[list[float]]  # for each tick that it completed
    highs: list[list[float]]


class Slicer:
    """All the work on single samples is here, vectorised; what follows runs at 250 Hz or less."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.slice_samples = max(1, round(rate_hz * _SLICE_S))
        self.tick_slices = max(1, round(_TICK_S * rate_hz / self.slice_samples))
        self.tick_samples = self.slice_samples * self.tick_slices
        self._channels = channels
        self._open_tick = np.empty((0, channels))

    def push(self, counts: NDArray[Any]) -> Sliced:
        size, channels = self.slice_samples, self._channels
        summed = len(self._open_tick) // size * size
        samples = np.concatenate((self._open_tick, counts))
        whole = len(samples) // size * size
        sums = np.add.reduce(samples[summed:whole].reshape(-1, size, channels), 1).tolist()
        closed = len(samples) // self.tick_samples * self.tick_samples
        self._open_tick = samples[closed:]
        if not closed:
            return Sliced(sums, [], [])
        # Reducing along the last axis of a copy is several times faster than across rows.
        ticks = samples[:closed].reshape(-1, self.tick_samples, channels).transpose(0, 2, 1).copy()
        lows, highs = np.minimum.reduce(ticks, 2), np.maximum.reduce(ticks, 2)
        return Sliced(sums, lows.tolist(), highs.tolist())
