"""Cuts a stream into fixed slices and ticks, so that no result depends on the block size."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Short enough for three to confirm a breakage within 20 ms, long enough to average out noise.
_SLICE_S = 0.004
_TICK_S = 0.05


TickSummary = tuple[list[float], list[float], list[float]]  # each channel's sum, low and high


class Slicer:
    """All the work on single samples is here, vectorised; what follows runs at 250 Hz or less."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.slice_samples = max(1, round(rate_hz * _SLICE_S))
        self.tick_slices = max(1, round(_TICK_S * rate_hz / self.slice_samples))
        self.tick_samples = self.slice_samples * self.tick_slices
        self._open_tick = np.empty((0, channels))

    def push(self, counts: NDArray[Any]) -> tuple[list[list[float]], list[TickSummary]]:
        """The three force sums of each slice that the block completes, and each such tick."""
        size, channels = self.slice_samples, counts.shape[1]
        summed = len(self._open_tick) // size * size
        samples = np.concatenate((self._open_tick, counts))
        whole = len(samples) // size * size
        slices = np.add.reduce(samples[summed:whole, :3].reshape(-1, size, 3), 1).tolist()
        closed = len(samples) // self.tick_samples * self.tick_samples
        self._open_tick = samples[closed:]
        if not closed:
            return slices, []
        # Reducing along the last axis of a copy is several times faster than across rows.
        ticks = samples[:closed].reshape(-1, self.tick_samples, channels).transpose(0, 2, 1).copy()
        sums, lows, highs = (
            op.reduce(ticks, 2).tolist() for op in (np.add, np.minimum, np.maximum)
        )
        return slices, list(zip(sums, lows, highs, strict=True))
