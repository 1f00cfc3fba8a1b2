"""Holds each located frame against the band, and names the deviation that lasts.

A load under the band is a missing cut, and one over it, or a leap within it, a heavy cut. Far more
thrust than the memory has for this cutting force is a broken edge. A deviation must last a few
frames, and longer if the control or the sensor is slow.
"""

import math
from typing import NamedTuple, get_args

import numpy as np

from models.job.band import Band
from models.job.frame import PROMPT_S, DeviationCode, JobFrame, Sensor
from models.job.leaps import LeapDetector
from models.job.levels import PassMeter
from models.job.locators import Location
from models.job.memory import Array, CallMemory
from models.job.overrides import FEED_EXPONENT, Overrides
from models.wear.signals import FORCE_POWERS

__all__ = ["BandChecks", "Loads", "Reference", "unreported_s"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Longer waits and higher
# ratios give fewer false alarms, and later ones.
_CONFIRM_S, _CONFIRM_FRAMES = 0.25, 3  # longer than a chip, a hard spot or an entry's impact
_HOLD_WAIT, _SPEED_WAIT = 1.5, 2.5  # times as long as a hold or a change of speed may go unreported
_BACK_S = 1.0  # in the band again, before a heavy cut is over
_FIRST_LOAD_S = 0.9  # a run-up from one tool's speed to the next is over by then
_THRUST_SHARE = 0.6  # of the ratio's rise, as in the breakage detector
_STILL_CUTTING = 0.85  # of the usual cutting force: with the ratio's rise, the same thrust again
_RATIO_POWER = FORCE_POWERS[0][1] / FEED_EXPONENT - 1  # a thinner chip has more thrust
_CHECK_MISSING = "Check the edge, the tool and the blank."

# The least and the most that a frame's load may be at the memory's feed: one value, or one for each
# frame of the memory.
Loads = tuple[Array | float, Array | float]


class Reference(NamedTuple):
    """What a tool call is held against."""

    memory: CallMemory
    band: Band
    overrides: Overrides
    meter: PassMeter


def unreported_s(frame: JobFrame) -> float:
    """For how long a slow control or meter may not show a change."""
    return max(frame.meter_update_s, frame.update_s if frame.update_s > PROMPT_S / 2 else 0.0)


class BandChecks:
    def __init__(
        self, reference: Reference, sensor: Sensor, by_path: bool, breakage_rise: float
    ) -> None:
        self.active: dict[DeviationCode, str] = {}  # with the reason
        self.deviation_codes: set[DeviationCode] = set()  # all that were active in this call
        self.too_heavy_by = self.heaviest_by = 1.0  # over the usual load, while it alarms
        self._memory, self._band, self._overrides, self._meter = reference
        self._sensor, self._by_path, self._breakage_rise = sensor, by_path, breakage_rise
        self._on_spindle = sensor.on_spindle
        self._leaps = (
            None if sensor.shows_thrust else LeapDetector(self._memory, self._band, sensor, by_path)
        )
        self._confirm_frames = max(_CONFIRM_FRAMES, round(_CONFIRM_S / sensor.frame_s))
        self._counts: dict[DeviationCode, int] = dict.fromkeys(get_args(DeviationCode), 0)
        self._deviated_at: dict[DeviationCode, int] = {}
        self._location = Location(0, 0, True)
        self._frame: JobFrame | None = None
        self._speed_wait_s = 0.0
        self._first_load_s = 0.0  # so far
        self._in_band = 0
        sections = self._memory.sections
        ends = {one.number: one.end for one in sections}
        self._pass_ends = [ends[one.number] for one in sections]
        self._can_be_missed = [
            np.count_nonzero(self._band.low[start:end]) >= self._confirm_frames
            for start, end, _ in sections
        ]

    def why_off(self, code: DeviationCode) -> str | None:
        """Why such a deviation could not be confirmed, if it began at the latest frame."""
        memory, index, frame = self._memory, self._location.frame, self._frame
        if code == "breakage" or not (frame and frame.in_contact and memory.sections):
            return None
        section = self._band.owner.item(index)
        if section < 0:
            is_loaded = self._band.usual.item(index) > memory.threshold
            is_cut = is_loaded and (frame.feeding or not memory.speed_changing[index])
            return "this cut is too short or too light to be learnt as a pass" if is_cut else None
        if code == "cut_missing":
            return None if self._can_be_missed[section] else "this pass is too short or too light"
        if self._speed_wait_s:
            left = self._pass_ends[section] - index + self._counts[code]
            if left < self._frames_needed(self._speed_wait_s):
                return "this pass ends before a slow control or meter could rule out a run-up"
        return None

    def push(self, frame: JobFrame, loads: Loads, location: Location, stalled: bool) -> bool:
        """Whether the load is outside the band. If the feed has `stalled`, no cut is due."""
        band, self._location, self._frame = self._band, location, frame
        heavy = light = False
        least, most = loads
        if self._by_path or self.active or not location.fits:
            if isinstance(least, float) and isinstance(most, float):
                heavy, light = least > location.most(band.high), most < location.least(band.low)
            else:
                heavy = location.most(band.high - least) < 0
                light = location.least(band.low - most) > 0
        if self._leaps:
            least, most = (
                one.item(location.frame) if isinstance(one, np.ndarray) else one for one in loads
            )
            heavy |= self._leaps.push(frame, (least, most), location, self._meter.levels)
        late_s = unreported_s(frame)
        missing = (light and not stalled) or self._stays_missing(frame)
        self._count("cut_missing", missing, _HOLD_WAIT * late_s, frame)
        wait_s = 0.0
        if self._on_spindle:
            # The band has no room for the spikes that it was told would be waited out.
            spike_s = band.spike_frames * self._sensor.frame_s
            self._speed_wait_s = max(_SPEED_WAIT * late_s, spike_s)
            wait_s = self._speed_wait_s + self._run_up_wait_s(frame)
        self._count("cut_too_heavy", heavy, wait_s, frame)
        if not self._leaps:
            self._count("breakage", self._rubs(frame), 0.0, frame)
        self._follow_heavy_cut(frame, heavy)
        return heavy or light

    def pause(self) -> None:
        """A frame could not be judged."""
        if self._leaps:
            self._leaps.pause()

    def resume(self) -> None:
        self.active.clear()
        self._counts = dict.fromkeys(self._counts, 0)

    def note_missing(self, what: str) -> None:
        self.deviation_codes.add("cut_missing")
        self.active.setdefault("cut_missing", f"{what} {_CHECK_MISSING}")

    def _stays_missing(self, frame: JobFrame) -> bool:
        """The wait for a hold to be reported may run on past the end of the pass."""
        return (
            self._counts["cut_missing"] >= self._confirm_frames
            and self._by_path
            and not (frame.in_contact or self._band.low[self._location.frame])
        )

    def _follow_heavy_cut(self, frame: JobFrame, heavy: bool) -> None:
        self._in_band = 0 if heavy else self._in_band + 1
        if self._in_band * self._sensor.frame_s > _BACK_S:
            self.active.pop("cut_too_heavy", None)
        if "cut_too_heavy" not in self.active:
            self.too_heavy_by = 1.0
        elif heavy:
            usual = max(self._location.most(self._band.top), frame.threshold)
            self.too_heavy_by = max(frame.size / usual, 1.0)
            self.heaviest_by = max(self.heaviest_by, self.too_heavy_by)

    def _run_up_wait_s(self, frame: JobFrame) -> float:
        """With no speed told, a call's first load may be a run-up, which shows only as it ends."""
        if frame.rpm is not None or self._first_load_s > _FIRST_LOAD_S:
            return 0.0
        if frame.in_contact:
            self._first_load_s += self._sensor.frame_s
        else:  # a mere blip does not count
            self._first_load_s = math.inf if self._first_load_s > _CONFIRM_S else 0.0
        return _FIRST_LOAD_S

    def _rubs(self, frame: JobFrame) -> bool:
        feed, cutting, radial = frame.load
        thrust, band, rise = math.hypot(feed, radial), self._band, self._breakage_rise
        index, overrides = self._location.frame, self._overrides
        if not frame.in_contact or band.owner.item(index) < 0:
            return False
        gain = self._meter.ratio_gain
        usual_ratio = gain * self._location.most(band.ratio)
        if not usual_ratio or thrust <= (1 + rise) * usual_ratio * cutting:
            return False
        # The ratio also rises when the cutting force dies away, at an exit or in a dwell.
        usual = band.thrust[index] * gain * overrides.most_scale
        if thrust >= max((1 + _THRUST_SHARE * rise) * usual, usual + frame.threshold / 4):
            return True
        # On a taper, or with the feed turned down, the usual thrust is too rough a measure.
        slowed = min(overrides.least_scale, overrides.pace**FEED_EXPONENT)
        usual = usual_ratio * slowed**_RATIO_POWER * cutting
        return bool(
            band.low[index]
            and cutting >= _STILL_CUTTING * slowed * band.least_cutting[index]
            and thrust >= max((1 + rise) * usual, usual + frame.threshold / 4)
        )

    def _count(self, code: DeviationCode, deviates: bool, wait_s: float, frame: JobFrame) -> None:
        count = self._counts[code] = self._counts[code] + 1 if deviates else 0
        if not count:
            return
        if count <= self._confirm_frames:  # after a wait, the place may be past the pass
            self._deviated_at[code] = self._location.frame
        if count >= self._frames_needed(wait_s) and code not in self.active:
            self.deviation_codes.add(code)
            self.active[code] = self._reason(code, frame)

    def _frames_needed(self, wait_s: float) -> int:
        return self._confirm_frames + round(wait_s / self._sensor.frame_s)

    def _reason(self, code: DeviationCode, frame: JobFrame) -> str:
        which, at = frame.tool, self._deviated_at[code]
        if ahead := next((one for one in self._memory.sections if one.end > at), None):
            which = f"Pass {ahead.number} of {frame.tool}"
            at = max(at, min(ahead.start + _CONFIRM_FRAMES, ahead.end - 1))
        unit, usual = self._sensor.unit, float(self._band.top[at])
        loads = f"{_figure(frame.size)} {unit}, against a usual {_figure(usual)} {unit}"
        if code == "cut_too_heavy":
            return f"{which} is too heavy: {loads}. Check the blank, the offsets and the edge."
        if code == "breakage":
            return f"{which} has far more thrust than usual for its cutting force: the edge rubs."
        what = "ended short" if self._meter.frames_in_contact > _CONFIRM_FRAMES else "is missing"
        return f"{which} {what}: {loads}. {_CHECK_MISSING}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 20 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"
