"""Chatter: a narrow peak that grows within a cut until it dominates, off the spindle's orders."""

import math

import numpy as np
from numpy.typing import NDArray

from dsp.features import Sudden
from dsp.options import SuddenOptions

_LOWEST_HZ = 80.0  # above mains hum and run-out
_CORE_BINS, _SKIRT_BINS = 2, 10
_NARROW = 0.7  # the core's share of the power within the skirt
_DOMINANT = 0.3  # the core's share of all the power
_BASELINE_SPANS = 150  # half a minute: wear grows more slowly than this, and chatter faster
_MIN_BASELINE_SPANS = 2
_CONFIRM_SPANS = 3
_DYING = 0.7  # the ringing after a knock falls below this share of its first power
_HIGHEST_ORDER = 20  # past it the orders lie too close together to tell from anything else


class ChatterDetector:
    def __init__(self, step_hz: float, options: SuddenOptions) -> None:
        self.spindle_hz: float | None = None
        self._step_hz = step_hz
        self._growth = options.chatter_growth**2
        self._lowest = max(_CORE_BINS, math.ceil(_LOWEST_HZ / step_hz))
        self.forget()

    def forget(self) -> None:
        self._baseline: NDArray[np.float32] | None = None
        self._spans = self._suspect_spans = self._suspect_bin = 0
        self._first_power = 0.0

    def expect_growth(self, factor: float) -> None:
        """The cut has become this much heavier, and a stable holder rings in proportion."""
        if self._baseline is not None:
            self._baseline *= factor**2

    def push(self, power: NDArray[np.float32], at_s: float) -> list[Sudden]:
        """Takes a spectrum of steady cutting, as (channels, bins)."""
        power = np.add.reduce(power, 0)
        if self._baseline is None:
            self._baseline, self._spans = power, 1
            return []
        peak = int(power[self._lowest :].argmax()) + self._lowest
        core = slice(peak - _CORE_BINS, peak + _CORE_BINS + 1)
        core_power, before = sum(power[core].tolist()), sum(self._baseline[core].tolist())
        grown = self._spans >= _MIN_BASELINE_SPANS and core_power > self._growth * before
        if not grown or not self._stands_out(power, peak, core_power):
            self._suspect_spans = 0
            self._spans = min(self._spans + 1, _BASELINE_SPANS)
            # A rise is let in slowly, or a growing peak would lift its own baseline.
            rising = self._spans > _MIN_BASELINE_SPANS and core_power > 2 * before
            self._baseline += (power - self._baseline) / (
                _BASELINE_SPANS if rising else self._spans
            )
            return []
        same = abs(peak - self._suspect_bin) <= _CORE_BINS
        if not (self._suspect_spans and same and core_power > _DYING * self._first_power):
            self._suspect_spans, self._first_power = 0, core_power
        self._suspect_spans += 1
        self._suspect_bin = peak
        bins = np.arange(len(power))
        frequency_hz = float(np.average(bins[core], weights=power[core])) * self._step_hz
        if self._suspect_spans < _CONFIRM_SPANS or self._is_spindle_order(frequency_hz):
            return []
        growth = math.sqrt(core_power / before) if before else math.inf
        reason = f"Vibration at {frequency_hz:.0f} Hz has grown {growth:.0f}-fold in this cut."
        return [Sudden("chatter", at_s, reason)]

    def _stands_out(self, power: NDArray[np.float32], peak: int, core_power: float) -> bool:
        skirt = power[max(peak - _SKIRT_BINS, 0) : peak + _SKIRT_BINS + 1].sum()
        everything = power[self._lowest :].sum()
        return bool(core_power > _NARROW * skirt and core_power > _DOMINANT * everything)

    def _is_spindle_order(self, frequency_hz: float) -> bool:
        if not self.spindle_hz:
            return False
        order = round(frequency_hz / self.spindle_hz)
        slack_hz = min(0.2 * self.spindle_hz, 0.5 * self._step_hz)
        return order <= _HIGHEST_ORDER and abs(frequency_hz - order * self.spindle_hz) < slack_hz
