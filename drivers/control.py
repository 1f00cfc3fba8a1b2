"""What a lathe's control says and can be told, in the same form whatever the link."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

__all__ = [
    "MIN_DIAMETER_MM",
    "STOPPED_MM_REV",
    "STOPPED_RPM",
    "Control",
    "ControlReading",
    "ControlReport",
    "Order",
    "Orders",
    "same_feed",
]

STOPPED_RPM = 5.0  # an encoder at rest jitters by a few rpm
STOPPED_MM_REV = 0.002
MIN_DIAMETER_MM = 0.1  # a facing cut ends on the axis, where the surface speed is nil
_SAME_FEED = 0.15


@dataclass(frozen=True, slots=True)
class ControlReport:
    """All that the control tells at one moment. None is whatever it does not tell."""

    tool: str | None = None  # also None while the turret indexes
    edge: str | None = None  # when it changes for a tool, that tool has a new edge
    running: bool | None = None  # in cycle; false in a feed hold, and when stopped
    program: str | None = None
    part_count: int | None = None
    program_line: int | None = None
    rapid: bool | None = None
    spindle_rpm: float | None = None
    feed_mm_rev: float | None = None  # as the axes move, so with the override
    x_mm: float | None = None  # from any origin that stays put, as a diameter or a radius
    z_mm: float | None = None
    diameter_mm: float | None = None  # only where it is known to be the work's own
    delay_s: float = 0.0  # how long before this report the machine may have been so
    feed_override: float | None = None  # 1 is as programmed; the operator's times the monitor's
    called_tool: str | None = None  # the one that the program asked for, if `tool` is its sister

    @property
    def feeding(self) -> bool | None:
        """Whether its speed and feed are cutting conditions. None if too little is told."""
        rpm, feed = self.spindle_rpm, self.feed_mm_rev
        if self.running is False or self.rapid or (rpm is not None and rpm < STOPPED_RPM):
            return False
        if feed is not None:
            return feed >= STOPPED_MM_REV
        return None if self.rapid is None else True


def same_feed(a_mm_rev: float | None, b_mm_rev: float | None) -> bool:
    return math.isclose(a_mm_rev or 0.0, b_mm_rev or 0.0, rel_tol=_SAME_FEED)


class ControlReading(NamedTuple):
    """A report, and what the link knows beside it."""

    report: ControlReport = ControlReport()
    problem: str | None = None  # why the tool or its conditions are unknown, with the cure
    load_pct: float | None = None  # the spindle's
    feed_scalable: bool = False  # `Orders.feed_scale` would act now: never in a thread
    order_problem: str | None = None  # why orders would not arrive, though the link is up


Order = Literal["hold", "tool_expired", "feed_scale", "sisters", "wear_offsets_mm"]


@dataclass(frozen=True, slots=True)
class Orders:
    """All that the monitor asks of the control at one moment. The defaults ask nothing."""

    hold: bool = False
    tool_expired: bool = False
    feed_scale: float = 1.0
    sisters: Mapping[int, int] = field(default_factory=dict)  # the tool called: the one to take
    wear_offsets_mm: Mapping[int, float] = field(default_factory=dict)  # by tool, on the radius


class Control(Protocol):
    """A link to a control. One thread calls `read` in a loop, and then `close`."""

    @property
    def accepts(self) -> frozenset[Order]:
        """The fields of `Orders` that it can pass on."""

    def read(self) -> ControlReading:
        """Waits for the next change or poll. Connects, and again after a fault; never raises."""

    def tell(self, orders: Orders) -> None:
        """They stand until the next. From any thread; it neither waits nor raises."""

    def close(self) -> None: ...
