"""Checks what the control reports against what the sensor shows.

An agent whose adapter hangs keeps its last values, and a lathe at rest looks the same. Only the
sensor can tell: it goes on showing cuts. The control is then disbelieved until it says something
new, so that the state does not return to "ok" between the cuts.
"""

import math
from collections import deque
from statistics import median

from drivers.control import STOPPED_RPM, ControlReport

__all__ = ["CrossCheck", "SpindleCutDetector"]

# Of cutting, beyond the link's own delay. After a feed hold the force dies away within a second.
_TOLERATED_S = 2.0
_LEVELS_KEPT = 500


class CrossCheck:
    def __init__(self) -> None:
        self._cut_s = 0.0  # since the control last said that it runs
        self._at_s: float | None = None
        self._disbelieved: ControlReport | None = None

    def problem(self, report: ControlReport, in_cut: bool, stream_s: float) -> str | None:
        step_s, self._at_s = 0.0 if self._at_s is None else stream_s - self._at_s, stream_s
        moved_on = self._disbelieved is not None and report != self._disbelieved and not in_cut
        if moved_on or not _says_stopped(report):
            self._cut_s, self._disbelieved = 0.0, None
        elif in_cut:
            self._cut_s += step_s
            if self._cut_s > report.delay_s + _TOLERATED_S:
                self._disbelieved = report
        if self._disbelieved is None:
            return None
        return (
            "the sensor felt a cut while the CNC said that the lathe was stopped; "
            "unless that was cut by hand, check the CNC's link"
        )


class SpindleCutDetector:
    """Whether a spindle signal shows a cut, without relying on the control.

    The signal path takes whatever a stopped lathe draws for its idle level, so it finds no cuts
    then. Here the whole signal is compared with the level of the cuts that were made in cycle.
    """

    def __init__(self) -> None:
        self._cut_levels: deque[float] = deque(maxlen=_LEVELS_KEPT)
        self._lowest = math.inf
        self._high_from_s: float | None = None

    def shows_cut(
        self, report: ControlReport, idle: float, load: float, threshold: float, stream_s: float
    ) -> bool:
        self._lowest = min(self._lowest, idle + load)
        at_rest = _is_at_rest(report)
        if not _says_stopped(report):
            self._high_from_s = None
            if load > threshold:
                self._cut_levels.append(idle + load / 2)
            return False
        if report.spindle_rpm is not None and not at_rest:
            level = math.inf  # turned by hand, perhaps faster than in any cut
        elif self._cut_levels:
            level = median(self._cut_levels)
        else:  # before the first cut, all that is known is that a spindle at rest draws nothing
            level = 2 * self._lowest + threshold if at_rest else math.inf
        if idle + load <= level:
            self._high_from_s = None
        elif self._high_from_s is None:
            self._high_from_s = stream_s
        # A spindle that is started or braked by hand draws as much, but briefly.
        return self._high_from_s is not None and stream_s - self._high_from_s > _TOLERATED_S


def _is_at_rest(report: ControlReport) -> bool:
    return report.spindle_rpm is not None and report.spindle_rpm < STOPPED_RPM


def _says_stopped(report: ControlReport) -> bool:
    return report.running is False or _is_at_rest(report)
