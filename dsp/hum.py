"""Finds mains hum and takes it off, with no delay.

Hum is steady, so its harmonics are fitted to the last second and continued into the samples that
come next. Unlike a notch filter, that neither delays a step nor rings after one. Fits are made at
fixed places in the stream, so the block size changes nothing.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.spectrum import FFT_ROWS

__all__ = ["HumCanceller", "may_be_hum"]

Array = NDArray[np.float64]

_MAINS_HZ = (50.0, 60.0)
_MAINS_TOLERANCE = 0.012  # the grid's 1% (EN 50160), and a little for the converter's clock
# The rest are chosen by judgement. More harmonics, and fits made more often, leave less hum and
# take more processor time. A longer window fits better, and follows a change more slowly.
_HARMONICS = 7
_LOWEST_RATE_HZ = 150.0  # below it, 60 Hz folds onto the cut's own frequencies
_FIT_EVERY_S, _WINDOW_S = 0.2, 1.0
_SEARCH_EVERY_FITS, _SEARCH_FITS = 15, 2  # with no hum: 0.4 s is searched in every 3 s
_FIRST_SEARCHES = 5  # the whole first second
# A line's power over the noise floor near it, to be found and to be kept. Noise stays under 10.
_DETECT_RATIO, _KEEP_RATIO = 50.0, 8.0
_NEAR_HZ = 40.0  # on each side, for that floor
# Of its power: with such a peak just above it, a line in a cut is one of the spindle's orders.
_NEIGHBOUR_SHARE = 0.25
_PADDING = 4  # of the FFT, to place a line between bins


def may_be_hum(frequency_hz: float) -> bool:
    orders = (frequency_hz / mains_hz for mains_hz in _MAINS_HZ)
    return any(abs(order - round(order)) < _MAINS_TOLERANCE * order for order in orders)


class _HumModel(NamedTuple):
    mains_hz: float
    cycles: Array  # of each harmonic, per sample
    phasors: NDArray[np.complex128]  # (harmonics, channels), at `origin`
    origin: float


@lru_cache(maxsize=8)
def _window(count: int) -> Array:
    """Hann's, scaled so that a line's height is its amplitude."""
    window = np.hanning(count)
    return np.asarray(2 * window / window.sum())


def _harmonics(cycles: Array, ages: Array) -> NDArray[np.complex128]:
    """(harmonics, samples). Each is a power of the first, which is far cheaper than `exp`."""
    first = np.exp(2j * np.pi * cycles[0] * ages)
    return np.multiply.accumulate(np.repeat(first[None], len(cycles), axis=0))


def _padded_power(windowed: Array, points: int) -> Array:
    """Summed over the three channels."""
    padded = np.zeros((FFT_ROWS, points), np.float32)
    padded[:3, : windowed.shape[1]] = windowed
    parts = np.fft.rfft(padded, norm="ortho").view(np.float32)
    squares = np.einsum("ck,ck->k", parts, parts)
    return np.asarray(points * (squares[::2] + squares[1::2]), np.float64)


class HumCanceller:
    def __init__(self, rate_hz: float, least: float, rails: tuple[float, float] | None) -> None:
        """For three channels. Hum with an amplitude under `least` counts is left alone."""
        self.in_air = False  # a tone at a harmonic alone may be chatter, unless nothing cuts
        self._rate_hz, self._least, self._rails = rate_hz, least, rails
        self._fit_samples = round(_FIT_EVERY_S * rate_hz)
        self._blocks: list[NDArray[Any]] = []
        self._position = self._fits = 0
        self._due = self._fit_samples if rate_hz >= _LOWEST_RATE_HZ else 2**62
        self._collecting = rate_hz >= _LOWEST_RATE_HZ
        self._model: _HumModel | None = None
        self._was_air = False
        self._predicted: Array | None = None  # the hum up to the next fit

    @property
    def mains_hz(self) -> float | None:
        return self._model.mains_hz if self._model else None

    @property
    def amplitude(self) -> float:
        """Of the worst channel, in counts, as a sine of the same power."""
        return float(np.linalg.norm(self._model.phasors, axis=0).max()) if self._model else 0.0

    @property
    def samples_to_fit(self) -> int:
        """A block must be split here."""
        return self._due - self._position

    def skip(self, lost: int, restarted: bool) -> None:
        self._position += lost
        self._due += lost
        self._blocks.clear()
        self._predicted = None
        if restarted:
            self._model, self._fits, self._collecting = None, 0, self._rate_hz >= _LOWEST_RATE_HZ

    def clean(self, counts: NDArray[Any]) -> NDArray[Any]:
        """Takes at most `samples_to_fit`. A sample at its rail stays there."""
        if self._collecting:
            self._blocks.append(counts)
        cleaned = counts if self._model is None else self._subtract(counts, self._model)
        self._position += len(counts)
        if self._position >= self._due:
            self._refit()
        return cleaned

    def _subtract(self, counts: NDArray[Any], model: _HumModel) -> Array:
        if self._predicted is None:
            ages = np.arange(self._position, self._due, dtype=np.float64) - model.origin
            self._predicted = np.zeros((len(ages), counts.shape[1]))
            self._predicted[:, :3] = (_harmonics(model.cycles, ages).T @ model.phasors).real
        hum, self._predicted = self._predicted[: len(counts)], self._predicted[len(counts) :]
        cleaned: Array = counts - hum
        if self._rails:
            np.copyto(
                cleaned, counts, where=(counts <= self._rails[0]) | (counts >= self._rails[1])
            )
        return cleaned

    def _refit(self) -> None:
        self._due += self._fit_samples
        self._fits += 1
        self._predicted = None
        searches = self._fits <= _FIRST_SEARCHES or self._fits % _SEARCH_EVERY_FITS == _SEARCH_FITS
        if self._blocks and (self._model or searches):
            samples = np.concatenate(self._blocks)[-round(_WINDOW_S * self._rate_hz) :]
            self._blocks = [samples]
            if len(samples) >= self._fit_samples:
                self._model = self._fit(samples[:, :3], self.in_air and self._was_air)
        self._was_air = self.in_air
        soon = self._fits < _FIRST_SEARCHES or self._fits % _SEARCH_EVERY_FITS < _SEARCH_FITS
        self._collecting = self._model is not None or soon
        if not self._collecting:
            self._blocks.clear()

    def _fit(self, samples: NDArray[Any], in_air: bool) -> _HumModel | None:
        count, centred = len(samples), samples.T.astype(np.float64)
        centred -= np.add.reduce(centred, 1, keepdims=True) / count
        if max(np.einsum("cs,cs->c", centred, centred).tolist()) < count * self._least**2 / 2:
            return None
        windowed = centred * _window(count)
        points = _PADDING * 2 ** (count - 1).bit_length()
        power, lobe = _padded_power(windowed, points), math.ceil(2 * points / count)
        step_hz, alone_from = self._rate_hz / points, None if in_air or self._model else lobe
        orders = (1, 2, 3) if in_air or self._model else (1,)
        wanted = [self._model.mains_hz] if self._model else _MAINS_HZ
        lines = [
            (*self._line(power, step_hz, order * mains_hz, alone_from), order, mains_hz)
            for mains_hz in wanted
            for order in orders
            if order * mains_hz < 0.48 * self._rate_hz
        ]
        # The lowest order that shows sets the frequency: a higher one may lie beside chatter.
        found = [line for line in lines if line[0] > self._least**2]
        if not found:
            return None
        _, line_hz, order, mains_hz = min(found, key=lambda line: (line[2], -line[0]))
        cycles = line_hz / order / self._rate_hz * np.arange(1, _HARMONICS + 1, dtype=np.float64)
        cycles = cycles[cycles < 0.48]
        ages = np.arange(count, dtype=np.float64) - (count - 1) / 2
        phasors = _harmonics(cycles, -ages) @ windowed.T
        phasors[np.abs(phasors) < self._least / 4] = 0
        return _HumModel(mains_hz, cycles, phasors, self._position - (count + 1) / 2)

    def _line(
        self, power: Array, step_hz: float, nominal_hz: float, alone_from: int | None
    ) -> tuple[float, float]:
        """The power and frequency of a peak near there. No power if none stands out.

        With `alone_from`, nor if it has a neighbour that lies this many bins or more above it.
        """
        low, high = (
            round(nominal_hz * (1 + side * _MAINS_TOLERANCE) / step_hz) for side in (-1, 1)
        )
        peak = low - 1 + int(power[low - 1 : high + 2].argmax())
        if not low <= peak <= high or power[peak] <= self._least**2:
            return 0.0, nominal_hz
        near = round(_NEAR_HZ / step_hz)
        if alone_from:
            above = power[peak + alone_from : peak + near]
            if above.max(initial=0.0) > _NEIGHBOUR_SHARE * power[peak]:
                return 0.0, nominal_hz
        beside = np.sort(power[max(peak - near, 0) : peak + near])
        floor = beside[round(0.3 * (len(beside) - 1))]
        if power[peak] <= (_KEEP_RATIO if self._model else _DETECT_RATIO) * floor:
            return 0.0, nominal_hz
        before, top, after = np.log(power[peak - 1 : peak + 2] + 1e-30)
        shift = (before - after) / (2 * min(before - 2 * top + after, -1e-12))
        return float(power[peak]), float(peak + shift) * step_hz
