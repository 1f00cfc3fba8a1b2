"""Finds mains hum and takes it off, with no delay.

Hum is steady, so its harmonics are fitted to the last second and continued into the samples that
come next. Unlike a notch filter, that neither delays a step nor rings after one. Fits are made at
fixed places in the stream, so the block size changes nothing.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
        ages = np.arange(self._position, self._position + len(counts)) - model.origin
        hum = (np.exp(2j * np.pi * np.outer(ages, model.cycles)) @ model.phasors).real
        cleaned = counts.astype(np.float64)
        if self._rails:
            hum[(counts[:, :3] <= self._rails[0]) | (counts[:, :3] >= self._rails[1])] = 0
        cleaned[:, :3] -= hum
        return cleaned

    def _refit(self) -> None:
        self._due += self._fit_samples
        self._fits += 1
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
        windowed = (centred * _window(count)).T
        points = _PADDING * 2 ** (count - 1).bit_length()
        parts = np.fft.rfft(np.ascontiguousarray(windowed.T), points).view(np.float64)
        squares = np.einsum("ck,ck->k", parts, parts)
        power = squares[::2] + squares[1::2]
        orders = (1, 2, 3) if in_air or self._model else (1,)
        wanted = [self._model.mains_hz] if self._model else _MAINS_HZ
        lines = [
            (*self._line(power, self._rate_hz / points, order * mains_hz), order, mains_hz)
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
        ages = np.arange(count) - (count - 1) / 2
        # Each harmonic is a power of the first, which is far cheaper than its own exponential.
        first = np.exp(-2j * np.pi * cycles[0] * ages)
        harmonics = np.cumprod(np.broadcast_to(first, (len(cycles), count)), axis=0)
        phasors = np.asarray(harmonics @ windowed, np.complex128)
        phasors[np.abs(phasors) < self._least / 4] = 0
        return _HumModel(mains_hz, cycles, phasors, self._position - (count + 1) / 2)

    def _line(self, power: Array, step_hz: float, nominal_hz: float) -> tuple[float, float]:
        """The power and frequency of a peak near there. No power if none stands out."""
        low, high = (
            round(nominal_hz * (1 + side * _MAINS_TOLERANCE) / step_hz) for side in (-1, 1)
        )
        peak = low - 1 + int(power[low - 1 : high + 2].argmax())
        if not low <= peak <= high or power[peak] <= self._least**2:
            return 0.0, nominal_hz
        near = round(_NEAR_HZ / step_hz)
        floor = float(np.quantile(power[max(peak - near, 0) : peak + near], 0.3))
        if power[peak] <= (_KEEP_RATIO if self._model else _DETECT_RATIO) * floor:
            return 0.0, nominal_hz
        before, top, after = np.log(power[peak - 1 : peak + 2] + 1e-30)
        shift = (before - after) / (2 * min(before - 2 * top + after, -1e-12))
        return float(power[peak]), float(peak + shift) * step_hz
