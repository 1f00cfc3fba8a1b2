"""One tool call, as it is cut, against one memory of it.

Each frame is located in the memory, checked against the band there, and counted toward its pass's
level. The checks pause while the load or the place cannot be relied on, and `why_paused` says why.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.job.band import Band
from models.job.checks import BandChecks, Loads, Reference, unreported_s
from models.job.frame import PROMPT_S, DeviationCode, JobFrame, Sensor, Trace
from models.job.last_pass import LastPass
from models.job.levels import EndedPass, PassMeter
from models.job.locators import Location, PathLocator, TimingLocator, has_path
from models.job.memory import FEEDING, Array, CallMemory
from models.job.overrides import Overrides

__all__ = ["Comparison"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Longer waits give fewer
# false alarms, and later ones.
_RESUME_S = 0.6  # for the tool to bite again after a hold
_RUN_UP_S = 3.0  # for a spindle that was stopped with it
_GAP_S = 0.5  # of lost signal: more, and time no longer tells the place
_LOST_S = 1.0  # of load that fits nowhere and is no fault
_OFF_PATH_SHARE = 0.05  # of the feed moves may lie off the path before it is another program
_NEARLY_OVER = 0.85  # of its usual time, for a call with no pass and no path to go by
_UNLIKE = math.log(1.35)  # one pass's level against the others'


class _Hold(NamedTuple):
    """How things stood when the lathe stopped."""

    frames: int = 0
    lost: bool = False
    off_path: int = 0
    deviation_codes: frozenset[DeviationCode] = frozenset()


class Comparison:
    def __init__(
        self, memory: CallMemory, sensor: Sensor, first: JobFrame, breakage_rise: float
    ) -> None:
        self.memory, self._sensor, self._on_spindle = memory, sensor, sensor.on_spindle
        self.by_path = by_path = has_path(memory) and first.place_mm is not None
        late_s = max(first.meter_update_s, first.update_s if by_path or sensor.on_spindle else 0.0)
        self._slack_frames = 1 + round(late_s / sensor.frame_s)
        slow = sensor.on_spindle and by_path and late_s > PROMPT_S
        band = Band(memory, self._slack_frames, round(2 * late_s / sensor.frame_s) * slow)
        self.band, self.overrides = band, Overrides(memory, band, sensor)
        self._timing = None if by_path else TimingLocator(memory, band)
        self._locator = self._timing or PathLocator(memory, band)
        self._meter = PassMeter(memory, band, self.overrides, sensor, not by_path)
        reference = Reference(memory, band, self.overrides, self._meter)
        self.checks = BandChecks(reference, sensor, by_path, breakage_rise)
        self._last_pass = LastPass(memory, band, sensor, by_path) if memory.sections else None
        self.levels, self.deviation_codes = self._meter.levels, self.checks.deviation_codes
        self.indices: list[int] = []  # where each frame was located
        self.sizes: list[float] = []  # and its load at the memory's feed; NaN if it is no use
        self.lost = False
        self.misfit = 0.0
        self.why_paused: str | None = None
        self._location = Location(0, 0, True)
        self._first_idle, self._idle_has_moved = first.idle, False
        self._hold = _Hold()
        self._odd = self._off_path = self._feeding = 0
        self._reentry_to_s = self._run_up_to_s = self._retracts_to_s = -math.inf

    @property
    def index(self) -> int:
        return self._location.frame

    @property
    def finished(self) -> bool:
        """Whether its last cut is over."""
        memory = self.memory
        if memory.sections and not self.lost:
            return self.index >= memory.sections[-1].end - 1 and self._location.fits
        feeding = np.flatnonzero(memory.control[:, FEEDING] == 1)
        if self.by_path and len(feeding):
            return bool(self.index >= feeding[-1] - 2 * self._slack_frames)
        return len(self.indices) >= _NEARLY_OVER * len(memory)

    @property
    def strayed(self) -> bool:
        """Whether it ran otherwise than the memory, as an edited program does and no fault."""
        # A slow control catches an approach at another place each time, for a report or two.
        by_chance = 2 * self._slack_frames + _OFF_PATH_SHARE * self._feeding
        return self.lost or self._off_path > by_chance

    @property
    def trace(self) -> Trace:
        band, location, overrides = self.band, self._location, self.overrides
        low = location.least(band.low) * overrides.least_scale
        high = location.most(band.high) * overrides.most_scale
        return Trace(band.usual.item(location.frame) * overrides.scale, low or None, high)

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

    def expects_jump(self, ahead_s: float) -> bool:
        """Whether every part has a sudden event here, or that far ahead."""
        jumped = self.band.jumped
        ahead = jumped[self.index : self.index_after(1.25 * ahead_s) + 1]
        return bool(ahead.any() or np.any(jumped[self._location.possible]))

    def resume(self, at_s: float) -> None:
        """The lathe has stood still within this call."""
        self._reentry_to_s, self._run_up_to_s = at_s + _RESUME_S, at_s + _RUN_UP_S
        if self._timing:
            self._timing.waits = round(_RUN_UP_S / self._sensor.frame_s)
        self.checks.resume()

    def note_gap(self, gap_s: float) -> None:
        """Frames are missing before the next one. After many, only a path finds the place again."""
        self._meter.interrupt(len(self.indices))
        self.lost |= gap_s > _GAP_S and not self.by_path

    def push(self, frame: JobFrame) -> None:
        self._retracts_to_s = -math.inf if frame.in_contact else self._retracts_to_s
        if frame.feed_mm_rev is not None and self.memory.sections:
            pace = self.overrides.follow_report(frame, frame.feed_mm_rev, self._location.frame)
            if self._timing:
                self._timing.pace = pace
        loads = self._loads(frame)
        unsure = self._on_spindle and frame.rpm is None and frame.end_s < self._run_up_to_s
        if self._timing and (unsure or frame.end_s < self._reentry_to_s):
            loads = (0.0 if unsure else loads[0]), math.inf
        # A heavy pass must not be taken for a later one that is as heavy.
        located = loads[0] / self.checks.too_heavy_by, loads[1]
        location = self._location = self._locator.push(frame, located)
        self.misfit += location.misfit
        self.indices.append(location.frame)
        self._feeding += frame.feeding is not False
        self._off_path += self.by_path and not location.fits
        self.why_paused = (
            "the signal cannot be trusted" if not frame.trusted
            else "the spindle is changing speed" if frame.speed_changing or unsure
            else "the control's X and Z do not move" if self._locator.is_frozen
            else "the tool is off the learnt path" if self.by_path and not location.fits
            else "the tool has not cut since the stop" if frame.end_s < self._retracts_to_s
            else "the place in the part is lost until the next tool" if self.lost
            else None
        )  # fmt: skip
        steady = self.why_paused is None and frame.end_s >= self._reentry_to_s
        self.sizes.append(frame.size / self.overrides.scale if steady else math.nan)
        if self.why_paused is None:
            self._judge(frame, loads)
        else:
            self.checks.pause()
            if self._last_pass and self._locator.is_frozen:
                self._last_pass.unplaced_frames += frame.in_contact
        ended = self._meter.push(frame, len(self.indices) - 1, location.frame)
        if ended and steady:
            self._check_length(ended, frame)
        if self._timing and frame.feed_mm_rev is None:
            self._timing.pace = self.overrides.pace

    def check_last_pass(self, frames: Sequence[JobFrame]) -> None:
        """As the call ends."""
        sections, seen = self.memory.sections, self.levels[-1] if self.levels else None
        # After a stop it may have been given up, or be the last part's tool that is still shown.
        after_stop = self._hold.frames or (self._timing and self._run_up_to_s > -math.inf)
        if after_stop or self.strayed or frames[-1].in_contact or not self._last_pass:
            return
        if seen and seen.section == len(sections) - 1:
            return
        first, due_from = (seen.last + 1, sections[seen.section].end) if seen else (0, 0)
        if self._last_pass.is_absent(frames[first:], self.indices[first:], due_from):
            number = self._last_pass.number
            self.checks.note_missing(f"Pass {number} of {frames[-1].tool} is missing.")

    def close(self, in_contact: bool = False) -> None:
        if in_contact:
            self._meter.interrupt(len(self.indices))
        self._meter.close()

    def mark_hold(self) -> None:
        self.misfit = 0.0
        self._meter.interrupt(len(self.indices))
        if self._timing:  # the part may have been given up, and the tool be on its way home
            self._retracts_to_s = self._run_up_to_s
        self._hold = _Hold(
            len(self.indices), self.lost, self._off_path, frozenset(self.deviation_codes)
        )

    def cut_back(self) -> None:
        """To the latest hold."""
        frames, self.lost, self._off_path, codes = self._hold
        del self.indices[frames:], self.sizes[frames:]
        self.deviation_codes.intersection_update(codes)
        self._meter.cut_back(frames)

    def _loads(self, frame: JobFrame) -> Loads:
        least: Array | float = frame.size
        most = least
        if self._on_spindle:
            # The idle level may have been misjudged, so the remembered one is tried as well.
            other = frame.size + frame.idle - self.memory.idle
            self._idle_has_moved |= abs(frame.idle - self._first_idle) > frame.threshold
            least = np.minimum(other, least)
            # Until it moves it is that of the tool change, where no cut can hide in it.
            most = np.maximum(other, most) if self.by_path or self._idle_has_moved else most
        return least / self.overrides.most_scale, most / self.overrides.least_scale

    def _judge(self, frame: JobFrame, loads: Loads) -> None:
        stalled = frame.feeding is False or frame.end_s < self._reentry_to_s
        deviates = self.checks.push(frame, loads, self._location, stalled)
        if not (self._location.fits or deviates):
            self._odd += 1
            self.lost |= self._odd * self._sensor.frame_s > _LOST_S + 3 * unreported_s(frame)
        elif self._odd:
            self._odd -= 1

    def _check_length(self, ended: EndedPass, frame: JobFrame) -> None:
        is_exact = not (frame.meter_update_s or frame.update_s > PROMPT_S or self._hold.frames)
        last = self._last_pass
        if is_exact and last and last.ended_short(ended, self.overrides.pace):
            self.checks.note_missing(f"Pass {last.number} of {frame.tool} ended short.")
