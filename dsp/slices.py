"""Cuts a stream into fixed slices and ticks, so that no result depends on the block size.

Samples that do not fill a tick are carried over to the next block. A slice gives only its sums, for
the step detector. A tick gives each channel's sum, lowest and highest count.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# By judgement: three slices confirm a breakage within 20 ms, and one still averages out noise.
_SLICE_S = 0.004
_TICK_S = 0.05  # by judgement: shorter ticks time a cut more closely, and are noisier
# Up to about this many samples, a plain loop is faster: live, each block finds the processor's
# caches cold, and numpy's set-up then costs three times as much.
_FEW_SAMPLES = 24


TickSummary = tuple[list[float], list[float], list[float]]  # each channel's sum, low and high


class Slicer:
    """All the work on single samples is here; what follows runs at 250 Hz or less."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.slice_samples = max(1, round(rate_hz * _SLICE_S))
        self.tick_slices = max(1, round(_TICK_S * rate_hz / self.slice_samples))
        self.tick_samples = self.slice_samples * self.tick_slices
        self._open_tick = [np.empty((0, channels))]
        self._open_samples = 0
        self._open_slice: list[list[float]] = []

    def push(self, counts: NDArray[Any]) -> tuple[list[list[float]], list[TickSummary]]:
        """The first three columns' sums for each slice that the block completes, and each tick."""
        size, summed = self.slice_samples, self._open_samples - len(self._open_slice)
        self._open_tick.append(counts)
        self._open_samples += len(counts)
        if (
            len(counts) <= _FEW_SAMPLES
            and self._open_samples < self.tick_samples
            and counts.dtype.kind == "i"
        ):
            return self._sum_few(counts.tolist()), []
        samples = np.concatenate(self._open_tick)
        whole = len(samples) // size * size
        slices = np.add.reduceat(samples[:whole, :3], np.arange(summed, whole, size)).tolist()
        closed = len(samples) // self.tick_samples * self.tick_samples
        self._open_tick, self._open_samples = [samples[closed:]], len(samples) - closed
        self._open_slice = samples[whole:].tolist()
        if not closed:
            return slices, []
        ticks, starts = samples[:closed], np.arange(0, closed, self.tick_samples)
        sums, lows, highs = (
            op.reduceat(ticks, starts).tolist() for op in (np.add, np.minimum, np.maximum)
        )
        return slices, list(zip(sums, lows, highs, strict=True))

    def _sum_few(self, rows: list[list[float]]) -> list[list[float]]:
        """Whole numbers add up exactly, so this agrees with numpy to the last bit."""
        rows, size, slices = self._open_slice + rows, self.slice_samples, []
        while len(rows) >= size:
            feed = cutting = radial = 0.0
            for row in rows[:size]:
                feed += row[0]
                cutting += row[1]
                radial += row[2]
            slices.append([feed, cutting, radial])
            del rows[:size]
        self._open_slice = rows
        return slices
