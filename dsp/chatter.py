"""Chatter: a narrow peak that dominates the spectrum, off the spindle's orders.

It shows in one of two ways. It grows within the cut, faster than the load does. Or it is there
from the entry, and swings the force by a good share of the force itself. A keyway or run-out gives
a row of the spindle's orders in which the lowest is the strongest, and that lies under 80 Hz.
"""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from dsp.features import SuddenEvent
from dsp.guard import Guard, TickContext
from dsp.hum import may_be_hum
from dsp.options import SignalOptions, SuddenOptions
from dsp.spectrum import PowerSpectrum

# Chosen by judgement, and tried on simulated signals and four measured recordings (docs/alarms.md).
# Higher shares and longer waits mean fewer false alarms, and chatter that is named later.
_LOWEST_HZ = 80.0  # above mains hum and run-out
_CORE_BINS, _SKIRT_BINS = 2, 10  # on each side of a peak; a Hann window spreads a tone over two
_NARROW_SHARE = 0.7  # the core's share of the power within the skirt
_DOMINANT_SHARE = 0.3  # the core's share of all the power
_BASELINE_SPECTRA = 150  # half a minute: wear grows more slowly than this, and chatter faster
_MIN_BASELINE_SPECTRA = 2  # a spectrum comes every 0.2 s
_CONFIRM_SPECTRA = 3  # 0.6 s
_DECAYED = 0.7  # the ringing after a knock falls below this share of its first power
_HIGHEST_ORDER = 20  # past it the orders lie too close together to tell from anything else
_LOAD_RISE = 1.2  # times the heaviest cutting force so far: the baseline is then scaled up
_TONE_RMS_SHARE = 0.25  # the peak's RMS over the mean force; a stable cut's is a few per cent
_LOAD_TICKS = 6  # as long as a spectrum
_MAX_TOOTH_ORDER = 12.5  # a spline or a polygon with up to twelve sides gives one order alone
_TONE_SLACK_HZ = 1.0  # the resolution to which a strong tone is matched with an order
_TONE_SHARE = 0.6  # the peak's share of all the power, run-out and keyway included
_VIBRATION_TONE_SHARE = 0.9  # with no force to compare it with, it must be all but a sine


class ChatterDetector:
    def __init__(self, step_hz: float, options: SuddenOptions) -> None:
        self.spindle_hz: float | None = None
        self._step_hz = step_hz
        self._growth = options.chatter_growth**2
        self._lowest = max(_CORE_BINS, math.ceil(_LOWEST_HZ / step_hz))
        self.reset()

    def reset(self) -> None:
        self._baseline: NDArray[np.float32] | None = None
        self._spectra = self._suspect_spectra = self._suspect_bin = 0
        self._first_power = 0.0

    def expect_growth(self, factor: float) -> None:
        """The cut has become this much heavier, and a stable holder rings in proportion."""
        if self._baseline is not None:
            self._baseline *= factor**2

    def push(self, power: NDArray[np.float32], at_s: float) -> list[SuddenEvent]:
        """Takes a spectrum of steady cutting, as (channels, bins)."""
        power = _summed(power)
        if self._baseline is None:
            self._baseline, self._spectra = power.copy(), 1
            return []
        peak = int(power[self._lowest :].argmax()) + self._lowest
        core = slice(peak - _CORE_BINS, peak + _CORE_BINS + 1)
        core_power, before = sum(power[core].tolist()), sum(self._baseline[core].tolist())
        grown = self._spectra >= _MIN_BASELINE_SPECTRA and core_power > self._growth * before
        if not grown or not self._stands_out(power, peak, core_power):
            self._suspect_spectra = 0
            self._spectra = min(self._spectra + 1, _BASELINE_SPECTRA)
            # A rise is let in slowly, or a growing peak would lift its own baseline.
            rising = self._spectra > _MIN_BASELINE_SPECTRA and core_power > 2 * before
            self._baseline += (power - self._baseline) / (
                _BASELINE_SPECTRA if rising else self._spectra
            )
            return []
        same = abs(peak - self._suspect_bin) <= _CORE_BINS
        if not (self._suspect_spectra and same and core_power > _DECAYED * self._first_power):
            self._suspect_spectra, self._first_power = 0, core_power
        self._suspect_spectra += 1
        self._suspect_bin = peak
        frequency_hz = _centre_hz(power, peak, self._step_hz)
        is_order = _is_spindle_order(frequency_hz, self.spindle_hz, self._step_hz)
        if self._suspect_spectra < _CONFIRM_SPECTRA or is_order:
            return []
        growth = math.sqrt(core_power / before) if before else math.inf
        reason = f"Vibration at {frequency_hz:.0f} Hz has grown {growth:.0f}-fold in this cut."
        return [SuddenEvent("chatter", at_s, reason)]

    def _stands_out(self, power: NDArray[np.float32], peak: int, core_power: float) -> bool:
        skirt = power[max(peak - _SKIRT_BINS, 0) : peak + _SKIRT_BINS + 1].sum()
        everything = power[self._lowest :].sum()
        return bool(
            core_power > _NARROW_SHARE * skirt and core_power > _DOMINANT_SHARE * everything
        )

    # Released names.
    forget = reset


def _summed(power: NDArray[np.float32]) -> NDArray[np.float32]:
    """Over the channels. For so few, this is faster than numpy's `sum`."""
    total: NDArray[np.float32] = power[0]
    for channel in range(1, len(power)):
        total = total + power[channel]
    return total


def _centre_hz(power: NDArray[np.float32], peak: int, step_hz: float) -> float:
    core = slice(peak - _CORE_BINS, peak + _CORE_BINS + 1)
    return float(np.average(np.arange(len(power))[core], weights=power[core])) * step_hz


def _is_spindle_order(frequency_hz: float, spindle_hz: float | None, step_hz: float) -> bool:
    if not spindle_hz:
        return False
    order = round(frequency_hz / spindle_hz)
    slack_hz = min(0.2 * spindle_hz, 0.5 * step_hz)
    return order <= _HIGHEST_ORDER and abs(frequency_hz - order * spindle_hz) < slack_hz


class _ToneDetector:
    """Chatter that need not grow: the same strong, pure tone in several spectra in a row."""

    def __init__(self, step_hz: float, purity: float) -> None:
        self._step_hz, self._purity = step_hz, purity
        self._spectra = self._bin = 0

    def reset(self) -> None:
        self._spectra = 0

    def push(self, power: NDArray[np.float32], least_rms: float) -> tuple[float, float] | None:
        """The tone's frequency and RMS."""
        power = _summed(power)
        peak = max(int(power.argmax()), _CORE_BINS)
        core = sum(power[peak - _CORE_BINS : peak + _CORE_BINS + 1].tolist())
        if core <= least_rms**2 or core < self._purity * float(power.sum()):
            self._spectra = 0
            return None
        self._spectra = self._spectra + 1 if abs(peak - self._bin) <= 1 else 1
        self._bin, frequency_hz = peak, _centre_hz(power, peak, self._step_hz)
        found = self._spectra >= _CONFIRM_SPECTRA and frequency_hz >= _LOWEST_HZ
        return (frequency_hz, math.sqrt(core)) if found else None


class ChatterGuard(Guard):
    name = "chatter"
    needs = ({"vibration", "fast_force"},)
    needs_words = "an accelerometer, or a force sampled at 800 Hz or more"

    def __init__(
        self, options: SignalOptions, vibration_step_hz: float | None, force_step_hz: float | None
    ) -> None:
        self.growth = ChatterDetector(vibration_step_hz or force_step_hz or 1.0, options.sudden)
        self._threshold_n = options.cuts.threshold_n
        self._grows_in_vibration = vibration_step_hz is not None
        self._tone_in_forces = force_step_hz is not None
        purity = _TONE_SHARE if self._tone_in_forces else _VIBRATION_TONE_SHARE
        self._tone = _ToneDetector(force_step_hz or vibration_step_hz or 1.0, purity)
        self._steady_since_s = math.inf
        self._heaviest_n = 1.0
        self._loads_n: deque[float] = deque(maxlen=_LOAD_TICKS)
        self._in_cut = False

    def set_spindle(self, spindle_hz: float | None) -> None:
        self.growth.spindle_hz = spindle_hz

    def push(self, context: TickContext) -> list[SuddenEvent]:
        if self._in_cut and not context.in_cut:
            self._tone.reset()
        tick, self._in_cut = context.tick, context.in_cut
        self._loads_n.append(math.hypot(*tick.force_n))
        if not (context.settled and tick.trusted):
            if self._steady_since_s < math.inf:
                self.reset()
            return []
        if tick.start_s < self._steady_since_s:
            self._steady_since_s = tick.start_s
        if (load_n := abs(tick.force_n[1])) > _LOAD_RISE * self._heaviest_n:
            self.growth.expect_growth(load_n / self._heaviest_n)
            self._heaviest_n = load_n
        return []

    def push_spectrum(self, spectrum: PowerSpectrum, is_vibration: bool) -> list[SuddenEvent]:
        found = []
        if is_vibration == self._grows_in_vibration and spectrum.start_s >= self._steady_since_s:
            found = self.growth.push(spectrum.power, spectrum.end_s)
        if is_vibration != self._tone_in_forces and not found:
            return self._find_tone(spectrum)
        return found

    def reset(self) -> None:
        self.growth.reset()
        self._steady_since_s = math.inf
        self._heaviest_n = 1.0

    def _find_tone(self, spectrum: PowerSpectrum) -> list[SuddenEvent]:
        load_n = max(self._loads_n, default=0.0)
        if not self._tone_in_forces:
            least = 0.0 if self._in_cut else math.inf
        else:  # so strong a swing is contact, whatever the zero says
            least = max(
                _TONE_RMS_SHARE * load_n,
                self._threshold_n * (_TONE_RMS_SHARE if self._in_cut else 1),
            )
        if (tone := self._tone.push(spectrum.power, least)) is None:
            return []
        frequency_hz, rms = tone
        if not self._in_cut and may_be_hum(frequency_hz):
            return []
        spindle_hz = self.growth.spindle_hz
        if frequency_hz < _MAX_TOOTH_ORDER * (spindle_hz or 0) and _is_spindle_order(
            frequency_hz, spindle_hz, _TONE_SLACK_HZ
        ):
            return []
        what = f"Force swings by {rms:.0f} N RMS" if self._tone_in_forces else "The tool sings"
        return [SuddenEvent("chatter", spectrum.end_s, f"{what} at {frequency_hz:.0f} Hz.")]
