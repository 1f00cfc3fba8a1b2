"""Runs the links to the control: its reports go to the pipeline, and orders go back."""

import contextlib
import threading
from collections.abc import Callable
from functools import partial

from pydantic import ValidationError

from drivers.control import Control, ControlReading, ControlReport, Orders
from drivers.mtconnect.agent import CncReading
from monitor.cnc.cross_check import CrossCheck, SpindleCutDetector
from monitor.cnc.links import build_links
from monitor.core.control import position_of
from monitor.core.pipeline import Pipeline
from monitor.daemon.health import Health
from monitor.daemon.hub import Hub, Outlets
from monitor.daemon.order_line import OrderLine
from monitor.errors import InputError
from monitor.settings.schema import Settings
from monitor.validation import explain

__all__ = ["CncLink", "control_tasks", "position_of"]


def control_tasks(
    settings: Settings, hub: Hub, outlets: Outlets, stop: threading.Event
) -> dict[str, Callable[[], None]]:
    """A task for a thread of its own, for each link."""
    links, health, line = build_links(settings), outlets.health, None
    if settings.act:
        line = OrderLine(settings.act, settings.limits, links, health)
        outlets.stop_line.also_tell = line.set_stop
    live = line.live_links if line else {}
    # These two must hear that nothing is asked: the bridge keeps an earlier run's sister tools,
    # and an inverted coil holds the feed until it is set.
    inverted = ["relays"] if settings.relays and settings.relays.invert_hold else []
    for name in (links.keys() & {"linuxcnc", *inverted}) - live.keys():
        links[name].tell(Orders())

    def run(name: str, control: Control) -> None:
        cnc = None
        if name in settings.reporting_links:
            cnc = CncLink(hub, health, name, has_sensor=settings.device.kind != "cnc")
        with contextlib.closing(control):
            while not stop.is_set():
                reading = control.read()
                with hub.locked() as pipeline:
                    if cnc:
                        cnc.take(reading, pipeline)
                    else:
                        health.report(name, not reading.problem, reading.problem or "answering")
                    if line:
                        line.look(pipeline, reading if cnc else None)
                    if name in live:
                        order_problem = reading.problem or reading.order_problem
                        words = f"Orders would not reach the lathe: {order_problem}."
                        hub.set_fault("output_fault", name, words if order_problem else None)

    return {name: partial(run, name, control) for name, control in links.items()}


class CncLink:
    def __init__(
        self, hub: Hub, health: Health, name: str = "cnc", *, has_sensor: bool = True
    ) -> None:
        self._hub, self._health, self._name = hub, health, name
        self._cross_check, self._spindle_cuts = CrossCheck(), SpindleCutDetector()
        self._has_sensor = has_sensor  # the control's own load cannot check it
        health.report(name, None, "starting")

    def report(self, reading: CncReading) -> None:
        """For what `follow_cnc` gives."""
        report = ControlReport(
            reading.tool,
            spindle_rpm=reading.spindle_rpm,
            feed_mm_rev=reading.feed_mm_rev,
            diameter_mm=reading.diameter_mm,
        )
        with self._hub.locked() as pipeline:
            self.take(ControlReading(report, reading.problem), pipeline)

    def take(self, reading: ControlReading, pipeline: Pipeline) -> None:
        """Only within `locked`."""
        report, problem = reading.report, reading.problem
        in_cut, now_s = pipeline.in_cut, pipeline.now_s
        if (spindle := pipeline.spindle_idle) and (load := pipeline.load):
            in_cut = self._spindle_cuts.shows_cut(report, spindle[0], load[1], spindle[1], now_s)
        if contradiction := self._cross_check.problem(report, in_cut and self._has_sensor, now_s):
            report, problem = ControlReport(), contradiction
        try:
            self._hub.follow(report)
        except ValidationError as error:
            problem = f"the CNC gives an impossible value: {explain(error, ())}"
        except InputError as error:
            problem = str(error)
        self._health.report(self._name, problem is None, problem or "following the CNC")
        words = f"The tool and its conditions are unknown: {problem}."
        self._hub.set_fault("cnc_unknown", None, words if problem else None)
