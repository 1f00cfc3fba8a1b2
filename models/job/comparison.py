"""One tool call, as it is cut, against one memory of it.

Each frame is located in the memory and compared with the band there. A deviation must last a few
frames, and longer if the control or the sensor is slow.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.job.band import Band
from models.job.frame import PROMPT_S, FaultCode, JobFrame, Sensor, Trace
from models.job.leaps import LeapDetector
from models.job.levels import PassMeter
from models.job.locators import Location, PathLocator, TimingLocator, has_path
from models.job.memory import Array, CallMemory
from models.wear.signals import FORCE_POWERS

__all__ = ["Comparison"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Longer waits and higher
# ratios give fewer false alarms, and later ones.
_CONFIRM_S, _CONFIRM_FRAMES = 0.25, 3  # longer than a chip, a hard spot or an entry's impact
_BACK_S = 1.0  # in the band again, before a heavy cut is over
_RESUME_S = 0.6  # for the tool to bite again after a hold
_RUN_UP_S = 3.0  # for a spindle that was stopped with it
_FIRST_LOAD_S = 0.9  # a run-up from one tool's speed to the next is over by then
_LOST_S = 1.0  # of load that fits nowhere and is no fault
_OFF_PATH_SHARE = 0.05  # of the feed moves may lie off the path before it is another program
_OVERRIDE_S = 1.5  # the band allows for each override seen within this time
_FEEDS = (0.02, 2.5)  # over the remembered one; beyond them it is another move's
_THRUST_SHARE = 0.6  # of the ratio's rise, as in the step detector
_STILL_CUTTING = 0.85  # of the usual cutting force: with the ratio's rise, the same thrust again
_RATIO_POWER = FORCE_POWERS[0][1] / FORCE_POWERS[1][1] - 1  # a thinner chip has more thrust
_EARLY_S = 0.5  # a call that ends sooner than usual by more was given up, or edited
_ABSENT = 0.65  # of a pass's time, and of its load summed over that
_UNLIKE = math.log(1.35)  # one pass's level against the others'
_CHECK_MISSING = "Check the edge, the tool and the blank."


class _Hold(NamedTuple):
    """How things stood when the lathe stopped."""

    frames: int = 0
    lost: bool = False
    off_path: int = 0
    faults: frozenset[FaultCode] = frozenset()


class Comparison:
    def __init__(
        self, memory: CallMemory, sensor: Sensor, first: JobFrame, breakage_rise: float
    ) -> None:
        self.memory, self._sensor, self._breakage_rise = memory, sensor, breakage_rise
        self._on_spindle, self._shows_thrust = sensor.on_spindle, sensor.shows_thrust
        self._confirm_frames = max(_CONFIRM_FRAMES, round(_CONFIRM_S / sensor.frame_s))
        self.by_path = has_path(memory) and first.place_mm is not None
        late_s = max(first.hold_s, first.update_s if self.by_path or sensor.on_spindle else 0.0)
        self._slack_frames = 1 + round(late_s / sensor.frame_s)
        slow = sensor.on_spindle and self.by_path and late_s > PROMPT_S
        self.band = Band(memory, self._slack_frames, round(2 * late_s / sensor.frame_s) * slow)
        self._leaps = LeapDetector(memory, self.band, sensor, self.by_path)
        self._timing = None if self.by_path else TimingLocator(memory, self.band)
        self._locator = self._timing or PathLocator(memory, self.band)
        self.indices: list[int] = []  # where each frame was located
        self.sizes: list[float] = []  # and its load at the memory's feed; NaN if it is no use
        self._meter = PassMeter(memory, self.band, sensor, not self.by_path)
        self.levels = self._meter.levels
        self.active: dict[FaultCode, str] = {}
        self.faults: set[FaultCode] = set()
        self.lost = False
        self.misfit = 0.0
        self.why_paused: str | None = None
        self._counts: dict[FaultCode, int] = {"cut_missing": 0, "cut_too_heavy": 0, "breakage": 0}
        self._location = Location(0, 0, True)
        self._overrides: deque[float] = deque([1.0], maxlen=round(_OVERRIDE_S / sensor.frame_s))
        self._least_scale = self._most_scale = 1.0  # of those, and of no override
        self._first_idle, self._idle_has_moved = first.idle, False
        self._hold = _Hold()
        self._first_load_s = 0.0  # so far
        self._odd = self._in_band = self._off_path = self._feeding = 0
        self._reentry_to_s = self._run_up_to_s = self._retracts_to_s = -math.inf
        self._too_heavy_by = self.heaviest_by = 1.0  # over the usual load, while it alarms

    @property
    def index(self) -> int:
        return self._location.frame

    @property
    def pace(self) -> float:
        return self._meter.pace

    @property
    def finished(self) -> bool:
        """Whether its last cut is over."""
        memory = self.memory
        if memory.sections and not self.lost:
            return self.index >= memory.sections[-1].end - 1 and self._location.fits
        feeding = np.flatnonzero(memory.control[:, 4] == 1)
        if self.by_path and len(feeding):
            return bool(self.index >= feeding[-1] - 2 * self._slack_frames)
        return len(self.indices) >= 0.85 * len(memory)

    @property
    def strayed(self) -> bool:
        """Whether it ran otherwise than the memory, as an edited program does and no fault."""
        # A slow control catches an approach at another place each time, for a report or two.
        by_chance = 2 * self._slack_frames + _OFF_PATH_SHARE * self._feeding
        return self.lost or self._off_path > by_chance

    @property
    def trace(self) -> Trace:
        band, location = self.band, self._location
        low = location.least(band.low) * self._least_scale
        high = location.most(band.high) * self._most_scale
        return Trace(band.usual.item(location.frame) * self._overrides[-1], low or None, high)

    @property
    def is_uniform(self) -> bool:
        """Whether every pass was there, and all at about the same share of the memory's level."""
        logs = [level.size_log for level in self.levels]
        if len({level.section for level in self.levels}) < len(self.memory.sections):
            return False
        middle = float(np.median(logs)) if logs else 0.0
        return all(abs(log - middle) < _UNLIKE for log in logs)

    def index_after(self, seconds: float) -> int:
        return min(self.index + round(seconds / self._sensor.frame_s), len(self.memory) - 1)

    def has_pass(self, ahead_s: float) -> bool:
        """Here, or up to about that far ahead."""
        return bool(self.band.owner[self.index : self.index_after(2 * ahead_s) + 1].max() >= 0)

    def expects_step(self, ahead_s: float) -> bool:
        """Whether every part has a sudden event here, or that far ahead."""
        stepped = self.band.stepped
        ahead = stepped[self.index : self.index_after(1.25 * ahead_s) + 1]
        return bool(ahead.any() or np.any(stepped[self._location.possible]))

    def resume(self, at_s: float) -> None:
        """The lathe has stood still within this call."""
        self._reentry_to_s, self._run_up_to_s = at_s + _RESUME_S, at_s + _RUN_UP_S
        if self._timing:
            self._timing.waits = round(_RUN_UP_S / self._sensor.frame_s)
        self.active.clear()
        self._counts = dict.fromkeys(self._counts, 0)

    def note_gap(self) -> None:
        self._meter.note_gap(len(self.indices))

    def assume_pace(self, pace: float) -> None:
        """That of the tool before: passes may be too short to show their own."""
        self._meter.pace = pace

    def push(self, frame: JobFrame) -> None:
        self._retracts_to_s = -math.inf if frame.in_contact else self._retracts_to_s
        self._follow_override(frame)
        loads = self._loads(frame)
        unsure = self._on_spindle and frame.rpm is None and frame.end_s < self._run_up_to_s
        if self._timing and (unsure or frame.end_s < self._reentry_to_s):
            loads = (0.0 if unsure else loads[0]), math.inf
        # A heavy pass must not be taken for a later one that is as heavy.
        located = loads[0] / self._too_heavy_by, loads[1]
        location = self._location = self._locator.push(frame, located)
        self.misfit += location.misfit
        self.indices.append(location.frame)
        self._feeding += frame.feeding is not False
        self._off_path += self.by_path and not location.fits
        self.why_paused = (
            "the signal cannot be trusted" if not frame.trusted
            else "the spindle is changing speed" if frame.speed_changing or unsure
            else "the tool is off the learnt path" if self.by_path and not location.fits
            else "the tool has not cut since the stop" if frame.end_s < self._retracts_to_s
            else "the place in the part is lost until the next tool" if self.lost
            else None
        )  # fmt: skip
        steady = self.why_paused is None and frame.end_s >= self._reentry_to_s
        self.sizes.append(frame.size / self._overrides[-1] if steady else math.nan)
        if self.why_paused is None:
            self._judge(frame, loads)
        else:
            self._leaps.pause()
        self._meter.push(frame, len(self.indices) - 1, location.frame)
        if self._meter.short_section is not None and steady:
            self._note_short(self._meter.short_section, frame)
        if self._timing and frame.feed_mm_rev is None:
            self._timing.pace = self.pace

    def check_last_pass(self, frames: Sequence[JobFrame]) -> None:
        """As the call ends: a pass may be too short to be missed while it is due."""
        memory, seen = self.memory, self.levels[-1] if self.levels else None
        # After a stop it may have been given up, or be the last part's tool that is still shown.
        after_stop = self._hold.frames or (self._timing and self._run_up_to_s > -math.inf)
        if after_stop or self.strayed or frames[-1].in_contact:
            return
        if not memory.sections or (seen and seen.section == len(memory.sections) - 1):
            return
        start, end, number = memory.sections[-1]
        since = frames[seen.last + 1 if seen else 0 :]
        due = self.band.usual[memory.sections[seen.section].end if seen else 0 :]
        early_s = (len(due) - len(since)) * self._sensor.frame_s
        had_time = self.index >= end - 1 if self.by_path else early_s < _EARLY_S
        wanted = self.band.usual[start:end] - memory.shortfall[start:end]
        if not (had_time and wanted.mean() > memory.threshold and all(f.trusted for f in since)):
            return
        # Changes of speed count on both sides, since a cut may have been taken for one.
        sizes = np.array([frame.size for frame in since])
        if self._on_spindle:  # or for the idle level
            usual_idle = memory.idle[self.indices[len(frames) - len(since) :]]
            sizes += np.maximum([frame.idle for frame in since] - usual_idle, 0.0)
        lacking_frames = (due > memory.threshold).sum() - (sizes > memory.threshold).sum()
        lacking_share = (due.sum() - sizes.sum()) / self.band.usual[start:end].sum()
        if min(lacking_share, lacking_frames / (end - start)) > _ABSENT:
            self._note_missing(f"Pass {number} of {frames[-1].tool} is missing.")

    def close(self) -> None:
        self._meter.close()

    def mark_hold(self) -> None:
        self.misfit = 0.0
        if self._timing:  # the part may have been given up, and the tool be on its way home
            self._retracts_to_s = self._run_up_to_s
        self._hold = _Hold(len(self.indices), self.lost, self._off_path, frozenset(self.faults))

    def cut_back(self) -> None:
        """To the latest hold."""
        frames, self.lost, self._off_path, faults = self._hold
        del self.indices[frames:], self.sizes[frames:]
        self.faults = set(faults)
        self._meter.cut_back(frames)

    def _follow_override(self, frame: JobFrame) -> None:
        """What feed and speed, as reported, do to the load."""
        if frame.feed_mm_rev is None or not self.memory.sections:
            return
        index, scale = self._location.frame, self._overrides[-1]
        _, _, feed, rpm, feeding, _ = self.memory.control[index].tolist()
        if (
            frame.feeding
            and feeding == 1
            and self.band.owner.item(index) >= 0
            and _FEEDS[0] < frame.feed_mm_rev / feed < _FEEDS[1]
        ):
            pace = self._meter.pace = frame.feed_mm_rev / feed
            scale = pace ** FORCE_POWERS[1][1]
            if frame.rpm and rpm > 0 and 0.3 < frame.rpm / rpm < 1.6:
                self._meter.pace *= frame.rpm / rpm
                scale *= frame.rpm / rpm if self._on_spindle else 1.0
        self._overrides.append(scale)
        scales = sorted((1.0, *self._overrides))
        self._least_scale, self._most_scale = scales[0], scales[-1]
        if self._timing:
            # At 0% the axes stand still, and the cycle lamp stays on.
            self._timing.pace = self.pace if frame.feed_mm_rev or feeding != 1 else 0.0

    def _loads(self, frame: JobFrame) -> tuple[Array | float, Array | float]:
        least: Array | float = frame.size
        most = least
        if self._on_spindle:
            # The idle level may have been misjudged, so the remembered one is tried as well.
            other = frame.size + frame.idle - self.memory.idle
            self._idle_has_moved |= abs(frame.idle - self._first_idle) > frame.threshold
            least = np.minimum(other, least)
            # Until it moves it is that of the tool change, where no cut can hide in it.
            most = np.maximum(other, most) if self.by_path or self._idle_has_moved else most
        return least / self._most_scale, most / self._least_scale

    def _judge(self, frame: JobFrame, loads: tuple[Array | float, Array | float]) -> None:
        band, location, sensor = self.band, self._location, self._sensor
        heavy = light = False
        if self.by_path or self.active or not self._location.fits:
            least, most = loads
            if isinstance(least, float) and isinstance(most, float):
                heavy, light = least > location.most(band.high), most < location.least(band.low)
            else:
                heavy = location.most(band.high - least) < 0
                light = location.least(band.low - most) > 0
        if not self._shows_thrust:
            least, most = (
                one.item(location.frame) if isinstance(one, np.ndarray) else one for one in loads
            )
            heavy |= self._leaps.push(frame, (least, most), location, self.levels)
        stalled = frame.feeding is False or frame.end_s < self._reentry_to_s
        late_s = max(frame.hold_s, frame.update_s if frame.update_s > PROMPT_S / 2 else 0.0)
        # A hold may not have been reported yet; nor may a change of speed.
        self._count("cut_missing", light and not stalled, 1.5 * late_s, frame)
        wait_s = 2.5 * late_s + self._run_up_wait_s(frame) if self._on_spindle else 0.0
        self._count("cut_too_heavy", heavy, wait_s, frame)
        if self._shows_thrust:
            self._count("breakage", self._rubs(frame), 0.0, frame)
        self._in_band = 0 if heavy else self._in_band + 1
        if self._in_band * sensor.frame_s > _BACK_S:
            self.active.pop("cut_too_heavy", None)
        if "cut_too_heavy" not in self.active:
            self._too_heavy_by = 1.0
        elif heavy:
            self._too_heavy_by = max(
                frame.size / max(location.most(band.top), frame.threshold), 1.0
            )
            self.heaviest_by = max(self.heaviest_by, self._too_heavy_by)
        odd = not (self._location.fits or heavy or light)
        self._odd = self._odd + 1 if odd else max(self._odd - 1, 0)
        self.lost |= self._odd * sensor.frame_s > _LOST_S + 3 * late_s

    def _run_up_wait_s(self, frame: JobFrame) -> float:
        """With no speed told, a call's first load may be a run-up, which shows only as it ends."""
        if frame.rpm is not None or self._first_load_s > _FIRST_LOAD_S:
            return 0.0
        if frame.in_contact:
            self._first_load_s += self._sensor.frame_s
        else:  # a mere blip does not count
            self._first_load_s = math.inf if self._first_load_s > _CONFIRM_S else 0.0
        return _FIRST_LOAD_S

    def _note_short(self, section: int, frame: JobFrame) -> None:
        """Timing takes an early end for the exit, when no later pass is there to be missed."""
        is_last = section == len(self.memory.sections) - 1
        if is_last and not (frame.hold_s or frame.update_s > PROMPT_S or self._hold.frames):
            number = self.memory.sections[section].number
            self._note_missing(f"Pass {number} of {frame.tool} ended short.")

    def _note_missing(self, what: str) -> None:
        self.faults.add("cut_missing")
        self.active.setdefault("cut_missing", f"{what} {_CHECK_MISSING}")

    def _rubs(self, frame: JobFrame) -> bool:
        feed, cutting, radial = frame.load
        thrust, band, rise = math.hypot(feed, radial), self.band, self._breakage_rise
        if not frame.in_contact or band.owner.item(self._location.frame) < 0:
            return False
        gain = self._meter.ratio_gain
        usual_ratio = gain * self._location.most(band.ratio)
        if not usual_ratio or thrust <= (1 + rise) * usual_ratio * cutting:
            return False
        # The ratio also rises when the cutting force dies away, at an exit or in a dwell.
        usual = band.thrust[self.index] * gain * self._most_scale
        if thrust >= max((1 + _THRUST_SHARE * rise) * usual, usual + frame.threshold / 4):
            return True
        # On a taper, or with the feed turned down, the usual thrust is too rough a measure.
        slowed = min(self._least_scale, self.pace ** FORCE_POWERS[1][1])
        usual = usual_ratio * slowed**_RATIO_POWER * cutting
        return bool(
            band.low[self.index]
            and cutting >= _STILL_CUTTING * slowed * band.least_cutting[self.index]
            and thrust >= max((1 + rise) * usual, usual + frame.threshold / 4)
        )

    def _count(self, code: FaultCode, deviates: bool, wait_s: float, frame: JobFrame) -> None:
        count = self._counts[code] = self._counts[code] + 1 if deviates else 0
        if not count:
            return
        needed = self._confirm_frames + round(wait_s / self._sensor.frame_s)
        if count >= needed and code not in self.active:
            self.faults.add(code)
            self.active[code] = self._reason(code, frame)

    def _reason(self, code: FaultCode, frame: JobFrame) -> str:
        ahead = next((one for one in self.memory.sections if one.end > self.index), None)
        which, at = frame.tool, self.index
        if ahead:
            which = f"Pass {ahead.number} of {frame.tool}"
            at = max(at, min(ahead.start + _CONFIRM_FRAMES, ahead.end - 1))
        unit, usual = self._sensor.unit, float(self.band.top[at])
        loads = f"{_figure(frame.size)} {unit}, against a usual {_figure(usual)} {unit}"
        if code == "cut_too_heavy":
            return f"{which} is too heavy: {loads}. Check the blank, the offsets and the edge."
        if code == "breakage":
            return f"{which} has far more thrust than usual for its cutting force: the edge rubs."
        what = "ended short" if self._meter.frames_in_contact > _CONFIRM_FRAMES else "is missing"
        return f"{which} {what}: {loads}. {_CHECK_MISSING}"


def _figure(value: float) -> str:
    return f"{value:.0f}" if value >= 20 else f"{value:.1f}" if value >= 2 else f"{value:.2f}"
