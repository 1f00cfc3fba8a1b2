"""Cuts a stream into fixed slices and ticks, so that no result depends on the block size.

Samples that do not fill a tick are carried over to the next block. A slice gives only its sums, for
the breakage detector. A tick gives each channel's sum, lowest and highest count.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# By judgement: three slices confirm a breakage within 20 ms, and one still averages out noise.
_SLICE_S = 0.004
_TICK_S = 0.05  # by judgement: shorter ticks time a cut more closely, and are noisier
_BUFFER_TICKS = 21  # by judgement; a block of more than a second goes through in pieces

# Each channel's sum; and the low and the high of the first three.
TickSummary = tuple[list[float], list[float], list[float]]


class Slicer:
    """All the work on single samples is here; what follows runs at 250 Hz or less."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.slice_samples = max(1, round(rate_hz * _SLICE_S))
        self.tick_slices = max(1, round(_TICK_S * rate_hz / self.slice_samples))
        self.tick_samples = self.slice_samples * self.tick_slices
        self._open_samples = 0  # at the start of the buffer
        self._samples = np.empty((_BUFFER_TICKS * self.tick_samples, channels))
        self._slice_rows = self._samples.reshape(-1, self.slice_samples * channels)
        self._tick_starts = np.arange(0, len(self._samples), self.tick_samples)
        # A slice's samples in one row, times this, are its sums: far faster than `reduceat`.
        self._adder = np.tile(np.eye(channels)[:, :3], (self.slice_samples, 1))

    @property
    def samples_to_tick(self) -> int:
        return self.tick_samples - self._open_samples

    def samples_to_slice(self, slices: int) -> int:
        """Until this many more slices are whole, or the tick is."""
        size, taken = self.slice_samples, self._open_samples
        end = (taken // size + slices) * size
        return (end if end < self.tick_samples else self.tick_samples) - taken

    def push(self, counts: NDArray[Any]) -> tuple[list[list[float]], list[TickSummary]]:
        """The first three columns' sums for each slice that the block completes, and each tick."""
        size, before = self.slice_samples, self._open_samples
        total = before + len(counts)
        if total > len(self._samples):
            slices, ticks = [], []
            step = len(self._samples) - self.tick_samples
            for first in range(0, len(counts), step):
                more = self.push(counts[first : first + step])
                slices += more[0]
                ticks += more[1]
            return slices, ticks
        samples = self._samples
        samples[before:total] = counts
        slices = self._slice_rows[before // size : total // size].dot(self._adder).tolist()
        count, self._open_samples = divmod(total, self.tick_samples)
        if not count:
            return slices, []
        closed, starts = total - self._open_samples, self._tick_starts[:count]
        whole = samples[:closed]
        sums = np.add.reduceat(whole, starts).tolist()
        lows = np.minimum.reduceat(forces := whole[:, :3], starts).tolist()
        highs = np.maximum.reduceat(forces, starts).tolist()
        if self._open_samples:
            samples[: self._open_samples] = samples[closed:total]
        return slices, list(zip(sums, lows, highs, strict=True))
