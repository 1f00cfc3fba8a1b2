"""The tool in use and the cutting conditions, polled from an MTConnect agent."""

import math
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from drivers.errors import DriverError
from drivers.mtconnect.http import current_url, fetch
from drivers.mtconnect.items import choose
from drivers.mtconnect.streams import Current, Observation, parse_current, seconds_of

_STOPPED_RPM = 5.0
_STOPPED_MM_REV = 0.002
_MIN_DIAMETER_MM = 0.1  # a facing cut ends on the axis, where the surface speed is nil
_MAX_NUMBER = 1e7
_RAPID = re.compile(r"G0?0(?![\d.])|RAPID", re.IGNORECASE)
_TOOL_NUMBER = re.compile(r"T?(\d{1,12})(?:\.0*)?", re.ASCII)
_TOOL_NAME = re.compile(r"[^\W_][\w .-]{0,39}")

_Chosen = Mapping[str, Observation]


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
        self._url = current_url(url)
        self._named = {
            "tool": tool_item,
            "spindle": spindle_item,
            "feed": feed_item,
            "diameter": diameter_item,
            "execution": execution_item,
            "motion": motion_item,
        }
        self._diameter_factor = 2.0 if diameter_is_radius else 1.0
        self._tool_offset_digits = tool_offset_digits
        self._max_feed_mm_rev = max_feed_mm_rev
        self._max_feed_mm_min = max_feed_mm_min
        self._stale_s = stale_s
        self._timeout_s = timeout_s
        self._last_seen: list[Observation] | None = None
        self._changed_at_s = 0.0

    def poll(self) -> CncReading:
        """Never raises, and takes at most the time-out once the host's name is resolved."""
        try:
            status, body = fetch(self._url, self._timeout_s)
            if status != 200 and b"MTConnectError" not in body:
                raise DriverError(f"answers with HTTP status {status}; check the address")
            reading = self.interpret(parse_current(body), time.monotonic())
        except DriverError as error:
            reading = CncReading(problem=str(error))
        if reading.problem is None:
            return reading
        return replace(reading, problem=f"the MTConnect agent {self._url.netloc} {reading.problem}")

    def interpret(self, current: Current, now_s: float) -> CncReading:
        chosen, problems = self._choose_items(current.observations)
        devices = {observation.device for observation in chosen.values()}
        own = [o for o in current.observations if o.device in devices]
        if any(o.kind == "Availability" and o.value is None for o in own):
            return CncReading(problem="has lost the CNC (UNAVAILABLE); check the CNC's adapter")
        reading = self._read(chosen)
        quiet_s = self._quiet_s(own, current.created, now_s)
        # An agent keeps a value until it changes, so age alone says nothing: a lathe at rest
        # is silent for hours. One that is feeding is not, since its axes move.
        if reading.feeding and quiet_s > self._stale_s:
            return CncReading(
                problem="is stale: it shows a cut, yet nothing has changed for "
                f"{self._stale_s:g} s; check the CNC's adapter, or raise stale_s"
            )
        problems += [
            f"gives the {quantity} ({o.item}) as {(o.value or 'UNAVAILABLE')[:40]}"
            for quantity, o in chosen.items()
            if (quantity == "tool" and not _TOOL_NAME.fullmatch(o.value or ""))
            or (quantity in ("spindle", "feed", "diameter") and _number(o) is None)
        ]
        return replace(reading, problem=", and ".join(dict.fromkeys(problems)) or None)

    def _choose_items(self, observations: list[Observation]) -> tuple[_Chosen, list[str]]:
        chosen, problems = {}, []
        for quantity, named in self._named.items():
            try:
                if (observation := choose(quantity, named, observations)) is not None:
                    chosen[quantity] = observation
                elif quantity in ("spindle", "feed"):
                    problems.append(f"has no item for the {quantity}; add one to its device file")
            except DriverError as error:
                problems.append(str(error))
        self.items_in_use = {quantity: o.item for quantity, o in chosen.items()}
        return chosen, problems

    def _read(self, chosen: _Chosen) -> CncReading:
        rpm, feed = _number(chosen.get("spindle")), _number(chosen.get("feed"))
        diameter_mm = _number(chosen.get("diameter"))
        if diameter_mm is not None:
            diameter_mm *= self._diameter_factor
            diameter_mm = diameter_mm if diameter_mm >= _MIN_DIAMETER_MM else None
        reading = CncReading(self._tool(_text(chosen.get("tool"))), rpm, diameter_mm=diameter_mm)
        if (
            _text(chosen.get("execution")).upper() not in ("", "ACTIVE")
            or _RAPID.search(_text(chosen.get("motion")))
            or (rpm is not None and rpm < _STOPPED_RPM)
        ):
            return replace(reading, feeding=False)
        if rpm is None or feed is None:
            return reading
        # A feed rate is in mm/s, whatever the control itself shows.
        per_rev = feed if chosen["feed"].kind == "PathFeedratePerRevolution" else feed * 60 / rpm
        too_fast = per_rev > self._max_feed_mm_rev or per_rev * rpm > self._max_feed_mm_min
        if too_fast or per_rev < _STOPPED_MM_REV:
            return replace(reading, feeding=False)
        speed = None if diameter_mm is None else math.pi * diameter_mm * rpm / 1000
        return replace(reading, feed_mm_rev=per_rev, speed_m_min=speed, feeding=True)

    def _tool(self, text: str) -> str | None:
        if number := _TOOL_NUMBER.fullmatch(text):
            # T0303 is turret position 3 with offset 3. T0 is no tool.
            whole = int(number[1])
            return str(whole // 10**self._tool_offset_digits or whole) if whole else None
        return text.replace(" ", "_") if _TOOL_NAME.fullmatch(text) else None

    def _quiet_s(self, own: list[Observation], created: str, now_s: float) -> float:
        if self._last_seen is None:
            # Controls' clocks are often wrong, so they count only until we see a change.
            times_s = [t for o in own if (t := seconds_of(o.timestamp)) is not None]
            created_s = seconds_of(created)
            age_s = created_s - max(times_s) if times_s and created_s is not None else 0.0
            self._changed_at_s = now_s - max(age_s, 0.0)
        elif own != self._last_seen:
            self._changed_at_s = now_s
        self._last_seen = own
        return now_s - self._changed_at_s


def _text(observation: Observation | None) -> str:
    return "" if observation is None else observation.value or ""


def _number(observation: Observation | None) -> float | None:
    """Its size: a spindle in reverse and a tool behind the axis both read negative."""
    try:
        size = abs(float(_text(observation)))
    except ValueError:
        return None
    return size if size < _MAX_NUMBER else None
