"""Holds the control's word against the sensor's.

An agent whose adapter hangs keeps its last values, and a lathe at rest looks the same. Only the
sensor can tell: it goes on feeling cuts. The control is then disbelieved until it says something
new, so that the state does not return to "ok" between the cuts.
"""

from drivers.control import STOPPED_RPM, ControlReport

__all__ = ["CrossCheck"]

# Of cutting, beyond the link's own delay. After a feed hold the force dies away within a second.
_TOLERATED_S = 2.0


def _says_stopped(report: ControlReport) -> bool:
    at_rest = report.spindle_rpm is not None and report.spindle_rpm < STOPPED_RPM
    return report.running is False or at_rest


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
