"""Notices a spindle sensor that reads next to nothing while the spindle turns.

A clamp that has come off, or a meter with a blown fuse, still sends numbers, and they pass for a
spindle at rest. But friction never vanishes. Once the idle level has been clearly above nothing,
far less than that in a feed move, at the same speed or a higher one, is a fault of the sensor.
"""

import math

from dsp.timeline import ControlState

__all__ = ["DropoutDetector"]

# Chosen by judgement, and tried on a simulated spindle only. A larger share notices a noisy dead
# input, and may take a spindle that has warmed up for one.
_CLEAR_OF_NOTHING = 2.0  # times the threshold; a load meter may well show 0% in the air
_DROPPED_SHARE = 0.2  # of the least clear idle level
_CONFIRM_S = 0.14  # under the 0.3 s after which the cut would be called missing
_REPORT_WAIT = 1.4  # times the control's update time, so that a fall in speed is seen


class DropoutDetector:
    def __init__(self) -> None:
        self.reads_nothing = False  # though the spindle turns; it may only be braking
        self.has_dropped = False
        self._least_idle = self._slowest_rpm = math.inf
        self._began: tuple[float, float] | None = None  # the time and the speed

    def note_idle(self, level: float, threshold: float, rpm: float) -> None:
        """Of a spindle that turns steadily in the air."""
        if level > _CLEAR_OF_NOTHING * threshold and rpm > 0:
            self._least_idle = min(self._least_idle, level)
            self._slowest_rpm = min(self._slowest_rpm, rpm)

    def push(self, value: float, at_s: float, state: ControlState, update_s: float) -> None:
        """Only the signal's return ends a dropout: a spindle at rest says nothing of it."""
        rpm, is_low = state.spindle_rpm or 0.0, value <= _DROPPED_SHARE * self._least_idle
        self.reads_nothing = is_low and rpm >= self._slowest_rpm
        self.has_dropped &= is_low
        if not (self.reads_nothing and state.feeding):
            self._began = None
        elif self._began is None or rpm < self._began[1]:  # slowing down, it may take no power
            self._began = at_s, rpm
        elif at_s - self._began[0] >= max(_CONFIRM_S, _REPORT_WAIT * update_s):
            self.has_dropped = True
