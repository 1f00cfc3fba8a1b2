"""Each pass's level over the memory's, with the override taken out: the evidence of wear.

The frames in contact are collected for each pass, and its entry and exit are trimmed off. Their
mean force is divided by the memory's, and by what the feed override does to a force.
"""

import math
from statistics import fmean, median
from typing import NamedTuple, TypeVar

import numpy as np

from models.job.band import Band
from models.job.frame import JobFrame, Ratios, Sensor
from models.job.memory import FEED, FEEDING, RPM, Array, CallMemory, without_spikes
from models.job.overrides import FEED_EXPONENT, Overrides
from models.wear.signals import FORCE_POWERS

__all__ = ["Contact", "EndedPass", "PassLevel", "PassMeter"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Trimming more gives cleaner
# levels, and none from short passes.
_TRIM_FRAMES = 2  # entry and exit
_PACE_S = 1.5  # a shorter pass is too coarse a measure of the override
_SAME_SPEED = 0.04  # a spindle within this of the memory's speed has no override
_LIGHTEST = 0.1  # of the resultant: a smaller component is mostly cross-talk
_FOLLOW_S = 2.0  # a pass this long moves `ratio_gain` half way to its own

Contact = list[tuple[int, JobFrame]]  # frames under load, each with its number in the call
_Frames = TypeVar("_Frames", list[JobFrame], Array)


class PassLevel(NamedTuple):
    """A section's level."""

    section: int
    first: int  # its frames within the call
    last: int
    logs: Ratios  # ln of each force over the memory's, at the memory's feed
    size_log: float
    seconds: float
    is_sure: bool = True  # false if its length does not fit the feed that the level allows for


class EndedPass(NamedTuple):
    section: int
    contact: Contact
    loaded: Contact  # with the frames that have since been taken for a change of speed


class PassMeter:
    def __init__(
        self, memory: CallMemory, band: Band, overrides: Overrides, sensor: Sensor, is_timed: bool
    ) -> None:
        """If the call `is_timed`, and no feed is told, the passes' lengths give the override."""
        self.levels: list[PassLevel] = []
        self.ratio_gain = 1.0  # of thrust over cutting force, by wear within this call
        self._memory, self._band, self._overrides = memory, band, overrides
        self._sensor, self._is_timed = sensor, is_timed
        self._open: Contact = []
        self._section = -1
        # A call that begins under load was reported late, unless that load is a change of speed.
        may_lack_entry = memory.sections and memory.sections[0].start > 1 and not sensor.on_spindle
        self._interrupted_at = -1 if may_lack_entry else -math.inf

    @property
    def frames_in_contact(self) -> int:
        """Of the pass that is under way."""
        return len(self._open)

    def interrupt(self, frame_number: int) -> None:
        """A pass that touches this frame has no known length, so that tells nothing of it."""
        self._interrupted_at = frame_number

    def cut_back(self, frame_number: int) -> None:
        self._open = [one for one in self._open if one[0] < frame_number]
        self.levels[:] = [level for level in self.levels if level.last < frame_number]

    def push(self, frame: JobFrame, frame_number: int, index: int) -> EndedPass | None:
        """Takes the call's frame of this number, which was located at that index."""
        owner, ended = self._band.owner.item(index), None
        if owner != self._section and (owner >= 0 or not frame.in_contact):
            ended = self.close()
            if ended and index < self._memory.sections[ended.section].start:
                ended = None  # it was placed there too soon, and has not begun
            self._section = owner
        if self._section >= 0 and frame.in_contact:
            self._open.append((frame_number, frame))
        return ended

    def close(self) -> EndedPass | None:
        loaded, self._open = self._open, []
        contact = [one for one in loaded if one[1].in_contact]
        if self._section < 0 or not contact:
            return None
        has_length = self._interrupted_at < contact[0][0] - 1
        contact = _without_spikes(contact, self._sensor.frame_s)
        self._measure(contact, has_length)
        return EndedPass(self._section, contact, loaded) if has_length else None

    def _measure(self, contact: Contact, has_length: bool) -> None:
        memory, frame_s = self._memory, self._sensor.frame_s
        start, end, _ = memory.sections[self._section]
        usual = memory.load[start:end][self._band.usual[start:end] > memory.threshold]
        # A frame that has lost a few samples lasts longer.
        contact_frames = round(sum(one.end_s - one.start_s for _, one in contact) / frame_s)
        share = contact_frames / max(len(usual), 1)
        if not (len(usual) and share > 0.5 / max(self._overrides.pace, 1.0)):
            return
        frames = _trimmed([frame for _, frame in contact])
        now = list(map(fmean, zip(*[frame.load for frame in frames], strict=True)))
        then = list(map(fmean, _trimmed(usual).T.tolist()))
        is_paced = frames[0].feed_mm_rev is None and self._is_timed
        if is_paced and has_length and len(usual) * frame_s > _PACE_S:
            load = math.hypot(*now) / math.hypot(*(then * np.exp(memory.gain)))
            self._overrides.follow_length(share, load)
        is_sure = not is_paced or self._overrides.explains_length(share)
        feed, speed = self._overrides_in(frames, start, end)
        least = max(_LIGHTEST * math.hypot(*then), memory.threshold / 2)
        feed_log, cutting_log, radial_log = (
            math.log(max(now[axis], 1e-9) / then[axis] / speed)
            - FORCE_POWERS[axis][1] * math.log(feed)
            if then[axis] > least
            else None
            for axis in range(3)
        )
        size_log = math.log(math.hypot(*now) / math.hypot(*then) / speed / feed**FEED_EXPONENT)
        logs = feed_log, cutting_log, radial_log
        span = contact[0][0], contact[-1][0]
        level = PassLevel(self._section, *span, logs, size_log, len(frames) * frame_s, is_sure)
        self.levels.append(level)
        self._follow_wear(now, then, level.seconds)

    def _overrides_in(self, frames: list[JobFrame], start: int, end: int) -> tuple[float, float]:
        """Feed, and the spindle's speed where the load goes with it, over the memory's."""
        usual = [row for row in self._memory.control[start:end].tolist() if row[FEEDING] == 1]
        reported = [frame for frame in frames if frame.feeding and frame.feed_mm_rev]
        feed = fmean(f.feed_mm_rev or 0.0 for f in reported) if reported else math.nan
        feed /= _median([row[FEED] for row in usual])
        if math.isnan(feed):
            return self._overrides.pace, 1.0
        speed = _median([f.rpm or math.nan for f in reported]) / _median(
            [row[RPM] for row in usual]
        )
        moved = self._sensor.unit == "kW" and abs(speed - 1) > _SAME_SPEED
        return feed, speed if moved else 1.0

    def _follow_wear(self, now: list[float], then: list[float], seconds: float) -> None:
        """Wear within the call must not pass for a breakage."""
        usual = np.multiply(then, np.exp(self._memory.gain)).tolist()
        if self._sensor.shows_thrust and min(now[1], usual[1], math.hypot(usual[0], usual[2])) > 0:
            gain = math.hypot(now[0], now[2]) / now[1] / (math.hypot(usual[0], usual[2]) / usual[1])
            self.ratio_gain += (gain - self.ratio_gain) * seconds / (seconds + _FOLLOW_S)


def _median(values: list[float]) -> float:
    """NaN if there are none, or one is unknown."""
    return median(values) if values and not math.isnan(sum(values)) else math.nan


def _without_spikes(contact: Contact, frame_s: float) -> Contact:
    runs = [[contact[0]]]
    for one in contact[1:]:
        if one[0] > runs[-1][-1][0] + 1:
            runs.append([])
        runs[-1].append(one)
    return [one for run in without_spikes(runs, frame_s) for one in run]


def _trimmed(frames: _Frames) -> _Frames:
    trim = min(_TRIM_FRAMES, (len(frames) - 1) // 2)
    return frames[trim : len(frames) - trim]
