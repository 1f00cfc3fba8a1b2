"""Whether a tool call's last pass was there, and whole.

Any other pass that is cut short shows when the next one is missing. The last has no such witness:
timing takes its early end for the exit, and a brief one is over before it can be missed. So it is
judged once it is over, by its length and by the load that it lacks.
"""

from collections.abc import Sequence

import numpy as np

from models.job.band import Band
from models.job.frame import JobFrame, Sensor
from models.job.levels import Contact, EndedPass
from models.job.memory import CallMemory
from models.job.overrides import FEED_EXPONENT

__all__ = ["LastPass"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Stricter values give fewer
# false alarms, and leave more to be found at the tool's next call.
_SHORT = 0.72  # of a pass's time: an override of 125% leaves 0.8, and a frame at each end is unsure
_LEAST_SHORTFALL_S = 0.3
_RUN_UP_S = 1.5  # on a spindle signal, a shorter pass may be partly a change of speed
_EARLY_S = 0.5  # a call that ends sooner than usual by more was given up, or edited
_ABSENT = 0.65  # of a pass's time, and of its load summed over that


class LastPass:
    def __init__(self, memory: CallMemory, band: Band, sensor: Sensor, by_path: bool) -> None:
        """The memory must have a pass."""
        self._memory, self._band, self._sensor, self._by_path = memory, band, sensor, by_path
        self.unplaced_frames = 0  # in contact while the control hung; they may have been this pass
        self._start, self._end, self.number = memory.sections[-1]

    def ended_short(self, ended: EndedPass, pace: float) -> bool:
        if ended.section < len(self._memory.sections) - 1:
            return False
        # A facing cut may have been taken for a change of speed, so that must be short too.
        return self._is_short(ended.contact, pace) and self._is_short(ended.loaded, pace)

    def is_absent(self, since: Sequence[JobFrame], indices: Sequence[int], due_from: int) -> bool:
        """Takes the frames since the latest pass, where each was located, and that pass's end."""
        memory, usual, start, end = self._memory, self._band.usual, self._start, self._end
        due = usual[due_from:]
        early_s = (len(due) - len(since)) * self._sensor.frame_s
        had_time = indices[-1] >= end - 1 if self._by_path else early_s < _EARLY_S
        wanted = usual[start:end] - memory.shortfall[start:end]
        if not (had_time and wanted.mean() > memory.threshold):
            return False
        # Changes of speed count on both sides, since a cut may have been taken for one.
        sizes = np.array([frame.size for frame in since])
        if self._sensor.on_spindle:  # or for the idle level
            sizes += np.maximum([frame.idle for frame in since] - memory.idle[list(indices)], 0.0)
        lacking_frames = (due > memory.threshold).sum() - (sizes > memory.threshold).sum()
        lacking_frames -= self.unplaced_frames
        lacking_share = (due.sum() - sizes.sum()) / usual[start:end].sum()
        return bool(min(lacking_share, lacking_frames / (end - start)) > _ABSENT)

    def _is_short(self, contact: Contact, pace: float) -> bool:
        """A faster feed shortens a pass too, but makes it heavier."""
        band, start, end, on_spindle = self._band, self._start, self._end, self._sensor.on_spindle
        share = (contact[-1][0] - contact[0][0] + 1) / (end - start)
        usual_s = (end - start) * self._sensor.frame_s
        is_piece = sum(one.number == self.number for one in self._memory.sections) > 1
        if (
            share * (pace if self._by_path else 1.0) >= _SHORT
            or usual_s * (1 - share) < _LEAST_SHORTFALL_S
            or (on_spindle and (self._by_path or usual_s <= _RUN_UP_S))
            or is_piece  # of a long pass, and so with no entry to be timed from
            or not band.low[(start + end) // 2]
        ):
            return False
        load = np.median([frame.size for _, frame in contact])
        usual = np.median(band.usual[start : start + len(contact)])
        return bool(share * (load / usual) ** (1 / FEED_EXPONENT) < _SHORT)
