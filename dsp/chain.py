"""The whole signal chain, from counts to features. The force samples are its clock."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from dsp.calibration import Calibration, Triple
from dsp.cuts import CutTracker
from dsp.errors import SignalError
from dsp.features import Fault, Feature, Tick
from dsp.health import StreamHealth
from dsp.options import SignalOptions
from dsp.slices import Slicer, TickSummary
from dsp.spectrum import Span, SpectrumAverager
from dsp.sudden import SuddenEvents
from dsp.vibration import VibrationChain, VibrationInput
from dsp.zero import ZeroTracker

_NAMES = ("feed force", "cutting force", "radial force")
_LOWEST_RATE_HZ = 5.0
_CHATTER_RATE_HZ = 800.0  # slower force channels cannot stand in for an accelerometer
_VIBRATION_LAG_S = 0.3  # time for the vibration of the same moment to arrive
_BASELINE_GAP_S = 0.1  # after a longer gap a step may be an entry that went unseen
_BRIDGED_GAP_S = 5.0  # a longer gap ends the cut
_ZERO_WAIT_S = 1.0
_PLAUSIBLE_RISE_C = (-60.0, 150.0)
_NO_ZERO = (
    "The force with no load is not known. It is learnt once the tool is in the air; "
    "if it is in the air now, run `lathewatch zero`."
)
_BAD_THERMOCOUPLE = "The thermocouple reads an impossible temperature: check its wires."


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


class SignalChain:
    def __init__(
        self, force: ForceInput, vibration: VibrationInput | None, options: SignalOptions
    ) -> None:
        if force.rate_hz < _LOWEST_RATE_HZ:
            raise SignalError(
                f"forces sampled at {force.rate_hz:g} Hz cannot show cuts: "
                f"sample at {_LOWEST_RATE_HZ:g} Hz or more"
            )
        self.force_n: Triple | None = None  # of the last tick
        self.ended = False
        self.rise_c: float | None = None
        self.rise_c_of_cut_min: Callable[[float], float] | None = None  # with no thermocouple
        self.zero = ZeroTracker(options.cuts, force.last_zero_n, force.last_zero_is_good)
        self.cuts = CutTracker(options.cuts)
        self._force, self._options = force, options
        self._slicer = Slicer(force.rate_hz, 4 if force.rise_c_of_volts else 3)
        self._health = StreamHealth("force", _NAMES, force.rate_hz, force.rails, options.health)
        self._vibration = VibrationChain(vibration, options) if vibration else None
        self._force_spectra = SpectrumAverager(force.rate_hz, 3)
        self._force_spans: deque[Span] | None = None
        if not vibration and force.rate_hz >= _CHATTER_RATE_HZ:
            self._force_spans = deque()
        self._sudden = SuddenEvents(options, (self._vibration or self._force_spectra).step_hz)
        per_sum = force.volts_per_count / self._slicer.slice_samples
        self._gains = [gain * per_sum for row in force.calibration.newtons_per_volt for gain in row]
        self._samples = 0  # up to the end of the last slice, lost ones included
        self._tick_start_s = 0.0
        self._tick_slices = 0
        self._peak_thrust_n, self._least_cutting_n = 0.0, math.inf
        self._offset_n = self.zero.zero_n
        self._standing: set[str] = set()

    @property
    def now_s(self) -> float:
        return self._samples / self._force.rate_hz

    @property
    def ready(self) -> bool:
        """Whether every sensor has been heard from and judged, and the zero is known."""
        heard = self._vibration is None or self._vibration.has_begun
        return heard and self.zero.known and self.now_s >= _ZERO_WAIT_S and not self.ended

    def set_spindle(self, spindle_hz: float | None) -> None:
        self._sudden.chatter.spindle_hz = spindle_hz

    def announce_change(self) -> list[Feature]:
        """The conditions or the edge change now: close the reading, and expect a step."""
        if self.cuts.in_cut:
            self._sudden.hush(self.now_s + self._options.sudden.grace_s)
        return self.flush()

    def flush(self) -> list[Feature]:
        return self._with_amplitude(self.cuts.flush())

    def close_cut(self) -> list[Feature]:
        self._sudden.forget()
        return self._with_amplitude(self.cuts.close())

    def push_vibration(self, counts: NDArray[Any], lost: int = 0, restarted: bool = False) -> None:
        """Push vibration before the forces of the same moment. Its features come with those."""
        if self._vibration:
            self._vibration.push(counts, lost, restarted, self.now_s)

    def push_force(
        self, counts: NDArray[Any], lost: int = 0, restarted: bool = False
    ) -> list[Feature]:
        found = self._note_gap(lost, restarted) if lost or restarted else []
        if self._force_spans is not None:
            self._force_spans.extend(self._force_spectra.push(counts[:, :3]))
        slices, ticks = self._slicer.push(counts)
        for tick in ticks:
            wanted = self._slicer.tick_slices - self._tick_slices
            self._scan(slices[:wanted], found)
            slices = slices[wanted:]
            self._close_tick(tick, found)
        if slices:
            self._scan(slices, found)
        return found

    def _scan(self, slices: list[list[float]], found: list[Feature]) -> None:
        """Slices of one tick. This loop is on the way to every stop, so it is kept flat."""
        a, b, c, d, e, f, g, h, i = self._gains
        feed_zero_n, cutting_zero_n, radial_zero_n = self._offset_n
        peak_n, least_n = self._peak_thrust_n, self._least_cutting_n
        is_alarming, hypot = self._sudden.breakage.is_alarming, math.hypot
        size, samples = self._slicer.slice_samples, self._samples
        for x, y, z in slices:
            feed_n = a * x + b * y + c * z - feed_zero_n
            cutting_n = d * x + e * y + f * z - cutting_zero_n
            radial_n = g * x + h * y + i * z - radial_zero_n
            thrust_n, load_n = hypot(feed_n, radial_n), abs(cutting_n)
            samples += size
            if is_alarming(thrust_n, load_n):
                self._samples = samples
                found += self._judge_slice((x, y, z), (feed_n, cutting_n, radial_n))
            if thrust_n > peak_n:
                peak_n = thrust_n
            if load_n < least_n:
                least_n = load_n
        self._samples, self._tick_slices = samples, self._tick_slices + len(slices)
        self._peak_thrust_n, self._least_cutting_n = peak_n, least_n

    def _judge_slice(self, sums: Triple, force_n: Triple) -> list[Feature]:
        size = self._slicer.slice_samples
        at_rail = any(self._health.at_rail(total / size) for total in sums)
        events = self._sudden.breakage.verdict(force_n, self.now_s, at_rail)
        if any(event.code == "breakage" for event in events):
            self._sudden.forget()  # or the same step would be reported again as chipping
        return list(events)

    def _note_gap(self, lost: int, restarted: bool) -> list[Feature]:
        lost_s = lost / self._force.rate_hz
        self._samples += lost
        self._force_spectra.skip(lost)
        found: list[Feature] = list(self._health.note_loss(lost_s, restarted, self.now_s))
        if restarted or lost_s > _BRIDGED_GAP_S:
            found += self.close_cut()
        if restarted or lost_s > _BASELINE_GAP_S:
            self._sudden.hush(self.now_s + _BASELINE_GAP_S)
            self._tick_start_s += lost_s
        return found

    def _close_tick(self, summary: TickSummary, found: list[Feature]) -> None:
        end_s, cuts, zero = self.now_s, self.cuts, self.zero
        per_sum = self._force.volts_per_count / self._slicer.tick_samples
        sums, lows, highs = summary
        found += self._health.check(lows[:3], highs[:3], end_s, cuts.in_cut)
        heat_is_known = self._update_heat(sums[-1] * per_sum, found)
        sound = heat_is_known and not self._health.suspect
        calibration = self._force.calibration
        volts = sums[0] * per_sum, sums[1] * per_sum, sums[2] * per_sum
        level_n = calibration.newtons(volts, self.rise_c)
        if not sound:
            zero.distrust_recent()
        elif zero.push(level_n, end_s, cuts.in_cut):
            found += self.close_cut()
        if cuts.length_s > 60 * self._options.cuts.max_cut_min:
            zero.known = False
        if (self._standing or not zero.known) and end_s >= _ZERO_WAIT_S:
            self._report("no_zero", None if zero.known else _NO_ZERO, found)
        zero_n = zero.zero_n
        self.force_n = level_n[0] - zero_n[0], level_n[1] - zero_n[1], level_n[2] - zero_n[2]
        peak_n, least_n = self._peak_thrust_n, self._least_cutting_n
        tick = Tick(self._tick_start_s, end_s, self.force_n, peak_n, least_n, sound and zero.known)
        # A channel stuck at its rail in the air must not open a cut and run up cutting time.
        if (sound or cuts.in_cut) and (zero.known or end_s >= _ZERO_WAIT_S / 2):
            features = cuts.push(tick, zero.known)
        else:
            features = []
        found += self._sudden.push(tick, cuts.in_cut, cuts.settled)
        self._take_spans(end_s - _VIBRATION_LAG_S, found)
        if features:
            found += self._with_amplitude(features)
        heat_n = calibration.newtons((0.0, 0.0, 0.0), self.rise_c)  # the correction alone
        self._offset_n = zero_n[0] - heat_n[0], zero_n[1] - heat_n[1], zero_n[2] - heat_n[2]
        self._tick_start_s, self._tick_slices = end_s, 0
        self._peak_thrust_n, self._least_cutting_n = 0.0, math.inf

    def _update_heat(self, thermocouple_v: float, found: list[Feature]) -> bool:
        if self._force.rise_c_of_volts is None:
            estimate = self.rise_c_of_cut_min
            if estimate is None:
                self.rise_c = None
            else:
                self.rise_c = estimate(self.cuts.length_s / 60) if self.cuts.in_cut else 0.0
            return True
        rise_c = self._force.rise_c_of_volts(thermocouple_v)
        plausible = _PLAUSIBLE_RISE_C[0] < rise_c < _PLAUSIBLE_RISE_C[1]
        if self._standing or not plausible:
            self._report("thermocouple", None if plausible else _BAD_THERMOCOUPLE, found)
        if plausible:
            self.rise_c = rise_c
        return plausible

    def _take_spans(self, to_s: float, found: list[Feature]) -> None:
        if self._vibration:
            for span in self._vibration.advance(to_s, self.cuts.settled, found):
                found += self._sudden.push_span(span, is_vibration=True)
            found += self._vibration.check_silence(self.now_s)
        while self._force_spans and self._force_spans[0].end_s <= to_s:
            found += self._sudden.push_span(self._force_spans.popleft(), is_vibration=False)

    def _with_amplitude(self, features: list[Feature]) -> list[Feature]:
        if self._vibration is None:
            return features
        return [self._vibration.with_amplitude(feature) for feature in features]

    def _report(self, code: str, reason: str | None, found: list[Feature]) -> None:
        if (reason is not None) != (code in self._standing):
            self._standing ^= {code}
            found.append(Fault(code, "force", self.now_s, reason))
