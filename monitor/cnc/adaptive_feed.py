"""Scales the feed so that the load stays at its limit.

Load goes with the chip's thickness to a power, so one reading says what scale would meet the
limit, given the scale that made the chip. That one is uncertain: the chip is a revolution old, and
the sensor and the link add their own delays. It does lie between the lowest and the highest scale
of the recent past, which gives a range of answers, and the scale moves only when it is outside
that range. So it never corrects twice for one error, which is what makes such loops hunt.
"""

from collections import deque
from statistics import fmean
from typing import NamedTuple

__all__ = ["AdaptiveFeed"]

# Kienzle's 1 - m is 0.7 to 0.85 for the cutting force in steels, and less for the thrust. Taking
# the highest makes each correction fall a little short.
_EXPONENT = 0.85
_RISE_PER_S = 0.2  # down is at once
_LOOP_DELAY_S = 0.12  # the load's 50 ms mean, the link, and the axis
_AVERAGE_S = (0.1, 1.0)  # one revolution within these, which takes out the runout
_NO_LOAD = 0.01


class _Step(NamedTuple):
    at_s: float
    scale: float  # in force until then
    load_share: float


class AdaptiveFeed:
    def __init__(self, floor: float, sensor_lag_s: float = 0.0) -> None:
        self.scale = 1.0
        self._floor, self._sensor_lag_s = floor, sensor_lag_s
        self._steps: deque[_Step] = deque()

    def step(self, at_s: float, load_share: float, rpm: float, applied: float) -> float:
        """`load_share` is the load over its limit, and `applied` the scale that the lathe has."""
        steps, revolution_s = self._steps, min(60 / max(rpm, 1.0), _AVERAGE_S[1])
        average_s = max(revolution_s, _AVERAGE_S[0])
        memory_s = average_s + revolution_s + _LOOP_DELAY_S + self._sensor_lag_s
        elapsed_s = at_s - steps[-1].at_s if steps else 0.0
        if steps and not elapsed_s:
            return self.scale  # no new sample has come
        steps.append(_Step(at_s, applied, load_share))
        while steps[0].at_s < at_s - memory_s:
            steps.popleft()
        load = fmean(step.load_share for step in steps if step.at_s > at_s - average_s)
        correction = max(load, _NO_LOAD) ** (-1 / _EXPONENT)
        lowest = correction * min(step.scale for step in steps)
        highest = correction * max(step.scale for step in steps)
        risen = max(self.scale, min(lowest, self.scale + _RISE_PER_S * elapsed_s))
        self.scale = max(min(risen, highest, 1.0), self._floor)
        return self.scale

    def pause(self) -> None:
        """Between feed moves. The scale stays, as the next pass will likely need it too."""
        self._steps.clear()

    def reset(self) -> None:
        self.pause()
        self.scale = 1.0
