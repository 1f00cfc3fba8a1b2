"""Turns the CNC's readings into the commands that a person would otherwise type."""

import math

from pydantic import ValidationError

from drivers.mtconnect.agent import CncReading
from monitor.core import commands
from monitor.daemon.health import Health
from monitor.daemon.hub import Hub
from monitor.errors import InputError
from monitor.validation import explain

_WORTH_TELLING = 0.01  # a smaller change is the reading's jitter


def position_of(tool: str) -> str:
    return f"T{tool}" if tool.isdigit() else tool.replace(" ", "_")


class CncLink:
    def __init__(self, hub: Hub, health: Health) -> None:
        self._hub, self._health = hub, health
        health.report("cnc", None, "starting")

    def report(self, reading: CncReading) -> None:
        problem = reading.problem
        try:
            self._follow(reading)
        except ValidationError as error:
            problem = f"the CNC gives an impossible value: {explain(error, ())}"
        except InputError as error:
            problem = str(error)
        self._health.report("cnc", problem is None, problem or "following the CNC")
        with self._hub.turn():
            words = f"The tool and its conditions are unknown: {problem}."
            self._hub.set_fault("cnc_unknown", None, words if problem else None)

    def _follow(self, reading: CncReading) -> None:
        with self._hub.turn() as pipeline:
            if reading.tool and position_of(reading.tool) != pipeline.edge.position:
                self._hub.carry_out(commands.SelectEdge(position=position_of(reading.tool)))
            if not reading.feeding:
                return
            known = pipeline.conditions
            speed_m_min = reading.speed_m_min
            if speed_m_min is None and reading.spindle_rpm and known.diameter_mm:
                speed_m_min = math.pi * known.diameter_mm * reading.spindle_rpm / 1000
            read = {
                "speed_m_min": speed_m_min,
                "feed_mm_rev": reading.feed_mm_rev,
                "diameter_mm": reading.diameter_mm,
            }
            changed = {
                name: float(f"{value:.4g}")
                for name, value in read.items()
                if value
                and not math.isclose(value, getattr(known, name) or 0, rel_tol=_WORTH_TELLING)
            }
            if changed:
                self._hub.carry_out(commands.SetConditions.model_validate(changed))
