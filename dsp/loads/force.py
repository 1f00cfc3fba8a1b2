"""The load of a dynamometer with one to three components.

Hum comes off the samples. Their sums over slices of 4 ms become newtons for the breakage detector,
and their means over ticks lose the heat drift and the zero. A channel that is stuck is held at
its level in the air, so that the others still count cutting time and watch for overload.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from dsp.breakage import BreakageDetector
from dsp.calibration import Calibration, Triple
from dsp.channels import FORCES
from dsp.cuts import CutTracker
from dsp.features import Fault, Feature, Tick
from dsp.health import StreamHealth
from dsp.hum import HumCanceller
from dsp.loads.base import Load
from dsp.options import SignalOptions
from dsp.slices import Slicer, TickSummary
from dsp.spectrum import PowerSpectrum, SpectrumAverager
from dsp.zero import ZeroTracker

__all__ = ["ZERO_WAIT_S", "ForceInput", "ForceLoad"]

# Chosen by judgement. Lower shares clean and analyse more of the signal, at a cost in processor
# time.
ZERO_WAIT_S = 1.0  # after the start, until `no_zero` is raised
_CHATTER_RATE_HZ = 800.0  # slower force channels cannot stand in for an accelerometer
_LEAST_HUM_SHARE = 0.1  # of the cut threshold: less hum does not hinder the breakage detector
_SWING_SHARE = 0.5  # of the force, peak to peak: chatter that is worth a spectrum swings more
_PLAUSIBLE_RISE_C = (-60.0, 150.0)  # outside it the thermocouple is open or shorted
_NO_VOLTS = (0.0, 0.0, 0.0)
_NO_ZERO = (
    "The force with no load is not known. It is learnt once the tool is in the air; "
    "if it is in the air now, run `lathewatch zero`."
)
_BAD_THERMOCOUPLE = (
    "The thermocouple reads an impossible temperature: check its wires. "
    "Forces are watched as before, but heat drift is no longer followed."
)


@dataclass(frozen=True)
class ForceInput:
    """Columns feed, cutting, radial, and then the thermocouple if it has a scale."""

    rate_hz: float
    volts_per_count: float
    rails: tuple[float, float] | None = None
    calibration: Calibration = field(default_factory=Calibration)
    rise_c_of_volts: Callable[[float], float] | None = None
    last_zero_n: Triple | None = None
    last_zero_is_good: bool = False
    axes: tuple[int, ...] = (0, 1, 2)  # the columns that the rig has; the others hold zeros


class ForceLoad(Load):
    def __init__(self, source: ForceInput, options: SignalOptions, has_vibration: bool) -> None:
        super().__init__(source.rate_hz, "forces")
        feed, cutting, radial = (c if i in source.axes else None for i, c in enumerate(FORCES))
        self.channels = feed, cutting, radial
        self.threshold = options.cuts.threshold_n
        self.rise_c: float | None = None
        self.rise_c_of_cut_min: Callable[[float], float] | None = None  # with no thermocouple
        self.zero = ZeroTracker(options.cuts, source.last_zero_n, source.last_zero_is_good)
        names = [FORCES[axis].words for axis in source.axes]
        self.health = StreamHealth("force", names, source.rate_hz, source.rails, options.health)
        self._source, self._longest_cut_s = source, 60 * options.cuts.max_cut_min
        self._slicer = Slicer(source.rate_hz, 4 if source.rise_c_of_volts else 3)
        self.tick_s = self._slicer.tick_samples / source.rate_hz
        self._volts_per_tick_sum = source.volts_per_count / self._slicer.tick_samples
        self.slice_s = self._slicer.slice_samples / source.rate_hz
        self.breakage_detector = BreakageDetector(options.sudden, self.threshold / 2)
        self.breakage_detector.set_rate(self.slice_s, self._slicer.slice_samples)
        self._calibration = source.calibration.of_axes(source.axes)
        gains = [abs(gain) for row in self._calibration.newtons_per_volt for gain in row]
        self.newtons_per_count = max(gains) * source.volts_per_count
        least_counts = _LEAST_HUM_SHARE * self.threshold / self.newtons_per_count
        self.hum = HumCanceller(source.rate_hz, least_counts, source.rails)
        self.averager = SpectrumAverager(source.rate_hz, 3, self.newtons_per_count)
        self.spectra: deque[PowerSpectrum] = deque()
        self.has_spectra = source.rate_hz >= _CHATTER_RATE_HZ
        self._always_spectra = self.has_spectra and not has_vibration
        self._swings = False
        self._extremes, self._load_n = ([0.0], [0.0]), 0.0  # of the last tick
        self._air_volts = _NO_VOLTS
        self._stuck: tuple[int, ...] = ()
        self._tick_slices = 0
        self._peak_thrust_n, self._least_cutting_n = 0.0, math.inf
        self._gains, self._offset_n = self._slice_gains(), self.zero.zero_n
        self._active_faults: set[str] = set()

    @property
    def known(self) -> bool:
        return self.zero.known

    @property
    def samples_to_decide(self) -> int:
        return self._slicer.samples_to_slice(self.breakage_detector.slices_to_confirm)

    def tare(self) -> bool:
        return self.zero.tare()

    def find_zero_again(self) -> None:
        self.zero.invalidate()

    def skip(self, lost: int, restarted: bool, bridged: bool) -> None:
        super().skip(lost, restarted, bridged)
        self.averager.skip(lost)
        self.hum.skip(lost, restarted)

    def push(self, counts: NDArray[Any], cuts: CutTracker, found: list[Feature]) -> Iterator[Tick]:
        hum, per_tick = self.hum, self._slicer.tick_slices
        left = len(counts)
        while left:
            room, piece = hum.samples_to_fit, counts
            if left > room:
                piece, counts = counts[:room], counts[room:]
            taken = len(piece)
            left -= taken
            had_hum = taken == room and hum.mains_hz
            piece = hum.clean(piece)
            if self._always_spectra or self._swings:
                self.spectra.extend(self.averager.push(piece[:, :3]))
            else:
                self.averager.skip(taken)
            slices, ticks = self._slicer.push(piece)
            for summary in ticks:
                wanted = per_tick - self._tick_slices
                self._scan(slices[:wanted], found)
                del slices[:wanted]
                yield self._close_tick(summary, cuts, found)
                self._begin_tick()
            if slices:
                self._scan(slices, found)
            if taken == room:
                self._follow_swing()
                if hum.mains_hz and not had_hum:
                    self.breakage_detector.reset()  # its baseline's peaks were those of the hum

    def find_cuts(self, tick: Tick | None, cuts: CutTracker) -> list[Feature]:
        if tick is None:
            return []
        # A channel at its rail in the air must not open a cut and run up cutting time.
        usable = cuts.in_cut or not self.health.suspect or bool(self._stuck)
        if usable and (self.zero.known or tick.end_s >= ZERO_WAIT_S / 2):
            return cuts.push(tick, self.zero.known)
        return []

    def _scan(self, slices: list[list[float]], found: list[Feature]) -> None:
        """Slices of one tick. This loop is on the way to every stop, so it is kept flat."""
        a, b, c, d, e, f, g, h, i = self._gains
        feed_zero_n, cutting_zero_n, radial_zero_n = self._offset_n
        peak_n, least_n = self._peak_thrust_n, self._least_cutting_n
        is_alarming, hypot = self.breakage_detector.is_alarming, math.hypot
        size, samples = self._slicer.slice_samples, self.samples
        for x, y, z in slices:
            feed_n = a * x + b * y + c * z - feed_zero_n
            cutting_n = d * x + e * y + f * z - cutting_zero_n
            radial_n = g * x + h * y + i * z - radial_zero_n
            thrust_n, load_n = hypot(feed_n, radial_n), abs(cutting_n)
            samples += size
            if is_alarming(thrust_n, load_n):
                self.samples = samples
                at_rail = any(self.health.at_rail(total / size) for total in (x, y, z))
                found += self.breakage_detector.classify(
                    (feed_n, cutting_n, radial_n), self.now_s, at_rail
                )
            if thrust_n > peak_n:
                peak_n = thrust_n
            if load_n < least_n:
                least_n = load_n
        self.samples, self._tick_slices = samples, self._tick_slices + len(slices)
        self._peak_thrust_n, self._least_cutting_n = peak_n, least_n

    def _close_tick(self, summary: TickSummary, cuts: CutTracker, found: list[Feature]) -> Tick:
        end_s, zero, axes, in_cut = self.now_s, self.zero, self._source.axes, cuts.in_cut
        per_sum = self._volts_per_tick_sum
        sums, lows, highs = summary
        if len(axes) < 3:
            lows, highs = [lows[axis] for axis in axes], [highs[axis] for axis in axes]
        self._extremes = lows, highs
        found += self.health.check(lows, highs, end_s, in_cut)
        self._update_heat(sums[-1] * per_sum, cuts, found)
        volts = sums[0] * per_sum, sums[1] * per_sum, sums[2] * per_sum
        healthy = not self.health.suspect
        if self._stuck or not healthy:
            volts = self._hold_stuck_channels(volts)
        level_n = self._calibration.newtons(volts, self.rise_c)
        if not healthy:
            zero.discard_recent()
        elif zero.push(level_n, end_s, in_cut):
            found += cuts.close()
        if in_cut and cuts.length_s > self._longest_cut_s:
            zero.known = False
        if (self._active_faults or not zero.known) and end_s >= ZERO_WAIT_S:
            self._report("no_zero", None if zero.known else _NO_ZERO, found)
        zero_n = zero.zero_n
        force_n = level_n[0] - zero_n[0], level_n[1] - zero_n[1], level_n[2] - zero_n[2]
        load_n = math.hypot(*force_n)
        self.hum.in_air = healthy and zero.known and load_n < self.threshold / 4
        if self.hum.in_air:
            self._air_volts = volts
        self._load_n = load_n
        peak_n, least_n = self._peak_thrust_n, self._least_cutting_n
        return Tick(self._tick_start_s, end_s, force_n, peak_n, least_n, healthy and zero.known)

    def _follow_swing(self) -> None:
        """Beside an accelerometer, the forces' spectra are taken only while they swing."""
        lows, highs = self._extremes
        swing_n = max(map(float.__sub__, highs, lows)) * self.newtons_per_count
        level_n = max(self._load_n, self.threshold)
        self._swings = self.has_spectra and swing_n > _SWING_SHARE * level_n

    def _begin_tick(self) -> None:
        held_volts = self._with_stuck_held(_NO_VOLTS) if self._stuck else _NO_VOLTS
        fixed_n = self._calibration.newtons(held_volts, self.rise_c)
        zero_n = self.zero.zero_n
        self._offset_n = zero_n[0] - fixed_n[0], zero_n[1] - fixed_n[1], zero_n[2] - fixed_n[2]
        self._tick_start_s, self._tick_slices = self.now_s, 0
        self._peak_thrust_n, self._least_cutting_n = 0.0, math.inf

    def _hold_stuck_channels(self, volts: Triple) -> Triple:
        axes = self._source.axes
        stuck = tuple(axes[channel] for channel in self.health.stuck)
        self._stuck = stuck if len(stuck) < len(axes) else ()
        self._gains = self._slice_gains()
        return self._with_stuck_held(volts)

    def _with_stuck_held(self, volts: Triple) -> Triple:
        feed, cutting, radial = (
            self._air_volts[axis] if axis in self._stuck else volts[axis] for axis in range(3)
        )
        return feed, cutting, radial

    def _slice_gains(self) -> list[float]:
        per_sum = self._source.volts_per_count / self._slicer.slice_samples
        return [
            0.0 if axis in self._stuck else gain * per_sum
            for row in self._calibration.newtons_per_volt
            for axis, gain in enumerate(row)
        ]

    def _update_heat(self, thermocouple_v: float, cuts: CutTracker, found: list[Feature]) -> None:
        if self._source.rise_c_of_volts is None:
            estimate = self.rise_c_of_cut_min
            if estimate is None:
                self.rise_c = None
            else:
                self.rise_c = estimate(cuts.length_s / 60) if cuts.in_cut else 0.0
            return
        rise_c = self._source.rise_c_of_volts(thermocouple_v)
        plausible = _PLAUSIBLE_RISE_C[0] < rise_c < _PLAUSIBLE_RISE_C[1]
        if self._active_faults or not plausible:
            self._report("thermocouple", None if plausible else _BAD_THERMOCOUPLE, found)
        if plausible:  # else the last correction stays, and the zero takes up what it misses
            self.rise_c = rise_c

    def _report(self, code: str, reason: str | None, found: list[Feature]) -> None:
        if (reason is not None) != (code in self._active_faults):
            self._active_faults ^= {code}
            found.append(Fault(code, "force", self.now_s, reason))
