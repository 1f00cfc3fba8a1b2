"""A leap of the load within a tool call: how an edge that crumbles shows with no thrust signal.

Hardness and stock move a pass as a whole, so the band must be wide, and a leap may stay inside it.
Two tests look closer. One holds the load against this pass's own level so far. The other looks for
a sudden jump where the memory has none, which needs no exact place and so works on a taper too.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

import numpy as np

from models.job.band import ENTRY_FRAMES, Band, around, most_around
from models.job.frame import JobFrame, Sensor
from models.job.levels import PassLevel
from models.job.locators import Location
from models.job.memory import Array, CallMemory

__all__ = ["LeapDetector"]

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md. Higher ratios give fewer
# false alarms, and miss smaller leaps.
_LEAP = 1.3  # an override that is turned up by 40% at once stays under it
_LEVEL_S = 1.5  # of the pass so far
_LEAST_FRAMES = 4  # for a level
_STEADY = 1.2  # the highest frame before a jump over the lowest
_ABOVE_USUAL = 1.2  # a leap that ends under it may be a slow feed's return to normal
_LEAD_IN = 0.25  # of the heaviest load within a second
# A sudden jump is over within two frames, and is measured from the three before them.
_JUMP_FRAMES, _JUMP_FROM_FRAMES = 2, 3


class LeapDetector:
    def __init__(self, memory: CallMemory, band: Band, sensor: Sensor, by_path: bool) -> None:
        self._memory, self._band = memory, band
        self._limits = _LEAP * band.peak
        if not by_path:  # all the places that are possible count, which is room enough
            self._limits = np.maximum(_LEAP * band.top * memory.widening, band.scattered)
        # In a pass, and not in a light lead-in to it, of which any share is mostly noise.
        nearby = most_around(band.usual * band.in_pass, ENTRY_FRAMES)
        self._firm = (band.low > 0) & (band.bottom > _LEAD_IN * nearby)
        jumps = _jumps(band.usual, memory.threshold)
        self._steepest = most_around(jumps, band.slack_frames) * memory.widening
        self._gain_log = memory.size_log(memory.gain)
        self._levels: deque[float] = deque(maxlen=round(_LEVEL_S / sensor.frame_s))
        self._recent: deque[float] = deque(maxlen=_JUMP_FROM_FRAMES + _JUMP_FRAMES - 1)
        self._jumped_over = math.inf  # the load that a jump has passed, while it stays above

    def push(
        self,
        frame: JobFrame,
        loads: tuple[float, float],
        location: Location,
        passes: Sequence[PassLevel],
    ) -> bool:
        """`loads` are the least and the most that the frame may hold, at the memory's feed."""
        jumped = not frame.meter_update_s and self._has_jumped(loads, location)
        return self._is_over_level(loads, location, passes) or jumped

    def pause(self) -> None:
        """A frame could not be judged, so the next ones have nothing to jump from."""
        self._recent.clear()

    def _is_over_level(
        self, loads: tuple[float, float], location: Location, passes: Sequence[PassLevel]
    ) -> bool:
        band, index, levels, (least, most) = self._band, location.frame, self._levels, loads
        if not self._firm[index]:
            levels.clear()
            return False
        if not levels and len(passes) > 1:  # those before it say what to expect
            level = median(one.size_log for one in passes) - self._gain_log
            scatter = self._memory.section_variance[band.owner[index]] ** 0.5
            levels.extend([math.exp(level + 2 * scatter)] * _LEAST_FRAMES)
        share = most / float(band.usual[index])
        if len(levels) >= _LEAST_FRAMES:
            level = max(median(levels), _ABOVE_USUAL / _LEAP)
            if least > level * location.most(self._limits):
                return True
            if share > _LEAP * level:  # maybe a leap that a bump in the memory hides
                return False
        if most > band.low[index]:  # the air before a late entry sets no level
            levels.append(share)
        return False

    def _has_jumped(self, loads: tuple[float, float], location: Location) -> bool:
        band, recent, (least, most) = self._band, self._recent, loads
        before = list(recent)[:_JUMP_FROM_FRAMES] if len(recent) == recent.maxlen else [0.0]
        recent.append(most)
        if least > self._jumped_over:
            return True
        self._jumped_over, level = math.inf, max(before)
        in_pass = self._firm[location.frame] and level > band.low[location.frame]
        if in_pass and _LEAP * level < least and level < _STEADY * min(before):
            limit = max(
                _LEAP * level * location.most(self._steepest),
                level + location.most(band.swing),
                _ABOVE_USUAL * band.usual.item(location.frame),
            )
            self._jumped_over = limit if least > limit else math.inf
        return least > self._jumped_over


def _jumps(sizes: Array, threshold: float) -> Array:
    """Each frame over those that a jump is measured from; 1 where they are no cut, or an entry."""
    before = around(sizes, _JUMP_FRAMES + _JUMP_FROM_FRAMES - 1)[:_JUMP_FROM_FRAMES]
    level = np.maximum(before.max(axis=0), threshold)
    is_cut = before.min(axis=0) > np.maximum(level / 2, threshold)
    return np.where(is_cut, np.maximum(sizes / level, 1.0), 1.0)
