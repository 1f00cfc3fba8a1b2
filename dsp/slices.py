"""Cuts a stream into fixed slices and ticks, so that no result depends on the block size.

Samples that do not fill a tick are carried over to the next block. A slice gives only its sums, for
the step detector. A tick gives each channel's sum, lowest and highest count.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

# By judgement: three slices confirm a breakage within 20 ms, and one still averages out noise.
_SLICE_S = 0.004
_TICK_S = 0.05  # by judgement: shorter ticks time a cut more closely, and are noisier
# Up to about this many samples and slices, plain lists are faster: live, each block finds the
# processor's caches cold, and numpy's set-up then costs three times as much.
_FEW_SAMPLES, _FEW_SLICES = 40, 8


# Each channel's sum; and the low and the high of the first three.
TickSummary = tuple[list[float], list[float], list[float]]


@lru_cache(maxsize=16)
def _starts(samples: int, step: int) -> NDArray[np.intp]:
    return np.arange(0, samples, step)


class Slicer:
    """All the work on single samples is here; what follows runs at 250 Hz or less."""

    def __init__(self, rate_hz: float, channels: int) -> None:
        self.slice_samples = max(1, round(rate_hz * _SLICE_S))
        self.tick_slices = max(1, round(_TICK_S * rate_hz / self.slice_samples))
        self.tick_samples = self.slice_samples * self.tick_slices
        self._few = min(_FEW_SAMPLES, _FEW_SLICES * self.slice_samples) if channels >= 3 else -1
        self._open_samples = 0
        # Those samples, in the form that the last block left them in.
        self._open: NDArray[np.float64] | list[list[float]] = np.empty((0, channels))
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
        size, total = self.slice_samples, self._open_samples + len(counts)
        first, whole = self._open_samples // size * size, total // size * size
        self._open_samples = total % self.tick_samples
        closed = total - self._open_samples
        if len(counts) <= self._few:
            return self._push_few(counts, range(first, whole, size), closed)
        before = np.array(self._open).T if isinstance(self._open, list) else self._open
        samples = np.concatenate((before, counts), dtype=np.float64)
        slices = samples[first:whole].reshape(-1, len(self._adder)).dot(self._adder).tolist()
        self._open = samples[closed:]
        if not closed:
            return slices, []
        ticks, starts = samples[:closed], _starts(closed, self.tick_samples)
        sums = np.add.reduceat(ticks, starts).tolist()
        lows = np.minimum.reduceat(ticks[:, :3], starts).tolist()
        highs = np.maximum.reduceat(ticks[:, :3], starts).tolist()
        return slices, list(zip(sums, lows, highs, strict=True))

    def _push_few(
        self, counts: NDArray[Any], starts: range, closed: int
    ) -> tuple[list[list[float]], list[TickSummary]]:
        if not isinstance(self._open, list):
            self._open = self._open.T.tolist()
        columns = self._open
        for index, more in enumerate(counts.T.tolist()):
            columns[index] += more
        feed, cutting, radial = columns[:3]
        slices, ticks, size = [], [], self.slice_samples
        for start in starts:
            one = slice(start, start + size)
            slices.append([sum(feed[one], 0.0), sum(cutting[one], 0.0), sum(radial[one], 0.0)])
        for _ in range(closed // self.tick_samples) if closed else ():
            tick = [column[: self.tick_samples] for column in columns]
            columns = self._open = [column[self.tick_samples :] for column in columns]
            lows, highs = map(min, tick[:3]), map(max, tick[:3])
            ticks.append(([*map(float, map(sum, tick))], [*map(float, lows)], [*map(float, highs)]))
        return slices, ticks
