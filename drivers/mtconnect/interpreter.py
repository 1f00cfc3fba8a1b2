"""An agent's present values as a `ControlReading`, or the reason that they cannot be believed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.control import (
    MIN_DIAMETER_MM,
    STOPPED_MM_REV,
    STOPPED_RPM,
    ControlReading,
    ControlReport,
)
from drivers.errors import DriverError
from drivers.mtconnect.items import QUANTITIES, ItemChooser, Undecided, number_of
from drivers.mtconnect.streams import Current, Declared, ItemObservation, seconds_of

__all__ = ["AgentOptions", "Interpreter"]

_INDEXING_S = 10.0  # of feeding with no tool; a turret takes a few seconds at most
_LONGEST_RAPID_S = 10.0  # a lathe's whole travel takes 3 s or so
_PROVEN_FEED_S = 3.0  # longer than any value that is only passed on the way to a rapid
_RAPID = re.compile(r"G0?0(?![\d.])|RAPID", re.IGNORECASE)
_TOOL_NUMBER = re.compile(r"T?(\d{1,12})(?:\.0*)?", re.ASCII)
_TOOL_NAME = re.compile(r"[^\W_][\w .-]{0,39}")
_WHOLE_NUMBER = re.compile(r"N?(\d{1,12})(?:\.0*)?", re.ASCII)
# Without these the tool or the conditions would be wrong. The rest only help.
_NEEDED = ("tool", "spindle", "feed", "diameter", "execution")
_MM_MIN = {"mm/s": 60.0, "mm/min": 1.0, "in/min": 25.4}
_MM_REV = {"mm/rev": 1.0, "in/rev": 25.4}
_DECLARED_UNITS = {
    "MILLIMETER/MINUTE": "mm/min",
    "INCH/MINUTE": "in/min",
    "MILLIMETER/REVOLUTION": "mm/rev",
    "INCH/REVOLUTION": "in/rev",
}


@dataclass(frozen=True)
class AgentOptions:
    """docs/cnc.md explains each."""

    items: Mapping[str, str | None] = field(default_factory=dict)  # by quantity: an id or a name
    diameter_is_radius: bool = False
    tool_offset_digits: int = 0
    feed_unit: str | None = None
    max_feed_mm_rev: float = 2.0
    max_feed_mm_min: float = 3000.0
    stale_s: float = 60.0
    delay_s: float = 1.0


class Interpreter:
    def __init__(self, options: AgentOptions) -> None:
        self.chooser = ItemChooser()
        self.undecided: dict[str, Undecided] = {}  # by quantity, as of the last document
        self.stale_by_clock = False  # only the control's own clock says so, and it may be wrong
        self._options = options
        self._last_seen: list[ItemObservation] | None = None
        self._seen_change = False
        self._changed_at_s = self._read_at_s = 0.0
        self._no_tool_s = self._too_fast_s = self._fed_s = 0.0

    def interpret(self, current: Current, now_s: float) -> ControlReading:
        step_s = 0.0 if self._last_seen is None else now_s - self._read_at_s
        self._read_at_s, self.stale_by_clock = now_s, False
        problems = self._choose_items(current.observations)
        devices = {observation.device for observation in self.chooser.chosen.values()}
        own = [o for o in current.observations if o.device in devices]
        quiet_s = self._quiet_s(own, current.created, now_s)
        if own and self._is_lost(own):
            return ControlReading(problem="has lost the CNC (UNAVAILABLE); check the CNC's adapter")
        report = self._report()
        # An agent keeps a value until it changes, so age alone says nothing: a lathe at rest
        # is silent for hours. One that is feeding is not, since its axes move.
        if report.feeding and quiet_s > self._options.stale_s:
            self.stale_by_clock = not self._seen_change
            return ControlReading(
                problem="is stale: it shows a cut, yet nothing has changed for "
                f"{self._options.stale_s:g} s; check the CNC's adapter, or raise stale_s"
            )
        problems += self._unusable(report, step_s) + self._never_feeds(report, step_s)
        problem = ", and ".join(dict.fromkeys(problems)) or None
        return ControlReading(report, problem, self._size("load"))

    def feed_too_fast(self) -> str | None:
        """What to say if this is more than a passing rapid move."""
        feed, rpm = self._feed_mm_rev(), self._size("spindle")
        if feed is None or rpm is None or not self._is_rapid_feed(feed, rpm):
            return None
        item = self.chooser.chosen["feed"]
        return (
            f"gives a feed ({item.item}) that is never a cutting feed: {self._size('feed'):.4g} "
            f'{self._feed_unit(item)} at {rpm:g} rpm; if it is in mm/min, set feed_unit = "mm/min"'
        )

    def _choose_items(self, observations: list[ItemObservation]) -> list[str]:
        self.chooser.note(observations)
        self.undecided, problems = {}, []
        for quantity in QUANTITIES:
            named = self._options.items.get(quantity)
            try:
                self.chooser.choose(quantity, named, observations)
            except DriverError as error:
                if isinstance(error, Undecided):
                    self.undecided[quantity] = error
                if named or quantity in _NEEDED:
                    problems.append(str(error))
        if not problems and not self.chooser.chosen.keys() & {"tool", "spindle", "execution"}:
            problems.append("has no item for the tool or the spindle; add them to its device file")
        return problems

    def _is_lost(self, own: list[ItemObservation]) -> bool:
        # Some adapters never send availability, so it counts only once it has been sent.
        return all(o.value is None for o in self.chooser.chosen.values()) or any(
            o.kind == "Availability" and o.value is None and self.chooser.was_sent(o) for o in own
        )

    def _report(self) -> ControlReport:
        rpm, feed, diameter_mm = self._size("spindle"), self._feed_mm_rev(), self._size("diameter")
        rapid = None
        if motion := self._text("motion"):
            rapid = bool(_RAPID.search(motion))
        if feed is not None and rpm is not None:
            rapid = rapid or self._is_rapid_feed(feed, rpm)
            feed = None if rapid else feed if feed >= STOPPED_MM_REV else 0.0
        if diameter_mm is not None:
            diameter_mm *= 2 if self._options.diameter_is_radius else 1
        execution, override_pct = self._text("execution").upper(), self._size("override")
        return ControlReport(
            tool=self._tool(),
            running=execution == "ACTIVE" if execution else None,
            program=self._text("program")[:200] or None,
            part_count=self._whole("part_count"),
            program_line=self._whole("line"),
            rapid=rapid,
            spindle_rpm=rpm,
            feed_mm_rev=feed,
            x_mm=self._position("x", 0),
            z_mm=self._position("z", 2),
            diameter_mm=diameter_mm if (diameter_mm or 0) >= MIN_DIAMETER_MM else None,
            delay_s=self._options.delay_s,
            feed_override=None if override_pct is None else override_pct / 100,
        )

    def _feed_mm_rev(self) -> float | None:
        rpm, feed = self._size("spindle"), self._size("feed")
        if rpm is None or feed is None or rpm < STOPPED_RPM:
            return None
        item, override_pct = self.chooser.chosen["feed"], self._size("override")
        if item.subtype == "PROGRAMMED" and override_pct is not None:
            feed *= override_pct / 100
        unit = self._feed_unit(item)
        return feed * _MM_REV[unit] if unit in _MM_REV else feed * _MM_MIN[unit] / rpm

    def _feed_unit(self, item: ItemObservation) -> str:
        declared = _DECLARED_UNITS.get(self.chooser.declared.get(item.item, Declared()).units)
        standard = "mm/rev" if item.kind == "PathFeedratePerRevolution" else "mm/s"
        return self._options.feed_unit or declared or standard

    def _is_rapid_feed(self, feed_mm_rev: float, rpm: float) -> bool:
        most = self._options
        return feed_mm_rev > most.max_feed_mm_rev or feed_mm_rev * rpm > most.max_feed_mm_min

    def _unusable(self, report: ControlReport, step_s: float) -> list[str]:
        chosen = self.chooser.chosen
        # A feed or a diameter that the adapter never sends is as good as not declared.
        unusable: list[str] = [
            quantity
            for quantity in ("spindle", "feed", "diameter")
            if quantity in chosen
            and self._size(quantity) is None
            and (
                quantity == "spindle"
                or self._options.items.get(quantity)
                or self.chooser.was_sent(chosen[quantity])
            )
        ]
        if "tool" not in chosen or _TOOL_NAME.fullmatch(self._text("tool")):
            self._no_tool_s = 0.0
        elif report.feeding is not False:
            self._no_tool_s += step_s
        if self._no_tool_s > _INDEXING_S:
            unusable.append("tool")
        return [
            f"gives the {quantity} ({chosen[quantity].item}) as "
            f"{(self._text(quantity) or 'UNAVAILABLE')[:40]}"
            for quantity in unusable
        ]

    def _never_feeds(self, report: ControlReport, step_s: float) -> list[str]:
        """An adapter that sends mm/min unconverted makes every cut look like a rapid move."""
        if self._fed_s > _PROVEN_FEED_S:
            return []
        self._fed_s = self._fed_s + step_s if report.feeding else 0.0
        complaint = self.feed_too_fast() if report.running is not False else None
        self._too_fast_s += step_s if complaint else 0.0
        return [complaint] if complaint and self._too_fast_s > _LONGEST_RAPID_S else []

    def _quiet_s(self, own: list[ItemObservation], created: str, now_s: float) -> float:
        if self._last_seen is None:
            # Controls' clocks are often wrong, so they count only until we see a change.
            times_s = [t for o in own if (t := seconds_of(o.timestamp)) is not None]
            created_s = seconds_of(created)
            age_s = created_s - max(times_s) if times_s and created_s is not None else 0.0
            self._changed_at_s = now_s - max(age_s, 0.0)
        elif own != self._last_seen:
            self._changed_at_s, self._seen_change = now_s, True
        self._last_seen = own
        return now_s - self._changed_at_s

    def _tool(self) -> str | None:
        text = self._text("tool")
        if number := _TOOL_NUMBER.fullmatch(text):
            # T0303 is turret position 3 with offset 3. T0 is no tool.
            whole = int(number[1])
            return str(whole // 10**self._options.tool_offset_digits or whole) if whole else None
        return text.replace(" ", "_") if _TOOL_NAME.fullmatch(text) else None

    def _text(self, quantity: str) -> str:
        observation = self.chooser.chosen.get(quantity)
        return "" if observation is None else observation.value or ""

    def _size(self, quantity: str) -> float | None:
        """A spindle in reverse and a tool behind the axis both read negative."""
        number = number_of(self._text(quantity))
        return None if number is None else abs(number)

    def _whole(self, quantity: str) -> int | None:
        number = _WHOLE_NUMBER.fullmatch(self._text(quantity))
        return int(number[1]) if number else None

    def _position(self, axis: str, place_in_path: int) -> float | None:
        words = self._text(axis).split()
        return number_of(words[place_in_path] if len(words) == 3 else self._text(axis))
