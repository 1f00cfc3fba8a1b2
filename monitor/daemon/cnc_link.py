"""Passes what the control says to the pipeline, once it has been held against the sensor."""

import contextlib
import threading
from collections.abc import Callable
from functools import partial

from pydantic import ValidationError

from drivers.control import Control, ControlReading, ControlReport
from drivers.mtconnect.agent import CncReading
from monitor.cnc.cross_check import CrossCheck, says_stopped
from monitor.cnc.links import build_links
from monitor.core.control import position_of
from monitor.daemon.health import Health
from monitor.daemon.hub import Hub
from monitor.errors import InputError
from monitor.settings.schema import Settings
from monitor.validation import explain

__all__ = ["CncLink", "control_jobs", "position_of"]


def control_jobs(
    settings: Settings, hub: Hub, health: Health, stop: threading.Event
) -> dict[str, Callable[[], None]]:
    """A job for a thread of its own, for each link."""
    return {
        name: partial(CncLink(hub, health).run, control, stop)
        for name, control in build_links(settings).items()
    }


class CncLink:
    def __init__(self, hub: Hub, health: Health) -> None:
        self._hub, self._health = hub, health
        self._cross_check = CrossCheck()
        health.report("cnc", None, "starting")

    def run(self, control: Control, stop: threading.Event) -> None:
        with contextlib.closing(control):
            while not stop.is_set():
                self._take(control.read())

    def report(self, reading: CncReading) -> None:
        """For what `follow_cnc` gives."""
        report = ControlReport(
            reading.tool,
            spindle_rpm=reading.spindle_rpm,
            feed_mm_rev=reading.feed_mm_rev,
            diameter_mm=reading.diameter_mm,
        )
        self._take(ControlReading(report, reading.problem))

    def _take(self, reading: ControlReading) -> None:
        report, problem = reading.report, reading.problem
        with self._hub.turn() as pipeline:
            in_cut = says_stopped(report) and pipeline.in_cut
            if contradiction := self._cross_check.problem(report, in_cut, pipeline.now_s):
                report, problem = ControlReport(), contradiction
            try:
                self._hub.follow(report)
            except ValidationError as error:
                problem = f"the CNC gives an impossible value: {explain(error, ())}"
            except InputError as error:
                problem = str(error)
            self._health.report("cnc", problem is None, problem or "following the CNC")
            words = f"The tool and its conditions are unknown: {problem}."
            self._hub.set_fault("cnc_unknown", None, words if problem else None)
