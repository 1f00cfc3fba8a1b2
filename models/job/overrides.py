"""What the overrides of feed and speed do to a tool call's load and pace.

Each reported value is taken over the remembered one at the same place. No report is dated exactly,
so the band allows for every override that was seen in the last moments, and for none. With no feed
reported, the passes' lengths give the pace.
"""

import math
from collections import deque

from models.job.band import Band
from models.job.frame import JobFrame, Sensor
from models.job.memory import CallMemory
from models.wear.signals import CUTTING, FORCE_POWERS

__all__ = ["FEED_EXPONENT", "Overrides"]

FEED_EXPONENT = FORCE_POWERS[CUTTING][1]  # the load goes with the feed to this power

# Chosen by judgement, and tried on the simulated jobs of docs/jobs.md.
_RECENT_S = 1.5  # the band allows for each override seen within this time
# Over the remembered ones; beyond them it is another move's.
_FEEDS, _SPEEDS = (0.02, 2.5), (0.3, 1.6)
_OTHER_LENGTH = math.log(1.35)  # of a pass, over what its feed explains
_SAME_PACE = 0.08  # a pass's length within this of the memory's is no override


class Overrides:
    def __init__(self, memory: CallMemory, band: Band, sensor: Sensor) -> None:
        self.scale = self.least_scale = self.most_scale = 1.0  # of the load: now, and lately
        self.pace = 1.0  # over the memory's
        self._memory, self._band, self._on_spindle = memory, band, sensor.on_spindle
        self._scales = deque([1.0], maxlen=round(_RECENT_S / sensor.frame_s))

    def assume_pace(self, pace: float) -> None:
        """That of the tool before: passes may be too short to show their own."""
        self.pace = pace

    def follow_length(self, share: float, load: float) -> None:
        """A pass's, and its load, over the usual. Much longer and no lighter, it was misplaced."""
        explained = math.log(load) / (-FEED_EXPONENT * math.log(share)) if share != 1 else 1
        if abs(math.log(share)) < _OTHER_LENGTH or explained > 1 / 3:
            self.pace = 1.0 if abs(share - 1) < _SAME_PACE else 1 / share

    def explains_length(self, share: float) -> bool:
        return abs(math.log(share * self.pace)) < _OTHER_LENGTH

    def follow_report(self, frame: JobFrame, feed_mm_rev: float, index: int) -> float:
        """Gives the pace at which the call now moves on from that frame of the memory."""
        _, _, usual_feed, usual_rpm, feeding, _ = self._memory.control[index].tolist()
        if (
            frame.feeding
            and feeding == 1
            and self._band.owner.item(index) >= 0
            and _FEEDS[0] < feed_mm_rev / usual_feed < _FEEDS[1]
        ):
            self.pace = feed_mm_rev / usual_feed
            self.scale = self.pace**FEED_EXPONENT
            if frame.rpm and usual_rpm > 0 and _SPEEDS[0] < frame.rpm / usual_rpm < _SPEEDS[1]:
                self.pace *= frame.rpm / usual_rpm
                self.scale *= frame.rpm / usual_rpm if self._on_spindle else 1.0
        self._scales.append(self.scale)
        scales = sorted((1.0, *self._scales))
        self.least_scale, self.most_scale = scales[0], scales[-1]
        # At 0% the axes stand still, and the cycle lamp stays on.
        return self.pace if feed_mm_rev or feeding != 1 else 0.0
