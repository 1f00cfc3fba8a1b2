"""Welch power spectra of a stream.

Samples fill a buffer of five Hann windows that overlap by half. When it is full their powers are
averaged into one spectrum, about every 0.2 s, and the last half window starts the next buffer.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Chosen by judgement: longer segments resolve finer, and more of them scatter less, but both delay
# a chatter alarm.
_SEGMENT_S = 0.08  # rounded to a power of two: 2048 points, 12.5 Hz apart, at 25.6 kHz
_SEGMENTS = 5
# numpy transforms this many rows of single precision in the time of one, so rows are padded.
FFT_ROWS = 4
_ADDER = np.ones(_SEGMENTS, np.float32)  # a product with it is faster than `sum`


class PowerSpectrum(NamedTuple):
    start_s: float
    end_s: float
    # (channels, bins). Mean square in each bin, so a band's RMS is the root of its sum.
    power: NDArray[np.float32]
    lows: list[float]  # each channel's extremes, in counts
    highs: list[float]


class SpectrumAverager:
    def __init__(self, rate_hz: float, channels: int, units_per_count: float = 1.0) -> None:
        self.points: int = 2 ** max(4, round(math.log2(rate_hz * _SEGMENT_S)))
        self.step_hz = rate_hz / self.points
        self.offset_s = 0.0  # puts this stream's sample count on another device's clock
        self._rate_hz = rate_hz
        self._hop = self.points // 2
        window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(self.points) / self.points)
        # All the scaling is folded into the window, so that it costs nothing.
        one_sided = 2 / (np.sum(window**2) * _SEGMENTS)
        window = (window * units_per_count * math.sqrt(one_sided)).astype(np.float32)
        self._window = np.tile(window, (channels, _SEGMENTS, 1))  # broadcasting is slower
        self._size = self._hop * (_SEGMENTS + 1)
        self._samples = np.empty((channels, self._size), np.float32)
        view = np.lib.stride_tricks.sliding_window_view(self._samples, self.points, axis=1)
        self._segments = view[:, :: self._hop]
        used = channels * _SEGMENTS
        self._rows = np.zeros((math.ceil(used / FFT_ROWS) * FFT_ROWS, self.points), np.float32)
        self._windowed = self._rows[:used].reshape(self._segments.shape)
        self._bins = np.empty((len(self._rows), self._hop + 1), np.complex64)
        self._parts = self._bins[:used].view(np.float32).reshape(channels, _SEGMENTS, -1)
        self._filled = 0
        self._position = 0  # of the buffer's first sample in the stream

    @property
    def now_s(self) -> float:
        return (self._position + self._filled) / self._rate_hz + self.offset_s

    def skip(self, lost_samples: int) -> None:
        """Start afresh after a gap, since a splice would smear the spectrum."""
        self._position += self._filled + lost_samples
        self._filled = 0

    def push(self, counts: NDArray[Any]) -> list[PowerSpectrum]:
        spectra, samples, left = [], self._samples, counts.T
        while (end := self._filled + left.shape[1]) >= self._size:
            taken = self._size - self._filled
            samples[:, self._filled :] = left[:, :taken]
            left, self._filled = left[:, taken:], self._size
            spectra.append(self._close_spectrum())
        samples[:, self._filled : end] = left
        self._filled = end
        return spectra

    def _close_spectrum(self) -> PowerSpectrum:
        samples, hop = self._samples, self._hop
        np.multiply(self._segments, self._window, out=self._windowed)
        # With no `norm`, numpy would widen to double precision and take half as long again.
        np.fft.rfft(self._rows, norm="ortho", out=self._bins)
        squares = _ADDER @ np.square(self._parts, out=self._parts)
        power = squares[:, ::2] + squares[:, 1::2]
        power[:, :2] = 0  # under a Hann window, a steady offset falls in these two bins alone
        power[:, -1] /= 2  # the Nyquist bin has no mirror image
        spectrum = PowerSpectrum(
            self._position / self._rate_hz + self.offset_s,
            self.now_s,
            power,
            np.minimum.reduce(samples, 1).tolist(),
            np.maximum.reduce(samples, 1).tolist(),
        )
        samples[:, :hop] = samples[:, -hop:]
        self._position += hop * _SEGMENTS
        self._filled = hop
        return spectrum


# Released names.
Span = PowerSpectrum
