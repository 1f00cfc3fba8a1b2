"""The tool and the cutting conditions from single polls of an agent. The daemon uses link.py."""

import math
import time
from dataclasses import dataclass, replace

from drivers.errors import DriverError
from drivers.mtconnect.http import current_url
from drivers.mtconnect.interpreter import AgentOptions, Interpreter
from drivers.mtconnect.link import fetch_current
from drivers.mtconnect.streams import Current


@dataclass(frozen=True)
class CncReading:
    """None is unknown. Feed and surface speed are given only while they are cutting conditions."""

    tool: str | None = None
    spindle_rpm: float | None = None
    feed_mm_rev: float | None = None
    diameter_mm: float | None = None
    speed_m_min: float | None = None
    feeding: bool | None = None  # False in a rapid move, a feed hold, or with the spindle stopped
    problem: str | None = None


class AgentClient:
    """An item is a dataItemId or a name. Left out, it is the only item of its type."""

    def __init__(
        self,
        url: str,
        *,
        tool_item: str | None = None,
        spindle_item: str | None = None,
        feed_item: str | None = None,
        diameter_item: str | None = None,
        execution_item: str | None = None,
        motion_item: str | None = None,
        diameter_is_radius: bool = False,
        tool_offset_digits: int = 0,
        max_feed_mm_rev: float = 2.0,
        max_feed_mm_min: float = 3000.0,
        stale_s: float = 60.0,
        timeout_s: float = 2.0,
    ) -> None:
        self.items_in_use: dict[str, str] = {}  # quantity: dataItemId, as of the last poll
        self._url, self._timeout_s = current_url(url), timeout_s
        self._named = {
            "tool": tool_item,
            "spindle": spindle_item,
            "feed": feed_item,
            "diameter": diameter_item,
            "execution": execution_item,
            "motion": motion_item,
        }
        self._interpreter = Interpreter(
            AgentOptions(
                self._named,
                diameter_is_radius,
                tool_offset_digits,
                max_feed_mm_rev=max_feed_mm_rev,
                max_feed_mm_min=max_feed_mm_min,
                stale_s=stale_s,
            )
        )

    def poll(self) -> CncReading:
        """Never raises, and takes at most the time-out once the host's name is resolved."""
        try:
            reading = self.interpret(fetch_current(self._url, self._timeout_s), time.monotonic())
        except DriverError as error:
            reading = CncReading(problem=str(error))
        if reading.problem is None:
            return reading
        return replace(reading, problem=f"the MTConnect agent {self._url.netloc} {reading.problem}")

    def interpret(self, current: Current, now_s: float) -> CncReading:
        reading, chosen = (
            self._interpreter.interpret(current, now_s),
            self._interpreter.chooser.chosen,
        )
        self.items_in_use = {name: chosen[name].item for name in self._named if name in chosen}
        report = reading.report
        rpm, diameter_mm, feeding = report.spindle_rpm, report.diameter_mm, report.feeding
        if feeding and report.feed_mm_rev is None:
            feeding = None  # here true promises a feed
        speed = math.pi * diameter_mm * rpm / 1000 if feeding and diameter_mm and rpm else None
        feed = report.feed_mm_rev if feeding else None
        return CncReading(report.tool, rpm, feed, diameter_mm, speed, feeding, reading.problem)
