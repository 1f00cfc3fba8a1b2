"""The lows and highs of a signal of any length, in a bounded number of spans."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.recordings.recording import Values

_SPANS = 4096


class Envelope:
    """When the spans run out, neighbours merge. So a spike of one sample stays in sight."""

    def __init__(self, channels: int) -> None:
        self._lows = np.full((_SPANS, channels), np.nan)
        self._highs = self._lows.copy()
        self._samples, self._span_samples = 0, 1

    def add(self, values: NDArray[Any], lost_before: int = 0) -> None:
        first = self._samples + lost_before
        self._samples = first + len(values)
        if not len(values):
            return
        while self._samples > _SPANS * self._span_samples:
            self._merge_neighbours()
        size = self._span_samples
        spans = slice(first // size, (self._samples - 1) // size + 1)
        starts = np.maximum(np.arange(spans.start, spans.stop) * size - first, 0)
        self._lows[spans] = np.fmin(self._lows[spans], np.minimum.reduceat(values, starts))
        self._highs[spans] = np.fmax(self._highs[spans], np.maximum.reduceat(values, starts))

    def _merge_neighbours(self) -> None:
        self._span_samples *= 2
        for bounds, merge in ((self._lows, np.fmin), (self._highs, np.fmax)):
            bounds[: _SPANS // 2] = merge(bounds[0::2], bounds[1::2])
            bounds[_SPANS // 2 :] = np.nan

    def spans(self) -> tuple[Values, Values, Values]:
        """Each span's middle as a sample number, and its lows and highs, which are NaN in a gap."""
        used = -(-self._samples // self._span_samples)
        middles = (np.arange(used) + 0.5) * self._span_samples
        return middles, self._lows[:used], self._highs[:used]
