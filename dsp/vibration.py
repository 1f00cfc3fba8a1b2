"""The accelerometers' share of the work: spectra, the wear mode's amplitude, their health.

The stream is turned into spectra, which are dated on the load's clock and wait until that clock has
reached them. As no two clocks run alike, the offset between them is corrected a little with each
block, and at once after a stall. A reading gets the amplitude of the spectra that lie within it.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.features import Cut, Fault, Feature, LoadReading, Spectrum
from dsp.health import StreamHealth
from dsp.mode import ModeTracker, check_rate
from dsp.options import SignalOptions
from dsp.spectrum import PowerSpectrum, SpectrumAverager

# Chosen by judgement. Longer waits and more slack tolerate slower devices, and report a dead one
# later.
_WAITING_SPECTRA = 1500  # five minutes; bounds memory while no load comes to consume them
_RECENT_SPECTRA = 40  # 8 s, for readings that come late
_SHOWN_SPECTRA = 5  # averaged into one for display, each second
_SHOWN_BINS = 4  # summed into one band for display
_SHOWN_TOP_HZ = 10_000.0  # the range of Oraby's accelerometers
_SILENT_S = 0.8  # behind the load, until `no_vibration`
_START_UP_S = 3.0  # before that can be raised
_BOOT_S = 4.5  # for a device of its own, which may reset when its port is opened
_CLOCK_SLACK_S = 0.35  # a sound card's buffer, and the delay of the load's device
_IN_STEP_S = 0.1  # blocks of two streams arrive this far apart
_MOST_RATE_ERROR = 0.02  # between two clocks: a ceramic resonator is off by half a per cent
_RATE_WINDOW_S, _RATE_WINDOWS = 10.0, 30
_LEAST_RATE_RATIO = 0.8  # of the set rate; the daemon holds the load's samples to the same
_SILENCE = "No samples are coming from the accelerometers: check their device and cable."


@dataclass(frozen=True)
class VibrationInput:
    rate_hz: float
    names: Sequence[str]  # the wear mode is read from the first
    mv_per_count: float  # on the scale of a 5 mV/g accelerometer, whatever the sensor is
    rails: tuple[float, float] | None = None
    own_clock: bool = False  # true if it comes from another device than the forces


class VibrationChain:
    """Spectra wait here until the load's clock reaches them, so arrival order does not matter."""

    def __init__(self, source: VibrationInput, options: SignalOptions) -> None:
        check_rate(source.rate_hz, options.mode)
        self._source = source
        self._averager = SpectrumAverager(source.rate_hz, len(source.names), source.mv_per_count)
        self.step_hz = self._averager.step_hz
        self._mode = ModeTracker(self.step_hz, options.mode)
        self.health = StreamHealth(
            "vibration", source.names, source.rate_hz, source.rails, options.health
        )
        self._waiting: deque[PowerSpectrum | tuple[float, float, bool]] = deque(
            maxlen=_WAITING_SPECTRA
        )
        self._recent: deque[PowerSpectrum] = deque(maxlen=_RECENT_SPECTRA)
        self._shown: list[PowerSpectrum] = []
        self._cut_amplitudes_mv = (0.0, 0)
        self._silent = False
        self._fault: str | None = None
        self._in_step_at_s = 0.0
        self._window_s: tuple[float, float] | None = None  # its start, and the signal pushed in it
        self._rate_ratios: deque[float] = deque(maxlen=_RATE_WINDOWS)  # of the set rate, in each

    def push(self, counts: NDArray[Any], lost: int, restarted: bool, force_now_s: float) -> None:
        averager, rate_hz = self._averager, self._source.rate_hz
        if lost or restarted:
            averager.skip(lost)
        self._follow_clock(force_now_s, len(counts) / rate_hz)
        self._compare_rates(force_now_s, (lost + len(counts)) / rate_hz, restarted)
        if lost or restarted:
            self._waiting.append((averager.now_s - lost / rate_hz, lost / rate_hz, restarted))
        self._waiting.extend(averager.push(counts))

    def _follow_clock(self, load_now_s: float, length_s: float) -> None:
        """No two rates are exactly as set, so this stream's clock is steered to the load's."""
        averager = self._averager
        ahead_s = averager.now_s - load_now_s
        if -_IN_STEP_S <= ahead_s <= _IN_STEP_S - length_s:  # as nearly always
            self._in_step_at_s = load_now_s
            return
        if abs(ahead_s) > _IN_STEP_S:
            slip_s = min(abs(ahead_s) - _IN_STEP_S, _MOST_RATE_ERROR * length_s)
            averager.offset_s -= math.copysign(slip_s, ahead_s)
        # After a stall of either stream, whose length no counter tells, it is put back at once.
        ahead_s = averager.now_s + length_s - load_now_s
        if self._source.own_clock:
            is_out = abs(ahead_s) > _CLOCK_SLACK_S
        else:
            if -_CLOCK_SLACK_S < ahead_s < _CLOCK_SLACK_S + length_s:
                self._in_step_at_s = load_now_s
            is_out = load_now_s - self._in_step_at_s > _CLOCK_SLACK_S
        if is_out:
            averager.offset_s -= ahead_s
            self._waiting.clear()

    def _compare_rates(self, load_now_s: float, length_s: float, restarted: bool) -> None:
        """Being kept in step must not hide a stream that comes at quite another rate than set."""
        if restarted or self._silent or self._window_s is None:
            self._window_s = load_now_s, 0.0
        began_s, pushed_s = self._window_s
        if load_now_s - began_s >= _RATE_WINDOW_S:
            self._rate_ratios.append(pushed_s / (load_now_s - began_s))
            began_s, pushed_s = load_now_s, 0.0
        self._window_s = began_s, pushed_s + length_s

    @property
    def rate_hz(self) -> float:
        """As measured by the load's clock, over the last few minutes."""
        return self._source.rate_hz * (fmean(self._rate_ratios) if self._rate_ratios else 1.0)

    @property
    def has_failed(self) -> bool:
        return self._fault is not None or self.health.suspect

    def advance(self, to_s: float, cutting: bool, found: list[Feature]) -> list[PowerSpectrum]:
        """The valid spectra that ended by then. Faults, and spectra to show, go to `found`."""
        spectra = []
        while self._waiting:
            spectrum = self._waiting[0]
            if not isinstance(spectrum, PowerSpectrum):
                at_s, lost_s, restarted = spectrum
                if at_s > to_s:
                    break
                found += self.health.note_loss(lost_s, restarted, max(at_s + lost_s, to_s))
            elif spectrum.end_s > to_s:
                break
            else:
                found += self.health.check(spectrum.lows, spectrum.highs, spectrum.end_s, cutting)
                found += self._show(spectrum)
                # A dead channel is left out at once, before it has lasted long enough to alarm.
                if not self.health.suspect and spectrum.lows[0] != spectrum.highs[0]:
                    self._recent.append(spectrum)
                    spectra.append(spectrum)
            self._waiting.popleft()
        return spectra

    def check_silence(self, now_s: float) -> list[Fault]:
        start_up_s = _BOOT_S if self._source.own_clock and not self.has_begun else _START_UP_S
        self._silent = now_s > start_up_s and now_s - self._averager.now_s > _SILENT_S
        before, self._fault = self._fault, _SILENCE if self._silent else self._wrong_rate()
        if (before is None) == (self._fault is None):
            return []
        return [Fault("no_vibration", "vibration", now_s, self._fault)]

    def _wrong_rate(self) -> str | None:
        """Two windows must say so: one may only hold a stall of the load's device."""
        ratios = self._rate_ratios
        least, most = _LEAST_RATE_RATIO, 1 / _LEAST_RATE_RATIO
        if len(ratios) < 2 or least < ratios[-1] < most or least < ratios[-2] < most:
            return None
        return (
            f"The accelerometers' samples come at {ratios[-1]:.0%} of the configured rate, so "
            "their frequencies are wrong: run `lathewatch doctor`."
        )

    @property
    def has_begun(self) -> bool:
        return self._window_s is not None

    def with_amplitude(self, feature: Feature) -> Feature:
        total_mv, count = self._cut_amplitudes_mv
        if isinstance(feature, Cut):
            self._cut_amplitudes_mv = (0.0, 0)
            return feature._replace(amplitude_mv=total_mv / count if count else None)
        if not isinstance(feature, LoadReading):
            return feature
        powers = [
            spectrum.power[0]
            for spectrum in self._recent
            if feature.start_s <= spectrum.start_s and spectrum.end_s <= feature.end_s
        ]
        if not powers:
            return feature
        mode = self._mode.measure(sum(powers[1:], powers[0]) / len(powers), follow=True)
        self._cut_amplitudes_mv = (total_mv + mode.amplitude, count + 1)
        return feature._replace(amplitude_mv=mode.amplitude, mode_hz=mode.frequency_hz)

    def _show(self, spectrum: PowerSpectrum) -> list[Spectrum]:
        self._shown.append(spectrum)
        if len(self._shown) < _SHOWN_SPECTRA:
            return []
        power = sum((one.power for one in self._shown[:-1]), spectrum.power) / _SHOWN_SPECTRA
        self._shown.clear()
        mode = self._mode.measure(power[0], follow=False)
        bins = min(power.shape[1], int(_SHOWN_TOP_HZ / self.step_hz)) // _SHOWN_BINS * _SHOWN_BINS
        bands = np.add.reduceat(power[:, :bins], np.arange(0, bins, _SHOWN_BINS), axis=1)
        return [
            Spectrum(
                spectrum.end_s, self.step_hz * _SHOWN_BINS, np.sqrt(bands, dtype=np.float64), *mode
            )
        ]
