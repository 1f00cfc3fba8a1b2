"""Notices a spindle sensor that reads next to nothing while the spindle turns.

A clamp that has come off, or a meter with a blown fuse, still sends numbers, and they pass for a
spindle at rest. But friction never vanishes. Once the idle level in the air has been clearly above
nothing, next to nothing in a feed move, at that speed or a higher one, is a fault of the sensor.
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
    def __init__(self, least_cut: float) -> None:
        """More than the `least_cut` of the signal's unit is never taken for nothing."""
        self.reads_nothing = False  # though the spindle turns; it may only be braking
        self._least_cut = least_cut
        self._forget()

    def _forget(self) -> None:
        self.has_dropped = self._knows_air = False
        self._least_idle = self._slowest_rpm = math.inf
        self._began: tuple[float, float] | None = None  # the time and the speed

    def note_new_level(self) -> None:
        """The idle level has been found anew. The first one may have been that of a cut."""
        self._knows_air = True

    def note_idle(self, level: float, threshold: float, state: ControlState) -> None:
        """Of a spindle that turns steadily."""
        in_air = self._knows_air and state.feeding is False
        if in_air and state.spindle_rpm and level > _CLEAR_OF_NOTHING * threshold:
            self._least_idle = min(self._least_idle, level)
            self._slowest_rpm = min(self._slowest_rpm, state.spindle_rpm)

    def push(self, value: float, at_s: float, state: ControlState, update_s: float) -> None:
        """Only the signal's return ends a dropout: a spindle at rest says nothing of it."""
        rpm = state.spindle_rpm or 0.0
        is_low = value <= min(_DROPPED_SHARE * self._least_idle, self._least_cut)
        if self.has_dropped and value > self._least_idle / 2:
            self._forget()  # if the level was misjudged, that must not alarm in every part
        self.reads_nothing = is_low and rpm >= self._slowest_rpm
        if not (self.reads_nothing and state.feeding):
            self._began = None
        elif self._began is None or rpm < self._began[1]:  # slowing down, it may take no power
            self._began = at_s, rpm
        elif at_s - self._began[0] >= max(_CONFIRM_S, _REPORT_WAIT * update_s):
            self.has_dropped = True
